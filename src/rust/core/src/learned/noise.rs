//! The likelihood: how a response departs from the regression function.
//!
//! The evidence, conditioning and ridge regression all take their errors from one [`Noise`].

use faer::Mat;

use crate::math::real::Real;
use crate::math::stats::{mean, pick};
use crate::samples::Dataset;
use crate::Groups;

/// The variances that are learned, in units of σ².
#[derive(Clone, Copy, Debug)]
pub struct NoiseVariances {
    /// Of an ordinary response's own error.
    pub error: f64,
    /// Of the offset that a batch shares.
    pub batch: f64,
}

impl NoiseVariances {
    /// Of a new response, in a new batch.
    pub fn total(self) -> f64 {
        self.error + self.batch
    }
}

/// How each row's error compares with an ordinary one, and which rows share an offset.
#[derive(Clone)]
pub struct Noise {
    /// The multiple of the ordinary variance that is known before any fit.
    known: Vec<f64>,
    /// A further multiple, which a fit gives to an outlier.
    inflation: Vec<f64>,
    batches: Vec<usize>,
}

impl Noise {
    /// With the relative variances that are `known`, and no outlier.
    pub fn new(known: Vec<f64>, batches: &[usize]) -> Self {
        Self {
            inflation: vec![1.0; known.len()],
            known,
            batches: batches.to_vec(),
        }
    }

    /// What the data say before any fit: every response is as precise as any other.
    pub fn of(data: &Dataset<'_>) -> Self {
        Self::new(vec![1.0; data.row_count()], &data.nesting.batch)
    }

    /// With this inflation in place of its own.
    pub fn inflated(&self, inflation: &[f64]) -> Self {
        Self {
            inflation: inflation.to_vec(),
            ..self.clone()
        }
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            known: pick(&self.known, rows),
            inflation: pick(&self.inflation, rows),
            batches: pick(&self.batches, rows),
        }
    }

    /// A row for each set of `scans`. They share one response, so averaging removes no error.
    pub(super) fn pooled(&self, scans: &[&[usize]]) -> Self {
        let means = |values| scans.iter().map(|rows| mean(&pick(values, rows))).collect();
        Self {
            known: means(&self.known),
            inflation: means(&self.inflation),
            batches: scans.iter().map(|rows| self.batches[rows[0]]).collect(),
        }
    }

    /// For scans that enter one by one, and must together count as one response.
    pub(super) fn by_scan(mut self, samples: &Groups) -> Self {
        for (row, known) in self.known.iter_mut().enumerate() {
            *known *= samples.of(row).len() as f64;
        }
        self
    }

    pub(super) fn known(&self) -> &[f64] {
        &self.known
    }

    pub(super) fn inflation(&self) -> &[f64] {
        &self.inflation
    }

    /// Each row's multiple of the ordinary error variance.
    pub(super) fn relative_variances(&self) -> impl Iterator<Item = f64> + '_ {
        (self.known.iter().zip(&self.inflation)).map(|(known, inflation)| known * inflation)
    }

    /// Each row's weight in a mean.
    pub(super) fn precision_shares(&self) -> Vec<f64> {
        let precisions = || self.relative_variances().map(f64::recip);
        let total: f64 = precisions().sum();
        precisions().map(|own| own / total).collect()
    }

    /// Whether an offset can be told from both the mean and the errors.
    pub(super) fn has_batches(&self) -> bool {
        let count = Groups::new(&self.batches, false).count();
        count > 1 && count < self.batches.len()
    }

    /// Adds the errors to the lower triangle of a covariance.
    pub(super) fn add_to<T: Real>(&self, covariance: &mut Mat<T>, variances: NoiseVariances) {
        for (index, relative) in self.relative_variances().enumerate() {
            let column = &mut covariance.col_as_slice_mut(index)[index..];
            column[0] += T::of(variances.error * relative);
            if variances.batch > 0.0 {
                for (value, &batch) in column.iter_mut().zip(&self.batches[index..]) {
                    *value += T::of(variances.batch * f64::from(batch == self.batches[index]));
                }
            }
        }
    }

    /// Σ W ∘ ∂K along the log of each variance, from the lower triangle of the `weights` W.
    pub(super) fn derivatives<T: Real>(
        &self,
        weights: &Mat<T>,
        variances: NoiseVariances,
    ) -> (f64, f64) {
        let (mut error, mut batch) = (0.0, 0.0);
        for (index, relative) in self.relative_variances().enumerate() {
            let column = &weights.col_as_slice(index)[index..];
            error += relative * column[0].double();
            if variances.batch > 0.0 {
                let batches = &self.batches[index..];
                let shared = (column.iter().zip(batches)).filter(|(_, &own)| own == batches[0]);
                batch +=
                    2.0 * shared.map(|(value, _)| value.double()).sum::<f64>() - column[0].double();
            }
        }
        (variances.error * error, variances.batch * batch)
    }
}
