//! How strange a sample would be as a member of each class: class modelling, as in SIMCA.
//!
//! In each of several views, the logarithm of a Mahalanobis distance is standardised by those of
//! held-out members. The *score* is a soft maximum over the views, so any of them can object.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::covariance::WithinClasses;
use super::{classes_of, Labels, Mahalanobis};
use crate::error::require;
use crate::math::matrix::{join_columns, select_columns};
use crate::math::stats::{label_count, log_sum_exp, median_and_spread, pick};
use crate::onnx::Tensor;
use crate::predictor::{FeaturePlan, Source, Views};
use crate::samples::folds::spread_over;
use crate::samples::Dataset;
use crate::{parallel, Context, Error, Groups, Result, Stage};

/// A class has a covariance of its own from this many samples, in this many held-out groups. A
/// smaller one borrows that within all the classes.
const FEWEST_FOR_OWN: (f64, f64) = (10.0, 3.0);

/// With fewer held-out groups than this, nothing is known of how a class varies.
const FEWEST_HELD_OUT: f64 = 3.0;

const MOST_COMPONENTS: usize = 20;

/// A prediction reads every component of every class. So with more classes than this, a view with
/// more features than this has only the pooled covariance. Each class still has its own standards.
const MOST_APART: (usize, usize) = (40, 200);

/// Canonical variates rest on more components, and on a ridge of this share of the mean variance.
const CANONICAL: (usize, f64) = (100, 0.01);

/// A model that lacks a fold finds samples stranger than the final one does, which loosens the
/// limits. So there are as many folds as make this many rows in all, between these numbers.
const FOLDS: (usize, usize, usize) = (2000, 10, 30);

/// The classes share this many rows to learn from, but each may have between these numbers.
const LEARNING_ROWS: usize = 6000;
const ROWS_OF_A_CLASS: (usize, usize) = (30, 600);

/// Held-out rows are measured this many at a time.
const BLOCK: usize = 512;

/// A few groups can agree by chance. No spread of a logarithm is less than the first of these, nor
/// than the second over their number.
const LEAST_SPREAD: (f64, f64) = (0.04, 1.4);

/// Standardised distances that are this far apart differ by a factor of e in their say.
const SOFTNESS: f64 = 2.0;

/// Each view gives a table with a column for each class that has its own standards, and then, if
/// any class borrows, one for every class by the pooled model and standards.
pub struct Library {
    pub views: Vec<LibraryView>,
    /// For each class, the column that judges it.
    pub columns: Vec<usize>,
}

pub struct ViewPlan {
    pub features: FeaturePlan,
    /// Whether it has only the directions in which the classes differ.
    pub is_canonical: bool,
}

pub struct LibraryView {
    pub source: Source,
    pub models: Vec<Mahalanobis>,
    /// For each column, which of the models' distances it holds.
    pub outputs: Vec<usize>,
    /// Of the held-out members, for each column.
    pub medians: Vec<f64>,
    pub spreads: Vec<f64>,
}

/// Of the training rows, by models and standardisations that saw nothing of their folds.
pub struct HeldOutScores {
    /// A column for each class. Infinite where the fold holds all of that class.
    pub by_class: Mat<f64>,
    /// Each row's score for its own class by the pooled model, or none if no class borrows.
    pub pooled: Vec<f64>,
    pub has_own_model: Vec<bool>,
}

impl Library {
    /// With a view for each of the `plans` that sees differences between the rows.
    pub fn learn(
        context: &Context,
        (views, plans): (&Views, &[ViewPlan]),
        data: &Dataset<'_>,
    ) -> Result<(Self, HeldOutScores)> {
        let classes = classes_of(data)?;
        let job = Job::new(context, views, data, &classes)?;
        context.begin(Stage::Fitting, plans.len() * (job.fold_count + 1));
        let (mut learned, mut tables) = (Vec::new(), Vec::new());
        for plan in plans {
            match job.view(plan) {
                Err(Error::NoSpread) => {}
                found => {
                    let (view, table) = found?;
                    learned.push(view);
                    tables.push(table);
                }
            }
        }
        if learned.is_empty() {
            return Err(Error::NoSpread);
        }
        let pooled_at = |class: usize| job.with_own.len() + class;
        let column = |class| {
            job.with_own
                .binary_search(&class)
                .unwrap_or(pooled_at(class))
        };
        let columns: Vec<usize> = (0..job.labels.count).map(column).collect();
        let rows = if job.has_pooled() { &classes[..] } else { &[] };
        let held_out = HeldOutScores {
            by_class: Mat::from_fn(classes.len(), columns.len(), |row, class| {
                soft_maximum(&tables, (row, columns[class]))
            }),
            pooled: (rows.iter().enumerate())
                .map(|(row, &class)| soft_maximum(&tables, (row, pooled_at(class))))
                .collect(),
            has_own_model: columns.iter().map(|&own| own < pooled_at(0)).collect(),
        };
        let library = Self {
            views: learned,
            columns,
        };
        Ok((library, held_out))
    }

