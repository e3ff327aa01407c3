//! How unlike the training curves a curve is.
//!
//! Four measures are taken of each curve: see [`Measures::of`]. A measure's *score* is its
//! logarithm, less the median and over the spread among the training curves. Each of those is
//! measured by components that were learned without its group, as a new curve is.

mod measures;
mod orientation;
mod peaks;
mod tail;

pub use measures::Measures;
pub use orientation::Orientation;
pub use tail::{Lomax, Tail};

use faer::{Mat, MatRef};

use crate::math::matrix::{from_row_bands, select_rows};
use crate::math::stats::{label_count, median_and_spread, quantile};
use crate::onnx::Tensor;
use crate::samples::folds;
use crate::{parallel, Context, Groups, Result};

/// Components are learned from at most this many curves, which keeps the cost linear in the rest.
const MOST_REFERENCES: usize = 600;
const MOST_COMPONENTS: usize = 20;

/// The least spread of each measure's logarithm. The third is wide, as that measure is there for
/// curves that are flat or in far smaller units, and should not use up the false alarms.
const LEAST_SPREADS: [f64; 4] = [0.05, 0.02, 0.4, 0.1];

/// A few groups can agree by chance. No spread is less than this over their number.
const GROUP_SPREAD: f64 = 0.7;

/// A training curve with this score, and this multiple of the median measure, shapes no component.
/// It would make curves with the same fault look ordinary.
const WILD_SCORE: f64 = 5.0;
const WILD_RATIO: f64 = 8.0;

/// Flatness counts only above this score.
const FLAT_SCORE: f64 = 2.0;

/// Curves are measured this many at a time.
const BLOCK: usize = 256;

pub struct Novelty {
    pub measures: Measures,
    /// The median of each measure's logarithm.
    pub medians: Vec<f64>,
    /// How far above its median each logarithm lies at one standard deviation.
    pub spreads: Vec<f64>,
}

impl Novelty {
    /// Also returns the held-out scores of the training curves. There are at least two `groups`.
    pub fn learn(
        context: &Context,
        curves: MatRef<'_, f64>,
        groups: &Groups,
    ) -> Result<(Self, Mat<f64>)> {
        let (folds, mut references) = assign_folds(curves, groups);
        let (mut novelty, mut logs) = Self::cross_fit(context, curves, &folds, &references)?;
        let tame: Vec<usize> = (references.iter().copied())
            .filter(|&i| !novelty.is_wild(&logs, i))
            .collect();
        let spans_folds = tame.iter().any(|&i| folds[i] != folds[tame[0]]);
        if tame.len() < references.len() && spans_folds {
            references = tame;
            (novelty, logs) = Self::cross_fit(context, curves, &folds, &references)?;
        }
        for spread in &mut novelty.spreads {
            *spread = spread.max(GROUP_SPREAD / groups.count() as f64);
        }
        novelty.admit_own_curves();
        let scores = novelty.standardise(&logs);
        Ok((novelty, scores))
    }

    /// Each curve's held-out residual as a multiple of the median, if its score is wild. The lower
    /// half of the residuals gives their spread, which no number of wild ones can widen.
    pub(super) fn wild_residuals(
        context: &Context,
        curves: MatRef<'_, f64>,
        groups: &Groups,
    ) -> Result<Vec<Option<f64>>> {
        let (folds, references) = assign_folds(curves, groups);
        let (novelty, logs) = Self::cross_fit(context, curves, &folds, &references)?;
        let (residuals, median) = (logs.col_as_slice(1), novelty.medians[1]);
        let spread = median - quantile(&mut residuals.to_vec(), 0.16);
        let multiple =
            |log: &f64| (log - median > WILD_SCORE * spread).then(|| (log - median).exp());
        Ok(residuals.iter().map(multiple).collect())
    }

    /// A row for each curve, with its score for distance and for residual.
    pub fn scores(&self, context: &Context, curves: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let logs = log_measures(context, &self.measures, curves.shape(), |first, len| {
            curves.subrows(first, len).to_owned()
        })?;
        Ok(self.standardise(&logs))
    }

