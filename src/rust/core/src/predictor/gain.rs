//! A transfer's references show the new instrument's gain only roughly, and a wrong gain costs more
//! the farther a prediction lies from them.

use crate::onnx::Tensor;

/// All on the model's scale.
#[derive(Clone, Copy)]
pub struct UncertainGain {
    /// The mean of the references' responses, and the usual squared distance of one from the mean of
    /// the others. Their held-out errors already hold what the gain costs at that distance.
    pub centre: f64,
    pub spread: f64,
    /// The mean squared error of the gain, over the variance of an error of scale 1.
    pub variance: f64,
}

impl UncertainGain {
    /// What it adds to the squared scale of the error at this `centre`.
    pub(super) fn squared_bias(&self, centre: f64) -> f64 {
        self.variance * ((centre - self.centre).powi(2) - self.spread).max(0.0)
    }

    pub(super) fn export<'g>(&self, centres: Tensor<'g>) -> Tensor<'g> {
        ((centres - self.centre).square() - self.spread).max(0.0) * self.variance
    }
}
