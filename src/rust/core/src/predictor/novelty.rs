//! Flags samples whose curves are unlike the training curves in any of several views, or like none
//! of their classes.

use faer::{Mat, MatRef};

use super::{Batch, BatchNodes, ViewId, Views};
use crate::classes::{Library, ViewPlan};
use crate::curves::{Novelty, Orientation, Tail};
use crate::math::matrix::stack_rows;
use crate::math::stats::smallest;
use crate::onnx::{Mask, Tensor};
use crate::samples::{Dataset, Inputs};
use crate::{Context, Error, Groups, Result};

/// The share of ordinary curves that a prediction flags.
const FALSE_ALARMS: f64 = 0.01;

/// A curve that is upside down gets a residual with at most this p-value.
const INVERTED_P_VALUE: f64 = 1e-4;

const BATCH_SIZE: usize = 256;

pub struct NoveltyCheck {
    pub models: Vec<ViewNovelty>,
    /// For the blocks of curves that have one.
    pub orientations: Vec<ViewOrientation>,
    /// For a classifier. The score of the nearest class counts as one for distance.
    pub classes: Option<Library>,
    pub tail: Tail,
    /// The held-out [`Self::scores`] of the training rows.
    pub training_scores: Mat<f64>,
}

pub struct ViewNovelty {
    pub view: ViewId,
    pub model: Novelty,
}

pub struct ViewOrientation {
    pub view: ViewId,
    pub orientation: Orientation,
}

impl NoveltyCheck {
    /// Learns what is ordinary in the views that are `judged`, which needs no response, and in each
    /// class by these `plans`, if there are any. `faulty` rows set no limit, and are judged as
    /// new ones are.
    pub fn learn(
        context: &Context,
        (views, judged): (&Views, &[ViewId]),
        plans: &[ViewPlan],
        data: &Dataset<'_>,
        faulty: &[usize],
    ) -> Result<Self> {
        if faulty.is_empty() {
            return Self::learn_from_all(context, (views, judged), plans, data);
        }
        let sound: Vec<usize> = (0..data.row_count())
            .filter(|row| !faulty.contains(row))
            .collect();
        let mut check =
            Self::learn_from_all(context, (views, judged), plans, &data.select(&sound))?;
        let of_faulty = check.scores(context, views, &data.inputs.select(faulty))?;
        let mut all = Mat::zeros(data.row_count(), of_faulty.ncols());
        for (rows, scores) in [(&sound[..], &check.training_scores), (faulty, &of_faulty)] {
            for (&row, own) in rows.iter().zip(scores.row_iter()) {
                all.row_mut(row).copy_from(own);
            }
        }
        check.training_scores = all;
        Ok(check)
    }

    fn learn_from_all(
        context: &Context,
        (views, judged): (&Views, &[ViewId]),
        plans: &[ViewPlan],
        data: &Dataset<'_>,
    ) -> Result<Self> {
        let inputs = &data.inputs;
        let groups = &Some(Groups::new(&data.nesting.holdout, false))
            .filter(|groups| groups.count() > 1)
            .unwrap_or_else(|| Groups::singletons(data.row_count()));
        let (mut models, mut orientations, mut largest) = (Vec::new(), Vec::new(), Mat::new());
        for &view in judged {
            let treated = match views.treat(context, view, inputs) {
                // That curves cannot take a step is for the model to report.
                Err(Error::NotPositive) => continue,
                treated => treated?,
            };
            let curves = treated.values();
            let (model, scores) = Novelty::learn(context, curves, groups)?;
            keep_largest(&mut largest, &scores);
            models.push(ViewNovelty { view, model });
            let own = &views.0[view.0];
            if own.steps.is_empty() && own.input < inputs.blocks().len() {
                let shared =
                    Orientation::learn(curves).filter(|own| own.inverted(curves).is_empty());
                orientations
                    .extend(shared.map(|orientation| ViewOrientation { view, orientation }));
            }
        }
        let classes = match plans.is_empty() {
            true => None,
            false => match Library::learn(context, (views, plans), data) {
                Err(Error::TooFewOfAClass | Error::NoSpread) => None,
                learned => Some(learned?),
            },
        };
        let classes = classes.map(|(library, held_out)| {
            // A row whose fold holds all of its class is a novelty there, and sets no limit.
            let own = data.response.classes().unwrap_or_default();
            let is_judged = |row: usize| held_out.by_class[(row, own[row])].is_finite();
            raise_distances(&mut largest, &held_out.by_class, is_judged);
            library
        });
        let of_rows: Vec<f64> = largest.row_iter().map(|own| own[0].max(own[1])).collect();
        Ok(Self {
            models,
            orientations,
            classes,
            tail: Tail::fit(&of_rows, groups.labels()),
            training_scores: largest,
        })
    }

