//! Scatter correction, trends and filters. Each curve is treated on its own, and keeps its grid.

use faer::{Mat, MatRef};

use super::{unit_grid, ROUNDING};
use crate::math::matrix::{column, from_row_bands};
use crate::math::simd::add_scaled;
use crate::math::stats::{dot, mean, sd, sum_by};
use crate::{Context, Result};

/// The standard normal variate: each curve less its mean, over its standard deviation. A flat curve
/// becomes zero.
pub fn standardise(context: &Context, curves: MatRef<'_, f64>) -> Result<Mat<f64>> {
    map_curves(context, curves, |curve| {
        let level = remove_level(curve);
        let spread = sd(curve);
        let scale = if spread > ROUNDING * level.abs() {
            spread.recip()
        } else {
            0.0
        };
        curve.iter_mut().for_each(|value| *value *= scale);
    })
}

/// Multiplicative scatter correction: removes each curve's intercept and slope in a regression on
/// `reference`. A curve with no slope, as a flat one, is only moved to the level of the reference.
pub fn correct_scatter(
    context: &Context,
    curves: MatRef<'_, f64>,
    reference: &[f64],
) -> Result<Mat<f64>> {
    let target = mean(reference);
    let shape: Vec<f64> = reference.iter().map(|value| value - target).collect();
    let square = dot(&shape, &shape);
    map_curves(context, curves, |curve| {
        let size = dot(curve, curve).sqrt();
        remove_level(curve);
        let overlap = dot(curve, &shape);
        let has_slope = overlap.abs() > ROUNDING * size * square.sqrt();
        let scale = if has_slope { square / overlap } else { 1.0 };
        curve
            .iter_mut()
            .for_each(|value| *value = *value * scale + target);
    })
}

/// Each curve less its least-squares polynomial. Needs `degree < grid.len()`.
pub fn detrend(
    context: &Context,
    curves: MatRef<'_, f64>,
    grid: &[f64],
    degree: usize,
) -> Result<Mat<f64>> {
    let (points, _) = unit_grid(grid);
    let powers = Mat::from_fn(grid.len(), degree + 1, |j, k| {
        (2.0 * points[j] - 1.0).powi(k as i32)
    });
    let polynomials = powers.qr().compute_thin_Q();
    map_curves(context, curves, |curve| {
        remove_level(curve);
        for k in 1..=degree {
            let polynomial = polynomials.col_as_slice(k);
            add_scaled(curve, -dot(curve, polynomial), polynomial);
        }
    })
}

/// Subtracts the mean and returns it. Going by the first value makes a flat curve exactly zero.
fn remove_level(curve: &mut [f64]) -> f64 {
    let first = curve[0];
    let rest = sum_by(curve, |value| value - first) / curve.len() as f64;
    curve
        .iter_mut()
        .for_each(|value| *value = (*value - first) - rest);
    first + rest
}

fn map_curves(
    context: &Context,
    curves: MatRef<'_, f64>,
    change: impl Fn(&mut [f64]) + Sync,
) -> Result<Mat<f64>> {
    from_row_bands(
        context,
        curves.shape(),
        512 * curves.ncols(),
        |first, mut band| {
            let mut transposed = curves.subrows(first, band.nrows()).transpose().to_owned();
            for i in 0..band.nrows() {
                change(transposed.col_as_slice_mut(i));
            }
            band.copy_from(transposed.transpose());
        },
    )
}

/// The Savitzky–Golay derivative for any grid: at each point, that of the least-squares polynomial
/// through `window` points around it. Order 0 smooths. Needs
/// `order ≤ degree < window ≤ grid.len()`.
pub fn differentiate(
    context: &Context,
    curves: MatRef<'_, f64>,
    grid: &[f64],
    order: usize,
    window: usize,
    degree: usize,
) -> Result<Mat<f64>> {
    let mut result = if order == 0 {
        curves.to_owned()
    } else {
        Mat::zeros(curves.nrows(), grid.len())
    };
    for (j, &point) in grid.iter().enumerate() {
        context.check()?;
        let first = j.saturating_sub(window / 2).min(grid.len() - window);
        let weights = derivative_weights(&grid[first..first + window], point, order, degree);
        for (k, weight) in (first..).zip(weights) {
            // Differences keep a curve's level out of the rounding. The weights sum to zero, or for
            // smoothing to one, which the starting value makes up for.
            let pairs = column(curves, k).iter().zip(column(curves, j));
            for (total, (value, own)) in result.col_as_slice_mut(j).iter_mut().zip(pairs) {
                *total += weight * (value - own);
            }
        }
    }
    Ok(result)
}

