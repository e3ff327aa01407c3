//! Regularised linear discriminant analysis of principal components. A class's probability falls
//! with a power of the Mahalanobis distance, as under Student's t, so it evens out far from all the
//! classes.

use faer::{Mat, MatRef};

use super::covariance::WithinClasses;
use super::{Labels, Mahalanobis};
use crate::curves::Subspace;
use crate::math::matrix::select_columns;
use crate::math::simd::add_scaled;
use crate::math::stats::{argmin, label_count, smallest};
use crate::onnx::Tensor;
use crate::samples::folds::spread_over;
use crate::{parallel, Context, Error, Result};

/// The numbers of components that are tried. Few keep the noise out of the means of small classes.
const RANKS: [usize; 4] = [100, 40, 20, 10];

/// The covariance is learned from so many rows at most.
const MOST_ROWS: usize = 5000;

/// The choices are judged by so many pairs of a row and a class, but by no fewer rows than this.
const PROBES: (usize, usize) = (20_000, 200);

/// The ridges that are tried, over the mean variance within classes. The largest gives nearly the
/// probabilities of normal classes, by the distance from their means alone.
const RIDGES: [f64; 8] = [10.0, 1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

/// The powers that are tried are 1, 2, 4 and so on.
const POWERS: usize = 12;

pub struct Discriminant {
    /// A column for each.
    pub components: Mat<f64>,
    /// Among the scores on those.
    pub distances: Mahalanobis,
    /// Of one plus the squared distance.
    pub power: f64,
}

impl Discriminant {
    /// The rank, the ridge and the power have the least cross-validated log loss. Also returns each
    /// row's probabilities, for which its own fold had no say in that choice either. `order` has
    /// the rows class by class.
    pub fn learn(
        context: &Context,
        points: MatRef<'_, f64>,
        labels: Labels<'_>,
        (folds, order): (&[usize], &[usize]),
    ) -> Result<(Self, Mat<f64>)> {
        let count = label_count(folds);
        let rows_where = |is_wanted: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (order.iter().copied().filter(|&row| is_wanted(folds[row]))).collect()
        };
        // The fold after the last is empty, so its fit is that to all the rows.
        let fits = parallel::map(0..count + 1, |fold| {
            let others = rows_where(&|own| own != fold);
            let most = (MOST_ROWS / labels.count).max(2);
            let by_class = others.chunk_by(|&a, &b| labels.classes[a] == labels.classes[b]);
            let rows: Vec<usize> = by_class.flat_map(|own| spread_over(own, most)).collect();
            let rank = RANKS[0].min(rows.len()).min(points.nrows());
            let own = select_columns(points, &rows).transpose().to_owned();
            let components = Subspace::learn(context, own, rank)?.0.axes;
            if components.ncols() == 0 {
                return Err(Error::NoSpread);
            }
            let scores = components.transpose() * points;
            let most = (PROBES.0 / labels.count).max(PROBES.1).div_ceil(count);
            let probes = spread_over(&rows_where(&|own| own == fold), most);
            let (mut by_rank, mut all_losses) = (Vec::new(), Vec::new());
            for rank in RANKS.map(|most| most.min(scores.nrows())) {
                let scores = scores.subrows(0, rank);
                let mut within = WithinClasses::learn(context, scores, (labels, &rows), rank)?;
                within.sizes = labels.sizes(&others);
                all_losses.extend(losses(context, &within, scores, (labels, &probes))?);
                by_rank.push((rank, within));
            }
            Ok(((components, by_rank), all_losses))
        })?;
        let without = |fold: usize| {
            let mut totals = vec![0.0; RANKS.len() * RIDGES.len() * POWERS];
            for (_, (_, losses)) in fits.iter().enumerate().filter(|own| own.0 != fold) {
                add_scaled(&mut totals, 1.0, losses);
            }
            let (best, (components, by_rank)) = (argmin(totals), &fits[fold].0);
            let (rank, within) = &by_rank[best / POWERS / RIDGES.len()];
            let ridge = RIDGES[best / POWERS % RIDGES.len()];
            Self {
                components: components.subcols(0, *rank).to_owned(),
                distances: within.with_ridge(ridge * within.mean_variance()),
                power: f64::from(1 << (best % POWERS)),
            }
        };
        let mut held_out = Mat::zeros(folds.len(), labels.count);
        for fold in 0..count {
            let model = without(fold);
            for rows in rows_where(&|own| own == fold).chunks(MOST_ROWS) {
                context.check()?;
                let found = model.probabilities(select_columns(points, rows).as_ref());
                (rows.iter().zip(found.row_iter()))
                    .for_each(|(&row, own)| held_out.row_mut(row).copy_from(own));
            }
        }
        Ok((without(count), held_out))
    }

    /// A row for each column of `points`, and a column for each class.
    pub fn probabilities(&self, points: MatRef<'_, f64>) -> Mat<f64> {
        let scores = self.components.transpose() * points;
        let mut table = self.distances.log_distances(scores.as_ref());
        for mut row in table.row_iter_mut() {
            let nearest = smallest(row.as_ref().iter().copied());
            for (own, size) in row.as_mut().iter_mut().zip(&self.distances.sizes) {
                *own = size * (self.power * (nearest - *own)).exp();
            }
            let total = row.as_ref().sum();
            row.iter_mut().for_each(|own| *own /= total);
        }
        table
    }

    pub fn export<'g>(&self, points: Tensor<'g>) -> Tensor<'g> {
        let logs = self
            .distances
            .export(points.times(self.components.as_ref()));
        let odds = ((logs.smallest() - logs) * self.power).exp() * self.distances.sizes.as_slice();
        odds / odds.sum()
    }
}

/// The log loss of these held-out `rows`, for each ridge and within that for each power. One
/// imagined row of no class in particular keeps the power finite where there is no mistake.
fn losses(
    context: &Context,
    within: &WithinClasses,
    points: MatRef<'_, f64>,
    (labels, rows): (Labels<'_>, &[usize]),
) -> Result<Vec<f64>> {
    let (points, sizes) = (select_columns(points, rows), &within.sizes);
    let known = sizes.iter().filter(|&&size| size > 0.0).count();
    let smoothing = 1.0 / (labels.classes.len() + 1) as f64;
    let mut losses = vec![0.0; RIDGES.len() * POWERS];
    for (ridge, losses) in RIDGES.iter().zip(losses.chunks_mut(POWERS)) {
        context.check()?;
        let model = within.with_ridge(ridge * within.mean_variance());
        let table = model.log_distances(points.as_ref());
        let is_known = |own: &(&usize, _)| sizes[labels.classes[*own.0]] > 0.0;
        for (&row, logs) in rows.iter().zip(table.row_iter()).filter(is_known) {
            let nearest = smallest(logs.iter().copied());
            let usual = logs.iter().filter(|own| own.is_finite()).sum::<f64>() / known as f64;
            let mut gap =
                (1.0 - smoothing) * logs[labels.classes[row]] + smoothing * usual - nearest;
            let mut odds: Vec<f64> = logs.iter().map(|own| (nearest - own).exp()).collect();
            for loss in losses.iter_mut() {
                *loss += gap + odds.iter().zip(sizes).map(|(a, b)| a * b).sum::<f64>().ln();
                // Squaring doubles the power, and is cut off short of subnormal numbers.
                (odds.iter_mut()).for_each(|own| *own = own.max(1e-100).powi(2));
                gap *= 2.0;
            }
        }
    }
    Ok(losses)
}
