//! Fits the members, all on the same folds. This is the same for a quantity and for classes.

use faer::Mat;

use super::{Diagnostics, HeldOut, MemberPlan, Plan};
use crate::classes::{classes_of, Discriminant, Labels};
use crate::learned::{
    self, Noise, Observations, Penalty, ProcessFit, ProcessJob, ProcessModel, RidgeJob,
};
use crate::math::matrix::{select_rows, serial_correlation};
use crate::math::stats::{label_count, pick};
use crate::predictor::{
    Discriminating, Estimate, FeaturePlan, Linear, MemberDescription, Shrinkage, Source, Transform,
    Views,
};
use crate::samples::folds::spread_over;
use crate::samples::Dataset;
use crate::{parallel, Context, Error, Groups, Result};

/// A ridge member's features are too many to hold for more rows than this.
pub const MOST_RIDGE_ROWS: usize = 1500;

/// The order of the rows is judged by this many of the first.
const SERIAL_ROWS: usize = 1000;

pub struct CrossValidation<'a> {
    pub context: &'a Context,
    pub data: &'a Dataset<'a>,
    pub views: &'a Views,
    pub transform: Transform,
    pub targets: Mat<f64>,
    /// Each row's fold.
    pub folds: Vec<usize>,
    pub samples: Groups,
    pub noise: Noise,
}

/// A member that has yet to be weighed, with its place in the plan.
pub type Entrant<'a> = (usize, MemberModel<'a>);

pub enum MemberModel<'a> {
    Learned(Box<CrossValidated>),
    Given(&'a HeldOut),
}

/// A model of the targets.
pub struct CrossValidated {
    pub learner: Learner,
    pub held_out: Estimate,
    pub diagnostics: Diagnostics,
}

pub enum Learner {
    Process(LearnedProcess),
    Ridge { regression: Linear, variance: f64 },
    Discriminant(Discriminating),
}

pub struct LearnedProcess {
    pub source: Source,
    pub points: Mat<f64>,
    pub model: ProcessModel,
    /// The covariance's weights, with a column for each fold that they were learned without.
    pub fold_weights: Mat<f64>,
    /// See [`ProcessFit::spreads`].
    pub spreads: Vec<f64>,
}

impl MemberModel<'_> {
    pub fn process(&self) -> Option<&LearnedProcess> {
        match self {
            Self::Learned(own) => match &own.learner {
                Learner::Process(process) => Some(process),
                Learner::Ridge { .. } | Learner::Discriminant(_) => None,
            },
            Self::Given(_) => None,
        }
    }
}

impl Learner {
    pub fn describe(self, shrinkage: Option<Shrinkage>) -> MemberDescription {
        match self {
            Self::Process(LearnedProcess { source, model, .. }) => MemberDescription::Process {
                source,
                models: vec![model],
                shrinkage,
                points: None,
            },
            Self::Ridge {
                regression,
                variance,
            } => MemberDescription::Ridge {
                regression,
                variance,
                shrinkage,
            },
            Self::Discriminant(member) => MemberDescription::Discriminant { member },
        }
    }
}

impl<'a> CrossValidation<'a> {
    pub fn new(
        context: &'a Context,
        data: &'a Dataset<'a>,
        views: &'a Views,
        transform: Transform,
        folds: Vec<usize>,
    ) -> Self {
        Self {
            context,
            data,
            views,
            transform,
            targets: data.response.targets(|value| transform.forward(value)),
            folds,
            samples: Groups::new(&data.nesting.sample, false),
            noise: transform.noise(data),
        }
    }

    pub fn fold_count(&self) -> usize {
        label_count(&self.folds)
    }

    /// Of the values that a row's response may have on the model's scale, the nearest to `value`.
    pub fn nearest(&self, row: usize, value: f64) -> f64 {
        let limits = self.noise.limits()[row];
        limits.map_or(self.targets[(row, 0)], |own| value.clamp(own.0, own.1))
    }

    /// The sum of the least absolute errors that these held-out `means` can have.
    pub fn absolute_error(&self, means: &Mat<f64>) -> f64 {
        let error = |row: usize, k: usize| match self.noise.limits()[row] {
            Some(_) => self.nearest(row, means[(row, k)]) - means[(row, k)],
            None => self.targets[(row, k)] - means[(row, k)],
        };
        Mat::from_fn(means.nrows(), means.ncols(), error).norm_l1()
    }

