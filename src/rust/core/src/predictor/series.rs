//! Autoregressive errors, carried on from the training samples to new ones in time order.

use super::Forecast;
use crate::error_model::filter;

pub struct Series<'a> {
    pub coefficients: &'a [f64],
    /// White noise's share of the variance.
    pub white_share: f64,
    /// The training residuals, each over its scale.
    pub history: &'a [f64],
    /// Of the variance that grows with the horizon, for the uncertainty of the series' own level.
    pub inflation: f64,
}

impl Series<'_> {
    /// Adds the expected errors to the centres, and widens the scales by what they leave unknown.
    /// An entry of `observed` that is not NaN informs the samples after it.
    pub fn continue_with(&self, forecast: &mut Forecast, observed: &[f64]) {
        let (centres, scales) = (forecast.centres.col_as_slice_mut(0), &mut forecast.scales);
        let errors: Vec<f64> = (0..scales.len())
            .map(|row| (observed[row] - centres[row]) / scales[row])
            .collect();
        let expected = filter::forecast(self.coefficients, self.white_share, self.history, &errors);
        for ((centre, scale), (mean, spread)) in centres.iter_mut().zip(scales).zip(expected) {
            *centre += *scale * mean;
            *scale *= (1.0 + self.inflation * (spread * spread - 1.0)).sqrt();
        }
    }
}