/// Sums over the polynomials that are orthonormal on `points`, by their three-term recurrence.
fn derivative_weights(points: &[f64], at: f64, order: usize, degree: usize) -> Vec<f64> {
    let (len, width) = (points.len(), points[points.len() - 1] - points[0]);
    let offsets: Vec<f64> = points.iter().map(|t| (t - at) / width).collect();
    // A polynomial is its values at the points, followed by its derivatives 0 to `order` at `at`.
    let mut previous = vec![0.0; len + order + 1];
    let mut current = previous.clone();
    current[..=len].fill((len as f64).sqrt().recip());
    let constant = if order == 0 { 1.0 / len as f64 } else { 0.0 };
    let (mut weights, mut norm) = (vec![constant; len], 0.0);
    for _ in 0..degree {
        let values = offsets.iter().zip(&current).map(|(t, value)| t * value);
        let derivatives = (1..=order).map(|k| k as f64 * current[len + k - 1]);
        let mut next: Vec<f64> = values.chain([0.0]).chain(derivatives).collect();
        let overlap = dot(&next[..len], &current);
        for ((next, current), previous) in next.iter_mut().zip(&current).zip(&previous) {
            *next -= overlap * current + norm * previous;
        }
        norm = dot(&next[..len], &next).sqrt();
        next.iter_mut().for_each(|value| *value /= norm);
        let derivative = next[len + order] / width.powi(order as i32);
        for (weight, value) in weights.iter_mut().zip(&next) {
            *weight += derivative * value;
        }
        (previous, current) = (current, next);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::fixtures::{sampled, uneven_grid};
    use crate::testing::assert_close;

    #[test]
    fn weights_on_an_even_grid_are_the_tabulated_ones() {
        let points = [-2.0, -1.0, 0.0, 1.0, 2.0];
        let smooth = [-3.0, 12.0, 17.0, 12.0, -3.0].map(|weight| weight / 35.0);
        assert_close(&derivative_weights(&points, 0.0, 0, 2), &smooth, 1e-14);
        let first = [-0.2, -0.1, 0.0, 0.1, 0.2];
        assert_close(&derivative_weights(&points, 0.0, 1, 2), &first, 1e-14);
        let second = [2.0, -1.0, -2.0, -1.0, 2.0].map(|weight| weight / 7.0);
        assert_close(&derivative_weights(&points, 0.0, 2, 2), &second, 1e-14);
    }

    #[test]
    fn derivatives_of_polynomials_are_exact_on_an_uneven_grid() {
        let grid = uneven_grid(25);
        let cubics = sampled(3, &grid, |i, t| i * t.powi(3) + t);
        let found = differentiate(&Context::new(), cubics.as_ref(), &grid, 2, 7, 3).unwrap();
        assert!((found - sampled(3, &grid, |i, t| 6.0 * i * t)).norm_max() < 1e-9);
    }

    #[test]
    fn scatter_is_removed_and_a_flat_curve_stays_flat() {
        let (context, grid) = (Context::new(), uneven_grid(25));
        let curves = sampled(4, &grid, |i, t| 0.1 + i * i + i * t.sin());
        let reference: Vec<f64> = grid.iter().map(|t| t.sin()).collect();
        let (level, spread) = (mean(&reference), sd(&reference));
        let expected = sampled(4, &grid, |i, t| i.min(1.0) * (t.sin() - level) / spread);
        assert!((standardise(&context, curves.as_ref()).unwrap() - expected).norm_max() < 1e-13);
        let expected = sampled(4, &grid, |i, t| if i == 0.0 { level } else { t.sin() });
        let corrected = correct_scatter(&context, curves.as_ref(), &reference).unwrap();
        assert!((corrected - expected).norm_max() < 1e-13);
    }
}
