//! A member that is the paper's model: principal component regression plus a kernel smoother.

use faer::{Mat, MatRef};

use super::{Batch, BatchNodes, Estimate, EstimateNodes, Member, ViewId};
use crate::curves::{Embedding, Loadings};
use crate::distances::NeighbourNodes;
use crate::error_model::scale;
use crate::math::matrix::{centred, column_means, times_vector};
use crate::model::error_scales;
use crate::onnx::Tensor;
use crate::{Error, Geometry, Result, Smooth, Smoother};

/// A sample is far if a column of its design is this many times further out than any in training.
const FAR_IN_DESIGN: f64 = 3.0;

/// A linear map from a view's curves to a few coordinates.
pub struct Projection {
    pub view: ViewId,
    pub embedding: Embedding,
    /// A column for each coordinate, or if `is_diagonal` one column of factors.
    pub loadings: Mat<f64>,
    pub is_diagonal: bool,
}

impl Projection {
    fn loadings(&self) -> Loadings<'_> {
        if self.is_diagonal {
            Loadings::Diagonal(self.loadings.col_as_slice(0))
        } else {
            Loadings::Dense(self.loadings.as_ref())
        }
    }

    fn apply(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        (self.embedding).locate(batch.context, batch.view(self.view)?, self.loadings())
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Tensor<'g> {
        self.embedding
            .export(batch.view(self.view), self.loadings())
    }
}

/// How a semi-metric gives distances to the training curves.
pub enum Locator {
    Euclidean {
        projection: Projection,
        /// The coordinates of the training curves.
        positions: Mat<f64>,
    },
    /// The distances are this view of the inputs.
    Table { view: ViewId },
}

impl Locator {
    fn with_geometry<T>(
        &self,
        batch: &Batch<'_>,
        work: impl FnOnce(Geometry<'_>) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Table { view } => work(Geometry::Table(batch.view(*view)?)),
            Self::Euclidean {
                projection,
                positions,
            } => work(Geometry::Coordinates {
                queries: projection.apply(batch)?.as_ref(),
                training: positions.as_ref(),
            }),
        }
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<NeighbourNodes<'g, '_>> {
        match self {
            Self::Table { .. } => Err(Error::NotExportable("a table of distances")),
            Self::Euclidean {
                projection,
                positions,
            } => Ok(NeighbourNodes::new(
                projection.export(batch),
                positions.as_ref(),
            )),
        }
    }
}

/// The scale of heteroscedastic errors: a kernel mean of the absolute residuals.
pub struct ErrorScale {
    pub locator: Locator,
    pub residuals: Vec<f64>,
    pub bandwidth: f64,
}

impl ErrorScale {
    pub(super) fn at(&self, batch: &Batch<'_>) -> Result<Vec<f64>> {
        self.locator.with_geometry(batch, |geometry| {
            error_scales(batch.context, geometry, &self.residuals, self.bandwidth)
        })
    }

    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<Tensor<'g>> {
        Ok(scale::export(
            &self.locator.export(batch)?,
            &self.residuals,
            self.bandwidth,
        ))
    }
}

/// Some columns of the design.
pub struct Term {
    pub origin: TermOrigin,
    pub columns: Vec<usize>,
}

pub enum TermOrigin {
    Covariates { view: ViewId },
    Components { projection: Projection },
}

pub struct LinearPart {
    terms: Vec<Term>,
    training_design: Mat<f64>,
    centre: Vec<f64>,
    /// The largest distance from the centre in each column.
    reaches: Vec<f64>,
    coefficients: Vec<f64>,
    intercept: f64,
}

impl LinearPart {
    /// The `intercept` is that of the centred design.
    pub fn new(
        terms: Vec<Term>,
        training_design: Mat<f64>,
        coefficients: Vec<f64>,
        intercept: f64,
    ) -> Self {
        let centre = column_means(training_design.as_ref());
        let offsets = centred(training_design.as_ref(), &centre);
        Self {
            terms,
            reaches: offsets.col_iter().map(|own| own.norm_max()).collect(),
            training_design,
            centre,
            coefficients,
            intercept,
        }
    }

