//! Weighted means: the Nadaraya–Watson estimator and its k-nearest-neighbour form.

use faer::{Mat, MatRef};

use super::kernel_spread::kernel_spread;
use super::kernel_sums::{kernel_sums, Kernel};
use super::{Setting, Smoother, Trained, Training};
use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::simd::Block;
use crate::onnx::Tensor;
use crate::{Groups, Result};

pub struct LocalConstant(pub Kernel);

impl Smoother for LocalConstant {
    fn axes(&self, groups: &Groups, typical_distance: f64, prior: Prior) -> Vec<Axis> {
        vec![self.0.axis(groups, typical_distance, prior)]
    }

    fn is_analytic(&self) -> bool {
        self.0 == Kernel::Gaussian
    }

    fn train(&self, _: &Training<'_>) -> Result<Box<dyn Trained>> {
        Ok(Box::new(Self(self.0)))
    }

    fn predict(
        &self,
        queries: &Neighbours<'_>,
        settings: &[Setting],
        loadings: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        let mut storage = Vec::new();
        let own_column = |setting| loadings.subcols(setting, 1);
        let sums = kernel_sums(queries, self.0, settings, own_column, &mut storage)?;
        Ok(Mat::from_fn(
            queries.geometry.shape().0,
            settings.len(),
            |query, setting| sums.mean(setting, query, 0),
        ))
    }

    fn export<'g>(
        &self,
        queries: &NeighbourNodes<'g, '_>,
        parameters: &[f64],
        loadings: MatRef<'_, f64>,
    ) -> Result<Tensor<'g>> {
        Ok(Tensor::join(parameters.iter().enumerate().map(
            |(setting, &own)| {
                self.0
                    .export_means(queries, own, loadings.subcols(setting, 1))
            },
        )))
    }
}

impl Trained for LocalConstant {
    fn residualise(
        &self,
        training: &Training<'_>,
        settings: &[Setting],
        scratch: &mut Vec<Block>,
        out: &mut [Mat<f64>],
        echoes: &mut [Mat<f64>],
    ) -> Result<()> {
        let columns = &training.columns;
        let sums = kernel_sums(
            &training.neighbours,
            self.0,
            settings,
            |_| columns.as_ref(),
            scratch,
        )?;
        for (setting, out) in out.iter_mut().enumerate() {
            for j in 0..columns.ncols() {
                sums.subtract_means(setting, j, columns.col_as_slice(j), out.col_as_slice_mut(j));
            }
        }
        if !echoes.is_empty() {
            let spreads = kernel_spread(&training.neighbours, self.0, settings, out)?;
            for ((echo, out), spread) in echoes.iter_mut().zip(&*out).zip(spreads) {
                *echo = out - spread;
            }
        }
        Ok(())
    }
}
