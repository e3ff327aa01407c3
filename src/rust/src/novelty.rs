//! Routines that compare curves with the training curves.

use extendr_api::prelude::*;
use fplm_core::curves::{Novelty, Subspace};

use crate::convert::{r_matrix, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("learn_novelty", learn_novelty),
    ("novelty_scores", novelty_scores),
];

/// `groups` count from zero.
fn learn_novelty(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, groups) = (fields.matrix("curves")?, fields.counts("groups")?);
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

fn novelty_scores(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, model) = (fields.matrix("curves")?, fields.fields("model")?);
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
    let scores = runner.run(|context| novelty.scores(context, curves))?;
    Ok(r_matrix(scores.as_ref()))
}
