//! How much of a model's error comes of completing its irregular training curves.

use crate::math::stats::{mean, mean_by_log_weights, mean_square};

const STEPS: usize = 40;

/// The prior of the share is about the one that the draws claim, with this standard deviation in
/// its logit. They take the model's slopes as true, and some of those are noise.
const PRIOR_SPREAD: f64 = 1.0;

/// The claimed share is kept within these.
const CLAIMS: (f64, f64) = (1e-6, 0.8);

/// A sample's squared scale becomes `kept` times its own, plus `rate` times its draws' variance.
pub struct CompletionShare {
    pub kept: f64,
    pub rate: f64,
}

impl CompletionShare {
    /// The posterior mean, from held-out `residuals` with their relative `scales`, and the
    /// `variances` of the predictions from each sample's draws.
    pub fn learn(residuals: &[f64], scales: &[f64], variances: &[f64]) -> Self {
        let over_scales = |values: &[f64], power: i32| -> Vec<f64> {
            (values
                .iter()
                .zip(scales)
                .map(|(own, scale)| own / scale.powi(power)))
            .collect()
        };
        let (errors, variances) = (over_scales(residuals, 1), over_scales(variances, 2));
        let usual = mean(&variances);
        if !(usual / mean_square(&errors)).is_normal() {
            return Self {
                kept: 1.0,
                rate: 0.0,
            };
        }
        let claim = (usual / mean_square(&errors)).clamp(CLAIMS.0, CLAIMS.1);
        let deviation = |step: usize| 6.0 * (step as f64 / STEPS as f64 - 0.5);
        let odds = |step| claim / (1.0 - claim) * (PRIOR_SPREAD * deviation(step)).exp();
        let shares: Vec<f64> = (0..=STEPS)
            .map(|step| 1.0 / (1.0 + 1.0 / odds(step)))
            .collect();
        let log_posterior = |(step, share): (usize, &f64)| {
            let factors = variances
                .iter()
                .map(|own| 1.0 + share * (own / usual - 1.0));
            let squares: f64 = errors
                .iter()
                .zip(factors.clone())
                .map(|(e, own)| e * e / own)
                .sum();
            let misfit = factors.map(f64::ln).sum::<f64>() + errors.len() as f64 * squares.ln();
            -0.5 * (misfit + deviation(step).powi(2))
        };
        let logs: Vec<f64> = shares.iter().enumerate().map(log_posterior).collect();
        let share = mean_by_log_weights(&shares, &logs);
        Self {
            kept: 1.0 - share,
            rate: share / usual,
        }
    }
}
