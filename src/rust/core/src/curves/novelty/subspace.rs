//! The main components of a set of curves, and how far other curves lie within and beyond them.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::peaks::{export_sharpest_bends, sharpest_bends, typical_bends};
use crate::math::matrix::{
    column, column_means, padded, row_lengths, scale_columns, subtract_centre, symmetric_eigen,
};
use crate::onnx::Tensor;
use crate::{Context, Result};

/// Variation below this share of the curves' own counts as rounding.
const RESOLUTION: f64 = 1e-6;

pub struct Subspace {
    /// The mean curve.
    pub centre: Vec<f64>,
    /// Orthonormal components, one in each column.
    pub axes: Mat<f64>,
    /// The standard deviation along each component.
    pub deviations: Vec<f64>,
    /// The shortest length that is told from zero.
    pub resolution: f64,
    /// The typical second differences of what the components leave, by grid point and lag.
    pub bends: Mat<f64>,
}

impl Subspace {
    /// Up to `count` components, by one round of subspace iteration. They need not be exact, as
    /// every length is judged against those of held-out curves.
    pub fn learn(context: &Context, mut data: Mat<f64>, count: usize) -> Result<Self> {
        let (centre, least_size) = (column_means(data.as_ref()), RESOLUTION * data.norm_l2());
        subtract_centre(&mut data, &centre);
        let root_rows = (data.nrows() as f64).sqrt();
        let size = data.norm_l2().max(least_size) / root_rows;
        let resolution = (RESOLUTION * size).max(f64::MIN_POSITIVE.sqrt());

        let mut rng = Pcg64::seed_from_u64(0);
        let mix = Mat::from_fn(data.nrows(), count, |_, _| rng.random_range(-1.0..1.0));
        let start = (data.transpose() * mix).qr().compute_thin_Q();
        context.check()?;
        // Turned onto the principal axes, the columns keep their precision through two products.
        let (_, scores, _) = principal_rotation(data.as_ref(), start)?;
        let span = (data.transpose() * scores).qr().compute_thin_Q();
        context.check()?;
        let (axes, scores, lengths) = principal_rotation(data.as_ref(), span)?;
        let deviations: Vec<f64> = (lengths.iter().map(|length| length / root_rows))
            .take_while(|&deviation| deviation > 0.1 * resolution)
            .collect();
        let axes = axes.subcols(0, deviations.len()).to_owned();
        let rest = remainder(data, scores.subcols(0, axes.ncols()), axes.as_ref());
        Ok(Self {
            centre,
            axes,
            bends: typical_bends(context, rest.as_ref(), resolution),
            deviations,
            resolution,
        })
    }

    /// For each curve: its Mahalanobis distance within the components, the length of what they
    /// cannot reconstruct, one over the length of its steps from point to point, and the sharpest
    /// bend in what they cannot reconstruct.
    pub fn measure(&self, context: &Context, mut curves: Mat<f64>) -> Mat<f64> {
        let travelled = path_lengths(curves.as_ref());
        subtract_centre(&mut curves, &self.centre);
        let (len, curves) = (curves.nrows(), padded(curves));
        let scores = &curves * &self.axes;
        let mut rest = remainder(curves, scores.as_ref(), self.axes.as_ref());
        rest.truncate(len, rest.ncols());
        let standardised = scale_columns(scores.subrows(0, len), |k| self.deviations[k].recip());
        let (within, beyond) = (
            row_lengths(standardised.as_ref()),
            row_lengths(rest.as_ref()),
        );
        let sharpest = sharpest_bends(context, rest.as_ref(), self.bends.as_ref());
        Mat::from_fn(rest.nrows(), 4, |i, measure| match measure {
            0 => within[i] + RESOLUTION,
            1 => beyond[i] + self.resolution,
            2 => (travelled[i] + self.resolution).recip(),
            _ => sharpest[i] + 1.0,
        })
    }

    pub fn export<'g>(&self, curves: Tensor<'g>) -> Tensor<'g> {
        let centred = curves - self.centre.as_slice();
        let scores = centred.times(self.axes.as_ref());
        let rest = centred - scores.times(self.axes.transpose());
        Tensor::join([
            (scores / self.deviations.as_slice()).norm() + RESOLUTION,
            rest.norm() + self.resolution,
            (curves.differences().norm() + self.resolution).recip(),
            export_sharpest_bends(rest, self.bends.as_ref()) + 1.0,
        ])
    }
}

/// In place: on a long grid, a copy costs more than the product.
fn remainder(mut data: Mat<f64>, scores: MatRef<'_, f64>, axes: MatRef<'_, f64>) -> Mat<f64> {
    matmul(
        &mut data,
        Accum::Add,
        scores,
        axes.transpose(),
        -1.0,
        Par::Seq,
    );
    data
}

/// The Euclidean length of each row's steps from point to point.
fn path_lengths(curves: MatRef<'_, f64>) -> Vec<f64> {
    let mut squares = vec![0.0; curves.nrows()];
    for point in 1..curves.ncols() {
        let ends = column(curves, point - 1).iter().zip(column(curves, point));
        for (square, (from, to)) in squares.iter_mut().zip(ends) {
            *square += (to - from).powi(2);
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// The principal axes within `span`, from the largest down, with the scores and their lengths.
fn principal_rotation(
    data: MatRef<'_, f64>,
    span: Mat<f64>,
) -> Result<(Mat<f64>, Mat<f64>, Vec<f64>)> {
    let scores = data * &span;
    let (squares, vectors) = symmetric_eigen((scores.transpose() * &scores).as_ref())?;
    let rotation = vectors.as_ref().reverse_cols();
    let lengths = squares.iter().rev().map(|square| square.max(0.0).sqrt());
    Ok((span * rotation, scores * rotation, lengths.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::{centred, Svd};
    use crate::testing::random_matrix;

    #[test]
    fn lengths_are_those_of_a_full_decomposition() {
        let curves = random_matrix(1, 40, 4) * random_matrix(2, 4, 30);
        let found = Subspace::learn(&Context::new(), curves.clone(), 10).unwrap();
        assert_eq!(found.deviations.len(), 4);

        let others = random_matrix(3, 5, 30);
        let measured = found.measure(&Context::new(), others.clone());
        let full = Svd::new(centred(curves.as_ref(), &found.centre).as_ref()).unwrap();
        let others = centred(others.as_ref(), &found.centre);
        let scores = &others * &full.right;
        let rest = others - &scores * full.right.transpose();
        let scores = scale_columns(scores.as_ref(), |k| 40f64.sqrt() / full.values[k]);
        for i in 0..5 {
            assert!((measured[(i, 0)] - scores.row(i).norm_l2()).abs() < 1e-4);
            assert!((measured[(i, 1)] - rest.row(i).norm_l2()).abs() < 1e-4);
        }
    }
}
