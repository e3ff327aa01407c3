//! Flags samples whose curves are unlike the training curves in any of several views.

use faer::{Mat, MatRef};

use super::{Batch, BatchNodes, Views};
use crate::curves::{Novelty, Orientation, Tail};
use crate::math::matrix::stack_rows;
use crate::onnx::{Mask, Tensor};
use crate::{Context, Result};

/// The share of ordinary curves that a prediction flags.
const FALSE_ALARMS: f64 = 0.01;

/// A curve that is upside down gets a residual with at most this p-value.
const INVERTED_P_VALUE: f64 = 1e-4;

const BATCH_SIZE: usize = 256;

pub struct NoveltyCheck {
    /// Each with the view that it judges.
    pub models: Vec<(usize, Novelty)>,
    /// Likewise, for the sets of curves that have one.
    pub orientations: Vec<(usize, Orientation)>,
    pub tail: Tail,
}

impl NoveltyCheck {
    /// A row for each sample, with its largest scores for distance and for residual.
    pub fn scores(
        &self,
        context: &Context,
        views: &Views,
        inputs: &[MatRef<'_, f64>],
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
        (score * self.models[0].1.spreads[measure])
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
    pub(super) fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> (Mask<'g>, Tensor<'g>) {
        let by_view = self
            .models
            .iter()
            .map(|(view, model)| model.export(batch.views[*view]));
        let [distance, mut residual] =
            [0, 1].map(|measure| Tensor::join(by_view.clone().map(|own| own[measure])).largest());
        for (view, orientation) in &self.orientations {
            let raised = residual.max(self.tail.limit(INVERTED_P_VALUE));
            residual = (orientation.export_inverted(batch.views[*view])).select(raised, residual);
        }
        (
            distance.max(residual).gt(self.tail.limit(FALSE_ALARMS)),
            (residual * self.models[0].1.spreads[1]).exp(),
        )
    }

    fn largest_scores(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        let mut largest = Mat::new();
        for (view, model) in &self.models {
            let own = model.scores(batch.context, batch.view(*view)?)?;
            largest.resize_with(own.nrows(), own.ncols(), |_, _| f64::NEG_INFINITY);
            faer::zip!(&mut largest, &own)
                .for_each(|faer::unzip!(most, own)| *most = most.max(*own));
        }
        for (view, orientation) in &self.orientations {
            for row in orientation.inverted(batch.view(*view)?) {
                largest[(row, 1)] = largest[(row, 1)].max(self.tail.limit(INVERTED_P_VALUE));
            }
        }
        Ok(largest)
    }
}
