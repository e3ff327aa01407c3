//! What a kernel is learned from.

use faer::{Mat, MatRef};

use super::{pick, Responses};
use crate::math::matrix::{column, column_means, subtract_centre};
use crate::math::simd::add_scaled;
use crate::math::stats;

pub struct Sample {
    pub points: Mat<f64>,
    /// Centred, with a column for each response.
    pub responses: Mat<f64>,
    /// What was subtracted from each.
    pub levels: Vec<f64>,
    pub batches: Vec<usize>,
}

impl Sample {
    /// One point for each set of `scans`: their mean. Apart, scans that share a response would
    /// drive the noise to zero.
    pub fn new(all: MatRef<'_, f64>, responses: Responses<'_>, scans: &[&[usize]]) -> Self {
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
        let mut means = Mat::from_fn(scans.len(), responses.values.ncols(), |i, k| {
            stats::mean(&pick(column(responses.values, k), scans[i]))
        });
        let levels = column_means(means.as_ref());
        subtract_centre(&mut means, &levels);
        Self {
            points,
            responses: means,
            levels,
            batches: scans
                .iter()
                .map(|rows| responses.batches[rows[0]])
                .collect(),
        }
    }
}
