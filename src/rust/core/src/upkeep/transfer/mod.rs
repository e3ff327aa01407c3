//! How another instrument would have scanned the training samples, from a few that it did scan.
//!
//! The *systematic* part of the difference is applied to every training curve. What it leaves of
//! each transfer sample is that sample's *deviation*. Curves are in rows, on one grid.

mod faults;
mod references;
mod replicates;
mod standards;

use faer::{Mat, MatRef};

pub use faults::{off_the_line, outlying, true_partners};
pub use references::{from_references, whatever_the_targets};
pub use replicates::first_replicates;
pub use standards::from_standards;

use crate::math::bins::{band_means, differences};

/// Slopes are taken over this many bands, which is coarse enough to see past noise.
const BANDS: usize = 100;

pub struct Moved {
    /// The training curves after the systematic part.
    pub curves: Mat<f64>,
    /// A row for each transfer sample. They sum to zero.
    pub deviations: Mat<f64>,
    /// The mean difference, new less old.
    pub offset: Vec<f64>,
}

/// Curves as they are, where baselines dominate, and their slopes, where bands do.
fn views(curves: MatRef<'_, f64>) -> [Mat<f64>; 2] {
    [curves.to_owned(), differences(&band_means(curves, BANDS))]
}
