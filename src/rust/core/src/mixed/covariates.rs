//! The effects of the covariates, free of what the curves confound.
//!
//! Speckman's estimate (WᵀP²W)⁻¹ WᵀP²y regresses the response's residuals on the covariates'. It is
//! biased by whatever the curves do to both that P leaves in both. If that shared effect has a
//! covariance proportional to the model's own, K, the bias is proportional to tr(P²K). So the
//! estimate here uses A = P² − sP, with s such that tr(AK) = 0, as in Richardson's extrapolation.

use faer::{Mat, MatRef};

use super::posterior::{Posterior, Residuals};
use super::reml::{Reml, Variances};
use super::samples::pool;
use super::MixedModel;
use crate::math::matrix::{cross_product, row_lengths, scale_columns, select_columns, Svd};
use crate::math::matrix::{select_rows, symmetric_eigen};
use crate::math::stats::{dot, pick};
use crate::{parallel, Groups, Result};

/// A unit that keeps less than this share of its error in its residuals says nothing of its size.
const SMALLEST_SHARE: f64 = 1e-6;

/// A small sample can hide an effect that the response and a covariate share. So the estimate
/// guards against a total variance of (this over the sample size)², in units of σ².
const SIZE_THAT_SHOWS: f64 = 100.0;

pub struct CovariateEffects {
    pub estimates: Vec<f64>,
    pub covariance: Mat<f64>,
    /// Of Student's t for each.
    pub degrees: Vec<f64>,
    /// That each of the given sets of covariates has no effect.
    pub tests: Vec<WaldTest>,
}

/// A statistic with the F distribution. Its first degrees of freedom are the size of the set.
#[derive(Clone, Copy, Debug)]
pub struct WaldTest {
    pub statistic: f64,
    pub degrees: f64,
}

