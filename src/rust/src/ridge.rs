//! Ridge regression, to R and back.

use extendr_api::prelude::*;
use fplm_core::learned::{Ridge, RidgeJob};

use crate::convert::{r_list, r_matrix, Fields, Outcome};
use crate::fit_learned::ResponseParts;
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("fit_ridge", fit_ridge), ("predict_ridge", predict_ridge)];

/// The `ridge` regression of the `responses` on the `points`, the `fold_ridges` without each fold,
/// and their `held_out` predictions.
fn fit_ridge(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (responses, folds) = (ResponseParts::new(arguments)?, arguments.places("folds")?);
    let job = RidgeJob {
        points: arguments.matrix("points")?,
        responses: responses.view(folds.len())?,
        folds: &folds,
        weights: arguments.matrix("weights")?,
        noise_factors: arguments.numbers("noise_factors")?,
        most: arguments.count("most")?,
    };
    require(
        job.points.shape() == (job.weights.nrows(), folds.len()),
        "points",
    )?;
    let found = runner.run(|context| job.fit(context))?;
    Ok(list!(
        ridge = describe(&found.ridge)?,
        fold_ridges = r_list(found.by_fold.iter().map(describe))?,
        held_out = r_matrix(found.held_out.as_ref())?
    )
    .into())
}

fn predict_ridge(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let points = arguments.matrix("points")?;
    r_matrix(ridge(arguments, points.nrows())?.predict(points).as_ref())
}

fn describe(ridge: &Ridge) -> Outcome<List> {
    Ok(list!(
        coefficients = r_matrix(ridge.coefficients.as_ref())?,
        intercepts = ridge.intercepts.clone()
    ))
}

/// From the field `ridge`, for points of this `width`.
pub fn ridge(owner: &Fields, width: usize) -> Outcome<Ridge> {
    let fields = owner.fields("ridge")?;
    let (coefficients, intercepts) = (
        fields.matrix("coefficients")?,
        fields.numbers("intercepts")?,
    );
    require(
        coefficients.shape() == (width, intercepts.len()),
        "coefficients",
    )?;
    Ok(Ridge {
        coefficients: coefficients.to_owned(),
        intercepts: intercepts.to_vec(),
    })
}