    /// A row for each sample, with its largest scores for distance and for residual.
    pub fn scores(
        &self,
        context: &Context,
        views: &Views,
        inputs: &Inputs<'_>,
    ) -> Result<Mat<f64>> {
        let parts = views.in_batches(context, inputs, BATCH_SIZE, |batch| {
            self.largest_scores(batch)
        })?;
        Ok(stack_rows(parts.iter().map(Mat::as_ref)))
    }

    pub fn p_values(&self, scores: MatRef<'_, f64>) -> Vec<f64> {
        let rows = scores.row_iter();
        rows.map(|own| self.tail.p_value(own[0].max(own[1])))
            .collect()
    }

    /// A score for distance (`measure` 0) or residual (1), as a multiple of what is typical in the
    /// first view.
    pub fn as_multiple(&self, score: f64, measure: usize) -> f64 {
        (score * self.models[0].model.spreads[measure])
            .exp()
            .min(f64::MAX)
    }

    /// The rows that are flagged, each with its residual as a multiple of the typical one.
    pub(super) fn flagged(&self, batch: &Batch<'_>) -> Result<Vec<(usize, f64)>> {
        let scores = self.largest_scores(batch)?;
        let p_values = self.p_values(scores.as_ref());
        let rows = (0..p_values.len()).filter(|&row| p_values[row] < FALSE_ALARMS);
        Ok((rows.map(|row| (row, self.as_multiple(scores[(row, 1)], 1)))).collect())
    }

    /// Whether each sample is flagged, and its residual as a multiple of the typical one.
    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<(Mask<'g>, Tensor<'g>)> {
        let by_view = self
            .models
            .iter()
            .map(|ViewNovelty { view, model }| model.export(batch.view(*view)));
        let [mut distance, mut residual] =
            [0, 1].map(|measure| Tensor::join(by_view.clone().map(|own| own[measure])).largest());
        for ViewOrientation { view, orientation } in &self.orientations {
            let raised = residual.max(self.tail.limit(INVERTED_P_VALUE));
            residual = (orientation.export_inverted(batch.view(*view))).select(raised, residual);
        }
        if let Some(library) = &self.classes {
            distance = distance.max(library.export(|source| source.export(batch))?.smallest());
        }
        Ok((
            distance.max(residual).gt(self.tail.limit(FALSE_ALARMS)),
            (residual * self.models[0].model.spreads[1]).exp(),
        ))
    }

    fn largest_scores(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        let mut largest = Mat::new();
        for ViewNovelty { view, model } in &self.models {
            let own = model.scores(batch.context, batch.view(*view)?)?;
            keep_largest(&mut largest, &own);
        }
        for ViewOrientation { view, orientation } in &self.orientations {
            for row in orientation.inverted(batch.view(*view)?) {
                largest[(row, 1)] = largest[(row, 1)].max(self.tail.limit(INVERTED_P_VALUE));
            }
        }
        if let Some(library) = &self.classes {
            let scores = library.scores(|source| source.points(batch))?;
            raise_distances(&mut largest, &scores, |_| true);
        }
        Ok(largest)
    }
}

/// To the score of the nearest class, in the rows that are judged.
fn raise_distances(largest: &mut Mat<f64>, by_class: &Mat<f64>, is_judged: impl Fn(usize) -> bool) {
    for (row, scores) in by_class
        .row_iter()
        .enumerate()
        .filter(|own| is_judged(own.0))
    {
        largest[(row, 0)] = largest[(row, 0)].max(smallest(scores.iter().copied()));
    }
}

fn keep_largest(largest: &mut Mat<f64>, scores: &Mat<f64>) {
    largest.resize_with(scores.nrows(), scores.ncols(), |_, _| f64::NEG_INFINITY);
    faer::zip!(largest, scores).for_each(|faer::unzip!(most, own)| *most = most.max(*own));
}
