//! The mean, median or mode of the response among a curve's neighbours.

use faer::Mat;

use super::squared_error;
use crate::distances::Neighbours;
use crate::math::matrix::as_column;
use crate::math::stats;
use crate::smoother::kernel_sums::kernel_sums;
use crate::smoother::Setting;
use crate::{Context, Geometry, Groups, Kernel, Result};

/// The conditional distribution is evaluated at this many levels of the response.
const LEVELS: usize = 256;

/// Levels of the distribution function within this distance of a half count as a half.
const HALF_TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    Median,
    Mode,
}

/// A kernel forecaster and the grids that it is tuned on.
pub struct KernelRival<'a> {
    pub statistic: Statistic,
    pub kernel: Kernel,
    /// Bandwidths, or numbers of neighbours for [`Kernel::Nearest`].
    pub reaches: &'a [f64],
    /// Half-widths of the Epanechnikov kernel on the response, which the mean does not use.
    pub widths: &'a [f64],
}

/// Forecasts at the grid point with the least leave-out squared error.
#[derive(Clone, Debug)]
pub struct KernelForecast {
    pub values: Vec<f64>,
    pub reach: f64,
    pub width: f64,
    pub score: f64,
}

impl KernelRival<'_> {
    /// Tunes on the distances `within` the training curves, then forecasts the queries of `new`.
    pub fn forecast(
        &self,
        context: &Context,
        within: Geometry<'_>,
        new: Geometry<'_>,
        response: &[f64],
        groups: &Groups,
    ) -> Result<KernelForecast> {
        let training = Neighbours::leaving_out(context, within, groups)?;
        let widths = match self.statistic {
            Statistic::Mean => &[0.0],
            Statistic::Median | Statistic::Mode => self.widths,
        };
        let (mut score, mut reach, mut width) = (f64::INFINITY, self.reaches[0], widths[0]);
        for &candidate in widths {
            let estimates = self.estimates(&training, response, self.reaches, candidate)?;
            for (estimates, &at) in estimates.iter().zip(self.reaches) {
                let error = squared_error(estimates, response);
                if error < score {
                    (score, reach, width) = (error, at, candidate);
                }
            }
        }
        let queries = Neighbours::new(context, new);
        let values = self.estimates(&queries, response, &[reach], width)?;
        Ok(KernelForecast {
            values: values.concat(),
            reach,
            width,
            score,
        })
    }

    /// For each reach, the statistic at every query.
    fn estimates(
        &self,
        queries: &Neighbours<'_>,
        response: &[f64],
        reaches: &[f64],
        width: f64,
    ) -> Result<Vec<Vec<f64>>> {
        let (least, most) = stats::range(response);
        let lowest = least - width;
        let step = (most + width - lowest) / (LEVELS - 1) as f64;
        let at_levels = |kernel: fn(f64) -> f64| {
            Mat::from_fn(response.len(), LEVELS, |unit, level| {
                kernel(((lowest + step * level as f64 - response[unit]) / width).clamp(-1.0, 1.0))
            })
        };
        let columns = match self.statistic {
            Statistic::Mean => as_column(response).to_owned(),
            Statistic::Median => at_levels(|u| 0.5 + 0.75 * u - 0.25 * u * u * u),
            Statistic::Mode => at_levels(|u| 1.0 - u * u),
        };
        let settings: Vec<Setting> = reaches.iter().map(|&reach| [reach, 0.0]).collect();
        let mut storage = Vec::new();
        let sums = kernel_sums(
            queries,
            self.kernel,
            &settings,
            |_| columns.as_ref(),
            &mut storage,
        )?;
        let estimate = |setting, query| {
            let at = |level| sums.mean(setting, query, level);
            match self.statistic {
                Statistic::Mean => at(0),
                Statistic::Median => lowest + step * median_level(at),
                Statistic::Mode => lowest + step * stats::argmax((0..LEVELS).map(at)) as f64,
            }
        };
        let count = queries.geometry.shape().0;
        Ok((0..settings.len())
            .map(|setting| (0..count).map(|query| estimate(setting, query)).collect())
            .collect())
    }
}

/// Where a distribution function first reaches a half, interpolated between levels.
fn median_level(cdf: impl Fn(usize) -> f64) -> f64 {
    let above = (1..LEVELS)
        .find(|&level| cdf(level) >= 0.5 - HALF_TOLERANCE)
        .unwrap_or(LEVELS - 1);
    let (low, high) = (cdf(above - 1), cdf(above));
    (above - 1) as f64 + ((0.5 - low) / (high - low)).min(1.0)
}
