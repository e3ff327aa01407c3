//! The routines that work on the members' cross-validated predictions.

use extendr_api::prelude::*;
use fplm_core::predictor::{combined_scale, Estimate, Softmax};
use fplm_core::{MatRef, Stack};

use crate::convert::{r_matrix, Fields, Outcome};
use crate::head::transform;
use crate::members::restraint;
use crate::model::{groups, require};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("calibrate", calibrate),
    ("combined_scales", combined_scales),
    ("restrain", restrain),
    ("score_transform", score_transform),
    ("weigh_members", weigh_members),
];

/// By `method`, from a column of `residuals` for each member.
fn weigh_members(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (residuals, groups) = (
        arguments.matrix("residuals")?,
        groups(&arguments.fields("groups")?)?,
    );
    require(residuals.nrows() == groups.labels().len(), "groups")?;
    let stack = match arguments.text("method")? {
        "accuracy" => Stack::by_accuracy(residuals, &groups),
        _ => runner.run(|context| Stack::new(context, residuals, &groups))?,
    };
    Ok(list!(weights = stack.weights, residuals = stack.residuals).into())
}

/// From a column of `residuals` and of `variances` for each member.
fn combined_scales(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (residuals, variances) = (
        arguments.matrix("residuals")?,
        arguments.matrix("variances")?,
    );
    let (weights, mean_square) = (
        arguments.numbers("weights")?,
        arguments.number("mean_square")?,
    );
    let row = |all: MatRef<'_, f64>, index| all.row(index).iter().copied().collect::<Vec<_>>();
    let scale = |i| combined_scale(weights, &row(residuals, i), &row(variances, i), mean_square);
    Ok((0..residuals.nrows()).map(scale).collect_robj())
}

fn restrain(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (own, held_out) = (
        arguments.fields("restraint")?,
        arguments.fields("held_out")?,
    );
    let found = restraint(&own)?.apply_held_out(
        held_out.numbers("means")?,
        held_out.numbers("variances")?,
        own.numbers("y")?,
        &arguments.places("folds")?,
    );
    Ok(list!(
        means = found.means.col_as_slice(0),
        variances = found.variances
    )
    .into())
}

fn score_transform(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let held_out = arguments.fields("held_out")?;
    let (log_density, mse) = transform(arguments)?.score(
        arguments.numbers("y")?,
        held_out.numbers("means")?,
        held_out.numbers("variances")?,
    );
    Ok(list!(log_density = log_density, mse = mse).into())
}

/// `y` has each sample's place among the `n_levels`.
fn calibrate(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let held_out = arguments.each("held_out", |own| {
        let variances = own.numbers("variances")?.to_vec();
        Ok(Estimate {
            means: own.matrix("means")?.to_owned(),
            far: vec![false; variances.len()],
            variances,
        })
    })?;
    let (weights, folds) = (arguments.numbers("weights")?, arguments.places("folds")?);
    let (observed, levels) = (arguments.places("y")?, arguments.count("n_levels")?);
    let (softmax, probabilities) = runner.run(|context| {
        Softmax::calibrate(context, weights, &held_out, (&observed, levels), &folds)
    })?;
    Ok(list!(
        calibration = list!(
            slope = softmax.calibration.slope,
            offsets = softmax.calibration.offsets
        ),
        typical_variance = softmax.typical_variance,
        probabilities = r_matrix(probabilities.as_ref())?
    )
    .into())
}
