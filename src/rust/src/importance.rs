//! The routines behind `curve_importance()`. Each takes the same description of the `probes`, which
//! move baselines unless it has `n_bands`.

use extendr_api::prelude::*;
use fplm_core::importance::Probes;

use crate::convert::{r_matrix, r_places, require, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("probe_baselines", probe_baselines),
    ("probe_curves", probe_curves),
    ("probe_importance", probe_importance),
    ("probe_origins", probe_origins),
];

fn with_probes<T>(arguments: &Fields, work: impl FnOnce(&Probes<'_>) -> T) -> Outcome<T> {
    let own = arguments.fields("probes")?;
    let (curves, grid, pieces) = (
        own.matrix("curves")?,
        own.numbers("grid")?,
        own.counts("pieces")?,
    );
    require([grid.len(), pieces.len()] == [curves.ncols(); 2], "grid")?;
    let mut probes = Probes::of_baselines(curves, grid, &pieces);
    if own.has("n_bands") {
        probes = probes.in_bands(own.count("n_terms")?, own.count("n_bands")?);
    }
    Ok(work(&probes))
}

fn probe_origins(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    with_probes(arguments, |probes| r_places(probes.origins()))
}

fn probe_curves(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let places = arguments.places("places")?;
    with_probes(arguments, |probes| {
        r_matrix(probes.curves(&places).as_ref())
    })?
}

fn probe_importance(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let predictions = arguments.matrix("predictions")?;
    with_probes(arguments, |probes| probes.importance(predictions).into())
}

fn probe_baselines(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let predictions = arguments.matrix("predictions")?;
    with_probes(arguments, |probes| {
        (probes.ignored_terms(predictions) as i32).into()
    })
}