impl MixedModel<'_> {
    pub fn covariate_effects(&self, sets: &[Vec<usize>]) -> Result<CovariateEffects> {
        let (of_response, of_all) = self.variances_with_covariates()?;
        let influence = self.influence(&Posterior::new(self, of_all, 1)?)?;
        let posterior = Posterior::new(self, of_response, self.fixed.ncols())?;
        let (residuals, units) = (posterior.residuals(), self.units());
        let estimates = (influence.transpose() * &residuals.response)
            .col_as_slice(0)
            .to_vec();

        // The errors' part, and that of the curves' effect under its prior.
        let scores = unit_scores(&posterior, &residuals, &units, influence.as_ref());
        let features = posterior.features.of(&self.points, self.len())?;
        let leaks = posterior.whitened(features.as_ref()).transpose() * &influence;
        let covariance = (scores.transpose() * &scores
            + residuals.variance * leaks.transpose() * &leaks)
            * residuals.inflation;

        let degrees_of = |set: &[usize]| {
            let degrees = self.degrees(&units, influence.as_ref(), set)?;
            Ok(degrees.min(residuals.degrees).max(1.0))
        };
        let test = |set: &Vec<usize>| {
            let own = select_columns(select_rows(covariance.as_ref(), set).as_ref(), set);
            wald_test(&pick(&estimates, set), own.as_ref(), degrees_of(set)?)
        };
        let (count, spreads) = (estimates.len(), &self.covariate_spreads);
        Ok(CovariateEffects {
            tests: sets.iter().map(test).collect::<Result<_>>()?,
            degrees: (0..count)
                .map(|j| degrees_of(&[j]))
                .collect::<Result<_>>()?,
            estimates: (0..count).map(|j| estimates[j] / spreads[j]).collect(),
            covariance: Mat::from_fn(count, count, |i, j| {
                covariance[(i, j)] / spreads[i] / spreads[j]
            }),
        })
    }

    /// The response's variances, and those with enough added to take the curves out of every
    /// covariate too.
    pub(super) fn variances_with_covariates(&self) -> Result<(Variances, Variances)> {
        let reml = Reml::new(self, |_| true);
        let found = parallel::map(0..self.fixed.ncols(), |column| match column {
            0 => reml.of_response(),
            _ => reml.variances(self.fixed.col_as_slice(column), self.fixed.subcols(0, 1)),
        })?;
        let mut of_all = found[0].clone();
        let hidden = (SIZE_THAT_SHOWS / self.len() as f64).powi(2) / self.components.len() as f64;
        for (index, variance) in of_all.components.iter_mut().enumerate() {
            let others = found[1..].iter().map(|own| own.components[index]);
            *variance += hidden + others.fold(0.0, f64::max);
        }
        Ok((found[0].clone(), of_all))
    }

    /// Each sample's weight in each estimate: A W (WᵀA W)⁻¹.
    fn influence(&self, posterior: &Posterior<'_>) -> Result<Mat<f64>> {
        let random = posterior.basis.get(.., 1..);
        let fitted = random.squared_norm_l2();
        let fitted_twice = cross_product(self.context, random, random)?.squared_norm_l2();
        let share = match fitted > 0.0 {
            true => 1.0 - fitted_twice / (fitted + posterior.remainder),
            false => 0.0,
        };
        let covariates = posterior.whitened(self.fixed.get(.., 1..));
        let once = posterior.residualise(covariates.as_ref());
        let instruments = posterior.residualise(once.as_ref()) - share * once;
        let information = instruments.transpose() * &covariates;
        Ok(instruments * Svd::new(information.as_ref())?.inverse_transpose())
    }

    /// Satterthwaite's degrees of freedom for the sandwich of a `set` of estimates, in the form
    /// that Pustejovsky and Tipton (2018) give for several.
    fn degrees(&self, units: &Groups, influence: MatRef<'_, f64>, set: &[usize]) -> Result<f64> {
        let basis = Svd::new(select_columns(influence, set).as_ref())?.left;
        let variation = |leader: usize| {
            let own = select_rows(basis.as_ref(), units.of(leader));
            own.squared_norm_l2().powi(2) + (own.transpose() * &own).squared_norm_l2()
        };
        let width = basis.ncols() as f64;
        let degrees = width * (width + 1.0) / units.leaders().map(variation).sum::<f64>();
        if !self.has_few_batches() {
            return Ok(degrees);
        }
        // What rests on differences between batches has only their degrees of freedom.
        let between_batches = |basis: &Mat<f64>| {
            let lengths = row_lengths(pool(&self.batches, basis.as_ref()).as_ref());
            let of_rows = pick(&lengths, self.batches.labels());
            dot(&of_rows, &of_rows)
        };
        let used = between_batches(&Svd::new(influence)?.left);
        let left = (self.batches.count() as f64 - 1.0 - used).max(1.0);
        let share = between_batches(&basis) / width;
        Ok((share.powi(2) / left + (1.0 - share).powi(2) / degrees).recip())
    }
}

/// Each unit's term of the sandwich, scaled so that its square is unbiased if the model is right.
fn unit_scores(
    posterior: &Posterior<'_>,
    residuals: &Residuals,
    units: &Groups,
    influence: MatRef<'_, f64>,
) -> Mat<f64> {
    let mut scores = Mat::zeros(units.count(), influence.ncols());
    for (unit, leader) in units.leaders().enumerate() {
        let rows = units.of(leader);
        let (own, errors) = (select_rows(influence, rows), pick(&residuals.values, rows));
        let fitted = select_rows(posterior.basis.as_ref(), rows).transpose() * &own;
        for j in 0..own.ncols() {
            let size = own.col(j).squared_norm_l2();
            let share = 1.0 - fitted.col(j).squared_norm_l2() / size;
            scores[(unit, j)] = match share > SMALLEST_SHARE {
                true => dot(own.col_as_slice(j), &errors) / share.sqrt(),
                false => (size * residuals.variance).sqrt().copysign(own[(0, j)]),
            };
        }
    }
    scores
}

/// Hotelling's T², for a covariance with these `degrees` of freedom.
fn wald_test(estimates: &[f64], covariance: MatRef<'_, f64>, degrees: f64) -> Result<WaldTest> {
    let (values, vectors) = symmetric_eigen(covariance)?;
    let whitening = scale_columns(vectors.as_ref(), |j| values[j].sqrt().recip());
    let squares = (0..values.len()).map(|j| dot(whitening.col_as_slice(j), estimates).powi(2));
    let width = estimates.len() as f64;
    let left = (degrees - width + 1.0).max(1.0);
    Ok(WaldTest {
        statistic: squares.sum::<f64>() / width * left / (left + width - 1.0),
        degrees: left,
    })
}
