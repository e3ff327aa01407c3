//! Linear filters along the grid: each output is a weighted sum of neighbouring grid points.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use crate::math::matrix::column;
use crate::math::simd::{add_scaled, vectorized, Pack, WIDTH};
use crate::math::stats::dot;
use crate::onnx::Tensor;
use crate::Context;

/// In a graph, this many outputs are one product with the grid points that they reach.
const EXPORTED_AT_ONCE: usize = 32;

/// A banded matrix, with the weights of each output.
pub struct Filter(pub Vec<Taps>);

/// The weights apply to differences from the `anchor`, which keeps a curve's level out of the
/// rounding.
pub struct Taps {
    /// The grid point of the first weight.
    pub first: usize,
    pub weights: Vec<f64>,
    pub anchor: usize,
    /// The sum of the weights: 1 for an average, and 0 for a derivative.
    pub gain: f64,
}

impl Taps {
    /// Adds `factor` times the `weights`, which start at grid point `first`, no earlier than these.
    pub(crate) fn add(&mut self, first: usize, factor: f64, weights: &[f64]) {
        let start = first - self.first;
        let len = self.weights.len().max(start + weights.len());
        self.weights.resize(len, 0.0);
        add_scaled(&mut self.weights[start..], factor, weights);
    }
}

/// The polynomial that is fitted around each grid point, and which derivative of it is taken.
#[derive(Clone, Copy)]
pub struct SavitzkyGolay {
    /// 0 smooths.
    pub order: usize,
    pub window: usize,
    pub degree: usize,
}

impl SavitzkyGolay {
    /// The grid points of the fit at `point`. The window stays inside the `stretch`.
    pub fn window_at(self, point: usize, stretch: &Range<usize>) -> Range<usize> {
        let len = self.window.min(stretch.len());
        let first = (point.saturating_sub(len / 2)).clamp(stretch.start, stretch.end - len);
        first..first + len
    }

    /// Right for any spacing of the grid.
    pub fn taps_at(self, point: usize, stretch: &Range<usize>, grid: &[f64]) -> Taps {
        let window = self.window_at(point, stretch);
        let degree = self.degree.min(window.len() - 1);
        Taps {
            first: window.start,
            weights: derivative_weights(&grid[window], grid[point], self.order, degree),
            anchor: point,
            gain: f64::from(self.order == 0),
        }
    }

    /// An output for each point of the `stretches`, which are each longer than `order`.
    pub fn filter(self, grid: &[f64], stretches: &[Range<usize>]) -> Filter {
        let outputs = stretches.iter().flat_map(|stretch| {
            (stretch.clone()).map(move |point| self.taps_at(point, stretch, grid))
        });
        Filter(outputs.collect())
    }
}

impl Filter {
    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn apply(&self, context: &Context, curves: MatRef<'_, f64>) -> Mat<f64> {
        let mut result = Mat::zeros(curves.nrows(), self.width());
        self.apply_into(context, curves, result.as_mut());
        result
    }

    /// No fused multiply-add, so that equal curves get equal bits in whichever row they stand.
    pub fn apply_into(&self, context: &Context, curves: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        let whole = curves.nrows() - curves.nrows() % WIDTH;
        if whole > 0 {
            let (curves, out) = (curves.subrows(0, whole), out.as_mut().subrows_mut(0, whole));
            self.apply_to_packs(context, curves, out);
        }
        for row in whole..curves.nrows() {
            let curve: Vec<f64> = curves.row(row).iter().copied().collect();
            for (total, taps) in out.as_mut().row_mut(row).iter_mut().zip(&self.0) {
                let (anchor, window) = (curve[taps.anchor], &curve[taps.first..]);
                let add = |total, (value, weight)| total + (value - anchor) * weight;
                *total = (window.iter().zip(&taps.weights)).fold(anchor * taps.gain, add);
            }
        }
    }

    fn apply_to_packs(&self, context: &Context, curves: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        let columns: Vec<&[f64]> = (0..curves.ncols()).map(|j| column(curves, j)).collect();
        let mut totals = vec![0.0; curves.nrows()];
        for (index, taps) in self.0.iter().enumerate() {
            let (anchors, window) = (columns[taps.anchor], &columns[taps.first..]);
            vectorized!(context.arch, |simd| {
                for first in (0..totals.len()).step_by(WIDTH) {
                    let anchor = Pack::read(simd, &anchors[first..]);
                    let mut total = anchor * taps.gain;
                    for (values, &weight) in window.iter().zip(&taps.weights) {
                        total = total + (Pack::read(simd, &values[first..]) - anchor) * weight;
                    }
                    totals[first..first + WIDTH].copy_from_slice(&total.lanes);
                }
            });
            (out.as_mut().col_mut(index)).copy_from(faer::ColRef::from_slice(&totals));
        }
    }

    /// The outputs of one product share the anchor of the first.
    pub fn export<'g>(&self, curves: Tensor<'g>) -> Tensor<'g> {
        Tensor::join(self.0.chunks(EXPORTED_AT_ONCE).map(|outputs| {
            let (first, end) = outputs.iter().fold((usize::MAX, 0), |(first, end), own| {
                let own_end = (own.first + own.weights.len()).max(own.anchor + 1);
                (first.min(own.first).min(own.anchor), end.max(own_end))
            });
            let mut band = Mat::zeros(end - first, outputs.len());
            for (index, own) in outputs.iter().enumerate() {
                let weights = band.col_as_slice_mut(index);
                add_scaled(
                    &mut weights[own.first - first..][..own.weights.len()],
                    1.0,
                    &own.weights,
                );
                weights[own.anchor - first] += own.gain - own.weights.iter().sum::<f64>();
            }
            let gains: Vec<f64> = outputs.iter().map(|own| own.gain).collect();
            let anchor = curves.column(outputs[0].anchor);
            (curves.columns(first..end) - anchor).times(band.as_ref()) + anchor * gains.as_slice()
        }))
    }
}

/// Sums over the polynomials that are orthonormal on `points`, by their three-term recurrence.
pub(super) fn derivative_weights(points: &[f64], at: f64, order: usize, degree: usize) -> Vec<f64> {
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
    use crate::testing::{assert_close, contexts};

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
    fn derivatives_of_polynomials_are_exact_on_an_uneven_grid_with_a_gap() {
        let grid = uneven_grid(25);
        let cubics = sampled(19, &grid, |i, t| i * t.powi(3) + t + f64::from(t > grid[9]));
        let settings = SavitzkyGolay {
            order: 2,
            window: 7,
            degree: 3,
        };
        for context in contexts() {
            let filter = settings.filter(&grid, &[0..10, 10..25]);
            let found = filter.apply(&context, cubics.as_ref());
            assert!((found - sampled(19, &grid, |i, t| 6.0 * i * t)).norm_max() < 1e-8);
        }
    }
}
