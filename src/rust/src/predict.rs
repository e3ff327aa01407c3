//! The routines that build a predictor and use it.

use std::sync::Arc;

use extendr_api::prelude::*;
use fplm_core::predictor::{MemberDescription, Predictor};
use fplm_core::Context;

use crate::cache::Slot;
use crate::convert::{r_matrix, Fields, Outcome};
use crate::dataset::DatasetParts;
use crate::description;
use crate::forecast::{describe_summaries, summaries};
use crate::runner::Runner;
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("build_predictor", build_predictor),
    ("predict", predict),
    ("training_regression", training_regression),
];

/// So few samples are predicted on R's own thread: starting another would take as long.
const FEW_SAMPLES: usize = 8;

/// A `slot` that holds the predictor of a `model` and its training `data`, whether its members
/// found `room` for all their factors, and the `recipes` of the tables that R must derive for it.
fn build_predictor(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let (description, data) = (description::read(arguments, table)?, parts.dataset()?);
    let (views, recipes) = table.resolve(&parts.fields)?;
    let room = arguments.number("room")? as usize;
    // Only a process has anything to compute, which is worth starting threads for.
    let is_process = |own: &MemberDescription| matches!(own, MemberDescription::Process { .. });
    let predictor = if description.members.iter().any(is_process) {
        runner.run(|context| description.build(context, views, &data, room))?
    } else {
        description.build(&Context::new(), views, &data, room)?
    };
    Ok(list!(
        is_whole = predictor.is_whole(),
        slot = Slot::holding(Arc::new(predictor)),
        recipes = List::from_values(recipes)
    )
    .into())
}

pub fn predictor(arguments: &Fields) -> Outcome<Arc<Predictor>> {
    Slot::read(arguments.value("slot")?)
}

fn predict(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, wanted) = (
        DatasetParts::new(arguments)?,
        arguments.fields("summaries")?,
    );
    let (predictor, inputs, summaries) =
        (predictor(arguments)?, parts.inputs()?, summaries(&wanted)?);
    let check_novelty = arguments.flag("check_novelty")?;
    let work = |context: &Context| predictor.predict(context, &inputs, &summaries, check_novelty);
    let found = if inputs.row_count() <= FEW_SAMPLES && predictor.is_whole() {
        work(&Context::new())?
    } else {
        runner.run(work)?
    };
    Ok(list!(
        centre = r_matrix(found.forecast.centres.as_ref())?,
        scale = found.forecast.scales,
        far = found.forecast.far,
        shrunk = found.forecast.shrunk,
        summaries = describe_summaries(&wanted, &found.summaries)?
    )
    .into())
}

fn training_regression(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (predictor, parts) = (predictor(arguments)?, DatasetParts::new(arguments)?);
    let inputs = parts.inputs()?;
    Ok(runner
        .run(|context| predictor.regression(context, &inputs))?
        .into())
}
