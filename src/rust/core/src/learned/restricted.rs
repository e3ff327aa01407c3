//! The restricted likelihood, with the mean and σ² integrated out, and its derivatives, in either
//! precision.
//!
//! With Q the inverse covariance projected off the constant and A = QY, the derivative along any
//! change ∂K of the covariance is Σ W ∘ ∂K, where W = r (Q − (n − 1) AAᵀ / tr YᵀA) / 2. The rank r
//! of Y is 1 for a number, and one less than the number of classes for their indicators. So many
//! classes cost no more than one response. Where σ² is a parameter, it replaces tr YᵀA / (n − 1).

use faer::{Accum, Mat};

use super::family::Derivatives;
use super::pooled::Pooled;
use super::Hyperparameters;
use crate::math::matrix::times_vector;
use crate::math::real::{dot, Real};
use crate::math::simd::vectorized;
use crate::math::sweep::sweep;
use crate::math::triangular;
use crate::Context;

/// The matrices of the last solution, for one sample.
pub struct Restricted<T> {
    points: Mat<T>,
    /// The weights of the `placed` points, whose inner products are the `products`.
    weights: Vec<f64>,
    placed: Mat<T>,
    products: Mat<T>,
    slopes: Mat<T>,
    /// The covariance above the constant and the responses, then its sweep, then −2W / r.
    work: Mat<T>,
    pulled: Mat<T>,
}

pub struct Solution {
    /// The negative log likelihood, up to a constant.
    pub loss: f64,
    /// How much a relative error in the covariance's entries grows on its way into the loss.
    pub condition: f64,
    /// A, and the diagonal of Q.
    pub alphas: Mat<f64>,
    pub precisions: Vec<f64>,
    /// Q is the inverse covariance less the outer product of this.
    constant: Vec<f64>,
    /// The estimate of σ², summed over the responses.
    pub variance: f64,
}

impl<T: Real> Restricted<T> {
    pub fn new(sample: &Pooled) -> Self {
        let (width, len) = sample.points.shape();
        let side = len + 1 + sample.responses.ncols();
        let mut points = Mat::zeros(width, len);
        faer::zip!(&mut points, &sample.points).for_each(|faer::unzip!(to, of)| *to = T::of(*of));
        Self {
            points,
            weights: Vec::new(),
            placed: Mat::zeros(width, len),
            products: Mat::zeros(len, len),
            slopes: Mat::zeros(len, len),
            work: Mat::zeros(side, side),
            pulled: Mat::zeros(width, len),
        }
    }

    /// `None` where the covariance is singular.
    pub fn solve(
        &mut self,
        context: &Context,
        sample: &Pooled,
        at: &Hyperparameters,
    ) -> Option<Solution> {
        let (len, responses) = sample.responses.shape();
        self.place(context, &at.covariance.weights);
        let Self { work, products, .. } = self;
        for index in 0..len {
            work.col_as_slice_mut(index)[index..len]
                .copy_from_slice(&products.col_as_slice(index)[index..]);
        }
        let norms: Vec<T> = (0..len).map(|index| products[(index, index)]).collect();
        (at.covariance).transform_lower(context, work, Some(&mut self.slopes), &norms);
        let sizes: Vec<f64> = (0..len).map(|i| work[(i, i)].double()).collect();
        sample.noise.add_to(work, at.noise);
        let unit = write_border(work, sample);
        let log_determinant = sweep(context, work, len)?;

        let entry = |i, j| work[(i, j)].double();
        let precision = -entry(len, len);
        let constant: Vec<f64> = (0..len).map(|i| entry(len, i) / precision.sqrt()).collect();
        let level = |k: usize| -entry(len + 1 + k, len) / precision;
        let alphas = Mat::from_fn(len, responses, |i, k| {
            unit * (entry(len + 1 + k, i) - level(k) * entry(len, i))
        });
        let gross: f64 = (len + 1..work.nrows()).map(|k| -entry(k, k)).sum();
        let squares = gross - precision * (0..responses).map(|k| level(k).powi(2)).sum::<f64>();
        let degrees = (len - 1) as f64;
        let variance = unit * unit * squares / degrees;
        let misfit = (at.noise.unit).map_or(variance.ln(), |unit| unit.ln() + variance / unit);
        let loss = 0.5 * sample.rank() * (log_determinant + precision.ln() + degrees * misfit);
        let precisions: Vec<f64> = (0..len)
            .map(|i| -entry(i, i) - constant[i].powi(2))
            .collect();
        let condition =
            degrees * gross / squares + (0..len).map(|i| -sizes[i] * entry(i, i)).sum::<f64>();
        (loss + condition).is_finite().then_some(Solution {
            loss,
            condition,
            alphas,
            precisions,
            constant,
            variance,
        })
    }