    /// The scores for distance and for residual.
    pub fn export<'g>(&self, curves: Tensor<'g>) -> [Tensor<'g>; 2] {
        let logs = self.measures.export(curves).ln();
        let scores = (logs - self.medians.as_slice()) / self.spreads.as_slice();
        let [within, beyond, flat, sharp] = [0, 1, 2, 3].map(|measure| scores.column(measure));
        [
            flat.gt(FLAT_SCORE).select(within.max(flat), within),
            beyond.max(sharp),
        ]
    }

    fn cross_fit(
        context: &Context,
        curves: MatRef<'_, f64>,
        folds: &[usize],
        references: &[usize],
    ) -> Result<(Self, Mat<f64>)> {
        let n_folds = label_count(folds);
        let without = |fold: usize| -> Vec<usize> {
            let others = references.iter().filter(|&&i| folds[i] != fold);
            others.copied().collect()
        };
        let fewest = (0..n_folds).map(|fold| without(fold).len()).min();
        let count = (fewest.unwrap_or(0).min(curves.ncols()) / 2).clamp(1, MOST_COMPONENTS);
        // The fold after the last is empty, so its components are those of all the references.
        let mut fits = parallel::map(0..n_folds + 1, |fold| {
            let learning = select_rows(curves, &without(fold));
            let measures = Measures::learn(context, learning, count)?;
            let rows: Vec<usize> = (0..folds.len()).filter(|&i| folds[i] == fold).collect();
            let logs = log_measures(
                context,
                &measures,
                (rows.len(), curves.ncols()),
                |first, len| select_rows(curves, &rows[first..first + len]),
            )?;
            Ok((measures, rows, logs))
        })?;

        let mut logs = Mat::zeros(folds.len(), LEAST_SPREADS.len());
        for (_, rows, held_out) in &fits {
            for (from, &to) in rows.iter().enumerate() {
                logs.row_mut(to).copy_from(held_out.row(from));
            }
        }
        let (medians, spreads) = (LEAST_SPREADS.iter().enumerate())
            .map(|(measure, least)| {
                let (median, spread) = median_and_spread(&mut logs.col_as_slice(measure).to_vec());
                (median, spread.max(*least))
            })
            .unzip();
        let novelty = Self {
            measures: fits.swap_remove(n_folds).0,
            medians,
            spreads,
        };
        Ok((novelty, logs))
    }

    /// Components of noise lie along the curves that they were learned from, and nearly at right
    /// angles to held-out ones. Those curves, and repeat scans of them, must not look far away:
    /// their distance has about a chi distribution.
    fn admit_own_curves(&mut self) {
        let count = self.measures.subspace.deviations.len().max(1) as f64;
        self.medians[0] = self.medians[0].max(0.5 * (count - 2.0 / 3.0).ln());
        self.spreads[0] = self.spreads[0].max((2.0 * count + 4.0).sqrt().recip());
    }

    fn is_wild(&self, logs: &Mat<f64>, row: usize) -> bool {
        (0..2).any(|measure| {
            let excess = logs[(row, measure)] - self.medians[measure];
            excess > WILD_RATIO.ln().max(WILD_SCORE * self.spreads[measure])
        })
    }

    /// A flat curve can lie at the very centre of the components, so flatness counts as distance.
    fn standardise(&self, logs: &Mat<f64>) -> Mat<f64> {
        let score =
            |i, measure| (logs[(i, measure)] - self.medians[measure]) / self.spreads[measure];
        Mat::from_fn(logs.nrows(), 2, |i, column| match column {
            0 if score(i, 2) > FLAT_SCORE => score(i, 0).max(score(i, 2)),
            0 => score(i, 0),
            _ => score(i, 1).max(score(i, 3)),
        })
    }
}

/// Each row's fold, and references spread evenly through each fold, with at least one of each.
/// Small samples get more folds, as their components change more when curves are left out.
fn assign_folds(curves: MatRef<'_, f64>, groups: &Groups) -> (Vec<usize>, Vec<usize>) {
    let len = curves.nrows();
    let count = if len < 80 { 10 } else { 5 }.min(groups.count());
    let of_group = folds::by_remoteness(groups, &[curves], count);
    let folds: Vec<usize> = groups.spread(&of_group);
    let mut references = folds::canonical_order(&Groups::singletons(len), &[curves]);
    let mut seen = vec![0; count];
    references.retain(|&row| {
        seen[folds[row]] += 1;
        (seen[folds[row]] - 1) % len.div_ceil(MOST_REFERENCES) == 0
    });
    (folds, references)
}

/// `some_curves(first, len)` gives that many of the curves, which have this shape.
fn log_measures(
    context: &Context,
    measures: &Measures,
    (rows, points): (usize, usize),
    some_curves: impl Fn(usize, usize) -> Mat<f64> + Sync,
) -> Result<Mat<f64>> {
    let shape = (rows, LEAST_SPREADS.len());
    from_row_bands(context, shape, BLOCK * points, |first, mut band| {
        let found = measures.of(context, some_curves(first, band.nrows()));
        // `min` also turns the NaN of an overflow into the largest number.
        let log = |i, j| f64::min(found[(i, j)], f64::MAX).ln();
        band.copy_from(Mat::from_fn(found.nrows(), found.ncols(), log));
        Ok(())
    })
}
