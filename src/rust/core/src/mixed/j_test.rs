//! Davidson and MacKinnon's J test: do a rival's fitted values add anything to the mixed model?

use std::ops::Range;

use faer::{Mat, MatRef};
use rand::Rng;
use rand_distr::StandardNormal;

use super::posterior::{Posterior, Residuals};
use super::reml::Reml;
use super::rival::Candidate;
use super::samples::pool;
use super::{Bootstrap, BootstrapTest, MixedModel, Rival};
use crate::math::matrix::select_rows;
use crate::math::stats::dot;
use crate::{Result, Stage};

/// These first replicates try all of the rival's candidates, and the rest only those that won.
const PILOT: usize = 63;

/// Fitted values that keep less than this share of their length lie within the model already.
const DEPENDENT: f64 = 1e-6;

/// The coefficient of the rival's fitted values, and its t ratio.
type Ratio = (f64, f64);

pub struct JTest {
    /// The coefficient of the rival's fitted values.
    pub coefficient: f64,
    /// Of its ratio to its sandwich standard error.
    pub test: BootstrapTest,
}

impl MixedModel<'_> {
    /// The rival chooses afresh in every replicate, as its choice suits the errors a little too.
    ///
    /// The fixed effects after the first `covariate_count` must be the points of the linear
    /// components. The statistic takes them as fixed, so that no linear effect can move it. The
    /// replicates take them as random, or the rival would find more effect there than in the data.
    pub fn j_test(
        &self,
        covariate_count: usize,
        rival: &Rival<'_>,
        bootstrap: Bootstrap,
    ) -> Result<JTest> {
        let fixed = self.fixed.subcols(0, 1 + covariate_count);
        // A prior would shrink the replicates' effect, and leave their rival too little to find.
        let reml = Reml::new(self, |_| true).without_prior();
        let variances = reml.variances(&self.response, fixed)?;
        let posterior = Posterior::new(self, variances.clone(), self.fixed.ncols())?;
        let truth = Posterior::new(self, variances, fixed.ncols())?;
        let residuals = truth.residuals();
        let replicates = |batch| self.replicates(&truth, &residuals, bootstrap, batch);
        self.context.begin(Stage::Sampling, bootstrap.replicates);

        let pilot = PILOT.min(bootstrap.replicates);
        let responses = faer::concat![[residuals.response, replicates(0..pilot)]];
        let mut candidates = rival.candidates(self.context)?;
        let (mut ratios, winners) =
            self.ratios(&posterior, rival, &candidates, responses.as_ref())?;
        candidates.retain(|candidate| winners.contains(candidate));
        for batch in bootstrap.batches(pilot, rival.design.nrows()) {
            let responses = replicates(batch);
            ratios.extend(
                self.ratios(&posterior, rival, &candidates, responses.as_ref())?
                    .0,
            );
        }
        let statistics: Vec<f64> = ratios.iter().map(|&(_, ratio)| ratio).collect();
        Ok(JTest {
            coefficient: ratios[0].0,
            test: BootstrapTest::new(&statistics),
        })
    }

    /// Whitened responses for which the model is true. Each has its own draw of the regression
    /// function: the posterior mean is smoother than the truth, and would leave a rival too little.
    fn replicates(
        &self,
        posterior: &Posterior<'_>,
        residuals: &Residuals,
        bootstrap: Bootstrap,
        batch: Range<usize>,
    ) -> Mat<f64> {
        let mean = posterior.basis.transpose() * &residuals.response;
        let mut draws = Mat::zeros(mean.nrows(), batch.len());
        for (j, replicate) in batch.clone().enumerate() {
            let mut stream = bootstrap.stream(bootstrap.replicates + replicate);
            for (draw, mean) in draws.col_as_slice_mut(j).iter_mut().zip(mean.col(0).iter()) {
                *draw = mean + residuals.variance.sqrt() * stream.sample::<f64, _>(StandardNormal);
            }
        }
        let errors: Vec<f64> = (residuals.values.iter().zip(posterior.residual_shares()))
            .map(|(residual, share)| residual / share.max(f64::EPSILON).sqrt())
            .collect();
        &posterior.basis * draws + bootstrap.errors(&self.units(), &errors, batch)
    }

    /// For each whitened response, with the rival's choice.
    fn ratios(
        &self,
        posterior: &Posterior<'_>,
        rival: &Rival<'_>,
        candidates: &[Candidate],
        responses: MatRef<'_, f64>,
    ) -> Result<(Vec<Ratio>, Vec<Candidate>)> {
        let coloured = self.coloured(responses.to_owned(), posterior.variances.batch);
        let by_scan = select_rows(coloured.as_ref(), self.scans.labels());
        let fits = rival.fit(self.context, candidates, by_scan.as_ref())?;
        let (len, count) = by_scan.shape();
        let fitted = Mat::from_fn(len, count, |i, j| by_scan[(i, j)] - fits[j].residuals[i]);
        let fitted = posterior.whitened(pool(&self.scans, fitted.as_ref()).as_ref());
        let (novelties, errors) = (
            posterior.residualise(fitted.as_ref()),
            posterior.residualise(responses),
        );
        let units = self.units();
        let ratio = |j: usize| {
            let (own, novelty) = (fitted.col_as_slice(j), novelties.col_as_slice(j));
            if dot(novelty, novelty) <= DEPENDENT.powi(2) * dot(own, own) {
                return (f64::NAN, f64::NAN);
            }
            let score = dot(own, errors.col_as_slice(j));
            let coefficient = score / dot(own, novelty);
            let mut scores = vec![0.0; units.count()];
            for (row, &unit) in units.labels().iter().enumerate() {
                scores[unit] += novelty[row] * (errors[(row, j)] - coefficient * novelty[row]);
            }
            (coefficient, score / dot(&scores, &scores).sqrt())
        };
        self.context.advance(Stage::Sampling, count);
        let winners = fits.iter().map(|fit| fit.candidate).collect();
        Ok(((0..count).map(ratio).collect(), winners))
    }
}
