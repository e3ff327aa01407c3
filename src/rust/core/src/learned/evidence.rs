//! The log posterior of the hyperparameters, with the mean and σ² integrated out, and its
//! gradient.
//!
//! With Q the inverse covariance projected off the constant and A = QY, the derivative along any
//! change ∂K of the covariance is Σ W ∘ ∂K, where W = r (Q − (n − 1) AAᵀ / tr YᵀA) / 2. The rank r
//! of Y is 1 for a number, and one less than the number of classes for their indicators. So many
//! classes cost no more than one response.

use faer::{Accum, Mat};

use super::covariance::Placed;
use super::pooled::Pooled;
use super::{Covariance, Hyperparameters, Noise, NoiseVariances, Smoothness};
use crate::math::matrix::times_vector;
use crate::math::simd::{dot, vectorized};
use crate::math::stats;
use crate::math::triangular;
use crate::Context;

/// The parameters start with the logs of these, and go on with the coefficients of the basis. The
/// two variances are relative to the overall weight, which keeps them apart from it.
const OVERALL_WEIGHT: usize = 0;
const LINEAR: usize = 1;
pub const NOISE: usize = 2;
pub const BATCH: usize = 3;
const SCALARS: usize = 4;

/// The covariances to choose among, and their prior.
pub struct Family {
    /// The log weights are this times the coefficients.
    pub basis: Mat<f64>,
    pub smoothness: Smoothness,
    /// The prior mean of the log variance of the linear part.
    pub log_linear: f64,
}

impl Family {
    /// The mean and variance of a parameter's normal prior.
    fn prior(&self, index: usize) -> (f64, f64) {
        match index {
            OVERALL_WEIGHT => (-2.0, 2.0),
            LINEAR => (self.log_linear, 2.0),
            NOISE => (-5.0, 400.0),
            BATCH => (-5.0, 100.0),
            _ => (0.0, 1.0),
        }
    }

    fn prior_loss(&self, parameters: &[f64]) -> f64 {
        let terms = parameters.iter().enumerate().map(|(index, value)| {
            let (mean, variance) = self.prior(index);
            (value - mean).powi(2) / variance
        });
        0.5 * terms.sum::<f64>()
    }
}

pub struct Evidence<'a> {
    context: &'a Context,
    family: &'a Family,
    sample: Pooled,
    has_batches: bool,
    placed: Placed,
    products: Mat<f64>,
    slopes: Mat<f64>,
    /// The covariance, then its factor, then its inverse, then 2W.
    work: Mat<f64>,
    scratch: Mat<f64>,
    pulled: Mat<f64>,
}

/// The covariance solved for the constant and the responses.
struct Solved {
    /// Q is the inverse covariance less the outer product of this.
    constant: Vec<f64>,
    alphas: Mat<f64>,
    /// The estimate of σ², summed over the responses.
    variance: f64,
    loss: f64,
}

/// Each response's error when the others predict it, and the variance of that over σ².
pub struct LeftOut {
    pub errors: Vec<f64>,
    pub variances: Vec<f64>,
}

impl<'a> Evidence<'a> {
    pub fn new(context: &'a Context, family: &'a Family, sample: Pooled) -> Self {
        let (width, len) = sample.points.shape();
        Self {
            context,
            family,
            placed: Placed::zeros(width, len),
            has_batches: sample.noise.has_batches(),
            products: Mat::zeros(len, len),
            slopes: Mat::zeros(len, len),
            work: Mat::zeros(len, len),
            scratch: Mat::zeros(len, len),
            pulled: Mat::zeros(width, len),
            sample,
        }
    }

    pub fn prior_means(&self) -> Vec<f64> {
        let count = SCALARS + self.family.basis.ncols();
        (0..count).map(|index| self.family.prior(index).0).collect()
    }

    pub fn noise(&self) -> &Noise {
        &self.sample.noise
    }

    pub fn inflate(&mut self, inflation: &[f64]) {
        self.sample.noise = self.sample.noise.inflated(inflation);
    }

    pub fn hyperparameters(&self, parameters: &[f64]) -> Hyperparameters {
        let scaled = |log: f64| (parameters[OVERALL_WEIGHT] + log).exp();
        let log_weights = times_vector(self.family.basis.as_ref(), &parameters[SCALARS..]);
        Hyperparameters {
            covariance: Covariance {
                smoothness: self.family.smoothness,
                weights: log_weights.into_iter().map(scaled).collect(),
                linear: parameters[LINEAR].exp(),
            },
            noise: NoiseVariances {
                error: scaled(parameters[NOISE]),
                batch: if self.has_batches {
                    scaled(parameters[BATCH])
                } else {
                    0.0
                },
            },
        }
    }

    /// The negative log posterior, up to a constant. `None` where the covariance is singular.
    pub fn loss(&mut self, parameters: &[f64]) -> Option<f64> {
        let at = self.hyperparameters(parameters);
        Some(self.solve(&at)?.loss + self.family.prior_loss(parameters))
    }

