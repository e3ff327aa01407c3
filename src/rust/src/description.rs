//! The saved form of what was learned: every type within a [`Description`], with its names in R.

use extendr_api::prelude::*;
use fplm_core::classes::{Discriminant, Library, LibraryView, Mahalanobis};
use fplm_core::curves::{Embedding, Lomax, Measures, Novelty, Orientation, Subspace, Tail};
use fplm_core::features::Scaling;
use fplm_core::learned::{
    Covariance, Hyperparameters, NoiseVariances, ProcessModel, Ridge, Sites, Size, Smoothness,
};
use fplm_core::predictor::{
    Blending, BlockView, Calibration, Description, Discriminating, ErrorScale, Extrapolation,
    FeaturePlan, HeadDescription, LineError, Linear, Locator, MemberDescription, NoveltyCheck,
    Projection, RangeEnd, Reference, Shrinkage, Softmax, Source, Term, TermOrigin, Transform,
    Truncation, UncertainGain, ViewNovelty, ViewOrientation, FORMAT_VERSION,
};
use fplm_core::{ErrorDistribution, Kernel, Smooth};

use crate::convert::{require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::stored::{named, record, variants, Record, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[("new_model", new_model)];

record! {
    Description { members, weights, head, errors, extrapolation, error_scale, novelty }
    ErrorDistribution {
        innovations, widths, scales, conformal_weights, effective_size, ar, white_share,
        far_inflation,
    }
    Softmax { calibration, typical_variance, present, levels }
    Calibration { slope, offsets }

    FeaturePlan { name, blocks, covariates, covariate_count }
    BlockView { view, grid }
    Scaling { centres, factors }
    ProcessModel { hyperparameters, inflation, sites, size, order }
    Sites { values, variances }
    Hyperparameters { covariance, noise }
    Covariance { smoothness, weights, linear }
    NoiseVariances { error, batch, unit }
    Size { cell, landmarks }
    Shrinkage { range, response_variance, typical_variance, tolerated_sd, transform }
    Linear { source, ridge }
    Ridge { coefficients, intercepts }

    Discriminating { source, discriminant, variance }
    Discriminant { components, distances, power }
    Mahalanobis { centre, axes, is_canonical, ridge, directions, constants, sizes }
    Library { views, columns }
    LibraryView { source, models, outputs, medians, spreads }
    Reference { scores, weights, tail }

    Term { origin, columns }
    Projection { view, embedding, loadings, is_diagonal }
    Embedding { centre, span }
    Smooth { bandwidths, loadings }
    ErrorScale { locator, residuals, bandwidth }
    UncertainGain { centre, spread, variance }

    Extrapolation { lines, blending, range, mean, sum_of_squares }
    Blending { transform, below, above, error, unit_variance }
    Truncation { range, reach, below, above }
    RangeEnd { start, full, support }
    LineError { centre, spread, constant, proportional, slope, bend }

    NoveltyCheck { models, orientations, classes, tail, training_scores }
    ViewNovelty { view, model }
    Novelty { measures, medians, spreads }
    Measures { subspace, bends }
    Subspace { centre, axes, deviations, resolution }
    ViewOrientation { view, orientation }
    Orientation { slopes }
    Lomax { shape, scale }
    Tail { scores, p_values, shape, scale }
}

variants! {
    MemberDescription {
        "process" => Process { source, models, shrinkage, points }
        "ridge" => Ridge { regression, variance, shrinkage }
        "discriminant" => Discriminant { member }
        "identity" => Identity { library, discriminant }
        "partial_linear" => PartialLinear {
            terms, design, coefficients, intercept, locator, smoother, kernel, smooth, reach,
        }
    }
    HeadDescription {
        "quantity" => Quantity { transform, bounds, response_sd, mean_square, truncation, gain }
        "classes" => Classes { softmax, codes, weights_by_class }
        "identity" => Identity { references, places, level }
    }
    TermOrigin {
        "covariates" => Covariates { view }
        "components" => Components { projection }
    }
    Locator {
        "euclidean" => Euclidean { projection, positions }
        "table" => Table { view }
    }
}

named! {
    Transform { "none" => Identity, "log" => Log, "sqrt" => Sqrt }
    Smoothness { "matern" => Once, "gaussian" => Always }
    Kernel { "gaussian" => Gaussian, "quadratic" => Quadratic, "nearest" => Nearest }
}

/// The filters of its features are not saved, but made again.
impl Record for Source {
    fn to_fields(&self, views: &ViewTable) -> Outcome<Vec<(&'static str, Robj)>> {
        let (plan, state, scaling) = self.parts();
        Ok(vec![
            ("features", plan.write(views)?),
            ("state", state.write(views)?),
            ("scaling", scaling.write(views)?),
        ])
    }

    fn from_fields(fields: &Fields, views: &ViewTable) -> Outcome<Self> {
        Ok(Self::new(
            Stored::read(fields, "features", views)?,
            Stored::read(fields, "state", views)?,
            Stored::read(fields, "scaling", views)?,
        )?)
    }
}

pub fn write(description: &Description, views: &ViewTable) -> Outcome<Robj> {
    let version = ("version", FORMAT_VERSION.write(views)?);
    Ok(List::from_pairs([vec![version], description.to_fields(views)?].concat()).into())
}

/// From the field `model`.
pub fn read(owner: &Fields, views: &ViewTable) -> Outcome<Description> {
    let fields = owner.fields("model")?;
    require(fields.count("version")? == FORMAT_VERSION, "version")?;
    Description::from_fields(&fields, views)
}

/// Checks a `model` that R has put together, and returns it as the writer gives it.
fn new_model(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let views = &ViewTable::default();
    write(&read(arguments, views)?, views)
}
