//! Davidson and MacKinnon's J test: do a rival's fitted values add anything to a model?
//!
//! At fixed bandwidths both models are linear in the response, so one pass of each smoother serves
//! a whole batch of bootstrap responses, as extra columns.

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

use crate::distances::Neighbours;
use crate::math::matrix::{as_column, centred, column, column_means, times_vector};
use crate::math::simd::add_scaled;
use crate::math::stats::dot;
use crate::regression::Regression;
use crate::smoother::{Setting, Trained, Training};
use crate::{Context, Geometry, Groups, Result, Smoother, Stage};

/// The most numbers in a batch of responses, which bounds the memory.
const BATCH_SIZE: usize = 1 << 20;

/// A model with its smoother's parameters held fixed.
#[derive(Clone, Copy)]
pub struct FixedModel<'a> {
    pub smoother: &'a dyn Smoother,
    pub setting: Setting,
    pub geometry: Geometry<'a>,
    pub design: MatRef<'a, f64>,
}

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

impl FixedModel<'_> {
    /// The residuals of a fit in which each unit has its own weight in the smoother.
    fn in_sample_residuals(
        self,
        context: &Context,
        groups: &Groups,
        response: &[f64],
    ) -> Result<Vec<f64>> {
        let width = self.design.ncols();
        let columns = faer::concat![[self.design, as_column(response)]];
        let smoothed = Smoothed::new(context, self, groups, columns)?;
        let (mut regression, mut columns) = smoothed.regression(width, 0..width, None);
        regression.solve(&mut columns, None, &[width], &mut vec![0.0; response.len()]);
        let training = &smoothed.training;
        let design = training.columns.subcols(0, width);
        let mut residuals = training.columns.col_as_slice(width).to_vec();
        let linear = times_vector(design, &regression.coefficients(width));
        add_scaled(&mut residuals, -1.0, &linear);
        let loadings = (smoothed.trained).loadings(training, self.setting, residuals.clone())?;
        let smooth = self.smoother.predict(
            &Neighbours::new(context, self.geometry),
            &[self.setting],
            as_column(&loadings),
        )?;
        add_scaled(&mut residuals, -1.0, smooth.col_as_slice(0));
        Ok(residuals)
    }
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
        let smoothed = Smoothed::new(context, self.model, self.groups, columns)?;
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
        (0..count).into_par_iter().map(statistic).collect()
    }

    /// The rival's leave-out fit to each response.
    fn rival_fitted(&self, context: &Context, responses: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let width = self.rival.design.ncols();
        let columns = faer::concat![[self.rival.design, responses]];
        let smoothed = Smoothed::new(context, self.rival, self.groups, columns)?;
        let residuals = |j| {
            context.check()?;
            let (mut regression, mut columns) =
                smoothed.regression(width + j, 0..width, Some(self.groups));
            let mut residuals = vec![0.0; responses.nrows()];
            regression.solve(&mut columns, None, &[width], &mut residuals);
            Ok(residuals)
        };
        let (len, count) = responses.shape();
        let residuals: Vec<_> = (0..count)
            .into_par_iter()
            .map(residuals)
            .collect::<Result<_>>()?;
        Ok(Mat::from_fn(len, count, |unit, j| {
            responses[(unit, j)] - residuals[j][unit]
        }))
    }
}

/// Centred columns, before and after their leave-out smooths are subtracted.
struct Smoothed<'a> {
    training: Training<'a>,
    trained: Box<dyn Trained>,
    after: Mat<f64>,
}

impl<'a> Smoothed<'a> {
    fn new(
        context: &'a Context,
        model: FixedModel<'a>,
        groups: &'a Groups,
        columns: Mat<f64>,
    ) -> Result<Self> {
        let training = Training {
            neighbours: Neighbours::leaving_out(context, model.geometry, groups)?,
            groups,
            columns: centred(columns.as_ref(), &column_means(columns.as_ref())),
        };
        let mut smoothed = [columns];
        let trained = model.smoother.train(&training)?;
        trained.residualise(
            &training,
            &[model.setting],
            &mut Vec::new(),
            &mut smoothed,
            &mut [],
        )?;
        let [after] = smoothed;
        Ok(Self {
            training,
            trained,
            after,
        })
    }

    /// The regression of one column on others, and the columns for it to solve.
    fn regression(
        &self,
        response: usize,
        design: impl Iterator<Item = usize>,
        leverage: Option<&'a Groups>,
    ) -> (Regression<'a>, Mat<f64>) {
        let picks: Vec<usize> = std::iter::once(response).chain(design).collect();
        let pick =
            |all: &Mat<f64>| Mat::from_fn(all.nrows(), picks.len(), |i, j| all[(i, picks[j])]);
        let context = self.training.neighbours.context;
        let regression = Regression::new(context, &pick(&self.training.columns), leverage);
        (regression, pick(&self.after))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, random_matrix};
    use crate::{smoother_named, Kernel};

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
