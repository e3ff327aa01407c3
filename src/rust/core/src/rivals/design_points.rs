//! The most-predictive design points of Ferraty, Hall and Vieu (2010): a local linear regression
//! on a few grid points, which are added and then deleted one at a time.

use faer::{Mat, MatRef};

use super::squared_error;
use crate::distances::Neighbours;
use crate::math::simd::{blocks_for, WIDTH};
use crate::math::stats;
use crate::smoother::kernel_sums::kernel_sums;
use crate::smoother::Setting;
use crate::{parallel, Context, Geometry, Groups, Kernel, Result};

/// Each candidate bandwidth gives every curve at least this percentage of the sample as neighbours.
const NEIGHBOUR_PERCENTAGES: [usize; 5] = [2, 14, 26, 38, 50];

/// The authors' rule: where the neighbours' scatter matrix has a smaller determinant than this,
/// their weighted mean stands in for the plane.
const LEAST_DETERMINANT: f64 = 1e-8;

/// Smaller variances are rounding errors, however many neighbours multiply them.
const LEAST_VARIANCE: f64 = 1e-12;

/// The chosen grid points and the forecasts from them.
#[derive(Clone, Debug)]
pub struct DesignPoints {
    pub points: Vec<usize>,
    pub bandwidth: f64,
    /// The leave-out mean squared error, times 1 + (number of points) / log n.
    pub score: f64,
    pub values: Vec<f64>,
}

struct Search<'a> {
    context: &'a Context,
    training: MatRef<'a, f64>,
    response: &'a [f64],
    groups: &'a Groups,
}

/// Chooses up to `most` columns of `training`, which must be standardised, and forecasts the rows
/// of `new` from them.
pub fn select_design_points(
    context: &Context,
    training: MatRef<'_, f64>,
    new: MatRef<'_, f64>,
    response: &[f64],
    groups: &Groups,
    most: usize,
) -> Result<DesignPoints> {
    let search = Search {
        context,
        training,
        response,
        groups,
    };
    let mut best = DesignPoints {
        points: Vec::new(),
        bandwidth: f64::INFINITY,
        score: f64::INFINITY,
        values: Vec::new(),
    };
    best = search.descend(best, |points| {
        (0..training.ncols())
            .filter(|point| points.len() < most && !points.contains(point))
            .map(|point| [points, &[point]].concat())
            .collect()
    })?;
    best = search.descend(best, |points| {
        (0..points.len())
            .filter(|_| points.len() > 1)
            .map(|index| [&points[..index], &points[index + 1..]].concat())
            .collect()
    })?;

    let (queries, chosen) = (pick(new, &best.points), pick(training, &best.points));
    let geometry = Geometry::Coordinates {
        queries: queries.as_ref(),
        training: chosen.as_ref(),
    };
    let neighbours = Neighbours::new(context, geometry);
    best.values = local_linear(&neighbours, response, &[best.bandwidth])?.concat();
    Ok(best)
}

impl Search<'_> {
    /// Moves to the best of the `next` sets of points for as long as that lowers the score.
    fn descend(
        &self,
        mut best: DesignPoints,
        next: impl Fn(&[usize]) -> Vec<Vec<usize>>,
    ) -> Result<DesignPoints> {
        loop {
            let tried =
                parallel::map(next(&best.points).into_iter(), |points| self.assess(points))?;
            match tried.into_iter().min_by(|a, b| a.score.total_cmp(&b.score)) {
                Some(step) if step.score < best.score => best = step,
                _ => return Ok(best),
            }
        }
    }

    fn assess(&self, points: Vec<usize>) -> Result<DesignPoints> {
        let chosen = pick(self.training, &points);
        let geometry = Geometry::within(chosen.as_ref());
        let neighbours = Neighbours::leaving_out(self.context, geometry, self.groups)?;
        let bandwidths = covering_bandwidths(&neighbours)?;
        let errors: Vec<f64> = (local_linear(&neighbours, self.response, &bandwidths)?.iter())
            .map(|estimates| squared_error(estimates, self.response))
            .collect();
        let best = stats::argmin(errors.iter().copied());
        let penalty = 1.0 + points.len() as f64 / (self.response.len() as f64).ln();
        Ok(DesignPoints {
            points,
            bandwidth: bandwidths[best],
            score: errors[best] * penalty,
            values: Vec::new(),
        })
    }
}

fn pick(matrix: MatRef<'_, f64>, columns: &[usize]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), columns.len(), |i, j| {
        matrix[(i, columns[j])]
    })
}

/// A bandwidth for each of [`NEIGHBOUR_PERCENTAGES`].
fn covering_bandwidths(neighbours: &Neighbours<'_>) -> Result<Vec<f64>> {
    let (len, share) = (neighbours.geometry.shape().0, NEIGHBOUR_PERCENTAGES.len());
    let mut squares = vec![[0.0; WIDTH]; blocks_for(len) * share];
    neighbours.for_each_strip(&mut squares, share, |strip, out, ()| {
        let mut gaps = Vec::with_capacity(len);
        for (lane, nearest) in strip.nearest.iter().enumerate() {
            gaps.clear();
            let finite = strip.gaps.iter().filter(|gaps| gaps[lane].is_finite());
            // Non-negative numbers sort as their bits do.
            gaps.extend(finite.map(|gaps| gaps[lane].to_bits()));
            for (out, percentage) in out.iter_mut().zip(NEIGHBOUR_PERCENTAGES).rev() {
                let count = (percentage * len).div_ceil(100).min(gaps.len());
                out[lane] = nearest + f64::from_bits(*gaps.select_nth_unstable(count - 1).1);
                gaps.truncate(count);
            }
        }
    })?;
    let at = |unit: usize, index: usize| squares[unit / WIDTH * share + index][unit % WIDTH];
    Ok((0..share)
        .map(|index| stats::largest((0..len).map(|unit| at(unit, index))).sqrt())
        .collect())
}

