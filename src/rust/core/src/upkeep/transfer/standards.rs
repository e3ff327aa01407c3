//! From standards, which both instruments scanned.
//!
//! Beside an offset, the difference may depend on the curve: on its value (a change of gain), its
//! slope (a shift of the axis) and its curvature (another resolution). Their coefficients are
//! pooled over a window of the grid, and cross-validation over the standards chooses whether to
//! have them.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef, Side};

use super::{views, Moved};
use crate::math::bins::{band_means, differences};
use crate::math::matrix::{centred, column, column_means, select_rows};
use crate::math::stats::{argmin, dot, label_count, mean, rolling_mean};
use crate::{parallel, Context, Error, Result};

const TERMS: usize = 3;
const REGIONS: usize = 12;
const STEP_REACH: usize = 2;
const MOST_FOLDS: usize = 10;

/// A window reaches the grid over the first number to each side. Its terms must leave at most the
/// second number's share of the squared deviations that an offset leaves: a narrow one has more to
/// get wrong.
const WINDOWS: [(usize, f64); 3] = [(1, 0.99), (8, 0.8), (32, 0.8)];

/// Added to each term's sum of squares, as a share of it.
const RIDGE: f64 = 1e-4;

#[derive(Clone, Copy)]
struct Window {
    reach: usize,
    most_left: f64,
    /// Whether to regress first differences, which a wandering baseline hardly disturbs.
    on_steps: bool,
}

struct Map {
    centre: Vec<f64>,
    offset: Vec<f64>,
    /// A column for each grid point.
    coefficients: Mat<f64>,
}

/// `samples` counts from zero, and is the same for scans of one standard.
pub fn from_standards(
    context: &Context,
    training: MatRef<'_, f64>,
    (old, new): (MatRef<'_, f64>, MatRef<'_, f64>),
    samples: &[usize],
) -> Result<Moved> {
    let count = label_count(samples).min(MOST_FOLDS);
    let held_out = |window: Option<Window>| -> Result<Mat<f64>> {
        context.check()?;
        let mut errors = new.to_owned();
        for fold in 0..count {
            let (own, others): (Vec<usize>, Vec<usize>) =
                (0..samples.len()).partition(|&row| samples[row] % count == fold);
            let [old_others, new_others] = [old, new].map(|set| select_rows(set, &others));
            let map = Map::fit(old_others.as_ref(), new_others.as_ref(), window)?;
            let expected = map.apply(select_rows(old, &own).as_ref());
            for (place, &row) in own.iter().enumerate() {
                let mut error = errors.row_mut(row);
                error -= expected.row(place);
            }
        }
        Ok(errors)
    };
    let with_terms = |(share, most_left): (usize, f64)| {
        let reach = (old.ncols() / share).max(2);
        [false, true].map(|on_steps| {
            Some(Window {
                reach,
                most_left,
                on_steps,
            })
        })
    };
    let windows: Vec<_> = [None]
        .into_iter()
        .chain(WINDOWS.into_iter().flat_map(with_terms))
        .collect();
    let errors = parallel::map(windows.iter(), |&window| held_out(window))?;
    let sizes = errors.iter().zip(&windows);
    let best = argmin(
        sizes.map(|(own, window)| typical_square(own) / window.map_or(1.0, |own| own.most_left)),
    );

    let map = Map::fit(old, new, windows[best])?;
    // The refit leaves each standard out of the mean again, so that is undone here.
    let errors = errors[best].as_ref();
    Ok(Moved {
        curves: map.apply(training),
        deviations: centred(errors, &column_means(errors)) * (1.0 - (count as f64).recip()),
        offset: map.offset,
    })
}

/// The geometric mean over the regions of the grid and the views, so that no one region decides.
fn typical_square(errors: &Mat<f64>) -> f64 {
    let logs = views(errors.as_ref()).map(|view| {
        let squares = Mat::from_fn(1, view.ncols(), |_, j| view.col(j).squared_norm_l2());
        let regions = band_means(squares.as_ref(), REGIONS);
        let floor = 1e-12 * regions.norm_max() + f64::MIN_POSITIVE;
        mean(
            &regions
                .row(0)
                .iter()
                .map(|own| (own + floor).ln())
                .collect::<Vec<_>>(),
        )
    });
    mean(&logs).exp()
}

impl Map {
    fn fit(old: MatRef<'_, f64>, new: MatRef<'_, f64>, window: Option<Window>) -> Result<Self> {
        let (centre, changes) = (column_means(old), new - old);
        let offset = column_means(changes.as_ref());
        let coefficients = match window {
            Some(window) => {
                let terms = terms(centred(old, &centre));
                regress(terms, centred(changes.as_ref(), &offset), window)?
            }
            None => Mat::zeros(TERMS, old.ncols()),
        };
        Ok(Self {
            centre,
            offset,
            coefficients,
        })
    }

