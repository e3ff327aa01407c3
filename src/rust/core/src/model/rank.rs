//! Checks a Gaussian process of low rank against one of twice the rank, and grows it.
//!
//! A whole posterior at a high rank would take minutes. But the sample is large, so the posterior
//! is narrow, and the setting with the least held-out error can stand for it.

use super::{BayesJob, BayesModel, PosteriorMeans};
use crate::inference::Point;
use crate::math::stats;
use crate::posterior::{Fitter, Problem};
use crate::smoother::{EXACT_LIMIT, FIRST_RANK};
use crate::{Context, Geometry, Result};

/// A doubling must cut the mean squared error by this share, and by three units of log likelihood.
const SMALLEST_GAIN: f64 = 0.002;
const SMALLEST_EVIDENCE: f64 = 3.0;

/// The steps of the search in position: a factor of 1.28 in the bandwidth, and 2 in the ridge.
const BANDWIDTH_STEP: f64 = 0.5;
const RIDGE_STEP: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub struct Rank {
    pub used: usize,
    /// The share of the error that the last doubling removed, if no other was allowed. Else 0.
    pub unchecked_gain: f64,
}

/// The best setting at one rank.
pub struct Trial {
    pub point: Point,
    pub estimate: PosteriorMeans,
    squared_error: f64,
}

/// The rank that is needed, and the fit at it unless that is the first. `None` if there is no rank.
pub fn grow(
    context: &Context,
    job: &BayesJob<'_>,
    geometry: Geometry<'_>,
    design: usize,
    start: Point,
) -> Result<Option<(Rank, Option<Trial>)>> {
    let len = job.sample.response.len();
    let try_rank = |rank: usize, start: Point| {
        let smoother = job
            .model
            .smoother
            .with_rank(rank)
            .filter(|_| len > EXACT_LIMIT);
        let search = smoother.as_deref().map(|smoother| {
            let model = BayesModel {
                smoother,
                ..job.model
            };
            search(
                &Problem::new(context, &job.sample, geometry, model, None)?,
                design,
                start,
            )
        });
        search.transpose()
    };
    let Some(mut best) = try_rank(FIRST_RANK, start)? else {
        return Ok(None);
    };
    let mut rank = Rank {
        used: FIRST_RANK,
        unchecked_gain: 0.0,
    };
    let needed = SMALLEST_GAIN.max(2.0 * SMALLEST_EVIDENCE / len as f64);
    loop {
        let next = (2 * rank.used).min(job.largest_rank).min(len);
        if 4 * next < 5 * rank.used && (next < len || next == rank.used) {
            rank.unchecked_gain *= f64::from(rank.used < len);
            break;
        }
        let is_better = |trial: &Trial| trial.squared_error < (1.0 - needed) * best.squared_error;
        let Some(trial) = try_rank(next, best.point)?.filter(is_better) else {
            rank.unchecked_gain = 0.0;
            break;
        };
        let unchecked_gain = 1.0 - (trial.squared_error / best.squared_error).sqrt();
        (rank, best) = (
            Rank {
                used: next,
                unchecked_gain,
            },
            trial,
        );
    }
    Ok(Some((rank, (rank.used > FIRST_RANK).then_some(best))))
}

/// Steps the bandwidth down, or else up, while the error falls.
fn search(problem: &Problem<'_>, design: usize, start: Point) -> Result<Trial> {
    let mut best = best_ridge(problem, design, start)?;
    for step in [-BANDWIDTH_STEP, BANDWIDTH_STEP] {
        while problem.axes[0].contains(best.point[0] + step) {
            let mut point = best.point;
            point[0] += step;
            let trial = best_ridge(problem, design, point)?;
            if trial.squared_error >= (1.0 - 0.25 * SMALLEST_GAIN) * best.squared_error {
                break;
            }
            best = trial;
        }
        if best.point[0] != start[0] {
            break;
        }
    }
    Ok(best)
}

/// All ridges share the bandwidth's decomposition, so they cost little.
fn best_ridge(problem: &Problem<'_>, design: usize, mut point: Point) -> Result<Trial> {
    let axis = &problem.axes[1];
    let steps = (axis.span() / RIDGE_STEP) as usize;
    let ridges: Vec<f64> = (0..=steps)
        .map(|step| axis.lower + RIDGE_STEP * step as f64)
        .collect();
    let bandwidth = problem.setting(&point)[0];
    let settings: Vec<_> = ridges
        .iter()
        .map(|&ridge| [bandwidth, axis.value(ridge)])
        .collect();
    let mut errors = Vec::new();
    Fitter::new(problem).fit(
        &settings,
        &problem.widths[design..=design],
        |_, residuals, _| {
            errors.push(stats::dot(residuals, residuals));
            Ok(())
        },
    )?;
    let best = stats::argmin(errors.iter().copied());
    point[1] = ridges[best];
    Ok(Trial {
        estimate: PosteriorMeans::by_rule(problem, design, &[(point, 1.0)])?,
        point,
        squared_error: errors[best],
    })
}
