//! Coordinates on a common scale, whatever the units of the curves.

use faer::{Mat, MatRef};

use crate::math::matrix::column;
use crate::math::stats;
use crate::onnx::Tensor;
use crate::{Context, Error, Result};

/// A block that varies by less than this share of the curves' size holds only rounding errors.
pub const ROUNDING: f64 = 1e-13;

/// The values in a cache line.
const TILE: usize = 8;

/// What is subtracted from each coordinate, and what it is then multiplied by.
#[derive(Clone, Default)]
pub struct Scaling {
    pub centres: Vec<f64>,
    pub factors: Vec<f64>,
}

/// Neighbouring features that are scaled together: the bins of one derivative, or a single number.
#[derive(Clone, Copy)]
pub struct FeatureGroup {
    pub width: usize,
    /// The typical length of a curve's coordinates in this block, once scaled.
    pub size: f64,
    /// Each feature is divided by this power of its spread: 0.5 is Pareto scaling.
    pub levelling: f64,
    /// The size of the numbers that the features were computed from.
    pub magnitude: f64,
}

impl Scaling {
    /// `features` has a row for each curve.
    pub(super) fn learn(
        context: &Context,
        features: MatRef<'_, f64>,
        blocks: &[FeatureGroup],
    ) -> Result<Self> {
        let mut scaling = Self::default();
        for block in blocks {
            context.check()?;
            scaling.add(features.subcols(scaling.centres.len(), block.width), block);
        }
        let has_spread = scaling.factors.iter().any(|&factor| factor != 0.0);
        has_spread.then_some(scaling).ok_or(Error::NoSpread)
    }

    /// Medians and winsorised means, so that a few outliers set neither a centre nor a scale.
    fn add(&mut self, features: MatRef<'_, f64>, block: &FeatureGroup) {
        let median = |values: &[f64]| stats::quantile(&mut values.to_vec(), 0.5);
        let (
            (len, width),
            FeatureGroup {
                size, levelling, ..
            },
        ) = (features.shape(), block);
        let (mut centres, mut spreads) = (Vec::new(), Vec::new());
        for values in (0..width).map(|index| column(features, index)) {
            let centre = median(values);
            let deviations: Vec<f64> = values.iter().map(|value| (value - centre).abs()).collect();
            centres.push(centre);
            spreads.push(typical(deviations));
        }
        let is_varied = stats::largest(spreads.iter().copied()) > ROUNDING * block.magnitude;
        let floor = 0.1 * median(&spreads).max(1e-3 * stats::mean(&spreads));
        let levels: Vec<f64> = spreads
            .iter()
            .map(|spread| (spread + floor).powf(-levelling))
            .collect();
        let mut squares = vec![0.0; len];
        for (index, (centre, level)) in centres.iter().zip(&levels).enumerate() {
            for (square, value) in squares.iter_mut().zip(column(features, index)) {
                *square += ((value - centre) * level).powi(2);
            }
        }
        let norm = typical(squares.into_iter().map(f64::sqrt).collect());
        self.centres.extend(centres);
        self.factors.extend(
            levels
                .iter()
                .map(|level| if is_varied { size * level / norm } else { 0.0 }),
        );
    }

    /// The result has a column for each row of `features`.
    pub(super) fn apply(&self, features: MatRef<'_, f64>) -> Mat<f64> {
        let (len, width) = features.shape();
        let mut points = Mat::zeros(width, len);
        // In tiles, as reading along a row would fetch a cache line for each value.
        for first in (0..len).step_by(TILE) {
            let mut tile: Vec<&mut [f64]> = (points.subcols_mut(first, TILE.min(len - first)))
                .col_iter_mut()
                .map(|point| {
                    point
                        .try_as_col_major_mut()
                        .expect("contiguous")
                        .as_slice_mut()
                })
                .collect();
            for (index, (centre, factor)) in self.centres.iter().zip(&self.factors).enumerate() {
                for (point, value) in tile.iter_mut().zip(&column(features, index)[first..]) {
                    point[index] = (value - centre) * factor;
                }
            }
        }
        points
    }

    pub(super) fn export<'g>(&self, features: Tensor<'g>) -> Tensor<'g> {
        (features - self.centres.as_slice()) * self.factors.as_slice()
    }
}

/// The mean, winsorised at the 90% quantile unless that is zero.
fn typical(mut sizes: Vec<f64>) -> f64 {
    let cut = stats::quantile(&mut sizes, 0.9);
    let cut = if cut > 0.0 {
        cut
    } else {
        stats::largest(sizes.iter().copied())
    };
    if !cut.is_normal() {
        return cut;
    }
    // Fixed point makes the sum exact, so the rows' order cannot move its last digit. A search in
    // single precision would carry that into the third digit of a prediction.
    let steps = |size: &f64| u128::from((size.min(cut) / cut / f64::EPSILON) as u64);
    let total: u128 = sizes.iter().map(steps).sum();
    cut * (f64::EPSILON * total as f64 / sizes.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normal};

    #[test]
    fn the_typical_size_is_a_winsorised_mean_in_any_order() {
        let with_outlier = (0..10).map(f64::from).chain([1e9]).collect();
        let mostly_zero = [vec![0.0; 19], vec![4.0]].concat();
        let found = [with_outlier, mostly_zero, vec![0.0; 3]].map(typical);
        assert_close(&found, &[54.0 / 11.0, 0.2, 0.0], 1e-14);
        for seed in 0..20 {
            let sizes: Vec<f64> = normal(seed, 700).into_iter().map(f64::abs).collect();
            let reversed = sizes.iter().rev().copied().collect();
            assert_eq!(typical(sizes), typical(reversed));
        }
    }
}
