//! The routines that turn samples into the points of a learned member.

use extendr_api::prelude::*;
use fplm_core::features::{self, Coordinates, Features, Origin, Samples, Scaling};
use fplm_core::learned::Family;

use crate::convert::{r_matrix, Failure, Fields, Outcome};
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("count_features", count_features),
    ("learn_coordinates", learn_coordinates),
    ("locate_samples", locate_samples),
];

/// From `list(name =, grids =, n_covariates =, state =)`.
pub fn features(fields: &Fields) -> Outcome<Box<dyn Features>> {
    let own = fields.fields("grids")?;
    let grids = own
        .names()
        .map(|set| own.numbers(set))
        .collect::<Outcome<Vec<_>>>()?;
    require(grids.iter().all(|grid| !grid.is_empty()), "grids")?;
    features::named(
        fields.text("name")?,
        &grids,
        fields.count("n_covariates")?,
        fields.numbers("state")?,
    )
    .ok_or_else(|| Failure::malformed("features"))
}

pub fn family(features: &dyn Features) -> Outcome<Family> {
    features
        .family()
        .ok_or_else(|| Failure::malformed("features"))
}

/// From the same list, with the `centres` and `factors` that were learned.
pub fn coordinates(fields: &Fields) -> Outcome<Coordinates> {
    let features = features(fields)?;
    let scaling = Scaling {
        centres: fields.numbers("centres")?.to_vec(),
        factors: fields.numbers("factors")?.to_vec(),
    };
    let width = features.origins().len();
    require(
        [scaling.centres.len(), scaling.factors.len()] == [width; 2],
        "centres",
    )?;
    Ok(Coordinates { features, scaling })
}

fn samples<'a>(sets: &'a Fields, arguments: &'a Fields) -> Outcome<Samples<'a>> {
    let (sets, covariates) = (sets.matrices()?, arguments.matrix("covariates")?);
    require(
        sets.iter().all(|set| set.nrows() == covariates.nrows()),
        "sets",
    )?;
    Ok(Samples { sets, covariates })
}

fn count_features(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok((features(&arguments.fields("features")?)?.origins().len() as f64).into())
}

fn learn_coordinates(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (features, sets) = (
        features(&arguments.fields("features")?)?,
        arguments.fields("sets")?,
    );
    let samples = samples(&sets, arguments)?;
    let (found, state, points) =
        runner.run(|context| Coordinates::learn(context, features, &samples))?;
    Ok(list!(
        state = state,
        centres = found.scaling.centres,
        factors = found.scaling.factors,
        points = r_matrix(points.as_ref())?
    )
    .into())
}

/// The `points`, and each coordinate's `order` of derivative and grid point. A single number has
/// order 3.
fn locate_samples(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (coordinates, sets) = (
        coordinates(&arguments.fields("features")?)?,
        arguments.fields("sets")?,
    );
    let samples = samples(&sets, arguments)?;
    let points = runner.run(|context| coordinates.locate(context, &samples))?;
    let describe = |origin: &Origin| match *origin {
        Origin::Band { order, grid_point } => (order as i32, grid_point),
        Origin::Scalar => (3, f64::NAN),
    };
    let (orders, argvals): (Vec<i32>, Vec<f64>) =
        coordinates.features.origins().iter().map(describe).unzip();
    let layout = list!(order = orders, argvals = argvals);
    Ok(list!(points = r_matrix(points.as_ref())?, layout = layout).into())
}