    pub fn loss_and_gradient(&mut self, parameters: &[f64]) -> Option<(f64, Vec<f64>)> {
        let at = self.hyperparameters(parameters);
        let solved = self.solve(&at)?;
        triangular::invert(self.work.as_mut(), self.scratch.as_mut());
        let scale = solved.variance.sqrt().recip();
        let (len, columns) = solved.alphas.shape();
        let removed = Mat::from_fn(1 + columns, len, |i, j| match i {
            0 => solved.constant[j],
            _ => scale * solved.alphas[(j, i - 1)],
        });
        triangular::gram(self.work.as_mut(), Accum::Add, removed.as_ref(), -1.0);

        let (noise, batch) = self.sample.noise.derivatives(&self.work, at.noise);
        let linear = self.mix_slopes(at.covariance.linear);
        let weights = self.weight_derivatives();
        let mut gradient = vec![
            weights.iter().sum::<f64>() + noise + batch,
            linear,
            noise,
            batch,
        ];
        gradient.extend(times_vector(self.family.basis.transpose(), &weights));
        for (index, (slope, value)) in gradient.iter_mut().zip(parameters).enumerate() {
            let (mean, variance) = self.family.prior(index);
            *slope = 0.5 * self.rank() * *slope + (value - mean) / variance;
        }
        let is_finite = gradient.iter().all(|slope| slope.is_finite());
        is_finite.then(|| (solved.loss + self.family.prior_loss(parameters), gradient))
    }

    /// For a single response.
    pub fn leave_out(&mut self, at: &Hyperparameters) -> Option<LeftOut> {
        let solved = self.solve(at)?;
        triangular::invert(self.work.as_mut(), self.scratch.as_mut());
        let variances: Vec<f64> = (solved.constant.iter().enumerate())
            .map(|(index, constant)| (self.work[(index, index)] - constant * constant).recip())
            .collect();
        let alphas = solved.alphas.col(0).iter();
        Some(LeftOut {
            errors: alphas.zip(&variances).map(|(alpha, v)| alpha * v).collect(),
            variances,
        })
    }

    fn rank(&self) -> f64 {
        (self.sample.responses.ncols() - 1).max(1) as f64
    }

    fn solve(&mut self, at: &Hyperparameters) -> Option<Solved> {
        let rank = self.rank();
        let Self {
            work,
            products,
            slopes,
            sample,
            placed,
            ..
        } = self;
        let (len, responses) = sample.responses.shape();
        at.covariance
            .place_into(placed, sample.points.as_ref(), 0..len);
        triangular::gram(
            products.as_mut(),
            Accum::Replace,
            placed.points.as_ref(),
            1.0,
        );
        for index in 0..len {
            work.col_as_slice_mut(index)[index..]
                .copy_from_slice(&products.col_as_slice(index)[index..]);
        }
        at.covariance
            .transform_lower(self.context, work, Some(slopes), &placed.squared_norms);
        sample.noise.add_to(work, at.noise);
        triangular::factorise(work.as_mut()).ok()?;

        let mut columns = Mat::ones(len, 1 + responses);
        columns
            .subcols_mut(1, responses)
            .copy_from(&sample.responses);
        triangular::solve(work.as_ref(), columns.as_mut());
        let sums: Vec<f64> = columns.col_iter().map(|column| column.sum()).collect();
        let precision = sums[0];
        let alphas = Mat::from_fn(len, responses, |i, k| {
            columns[(i, k + 1)] - sums[k + 1] / precision * columns[(i, 0)]
        });
        let squares = |k| stats::dot(alphas.col_as_slice(k), sample.responses.col_as_slice(k));
        let degrees = (len - 1) as f64;
        let variance = (0..responses).map(squares).sum::<f64>() / degrees;
        let half_log_determinant: f64 = (0..len).map(|index| work[(index, index)].ln()).sum();
        let loss = rank * (half_log_determinant + 0.5 * (precision.ln() + degrees * variance.ln()));
        loss.is_finite().then(|| Solved {
            constant: columns
                .col(0)
                .iter()
                .map(|value| value / precision.sqrt())
                .collect(),
            alphas,
            variance,
            loss,
        })
    }

    /// With A = W ∘ M′, Σᵢⱼ Aᵢⱼ (uᵢ − uⱼ)² = 2 uᵀ (diag(A1) − A) u. So a coordinate's derivative is
    /// uᵀCu for one matrix C, whose lower triangle, with half its diagonal, replaces `slopes`.
    /// Returns the derivative of the linear part.
    fn mix_slopes(&mut self, linear: f64) -> f64 {
        let len = self.work.nrows();
        let (mut row_sums, mut total) = (vec![0.0; len], 0.0);
        vectorized!(self.context.arch, |simd| {
            for index in 0..len {
                let (own, below) = self.work.col_as_slice(index)[index..].split_at(1);
                let products = &self.products.col_as_slice(index)[index..];
                total += own[0] * products[0] + 2.0 * dot(simd, below, &products[1..]);
                let (diagonal, slopes) =
                    self.slopes.col_as_slice_mut(index)[index..].split_at_mut(1);
                diagonal[0] = 0.5 * linear * own[0] + row_sums[index] + dot(simd, below, slopes);
                for ((slope, weight), sum) in
                    slopes.iter_mut().zip(below).zip(&mut row_sums[index + 1..])
                {
                    *sum += weight * *slope;
                    *slope = weight * (linear - 2.0 * *slope);
                }
            }
        });
        linear * total
    }

    fn weight_derivatives(&mut self) -> Vec<f64> {
        let placed = &self.placed;
        triangular::times_lower(
            self.pulled.as_mut(),
            placed.points.as_ref(),
            self.slopes.as_ref(),
        );
        let mut totals = vec![0.0; self.pulled.nrows()];
        for index in 0..self.pulled.ncols() {
            let pairs = self
                .pulled
                .col_as_slice(index)
                .iter()
                .zip(placed.points.col_as_slice(index));
            for (total, (pulled, value)) in totals.iter_mut().zip(pairs) {
                *total += 2.0 * pulled * value;
            }
        }
        totals
    }
}
