//! The scale of the errors as a function of the curve: a kernel mean of absolute residuals.

use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::matrix::as_column;
use crate::math::simd::Block;
use crate::math::stats;
use crate::onnx::Tensor;
use crate::smoother::kernel_sums::{export_gaussian_weights, kernel_sums, Kernel};
use crate::Result;

/// The overall mean counts as this many coinciding neighbours, so that a curve with few
/// neighbours never gets a scale near zero from one lucky residual.
const PRIOR_WEIGHT: f64 = 1.0;

/// Absolute residuals over their mean.
pub fn relative_magnitudes(residuals: &[f64], out: &mut Vec<f64>) {
    let mean = stats::sum_by(residuals, f64::abs) / residuals.len() as f64;
    out.clear();
    out.extend(
        residuals
            .iter()
            .map(|r| if mean > 0.0 { r.abs() / mean } else { 1.0 }),
    );
}

/// Writes the relative scale at each query.
pub fn smooth(
    neighbours: &Neighbours<'_>,
    magnitudes: &[f64],
    bandwidth: f64,
    scratch: &mut Vec<Block>,
    out: &mut Vec<f64>,
) -> Result<()> {
    let column = |_| as_column(magnitudes);
    let sums = kernel_sums(
        neighbours,
        Kernel::Gaussian,
        &[[bandwidth, 0.0]],
        column,
        scratch,
    )?;
    out.clear();
    out.extend((0..neighbours.geometry.shape().0).map(|query| {
        let weight = sums.gaussian_weight(0, query, bandwidth);
        (weight * sums.mean(0, query, 0) + PRIOR_WEIGHT) / (weight + PRIOR_WEIGHT)
    }));
    Ok(())
}

/// The relative scale at each query of a graph.
pub fn export<'g>(
    queries: &NeighbourNodes<'g, '_>,
    residuals: &[f64],
    bandwidth: f64,
) -> Tensor<'g> {
    let mut magnitudes = Vec::new();
    relative_magnitudes(residuals, &mut magnitudes);
    let weights = export_gaussian_weights(queries.gaps + queries.nearest, bandwidth);
    (weights.dot(&magnitudes) + PRIOR_WEIGHT) / (weights.sum() + PRIOR_WEIGHT)
}
