//! Routines that compare curves with the training curves.

use extendr_api::prelude::*;
use fplm_core::classes::ViewPlan;
use fplm_core::curves::{screen, Fault};
use fplm_core::predictor::NoveltyCheck;

use crate::convert::{r_matrix, r_places, require, Fields, Outcome};
use crate::dataset::DatasetParts;
use crate::runner::Runner;
use crate::stored::Stored;
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("learn_novelty", learn_novelty),
    ("novelty_scores", novelty_scores),
    ("novelty_table", novelty_table),
    ("screen_curves", screen_curves),
];

/// The `place` of each faulty curve, its `fault`, and the grid `point` of that or 0.
fn screen_curves(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, groups) = (fields.matrix("curves")?, fields.places("groups")?);
    require(groups.len() == curves.nrows(), "groups")?;
    let faults = runner.run(|context| screen(context, curves, &groups))?;
    let (names, points): (Vec<&str>, Vec<i32>) = (faults.iter().flatten())
        .map(|fault| match *fault {
            Fault::Gross(point) => ("gross", point as i32 + 1),
            Fault::Spike(point) => ("spike", point as i32 + 1),
            Fault::Inverted => ("inverted", 0),
            Fault::Shape => ("shape", 0),
        })
        .unzip();
    let places = r_places((0..faults.len()).filter(|&row| faults[row].is_some()));
    Ok(list!(place = places, fault = names, point = points).into())
}

/// From the `data` in these `views`, less its `faulty` rows. Any `classes` are modelled in views
/// of their own.
fn learn_novelty(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let judged = arguments.each("views", |own| Stored::read(own, "view", table))?;
    let classes: Vec<ViewPlan> = Stored::read(arguments, "classes", table)?;
    let (data, (views, _)) = (parts.dataset()?, table.resolve(&parts.fields)?);
    let faulty = arguments.places("faulty")?;
    let learn =
        |context: &_| NoveltyCheck::learn(context, (&views, &judged), &classes, &data, &faulty);
    runner.run(learn)?.write(table)
}

fn novelty_scores(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let check: NoveltyCheck = Stored::read(arguments, "novelty", table)?;
    let (inputs, (views, _)) = (parts.inputs()?, table.resolve(&parts.fields)?);
    r_matrix(
        runner
            .run(|context| check.scores(context, &views, &inputs))?
            .as_ref(),
    )
}

/// What the `scores` mean, and the `limits` that ordinary curves pass with probability `p_value`.
fn novelty_table(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let check: NoveltyCheck = arguments.read("novelty")?;
    let scores = arguments.matrix("scores")?;
    let limit = check.tail.limit(arguments.number("p_value")?);
    let multiples = |measure| {
        let own = scores.col(measure).iter();
        own.map(|&score| check.as_multiple(score, measure))
            .collect_robj()
    };
    Ok(list!(
        distance = multiples(0),
        residual = multiples(1),
        p_value = check.p_values(scores),
        limits = [0, 1].map(|measure| check.as_multiple(limit, measure))
    )
    .into())
}
