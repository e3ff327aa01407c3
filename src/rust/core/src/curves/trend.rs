//! Polynomial trends in the grid, and their removal.

use faer::Mat;

use super::unit_grid;
use crate::math::simd::add_scaled;
use crate::math::stats::{dot, mean};
use crate::onnx::Tensor;

/// Orthonormal, and the first is constant.
pub fn polynomials(grid: &[f64], degree: usize) -> Mat<f64> {
    let (points, _) = unit_grid(grid);
    let powers = Mat::from_fn(grid.len(), degree + 1, |j, k| {
        (2.0 * points[j] - 1.0).powi(k as i32)
    });
    powers.qr().compute_thin_Q()
}

pub fn remove_trend(curve: &mut [f64], polynomials: &Mat<f64>) {
    remove_level(curve);
    for polynomial in (1..polynomials.ncols()).map(|k| polynomials.col_as_slice(k)) {
        add_scaled(curve, -dot(curve, polynomial), polynomial);
    }
}

pub fn export_without_trend<'g>(curves: Tensor<'g>, polynomials: &Mat<f64>) -> Tensor<'g> {
    let (centred, trends) = (export_without_level(curves).0, polynomials.get(.., 1..));
    centred - centred.times(trends).times(trends.transpose())
}

/// Subtracts the mean. Going by the first value makes a flat curve exactly zero.
pub fn remove_level(curve: &mut [f64]) {
    let first = curve[0];
    curve.iter_mut().for_each(|value| *value -= first);
    let rest = mean(curve);
    curve.iter_mut().for_each(|value| *value -= rest);
}

/// Also returns the means.
pub fn export_without_level(curves: Tensor<'_>) -> (Tensor<'_>, Tensor<'_>) {
    let rises = curves - curves.column(0);
    (rises - rises.mean(), curves.column(0) + rises.mean())
}
