//! The main components of a set of curves, which novelty and the models of classes both rest on.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::math::matrix::{column_means, padded, subtract_centre, symmetric_eigen};
use crate::onnx::Tensor;
use crate::{Context, Result};

/// Variation below this share of the curves' own counts as rounding.
pub(super) const RESOLUTION: f64 = 1e-6;

pub struct Subspace {
    /// The mean curve.
    pub centre: Vec<f64>,
    /// Orthonormal components, one in each column.
    pub axes: Mat<f64>,
    /// The standard deviation along each component.
    pub deviations: Vec<f64>,
    /// The shortest length that is told from zero.
    pub resolution: f64,
}

impl Subspace {
    /// Up to `count` components, by one round of subspace iteration. They need not be exact, as
    /// every length is judged against those of held-out curves. Also returns what they leave of
    /// each row.
    pub fn learn(context: &Context, mut data: Mat<f64>, count: usize) -> Result<(Self, Mat<f64>)> {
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
        let subspace = Self {
            centre,
            axes,
            deviations,
            resolution,
        };
        Ok((subspace, rest))
    }

    /// Each row's scores on the components, and what they cannot reconstruct of it.
    pub fn split(&self, mut curves: Mat<f64>) -> (Mat<f64>, Mat<f64>) {
        subtract_centre(&mut curves, &self.centre);
        let (len, curves) = (curves.nrows(), padded(curves));
        let mut scores = &curves * &self.axes;
        let mut rest = remainder(curves, scores.as_ref(), self.axes.as_ref());
        scores.truncate(len, scores.ncols());
        rest.truncate(len, rest.ncols());
        (scores, rest)
    }

    pub fn export_split<'g>(&self, curves: Tensor<'g>) -> (Tensor<'g>, Tensor<'g>) {
        let centred = curves - self.centre.as_slice();
        let scores = centred.times(self.axes.as_ref());
        (scores, centred - scores.times(self.axes.transpose()))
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
