//! A member that is features plus a Gaussian process.

use faer::Mat;

use super::{Batch, BatchNodes, Estimate, EstimateNodes, Member, Source, Transform};
use crate::learned::{Posterior, Process};
use crate::math::simd::add_scaled;
use crate::math::stats;
use crate::onnx::{Mask, Tensor};
use crate::Result;

/// A sample is far if its predictive variance is over this many times that of the responses.
const FAR_VARIANCE: f64 = 4.0;

/// A fold whose training responses are all equal has seen no variance, and gets this share.
const LEAST_VARIANCE: f64 = 0.01;

pub struct Learned {
    pub source: Source,
    /// The responses of each model stand side by side. Its processes are averaged.
    pub models: Vec<Vec<Process>>,
    /// For a quantity.
    pub restraint: Option<Shrinkage>,
}

impl Learned {
    fn processes(&self) -> impl Iterator<Item = &Process> {
        self.models.iter().flatten()
    }

    fn average(&self, query: impl Fn(&Process) -> Result<Posterior>) -> Result<Estimate> {
        let (mut means, mut variances) = (Mat::new(), Vec::new());
        for processes in &self.models {
            let (first, share) = (means.ncols(), 1.0 / processes.len() as f64);
            for process in processes {
                let own = query(process)?;
                let (len, width) = own.means.shape();
                means.resize_with(len, first + width, |_, _| 0.0);
                for k in 0..width {
                    add_scaled(
                        means.col_as_slice_mut(first + k),
                        share,
                        own.means.col_as_slice(k),
                    );
                }
                variances.resize(len, 0.0);
                add_scaled(
                    &mut variances,
                    share / self.models.len() as f64,
                    &own.variances,
                );
            }
        }
        Ok(Estimate::new(means, variances, self.restraint.as_ref()))
    }
}

impl Estimate {
    /// A quantity's has a `restraint`.
    pub(super) fn new(means: Mat<f64>, variances: Vec<f64>, restraint: Option<&Shrinkage>) -> Self {
        match restraint {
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
        restraint: Option<&Shrinkage>,
    ) -> Self {
        match restraint {
            Some(own) => own.export(means, variances),
            None => Self {
                far: Mask::never(means.graph),
                means,
                variances,
            },
        }
    }
}

impl Member for Learned {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate> {
        let points = self.source.points(batch)?;
        let columns: Vec<usize> = (0..points.ncols()).collect();
        self.average(|process| process.query(batch.context, points.as_ref(), &columns))
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>> {
        let (points, zero) = (self.source.export(batch)?, batch.graph.zeros(1));
        let (mut by_model, mut variances) = (Vec::new(), zero);
        for processes in &self.models {
            let (mut means, share) = (zero, 1.0 / processes.len() as f64);
            for process in processes {
                let [own_means, own_variances] = process.export(batch.context, points)?;
                means = means + own_means * share;
                variances = variances + own_variances * (share / self.models.len() as f64);
            }
            by_model.push(means);
        }
        Ok(EstimateNodes::new(
            Tensor::join(by_model),
            variances,
            self.restraint.as_ref(),
        ))
    }

    fn estimate_training(&self, batch: &Batch<'_>) -> Result<Estimate> {
        self.average(|process| process.query_training(batch.context))
    }

    fn batch_size(&self) -> usize {
        self.processes()
            .map(Process::batch_size)
            .fold(1, usize::max)
    }

    fn is_whole(&self) -> bool {
        self.processes().all(Process::is_whole)
    }

    fn bytes(&self) -> usize {
        self.processes().map(Process::bytes).sum()
    }
}

/// Shrinks a prediction towards the range of the training responses where the process knows next to
/// nothing, and adds what was taken off to its error.
pub struct Shrinkage {
    range: (f64, f64),
    response_variance: f64,
    /// The median predictive variance in cross-validation.
    typical_variance: f64,
    /// Half of what lies beyond the range is kept where the predictive SD is this multiple of it.
    tolerated_sd: f64,
    transform: Transform,
}

impl Shrinkage {
    pub fn new(
        responses: &[f64],
        typical_variance: f64,
        tolerated_sd: f64,
        transform: Transform,
    ) -> Self {
        Self {
            range: stats::range(responses),
            response_variance: stats::variance(responses),
            typical_variance,
            tolerated_sd,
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
