//! Flags samples whose curves are unlike the training curves in any of several views.

use faer::{Mat, MatRef};

use super::{Batch, Views};
use crate::curves::{Novelty, Tail};
use crate::math::matrix::stack_rows;
use crate::{Context, Result};

/// The share of ordinary curves that a prediction flags.
const FALSE_ALARMS: f64 = 0.01;

const BATCH_SIZE: usize = 256;

pub struct NoveltyCheck {
    /// Each with the view that it judges.
    pub models: Vec<(usize, Novelty)>,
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

    pub(super) fn flags(&self, batch: &Batch<'_>) -> Result<Vec<bool>> {
        let p_values = self.p_values(self.largest_scores(batch)?.as_ref());
        Ok(p_values.iter().map(|&p| p < FALSE_ALARMS).collect())
    }

    fn largest_scores(&self, batch: &Batch<'_>) -> Result<Mat<f64>> {
        let mut largest = Mat::new();
        for (view, model) in &self.models {
            let own = model.scores(batch.context, batch.view(*view)?)?;
            largest.resize_with(own.nrows(), own.ncols(), |_, _| f64::NEG_INFINITY);
            faer::zip!(&mut largest, &own)
                .for_each(|faer::unzip!(most, own)| *most = most.max(*own));
        }
        Ok(largest)
    }
}