    /// See [`ProcessModel::run_error_ratio`]. It is that of the most accurate process, for a
    /// quantity whose rows are in no known batches.
    pub fn run_error_ratio(&self, entrants: &[Entrant<'_>]) -> Option<f64> {
        let nesting = &self.data.nesting;
        if self.targets.ncols() > 1 || label_count(&nesting.holdout) < self.samples.count() {
            return None;
        }
        let (_, best) = most_accurate(self, entrants)?;
        let observations = Observations {
            values: self.targets.as_ref(),
            samples: &self.samples,
            noise: &self.noise,
        };
        (best.model).run_error_ratio(self.context, best.points.as_ref(), observations)
    }

    /// The members in the order of the plan, and the places of those that see no differences
    /// between the curves. Of the processes, only the `winners` are fitted.
    pub fn fit_members<'p>(
        &self,
        plan: &'p Plan<'_>,
        winners: &[usize],
        room: usize,
    ) -> Result<(Vec<Entrant<'p>>, Vec<usize>)> {
        let (mut entrants, mut located, mut without_spread) = (Vec::new(), Vec::new(), Vec::new());
        let mut processes = plan.processes();
        processes.retain(|(place, _)| winners.contains(place));
        let outcomes = parallel::map(processes.iter(), |(_, features)| {
            unless_no_spread(features.learn(self.context, self.views, &self.data.inputs))
        })?;
        for ((place, _), outcome) in processes.into_iter().zip(outcomes) {
            match outcome {
                Some(own) => located.push((place, own)),
                None => without_spread.push(place),
            }
        }
        for (place, member) in plan.members.iter().enumerate() {
            let outcome = match member {
                MemberPlan::Process { .. } => continue,
                MemberPlan::Ridge { features } => self.fit_ridge(features),
                MemberPlan::Discriminant { features } => self.fit_discriminant(features),
                MemberPlan::Given { held_out } => {
                    entrants.push((place, MemberModel::Given(held_out)));
                    continue;
                }
            };
            match unless_no_spread(outcome)? {
                Some(own) => entrants.push((place, MemberModel::Learned(Box::new(own)))),
                None => without_spread.push(place),
            }
        }
        without_spread.sort_unstable();
        let (places, located): (Vec<_>, Vec<_>) = located.into_iter().unzip();
        let fits = self.fit_processes(&located, room)?;
        for (place, (own, fit)) in places.into_iter().zip(located.into_iter().zip(fits)) {
            entrants.push((
                place,
                MemberModel::Learned(Box::new(CrossValidated::of_process(own, fit))),
            ));
        }
        entrants.sort_by_key(|&(place, _)| place);
        if entrants.is_empty() {
            return Err(Error::NoSpread);
        }
        Ok((entrants, without_spread))
    }

    /// A process on each source's points. They share `room` for their factors.
    pub fn fit_processes(
        &self,
        located: &[(Source, Mat<f64>)],
        room: usize,
    ) -> Result<Vec<ProcessFit>> {
        let families = located.iter().map(|(source, _)| source.family());
        let families = families.collect::<Result<Vec<_>>>()?;
        let jobs: Vec<_> = (located.iter().zip(&families))
            .map(|((_, points), family)| ProcessJob {
                points: points.as_ref(),
                family,
                observations: Observations {
                    values: self.targets.as_ref(),
                    samples: &self.samples,
                    noise: &self.noise,
                },
                folds: &self.folds,
                focus: &self.data.focus,
                room: room / located.len(),
            })
            .collect();
        learned::fit_all(self.context, &jobs)
    }

