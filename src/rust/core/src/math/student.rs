//! Student's t distribution, for any real number of degrees of freedom.

use std::f64::consts::PI;

/// The 95% quantile of the standard normal distribution.
pub const NORMAL_95: f64 = 1.644_853_626_951_472_2;

/// Beyond this the quantile hardly changes, and the log gamma function loses its digits.
const MOST_DEGREES: f64 = 1e6;

const INTERVALS: usize = 256;
const MOST_STEPS: usize = 10;

/// After a relative step this small, the next would be at the level of rounding.
const LAST_STEP: f64 = 1e-6;

/// The variance with which a normal 90% interval is as wide as Student's prediction interval from
/// `len` standard values.
pub fn variance_inflation(len: f64) -> f64 {
    (quantile_95(len - 1.0) / NORMAL_95).powi(2) * (1.0 + 1.0 / len)
}

/// With t = √ν tan θ, the density of θ goes as cos θ to the power ν − 1. Its integral is concave,
/// so Newton's method climbs to the quantile from the normal one.
fn quantile_95(degrees: f64) -> f64 {
    let degrees = degrees.min(MOST_DEGREES);
    let log_ratio = libm::lgamma(0.5 * (degrees + 1.0)) - libm::lgamma(0.5 * degrees);
    let peak = log_ratio.exp() / PI.sqrt();
    let density = |angle: f64| peak * angle.cos().powf(degrees - 1.0);
    let simpson = |end: f64| {
        let step = end / INTERVALS as f64;
        let inner = (1..INTERVALS).map(|k| (2 + 2 * (k % 2)) as f64 * density(k as f64 * step));
        (peak + inner.sum::<f64>() + density(end)) * step / 3.0
    };
    let mut angle = (NORMAL_95 / degrees.sqrt()).atan();
    for _ in 0..MOST_STEPS {
        let step = (0.45 - simpson(angle)) / density(angle);
        angle += step;
        if step < LAST_STEP * angle {
            break;
        }
    }
    degrees.sqrt() * angle.tan()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn quantiles_match_the_closed_forms_and_the_expansion_for_many_degrees() {
        let (z, many) = (NORMAL_95, 1e4);
        let cornish_fisher = z
            + (z.powi(3) + z) / (4.0 * many)
            + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * many * many);
        let expected = [
            (0.45 * PI).tan(),
            0.9 * (2.0f64 / 0.19).sqrt(),
            cornish_fisher,
        ];
        assert_close(&[1.0, 2.0, many].map(quantile_95), &expected, 1e-8);
    }
}
