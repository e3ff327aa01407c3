//! From curves on a common grid to coordinates and distances.
//!
//! A set of curves is a matrix with a curve in each row. A grid ascends strictly and has at least
//! two points. Integrals over the grid use the trapezoid rule.

mod baseline;
mod bspline;
mod components;
mod derivative;
mod despike;
mod embedding;
mod filter;
mod fourier;
mod grid;
mod novelty;
mod pairwise;
mod pls;
mod profile;
mod scatter;
mod screening;
mod selection;
mod splice;
mod steps;
mod subspace;
mod trend;

pub use baseline::Baseline;
pub(crate) use bspline::Splines;
pub use components::Components;
pub use derivative::{derivative_loadings, IntegrationRule};
pub use despike::Despike;
pub use embedding::{Embedding, Loadings};
pub use filter::{Filter, SavitzkyGolay, Taps};
pub use fourier::fourier_loadings;
pub use grid::{fill_gaps, pieces, regrid};
pub use novelty::{Lomax, Measures, Novelty, Orientation, Tail};
pub use pairwise::{lp_distances, shift_distances};
pub use pls::CrossFittedPls;
pub use profile::Profile;
pub(crate) use scatter::Scatter;
pub use screening::{screen, Fault};
pub use selection::kennard_stone;
pub use splice::Splice;
pub(crate) use steps::apply_steps;
pub use steps::{preprocess, Step, Stretched};
pub use subspace::Subspace;

use faer::{Mat, MatRef};

use crate::math::matrix::column;

/// Bounds the rounding error of a weighted sum, as a share of the sum of its terms' sizes.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

fn trapezoid_weights(grid: &[f64]) -> Vec<f64> {
    let last = grid.len() - 1;
    (0..=last)
        .map(|j| 0.5 * (grid[last.min(j + 1)] - grid[j.saturating_sub(1)]))
        .collect()
}

/// The factors that turn the L2 distance between curves into a Euclidean one.
pub fn root_weights(grid: &[f64]) -> Vec<f64> {
    trapezoid_weights(grid).into_iter().map(f64::sqrt).collect()
}

/// The grid moved and stretched to [0, 1], and its original width.
fn unit_grid(grid: &[f64]) -> (Vec<f64>, f64) {
    let width = grid[grid.len() - 1] - grid[0];
    (grid.iter().map(|t| (t - grid[0]) / width).collect(), width)
}

/// `(curves − centre)`, with each column times its factor.
fn centred_and_scaled(curves: MatRef<'_, f64>, centre: &[f64], factors: &[f64]) -> Mat<f64> {
    let mut result = curves.to_owned();
    for (j, (centre, factor)) in centre.iter().zip(factors).enumerate() {
        for value in result.col_as_slice_mut(j) {
            *value = (*value - centre) * factor;
        }
    }
    result
}

/// Changes each curve in place, as a slice.
fn map_curves(curves: MatRef<'_, f64>, change: impl Fn(&mut [f64])) -> Mat<f64> {
    let mut transposed = curves.transpose().to_owned();
    (0..curves.nrows()).for_each(|row| change(transposed.col_as_slice_mut(row)));
    transposed.transpose().to_owned()
}

/// The largest absolute value at each grid point.
fn peaks(curves: MatRef<'_, f64>) -> Vec<f64> {
    curves.col_iter().map(|values| values.norm_max()).collect()
}

/// How far rounding alone can move a curve's product with one column of `loadings`.
fn rounding_error(peaks: &[f64], loadings: MatRef<'_, f64>, index: usize) -> f64 {
    let terms = peaks.iter().zip(column(loadings, index));
    ROUNDING
        * terms
            .map(|(peak, loading)| peak * loading.abs())
            .sum::<f64>()
}

#[cfg(test)]
pub(crate) mod fixtures {
    use faer::Mat;

    use crate::testing::uniform;

    /// Steps of unequal length from 2 to 5.
    pub fn uneven_grid(len: usize) -> Vec<f64> {
        let mut grid = vec![0.0];
        for step in uniform(7, len - 1, 0.5, 1.5) {
            grid.push(grid[grid.len() - 1] + step);
        }
        grid.iter().map(|t| 2.0 + 3.0 * t / grid[len - 1]).collect()
    }

    pub fn even_grid(len: usize) -> Vec<f64> {
        (0..len)
            .map(|j| 2.0 + 3.0 * j as f64 / (len - 1) as f64)
            .collect()
    }

    /// Row `i` is `curve(i, ·)` on the grid.
    pub fn sampled(rows: usize, grid: &[f64], curve: impl Fn(f64, f64) -> f64) -> Mat<f64> {
        Mat::from_fn(rows, grid.len(), |i, j| curve(i as f64, grid[j]))
    }
}
