//! A Gaussian process that learns its semi-metric: a weight for every band of every derivative.
//!
//! Sets of points have a curve in each column, so that a subset is quick to gather.

mod calibration;
mod cells;
mod coordinates;
mod evidence;
mod folds;
mod kernel;
mod learn;
mod minimise;
mod model;
mod outliers;
mod process;
mod resolution;
mod sample;
mod scaling;
#[cfg(test)]
mod tests;

use faer::MatRef;

pub use calibration::Calibration;
pub use coordinates::{Coordinates, CurveSet, Predictors, View};
pub use evidence::Family;
pub use folds::{fit_all, Fit, Job};
pub use kernel::{Kernel, Smoothness};
pub use model::Model;
pub use process::{Forecast, Size};
pub use resolution::Resolution;
pub use scaling::Scaling;

/// The responses, and which rows belong together.
#[derive(Clone, Copy)]
pub struct Responses<'a> {
    pub values: &'a [f64],
    /// Rows with the same label are scans of one sample, whose response was measured once.
    pub samples: &'a [usize],
    /// Rows with the same label share an unknown offset.
    pub batches: &'a [usize],
}

/// Some of the training rows, each with a multiple of the kernel's noise variance.
#[derive(Clone, Copy)]
struct Training<'a> {
    points: MatRef<'a, f64>,
    responses: Responses<'a>,
    rows: &'a [usize],
    /// For every row of `points`.
    noise_factors: &'a [f64],
}

fn pick<T: Copy>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place]).collect()
}

/// At most `most` of `items`, evenly spaced. `phase`, in [0, 1), shifts the choice.
fn thin<T: Clone>(items: &[T], most: usize, phase: f64) -> Vec<T> {
    let count = most.min(items.len());
    let step = items.len() as f64 / count as f64;
    (0..count)
        .map(|rank| items[((rank as f64 + phase) * step) as usize].clone())
        .collect()
}
