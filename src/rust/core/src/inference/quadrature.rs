//! The integral of a density, by the trapezoid rule on a lattice that floods out from the modes.
//!
//! With nodes a standard deviation apart, that rule's error on a Gaussian is below 1e-8.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lattice::{Lattice, Node, Ruler, MAX_GRID_AXES};
use super::modes::{climb, Mode};
use super::{contains, Point, Target};
use crate::axis::Axis;
use crate::math::stats::{self, argmax, log_sum_exp};
use crate::{Error, Result};

/// Places this far below the peak in log density hold no mass worth counting.
pub const DEPTH: f64 = 9.0;

/// A mode this far below the main one in log mass does not set the spacing.
const MINOR: f64 = 4.0;

/// An axis is refined while leaving out every other node changes the log integral by more.
const COARSE_TOLERANCE: f64 = 0.04;

/// In widths of the narrowest mode. The first axis is the smoother's, where the density ripples.
const SPACINGS: [f64; MAX_GRID_AXES] = [0.6, 1.0, 1.0, 1.0];

const MOST_REFINEMENTS: usize = 8;
const MOST_NODES: usize = 100_000;

/// Importance draws for each axis beyond the lattice.
const DRAWS_PER_AXIS: usize = 1500;

pub struct Quadrature {
    pub log_integral: f64,
    /// The mode with the most mass.
    pub mode: Mode,
    pub(super) lattice: Lattice,
    /// The nodes in order, each with the share of the summed density up to and including it.
    pub(super) cumulative: Vec<(Node, f64)>,
}

impl Quadrature {
    pub fn new(target: &mut impl Target, modes: &[Mode]) -> Result<Self> {
        let first = Self::around(target, modes)?;
        // A climb can stall on a ridge that the flood then follows to the real summit.
        let values = first
            .cumulative
            .iter()
            .map(|(node, _)| first.lattice.values[node]);
        let summit = first.cumulative[argmax(values)].0;
        let highest_mode = stats::largest(modes.iter().map(|mode| mode.log_density));
        if first.lattice.values[&summit] < highest_mode + 2.0 {
            return Ok(first);
        }
        let modes = [modes, &[climb(target, first.lattice.point(summit))?]].concat();
        Self::around(target, &modes)
    }

    fn around(target: &mut impl Target, modes: &[Mode]) -> Result<Self> {
        let mode = *(modes.get(argmax(modes.iter().map(Mode::log_mass))))
            .filter(|mode| mode.log_density.is_finite())
            .ok_or(Error::EmptyPosterior)?;
        let seeds = modes
            .iter()
            .filter(|other| other.log_mass() > mode.log_mass() - DEPTH);
        let seeds: Vec<Point> = seeds.map(|mode| mode.point).collect();
        let mut coarseness = 1.0;
        let (mut lattice, mut nodes) = loop {
            let rulers = rulers(target.axes(), modes, &mode, coarseness);
            let mut lattice = Lattice {
                rulers,
                anchor: mode.point,
                values: FxHashMap::default(),
            };
            match flood(target, &mut lattice, &seeds)? {
                Some(nodes) => break (lattice, nodes),
                None => coarseness *= 2.0,
            }
        };
        for _ in 0..MOST_REFINEMENTS {
            let log_integral = log_sum(&lattice, &nodes, None);
            let error = |axis| (log_sum(&lattice, &nodes, Some(axis)) - log_integral).abs();
            let worst = argmax((0..lattice.rulers.len()).map(error));
            if error(worst) <= COARSE_TOLERANCE || 3 * nodes.len() > MOST_NODES {
                break;
            }
            let mut finer = lattice.clone();
            finer.refine(worst);
            let Some(more) = flood(target, &mut finer, &seeds)? else {
                break;
            };
            (lattice, nodes) = (finer, more);
        }
        let log_integral = log_sum(&lattice, &nodes, None);
        let mut quadrature = Self {
            log_integral,
            mode,
            lattice,
            cumulative: cumulate(nodes),
        };
        quadrature.log_integral += quadrature.log_remaining_factor(target)?;
        Ok(quadrature)
    }

