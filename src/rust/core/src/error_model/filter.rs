//! The Kalman filter of an autoregression that is seen through white noise.

use super::autoregression::{coefficients, MAX_ORDER};
use crate::math::stats::dot;

/// A variance that changes by less than this share in a step has settled.
const SETTLED: f64 = 1e-14;

type Lags = [f64; MAX_ORDER];

/// What is known of the latest values of the process, newest first. Its shocks have variance 1.
pub struct KalmanFilter {
    order: usize,
    coefficients: Lags,
    white_variance: f64,
    recent: Lags,
    covariance: [Lags; MAX_ORDER],
    /// The covariance of the next value with the state that it will lead.
    ahead: Lags,
}

impl KalmanFilter {
    /// Before the first observation. `white_share` is the noise's share of the whole variance.
    pub fn stationary(partial_autocorrelations: &[f64], white_share: f64) -> Self {
        let order = partial_autocorrelations.len();
        let variance =
            1.0 / (partial_autocorrelations.iter().map(|p| 1.0 - p * p)).product::<f64>();
        let mut covariances = [variance; MAX_ORDER];
        for lag in 1..order {
            let weights = coefficients(&partial_autocorrelations[..lag]);
            covariances[lag] = (0..lag)
                .map(|k| weights[k] * covariances[lag - 1 - k])
                .sum();
        }
        Self {
            order,
            coefficients: coefficients(partial_autocorrelations),
            white_variance: variance * white_share / (1.0 - white_share),
            recent: [0.0; MAX_ORDER],
            covariance: std::array::from_fn(|i| {
                std::array::from_fn(|j| covariances[i.abs_diff(j)])
            }),
            ahead: [0.0; MAX_ORDER],
        }
    }

    /// The variance of the next observation.
    fn look_ahead(&mut self) -> f64 {
        let weights = &self.coefficients[..self.order];
        let with_recent: Lags = std::array::from_fn(|lag| dot(weights, &self.covariance[lag]));
        self.ahead[0] = 1.0 + dot(weights, &with_recent);
        self.ahead[1..].copy_from_slice(&with_recent[..MAX_ORDER - 1]);
        self.ahead[0] + self.white_variance
    }

    /// `precision` is that of the next observation, or 0 if it is missing.
    fn advance_covariance(&mut self, precision: f64) {
        for i in (0..self.order).rev() {
            for j in (0..self.order).rev() {
                let prior = match i.min(j) {
                    0 => self.ahead[i.max(j)],
                    _ => self.covariance[i - 1][j - 1],
                };
                self.covariance[i][j] = prior - self.ahead[i] * self.ahead[j] * precision;
            }
        }
    }

    /// Takes in an observation, unless it is NaN, and returns what was expected of it.
    fn advance_mean(&mut self, observation: f64, precision: f64) -> f64 {
        let expected = dot(&self.coefficients[..self.order], &self.recent);
        let surprise = if observation.is_nan() {
            0.0
        } else {
            (observation - expected) * precision
        };
        for lag in (1..self.order).rev() {
            self.recent[lag] = self.recent[lag - 1] + self.ahead[lag] * surprise;
        }
        self.recent[0] = expected + self.ahead[0] * surprise;
        expected
    }

    /// The expectation and the variance of an observation, which is then taken in.
    fn step(&mut self, observation: f64) -> (f64, f64) {
        let variance = self.look_ahead();
        let precision = if observation.is_nan() {
            0.0
        } else {
            1.0 / variance
        };
        self.advance_covariance(precision);
        (self.advance_mean(observation, precision), variance)
    }

