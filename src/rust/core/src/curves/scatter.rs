//! Scatter correction: the standard normal variate (SNV), and the multiplicative one (MSC).

use faer::{Mat, MatRef};

use super::trend::{export_without_level, remove_level};
use super::{map_curves, ROUNDING};
use crate::math::matrix::column;
use crate::math::simd::vectorized;
use crate::math::stats::{dot, mean};
use crate::onnx::Tensor;
use crate::Context;

/// Curves split into their standard normal variates and what those leave out.
pub(crate) struct Scatter<Curves = Mat<f64>, Numbers = Vec<f64>> {
    /// A flat curve has a shape of zeros.
    pub shapes: Curves,
    pub means: Numbers,
    pub deviations: Numbers,
}

impl Scatter {
    pub fn remove(context: &Context, curves: MatRef<'_, f64>) -> Self {
        let (rows, points) = curves.shape();
        // Going by the first value makes a flat curve exactly zero.
        let starts = column(curves, 0);
        let (mut rises, mut deviations) = (vec![0.0; rows], vec![0.0; rows]);
        let mut shapes = curves.to_owned();
        vectorized!(context.arch, |_simd| {
            for point in 0..points {
                let values = shapes.col_as_slice_mut(point).iter_mut();
                for ((value, start), rise) in values.zip(starts).zip(&mut rises) {
                    *value -= start;
                    *rise += *value;
                }
            }
            rises.iter_mut().for_each(|rise| *rise /= points as f64);
            for point in 0..points {
                let values = shapes.col_as_slice(point).iter();
                for ((value, rise), square) in values.zip(&rises).zip(&mut deviations) {
                    *square += (value - rise) * (value - rise);
                }
            }
        });
        let means: Vec<f64> = starts.iter().zip(&rises).map(|(a, b)| a + b).collect();
        let mut factors = vec![0.0; rows];
        for ((deviation, factor), mean) in deviations.iter_mut().zip(&mut factors).zip(&means) {
            *deviation = (*deviation / (points - 1) as f64).sqrt();
            if *deviation > ROUNDING * mean.abs() {
                *factor = deviation.recip();
            }
        }
        vectorized!(context.arch, |_simd| for point in 0..points {
            let values = shapes.col_as_slice_mut(point).iter_mut();
            for ((value, rise), factor) in values.zip(&rises).zip(&factors) {
                *value = (*value - rise) * factor;
            }
        });
        Self {
            shapes,
            means,
            deviations,
        }
    }
}

impl<'g> Scatter<Tensor<'g>, Tensor<'g>> {
    pub fn export(curves: Tensor<'g>) -> Self {
        let (centred, means) = export_without_level(curves);
        let deviations = (centred.squared_norm() / (curves.width - 1) as f64).sqrt();
        let is_varied = deviations.gt(means.abs() * ROUNDING);
        Self {
            shapes: centred * is_varied.select(deviations.recip(), 0.0),
            means,
            deviations,
        }
    }
}

/// Removes each curve's intercept and slope in a regression on `reference`. A curve with no slope,
/// as a flat one, is only moved to the level of the reference.
pub(super) fn correct_scatter(curves: MatRef<'_, f64>, reference: &[f64]) -> Mat<f64> {
    let target = mean(reference);
    let shape: Vec<f64> = reference.iter().map(|value| value - target).collect();
    let square = dot(&shape, &shape);
    map_curves(curves, |curve| {
        let size = dot(curve, curve).sqrt();
        remove_level(curve);
        let overlap = dot(curve, &shape);
        let has_slope = overlap.abs() > ROUNDING * size * square.sqrt();
        let scale = if has_slope { square / overlap } else { 1.0 };
        curve
            .iter_mut()
            .for_each(|value| *value = *value * scale + target);
    })
}

pub(super) fn export_scatter_correction<'g>(curves: Tensor<'g>, reference: &[f64]) -> Tensor<'g> {
    let target = mean(reference);
    let shape: Vec<f64> = reference.iter().map(|value| value - target).collect();
    let (square, centred) = (dot(&shape, &shape), export_without_level(curves).0);
    let overlap = centred.dot(&shape);
    let has_slope = overlap.abs().gt(curves.norm() * (ROUNDING * square.sqrt()));
    centred * has_slope.select(square / overlap, 1.0) + target
}
