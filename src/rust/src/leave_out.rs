//! The routines behind `R/leave-out.R`.

use extendr_api::prelude::*;
use fplm_core::{relatives, Groups};

use crate::convert::{Fields, Outcome};
use crate::model::{self, require};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("curve_memory", curve_memory),
    ("join_replicates", join_replicates),
    ("join_twins", join_twins),
];

/// Joins the groups in `labels` that hold units identical in all `tables`.
fn join_twins(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (labels, tables) = (arguments.counts("labels")?, arguments.fields("tables")?);
    let tables = tables.matrices()?;
    Ok(describe(
        &runner.run(|_| Ok(Groups::with_twins(&labels, &tables)))?,
    ))
}

/// Joins the `twins` that are scans of one sample.
fn join_replicates(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, response) = (arguments.fields("curves")?, arguments.numbers("response")?);
    let (curves, twins) = (
        curves.matrices()?,
        model::groups(&arguments.fields("twins")?)?,
    );
    require(twins.labels().len() == response.len(), "twins")?;
    require(
        curves.iter().all(|set| set.nrows() == response.len()),
        "curves",
    )?;
    let groups =
        runner.run(|context| relatives::join_replicates(context, &curves, response, &twins))?;
    Ok(describe(&groups))
}

/// For how many steps, up to `longest`, the `curves` stay alike.
fn curve_memory(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, longest) = (arguments.matrix("curves")?, arguments.count("longest")?);
    let steps = runner.run(|context| relatives::memory(context, &[curves], longest))?;
    Ok((steps as i32).into())
}

fn describe(groups: &Groups) -> Robj {
    let labels = groups.labels().iter().map(|&label| label as i32 + 1);
    list!(
        labels = labels.collect_robj(),
        only_twins = groups.only_twins()
    )
    .into()
}
