//! Whitaker and Hayes's removal of cosmic-ray spikes, by modified z-scores of a curve's steps.

use crate::math::stats::{export_rolling_mean, mean, quantile};
use crate::onnx::Tensor;

/// The upper quartile of the standard normal distribution.
const QUARTILE: f64 = 0.6745;

/// Turns a mean absolute deviation into a normal standard deviation.
const MEAN_DEVIATION_FACTOR: f64 = 1.2533;

#[derive(Clone, Copy)]
pub struct Despike {
    /// A point is suspect if the step to it has a modified z-score beyond this.
    pub threshold: f64,
    /// It is replaced by the mean of the others within this reach.
    pub reach: usize,
}

impl Despike {
    pub fn apply(self, curve: &mut [f64]) {
        let is_suspect = self.suspects(curve);
        for point in (0..curve.len()).filter(|&point| is_suspect[point]) {
            let window = point.saturating_sub(self.reach)..curve.len().min(point + self.reach + 1);
            let others: Vec<f64> = window
                .filter(|&j| !is_suspect[j])
                .map(|j| curve[j])
                .collect();
            if !others.is_empty() {
                curve[point] = mean(&others);
            }
        }
    }

    pub fn export(self, curves: Tensor<'_>) -> Tensor<'_> {
        if curves.width < 3 {
            return curves;
        }
        let steps = curves.differences();
        let steps = (steps - steps.median()).abs();
        let spread = steps.median() / QUARTILE;
        let spread = (spread.gt(0.0)).select(spread, steps.mean() * MEAN_DEVIATION_FACTOR);
        let large = steps.gt(spread * self.threshold).number();
        let sound = 1.0 - Tensor::join([large.column(0) * (1.0 - large.column(1)), large]);
        // Going by the first value keeps a curve's level out of the rounding.
        let first = curves.column(0);
        let shares = export_rolling_mean(sound, self.reach);
        let others = export_rolling_mean((curves - first) * sound, self.reach) / shares + first;
        (sound.lt(1.0) & shares.gt(0.0)).select(others, curves)
    }

    fn suspects(self, curve: &[f64]) -> Vec<bool> {
        if curve.len() < 3 {
            return vec![false; curve.len()];
        }
        let mut steps: Vec<f64> = curve.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let median = quantile(&mut steps.clone(), 0.5);
        steps
            .iter_mut()
            .for_each(|step| *step = (*step - median).abs());
        // Where most steps are equal, as in counts, Iglewicz and Hoaglin's score uses their mean.
        let spread = match quantile(&mut steps.clone(), 0.5) / QUARTILE {
            0.0 => MEAN_DEVIATION_FACTOR * mean(&steps),
            spread => spread,
        };
        let is_large = |step: usize| steps[step] > self.threshold * spread;
        // The first point has no step to it, and is the spike if the next step alone is large.
        let first = is_large(0) && !is_large(1);
        [first]
            .into_iter()
            .chain((0..steps.len()).map(is_large))
            .collect()
    }
}
