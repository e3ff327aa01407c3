//! A Gaussian process that learns a weight for each of its coordinates: automatic relevance
//! determination (ARD).
//!
//! Sets of points have a sample in each column, so that a subset is quick to gather.

mod cells;
mod censoring;
mod covariance;
mod evidence;
mod factors;
mod family;
mod folds;
mod hyperparameters;
mod learn;
mod model;
mod noise;
mod outliers;
mod pooled;
mod process;
mod restricted;
mod ridge;
mod runs;
pub mod selection;
#[cfg(test)]
mod tests;

use faer::{Mat, MatRef};

use crate::math::matrix::{column, select_rows};
use crate::math::stats::{self, pick, thin};
use crate::Groups;

pub use censoring::Sites;
pub use covariance::{Covariance, Smoothness};
pub use family::Family;
pub use folds::{fit_all, ProcessFit, ProcessJob, EXACT_LIMIT};
pub use hyperparameters::Hyperparameters;
pub use model::ProcessModel;
pub use noise::{Noise, NoiseVariances};
pub use process::{Process, Size};
pub use ridge::{Penalty, Ridge, RidgeFit, RidgeJob};

/// The responses, and what is known of their errors.
#[derive(Clone, Copy)]
pub struct Observations<'a> {
    /// One column, or the indicators of all the classes, which then share a covariance.
    pub values: MatRef<'a, f64>,
    /// The scans of each sample, whose response was measured once.
    pub samples: &'a Groups,
    pub noise: &'a Noise,
}

/// The first sites have this many times the variance of the responses.
const FIRST_SITE_VARIANCE: f64 = 10.0;

impl<'a> Observations<'a> {
    /// The values and the noise as a fit has judged them.
    fn judged(&self, inflation: &[f64], sites: Option<&'a Sites>) -> (MatRef<'a, f64>, Noise) {
        let noise = self.noise.inflated(inflation);
        match sites {
            Some(Sites { values, variances }) => (
                MatRef::from_column_major_slice(values, values.len(), 1),
                noise.with_sites(variances),
            ),
            None => (self.values, noise),
        }
    }

    /// For these `rows`, unless no response is censored.
    fn first_sites(&self, rows: impl Iterator<Item = usize>) -> Option<Sites> {
        self.noise.is_censored().then(|| {
            let (rows, values) = (Vec::from_iter(rows), column(self.values, 0));
            Sites::new(
                &pick(values, &rows),
                &pick(self.noise.limits(), &rows),
                FIRST_SITE_VARIANCE * stats::variance(values),
            )
        })
    }
}

/// What a process is conditioned on: some `rows` of the points, the values and the noise.
#[derive(Clone, Copy)]
struct Conditioning<'a> {
    points: MatRef<'a, f64>,
    values: MatRef<'a, f64>,
    noise: &'a Noise,
    rows: &'a [usize],
}

/// The posterior at some points.
pub struct Kriging {
    /// A row for each point, and a column for each response.
    pub means: Mat<f64>,
    /// Of a new response, in a new batch.
    pub variances: Vec<f64>,
    /// The part of those that is the regression function's.
    pub latent_variances: Vec<f64>,
}

impl Kriging {
    fn zeros(len: usize, responses: usize) -> Self {
        Self {
            means: Mat::zeros(len, responses),
            variances: vec![0.0; len],
            latent_variances: vec![0.0; len],
        }
    }

    fn select(&self, rows: &[usize]) -> Self {
        Self {
            means: select_rows(self.means.as_ref(), rows),
            variances: pick(&self.variances, rows),
            latent_variances: pick(&self.latent_variances, rows),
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

/// The `points` by their distance from the centre. A subsample that is thinned from them spans that
/// distance, and does not depend on the order of the rows.
fn canonical_order(points: MatRef<'_, f64>) -> Vec<usize> {
    // Single precision keeps the last digits of a sum from ordering two points that tie.
    let norm = |row| f64::from(stats::sum_by(column(points, row), |x| x * x) as f32);
    stats::order(&(0..points.ncols()).map(norm).collect::<Vec<_>>())
}
