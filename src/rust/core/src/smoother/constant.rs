//! No smoother: an intercept only, which makes the model a linear regression.

use faer::{Mat, MatRef};

use super::{Setting, Smoother, Trained, Training};
use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::simd::Block;
use crate::onnx::Tensor;
use crate::{Groups, Result};

pub struct Constant;

impl Smoother for Constant {
    fn axes(&self, _: &Groups, _: f64, _: Prior) -> Vec<Axis> {
        Vec::new()
    }

    fn is_analytic(&self) -> bool {
        true
    }

    fn train(&self, _: &Training<'_>) -> Result<Box<dyn Trained>> {
        Ok(Box::new(Self))
    }

    /// The columns are centred, so their means are all that there is to the intercept.
    fn predict(
        &self,
        queries: &Neighbours<'_>,
        settings: &[Setting],
        _: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        Ok(Mat::zeros(queries.geometry.shape().0, settings.len()))
    }

    fn export<'g>(
        &self,
        queries: &NeighbourNodes<'g, '_>,
        parameters: &[f64],
        _: MatRef<'_, f64>,
    ) -> Result<Tensor<'g>> {
        Ok(queries.gaps.graph.zeros(parameters.len()))
    }
}

impl Trained for Constant {
    fn residualise(
        &self,
        training: &Training<'_>,
        _: &[Setting],
        _: &mut Vec<Block>,
        out: &mut [Mat<f64>],
        echoes: &mut [Mat<f64>],
    ) -> Result<()> {
        for columns in out.iter_mut().chain(echoes) {
            columns.copy_from(&training.columns);
        }
        Ok(())
    }
}
