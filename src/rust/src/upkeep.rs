//! Routines for a calibration in use: which samples to measure, and its control chart.

use extendr_api::prelude::*;
use fplm_core::learned::selection::{self, Uncertainty};
use fplm_core::learned::Hyperparameters;
use fplm_core::parallel;
use fplm_core::upkeep::cusum::{self, Shift};

use crate::convert::{r_places, require, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("select_samples", select_samples),
    ("upper_chart", upper_chart),
];

/// Each of the `members` has its `hyperparameters` and `weight`, and the points that are
/// `known` and `candidates`.
fn select_samples(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (targets, count) = (fields.count("targets")?, fields.count("count")?);
    let members = fields.records("members")?;
    let parts = members.iter().map(|own| {
        let points = (own.matrix("known")?, own.matrix("candidates")?);
        require(points.1.ncols() >= targets.max(count), "candidates")?;
        let hyperparameters: Vec<Hyperparameters> = own.read("hyperparameters")?;
        Ok((hyperparameters, points, own.number("weight")?))
    });
    let parts = parts.collect::<Outcome<Vec<_>>>()?;
    let chosen = runner.run(|context| {
        let mut processes = parallel::map(parts.iter(), |(hyperparameters, points, weight)| {
            Uncertainty::new(context, hyperparameters, *points, *weight)
        })?;
        selection::select(context, &mut processes, targets, count)
    })?;
    Ok(r_places(chosen))
}

/// The `sums` of the `scores` as multiples of the limit, and the `shifts` that they show.
fn upper_chart(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let scores = fields.numbers("scores")?;
    require(scores.iter().all(|score| score.is_finite()), "scores")?;
    let sums = cusum::upper_sums(scores);
    let shifts = cusum::shifts(scores, &sums);
    let places = |place: fn(&Shift) -> usize| r_places(shifts.iter().map(place));
    let shifts = list!(
        start = places(|shift| shift.start),
        signal = places(|shift| shift.signal),
        end = places(|shift| shift.end),
        has_ended = shifts.iter().map(|shift| shift.has_ended).collect_robj()
    );
    let sums = sums.iter().map(|sum| sum / cusum::LIMIT).collect_robj();
    Ok(list!(sums = sums, shifts = shifts).into())
}