    /// A row for each sample, whose points `locate` gives, and a column for each class.
    pub(crate) fn scores(&self, locate: impl Fn(&Source) -> Result<Mat<f64>>) -> Result<Mat<f64>> {
        let standardised = |view: &LibraryView| {
            let mut table =
                log_distances(&view.models, &view.outputs, locate(&view.source)?.as_ref());
            let rows: Vec<usize> = (0..table.nrows()).collect();
            standardise(&mut table, &rows, (&view.medians, &view.spreads));
            Ok(table)
        };
        let tables = self.views.iter().map(standardised);
        let tables = tables.collect::<Result<Vec<_>>>()?;
        let (len, columns) = (tables[0].nrows(), &self.columns);
        Ok(Mat::from_fn(len, columns.len(), |row, class| {
            soft_maximum(&tables, (row, columns[class]))
        }))
    }

    pub(crate) fn export<'g>(
        &self,
        locate: impl Fn(&Source) -> Result<Tensor<'g>>,
    ) -> Result<Tensor<'g>> {
        let softened = |view: &LibraryView| {
            let points = locate(&view.source)?;
            let table = Tensor::join(view.models.iter().map(|model| model.export(points)));
            let table = table.pick(view.outputs.iter().copied());
            let table = (table - view.medians.as_slice()) / view.spreads.as_slice();
            Ok(table.pick(self.columns.iter().copied()) / SOFTNESS)
        };
        let all = self
            .views
            .iter()
            .map(softened)
            .collect::<Result<Vec<_>>>()?;
        let peak = all[1..].iter().fold(all[0], |most, &own| most.max(own));
        let odds = |own: Tensor<'g>| (own - peak).exp();
        let total = (all[1..].iter()).fold(odds(all[0]), |sum, &own| sum + odds(own));
        Ok((peak + (total / all.len() as f64).ln()) * SOFTNESS)
    }

    /// Refuses parts that do not agree, as those of an altered fit.
    pub(crate) fn check(&self) -> Result<()> {
        let is_whole = |view: &LibraryView| {
            let width: usize = view.models.iter().map(|own| own.sizes.len()).sum();
            (view.models.iter()).all(|own| own.suits(view.source.width()))
                && view.outputs.iter().all(|&output| output < width)
                && [view.medians.len(), view.spreads.len()] == [view.outputs.len(); 2]
                && self.columns.iter().all(|&own| own < view.outputs.len())
        };
        require(
            !self.views.is_empty() && self.views.iter().all(is_whole),
            "library",
        )
    }

    pub(crate) fn bytes(&self) -> usize {
        let models = self.views.iter().flat_map(|view| &view.models);
        models.map(Mahalanobis::bytes).sum()
    }
}

fn log_distances(models: &[Mahalanobis], outputs: &[usize], points: MatRef<'_, f64>) -> Mat<f64> {
    let parts: Vec<_> = models.iter().map(|own| own.log_distances(points)).collect();
    select_columns(
        join_columns(parts.iter().map(Mat::as_ref)).as_ref(),
        outputs,
    )
}

fn standardise(table: &mut Mat<f64>, rows: &[usize], (medians, spreads): (&[f64], &[f64])) {
    for (index, (median, spread)) in medians.iter().zip(spreads).enumerate() {
        let values = table.col_as_slice_mut(index);
        rows.iter()
            .for_each(|&row| values[row] = (values[row] - median) / spread);
    }
}

