//! Replicates by their curves: small clusters with a gap around them that chance does not explain.
//!
//! Among independent points in D dimensions, neighbour m + 1 is ρ times as far as neighbour m with
//! probability ρ^(−mD). The *surprise* of a gap is minus the logarithm of that.

use super::levels::Levels;
use super::nearest::{Nearest, Neighbour};
use super::SMALLEST_SHARE;
use crate::math::stats;

const SMALLEST_RATIO: f64 = 1.5;

/// The surprise that is needed of clusters that hold most units, and of those that hold a few.
const NOTABLE: f64 = 2.5;
const STRIKING: f64 = 7.0;

/// A cluster this many times wider than the usual one needs a surprise that leaves no doubt.
const WIDEST: f64 = 4.0;
const CERTAIN: f64 = 25.0;

/// Responses agree if they differ within clusters by at most this share of how they differ from
/// the next curve outside, in mean square.
const AGREEMENT: f64 = 0.5;

/// The widest gap around a unit.
#[derive(Clone, Copy)]
struct Gap {
    inside: usize,
    surprise: f64,
}

impl Gap {
    /// Of those that enclose at most `most` units, this one included.
    fn new(list: &[Neighbour], dimension: f64, most: usize) -> Option<Self> {
        // Equal curves are no closer than rounding lets them be.
        let floor = (1e-6 * list[list.len() - 1].distance).max(f64::MIN_POSITIVE);
        let ratio = |inside: usize| list[inside].distance / list[inside - 1].distance.max(floor);
        let wide = (1..list.len().min(most)).filter(|&inside| ratio(inside) >= SMALLEST_RATIO);
        let inside = wide.max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?;
        Some(Self {
            inside,
            surprise: inside as f64 * dimension * ratio(inside).ln(),
        })
    }
}

/// Pairs of units that belong together, or none if the clusters could be chance.
pub fn pairs(nearest: &Nearest, levels: &Levels) -> Vec<(usize, usize)> {
    let (lists, dimension) = (&nearest.0, nearest.dimension());
    let gap_of = |unit: usize| Gap::new(&lists[unit], dimension, levels.most_scans(unit));
    let gaps: Vec<Option<Gap>> = (0..lists.len()).map(gap_of).collect();
    let mates = |unit: usize| &lists[unit][..gaps[unit].map_or(0, |gap| gap.inside)];
    let is_mutual = |unit: usize| {
        (mates(unit).iter()).all(|mate| mates(mate.unit).iter().any(|back| back.unit == unit))
    };
    let mut members: Vec<(usize, Gap)> = (0..lists.len())
        .filter_map(|unit| Some((unit, gaps[unit]?)))
        .filter(|&(unit, gap)| gap.surprise >= NOTABLE && is_mutual(unit))
        .collect();

    if members.is_empty() {
        return Vec::new();
    }
    // Two samples may be alike by chance, but hardly as alike as two scans of one.
    let radius = |&(unit, gap): &(usize, Gap)| lists[unit][gap.inside - 1].distance;
    let usual = stats::quantile(&mut members.iter().map(radius).collect::<Vec<_>>(), 0.5);
    members.retain(|member| radius(member) <= WIDEST * usual || member.1.surprise >= CERTAIN);

    let len = lists.len() as f64;
    let striking = members.iter().filter(|(_, gap)| gap.surprise >= STRIKING);
    let is_common =
        members.len() as f64 >= 0.5 * len || striking.count() as f64 >= SMALLEST_SHARE * len;
    let clusters: f64 = members
        .iter()
        .map(|(_, gap)| 1.0 / (gap.inside + 1) as f64)
        .sum();
    let response = &levels.response;
    let (mut within, mut beyond) = (0.0, 0.0);
    for &(unit, gap) in &members {
        let square = |other: &Neighbour| (response[unit] - response[other.unit]).powi(2);
        within += mates(unit).iter().map(square).sum::<f64>() / gap.inside as f64;
        beyond += square(&lists[unit][gap.inside]);
    }
    let are_enough = clusters.round() as usize >= levels.fewest_samples;
    if !(is_common && are_enough && within <= AGREEMENT * beyond) {
        return Vec::new();
    }
    let of_unit = |&(unit, _): &(usize, Gap)| mates(unit).iter().map(move |mate| (unit, mate.unit));
    members.iter().flat_map(of_unit).collect()
}
