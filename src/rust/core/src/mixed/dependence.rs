//! Errors that are not independent: a random intercept for each batch, and autoregression.

use faer::Mat;

use super::MixedModel;
use crate::error_model::autoregression;
use crate::math::stats::{mean, pick};

impl MixedModel<'_> {
    /// Makes the errors of each column independent. The batches' variance is in units of σ².
    pub(super) fn whitened(&self, columns: Mat<f64>, batch_variance: f64) -> Mat<f64> {
        let mut columns = self.with_batch_means_scaled(columns, batch_variance, -0.5);
        self.whiten_series(&mut columns);
        columns
    }

    /// The inverse of [`Self::whitened`], without autoregression.
    pub(super) fn coloured(&self, columns: Mat<f64>, batch_variance: f64) -> Mat<f64> {
        self.with_batch_means_scaled(columns, batch_variance, 0.5)
    }

    pub(super) fn whiten_series(&self, columns: &mut Mat<f64>) {
        for j in 0..columns.ncols() {
            autoregression::whiten(self.partial_autocorrelations, columns.col_as_slice_mut(j));
        }
    }

    /// The columns times this `power` of the errors' covariance, which scales only batch means.
    fn with_batch_means_scaled(
        &self,
        mut columns: Mat<f64>,
        variance: f64,
        power: f64,
    ) -> Mat<f64> {
        for leader in self.batches.leaders().filter(|_| variance > 0.0) {
            let rows = self.batches.of(leader);
            let change = (1.0 + variance * rows.len() as f64).powf(power) - 1.0;
            for j in 0..columns.ncols() {
                let column = columns.col_as_slice_mut(j);
                let shift = change * mean(&pick(column, rows));
                rows.iter().for_each(|&row| column[row] += shift);
            }
        }
        columns
    }
}
