//! The variances of the components, by Fellner–Schall iteration on the restricted likelihood.

use faer::{Mat, MatRef};

use super::component::Component;
use super::posterior::FLAT_PRIOR;
use super::MixedModel;
use crate::math::matrix::{as_column, select_rows, times_vector};
use crate::math::simd::{add_scaled, dot, vectorized};
use crate::math::stats::{self, pick};
use crate::math::triangular::{factorise, whiten};
use crate::{Context, Result};

/// The totals, in units of σ², of which the likeliest is the start.
const STARTS: [f64; 3] = [1.0, 1e2, 1e4];

/// Beyond this, rounding in a kernel would be as large as the errors.
const LARGEST_VARIANCE: f64 = 1e8;

/// The curves' total variance τ has the prior (1 + τ) to minus this power. Without one, a small
/// sample is often interpolated, which leaves no errors to judge anything by.
const PRIOR_POWER: f64 = 2.0;

const MOST_STEPS: usize = 60;

/// In log posterior.
const NEGLIGIBLE_GAIN: f64 = 0.02;

/// In units of σ².
#[derive(Clone)]
pub struct Variances {
    /// For each of the model's components.
    pub components: Vec<f64>,
    pub batch: f64,
    /// How many were in effect estimated: each counts by how much of the fit it makes.
    pub estimated: f64,
}

/// The components' covariances among the samples to learn from.
pub struct Reml<'a> {
    model: &'a MixedModel<'a>,
    rows: Vec<usize>,
    /// The components that are used, whose kernels come before that of any batches.
    used: Vec<usize>,
    kernels: Vec<Mat<f64>>,
    prior_power: f64,
}

/// The posterior at some variances, σ² there, and P, which takes a response to its residuals.
struct Evaluation {
    log_posterior: f64,
    noise: f64,
    residual_maker: Mat<f64>,
}

impl<'a> Reml<'a> {
    pub fn new(model: &'a MixedModel<'a>, is_used: impl Fn(&Component) -> bool) -> Self {
        let rows = model.learning_rows();
        let points: Vec<_> = (model.points.iter())
            .map(|own| select_rows(own.as_ref(), &rows))
            .collect();
        let used: Vec<usize> = (0..model.components.len())
            .filter(|&index| is_used(&model.components[index]))
            .collect();
        let of_curves = used.iter().map(|&index| {
            let component = &model.components[index];
            let points = points[component.space].as_ref();
            component.between(points, points)
        });
        let batch = pick(model.batches.labels(), &rows);
        let of_batches = (model.has_batches()).then(|| {
            Mat::from_fn(rows.len(), rows.len(), |i, j| {
                f64::from(batch[i] == batch[j])
            })
        });
        let whitened = |mut kernel: Mat<f64>| {
            for _ in 0..2 * model.partial_autocorrelations.len().min(1) {
                model.whiten_series(&mut kernel);
                kernel = kernel.transpose().to_owned();
            }
            kernel
        };
        Self {
            kernels: of_curves.chain(of_batches).map(whitened).collect(),
            model,
            rows,
            used,
            prior_power: PRIOR_POWER,
        }
    }

    pub fn without_prior(self) -> Self {
        Self {
            prior_power: 0.0,
            ..self
        }
    }

    /// For the model's own response and fixed effects.
    pub fn of_response(&self) -> Result<Variances> {
        self.variances(&self.model.response, self.model.fixed.as_ref())
    }

    pub fn variances(&self, response: &[f64], fixed: MatRef<'_, f64>) -> Result<Variances> {
        let model = self.model;
        let mean = stats::mean(response);
        let mut columns = select_rows(
            faer::concat![[as_column(response), fixed]].as_ref(),
            &self.rows,
        );
        (columns.col_as_slice_mut(0).iter_mut()).for_each(|value| *value -= mean);
        model.whiten_series(&mut columns);
        let (found, estimated) = self.maximise(columns.col_as_slice(0), columns.get(.., 1..))?;
        // An effect that is too small to show in a subsample may still matter in the whole.
        let unseen = 0.5 * (1.0 / self.rows.len() as f64 - 1.0 / model.len() as f64);
        let mut components = vec![0.0; model.components.len()];
        for (&index, variance) in self.used.iter().zip(&found) {
            components[index] = variance.max(unseen);
        }
        Ok(Variances {
            components,
            batch: found
                .get(self.used.len())
                .map_or(0.0, |own| own.max(unseen)),
            estimated,
        })
    }

