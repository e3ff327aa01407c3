//! The distribution of the errors.
//!
//! Residuals become *innovations* once their local scale and their autocorrelation are removed.
//! The innovations' density is a mixture with a Gaussian kernel at each of them.

pub mod autoregression;
mod density;
mod distribution;
pub mod filter;
mod fitted;
mod kernels;
mod likelihood;
mod mixture;
pub mod scale;
mod series;
mod ties;

use crate::axis::{Axis, Prior};
use crate::distances::Neighbours;
use crate::math::simd::Block;
use crate::math::stats;
use crate::Result;
pub use density::{density_named, ErrorDensity};
pub use distribution::{ErrorDistribution, ResidualSource};
pub(crate) use fitted::ErrorPosterior;
pub use fitted::FittedErrors;
pub use likelihood::KernelLikelihood;
pub use mixture::Mixture;
pub(crate) use ties::Ties;

/// With more white noise than this, any autoregression would fit independent errors.
const LARGEST_WHITE_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct ErrorModel<'a> {
    pub density: &'a dyn ErrorDensity,
    /// Whether the scale of the errors depends on the curve.
    pub heteroscedastic: bool,
    pub ar_order: usize,
    /// Whether white noise lies on top of the autoregression, as a forecast's own error does.
    pub white_noise: bool,
}

/// The values of an [`ErrorModel`]'s parameters.
pub(crate) struct ErrorValues<'v> {
    pub density: &'v [f64],
    pub scale_bandwidth: Option<f64>,
    pub partial_autocorrelations: &'v [f64],
    /// The share of the variance that is white noise.
    pub white_share: f64,
}

impl ErrorModel<'_> {
    pub(crate) fn axes(&self, typical_distance: f64, prior: Prior) -> Vec<Axis> {
        let mut axes = self.density.axes(prior);
        if self.heteroscedastic {
            axes.push(
                Axis::distance_bandwidth("h_scale", typical_distance, prior).estimated_by_median(),
            );
        }
        axes.extend((1..=self.ar_order).map(|lag| Axis::uniform(&format!("pacf{lag}"), -1.0, 1.0)));
        if self.white_noise {
            axes.push(Axis::uniform("white", 0.0, LARGEST_WHITE_SHARE));
        }
        axes
    }

    /// Names the parts of `values`, which are in the order of [`Self::axes`].
    pub(crate) fn split<'v>(&self, values: &'v [f64]) -> ErrorValues<'v> {
        let (values, white) = values.split_at(values.len() - usize::from(self.white_noise));
        let (rest, partial_autocorrelations) = values.split_at(values.len() - self.ar_order);
        let (density, scale) = rest.split_at(rest.len() - usize::from(self.heteroscedastic));
        ErrorValues {
            density,
            scale_bandwidth: scale.first().copied(),
            partial_autocorrelations,
            white_share: white.first().copied().unwrap_or(0.0),
        }
    }
}

/// Innovations with mean 0 and standard deviation 1, and the way back to the residuals.
#[derive(Clone, Default)]
pub(crate) struct Innovations {
    pub standardised: Vec<f64>,
    pub mean: f64,
    pub sd: f64,
    /// The log Jacobian from the residuals to `standardised`.
    pub log_jacobian: f64,
    /// Each unit's error scale relative to the mean, if that varies.
    pub scales: Vec<f64>,
    magnitudes: Vec<f64>,
    scratch: Vec<Block>,
}

impl Innovations {
    /// `smallest_sd` keeps a perfect fit from dividing by zero.
    pub fn update(
        &mut self,
        neighbours: Option<&Neighbours<'_>>,
        residuals: &[f64],
        values: &ErrorValues<'_>,
        smallest_sd: f64,
    ) -> Result<()> {
        let innovations = &mut self.standardised;
        innovations.clear();
        innovations.extend_from_slice(residuals);
        self.log_jacobian = 0.0;
        if let Some((bandwidth, neighbours)) = values.scale_bandwidth.zip(neighbours) {
            scale::relative_magnitudes(residuals, &mut self.magnitudes);
            let (scratch, scales) = (&mut self.scratch, &mut self.scales);
            scale::smooth(neighbours, &self.magnitudes, bandwidth, scratch, scales)?;
            for (innovation, scale) in innovations.iter_mut().zip(&self.scales) {
                *innovation /= scale;
            }
            self.log_jacobian -= stats::sum_of_logs(&self.scales);
        }
        self.log_jacobian += if values.white_share > 0.0 {
            filter::KalmanFilter::stationary(values.partial_autocorrelations, values.white_share)
                .whiten(innovations)
        } else {
            autoregression::whiten(values.partial_autocorrelations, innovations)
        };
        self.mean = stats::mean(innovations);
        self.sd = stats::sd(innovations).max(smallest_sd);
        self.log_jacobian -= innovations.len() as f64 * self.sd.ln();
        let (mean, factor) = (self.mean, 1.0 / self.sd);
        for innovation in innovations {
            *innovation = (*innovation - mean) * factor;
        }
        Ok(())
    }
}
