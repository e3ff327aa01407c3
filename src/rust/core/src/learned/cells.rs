//! Cells of training points that lie close together, each with the queries that fall in it.

use faer::{Mat, MatRef};

use super::{thin, Kernel};
use crate::math::matrix::{column, times_vector};
use crate::math::stats::{argmax, dot};

/// A cut's direction is judged from this many points.
const SAMPLE: usize = 128;

const POWER_ITERATIONS: usize = 8;

pub struct Cell {
    pub rows: Vec<usize>,
    pub queries: Vec<usize>,
}

/// Halves a cell across its widest direction until no part has more than `most` rows.
pub fn divide(
    kernel: &Kernel,
    points: MatRef<'_, f64>,
    queries: MatRef<'_, f64>,
    cell: Cell,
    most: usize,
) -> Vec<Cell> {
    if cell.rows.len() <= most {
        return vec![cell];
    }
    let direction = widest_direction(kernel, points, &thin(&cell.rows, SAMPLE, 0.5));
    let mut rows: Vec<(f64, usize)> = (cell.rows.iter())
        .map(|&row| (dot(column(points, row), &direction), row))
        .collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (lower, upper) = rows.split_at(rows.len() / 2);
    let is_lower = |&query: &usize| dot(column(queries, query), &direction) < upper[0].0;
    let (below, above) = cell.queries.iter().partition(|query| is_lower(query));
    let halves = [(lower, below), (upper, above)].map(|(rows, queries)| {
        let mut rows: Vec<usize> = rows.iter().map(|&(_, row)| row).collect();
        rows.sort_unstable();
        Cell { rows, queries }
    });
    (halves.into_iter())
        .flat_map(|half| divide(kernel, points, queries, half, most))
        .collect()
}

/// The leading principal axis of the weighted points, as a function of the unweighted ones.
fn widest_direction(kernel: &Kernel, points: MatRef<'_, f64>, rows: &[usize]) -> Vec<f64> {
    let placed = kernel.place(points, rows).points;
    let centre = times_vector(placed.as_ref(), &vec![1.0 / rows.len() as f64; rows.len()]);
    let centred = Mat::from_fn(placed.nrows(), rows.len(), |i, j| {
        placed[(i, j)] - centre[i]
    });
    let farthest = argmax(centred.col_iter().map(|point| point.norm_l2()));
    let mut axis = centred.col_as_slice(farthest).to_vec();
    for _ in 0..POWER_ITERATIONS {
        axis = times_vector(centred.as_ref(), &times_vector(centred.transpose(), &axis));
        let length = dot(&axis, &axis).sqrt().max(f64::MIN_POSITIVE);
        axis.iter_mut().for_each(|value| *value /= length);
    }
    axis.iter()
        .zip(&kernel.weights)
        .map(|(value, weight)| value * weight.sqrt())
        .collect()
}
