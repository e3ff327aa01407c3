//! Completes curves of which only some points were seen, by their conditional expectation.
//!
//! A curve is a mean, plus a few functions times standard normal scores, plus white noise. The
//! model is learned from whole curves by their principal components, or from irregular ones by EM.
//! Draws from the conditional distribution say how far off a completion may be.

mod basis;
mod irregular;
mod points;
mod scores;
mod share;
#[cfg(test)]
mod tests;
mod whole;

use std::f64::consts::{PI, SQRT_2};

use faer::{Mat, MatRef};

use crate::error::require;
use crate::math::matrix::{from_row_bands, stack_rows};
use crate::{parallel, Context, Result};
pub use basis::Basis;
pub use points::Points;
use scores::Scores;
pub use share::CompletionShare;

/// With fewer, the draws of a nonlinear prediction would show little but its slope.
const FEWEST_DRAWS: usize = 8;

/// So many subjects are worth a thread.
const BATCH: usize = 16;

pub struct Completion {
    /// Where completed curves are given.
    pub grid: Vec<f64>,
    pub basis: Basis,
    /// A column for each function of the basis: its coefficient in the mean, and for each score.
    pub coefficients: Mat<f64>,
    /// The variance of a point about its curve.
    pub noise: f64,
    /// The scores of whole training curves, a column for each. Irregular ones have none.
    pub examples: Mat<f64>,
}

impl Completion {
    /// That the parts fit together, as they may not after R has held them.
    pub fn check(self) -> Result<Self> {
        require(self.basis.suits(&self.grid), "basis")?;
        let (height, width) = self.coefficients.shape();
        require(
            height > 1 && width == self.basis.len(&self.grid),
            "coefficients",
        )?;
        require(self.examples.nrows() == height - 1, "examples")?;
        require(self.noise > 0.0, "noise")?;
        Ok(self)
    }

    /// Each subject's expected curve, in a row.
    pub fn complete(&self, context: &Context, points: &Points<'_>) -> Result<Mat<f64>> {
        let functions = self.functions_at(&self.grid);
        let shape = (points.len(), self.grid.len());
        let work = 64 * self.rank() * (self.rank().pow(2) + shape.1);
        from_row_bands(context, shape, work, |first, mut band| {
            for row in 0..band.nrows() {
                let scores = Scores::given(self, points.of(first + row))?;
                let curve = self.curves(functions.as_ref(), &scores, None, points.of(first + row));
                band.as_mut().row_mut(row).copy_from(curve.row(0));
            }
            Ok(())
        })
    }

    pub fn draw_count(&self) -> usize {
        match self.examples.ncols() {
            0 => FEWEST_DRAWS.max(2 * self.rank()),
            _ => whole::DRAWS,
        }
    }

    /// For each subject in turn, [`Self::draw_count`] rows that its curve might be. They are the
    /// same whenever it is asked for.
    pub fn draw(&self, context: &Context, points: &Points<'_>) -> Result<Mat<f64>> {
        let functions = self.functions_at(&self.grid);
        let mixing = match self.examples.ncols() {
            0 => self.balanced_normals(),
            count => whole::random_signs(count),
        };
        let parts = parallel::map((0..points.len()).step_by(BATCH), |first| {
            let of_subject = |subject: usize| {
                context.check()?;
                let scores = Scores::given(self, points.of(subject))?;
                let errors = match self.examples.ncols() {
                    0 => scores.coloured(mixing.clone()),
                    _ => whole::held_out_errors(&scores, self.examples.as_ref()) * &mixing,
                };
                Ok(self.curves(
                    functions.as_ref(),
                    &scores,
                    Some(errors),
                    points.of(subject),
                ))
            };
            let subjects = first..points.len().min(first + BATCH);
            subjects.map(of_subject).collect::<Result<Vec<_>>>()
        })?;
        Ok(stack_rows(parts.iter().flatten().map(Mat::as_ref)))
    }

    fn rank(&self) -> usize {
        self.coefficients.nrows() - 1
    }

    /// A column for each time, with the mean there and then the function of each score.
    fn functions_at(&self, times: &[f64]) -> Mat<f64> {
        basis::combine(&self.coefficients, &self.basis.at(&self.grid, times))
    }

    /// Cosines, whose rows have mean 0 and covariance I exactly. So a linear function of the draws
    /// has just its true variance.
    fn balanced_normals(&self) -> Mat<f64> {
        let count = self.draw_count();
        Mat::from_fn(self.rank(), count, |score, draw| {
            SQRT_2 * (PI * (score + 1) as f64 * (draw as f64 + 0.5) / count as f64).cos()
        })
    }

    /// A row for each column of the scores' `errors`, or one for no error. Values that were seen on
    /// the model's own grid are kept.
    fn curves(
        &self,
        functions: MatRef<'_, f64>,
        scores: &Scores,
        errors: Option<Mat<f64>>,
        (times, values): (&[f64], &[f64]),
    ) -> Mat<f64> {
        let errors = errors.unwrap_or_else(|| Mat::zeros(self.rank(), 1));
        let weights = Mat::from_fn(errors.ncols(), self.rank() + 1, |draw, row| match row {
            0 => 1.0,
            _ => scores.means[row - 1] + errors[(row - 1, draw)],
        });
        let mut curves = weights * functions;
        if let Basis::Grid { .. } = self.basis {
            for (own, &value) in self.basis.at(&self.grid, times).iter().zip(values) {
                if let Some(node) = own.sole_function() {
                    curves.col_as_slice_mut(node).fill(value);
                }
            }
        }
        curves
    }
}
