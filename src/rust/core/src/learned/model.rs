//! What learning leaves, and a fit saves.

use faer::MatRef;

use super::{Kernel, Process, Responses, Size, Training};
use crate::{parallel, Context, Groups, Result, Stage};

/// All that predictions need, beside the training data.
pub struct Model {
    /// Predictions are averaged over these.
    pub kernels: Vec<Kernel>,
    /// Each row's multiple of the noise variance: above 1 for an outlier.
    pub noise_factors: Vec<f64>,
    pub size: Size,
    /// The rows, in the order in which landmarks are thinned from them.
    pub order: Vec<usize>,
}

/// A sample's scans together count as one response.
pub(super) fn by_scan(noise_factors: &[f64], responses: Responses<'_>) -> Vec<f64> {
    let samples = Groups::new(responses.samples, false);
    (noise_factors.iter().enumerate())
        .map(|(row, factor)| factor * samples.of(row).len() as f64)
        .collect()
}

impl Model {
    /// A process for each kernel, given all the rows. Together they keep factors up to `room`
    /// bytes.
    pub fn condition(
        &self,
        context: &Context,
        points: MatRef<'_, f64>,
        responses: Responses<'_>,
        room: usize,
    ) -> Result<Vec<Process>> {
        let training = Training {
            points,
            responses,
            rows: &self.order,
            noise_factors: &by_scan(&self.noise_factors, responses),
        };
        context.begin(Stage::Predicting, points.ncols() * self.kernels.len());
        let room = room / self.kernels.len();
        parallel::map(self.kernels.iter(), |kernel| {
            Process::condition(context, kernel, self.size, training, room)
        })
    }
}
