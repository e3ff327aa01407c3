//! Estimates averaged over the draws.
//!
//! A Gauss rule for the draws' own distribution gives that average from a few exact fits.

use faer::Mat;

use super::Smooth;
use crate::inference::sampler::Chain;
use crate::inference::Point;
use crate::math::gauss::EmpiricalRule;
use crate::math::matrix::times_vector;
use crate::math::simd::add_scaled;
use crate::math::stats;
use crate::posterior::{Fitter, Posterior, Problem};
use crate::Result;

/// Nodes on each axis, tried in turn.
const RULE_SIZES: [usize; 7] = [2, 3, 5, 8, 12, 20, 32];

/// A tensor rule stops at this size, as its cost is squared.
const LARGEST_TENSOR_RULE: usize = 12;

/// A rule is large enough when it moves the averaged residuals by less than this share of their
/// standard deviation.
const TOLERANCE: f64 = 2e-4;

pub struct PosteriorMeans {
    /// The coefficients of the centred design.
    pub coefficients: Vec<f64>,
    /// Their covariance over the draws.
    pub coefficient_spread: Mat<f64>,
    /// Leave-out residuals.
    pub residuals: Vec<f64>,
    /// Gives m less the mean response.
    pub predictor: Smooth,
}

impl PosteriorMeans {
    pub(super) fn new(problem: &Problem<'_>, design: usize, chains: &[Chain]) -> Result<Self> {
        Self::by_rule(problem, design, &averaging_rule(problem, design, chains)?)
    }

    /// The weighted average of the fits at the points of a `rule`.
    pub(super) fn by_rule(
        problem: &Problem<'_>,
        design: usize,
        rule: &[(Point, f64)],
    ) -> Result<Self> {
        let settings: Vec<_> = rule
            .iter()
            .map(|(point, _)| problem.setting(point))
            .collect();
        let (training, width) = (&problem.training, problem.widths[design]);
        let mut residuals = vec![0.0; problem.len()];
        let mut predictor = Smooth::default();
        let mut by_node = Mat::zeros(width, rule.len());
        Fitter::new(problem).fit(&settings, &[width], |node, own_residuals, regression| {
            let (weight, coefficients) = (rule[node].1, regression.coefficients(width));
            add_scaled(&mut residuals, weight, own_residuals);
            let mut partial = training.columns.col_as_slice(0).to_vec();
            add_scaled(
                &mut partial,
                -1.0,
                &times_vector(training.columns.subcols(1, width), &coefficients),
            );
            predictor.add(
                settings[node][0],
                weight,
                &problem
                    .trained
                    .loadings(training, settings[node], partial)?,
            );
            by_node
                .col_as_slice_mut(node)
                .copy_from_slice(&coefficients);
            Ok(())
        })?;
        let weights: Vec<f64> = rule.iter().map(|&(_, weight)| weight).collect();
        let coefficients = times_vector(by_node.as_ref(), &weights);
        let deviation = |i: usize, node: usize| by_node[(i, node)] - coefficients[i];
        let coefficient_spread = Mat::from_fn(width, width, |i, j| {
            (0..rule.len())
                .map(|node| weights[node] * deviation(i, node) * deviation(j, node))
                .sum()
        });
        Ok(Self {
            coefficients,
            coefficient_spread,
            residuals,
            predictor,
        })
    }
}

/// Weighted points that stand in for the draws of the smoother's parameters.
fn averaging_rule(
    problem: &Problem<'_>,
    design: usize,
    chains: &[Chain],
) -> Result<Vec<(Point, f64)>> {
    let (atoms, masses) = distinct_draws(problem, chains);
    if problem.axes[..problem.smoother_axes]
        .iter()
        .all(|axis| axis.is_discrete())
    {
        return Ok(atoms.into_iter().map(widen).zip(masses).collect());
    }
    let mut posterior = Posterior::new(problem, design);
    let mut previous = vec![f64::INFINITY; problem.len()];
    let mut rule = Vec::new();
    let sizes = RULE_SIZES.into_iter();
    for size in sizes.filter(|&size| problem.smoother_axes == 1 || size <= LARGEST_TENSOR_RULE) {
        rule = gauss_rule(problem, &atoms, &masses, size)?;
        let mut average = vec![0.0; problem.len()];
        for (point, weight) in &rule {
            add_scaled(&mut average, *weight, posterior.residuals(point)?);
        }
        add_scaled(&mut previous, -1.0, &average);
        let change = (stats::dot(&previous, &previous) / previous.len() as f64).sqrt();
        if change <= TOLERANCE * stats::sd(&average).max(problem.ties.smallest_sd) {
            break;
        }
        previous = average;
    }
    Ok(rule)
}

fn widen(atom: [f64; 2]) -> Point {
    std::array::from_fn(|axis| atom.get(axis).copied().unwrap_or(0.0))
}

/// The draws of the smoother's parameters with their shares, each run of repeats counted once.
fn distinct_draws(problem: &Problem<'_>, chains: &[Chain]) -> (Vec<[f64; 2]>, Vec<f64>) {
    let axes = &problem.axes[..problem.smoother_axes];
    let mut draws: Vec<[f64; 2]> = Vec::new();
    for chain in chains {
        draws.extend((0..chain.positions[0].len()).map(|draw| {
            std::array::from_fn(|index| match axes.get(index) {
                Some(axis) if axis.is_discrete() => chain.positions[index][draw].floor() + 0.5,
                Some(_) => chain.positions[index][draw],
                None => 0.0,
            })
        }));
    }
    if axes.iter().any(|axis| axis.is_discrete()) {
        draws.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    }
    let runs = draws.chunk_by(|a, b| a == b);
    runs.map(|run| (run[0], run.len() as f64 / draws.len() as f64))
        .unzip()
}

fn gauss_rule(
    problem: &Problem<'_>,
    atoms: &[[f64; 2]],
    masses: &[f64],
    size: usize,
) -> Result<Vec<(Point, f64)>> {
    // A smoother with one parameter has a constant second one, whose rule has one node.
    let [first, second] = [0, 1].map(|axis| {
        let positions: Vec<f64> = atoms.iter().map(|atom| atom[axis]).collect();
        EmpiricalRule::new(
            problem.training.neighbours.context,
            &positions,
            masses,
            size,
        )
    });
    let (first, mut second) = (first?, second?);
    for node in 0..second.nodes.len() {
        for (value, mass) in second
            .lagrange
            .col_as_slice_mut(node)
            .iter_mut()
            .zip(masses)
        {
            *value *= mass;
        }
    }
    let weights = first.lagrange.transpose() * &second.lagrange;
    let pairs = (0..first.nodes.len()).flat_map(|i| (0..second.nodes.len()).map(move |j| (i, j)));
    Ok(pairs
        .map(|(i, j)| (widen([first.nodes[i], second.nodes[j]]), weights[(i, j)]))
        .collect())
}
