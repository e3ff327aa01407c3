//! A member of a classifier that is a discriminant analysis of some features.

use faer::Mat;

use super::{Batch, BatchNodes, Estimate, EstimateNodes, Member, Source};
use crate::classes::Discriminant;
use crate::error::require;
use crate::onnx::Tensor;
use crate::samples::Response;
use crate::{Error, Result};

const BATCH_SIZE: usize = 256;

pub struct Discriminating {
    pub source: Source,
    pub discriminant: Discriminant,
    /// Of the error in the indicators, as cross-validation found it.
    pub variance: f64,
}

impl Discriminating {
    /// A row for each sample, and a column for each class.
    pub(super) fn probabilities(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        (self.source).in_parts(batch, BATCH_SIZE, |points| {
            self.discriminant.probabilities(points)
        })
    }

    pub(super) fn export_probabilities<'g>(
        &self,
        batch: &BatchNodes<'g, '_>,
    ) -> Result<Tensor<'g>> {
        Ok(self.discriminant.export(self.source.export(batch)?))
    }

    pub(super) fn class_count(&self) -> usize {
        self.discriminant.distances.sizes.len()
    }

    pub(super) fn check(&self) -> Result<()> {
        let (width, rank) = self.discriminant.components.shape();
        require(
            width == self.source.width() && self.discriminant.distances.suits(rank),
            "discriminant",
        )
    }
}

impl Member for Discriminating {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate> {
        let mut means = self.probabilities(batch)?;
        means.truncate(means.nrows(), Response::indicator_count(self.class_count()));
        let variances = vec![self.variance; means.nrows()];
        Ok(Estimate::new(means, variances, None))
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>> {
        let width = Response::indicator_count(self.class_count());
        let means = self.export_probabilities(batch)?.columns(0..width);
        Ok(EstimateNodes::new(
            means,
            batch.graph.zeros(1) + self.variance,
            None,
        ))
    }

    fn estimate_training(&self, _: &Batch<'_>) -> Result<Estimate> {
        Err(Error::NoTrainingSamples)
    }

    fn batch_size(&self) -> usize {
        BATCH_SIZE
    }

    fn is_whole(&self) -> bool {
        true
    }

    fn bytes(&self) -> usize {
        0
    }
}
