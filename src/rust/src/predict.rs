//! The routines that build a predictor and use it.

use std::sync::Arc;

use extendr_api::prelude::*;
use fplm_core::predictor::Predictor;
use fplm_core::{Context, MatRef};

use crate::cache::Slot;
use crate::convert::{r_matrix, Fields, Outcome};
use crate::extrapolation::extrapolation;
use crate::head::{describe_summaries, head, summaries};
use crate::members::{error_scale, member};
use crate::model::require;
use crate::novelty::novelty_check;
use crate::runner::Runner;
use crate::views::views;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("build_predictor", build_predictor),
    ("predict", predict),
    ("training_regression", training_regression),
];

/// So few samples are predicted on R's own thread: starting another would take as long.
const FEW_SAMPLES: usize = 8;

/// A `slot` that holds the predictor, and whether its members found `room` for all their factors.
fn build_predictor(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, mut room) = (
        arguments.fields("parts")?,
        arguments.number("room")? as usize,
    );
    let (records, weights) = (parts.records("members")?, parts.numbers("weights")?);
    require(
        !weights.is_empty() && weights.len() == records.len(),
        "weights",
    )?;
    let mut members = Vec::new();
    for fields in &records {
        let built = member(fields, room, runner)?;
        room = room.saturating_sub(built.bytes());
        members.push(built);
    }
    let predictor = Arc::new(Predictor {
        views: views(&parts)?,
        members,
        weights: weights.to_vec(),
        head: head(&parts.fields("head")?)?,
        error_scale: parts.optional("error_scale", error_scale)?,
        novelty: parts.optional("novelty", novelty_check)?,
        extrapolation: parts.optional("extrapolation", extrapolation)?,
    });
    Ok(list!(
        is_whole = predictor.is_whole(),
        slot = Slot::holding(predictor)
    )
    .into())
}

/// The field `inputs`, which must have the same rows.
pub fn inputs(list: &Fields) -> Outcome<Vec<MatRef<'_, f64>>> {
    let inputs = list.matrices()?;
    let len = inputs.first().map_or(0, MatRef::nrows);
    require(
        len > 0 && inputs.iter().all(|own| own.nrows() == len),
        "inputs",
    )?;
    Ok(inputs)
}

pub fn predictor(arguments: &Fields) -> Outcome<Arc<Predictor>> {
    Slot::read(arguments.value("slot")?)
}

fn predict(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (list, wanted) = (arguments.fields("inputs")?, arguments.fields("summaries")?);
    let (predictor, inputs, summaries) =
        (predictor(arguments)?, inputs(&list)?, summaries(&wanted)?);
    let check_novelty = arguments.flag("check_novelty")?;
    let work = |context: &Context| predictor.predict(context, &inputs, &summaries, check_novelty);
    let found = if inputs[0].nrows() <= FEW_SAMPLES && predictor.is_whole() {
        work(&Context::new())?
    } else {
        runner.run(work)?
    };
    Ok(list!(
        centre = r_matrix(found.forecast.centres.as_ref())?,
        scale = found.forecast.scales,
        far = found.forecast.far,
        restrained = found.forecast.restrained,
        summaries = describe_summaries(&wanted, &found.summaries)?
    )
    .into())
}

fn training_regression(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (predictor, list) = (predictor(arguments)?, arguments.fields("inputs")?);
    let inputs = inputs(&list)?;
    Ok(runner
        .run(|context| predictor.regression(context, &inputs))?
        .into())
}
