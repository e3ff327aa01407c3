//! At the ends of the range of the responses, a straight line takes over from the members.
//!
//! A stationary kernel reverts to its mean beyond the data, so a Gaussian process reads a high
//! sample too low. A linear calibration does not. It gets the weight that cross-validation
//! supports, and the rest is shared by inverse variance, which favours it where the members are
//! lost.

use super::{Forecast, ForecastNodes, Transform};
use crate::math::stats::{dot, mean, mean_by_log_weights, mean_square, quantile, sum_by, variance};
use crate::onnx::Tensor;

/// The line starts to count where this share of the responses lie beyond it, and counts in full
/// this many of their standard deviations further on. Near the data, the members are the better.
const TAIL: f64 = 0.1;
const RAMP_LENGTH: f64 = 2.5;

/// The line is fully supported up to the first of these multiples of the members' cross-validated
/// error, and not at all from the second.
const ERROR_RATIOS: (f64, f64) = (1.15, 1.6);

/// The shares of the error variance that may be proportional to the squared level.
const PROPORTIONAL_STEPS: usize = 20;

/// What the members and the line made of the training samples in cross-validation.
pub struct LineTrial<'a> {
    /// In the user's units, as are the line's predictions.
    pub observed: &'a [f64],
    pub line: &'a [f64],
    /// On the model's scale.
    pub members: &'a Forecast,
}

pub struct Blending {
    pub transform: Transform,
    pub below: RangeEnd,
    pub above: RangeEnd,
    pub error: LineError,
    /// Of the members' errors at a relative scale of 1.
    pub unit_variance: f64,
}

pub struct RangeEnd {
    /// The line's predictions at which it starts to count, and counts in full.
    pub start: f64,
    pub full: f64,
    /// From 0 to 1, by the half of the samples on this side.
    pub support: f64,
}

/// The error variance of the line's prediction s. With d = s − `centre`, it is
/// `constant` + `proportional` s² + `slope` d² + `bend` (d² − `spread`)².
pub struct LineError {
    pub centre: f64,
    pub spread: f64,
    pub constant: f64,
    pub proportional: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Blending {
    pub fn new(transform: Transform, held_out: &LineTrial<'_>) -> Self {
        let LineTrial {
            observed,
            line,
            members,
        } = *held_out;
        let centre = |row: usize| members.centres[(row, 0)];
        let middle = quantile(&mut line.to_vec(), 0.5);
        let end = |side: f64| {
            let squares = |prediction: &dyn Fn(usize) -> f64| {
                let half = (0..line.len()).filter(|&row| side * (line[row] - middle) >= 0.0);
                half.map(|row| (observed[row] - prediction(row)).powi(2))
                    .sum::<f64>()
            };
            let of_members = squares(&|row| transform.back(centre(row)));
            let ratio = (squares(&|row| line[row]) / of_members.max(f64::MIN_POSITIVE)).sqrt();
            let start = quantile(&mut observed.to_vec(), 0.5 + side * (0.5 - TAIL));
            RangeEnd {
                start,
                full: start + side * RAMP_LENGTH * variance(observed).sqrt(),
                support: ramp(ratio, ERROR_RATIOS.1, ERROR_RATIOS.0),
            }
        };
        let standardised: Vec<f64> = (observed.iter().enumerate())
            .map(|(row, &y)| (transform.forward(y) - centre(row)) / members.scales[row])
            .collect();
        Self {
            transform,
            below: end(-1.0),
            above: end(1.0),
            error: LineError::new(observed, line),
            unit_variance: mean_square(&standardised).max(f64::MIN_POSITIVE),
        }
    }

    /// Mixes the `line`'s predictions into the members' `forecast`.
    pub fn apply(&self, forecast: &mut Forecast, line: &[f64]) {
        for (row, &level) in line.iter().enumerate() {
            let end = if level > self.above.start {
                &self.above
            } else {
                &self.below
            };
            let reach = ramp(level, end.start, end.full).powi(2);
            if reach > 0.0 && level.is_finite() {
                let (centre, own) = self.transform.moments(level, self.error.variance(level));
                let (gap, scale) = (centre - forecast.centres[(row, 0)], forecast.scales[row]);
                let theirs = self.unit_variance * scale * scale;
                let share = reach * (end.support + (1.0 - end.support) / (1.0 + own / theirs));
                forecast.centres[(row, 0)] += share * gap;
                let total = share * own + (1.0 - share) * (theirs + share * gap * gap);
                forecast.scales[row] = (total / self.unit_variance).sqrt();
            }
        }
    }

    pub fn export<'g>(&self, forecast: &mut ForecastNodes<'g>, level: Tensor<'g>) {
        let is_above = level.gt(self.above.start);
        let of_end =
            |field: fn(&RangeEnd) -> f64| is_above.select(field(&self.above), field(&self.below));
        let along = (level - of_end(|end| end.start)) / of_end(|end| end.full - end.start);
        let (reach, support) = (along.clamp((0.0, 1.0)).square(), of_end(|end| end.support));
        let [centre, own] =
            (self.transform).export_moments(level, self.error.export_variance(level));
        let (gap, theirs) = (
            centre - forecast.centres,
            forecast.scales.square() * self.unit_variance,
        );
        let share = reach * (support + (1.0 - support) / (1.0 + own / theirs));
        let total = share * own + (1.0 - share) * (theirs + share * gap * gap);
        let counts = reach.gt(0.0) & level.is_finite();
        forecast.centres = forecast.centres + counts.select(share * gap, 0.0);
        forecast.scales = counts.select((total / self.unit_variance).sqrt(), forecast.scales);
    }
}

