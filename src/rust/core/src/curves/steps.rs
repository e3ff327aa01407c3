//! Pretreatment: scatter correction, trends, filters and bands. Each curve is treated on its own.

use std::f64::consts::LN_10;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::scatter::{correct_scatter, export_scatter_correction, Scatter};
use super::trend::{export_without_trend, polynomials, remove_trend};
use super::{map_curves, pieces, Baseline, Despike, Filter, Splice, ROUNDING};
use crate::math::matrix::{column, from_row_bands};
use crate::math::stats::{dot, smallest};
use crate::onnx::Tensor;
use crate::{Context, Error, Result};

/// A step with all that it has learned, ready for curves on one grid.
pub enum Step {
    /// The standard normal variate.
    Snv,
    /// Multiplicative scatter correction against this reference curve.
    Msc(Vec<f64>),
    /// Extended multiplicative signal correction: a curve's part along the `nuisance` polynomials
    /// gives way to the reference's own `trend`. The rest is divided by the curve's multiple of the
    /// reference, which is its product with `contrast`.
    Emsc {
        nuisance: Mat<f64>,
        contrast: Vec<f64>,
        trend: Vec<f64>,
    },
    Baseline(Stretched<Baseline>),
    Despike(Stretched<Despike>),
    Splice(Vec<Splice>),
    Filter(Filter),
    /// Removes the projection on these orthonormal polynomials, of which the first is constant.
    Detrend(Mat<f64>),
    /// log₁₀(`full_scale` / x), for reflectance or transmittance.
    Absorbance {
        full_scale: f64,
    },
    /// Keeps these grid points.
    Keep(Vec<usize>),
}

impl Step {
    /// Needs `degree < grid.len()`.
    pub fn detrend(grid: &[f64], degree: usize) -> Self {
        Self::Detrend(polynomials(grid, degree))
    }

    /// `None` if the `reference` is itself a polynomial of this degree.
    pub fn emsc(grid: &[f64], degree: usize, reference: &[f64]) -> Option<Self> {
        let (nuisance, mut shape) = (polynomials(grid, degree), reference.to_vec());
        remove_trend(&mut shape, &nuisance);
        let square = dot(&shape, &shape);
        (square > 1e-20 * dot(reference, reference)).then(|| Self::Emsc {
            nuisance,
            contrast: shape.iter().map(|value| value / square).collect(),
            trend: reference
                .iter()
                .zip(&shape)
                .map(|(own, shape)| own - shape)
                .collect(),
        })
    }

    fn width(&self, before: usize) -> usize {
        match self {
            Self::Filter(filter) => filter.width(),
            Self::Keep(points) => points.len(),
            _ => before,
        }
    }

    pub(crate) fn apply(&self, context: &Context, curves: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (rows, points) = curves.shape();
        Ok(match self {
            Self::Snv => Scatter::remove(context, curves).shapes,
            Self::Msc(reference) => correct_scatter(curves, reference),
            Self::Filter(filter) => filter.apply(context, curves),
            Self::Detrend(polynomials) => {
                map_curves(curves, |curve| remove_trend(curve, polynomials))
            }
            Self::Emsc {
                nuisance,
                contrast,
                trend,
            } => map_curves(curves, |curve| {
                let least = ROUNDING * (dot(curve, curve) * dot(contrast, contrast)).sqrt();
                remove_trend(curve, nuisance);
                let gain = Some(dot(curve, contrast)).filter(|gain| gain.abs() > least);
                for (value, trend) in curve.iter_mut().zip(trend) {
                    *value = *value / gain.unwrap_or(1.0) + trend;
                }
            }),
            Self::Baseline(own) => own.apply(curves, Baseline::subtract),
            Self::Despike(own) => own.apply(curves, Despike::apply),
            Self::Splice(splices) => map_curves(curves, |curve| {
                splices.iter().for_each(|splice| splice.remove(curve));
            }),
            Self::Absorbance { full_scale } => {
                if smallest((0..points).flat_map(|j| column(curves, j)).copied()) <= 0.0 {
                    return Err(Error::NotPositive);
                }
                Mat::from_fn(rows, points, |i, j| {
                    full_scale.log10() - curves[(i, j)].log10()
                })
            }
            Self::Keep(kept) => Mat::from_fn(rows, kept.len(), |i, j| curves[(i, kept[j])]),
        })
    }

