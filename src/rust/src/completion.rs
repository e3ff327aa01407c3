//! The routines that complete curves from some of their points.

use extendr_api::prelude::*;
use fplm_core::completion::{Basis, Completion, CompletionShare, Points};

use crate::convert::{r_matrix, require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::stored::{record, variants, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("complete_curves", complete_curves),
    ("completion_of_irregular", completion_of_irregular),
    ("completion_of_whole", completion_of_whole),
    ("completion_share", completion_share),
    ("draw_completions", draw_completions),
];

record! {
    Completion { grid, basis, coefficients, noise, examples }
    CompletionShare { kept, rate }
}

variants! {
    Basis {
        "grid" => Grid { roughness }
        "splines" => Splines { order, breaks }
    }
}

/// From the fields of R's irregular curves.
fn points(curves: &Fields) -> Outcome<Points<'_>> {
    let (times, values) = (curves.numbers("argvals")?, curves.numbers("value")?);
    Ok(Points::new(&curves.counts("counts")?, times, values)?)
}

/// With the number of its `draws` for each subject.
fn describe(completion: &Completion) -> Outcome<Robj> {
    let model = completion.write(&ViewTable::default())?;
    Ok(list!(model = model, draws = completion.draw_count() as i32).into())
}

fn completion(arguments: &Fields) -> Outcome<Completion> {
    Ok((arguments
        .fields("completion")?
        .read::<Completion>("model")?)
    .check()?)
}

fn completion_of_irregular(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, range) = (arguments.fields("curves")?, arguments.interval("range")?);
    let points = points(&curves)?;
    describe(&runner.run(|context| Completion::of_irregular(context, &points, range))?)
}

fn completion_of_whole(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, grid) = (arguments.matrix("curves")?, arguments.numbers("grid")?);
    require(curves.nrows() > 1 && curves.ncols() == grid.len(), "curves")?;
    describe(&runner.run(|context| Completion::of_whole(context, curves, grid))?)
}

fn complete_curves(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (completion, curves) = (completion(arguments)?, arguments.fields("curves")?);
    let points = points(&curves)?;
    r_matrix((runner.run(|context| completion.complete(context, &points))?).as_ref())
}

fn draw_completions(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (completion, curves) = (completion(arguments)?, arguments.fields("curves")?);
    let points = points(&curves)?;
    r_matrix((runner.run(|context| completion.draw(context, &points))?).as_ref())
}

fn completion_share(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (residuals, scales) = (
        arguments.numbers("residuals")?,
        arguments.numbers("scales")?,
    );
    let variances = arguments.numbers("variances")?;
    require(
        [scales.len(), variances.len()] == [residuals.len(); 2],
        "scales",
    )?;
    CompletionShare::learn(residuals, scales, variances).write(&ViewTable::default())
}
