//! The data with a row for each sample, and the variance components that its spaces call for.

use faer::{Mat, MatRef};

use super::component::{components_of, Component};
use super::MixedData;
use crate::math::matrix::{as_column, centred, column_means, row_lengths, scale_columns};
use crate::math::stats::{self, pick, thin};
use crate::{Context, Groups, Result};

/// Variances are learned from about this many samples at most, as the work is cubic.
const MOST_TO_LEARN_FROM: usize = 300;

/// A subsample keeps this many samples of a batch together, so that its offset shows.
const KEPT_TOGETHER: usize = 4;

/// With this many batches, each is one unit of a sandwich or a bootstrap. Fewer would leave those
/// too coarse, so the random intercept alone then allows for them.
const FEWEST_CLUSTERS: usize = 30;

pub struct MixedModel<'a> {
    pub(super) context: &'a Context,
    /// The scans of each sample, which are averaged.
    pub(super) scans: Groups,
    pub(super) response: Vec<f64>,
    /// The intercept, and the standardised covariates.
    pub(super) fixed: Mat<f64>,
    pub(super) covariate_means: Vec<f64>,
    pub(super) covariate_spreads: Vec<f64>,
    /// The centred points of each space.
    pub(super) points: Vec<Mat<f64>>,
    pub(super) centres: Vec<Vec<f64>>,
    pub(super) components: Vec<Component>,
    pub(super) batches: Groups,
    pub(super) partial_autocorrelations: &'a [f64],
    /// The samples in an order that does not depend on that of the rows.
    pub(super) order: Vec<usize>,
}

impl<'a> MixedModel<'a> {
    pub fn new(context: &'a Context, data: &MixedData<'a>) -> Result<Self> {
        let scans = Groups::new(&data.nesting.sample, false);
        let about_mean = |values| {
            let pooled = pool(&scans, values);
            let means = column_means(pooled.as_ref());
            (centred(pooled.as_ref(), &means), means)
        };
        let (points, centres): (Vec<_>, Vec<_>) = (data.spaces.iter())
            .map(|space| about_mean(space.points))
            .unzip();
        let (covariates, covariate_means) = about_mean(data.covariates);
        let root = (scans.count() as f64).sqrt();
        let covariate_spreads: Vec<f64> = (covariates.col_iter())
            .map(|column| (column.norm_l2() / root).max(f64::MIN_POSITIVE))
            .collect();
        let covariates = scale_columns(covariates.as_ref(), |j| covariate_spreads[j].recip());
        let leaders: Vec<usize> = scans.leaders().collect();
        let mut model = Self {
            context,
            response: (pool(&scans, as_column(data.response)).col_as_slice(0)).to_vec(),
            order: stats::order(&row_lengths(points.first().unwrap_or(&covariates).as_ref())),
            fixed: faer::concat![[Mat::<f64>::ones(scans.count(), 1), covariates]],
            batches: Groups::new(&pick(&data.nesting.holdout, &leaders), false),
            partial_autocorrelations: data.partial_autocorrelations,
            components: Vec::new(),
            covariate_means,
            covariate_spreads,
            points,
            centres,
            scans,
        };
        let rows = thin(&model.order, MOST_TO_LEARN_FROM, 0.5);
        for (index, (space, points)) in data.spaces.iter().zip(&model.points).enumerate() {
            let own = components_of(context, index, space.kind, points.as_ref(), &rows)?;
            model.components.extend(own);
        }
        Ok(model)
    }

    pub(super) fn len(&self) -> usize {
        self.response.len()
    }

    pub(super) fn has_batches(&self) -> bool {
        self.batches.count() < self.len()
    }

    pub(super) fn has_few_batches(&self) -> bool {
        self.has_batches() && self.batches.count() < FEWEST_CLUSTERS
    }

    /// What a sandwich or a wild bootstrap takes as independent.
    pub(super) fn units(&self) -> Groups {
        match self.has_few_batches() {
            true => Groups::singletons(self.len()),
            false => self.batches.clone(),
        }
    }

    /// The samples to learn variances from: all, a stretch of a series, or some of some batches.
    pub(super) fn learning_rows(&self) -> Vec<usize> {
        let (len, most) = (self.len(), MOST_TO_LEARN_FROM);
        if len <= most || !self.partial_autocorrelations.is_empty() {
            return (0..len.min(most)).collect();
        }
        let together = (len / self.batches.count()).min(KEPT_TOGETHER);
        let batches = self.batches.in_order_of(self.order.iter().copied());
        let batches = thin(&batches, most / together, 0.5);
        let each = (most / batches.len()).max(KEPT_TOGETHER);
        let rows = batches.iter().flat_map(|rows| thin(rows, each, 0.5));
        rows.collect()
    }
}

/// The mean of each group's rows.
pub(super) fn pool(groups: &Groups, values: MatRef<'_, f64>) -> Mat<f64> {
    let mut means = Mat::zeros(groups.count(), values.ncols());
    for j in 0..values.ncols() {
        for (row, &group) in groups.labels().iter().enumerate() {
            means[(group, j)] += values[(row, j)] / groups.of(row).len() as f64;
        }
    }
    means
}
