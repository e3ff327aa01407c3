//! The errors of a fit, as predictions and intervals need them.

use super::FittedErrors;
use crate::math::stats::{median, quantile, sd, variance};
use crate::math::student::{variance_inflation, NORMAL_95};
use crate::samples::Nesting;

/// Where held-out residuals come from, which says how much their kernels may add to them.
#[derive(Clone, Copy)]
pub enum ResidualSource {
    /// One fit, which leaves out each group in turn. The kernels are those of the density.
    LeftOut,
    /// Fits that repeat every choice without each fold.
    Refitted,
    /// An ensemble's folds. These run a little large already, so the kernels add next to nothing.
    Combined,
}

#[derive(Default)]
pub struct ErrorDistribution {
    /// The centres of the density's kernels. For classes, one less the probability of the true one.
    pub innovations: Vec<f64>,
    pub widths: Vec<f64>,
    /// Each training row's relative error scale. Empty if that is constant.
    pub scales: Vec<f64>,
    pub conformal_weights: Vec<f64>,
    /// The number of independent innovations.
    pub effective_size: f64,
    /// The coefficients of an autoregression.
    pub ar: Vec<f64>,
    /// The share of the variance that is white noise on top of it.
    pub white_share: f64,
    /// The factor for the variance of forecasts that are far ahead in time.
    pub far_inflation: f64,
}

impl ErrorDistribution {
    /// From a model that was `fitted` to these `residuals`. No kernel is so narrow that the 90%
    /// interval of normal errors falls short of Student's.
    pub fn new(
        fitted: FittedErrors,
        residuals: &[f64],
        nesting: &Nesting,
        source: ResidualSource,
    ) -> Self {
        let innovations = &fitted.innovations;
        let effective_size = nesting.effective_size(innovations);
        let narrowest = robust_sd(innovations) * (variance_inflation(effective_size) - 1.0).sqrt();
        // Quantiles need less smoothing than a density: widths that fall as n^(-1/3), not n^(-1/5).
        let for_quantiles = |constant: f64| (constant * effective_size.powf(-2.0 / 15.0)).min(1.0);
        let factor = match source {
            ResidualSource::LeftOut => 1.0,
            ResidualSource::Refitted => for_quantiles(1.2),
            ResidualSource::Combined => for_quantiles(0.6),
        };
        Self {
            widths: (fitted
                .widths
                .iter()
                .map(|own| (factor * own).max(narrowest)))
            .collect(),
            far_inflation: far_inflation(&fitted, residuals),
            conformal_weights: nesting.conformal_weights(),
            effective_size,
            innovations: fitted.innovations,
            scales: fitted.scales,
            ar: fitted.ar_coefficients,
            white_share: fitted.white_share,
        }
    }

    /// With no density: the `scores` serve conformal prediction alone.
    pub fn of_scores(scores: Vec<f64>, nesting: &Nesting) -> Self {
        Self {
            effective_size: nesting.effective_size(&scores),
            innovations: scores,
            conformal_weights: nesting.conformal_weights(),
            far_inflation: 1.0,
            ..Self::default()
        }
    }
}

/// A few wild values must not set the scale.
fn robust_sd(values: &[f64]) -> f64 {
    let centre = median(values);
    let mut sizes: Vec<f64> = values.iter().map(|value| (value - centre).abs()).collect();
    sd(values).min(quantile(&mut sizes, 0.9) / NORMAL_95)
}

/// A persistent series says little of its own level and spread, which far forecasts depend on.
fn far_inflation(fitted: &FittedErrors, residuals: &[f64]) -> f64 {
    if fitted.ar_coefficients.is_empty() {
        return 1.0;
    }
    let gain = (1.0 - fitted.ar_coefficients.iter().sum::<f64>()).powi(-2);
    let persistence = gain * variance(&fitted.innovations) / variance(residuals);
    variance_inflation((residuals.len() as f64 / persistence).max(4.0))
}
