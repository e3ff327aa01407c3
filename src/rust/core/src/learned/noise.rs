//! The likelihood: how a response departs from the regression function.
//!
//! The evidence, conditioning and ridge regression all take their errors from one [`Noise`].

use faer::Mat;

use crate::math::real::Real;
use crate::math::stats::{mean, pick, quantile};
use crate::samples::{Dataset, Response};
use crate::Groups;

/// An ordinary response is as precise as the least precise of this best share of them.
const ORDINARY_SHARE: f64 = 0.25;

/// The variances that are learned, in units of σ².
#[derive(Clone, Copy, Debug)]
pub struct NoiseVariances {
    /// Of an ordinary response's own error.
    pub error: f64,
    /// Of the offset that a batch shares.
    pub batch: f64,
    /// σ² itself, where some variances are known in absolute terms. Otherwise it is integrated out.
    pub unit: Option<f64>,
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
    /// What is added to that in absolute terms: by the laboratory's word, and by a fit's sites.
    stated: Vec<f64>,
    sites: Vec<f64>,
    /// Those of a response that is censored.
    limits: Vec<Option<(f64, f64)>>,
    batches: Vec<usize>,
}

impl Noise {
    /// With the relative variances that are `known`, and no outlier.
    pub fn new(known: Vec<f64>, batches: &[usize]) -> Self {
        Self {
            inflation: vec![1.0; known.len()],
            stated: vec![0.0; known.len()],
            sites: vec![0.0; known.len()],
            limits: vec![None; known.len()],
            known,
            batches: batches.to_vec(),
        }
    }

    /// What the data say before any fit, on the scale that `forward` leads to. `variance_at` takes
    /// a value's variance there too. What an ordinary response has of it is left to be learned.
    pub fn of(
        data: &Dataset<'_>,
        forward: impl Fn(f64) -> f64,
        variance_at: impl Fn(f64, f64) -> f64,
    ) -> Self {
        let mut noise = Self::new(vec![1.0; data.row_count()], &data.nesting.batch);
        let (Response::Quantity(values), assays) = (&data.response, &data.assays) else {
            return noise;
        };
        if !assays.weights.is_empty() {
            let ordinary = quantile(&mut assays.weights.clone(), 1.0 - ORDINARY_SHARE);
            noise.known = assays.weights.iter().map(|own| ordinary / own).collect();
        }
        if !assays.variances.is_empty() {
            let each = values.iter().zip(&assays.variances);
            let stated: Vec<f64> = each.map(|(&y, &own)| variance_at(y, own)).collect();
            let ordinary = quantile(&mut stated.clone(), ORDINARY_SHARE);
            noise.stated = stated.iter().map(|own| (own - ordinary).max(0.0)).collect();
        }
        for (row, limits) in noise.limits.iter_mut().enumerate() {
            *limits = (assays.limits(row)).map(|own| (forward(own.0), forward(own.1)));
        }
        noise
    }

    /// With this inflation in place of its own.
    pub fn inflated(&self, inflation: &[f64]) -> Self {
        Self {
            inflation: inflation.to_vec(),
            ..self.clone()
        }
    }

    pub(super) fn with_sites(self, variances: &[f64]) -> Self {
        Self {
            sites: variances.to_vec(),
            ..self
        }
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            known: pick(&self.known, rows),
            inflation: pick(&self.inflation, rows),
            stated: pick(&self.stated, rows),
            sites: pick(&self.sites, rows),
            limits: pick(&self.limits, rows),
            batches: pick(&self.batches, rows),
        }
    }

    /// A row for each set of `scans`. They share one response, so averaging removes no error.
    pub(super) fn pooled(&self, scans: &[&[usize]]) -> Self {
        let means = |values| scans.iter().map(|rows| mean(&pick(values, rows))).collect();
        Self {
            known: means(&self.known),
            inflation: means(&self.inflation),
            stated: means(&self.stated),
            sites: means(&self.sites),
            limits: scans.iter().map(|rows| self.limits[rows[0]]).collect(),
            batches: scans.iter().map(|rows| self.batches[rows[0]]).collect(),
        }
    }

    /// For scans that enter one by one, and must together count as one response.
    pub(super) fn by_scan(mut self, samples: &Groups) -> Self {
        for variances in [&mut self.known, &mut self.stated, &mut self.sites] {
            for (row, own) in variances.iter_mut().enumerate() {
                *own *= samples.of(row).len() as f64;
            }
        }
        self
    }

    pub(super) fn known(&self) -> &[f64] {
        &self.known
    }

    pub(super) fn inflation(&self) -> &[f64] {
        &self.inflation
    }

    pub fn limits(&self) -> &[Option<(f64, f64)>] {
        &self.limits
    }

    pub(super) fn is_censored(&self) -> bool {
        self.limits.iter().any(Option::is_some)
    }

    /// Whether σ² has to be learned, as the unit of some variances that do not scale with it.
    pub(super) fn needs_unit(&self) -> bool {
        self.is_censored() || self.stated.iter().any(|&own| own > 0.0)
    }

    /// What is known before any fit of how far a row's variance exceeds an `ordinary` one.
    pub(super) fn excess(&self, row: usize, ordinary: f64) -> f64 {
        ordinary * (self.known[row] - 1.0) + self.stated[row]
    }

    /// A row's variance that does not scale with σ², in units of that.
    fn absolute(&self, row: usize, variances: NoiseVariances) -> f64 {
        (variances.unit).map_or(0.0, |unit| (self.stated[row] + self.sites[row]) / unit)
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
            column[0] += T::of(variances.error * relative + self.absolute(index, variances));
            if variances.batch > 0.0 {
                for (value, &batch) in column.iter_mut().zip(&self.batches[index..]) {
                    *value += T::of(variances.batch * f64::from(batch == self.batches[index]));
                }
            }
        }
    }

    /// Σ W ∘ ∂K along the log of each of the `variances`, from the lower triangle of the `weights`
    /// W.
    pub(super) fn derivatives<T: Real>(
        &self,
        weights: &Mat<T>,
        variances: NoiseVariances,
    ) -> [f64; 3] {
        let (mut error, mut batch, mut unit) = (0.0, 0.0, 0.0);
        for (index, relative) in self.relative_variances().enumerate() {
            let column = &weights.col_as_slice(index)[index..];
            error += relative * column[0].double();
            unit -= self.absolute(index, variances) * column[0].double();
            if variances.batch > 0.0 {
                let batches = &self.batches[index..];
                let shared = (column.iter().zip(batches)).filter(|(_, &own)| own == batches[0]);
                batch +=
                    2.0 * shared.map(|(value, _)| value.double()).sum::<f64>() - column[0].double();
            }
        }
        [variances.error * error, variances.batch * batch, unit]
    }
}
