//! The functions of time in which a completion's mean and components are written.

use faer::Mat;

use crate::curves::Splines;
use crate::math::simd::add_scaled;

/// At most this many functions are not zero at one time.
pub const REACH: usize = 4;

/// A time within this share of a step from a grid point is that point.
const SAME_POINT: f64 = 1e-4;

#[derive(Clone)]
pub enum Basis {
    /// One function for each grid point, with cubic interpolation between them. Halfway, a value
    /// has the further variance `roughness`.
    Grid { roughness: f64 },
    /// B-splines, whose `breaks` run from 0 to 1 over the range of the grid.
    Splines { order: usize, breaks: Vec<f64> },
}

/// The basis at one time.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    pub first: usize,
    count: usize,
    values: [f64; REACH],
    /// What interpolation adds to the noise there.
    pub variance: f64,
}

impl Weights {
    fn new(first: usize, own: &[f64]) -> Self {
        let mut weights = Self {
            first,
            count: own.len(),
            ..Self::default()
        };
        weights.values[..own.len()].copy_from_slice(own);
        weights
    }

    pub fn values(&self) -> &[f64] {
        &self.values[..self.count]
    }

    pub fn sole_function(&self) -> Option<usize> {
        (self.count == 1).then_some(self.first)
    }
}

impl Basis {
    pub(super) fn suits(&self, grid: &[f64]) -> bool {
        let ascends = |own: &[f64]| own.len() > 1 && own.is_sorted_by(|a, b| a < b);
        ascends(grid)
            && match self {
                Self::Grid { roughness } => *roughness >= 0.0,
                Self::Splines { order, breaks } => {
                    (2..=REACH).contains(order) && ascends(breaks) && breaks[0] == 0.0
                }
            }
    }

    pub(super) fn len(&self, grid: &[f64]) -> usize {
        match self {
            Self::Grid { .. } => grid.len(),
            Self::Splines { order, breaks } => breaks.len() + order - 2,
        }
    }

    /// A time beyond the grid counts as its end.
    pub(super) fn at(&self, grid: &[f64], times: &[f64]) -> Vec<Weights> {
        let (start, end) = (grid[0], grid[grid.len() - 1]);
        let times = times.iter().map(|time| time.clamp(start, end));
        match self {
            Self::Grid { roughness } => times.map(|time| on_grid(grid, time, *roughness)).collect(),
            Self::Splines { order, breaks } => {
                let places: Vec<f64> = times.map(|time| (time - start) / (end - start)).collect();
                let design = Splines::new(*order, breaks).at(&places);
                (design.rows().map(|(first, own)| Weights::new(first, own))).collect()
            }
        }
    }
}

/// The sum of the columns of `coefficients` by each of the `weights`, in a column.
pub fn combine(coefficients: &Mat<f64>, weights: &[Weights]) -> Mat<f64> {
    let mut sums = Mat::zeros(coefficients.nrows(), weights.len());
    for (place, own) in weights.iter().enumerate() {
        for (offset, &weight) in own.values().iter().enumerate() {
            let column = coefficients.col_as_slice(own.first + offset);
            add_scaled(sums.col_as_slice_mut(place), weight, column);
        }
    }
    sums
}

fn on_grid(grid: &[f64], time: f64, roughness: f64) -> Weights {
    let right = grid.partition_point(|&own| own < time).max(1);
    let along = (time - grid[right - 1]) / (grid[right] - grid[right - 1]);
    if along.min(1.0 - along) < SAME_POINT {
        return Weights::new(right - usize::from(along < 0.5), &[1.0]);
    }
    let count = REACH.min(grid.len());
    let first = right.saturating_sub(2).min(grid.len() - count);
    Weights {
        variance: roughness * 4.0 * along * (1.0 - along),
        ..Weights::new(first, &lagrange(&grid[first..first + count], time))
    }
}

/// The weights by which the polynomial through the `nodes` gives its value at `time`.
pub fn lagrange(nodes: &[f64], time: f64) -> Vec<f64> {
    let of_node = |&own: &f64| {
        let others = nodes.iter().filter(|&&other| other != own);
        others.map(|other| (time - other) / (own - other)).product()
    };
    nodes.iter().map(of_node).collect()
}
