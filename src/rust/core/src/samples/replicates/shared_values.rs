//! Replicates by their responses, for scans that are too noisy to form clusters.
//!
//! If responses tie by rounding, a curve's neighbour has the next value up, or down, about as often
//! as it has the same one. If they tie because they are one measurement, it does not.

use rustc_hash::FxHashSet;

use super::levels::Levels;
use super::nearest::{Nearest, Neighbour};
use super::{FEWEST_SAMPLES, SMALLEST_SHARE};
use crate::math::stats;

/// Rounding makes the same value at most twice as common as the mean of the two beside it.
const EXCESS: f64 = 2.4;

/// Scans of one sample lie within this many times their usual distance.
const REACH: f64 = 3.0;

/// Pairs of units that belong together, or none if rounding could explain the ties.
pub fn pairs(nearest: &Nearest, levels: &Levels) -> Vec<(usize, usize)> {
    let (lists, ranks, largest) = (&nearest.0, &levels.ranks, levels.largest_sample());
    let units = || (0..lists.len()).filter(|&unit| levels.sizes[ranks[unit]] <= largest);
    let matched: Vec<usize> = units()
        .filter(|&unit| ranks[lists[unit][0].unit] == ranks[unit])
        .collect();
    let step_to_other = |unit: usize| {
        let mut steps = lists[unit]
            .iter()
            .map(|other| ranks[other.unit].abs_diff(ranks[unit]));
        steps.find(|&step| step > 0)
    };
    let steps: Vec<usize> = units().filter_map(step_to_other).collect();
    let beside = steps.iter().filter(|&&step| step == 1).count() as f64 / steps.len().max(1) as f64;
    let by_rounding = 0.5 * beside * units().count() as f64;
    let needed = (EXCESS * by_rounding + 2.0 * by_rounding.sqrt() + 3.0)
        .max(SMALLEST_SHARE * lists.len() as f64);
    let values: FxHashSet<usize> = matched.iter().map(|&unit| ranks[unit]).collect();
    if levels.are_classes || (matched.len() as f64) < needed || values.len() < FEWEST_SAMPLES {
        return Vec::new();
    }
    let mut distances: Vec<f64> = matched
        .iter()
        .map(|&unit| lists[unit][0].distance)
        .collect();
    let reach = REACH * stats::quantile(&mut distances, 0.5);
    let of_unit = |unit: usize| {
        let is_mate =
            move |other: &&Neighbour| other.distance <= reach && ranks[other.unit] == ranks[unit];
        lists[unit]
            .iter()
            .filter(is_mate)
            .map(move |mate| (unit, mate.unit))
    };
    units().flat_map(of_unit).collect()
}
