//! Baselines under the peaks of a curve. Each takes time linear in the length of the grid.

use crate::math::simd::add_scaled;
use crate::math::stats::{export_rolling_mean, rolling_mean};
use crate::onnx::Tensor;
use crate::{Error, Result};

/// Asymmetric least squares stops when no weight changes, or after this many rounds.
const MOST_ROUNDS: usize = 50;

#[derive(Clone, Copy)]
pub enum Baseline {
    /// Eilers and Boelens's: a Whittaker smoother with this penalty on its second differences, in
    /// which points above the baseline have the weight `asymmetry`, and the others the rest of 1.
    AsymmetricLeastSquares { penalty: f64, asymmetry: f64 },
    /// Kneen and Annegarn's: a rolling minimum, then maximum, then mean, each over the points
    /// within this `reach`.
    RollingBall { reach: usize },
}

impl Baseline {
    pub fn subtract(self, curve: &mut [f64]) {
        // Going by the first value keeps a curve's level out of the rounding.
        let first = curve[0];
        curve.iter_mut().for_each(|value| *value -= first);
        let baseline = match self {
            Self::AsymmetricLeastSquares { penalty, asymmetry } => {
                asymmetric_smooth(curve, penalty, asymmetry)
            }
            Self::RollingBall { reach } => {
                let eroded = rolling_extreme(curve, reach, |a, b| if a < b { a } else { b });
                let opened = rolling_extreme(&eroded, reach, |a, b| if a > b { a } else { b });
                rolling_mean(&opened, reach)
            }
        };
        add_scaled(curve, -1.0, &baseline);
    }

    pub fn export(self, curves: Tensor<'_>) -> Result<Tensor<'_>> {
        let Self::RollingBall { reach } = self else {
            return Err(Error::NotExportable("an iterative baseline"));
        };
        let curves = curves - curves.column(0);
        let eroded = export_rolling_extreme(curves, reach, Tensor::min);
        let opened = export_rolling_extreme(eroded, reach, Tensor::max);
        Ok(curves - export_rolling_mean(opened, reach))
    }
}

/// Van Herk's algorithm: each window is the end of one block and the start of the next. Windows are
/// cut off at the ends of the grid.
fn rolling_extreme(values: &[f64], reach: usize, better: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let (len, reach) = (values.len(), reach.min(values.len()));
    let padded = (0..len + 2 * reach).map(|j| values[j.saturating_sub(reach).min(len - 1)]);
    let mut forward: Vec<f64> = padded.collect();
    let mut backward = forward.clone();
    for block in forward.chunks_mut(2 * reach + 1) {
        (1..block.len()).for_each(|j| block[j] = better(block[j], block[j - 1]));
    }
    for block in backward.chunks_mut(2 * reach + 1) {
        (1..block.len())
            .rev()
            .for_each(|j| block[j - 1] = better(block[j - 1], block[j]));
    }
    (backward.iter().zip(&forward[2 * reach..]))
        .map(|(&a, &b)| better(a, b))
        .collect()
}

/// Each round joins two overlapping windows into one of up to twice their length.
fn export_rolling_extreme<'g>(
    values: Tensor<'g>,
    reach: usize,
    better: fn(Tensor<'g>, Tensor<'g>) -> Tensor<'g>,
) -> Tensor<'g> {
    let (len, reach) = (values.width, reach.min(values.width));
    let padded = (0..len + 2 * reach).map(|j| j.saturating_sub(reach).min(len - 1));
    let (mut extremes, mut window) = (values.pick(padded), 1);
    while window < 2 * reach + 1 {
        let (shift, width) = (window.min(2 * reach + 1 - window), extremes.width);
        extremes = better(
            extremes.columns(0..width - shift),
            extremes.columns(shift..width),
        );
        window += shift;
    }
    extremes
}

fn asymmetric_smooth(values: &[f64], penalty: f64, asymmetry: f64) -> Vec<f64> {
    let (mut weights, mut smooth) = (vec![1.0; values.len()], Vec::new());
    for _ in 0..MOST_ROUNDS {
        smooth = whittaker(values, &weights, penalty);
        let weight = |(value, own): (&f64, &f64)| {
            if value > own {
                asymmetry
            } else {
                1.0 - asymmetry
            }
        };
        let next: Vec<f64> = values.iter().zip(&smooth).map(weight).collect();
        if next == weights {
            break;
        }
        weights = next;
    }
    smooth
}

/// Solves (W + λDᵀD) z = W y, for second differences D, by a banded LDLᵀ factorisation.
fn whittaker(values: &[f64], weights: &[f64], penalty: f64) -> Vec<f64> {
    let len = values.len();
    // Each row of the upper band, and two spare rows that spare the loops their special cases.
    let mut band = vec![[0.0; 3]; len + 2];
    let mut solution = vec![0.0; len + 2];
    for j in 0..len {
        (band[j][0], solution[j]) = (weights[j], weights[j] * values[j]);
    }
    for j in 0..len.saturating_sub(2) {
        add_scaled(&mut band[j], penalty, &[1.0, -2.0, 1.0]);
        add_scaled(&mut band[j + 1], penalty, &[4.0, -2.0, 0.0]);
        band[j + 2][0] += penalty;
    }
    for j in 0..len {
        let [pivot, next, last] = band[j];
        add_scaled(&mut band[j + 1], -next / pivot, &[next, last, 0.0]);
        band[j + 2][0] -= last * last / pivot;
        solution[j + 1] -= next / pivot * solution[j];
        solution[j + 2] -= last / pivot * solution[j];
    }
    for j in (0..len).rev() {
        let [pivot, next, last] = band[j];
        solution[j] = (solution[j] - next * solution[j + 1] - last * solution[j + 2]) / pivot;
    }
    solution.truncate(len);
    solution
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::stats::smallest;
    use crate::testing::normal;

    #[test]
    fn a_rolling_minimum_is_that_of_each_window() {
        let values = normal(1, 23);
        for reach in [0, 1, 4, 11, 40] {
            let window = |j: usize| &values[j.saturating_sub(reach)..23.min(j + reach + 1)];
            let expected: Vec<f64> = (0..23).map(|j| smallest(window(j).to_vec())).collect();
            assert_eq!(rolling_extreme(&values, reach, f64::min), expected);
        }
    }
}
