//! Wider intervals where the training responses end abruptly.
//!
//! Such a set may have been chosen by its response. Near the cut it then holds only the samples that
//! read low (or high), so every model flattens there, and cross-validation cannot show it: the bias
//! of truncated regression. The set may as well be a designed one, so no prediction is moved.

use super::blending::ramp;
use super::Forecast;
use crate::math::stats::{mean_square, range, sd};
use crate::onnx::Tensor;

/// An end is judged by the responses within this share of the range. It counts as cut from the first
/// of these shares of them, and in full from the second. A normal sample has about 2% there.
const END: f64 = 0.1;
const CUT_SHARES: (f64, f64) = (0.03, 0.09);

/// In held-out standard errors: how far from a cut the bias starts, and its size from the cut on.
const REACH: f64 = 3.0;
const BIAS: f64 = 3.0;

/// The flattening grows with the share of the responses' spread that is unexplained. The bias is
/// less in proportion below this share, which is an R² of 0.99.
const FULL_FROM: f64 = 0.1;

/// The middle half of the range is left as it is.
const LONGEST_REACH: f64 = 0.25;

/// Fewer distinct responses are a scale of their own, which has nothing beyond its ends.
const FEWEST_VALUES: usize = 10;

/// All on the model's scale.
#[derive(Clone, Copy)]
pub struct Truncation {
    pub range: (f64, f64),
    pub reach: f64,
    /// The relative scale of the further error at each end.
    pub below: f64,
    pub above: f64,
}

impl Truncation {
    /// From the members' held-out `forecast` of the `responses`. Nothing lies beyond the `limits`.
    pub fn new(responses: &[f64], forecast: &Forecast, limits: (f64, f64)) -> Option<Self> {
        let mut distinct = responses.to_vec();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        if distinct.len() < FEWEST_VALUES {
            return None;
        }
        let root_mean_square = |scale: &dyn Fn(usize) -> f64| {
            let error = |(row, y): (usize, &f64)| (y - forecast.centres[(row, 0)]) / scale(row);
            mean_square(&responses.iter().enumerate().map(error).collect::<Vec<_>>()).sqrt()
        };
        let (error, unit) = (
            root_mean_square(&|_| 1.0),
            root_mean_square(&|row| forecast.scales[row]),
        );
        let (lowest, highest) = range(responses);
        let reach = (REACH * error).min(LONGEST_REACH * (highest - lowest));
        let full = BIAS * ramp(error / sd(responses), 0.0, FULL_FROM) * error / unit;
        let bias = |end: f64, limit: f64| {
            let is_near = |y: &&f64| (*y - end).abs() <= END * (highest - lowest);
            let share =
                (responses.iter().filter(is_near).count() - 1) as f64 / responses.len() as f64;
            let is_open = (limit - end).abs() > reach;
            f64::from(is_open) * ramp(share, CUT_SHARES.0, CUT_SHARES.1) * full
        };
        let (below, above) = (bias(lowest, limits.0), bias(highest, limits.1));
        (below + above > 0.0).then_some(Self {
            range: (lowest, highest),
            reach,
            below,
            above,
        })
    }

    /// What it adds to the squared scale of the error at this `centre`.
    pub(super) fn squared_bias(&self, centre: f64) -> f64 {
        let (lowest, highest) = self.range;
        let bias = self.below * ramp(centre, lowest + self.reach, lowest)
            + self.above * ramp(centre, highest - self.reach, highest);
        bias * bias
    }

    pub(super) fn export<'g>(&self, centres: Tensor<'g>) -> Tensor<'g> {
        let (lowest, highest) = self.range;
        let bias = ((lowest + self.reach - centres) / self.reach).clamp((0.0, 1.0)) * self.below
            + ((centres - (highest - self.reach)) / self.reach).clamp((0.0, 1.0)) * self.above;
        bias.square()
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::{assert_close, normal};

    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    fn forecast(centres: &[f64]) -> Forecast {
        Forecast::new(Mat::from_fn(centres.len(), 1, |row, _| centres[row]), None)
    }

    /// Of a normal sample up to `cut`, with errors of this size.
    fn truncation(cut: f64, error: f64, limits: (f64, f64)) -> Option<Truncation> {
        let responses: Vec<f64> = normal(1, 1000).into_iter().filter(|&y| y < cut).collect();
        let centres = responses
            .iter()
            .enumerate()
            .map(|(row, y)| y + [error, -error][row % 2]);
        Truncation::new(&responses, &forecast(&centres.collect::<Vec<_>>()), limits)
    }

    #[test]
    fn only_an_end_that_was_cut_is_widened() {
        assert!(truncation(f64::INFINITY, 0.1, OPEN).is_none());
        assert!(truncation(0.5, 0.1, (OPEN.0, 0.5)).is_none());
        let cut = truncation(0.5, 0.1, OPEN).unwrap();
        let found = [-9.0, 0.0, 0.5, 9.0].map(|centre| cut.squared_bias(centre).sqrt());
        assert_close(&found, &[0.0, 0.0, BIAS, BIAS], 1e-9);
    }

    #[test]
    fn a_nearly_exact_calibration_is_widened_less() {
        // A standard normal value that is cut at its mean has a variance of 1 − 2/π.
        let spread = (1.0 - std::f64::consts::FRAC_2_PI).sqrt();
        let cut = truncation(0.0, 0.02 * spread, OPEN).unwrap();
        assert_close(&[cut.above / BIAS], &[0.2], 0.02);
    }
}
