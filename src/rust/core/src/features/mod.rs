//! What a learned member sees of the curves. A new kind is a file here, and a line in [`named`].

mod bands;
mod binning;
mod convolutions;
mod levels;
mod resolution;
mod scaling;

use faer::{Mat, MatMut, MatRef};

use crate::learned::Family;
use crate::math::matrix::{from_row_bands, select_rows};
use crate::onnx::Tensor;
use crate::samples::folds;
use crate::{Context, Groups, Result};
use bands::{BandSettings, Bands};
use convolutions::{Bank, Convolutions};
pub use scaling::{FeatureGroup, Scaling};

/// Features learn from this many training samples, which span them from usual to remote.
const EXAMPLES: usize = 8;

/// The features of this name, for sets of curves on these grids and this many covariates. `state`
/// is what [`Features::learn`] returned, or empty before that.
pub fn named(
    name: &str,
    grids: &[&[f64]],
    covariates: usize,
    state: &[f64],
) -> Option<Box<dyn Features>> {
    Some(match name {
        "levels" => Box::new(levels::Levels::new(grids, covariates)),
        "patterns" => Box::new(Convolutions::new(Bank::INVARIANT, grids, covariates, state)),
        "convolutions" => Box::new(Convolutions::new(Bank::PLACED, grids, covariates, state)),
        "few_convolutions" => Box::new(Convolutions::new(Bank::SMALL, grids, covariates, state)),
        _ => Box::new(Bands::new(BandSettings::named(name)?, grids, covariates)),
    })
}

/// Pretreated blocks of curves, and covariates, with a row for each scan.
pub struct Scans<'a> {
    pub sets: Vec<MatRef<'a, f64>>,
    pub covariates: MatRef<'a, f64>,
}

impl Scans<'_> {
    pub(crate) fn part(&self, first: usize, len: usize) -> Self {
        Self {
            sets: (self.sets.iter().map(|set| set.subrows(first, len))).collect(),
            covariates: self.covariates.subrows(first, len),
        }
    }
}

/// Where a feature comes from.
#[derive(Clone, Copy)]
pub enum Origin {
    Band { order: usize, grid_point: f64 },
    Scalar,
}

/// A map from a sample to numbers, which never sees the response.
pub trait Features: Send + Sync {
    /// One for each feature.
    fn origins(&self) -> &[Origin];

    /// Adapts to a few training samples, and returns what [`named`] needs to do the same again.
    fn learn(&mut self, _examples: &Scans<'_>) -> Vec<f64> {
        Vec::new()
    }

    /// Writes a row of `out` for each sample.
    fn extract(&self, context: &Context, samples: &Scans<'_>, out: MatMut<'_, f64>);

    /// The same in a graph.
    fn export<'g>(&self, sets: &[Tensor<'g>], covariates: Tensor<'g>) -> Result<Tensor<'g>>;

    /// How the features of these training samples are to be scaled.
    fn blocks(&self, samples: &Scans<'_>) -> Vec<FeatureGroup>;

    /// The largest size of each, once it is scaled.
    fn bounds(&self) -> Option<Vec<f64>> {
        None
    }

    /// Whether they are a linear function of the curves.
    fn is_linear(&self) -> bool {
        false
    }

    /// The covariances that a process may have on these features, if they suit one.
    fn family(&self) -> Option<Family> {
        None
    }
}

/// Features on a common scale. They give *points*, with a column for each sample.
pub struct Coordinates {
    pub features: Box<dyn Features>,
    pub scaling: Scaling,
}

impl Coordinates {
    /// Also returns the features' state, and the points of the training samples.
    pub fn learn(
        context: &Context,
        mut features: Box<dyn Features>,
        samples: &Scans<'_>,
    ) -> Result<(Self, Vec<f64>, Mat<f64>)> {
        let all = Groups::singletons(samples.covariates.nrows());
        let order = folds::canonical_order(&all, &samples.sets);
        let rows: Vec<usize> = (0..EXAMPLES)
            .map(|k| order[(2 * k + 1) * order.len() / (2 * EXAMPLES)])
            .collect();
        let sets: Vec<Mat<f64>> = samples
            .sets
            .iter()
            .map(|&set| select_rows(set, &rows))
            .collect();
        let state = features.learn(&Scans {
            sets: sets.iter().map(Mat::as_ref).collect(),
            covariates: select_rows(samples.covariates, &rows).as_ref(),
        });
        let values = extract_all(context, features.as_ref(), samples)?;
        let scaling = Scaling::learn(context, values.as_ref(), &features.blocks(samples))?;
        let coordinates = Self { features, scaling };
        let points = coordinates.scale(values.as_ref());
        Ok((coordinates, state, points))
    }

    pub fn locate(&self, context: &Context, samples: &Scans<'_>) -> Result<Mat<f64>> {
        let values = extract_all(context, self.features.as_ref(), samples)?;
        Ok(self.scale(values.as_ref()))
    }

    fn scale(&self, values: MatRef<'_, f64>) -> Mat<f64> {
        let mut points = self.scaling.apply(values);
        if let Some(bounds) = self.features.bounds() {
            for index in 0..points.ncols() {
                let pairs = points.col_as_slice_mut(index).iter_mut().zip(&bounds);
                pairs.for_each(|(own, &bound)| *own = own.clamp(-bound, bound));
            }
        }
        points
    }

    /// In a graph, points are in rows.
    pub fn export<'g>(&self, sets: &[Tensor<'g>], covariates: Tensor<'g>) -> Result<Tensor<'g>> {
        let points = self.scaling.export(self.features.export(sets, covariates)?);
        Ok(self.features.bounds().map_or(points, |bounds| {
            let lowest: Vec<f64> = bounds.iter().map(|own| -own).collect();
            points.min(bounds.as_slice()).max(lowest.as_slice())
        }))
    }
}

fn extract_all(
    context: &Context,
    features: &dyn Features,
    samples: &Scans<'_>,
) -> Result<Mat<f64>> {
    let shape = (samples.covariates.nrows(), features.origins().len());
    let points: usize = samples.sets.iter().map(|set| set.ncols()).sum();
    from_row_bands(context, shape, 64 * points, |first, band| {
        features.extract(context, &samples.part(first, band.nrows()), band);
        Ok(())
    })
}
