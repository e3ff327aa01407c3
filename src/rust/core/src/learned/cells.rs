//! Cells of training points that lie close together: a principal-axis tree.

use faer::{Mat, MatRef};

use super::{pick, thin, Covariance};
use crate::math::matrix::{column, times_vector};
use crate::math::stats::{argmax, dot};
use crate::onnx::Tensor;
use crate::Result;

/// A cut's direction is judged from this many points.
const SAMPLE: usize = 128;

const POWER_ITERATIONS: usize = 8;

/// A threshold is a training point's own place, which a graph may round to just below it.
const ROUNDING: f64 = 1e-11;

/// Says which cell a point falls in.
pub enum Partition {
    Cell(usize),
    Cut {
        direction: Vec<f64>,
        /// A point below this along the direction belongs to the first half.
        threshold: f64,
        halves: Box<[Partition; 2]>,
    },
}

impl Partition {
    /// Halves the `rows` across their widest direction until no cell has more than `most`. Also
    /// returns the rows of each cell.
    pub fn new(
        covariance: &Covariance,
        points: MatRef<'_, f64>,
        rows: &[usize],
        most: usize,
    ) -> (Self, Vec<Vec<usize>>) {
        let mut cells = Vec::new();
        (
            Self::divide(covariance, points, rows.to_vec(), most, &mut cells),
            cells,
        )
    }

    pub fn cell_of(&self, points: MatRef<'_, f64>, index: usize) -> usize {
        match self {
            Self::Cell(cell) => *cell,
            Self::Cut {
                direction,
                threshold,
                halves,
            } => {
                let is_above = dot(column(points, index), direction) >= *threshold;
                halves[usize::from(is_above)].cell_of(points, index)
            }
        }
    }

    /// For each point, what `in_cell` gives for its cell.
    pub fn export<'g>(
        &self,
        points: Tensor<'g>,
        in_cell: &impl Fn(usize) -> Result<Tensor<'g>>,
    ) -> Result<Tensor<'g>> {
        match self {
            Self::Cell(cell) => in_cell(*cell),
            Self::Cut {
                direction,
                threshold,
                halves,
            } => {
                let slack = ROUNDING * dot(direction, direction).sqrt();
                Ok((points.dot(direction).lt(threshold - slack)).select(
                    halves[0].export(points, in_cell)?,
                    halves[1].export(points, in_cell)?,
                ))
            }
        }
    }

    fn divide(
        covariance: &Covariance,
        points: MatRef<'_, f64>,
        rows: Vec<usize>,
        most: usize,
        cells: &mut Vec<Vec<usize>>,
    ) -> Self {
        if rows.len() <= most {
            cells.push(rows);
            return Self::Cell(cells.len() - 1);
        }
        let direction = widest_direction(covariance, points, &thin(&rows, SAMPLE, 0.5));
        let mut ranked: Vec<(f64, usize)> = (rows.iter().enumerate())
            .map(|(place, &row)| (dot(column(points, row), &direction), place))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (lower, upper) = ranked.split_at(rows.len() / 2);
        let halves = [lower, upper].map(|half| {
            let mut places: Vec<usize> = half.iter().map(|&(_, place)| place).collect();
            places.sort_unstable();
            Self::divide(covariance, points, pick(&rows, &places), most, cells)
        });
        Self::Cut {
            direction,
            threshold: upper[0].0,
            halves: Box::new(halves),
        }
    }
}

/// The leading principal axis of the weighted points, as a function of the unweighted ones.
fn widest_direction(covariance: &Covariance, points: MatRef<'_, f64>, rows: &[usize]) -> Vec<f64> {
    let placed = covariance.place(points, rows).points;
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
        .zip(&covariance.weights)
        .map(|(value, weight)| value * weight.sqrt())
        .collect()
}
