//! Autoregressive errors. They are set by partial autocorrelations, as every choice of those
//! within (−1, 1) is stationary.

pub const MAX_ORDER: usize = 8;

/// The Durbin–Levinson recursion. Coefficients past the order are zero.
pub fn coefficients(partial_autocorrelations: &[f64]) -> [f64; MAX_ORDER] {
    let mut coefficients = [0.0; MAX_ORDER];
    for (order, &partial) in partial_autocorrelations.iter().enumerate() {
        let previous = coefficients;
        for lag in 0..order {
            coefficients[lag] -= partial * previous[order - 1 - lag];
        }
        coefficients[order] = partial;
    }
    coefficients
}

/// Turns a series into its innovations, and returns the log Jacobian. The first few values have a
/// shorter past and a larger variance, which the stationary distribution supplies.
pub fn whiten(partial_autocorrelations: &[f64], series: &mut [f64]) -> f64 {
    let order = partial_autocorrelations.len();
    if order == 0 {
        return 0.0;
    }
    let mut weights = coefficients(partial_autocorrelations);
    let (mut shrinkage, mut log_jacobian) = (1.0, 0.0);
    for time in (0..series.len()).rev() {
        if time < order {
            weights = coefficients(&partial_autocorrelations[..time]);
            shrinkage *= (1.0 - partial_autocorrelations[time].powi(2)).sqrt();
            log_jacobian += shrinkage.ln();
        }
        let past = series[..time].iter().rev().zip(&weights[..order]);
        let expected: f64 = past.map(|(value, weight)| value * weight).sum();
        series[time] = (series[time] - expected) * shrinkage;
    }
    log_jacobian
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn whitening_inverts_the_stationary_covariance() {
        // AR(2) with coefficients 0.65 and −0.3: autocorrelations by the Yule–Walker equations.
        let partials = [0.5, -0.3];
        assert_close(&coefficients(&partials)[..2], &[0.65, -0.3], 1e-15);
        let mut correlations: Vec<f64> = vec![1.0, 0.5];
        for lag in 2..5 {
            correlations.push(0.65 * correlations[lag - 1] - 0.3 * correlations[lag - 2]);
        }
        let variance = 1.0 / (1.0 - 0.65 * correlations[1] + 0.3 * correlations[2]);
        let covariance = Mat::from_fn(5, 5, |i, j| variance * correlations[i.abs_diff(j)]);
        let mut operator = Mat::<f64>::identity(5, 5);
        for j in 0..5 {
            let log_jacobian = whiten(&partials, operator.col_as_slice_mut(j));
            assert!((log_jacobian + 0.5 * covariance.determinant().ln()).abs() < 1e-12);
        }
        let whitened = &operator * covariance * operator.transpose();
        assert!((whitened - Mat::<f64>::identity(5, 5)).norm_max() < 1e-12);
    }
}