impl LineError {
    fn new(observed: &[f64], line: &[f64]) -> Self {
        let errors: Vec<f64> = observed.iter().zip(line).map(|(y, s)| y - s).collect();
        let (centre, total) = (mean(line), mean_square(&errors).max(f64::MIN_POSITIVE));
        let deviations: Vec<f64> = line.iter().map(|level| level - centre).collect();
        let spread = mean_square(&deviations);
        let bends: Vec<f64> = deviations.iter().map(|d| d * d - spread).collect();
        let (bend, bend_variance) = regress(&errors, &bends);
        // Noise in the curves draws predictions towards the mean, by the unexplained share.
        let attenuation = (total / variance(observed).max(total)).powi(2);
        let proportional = proportional_share(&errors, line);
        Self {
            centre,
            spread,
            constant: total * (1.0 - proportional),
            proportional: total * proportional / mean_square(line).max(f64::MIN_POSITIVE),
            slope: regress(&errors, &deviations).1 + attenuation,
            // Only curvature that stands out from the noise is taken to go on.
            bend: (bend * bend - 4.0 * bend_variance).max(0.0),
        }
    }

    fn variance(&self, level: f64) -> f64 {
        let square = (level - self.centre).powi(2);
        self.constant
            + self.proportional * level * level
            + self.slope * square
            + self.bend * (square - self.spread).powi(2)
    }

    fn export_variance<'g>(&self, level: Tensor<'g>) -> Tensor<'g> {
        let square = (level - self.centre).square();
        self.constant
            + self.proportional * level * level
            + self.slope * square
            + self.bend * (square - self.spread).square()
    }
}

/// 0 up to `from`, 1 beyond `to`, and linear between.
pub(super) fn ramp(value: f64, from: f64, to: f64) -> f64 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}

/// The least-squares slope through the origin, and its sandwich variance.
fn regress(errors: &[f64], term: &[f64]) -> (f64, f64) {
    let size = dot(term, term).max(f64::MIN_POSITIVE);
    let slope = dot(errors, term) / size;
    let influence = |(error, x): (&f64, &f64)| ((error - slope * x) * x / size).powi(2);
    (slope, errors.iter().zip(term).map(influence).sum())
}

/// The share of the error variance that grows with the squared level, in the two-component model
/// of Rocke and Lorenzato. It is the posterior mean, with half of the prior on zero.
fn proportional_share(errors: &[f64], levels: &[f64]) -> f64 {
    let usual = mean_square(levels).max(f64::MIN_POSITIVE);
    let share = |step: usize| step as f64 / PROPORTIONAL_STEPS as f64;
    let log_posterior = |step: usize| {
        let factor = |level: f64| 1.0 + share(step) * (level * level / usual - 1.0);
        let squares = errors.iter().zip(levels).map(|(e, &s)| e * e / factor(s));
        let misfit = squares.sum::<f64>().max(f64::MIN_POSITIVE).ln();
        let prior = if step == 0 { PROPORTIONAL_STEPS - 1 } else { 1 };
        (prior as f64).ln()
            - 0.5 * (sum_by(levels, |level| factor(level).ln()) + errors.len() as f64 * misfit)
    };
    let logs: Vec<f64> = (0..PROPORTIONAL_STEPS).map(log_posterior).collect();
    let shares: Vec<f64> = (0..PROPORTIONAL_STEPS).map(share).collect();
    mean_by_log_weights(&shares, &logs)
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::{assert_close, uniform};

    fn forecast(centres: &[f64]) -> Forecast {
        let centres = Mat::from_fn(centres.len(), 1, |row, _| centres[row]);
        Forecast::new(centres, None)
    }

    /// The members know the truth, and the line is off by `miss` either way in turn.
    fn blending(noise: impl Fn(f64) -> f64, miss: f64) -> Blending {
        let (truth, draws) = (uniform(1, 4000, 0.0, 10.0), uniform(2, 4000, -1.0, 1.0));
        let noisy = |(level, draw): (&f64, f64)| level + 3f64.sqrt() * draw * noise(*level);
        let missed = |(row, level): (usize, &f64)| level + [miss, -miss][row % 2];
        let held_out = LineTrial {
            observed: &truth.iter().zip(draws).map(noisy).collect::<Vec<_>>(),
            line: &truth.iter().enumerate().map(missed).collect::<Vec<_>>(),
            members: &forecast(&truth),
        };
        Blending::new(Transform::Identity, &held_out)
    }

    #[test]
    fn a_line_that_is_as_good_takes_over_beyond_both_ends_only() {
        let mut found = forecast(&[0.0, 4.0, 12.0]);
        blending(|_| 0.1, 0.0).apply(&mut found, &[-9.0, 5.0, 30.0]);
        assert_close(found.centres.col_as_slice(0), &[-9.0, 4.0, 30.0], 1e-12);
    }

    #[test]
    fn a_worse_line_is_weighted_by_inverse_variance() {
        let mut found = forecast(&[17.0]);
        blending(|_| 0.1, 0.1 * 8f64.sqrt()).apply(&mut found, &[18.0]);
        assert_close(found.centres.col_as_slice(0), &[17.1], 0.02);
    }

    #[test]
    fn errors_that_grow_with_the_level_go_on_growing() {
        let sd_at_30 = |noise: fn(f64) -> f64| blending(noise, 0.0).error.variance(30.0).sqrt();
        let found = [sd_at_30(|_| 0.1) / 0.1, sd_at_30(|s| 0.01 * s) / 0.3];
        assert_close(&found, &[1.0, 1.0], 0.1);
    }
}