    /// Turns a series into its innovations, each scaled to the variance of the last, and returns
    /// the log Jacobian.
    pub fn whiten(mut self, series: &mut [f64]) -> f64 {
        let mut variances: Vec<f64> = Vec::new();
        let (mut last, mut is_settled) = (f64::INFINITY, false);
        for value in series.iter_mut() {
            if is_settled {
                *value -= self.advance_mean(*value, 1.0 / last);
                continue;
            }
            let (expected, variance) = self.step(*value);
            *value -= expected;
            is_settled = variances.len() > 2 * self.order
                && variances[variances.len() - self.order] - variance <= SETTLED * variance;
            last = variance;
            variances.push(variance);
        }
        let mut log_jacobian = 0.0;
        for (value, variance) in series.iter_mut().zip(variances) {
            let shrinkage = (last / variance).sqrt();
            *value *= shrinkage;
            log_jacobian += shrinkage.ln();
        }
        log_jacobian
    }
}

/// For each time after `history`, the expected error and its standard deviation in units of the
/// innovations'. An entry of `observed` that is not NaN informs the times after it.
pub fn forecast(
    coefficients: &[f64],
    white_share: f64,
    history: &[f64],
    observed: &[f64],
) -> Vec<(f64, f64)> {
    let mut filter = KalmanFilter::stationary(&partial_autocorrelations(coefficients), white_share);
    for &error in history {
        filter.step(error);
    }
    let one_step = filter.look_ahead();
    let step = |&observation: &f64| {
        let (expected, variance) = filter.step(observation);
        (expected, (variance / one_step).sqrt())
    };
    observed.iter().map(step).collect()
}

/// The Durbin–Levinson recursion, backwards.
fn partial_autocorrelations(coefficients: &[f64]) -> Vec<f64> {
    let mut values = coefficients.to_vec();
    for order in (1..values.len()).rev() {
        let (partial, longer) = (values[order], values.clone());
        for lag in 0..order {
            values[lag] =
                (longer[lag] + partial * longer[order - 1 - lag]) / (1.0 - partial * partial);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn whitening_inverts_the_covariance_of_a_noisy_autoregression() {
        const LEN: usize = 60;
        assert_close(
            &partial_autocorrelations(&[0.65, -0.3]),
            &[0.5, -0.3],
            1e-15,
        );
        let mut correlations: Vec<f64> = vec![1.0, 0.5];
        for lag in 2..LEN {
            correlations.push(0.65 * correlations[lag - 1] - 0.3 * correlations[lag - 2]);
        }
        let covariance = Mat::from_fn(LEN, LEN, |i, j| {
            if i == j {
                1.0
            } else {
                0.7 * correlations[i.abs_diff(j)]
            }
        });
        let mut operator = Mat::<f64>::identity(LEN, LEN);
        for j in 0..LEN {
            let log_jacobian =
                KalmanFilter::stationary(&[0.5, -0.3], 0.3).whiten(operator.col_as_slice_mut(j));
            if j == LEN - 1 {
                assert!((log_jacobian - operator.determinant().ln()).abs() < 1e-10);
            }
        }
        let whitened = &operator * covariance * operator.transpose();
        let identity = Mat::<f64>::identity(LEN, LEN) * whitened[(0, 0)];
        assert!((whitened - identity).norm_max() < 1e-10);
    }

    #[test]
    fn forecasts_decay_until_an_observation_renews_them() {
        let nan = f64::NAN;
        let (means, sds): (Vec<f64>, Vec<f64>) =
            forecast(&[0.5], 0.0, &[9.0, 8.0], &[nan, nan, -2.0, nan])
                .into_iter()
                .unzip();
        assert_close(&means, &[4.0, 2.0, 1.0, -1.0], 1e-15);
        assert_close(&sds, &[1.0, 1.25_f64.sqrt(), 1.3125_f64.sqrt(), 1.0], 1e-15);
        // The moving-average weights of this AR(2) are 1, 0.6 and 0.56.
        let third = forecast(&[0.6, 0.2], 0.0, &[1.0, 1.0], &[nan; 3])[2].1;
        assert!((third.powi(2) - 1.36 - 0.56 * 0.56).abs() < 1e-14);
    }
}
