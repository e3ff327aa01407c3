//! The normal distribution of one subject's scores, given its points.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, Par};

use super::basis::{combine, Weights};
use super::Completion;
use crate::math::stats::dot;
use crate::math::triangular::{factorise, whiten};
use crate::Result;

pub struct Scores {
    pub means: Vec<f64>,
    /// The Cholesky factor of their precision.
    factor: Mat<f64>,
    /// Of the points, less a constant.
    pub log_likelihood: f64,
}

impl Scores {
    pub fn given(model: &Completion, (times, values): (&[f64], &[f64])) -> Result<Self> {
        Self::at(model, &model.basis.at(&model.grid, times), values)
    }

    /// From the basis at the subject's times.
    pub fn at(model: &Completion, weights: &[Weights], values: &[f64]) -> Result<Self> {
        // Each column becomes a point's residual and its functions, in units of its noise.
        let mut columns = combine(&model.coefficients, weights);
        let mut log_variances = 0.0;
        for (place, (own, value)) in weights.iter().zip(values).enumerate() {
            let (column, sd) = (
                columns.col_as_slice_mut(place),
                (model.noise + own.variance).sqrt(),
            );
            column[0] = value - column[0];
            column.iter_mut().for_each(|entry| *entry /= sd);
            log_variances += 2.0 * sd.ln();
        }
        let (residuals, functions) = columns.as_ref().split_at_row(1);
        let rank = functions.nrows();
        let mut factor = Mat::<f64>::identity(rank, rank) + functions * functions.transpose();
        factorise(factor.as_mut())?;
        let mut scores = Self {
            means: Vec::new(),
            factor,
            log_likelihood: 0.0,
        };
        let means = scores.coloured(scores.whitened(functions * residuals.transpose()));
        let misfit = (residuals - means.transpose() * functions).squared_norm_l2();
        let log_diagonal: f64 = (0..rank).map(|j| scores.factor[(j, j)].ln()).sum();
        scores.means = means.col_as_slice(0).to_vec();
        scores.log_likelihood =
            -0.5 * (misfit + dot(&scores.means, &scores.means) + log_variances) - log_diagonal;
        Ok(scores)
    }

    pub fn covariance(&self) -> Mat<f64> {
        self.coloured(self.whitened(Mat::identity(self.means.len(), self.means.len())))
    }

    /// `R · columns`, where the covariance is `RᵀR`.
    pub fn whitened(&self, mut columns: Mat<f64>) -> Mat<f64> {
        whiten(self.factor.as_ref(), columns.as_mut());
        columns
    }

    /// `Rᵀ · columns`, which gives standard normal ones the scores' covariance.
    pub fn coloured(&self, mut columns: Mat<f64>) -> Mat<f64> {
        solve_upper_triangular_in_place(self.factor.transpose(), columns.as_mut(), Par::Seq);
        columns
    }
}
