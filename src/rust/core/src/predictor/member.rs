use faer::{Mat, MatRef};

use super::{Batch, BatchNodes};
use crate::features::{Coordinates, Samples};
use crate::math::matrix::stack_rows;
use crate::onnx::{Mask, Tensor};
use crate::{parallel, Result};

/// How a member's features come from the views.
pub struct Source {
    /// The view of each set of curves.
    pub sets: Vec<usize>,
    /// The view of the covariates.
    pub covariates: usize,
    pub coordinates: Coordinates,
}

impl Source {
    fn samples<'a>(&self, batch: &'a Batch<'_>) -> Result<Samples<'a>> {
        Ok(Samples {
            sets: (self.sets.iter().map(|&set| batch.view(set))).collect::<Result<_>>()?,
            covariates: batch.view(self.covariates)?,
        })
    }

    /// A column for each sample.
    pub(super) fn points(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        self.coordinates
            .locate(batch.context, &self.samples(batch)?)
    }

    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<Tensor<'g>> {
        let sets: Vec<_> = self.sets.iter().map(|&set| batch.views[set]).collect();
        self.coordinates.export(&sets, batch.views[self.covariates])
    }

    /// The rows that `work` makes of the points, `size` samples at a time.
    pub(super) fn in_parts(
        &self,
        batch: &Batch<'_>,
        size: usize,
        work: impl Fn(MatRef<'_, f64>) -> Mat<f64> + Sync,
    ) -> Result<Mat<f64>> {
        let (context, samples) = (batch.context, self.samples(batch)?);
        let len = samples.covariates.nrows();
        let parts = parallel::map((0..len).step_by(size), |first| {
            let some = samples.part(first, size.min(len - first));
            Ok(work(self.coordinates.locate(context, &some)?.as_ref()))
        })?;
        Ok(stack_rows(parts.iter().map(Mat::as_ref)))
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
