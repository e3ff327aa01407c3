//! How a member's points come from the views.

use faer::{Mat, MatRef};

use super::{Batch, BatchNodes, ViewId, Views};
use crate::error::require;
use crate::features::{self, Coordinates, Features, Origin, Scaling, Scans};
use crate::learned::Family;
use crate::math::matrix::stack_rows;
use crate::onnx::Tensor;
use crate::samples::{Inputs, Table};
use crate::{parallel, Context, Error, Result};

/// A block of curves as a member sees it.
#[derive(Clone)]
pub struct BlockView {
    pub view: ViewId,
    /// The grid after the view's steps.
    pub grid: Vec<f64>,
}

/// Which features to make, and of what.
#[derive(Clone)]
pub struct FeaturePlan {
    /// One that [`features::named`] knows.
    pub name: String,
    pub blocks: Vec<BlockView>,
    pub covariates: ViewId,
    /// So many of the first are used.
    pub covariate_count: usize,
}

/// Features that have been adapted to the training rows.
pub struct Source {
    plan: FeaturePlan,
    /// What [`Features::learn`] returned.
    state: Vec<f64>,
    coordinates: Coordinates,
}

impl FeaturePlan {
    /// The number of features.
    pub fn width(&self) -> Result<usize> {
        Ok(self.features(&[])?.origins().len())
    }

    /// Also returns the points of these `inputs`.
    pub fn learn(
        &self,
        context: &Context,
        views: &Views,
        inputs: &Inputs<'_>,
    ) -> Result<(Source, Mat<f64>)> {
        let (coordinates, state, points) = self.with_scans(context, views, inputs, |scans| {
            Coordinates::learn(context, self.features(&[])?, scans)
        })?;
        let plan = self.clone();
        Ok((
            Source {
                plan,
                state,
                coordinates,
            },
            points,
        ))
    }

    fn features(&self, state: &[f64]) -> Result<Box<dyn Features>> {
        let grids: Vec<&[f64]> = self.blocks.iter().map(|block| &block.grid[..]).collect();
        require(grids.iter().all(|grid| !grid.is_empty()), "grid")?;
        features::named(&self.name, &grids, self.covariate_count, state)
            .ok_or(Error::Malformed("features"))
    }

    fn with_scans<T>(
        &self,
        context: &Context,
        views: &Views,
        inputs: &Inputs<'_>,
        work: impl FnOnce(&Scans<'_>) -> Result<T>,
    ) -> Result<T> {
        let treat = |block: &BlockView| views.treat(context, block.view, inputs);
        let blocks = self.blocks.iter().map(treat).collect::<Result<Vec<_>>>()?;
        work(&Scans {
            sets: blocks.iter().map(Table::values).collect(),
            covariates: self.used(views.treat(context, self.covariates, inputs)?.values())?,
        })
    }

    fn used<'a>(&self, covariates: MatRef<'a, f64>) -> Result<MatRef<'a, f64>> {
        require(self.covariate_count <= covariates.ncols(), "covariates")?;
        Ok(covariates.subcols(0, self.covariate_count))
    }
}

impl Source {
    /// From what [`Self::parts`] gave.
    pub fn new(plan: FeaturePlan, state: Vec<f64>, scaling: Scaling) -> Result<Self> {
        let features = plan.features(&state)?;
        let widths = [scaling.centres.len(), scaling.factors.len()];
        require(widths == [features.origins().len(); 2], "centres")?;
        let coordinates = Coordinates { features, scaling };
        Ok(Self {
            plan,
            state,
            coordinates,
        })
    }

    pub fn parts(&self) -> (&FeaturePlan, &Vec<f64>, &Scaling) {
        (&self.plan, &self.state, &self.coordinates.scaling)
    }

    pub(crate) fn duplicate(&self) -> Result<Self> {
        Self::new(
            self.plan.clone(),
            self.state.clone(),
            self.coordinates.scaling.clone(),
        )
    }

    /// Where each coordinate comes from.
    pub fn origins(&self) -> &[Origin] {
        self.coordinates.features.origins()
    }

    pub fn width(&self) -> usize {
        self.origins().len()
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.coordinates.features.is_linear()
    }

    pub(crate) fn family(&self) -> Result<Family> {
        (self.coordinates.features.family()).ok_or(Error::Malformed("features"))
    }

    /// A column for each row of the `inputs`.
    pub fn locate(
        &self,
        context: &Context,
        views: &Views,
        inputs: &Inputs<'_>,
    ) -> Result<Mat<f64>> {
        (self.plan).with_scans(context, views, inputs, |scans| {
            self.coordinates.locate(context, scans)
        })
    }

    fn scans<'a>(&self, batch: &'a Batch<'_>) -> Result<Scans<'a>> {
        let blocks = self.plan.blocks.iter();
        Ok(Scans {
            sets: blocks
                .map(|block| batch.view(block.view))
                .collect::<Result<_>>()?,
            covariates: self.plan.used(batch.view(self.plan.covariates)?)?,
        })
    }

    /// The same for a batch.
    pub(super) fn points(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        self.coordinates.locate(batch.context, &self.scans(batch)?)
    }

    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<Tensor<'g>> {
        let blocks = self.plan.blocks.iter();
        let sets: Vec<_> = blocks.map(|block| batch.view(block.view)).collect();
        let covariates = batch.view(self.plan.covariates);
        (self.coordinates).export(&sets, covariates.pick(0..self.plan.covariate_count))
    }

    /// The rows that `work` makes of the points, `size` samples at a time.
    pub(super) fn in_parts(
        &self,
        batch: &Batch<'_>,
        size: usize,
        work: impl Fn(MatRef<'_, f64>) -> Mat<f64> + Sync,
    ) -> Result<Mat<f64>> {
        let (context, scans) = (batch.context, self.scans(batch)?);
        let len = scans.covariates.nrows();
        let parts = parallel::map((0..len).step_by(size), |first| {
            let some = scans.part(first, size.min(len - first));
            Ok(work(self.coordinates.locate(context, &some)?.as_ref()))
        })?;
        Ok(stack_rows(parts.iter().map(Mat::as_ref)))
    }
}
