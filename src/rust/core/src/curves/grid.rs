//! Gaps in a grid, and interpolation from one grid to another.

use faer::{Mat, MatRef};

use super::{Filter, Taps};
use crate::math::stats::{argmax, dot, smallest};
use crate::{Context, Result};

/// A gap is a step over this many times the steps on both sides of it. The odd digits keep rounding
/// from deciding a ratio of exactly 4.
const GAP_RATIO: f64 = 4.0001;

/// Across a step over this many times its neighbours, a cubic would magnify noise.
const WIDE_STEP: f64 = 3.5001;

/// Numbers the unbroken stretches of a grid from 0. A smoothly uneven grid has no gap, and nor has
/// a change of resolution.
pub fn pieces(grid: &[f64]) -> Vec<usize> {
    let steps: Vec<f64> = grid
        .windows(2)
        .map(|ends| (ends[1] - ends[0]).abs())
        .collect();
    let len = steps.len();
    if len < 3 {
        return vec![0; grid.len()];
    }
    // An end has one side only, which may be growing towards it.
    let onward = |inner: f64, next: f64| inner.max(inner * inner / next);
    let is_gap = |k: usize| {
        let (before, after) = (
            &steps[k.saturating_sub(5)..k],
            &steps[k + 1..len.min(k + 6)],
        );
        let mut usual = usual_step(before).max(usual_step(after));
        if k == 0 {
            usual = usual.max(onward(steps[1], steps[2]));
        } else if k == len - 1 {
            usual = usual.max(onward(steps[k - 1], steps[k - 2]));
        }
        steps[k] > GAP_RATIO * usual
    };
    let mut labels = vec![0];
    (0..len).for_each(|k| labels.push(labels[k] + usize::from(is_gap(k))));
    labels
}

/// The second longest, since the longest may be another gap.
fn usual_step(steps: &[f64]) -> f64 {
    let (longest, second) = (steps.iter())
        .fold((0.0, 0.0), |(longest, second): (f64, f64), &step| {
            (longest.max(step), second.max(longest.min(step)))
        });
    if second > 0.0 {
        second
    } else {
        longest
    }
}

/// From values at the points `from` to those at `to`, whose ends may lie up to half of its own step
/// outside `from`.
pub fn regrid(from: &[f64], to: &[f64]) -> Filter {
    let mut outputs: Vec<Taps> = to.iter().map(|&point| interpolation(from, point)).collect();
    let (last, end) = (to.len() - 1, from.len() - 1);
    let mut inside = to.to_vec();
    (inside[0], inside[last]) = (to[0].max(from[0]), to[last].min(from[end]));
    for (index, step) in [(0, from[1] - from[0]), (last, from[end] - from[end - 1])] {
        // Reaching out over several finer steps would magnify noise, so those of `to` are used.
        if (to[index] - inside[index]).abs() > 0.5 * step {
            let outer = interpolation(&inside, to[index]);
            let mut taps = Taps {
                first: 0,
                weights: vec![0.0; from.len()],
                anchor: outputs[index].anchor,
                gain: 1.0,
            };
            for (&node, &factor) in inside[outer.first..].iter().zip(&outer.weights) {
                let inner = interpolation(from, node);
                taps.add(inner.first, factor, &inner.weights);
            }
            outputs[index] = taps;
        }
    }
    Filter(outputs)
}

/// Lagrange's cubic through the four nearest points, as straight lines would put kinks in the
/// derivatives that the models compare. A line is used across a wide step.
fn interpolation(from: &[f64], at: f64) -> Taps {
    let left = from
        .partition_point(|&point| point <= at)
        .clamp(1, from.len() - 1)
        - 1;
    let size = from.len().min(4);
    let first = left.saturating_sub(1).min(from.len() - size);
    let shortest = smallest(
        from[first..first + size]
            .windows(2)
            .map(|ends| ends[1] - ends[0]),
    );
    let is_wide = from[left + 1] - from[left] > WIDE_STEP * shortest;
    let (first, size) = if is_wide { (left, 2) } else { (first, size) };
    let nodes = &from[first..first + size];
    let weight = |&own: &f64| {
        let others = nodes.iter().filter(|&&other| other != own);
        others.map(|other| (at - other) / (own - other)).product()
    };
    let weights: Vec<f64> = nodes.iter().map(weight).collect();
    Taps {
        first,
        anchor: first + argmax(weights.iter().copied()),
        weights,
        gain: 1.0,
    }
}

/// Interpolates the values that are NaN in these `rows`, which have both their ends.
pub fn fill_gaps(
    context: &Context,
    curves: MatRef<'_, f64>,
    grid: &[f64],
    rows: &[usize],
) -> Result<Mat<f64>> {
    let mut filled = curves.to_owned();
    for &row in rows {
        context.check()?;
        let known = grid.iter().zip(curves.row(row).iter());
        let (points, values): (Vec<f64>, Vec<f64>) = known.filter(|(_, own)| !own.is_nan()).unzip();
        for point in (0..grid.len()).filter(|&point| curves[(row, point)].is_nan()) {
            let taps = interpolation(&points, grid[point]);
            filled[(row, point)] = dot(&taps.weights, &values[taps.first..]);
        }
    }
    Ok(filled)
}
