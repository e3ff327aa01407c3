//! Whether the curves matter, or matter nonlinearly: the largest of the variance components' score
//! statistics, against a wild bootstrap. Taking the largest in every replicate pays for the search.

use faer::{Mat, MatRef};

use super::features::Features;
use super::posterior::Posterior;
use super::reml::Reml;
use super::{Bootstrap, BootstrapTest, MixedModel};
use crate::math::matrix::{cross_product, row_lengths, scale_columns, symmetric_eigen};
use crate::math::stats::{self, largest};
use crate::{parallel, Result, Stage};

/// A direction is projected out if the null model would fit this share of it. Shrinking it instead
/// would leave some of the linear effect, which a nonlinear kernel would then find.
const FITTED_SHARE: f64 = 0.1;

/// Any features give a valid test, so few will do.
const LANDMARKS: usize = 200;

const FEWEST_DEGREES: usize = 5;

/// Smaller residuals, as a share of the response, come of rounding or of the cap on a variance.
const ROUNDING: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Null {
    NoEffect,
    LinearEffect,
}

impl MixedModel<'_> {
    pub fn score_test(&self, null: Null, bootstrap: Bootstrap) -> Result<BootstrapTest> {
        let (context, len) = (self.context, self.len());
        let is_null = |is_linear: bool| is_linear && null == Null::LinearEffect;
        let variances = Reml::new(self, |own| is_null(own.is_linear)).of_response()?;
        let posterior = Posterior::new(self, variances, self.fixed.ncols())?;
        let directions = self.fitted_directions(&posterior)?;
        let project = |columns: MatRef<'_, f64>| -> Result<Mat<f64>> {
            Ok(columns - &directions * cross_product(context, directions.as_ref(), columns)?)
        };
        let response = posterior.residuals().response;
        let residuals = project(response.as_ref())?;
        let tested: Vec<usize> = (0..self.components.len())
            .filter(|&index| !is_null(self.components[index].is_linear))
            .collect();
        if tested.is_empty()
            || directions.ncols() + FEWEST_DEGREES > len
            || residuals.norm_l2() <= ROUNDING * response.norm_l2()
        {
            return Ok(BootstrapTest::UNDEFINED);
        }
        let errors: Vec<f64> = (residuals
            .col(0)
            .iter()
            .zip(row_lengths(directions.as_ref())))
        .map(|(residual, own)| residual / (1.0 - own * own).max(f64::EPSILON).sqrt())
        .collect();

        let units = self.units();
        context.begin(Stage::Sampling, tested.len() * bootstrap.replicates);
        let statistics = |&index: &usize| {
            let mut alone = vec![0.0; self.components.len()];
            alone[index] = 1.0;
            let features = Features::new(self, &alone, LANDMARKS)?.of(&self.points, len)?;
            let features = project(posterior.whitened(features.as_ref()).as_ref())?;
            let mut scores = vec![(features.transpose() * &residuals).norm_l2()];
            for batch in bootstrap.batches(0, len) {
                context.check()?;
                context.advance(Stage::Sampling, batch.len());
                let products = features.transpose() * bootstrap.errors(&units, &errors, batch);
                scores.extend(products.col_iter().map(|own| own.norm_l2()));
            }
            Ok(normal_scores(&scores))
        };
        let all = parallel::map(tested.iter(), statistics)?;
        let largest_of = |replicate: usize| largest(all.iter().map(|own| own[replicate]));
        let largest: Vec<f64> = (0..=bootstrap.replicates).map(largest_of).collect();
        Ok(BootstrapTest::new(&largest))
    }

    /// An orthonormal basis of the fixed effects, and of what the random ones would fit much of.
    fn fitted_directions(&self, posterior: &Posterior<'_>) -> Result<Mat<f64>> {
        let basis = posterior.basis.as_ref();
        let (shares, vectors) =
            symmetric_eigen(cross_product(self.context, basis, basis)?.as_ref())?;
        let first = shares.partition_point(|&share| share < FITTED_SHARE);
        let rotation = scale_columns(vectors.get(.., first..), |j| {
            shares[first + j].sqrt().recip()
        });
        Ok(basis * rotation)
    }
}

/// The cube root of a quadratic form is nearly normal (Wilson and Hilferty), so that components of
/// any rank compare. `lengths` are the forms' square roots.
fn normal_scores(lengths: &[f64]) -> Vec<f64> {
    let roots: Vec<f64> = lengths.iter().map(|own| own.powf(2.0 / 3.0)).collect();
    let (mean, spread) = (stats::mean(&roots), stats::sd(&roots));
    let score = |root: &f64| (root - mean) / spread.max(f64::MIN_POSITIVE);
    roots.iter().map(score).collect()
}
