//! Keeps a member from predicting far beyond the data where it knows next to nothing.

use faer::Mat;

use super::{Estimate, EstimateNodes, Transform};
use crate::math::stats;
use crate::onnx::{Mask, Tensor};

/// A sample is far if its predictive variance is over this many times that of the responses.
const FAR_VARIANCE: f64 = 4.0;

/// A fold whose training responses are all equal has seen no variance, and gets this share.
const LEAST_VARIANCE: f64 = 0.01;

/// Half of what lies beyond the range is kept where the predictive SD is this multiple of it.
const TOLERATED_SD: f64 = 0.5;

/// Shrinks a prediction towards the range of the training responses where the process knows next to
/// nothing, and adds what was taken off to its error.
pub struct Shrinkage {
    /// Of the training responses, on the model's scale, as is their variance.
    pub range: (f64, f64),
    pub response_variance: f64,
    /// The median predictive variance in cross-validation.
    pub typical_variance: f64,
    /// As [`TOLERATED_SD`] was when the model was fitted.
    pub tolerated_sd: f64,
    pub transform: Transform,
}

impl Shrinkage {
    pub fn new(responses: &[f64], typical_variance: f64, transform: Transform) -> Self {
        Self {
            range: stats::range(responses),
            response_variance: stats::variance(responses),
            typical_variance,
            tolerated_sd: TOLERATED_SD,
            transform,
        }
    }

    /// For cross-validated predictions, which go by the responses outside their own `folds`.
    pub fn apply_held_out(
        &self,
        means: &[f64],
        variances: &[f64],
        responses: &[f64],
        folds: &[usize],
    ) -> Estimate {
        let range_without = |fold: usize| {
            let others = responses.iter().zip(folds).filter(|(_, &own)| own != fold);
            stats::range(&others.map(|(&value, _)| value).collect::<Vec<_>>())
        };
        let ranges: Vec<_> = (0..stats::label_count(folds)).map(range_without).collect();
        self.apply(means, variances, |row| ranges[folds[row]])
    }

    fn apply(
        &self,
        means: &[f64],
        variances: &[f64],
        range: impl Fn(usize) -> (f64, f64),
    ) -> Estimate {
        let mut estimate = Estimate {
            means: Mat::zeros(means.len(), 1),
            variances: Vec::new(),
            far: Vec::new(),
        };
        for (row, (&mean, variance)) in means.iter().zip(variances).enumerate() {
            let variance = variance.max(LEAST_VARIANCE * self.typical_variance);
            let (lowest, highest) = range(row);
            let inside = mean.clamp(lowest, highest);
            let tolerated = (self.tolerated_sd * (highest - lowest)).powi(2);
            let mut kept = (mean - inside) * tolerated / (tolerated + variance);
            if self.transform == Transform::Log && kept > 0.0 {
                // The response itself, not its logarithm, goes on linearly.
                kept = kept.ln_1p();
            }
            estimate.means[(row, 0)] = inside + kept;
            let removed = mean - inside - kept;
            (estimate.variances).push((variance + removed * removed) / self.typical_variance);
            estimate.far.push(variance > self.far_variance());
        }
        estimate
    }

    fn export<'g>(&self, means: Tensor<'g>, variances: Tensor<'g>) -> EstimateNodes<'g> {
        let variances = variances.max(LEAST_VARIANCE * self.typical_variance);
        let inside = means.clamp(self.range);
        let tolerated = (self.tolerated_sd * (self.range.1 - self.range.0)).powi(2);
        let mut kept = (means - inside) / (variances / tolerated + 1.0);
        if self.transform == Transform::Log {
            kept = kept.gt(0.0).select((kept + 1.0).ln(), kept);
        }
        EstimateNodes {
            means: inside + kept,
            variances: (variances + (means - inside - kept).square()) / self.typical_variance,
            far: variances.gt(self.far_variance()),
        }
    }

    fn far_variance(&self) -> f64 {
        FAR_VARIANCE * self.response_variance.max(self.typical_variance)
    }
}

impl Estimate {
    /// A quantity's has a `shrinkage`.
    pub(crate) fn new(means: Mat<f64>, variances: Vec<f64>, shrinkage: Option<&Shrinkage>) -> Self {
        match shrinkage {
            Some(own) => own.apply(means.col_as_slice(0), &variances, |_| own.range),
            None => Self {
                far: vec![false; variances.len()],
                means,
                variances,
            },
        }
    }
}

impl<'g> EstimateNodes<'g> {
    pub(super) fn new(
        means: Tensor<'g>,
        variances: Tensor<'g>,
        shrinkage: Option<&Shrinkage>,
    ) -> Self {
        match shrinkage {
            Some(own) => own.export(means, variances),
            None => Self {
                far: Mask::never(means.graph),
                means,
                variances,
            },
        }
    }
}
