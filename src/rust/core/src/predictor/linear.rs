//! A linear function of some features, and a member that is one.

use super::{Batch, BatchNodes, Estimate, EstimateNodes, Member, Shrinkage, Source};
use crate::learned::Ridge;
use crate::onnx::Tensor;
use crate::{Error, Result};

/// So many samples' features stay in the processor's cache, even where they are thousands.
const BATCH_SIZE: usize = 32;

pub struct Linear {
    pub source: Source,
    pub ridge: Ridge,
}

impl Linear {
    pub(crate) fn times(&self, factor: f64) -> Result<Self> {
        Ok(Self {
            source: self.source.duplicate()?,
            ridge: Ridge {
                coefficients: &self.ridge.coefficients * factor,
                intercepts: (self.ridge.intercepts.iter().map(|own| own * factor)).collect(),
            },
        })
    }

    /// A row for each sample.
    pub(super) fn means(&self, batch: &Batch<'_>) -> Result<faer::Mat<f64>> {
        self.source
            .in_parts(batch, BATCH_SIZE, |points| self.ridge.predict(points))
    }

    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<Tensor<'g>> {
        Ok(self.ridge.export(self.source.export(batch)?))
    }
}

pub struct RidgeMember {
    pub regression: Linear,
    /// Of the error, as cross-validation found it.
    pub variance: f64,
    /// For a quantity.
    pub shrinkage: Option<Shrinkage>,
}

impl Member for RidgeMember {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate> {
        let means = self.regression.means(batch)?;
        let variances = vec![self.variance; means.nrows()];
        Ok(Estimate::new(means, variances, self.shrinkage.as_ref()))
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>> {
        let (means, variances) = (
            self.regression.export(batch)?,
            batch.graph.zeros(1) + self.variance,
        );
        Ok(EstimateNodes::new(
            means,
            variances,
            self.shrinkage.as_ref(),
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
