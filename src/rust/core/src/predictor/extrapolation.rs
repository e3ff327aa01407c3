//! Beyond the range of the training responses: a straight line for ordinary curves, and no absurd
//! value for foreign ones.

use super::{Batch, BatchNodes, Blending, Forecast, ForecastNodes, Linear};
use crate::math::simd::add_scaled;
use crate::math::stats;
use crate::onnx::{Mask, Tensor};
use crate::Result;

/// A curve is foreign if its residual beyond the principal components is this many times that of an
/// ordinary curve with so extreme a prediction.
const FOREIGN_RESIDUAL: f64 = 2.0;

/// The components are uncertain, so that residual grows with the leverage, up to this factor.
const MOST_EXCUSED: f64 = 3.0;

/// Half of what lies beyond the range is kept where the further error of a foreign curve has a
/// standard deviation of this share of that range.
const TOLERATED_SD: f64 = 0.25;

pub struct Extrapolation {
    /// Their sum is the line. There is one for each block of curves, and one for all together.
    pub lines: Vec<Linear>,
    pub blending: Blending,
    /// Of the training responses, on the model's scale.
    pub range: (f64, f64),
    pub mean: f64,
    pub sum_of_squares: f64,
}

impl Extrapolation {
    pub fn new(lines: Vec<Linear>, blending: Blending, responses: &[f64]) -> Self {
        let mean = stats::mean(responses);
        Self {
            lines,
            blending,
            range: stats::range(responses),
            mean,
            sum_of_squares: stats::sum_by(responses, |y| (y - mean).powi(2)),
        }
    }

    pub(super) fn follow_line(&self, batch: &Batch<'_>, forecast: &mut Forecast) -> Result<()> {
        let mut levels = vec![0.0; forecast.scales.len()];
        for line in &self.lines {
            add_scaled(&mut levels, 1.0, line.means(batch)?.col_as_slice(0));
        }
        self.blending.apply(forecast, &levels);
        Ok(())
    }

    pub(super) fn export_line<'g>(
        &self,
        batch: &BatchNodes<'g, '_>,
        forecast: &mut ForecastNodes<'g>,
    ) -> Result<()> {
        let add = |sum: Tensor<'g>, line: &Linear| line.export(batch).map(|own| sum + own);
        let levels = self.lines.iter().try_fold(batch.graph.zeros(1), add)?;
        self.blending.export(forecast, levels);
        Ok(())
    }

    /// Draws a foreign curve's prediction back towards the range, and adds what was taken off to
    /// its error. `residual` is the curve's multiple of the typical one.
    pub(super) fn shrink(&self, forecast: &mut Forecast, row: usize, residual: f64) {
        let centre = forecast.centres[(row, 0)];
        let inside = centre.clamp(self.range.0, self.range.1);
        let leverage = (centre - self.mean).powi(2) / self.sum_of_squares;
        let limit = FOREIGN_RESIDUAL * (1.0 + leverage).sqrt().min(MOST_EXCUSED);
        if residual > limit && centre != inside {
            let variance = self.blending.unit_variance * forecast.scales[row].powi(2);
            let excess = variance * ((residual / limit).powi(2) - 1.0);
            let tolerated = (TOLERATED_SD * (self.range.1 - self.range.0)).powi(2);
            let kept = (centre - inside) * tolerated / (tolerated + excess);
            let removed = (centre - inside - kept) / self.blending.unit_variance.sqrt();
            forecast.centres[(row, 0)] = inside + kept;
            forecast.scales[row] = forecast.scales[row].hypot(removed);
            forecast.shrunk[row] = true;
        }
    }

    pub(super) fn export_shrinkage<'g>(
        &self,
        forecast: &mut ForecastNodes<'g>,
        flagged: Mask<'g>,
        residual: Tensor<'g>,
    ) {
        let (centre, scale) = (forecast.centres, forecast.scales);
        let beyond = centre - centre.clamp(self.range);
        let leverage = (centre - self.mean).square() / self.sum_of_squares;
        let limit = FOREIGN_RESIDUAL * (1.0 + leverage).sqrt().min(MOST_EXCUSED);
        let variance = self.blending.unit_variance * scale.square();
        let excess = variance * ((residual / limit).square() - 1.0);
        let tolerated = (TOLERATED_SD * (self.range.1 - self.range.0)).powi(2);
        let removed = beyond - beyond / (excess / tolerated + 1.0);
        let removed = (flagged & residual.gt(limit)).select(removed, 0.0);
        forecast.centres = centre - removed;
        forecast.scales = (scale.square() + removed.square() / self.blending.unit_variance).sqrt();
    }
}