    fn design(&self, batch: &Batch<'_>, len: usize) -> Result<Mat<f64>> {
        let mut design = Mat::zeros(len, self.centre.len());
        for Term { origin, columns } in &self.terms {
            let values = match origin {
                TermOrigin::Covariates { view } => batch.view(*view)?.to_owned(),
                TermOrigin::Components { projection } => projection.apply(batch)?,
            };
            for (from, &to) in columns.iter().enumerate() {
                design.col_mut(to).copy_from(values.col(from));
            }
        }
        Ok(design)
    }

    fn export_design<'g>(&self, batch: &BatchNodes<'g, '_>) -> Tensor<'g> {
        let (mut parts, mut places) = (vec![batch.graph.zeros(0)], vec![0; self.centre.len()]);
        for Term { origin, columns } in &self.terms {
            let first: usize = parts.iter().map(|part| part.width).sum();
            (columns.iter().enumerate()).for_each(|(from, &to)| places[to] = first + from);
            parts.push(match origin {
                TermOrigin::Covariates { view } => batch.view(*view),
                TermOrigin::Components { projection } => projection.export(batch),
            });
        }
        Tensor::join(parts).pick(places)
    }
}

pub struct PartialLinear {
    pub linear: LinearPart,
    pub locator: Locator,
    pub smoother: Box<dyn Smoother>,
    pub smooth: Smooth,
    /// A curve further than this from every training curve is far.
    pub reach: f64,
}

impl PartialLinear {
    fn estimate_at(
        &self,
        batch: &Batch<'_>,
        design: MatRef<'_, f64>,
        geometry: Geometry<'_>,
    ) -> Result<Estimate> {
        let linear = &self.linear;
        let (smooths, nearest) =
            (self.smooth).predict(batch.context, self.smoother.as_ref(), geometry)?;
        let offsets = centred(design, &linear.centre);
        let trends = times_vector(offsets.as_ref(), &linear.coefficients);
        let is_far = |(row, &nearest): (usize, &f64)| {
            let mut columns = offsets.row(row).iter().zip(&linear.reaches);
            nearest > self.reach || columns.any(|(own, reach)| own.abs() > FAR_IN_DESIGN * reach)
        };
        Ok(Estimate {
            means: Mat::from_fn(trends.len(), 1, |i, _| {
                linear.intercept + trends[i] + smooths[i]
            }),
            variances: vec![1.0; trends.len()],
            far: nearest.iter().enumerate().map(is_far).collect(),
        })
    }
}

impl Member for PartialLinear {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate> {
        self.locator.with_geometry(batch, |geometry| {
            let design = self.linear.design(batch, geometry.shape().0)?;
            self.estimate_at(batch, design.as_ref(), geometry)
        })
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>> {
        let (linear, neighbours) = (&self.linear, self.locator.export(batch)?);
        let smooths = self.smooth.export(self.smoother.as_ref(), &neighbours)?;
        let offsets = linear.export_design(batch) - linear.centre.as_slice();
        let limits: Vec<f64> = linear
            .reaches
            .iter()
            .map(|own| FAR_IN_DESIGN * own)
            .collect();
        Ok(EstimateNodes {
            means: offsets.dot(&linear.coefficients) + smooths + linear.intercept,
            variances: batch.graph.zeros(1) + 1.0,
            far: neighbours.nearest.sqrt().gt(self.reach)
                | offsets.abs().gt(limits.as_slice()).any(),
        })
    }

    fn estimate_training(&self, batch: &Batch<'_>) -> Result<Estimate> {
        let geometry = match &self.locator {
            Locator::Table { view } => Geometry::Table(batch.view(*view)?),
            Locator::Euclidean { positions, .. } => Geometry::within(positions.as_ref()),
        };
        self.estimate_at(batch, self.linear.training_design.as_ref(), geometry)
    }

    /// The more queries the smoother sorts together, the more pairs a narrow kernel skips.
    fn batch_size(&self) -> usize {
        usize::MAX
    }

    fn is_whole(&self) -> bool {
        true
    }

    fn bytes(&self) -> usize {
        let positions = match &self.locator {
            Locator::Euclidean { positions, .. } => positions.ncols(),
            Locator::Table { .. } => 0,
        };
        let (len, columns) = self.linear.training_design.shape();
        len * (positions + columns + self.smooth.bandwidths.len()) * size_of::<f64>()
    }
}