    /// Integrates over the axes beyond the lattice, by importance sampling with logistic draws.
    fn log_remaining_factor(&self, target: &mut impl Target) -> Result<f64> {
        let axes = target.axes().to_vec();
        if axes.len() <= MAX_GRID_AXES {
            return Ok(0.0);
        }
        let count = DRAWS_PER_AXIS * (axes.len() - MAX_GRID_AXES);
        let mut rng = Pcg64::seed_from_u64(0);
        let mut log_ratios = Vec::with_capacity(count);
        let mut total_weight = 0.0;
        for draw in 0..count {
            let node = self.node_at((draw as f64 + 0.5) / count as f64);
            let weight = rule_weight(&self.lattice, node, None);
            let mut point = self.lattice.point(node);
            let mut log_ratio = weight.ln() - self.lattice.values[&node];
            for (position, width) in point
                .iter_mut()
                .zip(self.mode.widths)
                .take(axes.len())
                .skip(MAX_GRID_AXES)
            {
                let (share, scale): (f64, f64) = (rng.sample(rand::distr::Open01), 0.7 * width);
                *position += scale * (share / (1.0 - share)).ln();
                log_ratio -= (share * (1.0 - share) / scale).ln();
            }
            total_weight += weight;
            if contains(&axes, &point) {
                log_ratios.push(log_ratio + target.log_density(&point)?);
            }
        }
        Ok(log_sum_exp(&log_ratios) - total_weight.ln())
    }
}

/// A grid fine enough for every mode that matters, unless `coarseness` is above 1.
fn rulers(axes: &[Axis], modes: &[Mode], main: &Mode, coarseness: f64) -> Vec<Ruler> {
    let modes = modes
        .iter()
        .filter(|mode| mode.log_mass() > main.log_mass() - MINOR);
    let ruler = |(index, (axis, spacing)): (usize, (&Axis, f64))| {
        let narrowest = stats::smallest(modes.clone().map(|mode| mode.widths[index]));
        Ruler::new(axis, coarseness * spacing * narrowest)
    };
    axes.iter().zip(SPACINGS).enumerate().map(ruler).collect()
}

/// Visits the seeds and every neighbour of a node within [`DEPTH`] of the peak. Gives up after
/// [`MOST_NODES`].
fn flood(
    target: &mut impl Target,
    lattice: &mut Lattice,
    seeds: &[Point],
) -> Result<Option<Vec<(Node, f64)>>> {
    let seeds: Vec<Node> = seeds.iter().map(|seed| lattice.nearest(seed)).collect();
    let mut seen: FxHashSet<Node> = seeds.iter().copied().collect();
    // Taking nodes in order keeps the first axes, which are the dearest to change, fixed longest.
    let mut frontier: BTreeSet<Node> = seeds.into_iter().collect();
    let (mut nodes, mut peak) = (Vec::new(), f64::NEG_INFINITY);
    while let Some(node) = frontier.pop_first() {
        if nodes.len() == MOST_NODES {
            return Ok(None);
        }
        let value = lattice.value(target, node)?;
        nodes.push((node, value));
        peak = peak.max(value);
        if value <= peak - DEPTH {
            continue;
        }
        for (axis, ruler) in lattice.rulers.iter().enumerate() {
            for index in [node[axis].saturating_sub(1), ruler.last.min(node[axis] + 1)] {
                let mut neighbour = node;
                neighbour[axis] = index;
                if seen.insert(neighbour) {
                    frontier.insert(neighbour);
                }
            }
        }
    }
    nodes.sort_unstable_by_key(|&(node, _)| node);
    Ok(Some(nodes))
}

fn log_sum(lattice: &Lattice, nodes: &[(Node, f64)], coarse_axis: Option<usize>) -> f64 {
    let peak = stats::largest(nodes.iter().map(|&(_, value)| value));
    let term = |&(node, value): &(Node, f64)| {
        rule_weight(lattice, node, coarse_axis) * (value - peak).exp()
    };
    peak + nodes.iter().map(term).sum::<f64>().ln()
}

/// A node's weight, using only every other node on `coarse_axis`. Gregory's end correction keeps
/// the rule accurate when the mass is cut off by the end of an axis.
fn rule_weight(lattice: &Lattice, node: Node, coarse_axis: Option<usize>) -> f64 {
    const END_CORRECTIONS: [f64; 4] = [-5.0 / 8.0, 1.0 / 6.0, -1.0 / 24.0, 0.0];
    let continuous = lattice
        .rulers
        .iter()
        .enumerate()
        .filter(|(_, ruler)| !ruler.is_discrete);
    let weight = |(axis, ruler): (usize, &Ruler)| {
        let stride = if coarse_axis == Some(axis) { 2 } else { 1 };
        if node[axis] % stride != 0 {
            return 0.0;
        }
        let correction = |from_end: u32| END_CORRECTIONS[(from_end / stride).min(3) as usize];
        f64::from(stride)
            * ruler.spacing
            * (1.0 + correction(node[axis]) + correction(ruler.last - node[axis]))
    };
    continuous.map(weight).product()
}

fn cumulate(mut nodes: Vec<(Node, f64)>) -> Vec<(Node, f64)> {
    let values: Vec<f64> = nodes.iter().map(|&(_, value)| value).collect();
    let (log_total, mut upto) = (log_sum_exp(&values), 0.0);
    for (_, value) in &mut nodes {
        upto += (*value - log_total).exp();
        *value = upto;
    }
    nodes
}
