//! Forecasts from all the training rows, averaged over several kernels.

use faer::MatRef;

use super::process::{forecast, Forecast, Size};
use super::{Kernel, Responses, Training};
use crate::math::simd::add_scaled;
use crate::{parallel, Context, Groups, Result, Stage};

/// All that forecasts need, beside the training data.
pub struct Model {
    pub kernels: Vec<Kernel>,
    /// Each row's multiple of the noise variance: above 1 for an outlier.
    pub noise_factors: Vec<f64>,
    pub size: Size,
}

/// A sample's scans together count as one response.
pub(super) fn by_scan(noise_factors: &[f64], responses: Responses<'_>) -> Vec<f64> {
    let samples = Groups::new(responses.samples, false);
    (noise_factors.iter().enumerate())
        .map(|(row, factor)| factor * samples.of(row).len() as f64)
        .collect()
}

impl Model {
    pub fn forecast(
        &self,
        context: &Context,
        points: MatRef<'_, f64>,
        responses: Responses<'_>,
        queries: MatRef<'_, f64>,
    ) -> Result<Forecast> {
        let [rows, wanted] = [points, queries].map(|set| (0..set.ncols()).collect::<Vec<_>>());
        let noise_factors = &by_scan(&self.noise_factors, responses);
        let training = Training {
            points,
            responses,
            rows: &rows,
            noise_factors,
        };
        context.begin(Stage::Fitting, self.kernels.len());
        let parts = parallel::map(self.kernels.iter(), |kernel| {
            forecast(context, kernel, self.size, training, queries, &wanted)
                .inspect(|_| context.advance(Stage::Fitting, 1))
        })?;
        let share = 1.0 / self.kernels.len() as f64;
        let mut average = Forecast::zeros(wanted.len());
        for part in parts {
            add_scaled(&mut average.means, share, &part.means);
            add_scaled(&mut average.variances, share, &part.variances);
            add_scaled(&mut average.uncertainties, share, &part.uncertainties);
        }
        Ok(average)
    }
}
