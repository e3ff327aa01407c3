//! What a predictor asks of each member.

use faer::Mat;

use super::{Batch, BatchNodes};
use crate::onnx::{Mask, Tensor};
use crate::Result;

/// What one member makes of some samples.
pub struct Estimate {
    /// A row for each sample, and a column for each of the member's responses.
    pub means: Mat<f64>,
    /// Of the error. For a quantity, relative to that of a typical training sample.
    pub variances: Vec<f64>,
    /// Whether the sample is too far from the training data for this member.
    pub far: Vec<bool>,
}

/// An [`Estimate`] in a graph.
pub struct EstimateNodes<'g> {
    pub means: Tensor<'g>,
    pub variances: Tensor<'g>,
    pub far: Mask<'g>,
}

pub trait Member: Send + Sync {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate>;

    /// The same in a graph.
    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>>;

    /// At the training samples, none of them left out.
    fn estimate_training(&self, batch: &Batch<'_>) -> Result<Estimate>;

    /// How many samples are best estimated together.
    fn batch_size(&self) -> usize;

    /// Whether an estimate needs no factorisation.
    fn is_whole(&self) -> bool;

    /// The size of what grows with the training data.
    fn bytes(&self) -> usize;
}