fn soft_maximum(tables: &[Mat<f64>], at: (usize, usize)) -> f64 {
    let softened: Vec<f64> = tables.iter().map(|own| own[at] / SOFTNESS).collect();
    if softened.contains(&f64::INFINITY) {
        return f64::INFINITY;
    }
    SOFTNESS * (log_sum_exp(&softened) - (tables.len() as f64).ln())
}

/// The cross-validation of a library.
struct Job<'a> {
    context: &'a Context,
    views: &'a Views,
    data: &'a Dataset<'a>,
    labels: Labels<'a>,
    folds: Vec<usize>,
    fold_count: usize,
    /// The rows of each class, in an order that is not that of the data.
    members: Vec<Vec<usize>>,
    /// The classes that have a model of their own, ascending.
    with_own: Vec<usize>,
}

impl<'a> Job<'a> {
    fn new(
        context: &'a Context,
        views: &'a Views,
        data: &'a Dataset<'a>,
        classes: &'a [usize],
    ) -> Result<Self> {
        let (nesting, order) = (&data.nesting, data.order_by_response());
        let sizes = |units| Labels::new(classes, units).sizes(&order);
        let (samples, groups) = (sizes(&nesting.sample), sizes(&nesting.holdout));
        let folds = data.folds((FOLDS.0 / classes.len()).clamp(FOLDS.1, FOLDS.2), false);
        let spans = sizes(&folds);
        let held_out = groups.iter().zip(&spans).filter(|own| *own.1 > 1.0);
        if held_out.map(|own| own.0).sum::<f64>() < FEWEST_HELD_OUT {
            return Err(Error::TooFewOfAClass);
        }
        let has_own =
            |&class: &usize| samples[class] >= FEWEST_FOR_OWN.0 && spans[class] >= FEWEST_FOR_OWN.1;
        Ok(Self {
            context,
            views,
            data,
            labels: Labels::new(classes, &nesting.cluster),
            fold_count: label_count(&folds),
            members: (order.chunk_by(|&a, &b| classes[a] == classes[b]))
                .map(<[usize]>::to_vec)
                .collect(),
            with_own: (0..samples.len()).filter(has_own).collect(),
            folds,
        })
    }

    fn has_pooled(&self) -> bool {
        self.with_own.len() < self.labels.count
    }

    /// The classes that have their own covariance in this view.
    fn apart_in(&self, plan: &ViewPlan) -> Result<&[usize]> {
        let is_large = self.with_own.len() > MOST_APART.0 && plan.features.width()? > MOST_APART.1;
        Ok(if plan.is_canonical || is_large {
            &[]
        } else {
            &self.with_own
        })
    }

    /// Also returns the table of held-out, standardised distances.
    fn view(&self, plan: &ViewPlan) -> Result<(LibraryView, Mat<f64>)> {
        let (context, inputs) = (self.context, &self.data.inputs);
        let pooled = 0..self.labels.count * usize::from(self.has_pooled());
        let outputs: Vec<usize> = match self.apart_in(plan)?.is_empty() {
            true => self.with_own.iter().copied().chain(pooled).collect(),
            false => (0..self.with_own.len() + pooled.len()).collect(),
        };
        let rows_in = |fold| -> Vec<usize> {
            (0..self.folds.len())
                .filter(|&row| self.folds[row] == fold)
                .collect()
        };
        let (source, models) = self.models_without(plan, self.fold_count, &[])?;
        let ridges: Vec<f64> = models.iter().map(|own| own.ridge).collect();
        let parts = parallel::map(0..self.fold_count, |fold| {
            let (source, models) = self.models_without(plan, fold, &ridges)?;
            let measure = |rows: &[usize]| {
                let points = source.locate(context, self.views, &inputs.select(rows))?;
                Ok(log_distances(&models, &outputs, points.as_ref()))
            };
            rows_in(fold)
                .chunks(BLOCK)
                .map(measure)
                .collect::<Result<Vec<_>>>()
        })?;
        let mut table = Mat::zeros(self.folds.len(), parts[0][0].ncols());
        for (fold, blocks) in parts.into_iter().enumerate() {
            (rows_in(fold)
                .into_iter()
                .zip(blocks.iter().flat_map(Mat::row_iter)))
            .for_each(|(row, own)| table.row_mut(row).copy_from(own));
        }
        let mut standards: Vec<_> = (0..=self.fold_count)
            .map(|fold| self.standards_without(&table, fold))
            .collect();
        let (medians, spreads) = standards.remove(self.fold_count);
        for (fold, (medians, spreads)) in standards.iter().enumerate() {
            standardise(&mut table, &rows_in(fold), (medians, spreads));
        }
        let view = LibraryView {
            source,
            models,
            outputs,
            medians,
            spreads,
        };
        Ok((view, table))
    }