    /// At the last `solution`, whose matrices this uses up.
    pub fn derivatives(
        &mut self,
        context: &Context,
        sample: &Pooled,
        at: &Hyperparameters,
        solution: &Solution,
    ) -> Derivatives {
        let (len, responses) = sample.responses.shape();
        let variance = at.noise.unit.unwrap_or(solution.variance);
        let scale = variance.sqrt().recip();
        let removed = Mat::from_fn(len, 1 + responses, |i, k| match k {
            0 => T::of(solution.constant[i]),
            _ => T::of(scale * solution.alphas[(i, k - 1)]),
        });
        let inverse = self.work.submatrix_mut(0, 0, len, len);
        triangular::gram(inverse, Accum::Add, removed.transpose(), 1.0);

        let factor = -0.5 * sample.rank();
        let [error, batch, unit] = sample.noise.derivatives(&self.work, at.noise);
        let linear = self.mix_slopes(context, at.covariance.linear);
        let weights = self.quadratic_forms(context).into_iter();
        Derivatives {
            weights: weights.map(|own| 2.0 * factor * own.double()).collect(),
            linear: factor * linear,
            error: factor * error,
            batch: factor * batch,
            unit: factor * (unit + (len - 1) as f64 * (solution.variance / variance - 1.0)),
        }
    }

    fn place(&mut self, context: &Context, weights: &[f64]) {
        if self.weights == weights {
            return;
        }
        let roots: Vec<T> = weights.iter().map(|weight| T::of(weight.sqrt())).collect();
        vectorized!(context.arch, |_simd| {
            for index in 0..self.points.ncols() {
                let factors = self.points.col_as_slice(index).iter().zip(&roots);
                (self.placed.col_as_slice_mut(index).iter_mut().zip(factors))
                    .for_each(|(placed, (&value, &root))| *placed = (value * root).flushed());
            }
        });
        let (products, placed) = (self.products.as_mut(), self.placed.as_ref());
        triangular::gram(products, Accum::Replace, placed, 1.0);
        self.weights = weights.to_vec();
    }

    /// With A = W ∘ M′, Σᵢⱼ Aᵢⱼ (uᵢ − uⱼ)² = 2 uᵀ (diag(A1) − A) u. So a coordinate's derivative is
    /// uᵀCu for one matrix C, whose lower triangle, with half its diagonal, replaces `slopes`.
    /// Returns the derivative of the linear part.
    fn mix_slopes(&mut self, context: &Context, linear: f64) -> f64 {
        let len = self.slopes.nrows();
        let (mut row_sums, mut total) = (vec![T::of(0.0); len], 0.0);
        vectorized!(context.arch, |simd| {
            for index in 0..len {
                let (own, below) = self.work.col_as_slice(index)[index..len].split_at(1);
                let (own, products) =
                    (own[0].double(), &self.products.col_as_slice(index)[index..]);
                total += own * products[0].double() + 2.0 * dot(simd, below, &products[1..]);
                let (diagonal, slopes) =
                    self.slopes.col_as_slice_mut(index)[index..].split_at_mut(1);
                diagonal[0] =
                    row_sums[index] + T::of(0.5 * linear * own + dot(simd, below, slopes));
                for ((slope, &weight), sum) in
                    slopes.iter_mut().zip(below).zip(&mut row_sums[index + 1..])
                {
                    *sum += weight * *slope;
                    *slope = weight * (T::of(linear) - T::of(2.0) * *slope);
                }
            }
        });
        linear * total
    }

    /// uᵀ `slopes` u, for each coordinate u of the placed points.
    fn quadratic_forms(&mut self, context: &Context) -> Vec<T> {
        let Self { placed, pulled, .. } = self;
        triangular::times_lower(pulled.as_mut(), placed.as_ref(), self.slopes.as_ref());
        let mut totals = vec![T::of(0.0); pulled.nrows()];
        vectorized!(context.arch, |_simd| {
            for index in 0..pulled.ncols() {
                let pairs = pulled
                    .col_as_slice(index)
                    .iter()
                    .zip(placed.col_as_slice(index));
                (totals.iter_mut().zip(pairs)).for_each(|(total, (&a, &b))| *total += a * b);
            }
        });
        totals
    }
}

/// Writes the constant and the responses below the covariance, and returns the responses' unit.
/// They are centred without the outliers, which would take the digits of the rest.
fn write_border<T: Real>(work: &mut Mat<T>, sample: &Pooled) -> f64 {
    let (len, responses) = sample.responses.shape();
    let levels = times_vector(
        sample.responses.transpose(),
        &sample.noise.precision_shares(),
    );
    let centred = Mat::from_fn(responses, len, |k, i| sample.responses[(i, k)] - levels[k]);
    let unit = centred.norm_max();
    for (index, values) in centred.col_iter().enumerate() {
        let border = &mut work.col_as_slice_mut(index)[len..];
        border[0] = T::of(1.0);
        (border[1..].iter_mut().zip(values.iter())).for_each(|(to, of)| *to = T::of(of / unit));
    }
    let side = 1 + responses;
    work.submatrix_mut(len, len, side, side).fill(T::of(0.0));
    unit
}
