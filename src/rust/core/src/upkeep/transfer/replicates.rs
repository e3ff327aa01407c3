//! Replicate scans among transfer samples. These are too few to show by themselves how far apart
//! distinct samples lie, so the training samples are the yardstick.

use faer::{Mat, MatRef};

use crate::math::bins::{band_means, differences};
use crate::math::stats::{median, smallest};

/// Slopes over so few bands hold little noise.
const BANDS: usize = 20;

/// Replicates lie within this share of the usual distance from a sample to its nearest neighbour.
const OF_NEAREST: f64 = 0.25;

/// If they share a measured value, this share of the usual distance between samples is enough.
const OF_USUAL: f64 = 0.3;

/// For each of the `scans`, the first that is plainly of the same sample. `distinct` has one scan
/// of each of some training samples. Replicates have equal `responses`, which by chance they seldom
/// would if those `are_measured`.
pub fn first_replicates(
    distinct: MatRef<'_, f64>,
    scans: MatRef<'_, f64>,
    responses: &[f64],
    are_measured: bool,
) -> Vec<usize> {
    let (distinct, scans) = (views(distinct), views(scans));
    let reaches = distinct.each_ref().map(|view| reach(view, are_measured));
    let are_close = |a, b| (0..2).any(|view| distance(&scans[view], a, b) <= reaches[view]);
    let mut firsts: Vec<usize> = Vec::new();
    for row in 0..responses.len() {
        let mate =
            (0..row).find(|&other| responses[other] == responses[row] && are_close(other, row));
        firsts.push(mate.map_or(row, |mate| firsts[mate]));
    }
    firsts
}

fn views(curves: MatRef<'_, f64>) -> [Mat<f64>; 2] {
    [curves.to_owned(), differences(&band_means(curves, BANDS))]
}

fn distance(view: &Mat<f64>, a: usize, b: usize) -> f64 {
    (view.row(a) - view.row(b)).norm_l2()
}

fn reach(view: &Mat<f64>, are_measured: bool) -> f64 {
    let rows = 0..view.nrows();
    let from = |row: usize| {
        let others = rows.clone().filter(|&other| other != row);
        let distances: Vec<f64> = others.map(|other| distance(view, row, other)).collect();
        match are_measured {
            true => OF_USUAL * median(&distances),
            false => OF_NEAREST * smallest(distances),
        }
    };
    median(&rows.clone().map(from).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_matrix;

    #[test]
    fn close_scans_with_one_response_are_joined() {
        let (training, samples) = (random_matrix(1, 30, 40), random_matrix(2, 3, 40));
        let noise = random_matrix(3, 6, 40);
        let scans = Mat::from_fn(6, 40, |i, j| samples[(i % 3, j)] + 0.01 * noise[(i, j)]);
        let found = |responses: [f64; 6]| {
            first_replicates(training.as_ref(), scans.as_ref(), &responses, false)
        };
        assert_eq!(found([0.0; 6]), [0, 1, 2, 0, 1, 2]);
        assert_eq!(found([0.0, 0.0, 0.0, 0.0, 0.0, 1.0]), [0, 1, 2, 0, 1, 5]);
    }
}
