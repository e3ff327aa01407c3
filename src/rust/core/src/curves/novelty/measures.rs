//! How far curves lie within and beyond the main components of others.

use faer::{Mat, MatRef};

use super::peaks::{export_sharpest_bends, sharpest_bends, typical_bends};
use crate::curves::subspace::{Subspace, RESOLUTION};
use crate::math::matrix::{column, row_lengths, scale_columns};
use crate::onnx::Tensor;
use crate::{Context, Result};

pub struct Measures {
    pub subspace: Subspace,
    /// The typical second differences of what the components leave, by grid point and lag.
    pub bends: Mat<f64>,
}

impl Measures {
    /// With up to `count` components.
    pub fn learn(context: &Context, curves: Mat<f64>, count: usize) -> Result<Self> {
        let (subspace, rest) = Subspace::learn(context, curves, count)?;
        let bends = typical_bends(context, rest.as_ref(), subspace.resolution);
        Ok(Self { subspace, bends })
    }

    /// For each curve: its Mahalanobis distance within the components, the length of what they
    /// cannot reconstruct, one over the length of its steps from point to point, and the sharpest
    /// bend in what they cannot reconstruct.
    pub fn of(&self, context: &Context, curves: Mat<f64>) -> Mat<f64> {
        let (subspace, travelled) = (&self.subspace, path_lengths(curves.as_ref()));
        let (scores, rest) = subspace.split(curves);
        let standardised = scale_columns(scores.as_ref(), |k| subspace.deviations[k].recip());
        let (within, beyond) = (
            row_lengths(standardised.as_ref()),
            row_lengths(rest.as_ref()),
        );
        let sharpest = sharpest_bends(context, rest.as_ref(), self.bends.as_ref());
        Mat::from_fn(rest.nrows(), 4, |i, measure| match measure {
            0 => within[i] + RESOLUTION,
            1 => beyond[i] + subspace.resolution,
            2 => (travelled[i] + subspace.resolution).recip(),
            _ => sharpest[i] + 1.0,
        })
    }

    pub fn export<'g>(&self, curves: Tensor<'g>) -> Tensor<'g> {
        let subspace = &self.subspace;
        let (scores, rest) = subspace.export_split(curves);
        Tensor::join([
            (scores / subspace.deviations.as_slice()).norm() + RESOLUTION,
            rest.norm() + subspace.resolution,
            (curves.differences().norm() + subspace.resolution).recip(),
            export_sharpest_bends(rest, self.bends.as_ref()) + 1.0,
        ])
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::{centred, Svd};
    use crate::testing::random_matrix;

    #[test]
    fn lengths_are_those_of_a_full_decomposition() {
        let curves = random_matrix(1, 40, 4) * random_matrix(2, 4, 30);
        let found = Measures::learn(&Context::new(), curves.clone(), 10).unwrap();
        assert_eq!(found.subspace.deviations.len(), 4);

        let (others, centre) = (random_matrix(3, 5, 30), &found.subspace.centre);
        let measured = found.of(&Context::new(), others.clone());
        let full = Svd::new(centred(curves.as_ref(), centre).as_ref()).unwrap();
        let others = centred(others.as_ref(), centre);
        let scores = &others * &full.right;
        let rest = others - &scores * full.right.transpose();
        let scores = scale_columns(scores.as_ref(), |k| 40f64.sqrt() / full.values[k]);
        for i in 0..5 {
            assert!((measured[(i, 0)] - scores.row(i).norm_l2()).abs() < 1e-4);
            assert!((measured[(i, 1)] - rest.row(i).norm_l2()).abs() < 1e-4);
        }
    }
}