    fn maximise(&self, response: &[f64], fixed: MatRef<'_, f64>) -> Result<(Vec<f64>, f64)> {
        let (context, count) = (self.model.context, self.kernels.len());
        let evaluate =
            |variances: Vec<f64>| Ok((self.evaluate(&variances, response, fixed)?, variances));
        let starts = STARTS.map(|total| evaluate(vec![total / count as f64; count]));
        let mut starts = starts.into_iter().collect::<Result<Vec<_>>>()?;
        let likeliest = stats::argmax(starts.iter().map(|(own, _)| own.log_posterior));
        let (mut best, mut variances) = starts.swap_remove(likeliest);
        let mut estimated = 0.0;
        for _ in 0..MOST_STEPS {
            context.check()?;
            let maker = &best.residual_maker;
            let residuals = times_vector(maker.as_ref(), response);
            let prior_slope = 2.0 * self.prior_power / (1.0 + self.of_curves(&variances));
            estimated = 0.0;
            let step = |index: usize| {
                let (kernel, variance) = (&self.kernels[index], variances[index]);
                let (observed, expected) = moments(context, kernel, maker, &residuals);
                estimated += 1.0 - 1.0 / (1.0 + variance * expected.max(0.0));
                let pull = if index < self.used.len() {
                    prior_slope
                } else {
                    0.0
                };
                let ratio = observed / (best.noise * (expected + pull));
                match ratio.is_finite() && ratio > 0.0 {
                    true => (variance * ratio).min(LARGEST_VARIANCE),
                    false => 0.0,
                }
            };
            let (next, own) = evaluate((0..count).map(step).collect())?;
            let gain = next.log_posterior - best.log_posterior;
            if gain > 0.0 {
                (best, variances) = (next, own);
            }
            if gain.is_nan() || gain < NEGLIGIBLE_GAIN {
                break;
            }
        }
        Ok((variances, estimated))
    }

    fn of_curves(&self, variances: &[f64]) -> f64 {
        variances[..self.used.len()].iter().sum()
    }

    fn evaluate(
        &self,
        variances: &[f64],
        response: &[f64],
        fixed: MatRef<'_, f64>,
    ) -> Result<Evaluation> {
        let (len, width) = fixed.shape();
        let mut factor = Mat::<f64>::identity(len, len);
        for (kernel, &variance) in self.kernels.iter().zip(variances) {
            for j in 0..len {
                let (target, source) = (factor.col_as_slice_mut(j), kernel.col_as_slice(j));
                add_scaled(&mut target[j..], variance, &source[j..]);
            }
        }
        factorise(factor.as_mut())?;
        let mut root = Mat::<f64>::identity(len, len);
        whiten(factor.as_ref(), root.as_mut());
        let precision = root.transpose() * &root;
        let mut explained = fixed.transpose() * &precision;
        let mut information = &explained * fixed;
        (0..width).for_each(|j| information[(j, j)] += FLAT_PRIOR * information[(j, j)].max(1e-6));
        factorise(information.as_mut())?;
        whiten(information.as_ref(), explained.as_mut());
        let residual_maker = precision - explained.transpose() * &explained;
        let squares = stats::dot(response, &times_vector(residual_maker.as_ref(), response));
        let log_diagonal = |own: &Mat<f64>| (0..own.nrows()).map(|j| own[(j, j)].ln()).sum::<f64>();
        let (squares, degrees) = (
            squares.max(f64::MIN_POSITIVE),
            len.saturating_sub(width) as f64,
        );
        Ok(Evaluation {
            log_posterior: -log_diagonal(&factor)
                - log_diagonal(&information)
                - 0.5 * degrees * squares.ln()
                - self.prior_power * self.of_curves(variances).ln_1p(),
            noise: squares / degrees,
            residual_maker,
        })
    }
}

/// rᵀK r for the residuals r, and tr(P K), its expectation over σ².
fn moments(
    context: &Context,
    kernel: &Mat<f64>,
    maker: &Mat<f64>,
    residuals: &[f64],
) -> (f64, f64) {
    vectorized!(context.arch, |simd| {
        let (mut observed, mut expected) = (0.0, 0.0);
        for (j, &residual) in residuals.iter().enumerate() {
            let (own, maker) = (&kernel.col_as_slice(j)[j..], &maker.col_as_slice(j)[j..]);
            observed += residual * (2.0 * dot(simd, own, &residuals[j..]) - own[0] * residual);
            expected += 2.0 * dot(simd, own, maker) - own[0] * maker[0];
        }
        (observed, expected)
    })
}
