//! The residuals as a function of the smoother's parameters, from exact fits on a dyadic grid.
//!
//! A few dozen fits serve every design and every step of every chain. Each cell uses the eight
//! nodes around it on each axis, and is split until their seventh difference is small. A result
//! depends on the position alone, never on which fits happen to be remembered.

use std::sync::Arc;

use super::memory::{DesignResiduals, Interpolant, Knot, Memory, Patch, Verdict};
use super::{Fitter, Problem};
use crate::inference::{Point, MAX_AXES};
use crate::math::simd::{add_scaled, vectorized};
use crate::math::stats;
use crate::Result;

/// Level l has 2^l steps on an axis. Where the finest is too coarse, fits are exact.
pub const COARSEST: u32 = 5;
const FINEST: u32 = 12;

/// Enough to choose bandwidths for forecasts, which are then made exactly. With it, the finest
/// level is never given up on.
pub const ROUGH_TOLERANCE: f64 = 0.1;

const STENCIL: usize = 8;

const SEVENTH_DIFFERENCE: [f64; STENCIL] = [1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0];

/// The error of interpolating on seven nodes, over the seventh difference, by the number of cells
/// to the end of the stencil. All eight are used, so this is cautious.
const ERROR_FACTORS: [f64; 4] = [0.02, 0.005, 0.003, 0.0025];

/// The most numbers that remembered fits may hold: 240 MB.
const CACHE_SIZE: usize = 30_000_000;

impl Problem<'_> {
    pub(super) fn residuals(
        &self,
        fitter: &mut Fitter<'_>,
        design: usize,
        point: &Point,
        out: &mut [f64],
    ) -> Result<()> {
        if self.interpolant.fill(self, fitter, design, point, out)? {
            return Ok(());
        }
        let widths = &self.widths[design..=design];
        fitter.fit(&[self.setting(point)], widths, |_, residuals, _| {
            out.copy_from_slice(residuals);
            Ok(())
        })
    }
}

impl Interpolant {
    /// Writes one design's residuals, or returns `false` if they need a fit of their own.
    pub fn fill(
        &self,
        problem: &Problem<'_>,
        fitter: &mut Fitter<'_>,
        design: usize,
        point: &Point,
        out: &mut [f64],
    ) -> Result<bool> {
        let part = design * out.len()..(design + 1) * out.len();
        if let Some(node) = coarse_node_at(problem, point) {
            out.copy_from_slice(&self.fits(problem, fitter, &[node])?[0][part]);
            return Ok(true);
        }
        let Some(tolerance) = problem
            .tolerance
            .filter(|_| problem.model.smoother.is_analytic())
        else {
            return Ok(false);
        };
        let mut levels = [COARSEST; 2];
        loop {
            let (cell, offsets) = locate(problem, design, point, levels);
            let known = self.memory().verdicts.get(&cell).cloned();
            let verdict = match known {
                Some(verdict) => verdict,
                None => {
                    let verdict = Arc::new(self.judge(problem, fitter, cell, tolerance)?);
                    self.memory().verdicts.insert(cell, verdict.clone());
                    verdict
                }
            };
            let fits = match &*verdict {
                Verdict::Accurate(fits) => fits,
                Verdict::Refine(finer) => {
                    levels = *finer;
                    continue;
                }
                Verdict::TooRough => return Ok(false),
            };
            let [first, second] = offsets.map(lagrange_weights);
            out.fill(0.0);
            vectorized!(problem.training.neighbours.context.arch, |_simd| {
                for (index, fit) in fits.iter().enumerate() {
                    let weight = match problem.smoother_axes {
                        1 => first[index],
                        _ => first[index / STENCIL] * second[index % STENCIL],
                    };
                    add_scaled(out, weight, &fit[part.clone()]);
                }
            });
            return Ok(true);
        }
    }

    /// The exact fits at `nodes`. Those not remembered are made in one pass.
    pub fn fits(
        &self,
        problem: &Problem<'_>,
        fitter: &mut Fitter<'_>,
        nodes: &[Knot],
    ) -> Result<Vec<DesignResiduals>> {
        let mut fits: Vec<Option<DesignResiduals>> = {
            let memory = self.memory();
            nodes
                .iter()
                .map(|node| memory.fits.get(node).cloned())
                .collect()
        };
        let missing: Vec<usize> = (0..nodes.len())
            .filter(|&index| fits[index].is_none())
            .collect();
        let setting_of = |&index: &usize| problem.setting(&point_of(problem, nodes[index]));
        let settings: Vec<_> = missing.iter().map(setting_of).collect();
        fitter.fit(&settings, problem.widths, |done, residuals, _| {
            let fit = fits[missing[done]].insert(residuals.into());
            let mut memory = self.memory();
            if memory.fits.len() * fit.len() > CACHE_SIZE {
                *memory = Memory::default();
            }
            memory.fits.insert(nodes[missing[done]], fit.clone());
            Ok(())
        })?;
        Ok(fits.into_iter().flatten().collect())
    }

    /// A stencil on one axis and, past each end of it that is new, the next few nodes. They will
    /// probably be needed, and cost little while a pass is made anyway.
    fn with_next_nodes(&self, stencil: &[Knot]) -> Vec<Knot> {
        let (first, last) = (stencil[0][0], stencil[STENCIL - 1][0]);
        let (spacing, memory) = (stencil[1][0] - first, self.memory());
        let margin = |end| {
            if memory.fits.contains_key(&[end, 0]) {
                0
            } else {
                3 * spacing
            }
        };
        let indices = first.saturating_sub(margin(first))..=(last + margin(last)).min(1 << FINEST);
        indices
            .step_by(spacing as usize)
            .map(|index| [index, 0])
            .collect()
    }