    pub(crate) fn export<'g>(&self, curves: Tensor<'g>) -> Result<Tensor<'g>> {
        Ok(match self {
            Self::Snv => Scatter::export(curves).shapes,
            Self::Msc(reference) => export_scatter_correction(curves, reference),
            Self::Filter(filter) => filter.export(curves),
            Self::Detrend(polynomials) => export_without_trend(curves, polynomials),
            Self::Emsc {
                nuisance,
                contrast,
                trend,
            } => {
                let least = curves.norm() * (ROUNDING * dot(contrast, contrast).sqrt());
                let shapes = export_without_trend(curves, nuisance);
                let gain = shapes.dot(contrast);
                shapes / gain.abs().gt(least).select(gain, 1.0) + trend.as_slice()
            }
            Self::Baseline(own) => own.export(curves, Baseline::export)?,
            Self::Despike(own) => own.export(curves, |method, part| Ok(method.export(part)))?,
            Self::Splice(splices) => {
                (splices.iter()).fold(curves, |own, splice| splice.export(own))
            }
            Self::Absorbance { full_scale } => {
                full_scale.log10() - curves.requiring(curves.gt(0.0)).ln() / LN_10
            }
            Self::Keep(kept) => curves.pick(kept.iter().copied()),
        })
    }
}

/// The steps in turn, on a few curves.
pub(crate) fn apply_steps(
    context: &Context,
    steps: &[Step],
    curves: MatRef<'_, f64>,
) -> Result<Mat<f64>> {
    let Some((first, rest)) = steps.split_first() else {
        return Ok(curves.to_owned());
    };
    (rest.iter()).try_fold(first.apply(context, curves)?, |treated, step| {
        step.apply(context, treated.as_ref())
    })
}

/// The steps in turn, on any number of curves.
pub fn preprocess(context: &Context, steps: &[Step], curves: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let width = (steps.iter()).fold(curves.ncols(), |width, step| step.width(width));
    let shape = (curves.nrows(), width);
    from_row_bands(context, shape, 128 * curves.ncols(), |first, mut band| {
        let rows = curves.subrows(first, band.nrows());
        band.copy_from(apply_steps(context, steps, rows)?);
        Ok(())
    })
}

/// A `method` that treats each unbroken stretch of the grid on its own.
pub struct Stretched<T> {
    pub method: T,
    pub stretches: Vec<Range<usize>>,
}

impl<T: Copy> Stretched<T> {
    pub(crate) fn on(grid: &[f64], method: T) -> Self {
        let mut end = 0;
        let labels = pieces(grid);
        let stretches = labels.chunk_by(|a, b| a == b).map(|piece| {
            end += piece.len();
            end - piece.len()..end
        });
        Self {
            method,
            stretches: stretches.collect(),
        }
    }

    pub(crate) fn apply(&self, curves: MatRef<'_, f64>, change: fn(T, &mut [f64])) -> Mat<f64> {
        map_curves(curves, |curve| {
            (self.stretches.iter()).for_each(|own| change(self.method, &mut curve[own.clone()]));
        })
    }

    /// The stretches cover the grid.
    pub(crate) fn export<'g>(
        &self,
        curves: Tensor<'g>,
        change: fn(T, Tensor<'g>) -> Result<Tensor<'g>>,
    ) -> Result<Tensor<'g>> {
        let parts =
            (self.stretches.iter()).map(|own| change(self.method, curves.columns(own.clone())));
        parts.collect::<Result<Vec<_>>>().map(Tensor::join)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::fixtures::{sampled, uneven_grid};
    use crate::math::stats::{mean, sd};

    #[test]
    fn scatter_is_removed_and_a_flat_curve_stays_flat() {
        let (context, grid) = (Context::new(), uneven_grid(25));
        let curves = sampled(4, &grid, |i, t| 0.1 + i * i + i * t.sin());
        let after = |step| preprocess(&context, &[step], curves.as_ref()).unwrap();
        let reference: Vec<f64> = grid.iter().map(|t| t.sin()).collect();
        let (level, spread) = (mean(&reference), sd(&reference));
        let expected = sampled(4, &grid, |i, t| i.min(1.0) * (t.sin() - level) / spread);
        assert!((after(Step::Snv) - expected).norm_max() < 1e-13);
        let expected = sampled(4, &grid, |i, t| if i == 0.0 { level } else { t.sin() });
        assert!((after(Step::Msc(reference)) - expected).norm_max() < 1e-13);
    }
}
