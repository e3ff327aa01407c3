//! The error model's part of a posterior, and the model at its estimated parameters.

use super::{autoregression, ErrorModel, Innovations, KernelLikelihood, Ties};
use crate::axis::{Axis, Prior};
use crate::distances::Neighbours;
use crate::{Context, Groups, Result};

/// The likelihood of innovations, times the prior of the error model's parameters.
#[derive(Clone)]
pub struct ErrorPosterior<'a> {
    model: ErrorModel<'a>,
    prior: Prior,
    ties: Ties,
    likelihood: KernelLikelihood<'a>,
    widths: Vec<f64>,
}

impl<'a> ErrorPosterior<'a> {
    pub fn new(
        context: &'a Context,
        groups: &'a Groups,
        model: ErrorModel<'a>,
        prior: Prior,
        ties: Ties,
        exact: bool,
    ) -> Self {
        Self {
            model,
            prior,
            ties,
            likelihood: KernelLikelihood::new(context, groups, exact),
            widths: vec![0.0; groups.labels().len()],
        }
    }

    /// Never NaN. `density` holds the values of the density's parameters, which lead the `axes`.
    pub fn log_density(
        &mut self,
        innovations: &Innovations,
        density: &[f64],
        axes: &[Axis],
        positions: &[f64],
    ) -> Result<f64> {
        let standardised = &innovations.standardised;
        (self.model.density).widths(density, standardised, &mut self.widths);
        let narrowest = self.ties.narrowest_kernel(innovations.sd);
        if density[0] < narrowest {
            self.widths
                .iter_mut()
                .for_each(|width| *width = width.max(narrowest));
        }
        let mut total =
            self.likelihood.log_likelihood(standardised, &self.widths)? + innovations.log_jacobian;
        for (index, (axis, &position)) in axes.iter().zip(positions).enumerate() {
            total += if index == 0 && !self.prior.relative {
                axis.log_prior_scaled(position, innovations.sd)
            } else {
                axis.log_prior(position)
            };
        }
        Ok(if total.is_finite() {
            total
        } else {
            f64::NEG_INFINITY
        })
    }
}

/// The error model at the estimated parameters.
pub struct FittedErrors {
    /// The centres of the error density's kernels.
    pub innovations: Vec<f64>,
    pub widths: Vec<f64>,
    /// Each unit's relative error scale. Empty if that is constant.
    pub scales: Vec<f64>,
    pub ar_coefficients: Vec<f64>,
    /// The share of the variance that is white noise on top of the autoregression.
    pub white_share: f64,
}

impl FittedErrors {
    /// `values` are the error model's parameters.
    pub(crate) fn new(
        model: ErrorModel<'_>,
        neighbours: Option<&Neighbours<'_>>,
        ties: Ties,
        residuals: &[f64],
        values: &[f64],
    ) -> Result<Self> {
        let values = model.split(values);
        let mut fitted = Innovations::default();
        fitted.update(neighbours, residuals, &values, ties.smallest_sd)?;
        let mut widths = vec![0.0; residuals.len()];
        (model.density).widths(values.density, &fitted.standardised, &mut widths);
        let coefficients = autoregression::coefficients(values.partial_autocorrelations);
        Ok(Self {
            innovations: (fitted.standardised.iter())
                .map(|u| fitted.mean + fitted.sd * u)
                .collect(),
            widths: widths.iter().map(|width| width * fitted.sd).collect(),
            scales: fitted.scales,
            ar_coefficients: coefficients[..model.ar_order].to_vec(),
            white_share: values.white_share,
        })
    }
}
