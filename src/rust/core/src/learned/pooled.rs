//! Samples with their scans averaged, which is what a covariance is learned from.

use faer::{Mat, MatRef};

use super::{pick, Noise, Observations};
use crate::math::matrix::{column, column_means, subtract_centre};
use crate::math::simd::add_scaled;
use crate::math::stats;

pub struct Pooled {
    pub points: Mat<f64>,
    /// Centred, with a column for each response.
    pub responses: Mat<f64>,
    /// What was subtracted from each.
    pub levels: Vec<f64>,
    pub noise: Noise,
}

impl Pooled {
    /// One point for each set of `scans`: their mean. Apart, scans that share a response would
    /// drive the noise to zero.
    pub fn new(all: MatRef<'_, f64>, observations: Observations<'_>, scans: &[&[usize]]) -> Self {
        let mut points = Mat::zeros(all.nrows(), scans.len());
        for (index, rows) in scans.iter().enumerate() {
            for &row in *rows {
                add_scaled(
                    points.col_as_slice_mut(index),
                    1.0 / rows.len() as f64,
                    column(all, row),
                );
            }
        }
        let mut means = Mat::from_fn(scans.len(), observations.values.ncols(), |i, k| {
            stats::mean(&pick(column(observations.values, k), scans[i]))
        });
        let levels = column_means(means.as_ref());
        subtract_centre(&mut means, &levels);
        Self {
            points,
            responses: means,
            levels,
            noise: observations.noise.pooled(scans),
        }
    }

    /// Of the responses. The indicators of the classes sum to 1.
    pub fn rank(&self) -> f64 {
        (self.responses.ncols() - 1).max(1) as f64
    }
}
