//! The routines behind `R/leave-out.R`.

use extendr_api::prelude::*;
use fplm_core::samples::replicates::Response;
use fplm_core::samples::{folds, replicates};
use fplm_core::Groups;

use crate::convert::{r_places, Fields, Outcome};
use crate::model::{self, require};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("canonical_order", canonical_order),
    ("curve_memory", curve_memory),
    ("deal_folds", deal_folds),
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
    let (curves, values) = (arguments.fields("curves")?, arguments.numbers("response")?);
    let response = match arguments.text("kind")? {
        "quantity" => Response::Quantity(values),
        "classes" => Response::Classes(values),
        _ => Response::Unknown,
    };
    let (curves, twins) = (
        curves.matrices()?,
        model::groups(&arguments.fields("twins")?)?,
    );
    require(twins.labels().len() == values.len(), "twins")?;
    require(
        curves.iter().all(|set| set.nrows() == values.len()),
        "curves",
    )?;
    let found =
        runner.run(|context| replicates::join_replicates(context, &curves, response, &twins))?;
    let groups = describe(&found.groups);
    Ok(list!(groups = groups, spares_levels = found.spares_levels).into())
}

/// For how many steps, up to `longest`, the `curves` stay alike.
fn curve_memory(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, longest) = (arguments.matrix("curves")?, arguments.count("longest")?);
    let steps = runner.run(|context| replicates::memory(context, &[curves], longest))?;
    Ok((steps as i32).into())
}

/// A fold for each of the `labels`. Groups take their `turn`, and spread any `classes`; or else
/// they are dealt by their rows of the `tables`; or else the rows are in time order.
fn deal_folds(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let partition = |name| arguments.counts(name).map(|own| Groups::new(&own, false));
    let groups = partition("labels")?;
    let count = arguments.count("n_folds")?.min(groups.count());
    let folds = if arguments.has("turn") {
        let classes = arguments
            .has("classes")
            .then(|| partition("classes"))
            .transpose()?;
        folds::in_turn(&groups, arguments.places("turn")?, classes.as_ref(), count)
    } else if arguments.has("tables") {
        folds::by_remoteness(&groups, &arguments.fields("tables")?.matrices()?, count)
    } else {
        folds::in_time(&groups, count)
    };
    Ok(r_places(groups.labels().iter().map(|&group| folds[group])))
}

/// The rows of the `tables`, in an order that does not depend on the present one.
fn canonical_order(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let tables = arguments.fields("tables")?;
    let tables = tables.matrices()?;
    let rows = Groups::singletons(tables.first().map_or(0, |table| table.nrows()));
    Ok(r_places(folds::canonical_order(&rows, &tables)))
}

fn describe(groups: &Groups) -> Robj {
    let labels = r_places(groups.labels().iter().copied());
    list!(labels = labels, only_twins = groups.only_twins()).into()
}
