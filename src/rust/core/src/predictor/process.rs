//! A member that is features plus a Gaussian process.

use faer::Mat;

use super::{Batch, BatchNodes, Estimate, EstimateNodes, Member, Shrinkage, Source};
use crate::learned::{Kriging, Process};
use crate::math::simd::add_scaled;
use crate::onnx::Tensor;
use crate::Result;

pub struct ProcessMember {
    pub source: Source,
    /// The responses of each model stand side by side. Its processes are averaged.
    pub models: Vec<Vec<Process>>,
    /// For a quantity.
    pub shrinkage: Option<Shrinkage>,
}

impl ProcessMember {
    fn processes(&self) -> impl Iterator<Item = &Process> {
        self.models.iter().flatten()
    }

    fn average(&self, query: impl Fn(&Process) -> Result<Kriging>) -> Result<Estimate> {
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
        Ok(Estimate::new(means, variances, self.shrinkage.as_ref()))
    }
}

impl Member for ProcessMember {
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
            self.shrinkage.as_ref(),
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
