//! The covariance of the regression function, in units of σ²: `linear · ⟨u, u'⟩ + M(|u − u'|²)`,
//! where u is a weighted point and M is set by the [`Smoothness`].

use std::f64::consts::LOG2_E;

use faer::{Accum, Mat, MatRef};
use pulp::Simd;

use crate::math::matrix::column;
use crate::math::real::Real;
use crate::math::simd::vectorized;
use crate::math::stats::sum_by;
use crate::math::triangular;
use crate::onnx::Tensor;
use crate::Context;

/// Added to the diagonal as a share of it, so that rounding cannot make a covariance indefinite.
const JITTER: f64 = 1e-10;

/// How often the nonlinear part can be differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothness {
    /// Matérn's 3/2: M = (1 + r) e⁻ʳ, with r = √5 d.
    Once,
    /// The Gaussian: M = exp(−d²/2).
    Always,
}

#[derive(Clone, Debug)]
pub struct Covariance {
    pub smoothness: Smoothness,
    /// The weight of each squared coordinate.
    pub weights: Vec<f64>,
    /// The variance of the linear part.
    pub linear: f64,
}

/// Weighted points.
pub(super) struct Placed {
    pub points: Mat<f64>,
    pub squared_norms: Vec<f64>,
}

impl Placed {
    pub fn part(&self, first: usize, len: usize) -> Self {
        Self {
            points: self.points.subcols(first, len).to_owned(),
            squared_norms: self.squared_norms[first..first + len].to_vec(),
        }
    }
}

impl Covariance {
    pub(super) fn place(&self, points: MatRef<'_, f64>, columns: &[usize]) -> Placed {
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let mut placed = Mat::zeros(points.nrows(), columns.len());
        let norms = columns.iter().enumerate().map(|(index, &from)| {
            let point = placed.col_as_slice_mut(index);
            for ((weighted, value), root) in point.iter_mut().zip(column(points, from)).zip(&roots)
            {
                *weighted = value * root;
            }
            sum_by(point, |value| value * value)
        });
        Placed {
            squared_norms: norms.collect(),
            points: placed,
        }
    }

    pub(super) fn export_place<'g>(&self, points: Tensor<'g>) -> Tensor<'g> {
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        points * roots.as_slice()
    }

    /// The variance of the regression function at a point.
    pub(super) fn variance(&self, squared_norm: f64) -> f64 {
        (1.0 + self.linear * squared_norm) * (1.0 + JITTER)
    }

    pub(super) fn export_variance<'g>(&self, placed: Tensor<'g>) -> Tensor<'g> {
        (1.0 + self.linear * placed.squared_norm()) * (1.0 + JITTER)
    }

    pub(super) fn between(&self, context: &Context, left: &Placed, right: &Placed) -> Mat<f64> {
        let mut values = left.points.transpose() * &right.points;
        let mut slopes = vec![0.0; values.nrows()];
        for (index, &norm) in right.squared_norms.iter().enumerate() {
            let column = values.col_as_slice_mut(index);
            self.transform(context, column, &mut slopes, &left.squared_norms, norm);
        }
        values
    }

    /// A column for each of the `known` points.
    pub(super) fn export_between<'g>(&self, known: &Placed, placed: Tensor<'g>) -> Tensor<'g> {
        let products = placed.times(known.points.as_ref());
        let norms = placed.squared_norm() + known.squared_norms.as_slice();
        let squares = (norms - products * 2.0).max(0.0);
        let nonlinear = match self.smoothness {
            Smoothness::Once => {
                let radii = (squares * 5.0).sqrt();
                (radii + 1.0) * (-radii).exp()
            }
            Smoothness::Always => (squares * -0.5).exp(),
        };
        products * self.linear + nonlinear
    }

    /// The lower triangle of `between` for one set.
    pub(super) fn within(&self, context: &Context, placed: &Placed) -> Mat<f64> {
        let len = placed.points.ncols();
        let mut values = Mat::zeros(len, len);
        triangular::gram(values.as_mut(), Accum::Replace, placed.points.as_ref(), 1.0);
        self.transform_lower(context, &mut values, None, &placed.squared_norms);
        values
    }

    /// Turns inner products into covariances, and writes M′ to `slopes`.
    pub(super) fn transform_lower<T: Real>(
        &self,
        context: &Context,
        values: &mut Mat<T>,
        mut slopes: Option<&mut Mat<T>>,
        squared_norms: &[T],
    ) {
        let mut unused = vec![T::of(0.0); squared_norms.len()];
        for (index, &norm) in squared_norms.iter().enumerate() {
            let column = &mut values.col_as_slice_mut(index)[index..];
            let slopes =
                (slopes.as_mut()).map_or(&mut unused[..], |all| all.col_as_slice_mut(index));
            self.transform(
                context,
                column,
                &mut slopes[index..],
                &squared_norms[index..],
                norm,
            );
            column[0] = T::of(self.variance(norm.double()));
        }
    }

    fn transform<T: Real>(
        &self,
        context: &Context,
        products: &mut [T],
        slopes: &mut [T],
        squared_norms: &[T],
        own_norm: T,
    ) {
        let (linear, smoothness) = (T::of(self.linear), self.smoothness);
        vectorized!(context.arch, |simd| {
            for ((product, slope), &norm) in products.iter_mut().zip(slopes).zip(squared_norms) {
                let square = (norm + own_norm - T::of(2.0) * *product).at_least(T::of(0.0));
                let nonlinear;
                (nonlinear, *slope) = smoothness.correlation(simd, square);
                *product = *product * linear + nonlinear;
            }
        });
    }
}

impl Smoothness {
    /// M, and its slope in d².
    #[inline(always)]
    fn correlation<S: Simd, T: Real>(self, _: S, square: T) -> (T, T) {
        match self {
            Self::Once => {
                let radius = (square * T::of(5.0)).root();
                let decay = (radius * T::of(-LOG2_E)).power_of_two::<S>();
                (radius.times_plus::<S>(decay, decay), decay * T::of(-2.5))
            }
            Self::Always => {
                let decay = (square * T::of(-0.5 * LOG2_E)).power_of_two::<S>();
                (decay, decay * T::of(-0.5))
            }
        }
    }
}
