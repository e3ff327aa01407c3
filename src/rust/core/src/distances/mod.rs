//! Distances from query curves to the training curves.

mod exported;
mod neighbours;
mod order;

use faer::{Mat, MatRef};

use crate::math::matrix::{row_lengths, select_rows};
use crate::math::simd::{blocks_for, WIDTH};
use crate::math::stats;
use crate::{parallel, Context, Error, Result};
pub use exported::NeighbourNodes;
pub use neighbours::{Neighbours, Strip};

/// The typical distance of a larger sample comes from this many of its curves.
const SUBSET: usize = 2000;

/// Distances below this share of the largest are rounding errors between equal curves.
const ZERO_DISTANCE: f64 = 1e-11;

/// How distances from query curves (rows) to training curves are had.
#[derive(Clone, Copy, Debug)]
pub enum Geometry<'a> {
    /// Euclidean distances between rows of coordinates.
    Coordinates {
        queries: MatRef<'a, f64>,
        training: MatRef<'a, f64>,
    },
    /// Any distances, which need not be symmetric.
    Table(MatRef<'a, f64>),
}

impl<'a> Geometry<'a> {
    /// The training curves as their own queries.
    pub fn within(training: MatRef<'a, f64>) -> Self {
        Self::Coordinates {
            queries: training,
            training,
        }
    }

    /// The numbers of queries and of training curves.
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Coordinates { queries, training } => (queries.nrows(), training.nrows()),
            Self::Table(table) => table.shape(),
        }
    }

    /// The coordinates of the queries and of the training curves.
    pub(crate) fn coordinates(&self) -> Result<(MatRef<'a, f64>, MatRef<'a, f64>)> {
        match *self {
            Self::Coordinates { queries, training } => Ok((queries, training)),
            Self::Table(_) => Err(Error::NeedsCoordinates),
        }
    }

    /// The full matrix of distances.
    pub fn to_table(self, context: &Context) -> Result<Mat<f64>> {
        let (queries, training) = self.shape();
        let mut blocks = vec![[0.0; WIDTH]; blocks_for(queries) * training];
        let neighbours = Neighbours::new(context, self);
        let strips = blocks.chunks_mut(training.max(1)).enumerate();
        parallel::for_each(strips, 1, |(block, strip), ()| {
            context.check().map(|()| neighbours.measure(block, strip))
        })?;
        Ok(Mat::from_fn(queries, training, |i, j| {
            blocks[i / WIDTH * training + j][i % WIDTH].sqrt()
        }))
    }

    /// The median non-zero distance between training curves.
    pub(crate) fn typical_distance(self, context: &Context) -> Result<f64> {
        let rows = self.spread_subset();
        let mut squares: Vec<f64> = match self {
            Self::Coordinates { training, .. } => {
                squares_between(context, select_rows(training, &rows).as_ref())?
            }
            Self::Table(table) => (rows.iter())
                .flat_map(|&j| rows.iter().map(move |&i| table[(i, j)].powi(2)))
                .collect(),
        };
        let zero = ZERO_DISTANCE.powi(2) * stats::largest(squares.iter().copied());
        squares.retain(|&square| square > zero);
        if squares.is_empty() {
            return Err(Error::NoSpread);
        }
        let (middle, odd) = (squares.len() / 2, squares.len() % 2 == 1);
        // Non-negative numbers sort as their bits do.
        let (below, &mut upper, _) = squares.select_nth_unstable_by_key(middle, |x| x.to_bits());
        let lower = if odd {
            upper
        } else {
            stats::largest(below.iter().copied())
        };
        Ok(0.5 * (lower.sqrt() + upper.sqrt()))
    }

    /// Up to [`SUBSET`] training curves, by a rule that ignores the order of the rows.
    fn spread_subset(&self) -> Vec<usize> {
        let len = self.shape().1;
        if len <= SUBSET {
            return (0..len).collect();
        }
        let (Self::Coordinates {
            training: matrix, ..
        }
        | Self::Table(matrix)) = *self;
        let rows = stats::order(&row_lengths(matrix));
        (0..SUBSET)
            .map(|rank| rows[(2 * rank + 1) * len / (2 * SUBSET)])
            .collect()
    }
}

/// The squared distance of each pair of rows, once.
fn squares_between(context: &Context, points: MatRef<'_, f64>) -> Result<Vec<f64>> {
    let len = points.nrows();
    let neighbours = Neighbours::new(context, Geometry::within(points));
    let mut squares = Vec::with_capacity(len * len / 2);
    let mut strip = vec![[0.0; WIDTH]; len];
    for block in 0..blocks_for(len) {
        context.check()?;
        let first = block * WIDTH;
        let end = len.min(first + WIDTH);
        neighbours.measure(block, &mut strip[..end]);
        for (j, lanes) in strip[..end].iter().enumerate() {
            squares.extend_from_slice(&lanes[(j + 1).saturating_sub(first)..end - first]);
        }
    }
    Ok(squares)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{contexts, random_matrix};

    #[test]
    fn distances_are_euclidean() {
        let (queries, training) = (random_matrix(1, 19, 5), random_matrix(2, 33, 5));
        let geometry = Geometry::Coordinates {
            queries: queries.as_ref(),
            training: training.as_ref(),
        };
        for context in contexts() {
            let table = geometry.to_table(&context).unwrap();
            let expected =
                Mat::from_fn(19, 33, |i, j| (queries.row(i) - training.row(j)).norm_l2());
            assert!((table - expected).norm_max() < 1e-13);
        }
    }

    #[test]
    fn typical_distance_is_the_median_of_the_non_zero_ones() {
        let points = Mat::from_fn(4, 1, |i, _| [0.0, 0.0, 1.0, 5.0][i]);
        let context = Context::new();
        let geometry = Geometry::within(points.as_ref());
        assert_eq!(geometry.typical_distance(&context), Ok(4.0));
        let table = geometry.to_table(&context).unwrap();
        assert_eq!(
            Geometry::Table(table.as_ref()).typical_distance(&context),
            Ok(4.0)
        );
        let equal = Mat::zeros(4, 2);
        assert_eq!(
            Geometry::within(equal.as_ref()).typical_distance(&context),
            Err(Error::NoSpread)
        );
    }
}
