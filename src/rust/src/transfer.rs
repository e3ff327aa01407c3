//! Routines that carry training curves to another instrument.

use extendr_api::prelude::*;
use fplm_core::upkeep::transfer::{self, Moved};
use fplm_core::MatRef;

use crate::convert::{r_matrix, r_places, require, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("first_replicates", first_replicates),
    ("move_by_references", move_by_references),
    ("move_by_standards", move_by_standards),
    ("off_the_line", off_the_line),
    ("outlying_changes", outlying_changes),
    ("outlying_scans", outlying_scans),
    ("true_partners", true_partners),
];

fn describe(moved: Moved) -> Outcome<Robj> {
    Ok(list!(
        curves = r_matrix(moved.curves.as_ref())?,
        deviations = r_matrix(moved.deviations.as_ref())?,
        offset = moved.offset
    )
    .into())
}

fn pairs(fields: &Fields) -> Outcome<(MatRef<'_, f64>, MatRef<'_, f64>)> {
    let (old, new) = (fields.matrix("old")?, fields.matrix("new")?);
    require(old.shape() == new.shape(), "old")?;
    Ok((old, new))
}

fn move_by_standards(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (training, pairs, samples) = (
        fields.matrix("training")?,
        pairs(fields)?,
        fields.places("samples")?,
    );
    let moved =
        runner.run(|context| transfer::from_standards(context, training, pairs, &samples))?;
    describe(moved)
}

fn move_by_references(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let training = (fields.matrix("training")?, fields.matrix("targets")?);
    let (new, gain) = (
        (fields.matrix("new")?, fields.matrix("new_targets")?),
        fields.number("gain")?,
    );
    let moved = runner.run(|context| transfer::from_references(context, training, new, gain))?;
    describe(moved)
}

fn true_partners(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (old, new) = pairs(fields)?;
    Ok(r_places(transfer::true_partners(old, new)))
}

fn outlying_changes(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok(r_places(transfer::outlying(fields.matrix("changes")?)))
}

fn outlying_scans(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (training, new) = (fields.matrix("training")?, fields.matrix("new")?);
    require(training.ncols() == new.ncols(), "new")?;
    let left = runner.run(|context| transfer::whatever_the_targets(context, training, new))?;
    Ok(r_places(transfer::outlying(left.as_ref())))
}

fn off_the_line(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (measured, predicted) = (fields.numbers("measured")?, fields.numbers("predicted")?);
    require(measured.len() == predicted.len(), "predicted")?;
    Ok(r_places(transfer::off_the_line(
        measured,
        predicted,
        fields.number("usual")?,
    )))
}

fn first_replicates(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (distinct, scans) = (fields.matrix("distinct")?, fields.matrix("scans")?);
    let (responses, are_measured) = (fields.numbers("responses")?, fields.flag("are_measured")?);
    require(distinct.nrows() > 1, "distinct")?;
    require(
        scans.shape() == (responses.len(), distinct.ncols()),
        "scans",
    )?;
    Ok(r_places(transfer::first_replicates(
        distinct,
        scans,
        responses,
        are_measured,
    )))
}