    fn apply(&self, curves: MatRef<'_, f64>) -> Mat<f64> {
        let terms = terms(centred(curves, &self.centre));
        Mat::from_fn(curves.nrows(), curves.ncols(), |i, j| {
            let parts = (0..TERMS).map(|k| self.coefficients[(k, j)] * terms[k][(i, j)]);
            curves[(i, j)] + self.offset[j] + parts.sum::<f64>()
        })
    }
}

/// The curves, their central differences and their second differences.
fn terms(curves: Mat<f64>) -> [Mat<f64>; TERMS] {
    let (len, points) = curves.shape();
    let stencil = |taps: [f64; 3]| {
        Mat::from_fn(len, points, |i, j| match points {
            0..3 => 0.0,
            _ => {
                let first = j.saturating_sub(1).min(points - 3);
                (0..3).map(|k| taps[k] * curves[(i, first + k)]).sum()
            }
        })
    };
    let (slopes, curvatures) = (stencil([-0.5, 0.0, 0.5]), stencil([1.0, -2.0, 1.0]));
    [curves, slopes, curvatures]
}

/// The old scans' noise is in both the terms and the changes, and unsmoothed it would pass for a
/// loss of gain (regression dilution).
fn smooth_steps(values: &Mat<f64>) -> Mat<f64> {
    let mut steps = differences(values).transpose().to_owned();
    for index in 0..steps.ncols() {
        let own = steps.col_as_slice_mut(index);
        own.copy_from_slice(&rolling_mean(&rolling_mean(own, STEP_REACH), STEP_REACH));
    }
    steps.transpose().to_owned()
}

/// Weighted least squares at each grid point, over all the standards and a triangular window.
fn regress(
    mut terms: [Mat<f64>; TERMS],
    mut changes: Mat<f64>,
    window: Window,
) -> Result<Mat<f64>> {
    let points = changes.ncols();
    if window.on_steps {
        (terms, changes) = (terms.each_ref().map(smooth_steps), smooth_steps(&changes));
    }
    // Where the changes are large for another reason, such as water, they say little.
    let sizes: Vec<f64> = changes
        .col_iter()
        .map(|own| own.squared_norm_l2())
        .collect();
    let sizes = rolling_mean(&sizes, STEP_REACH);
    let least = 0.3 * mean(&sizes) + f64::MIN_POSITIVE.sqrt();
    let pooled = |left: &Mat<f64>, right: &Mat<f64>| {
        let product = |j| {
            dot(column(left.as_ref(), j), column(right.as_ref(), j)) / (sizes[j].max(0.0) + least)
        };
        let products: Vec<f64> = (0..left.ncols()).map(product).collect();
        rolling_mean(&rolling_mean(&products, window.reach), window.reach)
    };
    let squares = terms
        .each_ref()
        .map(|a| terms.each_ref().map(|b| pooled(a, b)));
    let crosses = terms.each_ref().map(|term| pooled(term, &changes));
    let mut coefficients = Mat::zeros(TERMS, points);
    for point in 0..points {
        let at = point.min(changes.ncols() - 1);
        // Running sums may leave a flat stretch with rounding errors only.
        let floor = 1e-10 * squares[0][0][at].abs() + f64::MIN_POSITIVE;
        let gram = Mat::from_fn(TERMS, TERMS, |a, b| match a == b {
            true => (1.0 + RIDGE) * squares[a][a][at].abs() + floor,
            false => squares[a][b][at],
        });
        if let Ok(factor) = gram.llt(Side::Lower) {
            let found = factor.solve(Mat::from_fn(TERMS, 1, |k, _| crosses[k][at]));
            coefficients.col_mut(point).copy_from(found.col(0));
        }
    }
    (coefficients.is_all_finite().then_some(coefficients)).ok_or(Error::Decomposition)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_matrix;

    #[test]
    fn a_gain_and_a_shift_of_the_axis_are_recovered() {
        let amounts = random_matrix(1, 30, 12);
        let scan = |gain: f64, shift: f64| {
            let peak =
                |k: usize, j: usize| (-((j as f64 + shift - 16.0 * k as f64) / 9.0).powi(2)).exp();
            &amounts * Mat::from_fn(12, 180, |k, j| gain * peak(k, j))
        };
        let (old, new) = (scan(1.0, 0.0), scan(1.2, 0.5));
        let standards = (old.subrows(0, 5), new.subrows(0, 5));
        let moved = from_standards(&Context::new(), old.as_ref(), standards, &[0, 1, 2, 3, 4]);
        let left = (moved.unwrap().curves - &new).norm_l2();
        assert!(left < 0.01 * (&old - &new).norm_l2(), "{left}");
    }
}
