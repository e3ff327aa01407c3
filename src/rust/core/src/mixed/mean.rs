//! The regression function at new samples, with its posterior spread.

use faer::{Mat, MatRef};

use super::posterior::Posterior;
use super::reml::Reml;
use super::MixedModel;
use crate::math::matrix::{centred, from_row_bands, row_lengths, scale_columns};
use crate::math::stats;
use crate::math::triangular::whiten;
use crate::Result;

pub struct MeanEstimates {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// Of Student's t.
    pub degrees: f64,
}

impl MixedModel<'_> {
    /// For samples with these `covariates`, and these `points` in each space.
    pub fn mean_at(
        &self,
        covariates: MatRef<'_, f64>,
        points: &[MatRef<'_, f64>],
    ) -> Result<MeanEstimates> {
        let variances = Reml::new(self, |_| true).of_response()?;
        let posterior = Posterior::new(self, variances, self.fixed.ncols())?;
        let residuals = posterior.residuals();
        let coordinates = posterior.basis.transpose() * &residuals.response;
        let (mean, width) = (stats::mean(&self.response), coordinates.nrows());
        let shape = (covariates.nrows(), 2);
        let found = from_row_bands(self.context, shape, width * width, |first, mut band| {
            let len = band.nrows();
            let points: Vec<_> = (points.iter().zip(&self.centres))
                .map(|(own, centre)| centred(own.subrows(first, len), centre))
                .collect();
            let fixed = centred(covariates.subrows(first, len), &self.covariate_means);
            let fixed = scale_columns(fixed.as_ref(), |j| self.covariate_spreads[j].recip());
            let random = posterior.features.of(&points, len)?;
            let remainders = posterior.features.remainders(&points, random.as_ref());
            let mut basis = faer::concat![[Mat::<f64>::ones(len, 1), fixed, random]];
            whiten(posterior.factor.as_ref(), basis.as_mut().transpose_mut());
            for (row, length) in row_lengths(basis.as_ref()).into_iter().enumerate() {
                let relative = length * length + remainders[row];
                band[(row, 0)] = mean + basis.row(row) * coordinates.col(0);
                band[(row, 1)] = (relative * residuals.variance * residuals.inflation).sqrt();
            }
            Ok(())
        })?;
        let most = match self.has_batches() {
            true => self.batches.count() as f64 - 1.0,
            false => f64::INFINITY,
        };
        Ok(MeanEstimates {
            estimates: found.col_as_slice(0).to_vec(),
            standard_errors: found.col_as_slice(1).to_vec(),
            degrees: residuals.degrees.min(most).max(1.0),
        })
    }
}
