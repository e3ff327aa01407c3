//! The covariance of the regression function, in units of σ²: `linear · ⟨u, u'⟩ + M(|u − u'|²)`,
//! where u is a weighted point and M is set by the [`Smoothness`].

use std::f64::consts::LOG2_E;

use faer::{Accum, Mat, MatRef};
use pulp::Simd;

use crate::math::matrix::column;
use crate::math::simd::{vectorized, Block, Pack, WIDTH};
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
    pub fn zeros(width: usize, len: usize) -> Self {
        Self {
            points: Mat::zeros(width, len),
            squared_norms: vec![0.0; len],
        }
    }

    pub fn part(&self, first: usize, len: usize) -> Self {
        Self {
            points: self.points.subcols(first, len).to_owned(),
            squared_norms: self.squared_norms[first..first + len].to_vec(),
        }
    }
}

impl Covariance {
    pub(super) fn place(&self, points: MatRef<'_, f64>, columns: &[usize]) -> Placed {
        let mut placed = Placed::zeros(points.nrows(), columns.len());
        self.place_into(&mut placed, points, columns.iter().copied());
        placed
    }

    pub(super) fn export_place<'g>(&self, points: Tensor<'g>) -> Tensor<'g> {
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        points * roots.as_slice()
    }

    pub(super) fn place_into(
        &self,
        out: &mut Placed,
        points: MatRef<'_, f64>,
        columns: impl Iterator<Item = usize>,
    ) {
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        for (index, from) in columns.enumerate() {
            let point = out.points.col_as_slice_mut(index);
            for ((weighted, value), root) in point.iter_mut().zip(column(points, from)).zip(&roots)
            {
                *weighted = value * root;
            }
            out.squared_norms[index] = sum_by(point, |value| value * value);
        }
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
        for (index, &norm) in right.squared_norms.iter().enumerate() {
            let column = values.col_as_slice_mut(index);
            self.transform(context, column, None, &left.squared_norms, norm);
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
    pub(super) fn transform_lower(
        &self,
        context: &Context,
        values: &mut Mat<f64>,
        mut slopes: Option<&mut Mat<f64>>,
        squared_norms: &[f64],
    ) {
        for (index, &norm) in squared_norms.iter().enumerate() {
            let column = &mut values.col_as_slice_mut(index)[index..];
            let slopes = slopes
                .as_mut()
                .map(|all| &mut all.col_as_slice_mut(index)[index..]);
            self.transform(context, column, slopes, &squared_norms[index..], norm);
            column[0] = self.variance(norm);
        }
    }

    fn transform(
        &self,
        context: &Context,
        products: &mut [f64],
        mut slopes: Option<&mut [f64]>,
        squared_norms: &[f64],
        own_norm: f64,
    ) {
        vectorized!(context.arch, |simd| {
            for (index, chunk) in products.chunks_mut(WIDTH).enumerate() {
                let range = index * WIDTH..index * WIDTH + chunk.len();
                let norms = Pack::load(simd, &read(&squared_norms[range.clone()])) + own_norm;
                let (value, slope) = self.covariances(norms.with(&read(chunk)), norms);
                write(chunk, &value.lanes);
                if let Some(slopes) = &mut slopes {
                    write(&mut slopes[range], &slope.lanes);
                }
            }
        });
    }

    /// The covariance, and the slope of M in d².
    #[inline(always)]
    fn covariances<S: Simd>(&self, products: Pack<S>, norms: Pack<S>) -> (Pack<S>, Pack<S>) {
        let squares = (norms - products * 2.0).max(norms.filled(0.0));
        let (nonlinear, slope) = match self.smoothness {
            Smoothness::Once => {
                let mut radii = squares * 5.0;
                for lane in &mut radii.lanes {
                    *lane = lane.sqrt();
                }
                let decay = (radii * -LOG2_E).precise_exp2();
                (radii.mul_add(decay, decay), decay * -2.5)
            }
            Smoothness::Always => {
                let decay = (squares * (-0.5 * LOG2_E)).precise_exp2();
                (decay, decay * -0.5)
            }
        };
        (
            products.mul_add(products.filled(self.linear), nonlinear),
            slope,
        )
    }
}

/// A whole block takes the branch of fixed length, which needs no call to copy.
#[inline(always)]
fn read(values: &[f64]) -> Block {
    values.try_into().unwrap_or_else(|_| {
        let mut block = [0.0; WIDTH];
        block[..values.len()].copy_from_slice(values);
        block
    })
}

#[inline(always)]
fn write(out: &mut [f64], block: &Block) {
    match <&mut Block>::try_from(&mut *out) {
        Ok(whole) => *whole = *block,
        Err(_) => out.copy_from_slice(&block[..out.len()]),
    }
}
