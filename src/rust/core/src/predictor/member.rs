use faer::Mat;

use super::Batch;
use crate::features::{Coordinates, Samples};
use crate::Result;

/// How a member's features come from the views.
pub struct Source {
    /// The view of each set of curves.
    pub sets: Vec<usize>,
    /// The view of the covariates.
    pub covariates: usize,
    pub coordinates: Coordinates,
}

impl Source {
    /// A column for each sample.
    pub(super) fn points(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        let samples = Samples {
            sets: (self.sets.iter().map(|&set| batch.view(set))).collect::<Result<_>>()?,
            covariates: batch.view(self.covariates)?,
        };
        self.coordinates.locate(batch.context, &samples)
    }
}

/// What one member makes of some samples.
pub struct Estimate {
    /// A row for each sample, and a column for each of the member's responses.
    pub means: Mat<f64>,
    /// Of the error. For a quantity, relative to that of a typical training sample.
    pub variances: Vec<f64>,
    /// Whether the sample is too far from the training data for this member.
    pub far: Vec<bool>,
}

pub trait Member: Send + Sync {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate>;

    /// At the training samples, none of them left out.
    fn estimate_training(&self, batch: &Batch<'_>) -> Result<Estimate>;

    /// How many samples are best estimated together.
    fn batch_size(&self) -> usize;

    /// Whether an estimate needs no factorisation.
    fn is_whole(&self) -> bool;

    /// The size of what grows with the training data.
    fn bytes(&self) -> usize;
}