/// For each bandwidth, the height at every query of the plane fitted with quadratic weights.
fn local_linear(
    neighbours: &Neighbours<'_>,
    response: &[f64],
    bandwidths: &[f64],
) -> Result<Vec<Vec<f64>>> {
    let (queries, training) = neighbours.geometry.coordinates()?;
    let slopes = training.ncols();
    let size = slopes + 1;
    // The response is the last variable. The columns hold each variable, then each product.
    let variable = |unit, a| {
        if a < slopes {
            training[(unit, a)]
        } else {
            response[unit]
        }
    };
    let pairs: Vec<(usize, usize)> = (0..slopes)
        .flat_map(|a| (a..size).map(move |b| (a, b)))
        .collect();
    let columns = Mat::from_fn(
        response.len(),
        size + pairs.len(),
        |unit, column| match column.checked_sub(size).map(|pair| pairs[pair]) {
            Some((a, b)) => variable(unit, a) * variable(unit, b),
            None => variable(unit, column),
        },
    );
    let settings: Vec<Setting> = bandwidths.iter().map(|&h| [h, 0.0]).collect();
    let mut storage = Vec::new();
    let sums = kernel_sums(
        neighbours,
        Kernel::Quadratic,
        &settings,
        |_| columns.as_ref(),
        &mut storage,
    )?;

    let (mut covariance, mut offset) = (vec![0.0; slopes * size], vec![0.0; size]);
    let mut height = |setting: usize, query| {
        let mean = |column| sums.mean(setting, query, column);
        for (pair, &(a, b)) in pairs.iter().enumerate() {
            covariance[a * size + b] = mean(size + pair) - mean(a) * mean(b);
        }
        for (a, offset) in offset.iter_mut().enumerate() {
            *offset = if a < slopes { queries[(query, a)] } else { 0.0 } - mean(a);
        }
        let weight = sums.quadratic_weight(setting, query, bandwidths[setting]);
        residual_of_last(&mut covariance, &mut offset, weight).map_or(mean(slopes), |gap| -gap)
    };
    Ok((0..settings.len())
        .map(|setting| (0..queries.nrows()).map(|i| height(setting, i)).collect())
        .collect())
}

/// The last entry of `offset`, less its regression on the others. `covariance` holds the upper
/// triangle by rows, without the last row. Both are overwritten. `None` if the regression is
/// singular for data of this total `weight`.
fn residual_of_last(covariance: &mut [f64], offset: &mut [f64], weight: f64) -> Option<f64> {
    let size = offset.len();
    let mut determinant = 1.0;
    for pivot in 0..size - 1 {
        let (row, below) = covariance[pivot * size..].split_at_mut(size);
        if row[pivot] < LEAST_VARIANCE {
            return None;
        }
        determinant *= weight * row[pivot];
        for a in pivot + 1..size {
            let factor = row[a] / row[pivot];
            offset[a] -= factor * offset[pivot];
            if let Some(target) = below.chunks_mut(size).nth(a - pivot - 1) {
                for (target, source) in target[a..].iter_mut().zip(&row[a..]) {
                    *target -= factor * source;
                }
            }
        }
    }
    (determinant >= LEAST_DETERMINANT).then_some(offset[size - 1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, contexts, normal, random_matrix};

    #[test]
    fn finds_the_points_that_carry_a_linear_signal() {
        let (training, new) = (random_matrix(1, 90, 12), random_matrix(2, 7, 12));
        let signal = |x: &Mat<f64>, i| 3.0 * x[(i, 4)] - 2.0 * x[(i, 9)];
        let response: Vec<f64> = (normal(3, 90).iter().enumerate())
            .map(|(i, noise)| signal(&training, i) + 0.01 * noise)
            .collect();
        let expected: Vec<f64> = (0..7).map(|i| signal(&new, i)).collect();
        let groups = Groups::singletons(90);
        for context in contexts() {
            let (training, new) = (training.as_ref(), new.as_ref());
            let found =
                select_design_points(&context, training, new, &response, &groups, 5).unwrap();
            assert_eq!(found.points, [4, 9]);
            assert_close(&found.values, &expected, 0.03);
        }
    }

    #[test]
    fn a_singular_or_weightless_regression_is_refused() {
        let residual = |mut covariance: [f64; 6], weight| {
            residual_of_last(&mut covariance, &mut [1.0, 1.0, 5.0], weight)
        };
        // The slopes are 2 and 1.
        assert_eq!(residual([2.0, 2.0, 6.0, 0.0, 4.0, 8.0], 1.0), Some(2.0));
        assert_eq!(residual([2.0, 2.0, 6.0, 0.0, 4.0, 8.0], 1e-5), None);
        assert_eq!(residual([2.0, 2.0, 6.0, 0.0, 2.0, 6.0], 1.0), None);
    }
}
