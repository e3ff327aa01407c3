//! Routines that compare curves with the training curves.

use extendr_api::prelude::*;
use fplm_core::curves::{Novelty, Subspace, Tail};
use fplm_core::predictor::NoveltyCheck;

use crate::convert::{r_matrix, Fields, Outcome};
use crate::model::require;
use crate::predict::inputs;
use crate::runner::Runner;
use crate::views::views;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("learn_novelty", learn_novelty),
    ("fit_novelty_tail", fit_novelty_tail),
    ("novelty_scores", novelty_scores),
    ("novelty_table", novelty_table),
];

fn learn_novelty(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, groups) = (fields.matrix("curves")?, fields.places("groups")?);
    let (novelty, scores) = runner.run(|context| Novelty::learn(context, curves, &groups))?;
    let model = list!(
        centre = novelty.subspace.centre,
        axes = r_matrix(novelty.subspace.axes.as_ref()),
        deviations = novelty.subspace.deviations,
        resolution = novelty.subspace.resolution,
        bends = r_matrix(novelty.subspace.bends.as_ref()),
        medians = novelty.medians,
        spreads = novelty.spreads
    );
    Ok(list!(model = model, scores = r_matrix(scores.as_ref())).into())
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
    Ok(NoveltyCheck { models, tail })
}

fn novelty_scores(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (check, views) = (
        novelty_check(&arguments.fields("novelty")?)?,
        views(arguments)?,
    );
    let list = arguments.fields("inputs")?;
    let inputs = inputs(&list)?;
    let scores = runner.run(|context| check.scores(context, &views, &inputs))?;
    Ok(r_matrix(scores.as_ref()))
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
