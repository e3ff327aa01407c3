//! Splice correction: the steps in a curve where one detector takes over from another.

use std::ops::Range;

use super::filter::derivative_weights;
use crate::math::stats::dot;
use crate::onnx::Tensor;

/// Where two detectors meet.
pub struct Splice {
    /// The grid points that measure the step, and their weights.
    points: Range<usize>,
    weights: Vec<f64>,
    /// The multiple of the step that is added at each grid point.
    shifts: Vec<f64>,
}

impl Splice {
    /// One between each pair of the `detectors`, which cover the grid with two or more points each.
    /// A step is the distance between two lines, each through the `window` points on its side,
    /// midway between the detectors. The detector `fixed` does not move.
    pub fn between(
        grid: &[f64],
        detectors: &[Range<usize>],
        window: usize,
        fixed: usize,
    ) -> Vec<Self> {
        let splices = detectors.windows(2).enumerate().map(|(k, pair)| {
            let border = pair[1].start;
            let points = border - window.min(pair[0].len())..border + window.min(pair[1].len());
            let middle = 0.5 * (grid[border - 1] + grid[border]);
            let line = |side: Range<usize>| derivative_weights(&grid[side], middle, 0, 1);
            let before = line(points.start..border).into_iter().map(|own| -own);
            Self {
                weights: before.chain(line(border..points.end)).collect(),
                points,
                shifts: (0..grid.len())
                    .map(|j| f64::from(k < fixed) - f64::from(j >= border))
                    .collect(),
            }
        });
        splices.collect()
    }

    pub(super) fn remove(&self, curve: &mut [f64]) {
        let step = dot(&curve[self.points.clone()], &self.weights);
        for (value, shift) in curve.iter_mut().zip(&self.shifts) {
            *value += step * shift;
        }
    }

    pub(super) fn export<'g>(&self, curves: Tensor<'g>) -> Tensor<'g> {
        let step = curves.columns(self.points.clone()).dot(&self.weights);
        curves + step * self.shifts.as_slice()
    }
}
