//! Finds batches that nobody named, in rows that are in the order of their measurement.
//!
//! A process can tell a batch by its mark on the curves and learn its bias, which flatters every
//! held-out error. Leaving out the rows around each one (h-block cross-validation) shows that.

use faer::{Mat, MatRef};

use super::pooled::Pooled;
use super::{Hyperparameters, Observations, ProcessModel};
use crate::math::matrix::serial_correlation;
use crate::math::stats::order;
use crate::math::sweep::sweep;
use crate::Context;

/// This many of the first samples are looked at, if there are at least the fewest.
const MOST_SAMPLES: usize = 400;
const FEWEST_SAMPLES: usize = 30;

/// The rows that are left out to each side are this share of all, up to this many.
const REACH: (f64, usize) = (0.125, 20);

/// The lag-one autocorrelation from which responses count as sorted, at least in part.
const SORTED_CORRELATION: f64 = 0.5;

/// Its multiples scatter the rows evenly.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

impl ProcessModel {
    /// The mean absolute error of a single response without its neighbours among the rows, over
    /// that without as many others. Those are scattered, unless neighbours have like responses:
    /// then they are the nearest in value, so that rows which are sorted by it give 1.
    pub fn run_error_ratio(
        &self,
        context: &Context,
        points: MatRef<'_, f64>,
        observations: Observations<'_>,
    ) -> Option<f64> {
        let mut scans = observations.samples.in_order_of(0..points.ncols());
        scans.truncate(MOST_SAMPLES);
        if scans.len() < FEWEST_SAMPLES {
            return None;
        }
        let (values, noise) = observations.judged(&self.inflation, self.sites.as_ref());
        let sample = Pooled::new(
            points,
            Observations {
                values,
                noise: &noise,
                ..observations
            },
            &scans,
        );
        let at = Hyperparameters::average(&self.hyperparameters);
        let precision = projected_precision(context, &at, &sample)?;
        let error = |sequence: &[usize]| block_error(context, &precision, &sample, sequence);
        let control = if serial_correlation(sample.responses.as_ref()) > SORTED_CORRELATION {
            order(sample.responses.col_as_slice(0))
        } else {
            order(&Vec::from_iter(
                (0..scans.len()).map(|row| (row as f64 * GOLDEN_RATIO).fract()),
            ))
        };
        let ratio = error(&Vec::from_iter(0..scans.len()))? / error(&control)?;
        ratio.is_finite().then_some(ratio)
    }
}

/// The inverse covariance, projected off the constant.
fn projected_precision(
    context: &Context,
    at: &Hyperparameters,
    sample: &Pooled,
) -> Option<Mat<f64>> {
    let len = sample.points.ncols();
    let placed = at
        .covariance
        .place(sample.points.as_ref(), &Vec::from_iter(0..len));
    let mut work = at.covariance.within(context, &placed);
    sample.noise.add_to(&mut work, at.noise);
    work.resize_with(len + 1, len + 1, |i, j| f64::from(i != j));
    sweep(context, &mut work, len)?;
    let constant = |i, j| work[(len, i)] * work[(len, j)] / work[(len, len)];
    Some(Mat::from_fn(len, len, |i, j| {
        constant(i, j) - work[(i.max(j), i.min(j))]
    }))
}

/// The total absolute error of the samples, each without those around it in this `sequence`.
fn block_error(
    context: &Context,
    precision: &Mat<f64>,
    sample: &Pooled,
    sequence: &[usize],
) -> Option<f64> {
    let (len, alphas) = (sequence.len(), precision * &sample.responses);
    let reach = ((REACH.0 * len as f64) as usize).min(REACH.1);
    let shares = sample.noise.precision_shares();
    let error = |place: usize| {
        let first = place.saturating_sub(reach);
        let block = &sequence[first..len.min(place + reach + 1)];
        let size = block.len();
        let mut system = Mat::from_fn(size + 1, size + 1, |i, j| match (i < size, j < size) {
            (true, true) => precision[(block[i], block[j])],
            (false, true) => alphas[(block[j], 0)],
            _ => 0.0,
        });
        sweep(context, &mut system, size)?;
        let is_measured = sample.noise.limits()[sequence[place]].is_none();
        Some(
            f64::from(is_measured)
                * shares[sequence[place]].sqrt()
                * system[(size, place - first)].abs(),
        )
    };
    (0..len).map(error).sum()
}