    /// The features are learned again too: a row that has set their scales looks less strange.
    /// The folds take the `ridges` of the final models, as an estimate of the noise depends so much
    /// on the number of samples that their distances would be on another scale.
    fn models_without(
        &self,
        plan: &ViewPlan,
        fold: usize,
        ridges: &[f64],
    ) -> Result<(Source, Vec<Mahalanobis>)> {
        let (context, all) = (self.context, self.labels);
        let most = (LEARNING_ROWS / all.count).clamp(ROWS_OF_A_CLASS.0, ROWS_OF_A_CLASS.1);
        let mut rows = Vec::new();
        for members in &self.members {
            let others: Vec<usize> = (members
                .iter()
                .copied()
                .filter(|&row| self.folds[row] != fold))
            .collect();
            let places: Vec<usize> = (0..others.len()).collect();
            rows.extend(pick(&others, &spread_over(&places, most)));
        }
        let inputs = self.data.inputs.select(&rows);
        let (source, points) = plan.features.learn(context, self.views, &inputs)?;
        let (classes, clusters) = (pick(all.classes, &rows), pick(all.clusters, &rows));
        let learn = |(classes, count): (&[usize], usize), places: Range<usize>, components| {
            let labels = Labels {
                classes,
                count,
                clusters: &clusters,
            };
            let places: Vec<usize> = places.collect();
            WithinClasses::learn(context, points.as_ref(), (labels, &places), components)
        };
        let pooled = |components| learn((&classes, all.count), 0..rows.len(), components);
        let ridge = |place: usize, estimate: f64| ridges.get(place).copied().unwrap_or(estimate);
        let models = if plan.is_canonical {
            let within = pooled(CANONICAL.0)?;
            vec![within.canonical(ridge(0, CANONICAL.1 * within.mean_variance()))?]
        } else {
            let start = |class| classes.partition_point(|&own| own < class);
            let (as_one, apart) = (vec![0; rows.len()], self.apart_in(plan)?);
            let mut each = parallel::map(apart.iter(), |&class| {
                learn(
                    (&as_one, 1),
                    start(class)..start(class + 1),
                    MOST_COMPONENTS,
                )
            })?;
            if apart.len() < all.count {
                each.push(pooled(MOST_COMPONENTS)?);
            }
            (each.iter().enumerate())
                .map(|(place, own)| own.with_ridge(ridge(place, own.noise_variance())))
                .collect()
        };
        context.advance(Stage::Fitting, 1);
        Ok((source, models))
    }

    /// The median and the spread for each column, from the members outside this `fold`.
    fn standards_without(&self, table: &Mat<f64>, fold: usize) -> (Vec<f64>, Vec<f64>) {
        let standard = |cells: &mut dyn Iterator<Item = (usize, usize)>| {
            let cells: Vec<_> = cells
                .filter(|&at| self.folds[at.0] != fold && table[at].is_finite())
                .collect();
            let groups: Vec<usize> = cells
                .iter()
                .map(|at| self.data.nesting.holdout[at.0])
                .collect();
            let count = Groups::new(&groups, false).count() as f64;
            let (median, spread) =
                median_and_spread(&mut cells.iter().map(|&at| table[at]).collect::<Vec<_>>());
            (
                median,
                spread.max(LEAST_SPREAD.0).max(LEAST_SPREAD.1 / count),
            )
        };
        let mut standards: Vec<_> = (self.with_own.iter().enumerate())
            .map(|(column, &class)| {
                standard(&mut self.members[class].iter().map(|&row| (row, column)))
            })
            .collect();
        if self.has_pooled() {
            let own_columns = self
                .labels
                .classes
                .iter()
                .map(|class| self.with_own.len() + class);
            standards.resize(table.ncols(), standard(&mut own_columns.enumerate()));
        }
        standards.into_iter().unzip()
    }
}
