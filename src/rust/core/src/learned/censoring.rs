//! Censored responses, by expectation propagation (Minka 2001).
//!
//! Each is replaced by a *site*: a value, and a variance that is added to its noise. Together they
//! give the response the mean and variance that its limits would.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// A site that says next to nothing has this many times the variance of the forecast. More would
/// leave single precision no digits of that forecast.
const WEAKEST: f64 = 1e3;

/// Beyond this many standard deviations a normal tail underflows, and is all at its edge.
const FARTHEST: f64 = 30.0;

/// Sites are renewed together, so each moves only this share of the way.
const DAMPING: f64 = 0.7;

/// One for each row. That of a measured response is the response itself, with no variance.
#[derive(Clone)]
pub struct Sites {
    pub values: Vec<f64>,
    pub variances: Vec<f64>,
}

/// A response's normal forecast from all the others.
#[derive(Clone, Copy)]
pub struct Cavity {
    pub mean: f64,
    pub variance: f64,
}

impl Sites {
    /// Before any fit, a censored response has a `variance` so large that it is hardly heard.
    pub(super) fn new(values: &[f64], limits: &[Option<(f64, f64)>], variance: f64) -> Self {
        Self {
            values: values.to_vec(),
            variances: (limits.iter())
                .map(|own| own.map_or(0.0, |_| variance))
                .collect(),
        }
    }

    pub(super) fn set(&mut self, row: usize, cavity: Cavity, limits: (f64, f64)) {
        (self.values[row], self.variances[row]) = cavity.site(limits);
    }

    /// Returns how far the response's mean had to move, in standard deviations of the `cavity`.
    pub(super) fn renew(&mut self, row: usize, cavity: Cavity, limits: (f64, f64)) -> f64 {
        let (old, new) = ((self.values[row], self.variances[row]), cavity.site(limits));
        let [from, to] = [old, new].map(|own| cavity.pull(own));
        let shift = from.0 + DAMPING * (to.0 - from.0);
        let share = from.1 + DAMPING * (to.1 - from.1);
        self.values[row] = cavity.mean + shift / share;
        self.variances[row] = cavity.variance * (1.0 / share - 1.0);
        (to.0 - from.0).abs() / cavity.variance.sqrt()
    }

    /// The precision-weighted mean, for each row, of the sites that `has_seen(set, row)`.
    pub(super) fn average(all: &[&Self], has_seen: impl Fn(usize, usize) -> bool) -> Self {
        let mut mean = all[0].clone();
        for row in (0..mean.values.len()).filter(|&row| all[0].variances[row] > 0.0) {
            let (mut count, mut precision, mut total) = (0.0, 0.0, 0.0);
            for set in (0..all.len()).filter(|&set| has_seen(set, row)) {
                let own = all[set].variances[row].recip();
                (count, precision) = (count + 1.0, precision + own);
                total += own * all[set].values[row];
            }
            (mean.values[row], mean.variances[row]) = (total / precision, count / precision);
        }
        mean
    }
}

impl Cavity {
    /// The value and variance of the site for these `limits`.
    fn site(self, (lower, upper): (f64, f64)) -> (f64, f64) {
        let sd = self.variance.sqrt();
        let (mean, variance) = truncated((lower - self.mean) / sd, (upper - self.mean) / sd);
        let share = (1.0 - variance).clamp(WEAKEST.recip(), 1.0 - WEAKEST.recip());
        (
            self.mean + sd * mean / share,
            self.variance * (1.0 / share - 1.0),
        )
    }

    /// How far a site moves the mean, and the share of the variance that it removes.
    fn pull(self, (value, variance): (f64, f64)) -> (f64, f64) {
        let share = self.variance / (self.variance + variance);
        (share * (value - self.mean), share)
    }
}

/// The mean and variance of a standard normal value between these limits.
fn truncated(lower: f64, upper: f64) -> (f64, f64) {
    // The lower tail keeps its digits.
    if lower + upper > 0.0 {
        let (mean, variance) = truncated(-upper, -lower);
        return (-mean, variance);
    }
    if upper < -FARTHEST {
        return (upper, 0.0);
    }
    let lower = lower.max(-2.0 * FARTHEST);
    let density = |z: f64| (-0.5 * z * z).exp() / TAU.sqrt();
    let cdf = |z: f64| 0.5 * libm::erfc(-z * FRAC_1_SQRT_2);
    let mass = cdf(upper) - cdf(lower);
    if mass <= 1e-8 * cdf(upper) {
        return (upper, 0.0);
    }
    let upper = upper.min(2.0 * FARTHEST);
    let mean = (density(lower) - density(upper)) / mass;
    let square = 1.0 + (lower * density(lower) - upper * density(upper)) / mass;
    (mean, (square - mean * mean).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_site_gives_the_moments_that_quadrature_finds_within_its_limits() {
        let cavity = Cavity {
            mean: 1.0,
            variance: 4.0,
        };
        let far = f64::INFINITY;
        for (lower, upper) in [
            (-far, 0.0),
            (-far, 4.0),
            (9.0, far),
            (0.5, 2.0),
            (-far, -15.0),
        ] {
            let (from, to) = (f64::max(lower, -40.0), f64::min(upper, 40.0));
            let moment = |power: i32| {
                let at = (0..200_000).map(|k| from + (to - from) * (f64::from(k) + 0.5) / 2e5);
                at.map(|y| y.powi(power) * (-(y - 1.0).powi(2) / 8.0).exp())
                    .sum::<f64>()
            };
            let mean = moment(1) / moment(0);
            let (shift, share) = cavity.pull(cavity.site((lower, upper)));
            assert_close(
                &[1.0 + shift, 4.0 * (1.0 - share)],
                &[mean, moment(2) / moment(0) - mean * mean],
                1e-5,
            );
        }
    }

    #[test]
    fn limits_far_from_the_forecast_give_finite_sites() {
        let cavity = Cavity {
            mean: 0.0,
            variance: 1.0,
        };
        let (contradicted, _) = cavity.pull(cavity.site((f64::NEG_INFINITY, -1e6)));
        let (obvious, share) = cavity.pull(cavity.site((f64::NEG_INFINITY, 1e6)));
        assert_close(&[contradicted, obvious, share], &[-1e6, 0.0, 1e-3], 1e-6);
    }
}
