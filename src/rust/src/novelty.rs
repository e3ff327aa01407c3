//! Routines that compare curves with the training curves.

use extendr_api::prelude::*;
use fplm_core::curves::{screen, Fault, Novelty, Orientation, Subspace, Tail};
use fplm_core::predictor::NoveltyCheck;
use fplm_core::Groups;

use crate::convert::{r_matrix, r_places, Fields, Outcome};
use crate::model::require;
use crate::predict::inputs;
use crate::runner::Runner;
use crate::views::views;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("learn_novelty", learn_novelty),
    ("learn_orientation", learn_orientation),
    ("fit_novelty_tail", fit_novelty_tail),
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

fn learn_novelty(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, groups) = (fields.matrix("curves")?, fields.places("groups")?);
    let groups = Groups::new(&groups, false);
    let (novelty, scores) = runner.run(|context| Novelty::learn(context, curves, &groups))?;
    let model = list!(
        centre = novelty.subspace.centre,
        axes = r_matrix(novelty.subspace.axes.as_ref())?,
        deviations = novelty.subspace.deviations,
        resolution = novelty.subspace.resolution,
        bends = r_matrix(novelty.subspace.bends.as_ref())?,
        medians = novelty.medians,
        spreads = novelty.spreads
    );
    Ok(list!(model = model, scores = r_matrix(scores.as_ref())?).into())
}

/// The median slopes, or none if the curves have no orientation or some are upside down.
fn learn_orientation(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let curves = fields.matrix("curves")?;
    let found = runner
        .run(|_| Ok(Orientation::learn(curves).filter(|own| own.inverted(curves).is_empty())))?;
    Ok(found.map_or(Vec::new(), |own| own.0).into())
}

fn fit_novelty_tail(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (scores, groups) = (fields.numbers("scores")?, fields.places("groups")?);
    require(scores.len() > 1 && scores.len() == groups.len(), "scores")?;
    let tail = Tail::fit(scores, &groups);
    Ok(list!(
        scores = tail.scores,
        p_values = tail.p_values,
        shape = tail.shape,
        scale = tail.scale
    )
    .into())
}

/// From the `tail`, and the `models` that each have their `view`.
pub fn novelty_check(fields: &Fields) -> Outcome<NoveltyCheck> {
    let models = fields.each("models", |model| {
        let novelty = Novelty {
            subspace: Subspace {
                centre: model.numbers("centre")?.to_vec(),
                axes: model.matrix("axes")?.to_owned(),
                deviations: model.numbers("deviations")?.to_vec(),
                resolution: model.number("resolution")?,
                bends: model.matrix("bends")?.to_owned(),
            },
            medians: model.numbers("medians")?.to_vec(),
            spreads: model.numbers("spreads")?.to_vec(),
        };
        Ok((model.count("view")?, novelty))
    })?;
    let tail = fields.fields("tail")?;
    let tail = Tail {
        scores: tail.numbers("scores")?.to_vec(),
        p_values: tail.numbers("p_values")?.to_vec(),
        shape: tail.number("shape")?,
        scale: tail.number("scale")?,
    };
    let orientations = fields.each("orientations", |own| {
        Ok((
            own.count("view")?,
            Orientation(own.numbers("slopes")?.to_vec()),
        ))
    })?;
    Ok(NoveltyCheck {
        models,
        orientations,
        tail,
    })
}

fn novelty_scores(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (check, views) = (
        novelty_check(&arguments.fields("novelty")?)?,
        views(arguments)?,
    );
    let list = arguments.fields("inputs")?;
    let inputs = inputs(&list)?;
    let scores = runner.run(|context| check.scores(context, &views, &inputs))?;
    r_matrix(scores.as_ref())
}

/// What the `scores` mean, and the `limits` that ordinary curves pass with probability `p_value`.
fn novelty_table(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (check, scores) = (
        novelty_check(&arguments.fields("novelty")?)?,
        arguments.matrix("scores")?,
    );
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
