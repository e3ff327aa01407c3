//! Estimators of the nonparametric part m. Each is linear in the column that it smooths.

mod constant;
mod gaussian_process;
mod kernel_spread;
pub(crate) mod kernel_sums;
mod local_constant;
mod local_linear;
mod process_cells;
mod spectrum;

use faer::{Mat, MatRef};

use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::simd::Block;
use crate::onnx::Tensor;
use crate::{Groups, Result};
pub use kernel_sums::Kernel;
pub(crate) use spectrum::{EXACT_LIMIT, FIRST_RANK};

/// The values of a smoother's one or two parameters.
pub type Setting = [f64; 2];

/// The smoother of this name. `"none"` leaves only an intercept.
pub fn smoother_named(name: &str, kernel: Kernel) -> Option<Box<dyn Smoother>> {
    Some(match name {
        "nw" => Box::new(local_constant::LocalConstant(kernel)),
        "knn" => Box::new(local_constant::LocalConstant(Kernel::Nearest)),
        "local_linear" => Box::new(local_linear::LocalLinear(kernel)),
        "gp" => Box::new(gaussian_process::GaussianProcess { rank: FIRST_RANK }),
        "none" => Box::new(constant::Constant),
        _ => return None,
    })
}

/// The training sample as a smoother sees it.
pub struct Training<'a> {
    pub neighbours: Neighbours<'a>,
    pub groups: &'a Groups,
    /// The centred response and design.
    pub columns: Mat<f64>,
}

pub trait Smoother: Send + Sync {
    /// The parameters, in the order of a [`Setting`].
    fn axes(&self, groups: &Groups, typical_distance: f64, prior: Prior) -> Vec<Axis>;

    /// Whether the fit is analytic in the parameters, and so may be interpolated.
    fn is_analytic(&self) -> bool;

    /// Whether it has a model of the covariance, and so calls for generalised least squares.
    fn has_own_metric(&self) -> bool {
        false
    }

    /// The same smoother with another rank, if it rests on an approximation of low rank.
    fn with_rank(&self, _rank: usize) -> Option<Box<dyn Smoother>> {
        None
    }

    /// Does the work that all settings share.
    fn train(&self, training: &Training<'_>) -> Result<Box<dyn Trained>>;

    /// m at each query (a row) for each setting (a column), from that setting's loadings.
    /// It is linear in the loadings, and uses only the first parameter.
    fn predict(
        &self,
        queries: &Neighbours<'_>,
        settings: &[Setting],
        loadings: MatRef<'_, f64>,
    ) -> Result<Mat<f64>>;

    /// The same in a graph, given the first parameter of each setting.
    fn export<'g>(
        &self,
        queries: &NeighbourNodes<'g, '_>,
        parameters: &[f64],
        loadings: MatRef<'_, f64>,
    ) -> Result<Tensor<'g>>;
}

pub trait Trained: Send + Sync {
    /// Writes, for each setting, the training columns less their leave-out smooths. Unless it is
    /// empty, `echoes` gets the columns times the matrix of the regression's sum of squares. With S
    /// the map to `out`, that is SᵀS, unless the smoother [has its own](Smoother::has_own_metric).
    fn residualise(
        &self,
        training: &Training<'_>,
        settings: &[Setting],
        scratch: &mut Vec<Block>,
        out: &mut [Mat<f64>],
        echoes: &mut [Mat<f64>],
    ) -> Result<()>;

    /// What [`Smoother::predict`] needs to smooth the partial residuals y − Xβ.
    fn loadings(
        &self,
        _training: &Training<'_>,
        _setting: Setting,
        partial_residuals: Vec<f64>,
    ) -> Result<Vec<f64>> {
        Ok(partial_residuals)
    }
}

#[cfg(test)]
mod tests;
