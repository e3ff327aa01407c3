//! Davidson and MacKinnon's J test: do a rival's fitted values add anything to a model?
//!
//! At fixed bandwidths both models are linear in the response, so one pass of each smoother serves
//! a whole batch of bootstrap responses, as extra columns.

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::fixed::{FixedModel, Smoothed};
use crate::math::matrix::{as_column, column};
use crate::math::stats::dot;
use crate::{parallel, Context, Groups, Result, Stage};

/// The most numbers in a batch of responses, which bounds the memory.
const BATCH_SIZE: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct JTest<'a> {
    pub model: FixedModel<'a>,
    pub rival: FixedModel<'a>,
    pub groups: &'a Groups,
}

/// The coefficient of the rival's fitted values, and its ratio to its sandwich standard error.
/// The ratio is NaN if the model's design already holds those values.
#[derive(Clone, Copy, Debug)]
pub struct JStatistic {
    pub coefficient: f64,
    pub t: f64,
}

impl JTest<'_> {
    pub fn statistic(&self, context: &Context, response: &[f64]) -> Result<JStatistic> {
        Ok(self.statistics(context, as_column(response))?[0])
    }

    /// The t ratio for each replicate of a wild bootstrap, in which the model is true.
    ///
    /// A smooth is flatter than the truth, so replicates built on it would have too little
    /// smoothing bias, and the test would reject too often. Fitting the residuals once more
    /// (Tukey's twicing) puts the detail back.
    pub fn bootstrap(
        &self,
        context: &Context,
        response: &[f64],
        replicates: usize,
        seed: u64,
    ) -> Result<Vec<f64>> {
        let residuals =
            |values: &[f64]| (self.model).in_sample_residuals(context, self.groups, values);
        let errors = residuals(&residuals(response)?)?;
        let (len, labels) = (response.len(), self.groups.labels());
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut ratios = Vec::with_capacity(replicates);
        context.begin(Stage::Sampling, replicates);
        while ratios.len() < replicates {
            let count = (BATCH_SIZE / len).clamp(1, replicates - ratios.len());
            let signs = Mat::from_fn(self.groups.count(), count, |_, _| {
                if rng.random() {
                    1.0
                } else {
                    -1.0
                }
            });
            let responses = Mat::from_fn(len, count, |unit, j| {
                response[unit] - errors[unit] + signs[(labels[unit], j)] * errors[unit]
            });
            let statistics = self.statistics(context, responses.as_ref())?;
            ratios.extend(statistics.iter().map(|statistic| statistic.t));
            context.advance(Stage::Sampling, count);
        }
        Ok(ratios)
    }

    fn statistics(&self, context: &Context, responses: MatRef<'_, f64>) -> Result<Vec<JStatistic>> {
        let (count, width) = (responses.ncols(), self.model.design.ncols());
        let fitted = self.rival_fitted(context, responses)?;
        let columns = faer::concat![[self.model.design, responses, fitted]];
        let smoothed = Smoothed::new(context, self.model, self.groups, columns, &mut [])?;
        let statistic = |j| {
            context.check()?;
            let design = (0..width).chain([width + count + j]);
            let (mut regression, mut columns) = smoothed.regression(width + j, design, None);
            let mut residuals = vec![0.0; responses.nrows()];
            regression.solve(&mut columns, None, &[width + 1], &mut residuals);
            // The last column of Q is what the design does not explain of the rival's values.
            let novelty = column(columns.as_ref(), width + 1);
            let mut scores = vec![0.0; self.groups.count()];
            for (unit, &group) in self.groups.labels().iter().enumerate() {
                scores[group] += novelty[unit] * residuals[unit];
            }
            let projection = dot(novelty, smoothed.after.col_as_slice(width + j));
            Ok(JStatistic {
                coefficient: regression.coefficients(width + 1)[width],
                t: projection / dot(&scores, &scores).sqrt(),
            })
        };
        parallel::map(0..count, statistic)
    }

    /// The rival's leave-out fit to each response.
    fn rival_fitted(&self, context: &Context, responses: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let width = self.rival.design.ncols();
        let columns = faer::concat![[self.rival.design, responses]];
        let smoothed = Smoothed::new(context, self.rival, self.groups, columns, &mut [])?;
        let residuals = |j| {
            context.check()?;
            let (mut regression, mut columns) =
                smoothed.regression(width + j, 0..width, Some(self.groups));
            let mut residuals = vec![0.0; responses.nrows()];
            regression.solve(&mut columns, None, &[width], &mut residuals);
            Ok(residuals)
        };
        let (len, count) = responses.shape();
        let residuals = parallel::map(0..count, residuals)?;
        Ok(Mat::from_fn(len, count, |unit, j| {
            responses[(unit, j)] - residuals[j][unit]
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, random_matrix};
    use crate::{smoother_named, Geometry, Kernel};

    #[test]
    fn a_batch_gives_what_its_responses_give_alone() {
        let (data, responses) = (random_matrix(1, 50, 7), random_matrix(2, 50, 3));
        let labels: Vec<usize> = (0..50).map(|unit| unit % 40).collect();
        let (context, groups) = (Context::new(), Groups::new(&labels, false));
        for name in ["nw", "local_linear", "gp", "none"] {
            let smoother = smoother_named(name, Kernel::Gaussian).unwrap();
            let model = |first| FixedModel {
                smoother: smoother.as_ref(),
                setting: [0.8, 0.1],
                geometry: Geometry::within(data.subcols(first, 2)),
                design: data.subcols(first + 2, 2),
            };
            let test = JTest {
                model: model(0),
                rival: model(3),
                groups: &groups,
            };
            let batch = test.statistics(&context, responses.as_ref()).unwrap();
            for (j, together) in batch.iter().enumerate() {
                let alone = test.statistic(&context, responses.col_as_slice(j)).unwrap();
                assert_close(
                    &[together.coefficient, together.t],
                    &[alone.coefficient, alone.t],
                    1e-10,
                );
            }
        }
    }
}
