//! The fitted error density: an equal mixture of Gaussians.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::math::stats::{self, argmax, bisect};

#[derive(Clone, Copy)]
pub struct Mixture<'a> {
    pub centres: &'a [f64],
    pub widths: &'a [f64],
}

impl Mixture<'_> {
    /// The mean of `term(z, width)` over the kernels, with z the standardised distance of `at`.
    fn mean_of(&self, at: f64, term: impl Fn(f64, f64) -> f64) -> f64 {
        let terms = self.centres.iter().zip(self.widths);
        let total: f64 = terms
            .map(|(centre, &width)| term((at - centre) / width, width))
            .sum();
        total / self.centres.len() as f64
    }

    pub fn density(&self, at: f64) -> f64 {
        self.mean_of(at, |z, width| (-0.5 * z * z).exp() / width) / TAU.sqrt()
    }

    pub fn cdf(&self, at: f64) -> f64 {
        self.tail(at, -1.0)
    }

    /// The probability beyond `at`: above it for `side` 1, below it for −1.
    fn tail(&self, at: f64, side: f64) -> f64 {
        self.mean_of(at, |z, _| 0.5 * libm::erfc(side * z * FRAC_1_SQRT_2))
    }

    /// Newton's method within a bracket, on the nearer tail, which keeps its digits.
    pub fn quantile(&self, probability: f64) -> f64 {
        let side = if probability > 0.5 { 1.0 } else { -1.0 };
        let target = probability.min(1.0 - probability);
        if target <= 0.0 {
            return side * f64::INFINITY;
        }
        let widest = stats::largest(self.widths.iter().copied());
        let end = |side: f64| {
            side * stats::largest(self.centres.iter().map(|c| side * c + 40.0 * widest))
        };
        let (mut inner, mut outer) = (end(-side), end(side));
        let mut at = stats::quantile(&mut self.centres.to_vec(), probability);
        for _ in 0..200 {
            let tail = self.tail(at, side);
            if (tail / target - 1.0).abs() < 1e-13 {
                break;
            }
            *(if tail > target {
                &mut inner
            } else {
                &mut outer
            }) = at;
            let newton = at + side * (tail / target).ln() * tail / self.density(at);
            let is_inside = (newton - inner) * side > 0.0 && (outer - newton) * side > 0.0;
            at = if is_inside {
                newton
            } else {
                0.5 * (inner + outer)
            };
        }
        at
    }

    /// The highest peak, sought around the best of 257 quantiles of the centres.
    pub fn mode(&self) -> f64 {
        let mut sorted = self.centres.to_vec();
        sorted.sort_by(f64::total_cmp);
        let starts: Vec<f64> = (0..=256)
            .map(|k| sorted[k * (sorted.len() - 1) / 256])
            .collect();
        let start = starts[argmax(starts.iter().map(|&at| self.density(at)))];
        let slope = |at| self.mean_of(at, |z, width| -z * (-0.5 * z * z).exp() / (width * width));
        let side = slope(start).signum();
        let is_past = |at| slope(at) * side <= 0.0;
        let mut step = 0.1 * side * stats::smallest(self.widths.iter().copied());
        while step.is_finite() && !is_past(start + step) {
            step *= 2.0;
        }
        bisect(start, start + step, is_past)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_kernel_is_a_normal_distribution() {
        let mixture = Mixture {
            centres: &[3.0],
            widths: &[2.0],
        };
        assert!((mixture.quantile(0.975) - 3.0 - 2.0 * 1.959_963_984_540_054).abs() < 1e-10);
        assert!((mixture.quantile(1e-100) - 3.0 + 2.0 * 21.273_453_560_965_32).abs() < 1e-8);
        assert!((mixture.density(3.0) - 0.199_471_140_200_716_35).abs() < 1e-15);
        assert!((mixture.mode() - 3.0).abs() < 1e-9);
    }

    #[test]
    fn quantiles_invert_the_cdf_across_an_empty_gap() {
        let mixture = Mixture {
            centres: &[-1e3, 0.0, 0.2, 50.0],
            widths: &[0.5, 0.3, 0.3, 1.0],
        };
        for probability in [1e-9, 0.1, 0.249, 0.251, 0.5, 0.8, 0.9999] {
            assert!((mixture.cdf(mixture.quantile(probability)) - probability).abs() < 1e-11);
        }
        assert!((mixture.mode() - 0.1).abs() < 1e-9);
    }
}