    fn judge(
        &self,
        problem: &Problem<'_>,
        fitter: &mut Fitter<'_>,
        cell: Patch,
        tolerance: f64,
    ) -> Result<Verdict> {
        let dimensions = problem.smoother_axes;
        let starts = [0, 1].map(|axis| stencil_start(cell.indices[axis], cell.levels[axis]));
        let along = |axis: usize| {
            let steps = if axis < dimensions { STENCIL as u32 } else { 1 };
            (0..steps).map(move |step| index_at(starts[axis] + step, cell.levels[axis]))
        };
        let nodes: Vec<Knot> = along(0)
            .flat_map(|i| along(1).map(move |j| [i, j]))
            .collect();
        if dimensions == 1 && cell.levels[0] > COARSEST && problem.has_dear_passes() {
            self.fits(problem, fitter, &self.with_next_nodes(&nodes))?;
        }
        let fits = self.fits(problem, fitter, &nodes)?;

        let strides = if dimensions == 1 {
            [1, 0]
        } else {
            [STENCIL, 1]
        };
        let within = [0, 1].map(|axis| (cell.indices[axis] - starts[axis]) as usize);
        let part = cell.design * problem.len()..(cell.design + 1) * problem.len();
        let mut levels = cell.levels;
        for axis in 0..dimensions {
            let base = within[1 - axis] * strides[1 - axis];
            let line: [&[f64]; STENCIL] =
                std::array::from_fn(|step| &fits[base + step * strides[axis]][part.clone()]);
            let factor = ERROR_FACTORS[within[axis].min(STENCIL - 2 - within[axis])];
            let excess = factor * roughness(problem, line) / tolerance;
            if excess > 1.0 {
                // Each level divides a seventh difference by 2⁷.
                levels[axis] += (excess.log2() / 7.0).ceil().min(2.0) as u32;
            }
        }
        Ok(if levels == cell.levels {
            Verdict::Accurate(fits)
        } else if levels.iter().all(|&level| level <= FINEST) {
            Verdict::Refine(levels)
        } else if tolerance >= ROUGH_TOLERANCE {
            Verdict::Accurate(fits)
        } else {
            Verdict::TooRough
        })
    }
}

/// The length of the residuals' seventh difference, in standard deviations. An error in
/// the residuals moves the log likelihood by about its length.
fn roughness(problem: &Problem<'_>, line: [&[f64]; STENCIL]) -> f64 {
    let mut difference = vec![0.0; line[0].len()];
    for (fit, coefficient) in line.iter().zip(SEVENTH_DIFFERENCE) {
        add_scaled(&mut difference, coefficient, fit);
    }
    let scale = stats::sd(line[STENCIL / 2]).max(problem.ties.smallest_sd);
    stats::sum_by(&difference, |x| x * x).sqrt() / scale
}

/// The node with this index among the 2^level steps of an axis.
pub fn index_at(step: u32, level: u32) -> u32 {
    step << (FINEST - level)
}

pub fn point_of(problem: &Problem<'_>, node: Knot) -> Point {
    let mut point = [0.0; MAX_AXES];
    for (index, axis) in problem.axes[..problem.smoother_axes].iter().enumerate() {
        point[index] = if axis.is_discrete() {
            f64::from(node[index]) + 0.5
        } else {
            (axis.lower + axis.span() * f64::from(node[index]) / f64::from(1 << FINEST))
                .min(axis.upper)
        };
    }
    point
}

/// The node of the coarsest level that lies exactly at `point`, or the point's discrete choice.
fn coarse_node_at(problem: &Problem<'_>, point: &Point) -> Option<Knot> {
    let mut node = Knot::default();
    for (index, axis) in problem.axes[..problem.smoother_axes].iter().enumerate() {
        let steps = (point[index] - axis.lower) / axis.span() * f64::from(1 << COARSEST);
        node[index] = if axis.is_discrete() {
            point[index].min(axis.upper - 1.0) as u32
        } else if (steps - steps.round()).abs() < 1e-12 {
            index_at(steps.round() as u32, COARSEST)
        } else {
            return None;
        };
    }
    Some(node)
}

/// The cell around `point`, and the point's offsets from the start of the cell's stencil.
fn locate(
    problem: &Problem<'_>,
    design: usize,
    point: &Point,
    levels: [u32; 2],
) -> (Patch, [f64; 2]) {
    let (mut indices, mut offsets) = ([0; 2], [0.0; 2]);
    for (index, axis) in problem.axes[..problem.smoother_axes].iter().enumerate() {
        let count = 1 << levels[index];
        let steps = (point[index] - axis.lower) / axis.span() * f64::from(count);
        indices[index] = (steps as u32).min(count - 1);
        offsets[index] = steps - f64::from(stencil_start(indices[index], levels[index]));
    }
    (
        Patch {
            design,
            levels,
            indices,
        },
        offsets,
    )
}

fn stencil_start(index: u32, level: u32) -> u32 {
    let len = STENCIL as u32;
    index
        .saturating_sub(len / 2 - 1)
        .min((1 << level) + 1 - len)
}

/// The Lagrange polynomials of the nodes 0 to 7.
fn lagrange_weights(x: f64) -> [f64; STENCIL] {
    std::array::from_fn(|node| {
        let others = (0..STENCIL).filter(|&other| other != node);
        others.map(|other| x - other as f64).product::<f64>() * SEVENTH_DIFFERENCE[node] / -5040.0
    })
}
