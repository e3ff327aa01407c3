//! A Gaussian process that learns a weight for each of its coordinates: automatic relevance
//! determination (ARD).
//!
//! Sets of points have a sample in each column, so that a subset is quick to gather.

mod cells;
pub mod design;
mod evidence;
mod factors;
mod folds;
mod kernel;
mod learn;
mod model;
mod outliers;
mod process;
mod ridge;
mod sample;
#[cfg(test)]
mod tests;

use faer::{Mat, MatRef};

use crate::math::matrix::column;
use crate::math::stats;

pub use evidence::Family;
pub use folds::{fit_all, Fit, Job};
pub use kernel::{Kernel, Smoothness};
pub use model::Model;
pub use process::{Process, Size};
pub use ridge::{Ridge, RidgeFit, RidgeJob};

/// The responses, and which rows belong together.
#[derive(Clone, Copy)]
pub struct Responses<'a> {
    /// One column, or the indicators of all the classes, which then share a kernel and a variance.
    pub values: MatRef<'a, f64>,
    /// Rows with the same label are scans of one sample, whose response was measured once.
    pub samples: &'a [usize],
    /// Rows with the same label share an unknown offset.
    pub batches: &'a [usize],
}

/// What a process is conditioned on: some rows, each with a multiple of the noise variance.
#[derive(Clone, Copy)]
struct Training<'a> {
    points: MatRef<'a, f64>,
    responses: Responses<'a>,
    rows: &'a [usize],
    /// For every row of `points`.
    noise_factors: &'a [f64],
}

/// The posterior at some points.
pub struct Posterior {
    /// A row for each point, and a column for each response.
    pub means: Mat<f64>,
    /// Of a new response, in a new batch.
    pub variances: Vec<f64>,
    /// The part of those that is the regression function's.
    pub latent_variances: Vec<f64>,
}

impl Posterior {
    fn zeros(len: usize, responses: usize) -> Self {
        Self {
            means: Mat::zeros(len, responses),
            variances: vec![0.0; len],
            latent_variances: vec![0.0; len],
        }
    }

    /// Writes the rows of `part` to these `places`.
    fn fill(&mut self, places: &[usize], part: &Self) {
        for (index, &place) in places.iter().enumerate() {
            self.means.row_mut(place).copy_from(part.means.row(index));
            self.variances[place] = part.variances[index];
            self.latent_variances[place] = part.latent_variances[index];
        }
    }
}

fn pick<T: Copy>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place]).collect()
}

/// The `points` by their distance from the centre. A subsample that is thinned from them spans that
/// distance, and does not depend on the order of the rows.
fn canonical_order(points: MatRef<'_, f64>) -> Vec<usize> {
    // Single precision keeps the last digits of a sum from ordering two points that tie.
    let norm = |row| f64::from(stats::sum_by(column(points, row), |x| x * x) as f32);
    stats::order(&(0..points.ncols()).map(norm).collect::<Vec<_>>())
}

/// At most `most` of `items`, evenly spaced. `phase`, in [0, 1), shifts the choice.
fn thin<T: Clone>(items: &[T], most: usize, phase: f64) -> Vec<T> {
    let count = most.min(items.len());
    let step = items.len() as f64 / count as f64;
    (0..count)
        .map(|rank| items[((rank as f64 + phase) * step) as usize].clone())
        .collect()
}
