//! What a learned member sees of the curves. A new kind is a file here, and a line in [`named`].

mod bands;
mod binning;
mod resolution;
mod scaling;

use faer::{Mat, MatMut, MatRef};

use crate::learned::Smoothness;
use crate::math::matrix::from_row_bands;
use crate::{Context, Result};
use bands::Bands;
use resolution::Resolution::{Coarse, Fine};
pub use scaling::{Block, Scaling};

/// The features of this name, for sets of curves on these grids and this many covariates.
pub fn named(name: &str, grids: &[&[f64]], covariates: usize) -> Option<Box<dyn Features>> {
    Some(match name {
        "fine" => Box::new(Bands::new(Fine, false, grids, covariates)),
        "fine_scatter" => Box::new(Bands::new(Fine, true, grids, covariates)),
        "coarse" => Box::new(Bands::new(Coarse, false, grids, covariates)),
        "coarse_scatter" => Box::new(Bands::new(Coarse, true, grids, covariates)),
        _ => return None,
    })
}

/// Sets of curves and covariates, with a row for each sample.
pub struct Samples<'a> {
    pub sets: Vec<MatRef<'a, f64>>,
    pub covariates: MatRef<'a, f64>,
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

    /// Writes a row of `out` for each sample.
    fn extract(&self, context: &Context, samples: &Samples<'_>, out: MatMut<'_, f64>);

    /// How the features of these training samples are to be scaled.
    fn blocks(&self, samples: &Samples<'_>) -> Vec<Block>;

    /// The prior of the features' log weights: they are this times standard normal coefficients.
    fn weight_basis(&self) -> Mat<f64>;

    fn smoothness(&self) -> Smoothness;
}

/// Features on a common scale. They give *points*, with a column for each sample.
pub struct Coordinates {
    pub features: Box<dyn Features>,
    pub scaling: Scaling,
}

impl Coordinates {
    /// Also returns the points of the training samples.
    pub fn learn(
        context: &Context,
        features: Box<dyn Features>,
        samples: &Samples<'_>,
    ) -> Result<(Self, Mat<f64>)> {
        let values = extract_all(context, features.as_ref(), samples)?;
        let scaling = Scaling::learn(context, values.as_ref(), &features.blocks(samples))?;
        let points = scaling.apply(values.as_ref());
        Ok((Self { features, scaling }, points))
    }

    pub fn locate(&self, context: &Context, samples: &Samples<'_>) -> Result<Mat<f64>> {
        let values = extract_all(context, self.features.as_ref(), samples)?;
        Ok(self.scaling.apply(values.as_ref()))
    }
}

fn extract_all(
    context: &Context,
    features: &dyn Features,
    samples: &Samples<'_>,
) -> Result<Mat<f64>> {
    let shape = (samples.covariates.nrows(), features.origins().len());
    let points: usize = samples.sets.iter().map(|set| set.ncols()).sum();
    from_row_bands(context, shape, 64 * points, |first, band| {
        let len = band.nrows();
        let some = Samples {
            sets: (samples.sets.iter().map(|set| set.subrows(first, len))).collect(),
            covariates: samples.covariates.subrows(first, len),
        };
        features.extract(context, &some, band);
        Ok(())
    })
}