    /// Learns from an even share of each fold. The other rows are predicted by the regression
    /// without their fold, as the chosen ones are.
    fn fit_ridge(&self, features: &FeaturePlan) -> Result<CrossValidated> {
        let (context, views, inputs) = (self.context, self.views, &self.data.inputs);
        let mut order = self.data.order_by_response();
        order.sort_by_key(|&row| self.folds[row]);
        let rows = spread_over(&order, MOST_RIDGE_ROWS);
        let (source, points) = features.learn(context, views, &inputs.select(&rows))?;
        let found = RidgeJob {
            points: points.as_ref(),
            observations: Observations {
                values: select_rows(self.targets.as_ref(), &rows).as_ref(),
                samples: &Groups::new(&pick(&self.data.nesting.sample, &rows), false),
                noise: &self.noise.select(&rows),
            },
            folds: &pick(&self.folds, &rows),
            weights: Mat::ones(points.nrows(), self.fold_count()).as_ref(),
            most: MOST_RIDGE_ROWS,
            penalty: Penalty::LeaveOneOut,
        }
        .fit(context)?;
        drop(points);

        let mut means = self.targets.clone();
        let mut fill = |rows: &[usize], values: Mat<f64>| {
            (rows.iter().zip(values.row_iter()))
                .for_each(|(&row, own)| means.row_mut(row).copy_from(own));
        };
        fill(&rows, found.held_out);
        for (fold, ridge) in found.by_fold.iter().enumerate() {
            let is_left =
                |row: &usize| self.folds[*row] == fold && rows.binary_search(row).is_err();
            let others: Vec<usize> = (0..self.folds.len()).filter(is_left).collect();
            for some in others.chunks(MOST_RIDGE_ROWS) {
                let points = source.locate(context, views, &inputs.select(some))?;
                fill(some, ridge.predict(points.as_ref()));
            }
        }
        let regression = Linear {
            source,
            ridge: found.ridge,
        };
        Ok(self.with_one_variance(means, |variance| Learner::Ridge {
            regression,
            variance,
        }))
    }

    fn fit_discriminant(&self, features: &FeaturePlan) -> Result<CrossValidated> {
        let (context, data) = (self.context, self.data);
        let (classes, order) = (classes_of(data)?, data.order_by_response());
        let (source, points) = features.learn(context, self.views, &data.inputs)?;
        let labels = Labels::new(&classes, &data.nesting.sample);
        let (discriminant, mut means) =
            Discriminant::learn(context, points.as_ref(), labels, (&self.folds, &order))?;
        means.truncate(means.nrows(), self.targets.ncols());
        Ok(self.with_one_variance(means, |variance| {
            Learner::Discriminant(Discriminating {
                source,
                discriminant,
                variance,
            })
        }))
    }

    /// A member whose errors all have the variance that its held-out `means` show.
    fn with_one_variance(
        &self,
        means: Mat<f64>,
        learner: impl FnOnce(f64) -> Learner,
    ) -> CrossValidated {
        let (len, width) = means.shape();
        let squares = (&self.targets - &means).squared_norm_l2();
        let variance = (squares / (len * width) as f64).max(f64::MIN_POSITIVE);
        CrossValidated {
            learner: learner(variance),
            held_out: Estimate::new(means, vec![variance; len], None),
            diagnostics: Diagnostics {
                approximation_error: 0.0,
                serial_correlation: None,
            },
        }
    }
}

pub fn processes<'e>(
    entrants: &'e [Entrant<'_>],
) -> impl Iterator<Item = (&'e CrossValidated, &'e LearnedProcess)> {
    entrants.iter().filter_map(|(_, member)| match member {
        MemberModel::Learned(own) => Some((&**own, member.process()?)),
        MemberModel::Given(_) => None,
    })
}

/// Of the processes.
pub fn most_accurate<'e>(
    validation: &CrossValidation<'_>,
    entrants: &'e [Entrant<'_>],
) -> Option<(&'e CrossValidated, &'e LearnedProcess)> {
    let error = |own: &CrossValidated| validation.absolute_error(&own.held_out.means);
    processes(entrants).min_by(|a, b| error(a.0).total_cmp(&error(b.0)))
}

fn unless_no_spread<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::NoSpread) => Ok(None),
        other => other.map(Some),
    }
}

impl CrossValidated {
    fn of_process((source, points): (Source, Mat<f64>), fit: ProcessFit) -> Self {
        let weights = &fit.model.hyperparameters[0].covariance.weights;
        let first = Mat::from_fn(points.ncols().min(SERIAL_ROWS), points.nrows(), |i, j| {
            points[(j, i)] * weights[j].sqrt()
        });
        Self {
            diagnostics: Diagnostics {
                approximation_error: fit.approximation_error,
                serial_correlation: Some(serial_correlation(first.as_ref())),
            },
            held_out: Estimate::new(fit.held_out.means, fit.held_out.variances, None),
            learner: Learner::Process(LearnedProcess {
                source,
                points,
                model: fit.model,
                fold_weights: fit.fold_weights,
                spreads: fit.spreads,
            }),
        }
    }
}
