//! What learning leaves, and a fit saves.

use faer::MatRef;

use super::{Conditioning, Hyperparameters, Observations, Process, Sites, Size};
use crate::{parallel, Context, Result, Stage};

/// All that predictions need, beside the training data.
pub struct ProcessModel {
    /// Predictions are averaged over these.
    pub hyperparameters: Vec<Hyperparameters>,
    /// Each row's multiple of its noise variance: above 1 for an outlier, and below 1 in focus.
    pub inflation: Vec<f64>,
    /// If any response is censored.
    pub sites: Option<Sites>,
    pub size: Size,
    /// The rows, in the order in which landmarks are thinned from them.
    pub order: Vec<usize>,
}

impl ProcessModel {
    /// Whether it can be a model of points of this shape.
    pub fn suits(&self, (width, len): (usize, usize)) -> bool {
        let widths = || (self.hyperparameters.iter()).map(|own| own.covariance.weights.len());
        widths().min() == Some(width)
            && widths().max() == Some(width)
            && [self.inflation.len(), self.order.len()] == [len; 2]
            && (self.sites.iter()).all(|own| [own.values.len(), own.variances.len()] == [len; 2])
            && self.size.cell > 0
    }

    /// A process for each set of hyperparameters, given all the rows. Together they keep factors up
    /// to `room` bytes.
    pub fn condition(
        &self,
        context: &Context,
        points: MatRef<'_, f64>,
        observations: Observations<'_>,
        room: usize,
    ) -> Result<Vec<Process>> {
        let (values, noise) = observations.judged(&self.inflation, self.sites.as_ref());
        let given = Conditioning {
            points,
            values,
            rows: &self.order,
            noise: &noise.by_scan(observations.samples),
        };
        let count = self.hyperparameters.len();
        context.begin(Stage::Predicting, points.ncols() * count);
        parallel::map(self.hyperparameters.iter(), |own| {
            Process::condition(context, own, self.size, given, room / count)
        })
    }
}
