//! Forecasts of responses that must sum to a total (forecast reconciliation).
//!
//! Each takes a share of the discrepancy in proportion to its own variance, which is least squares
//! for independent errors. One that reaches its bounds leaves the rest to the others.

use faer::Mat;

use super::{Forecast, Quantity};
use crate::math::matrix::from_row_bands;
use crate::math::stats::bisect;
use crate::{Context, Result};

/// The search for a Lagrange multiplier that is large enough doubles it this often at most.
const MOST_DOUBLINGS: usize = 60;

/// The new centres, with a column for each of the `parts`. A row that any lacks stays as it is.
pub fn reconcile(
    context: &Context,
    parts: &[(Quantity, Forecast)],
    total: f64,
) -> Result<Mat<f64>> {
    let shape = (parts[0].1.scales.len(), parts.len());
    let units: Vec<f64> = parts.iter().map(|own| own.0.error_sd()).collect();
    from_row_bands(context, shape, 1, |first, mut band| {
        for index in 0..band.nrows() {
            let centres = reconcile_row(parts, &units, first + index, total);
            (band.as_mut().row_mut(index).iter_mut().zip(centres)).for_each(|(to, own)| *to = own);
        }
        Ok(())
    })
}

fn reconcile_row(
    parts: &[(Quantity, Forecast)],
    units: &[f64],
    row: usize,
    total: f64,
) -> Vec<f64> {
    // How far each centre moves for a multiplier of 1, and the variance of the sum.
    let (mut steps, mut variance) = (Vec::new(), 0.0);
    for ((head, forecast), unit) in parts.iter().zip(units) {
        let (centre, sd) = (forecast.centres[(row, 0)], unit * forecast.scales[row]);
        let own_sd =
            0.5 * (head.transform().back(centre + sd) - head.transform().back(centre - sd));
        steps.push(sd * own_sd);
        variance += own_sd * own_sd;
    }
    let centres = |multiplier: f64| -> Vec<f64> {
        let moved = parts
            .iter()
            .zip(&steps)
            .map(|((_, forecast), step)| match multiplier {
                0.0 => forecast.centres[(row, 0)],
                _ => forecast.centres[(row, 0)] + multiplier * step,
            });
        moved.collect()
    };
    let shortfall = |multiplier: f64| {
        let each = parts.iter().zip(centres(multiplier));
        total - (each.map(|((head, own), centre)| head.mean(centre, own.scales[row]))).sum::<f64>()
    };
    let mut enough = shortfall(0.0) / variance;
    let is_past = |multiplier: f64| shortfall(multiplier) * multiplier.signum() <= 0.0;
    if !enough.is_finite() || enough == 0.0 {
        return centres(0.0);
    }
    for _ in 0..MOST_DOUBLINGS {
        if is_past(enough) {
            break;
        }
        enough *= 2.0;
    }
    centres(bisect(0.0, enough, is_past))
}
