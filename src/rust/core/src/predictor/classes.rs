//! The head for classes: a calibrated softmax of the members' predictions of the indicators.

use faer::Mat;

use super::{
    Calibration, Conformal, Estimate, EstimateNodes, Forecast, ForecastNodes, Head, Output, Summary,
};
use crate::math::simd::add_scaled;
use crate::math::stats::{argmax, label_count, quantile};
use crate::onnx::Tensor;
use crate::{parallel, Context, Error, Result};

/// A predicted indicator counts only within this range.
const INDICATOR_RANGE: (f64, f64) = (-0.25, 1.25);

/// A sample is far if its predictive variance is over this, four times any indicator's.
const FAR_VARIANCE: f64 = 1.0;

/// Where the classes lie well apart, the predictive variance is next to nothing, and differs
/// manifold between refits. Below this share of an indicator's variance it says nothing of doubt.
const NEGLIGIBLE_SHARE: f64 = 0.01;

pub struct Classes {
    pub softmax: Softmax,
    /// Of one less the probability of the true class.
    pub conformal: Conformal,
    /// The same from the training samples of each level alone.
    pub by_level: Vec<Conformal>,
}

/// From predicted indicators to the probabilities of the levels.
pub struct Softmax {
    pub calibration: Calibration,
    /// The median predictive variance in cross-validation, unless that is negligible.
    pub typical_variance: f64,
    /// The level of each class that training had. Other levels have probability 0.
    pub present: Vec<usize>,
    pub levels: usize,
}

impl Softmax {
    /// From the cross-validated estimate, and each sample's true level. Also returns the
    /// probabilities of the levels, each calibrated without its own fold.
    pub fn calibrate(
        context: &Context,
        held_out: &Estimate,
        (observed, levels): (&[usize], usize),
        folds: &[usize],
    ) -> Result<(Self, Mat<f64>)> {
        let present: Vec<usize> = (0..levels).filter(|own| observed.contains(own)).collect();
        let classes: Vec<usize> = (observed.iter())
            .map(|own| present.partition_point(|level| level < own))
            .collect();
        let share = 1.0 / present.len() as f64;
        let negligible = NEGLIGIBLE_SHARE * share * (1.0 - share);
        let typical_variance = quantile(&mut held_out.variances.clone(), 0.5).max(negligible);
        let scores = scores(&held_out.means, &held_out.variances, typical_variance);
        let without = |fold: Option<usize>, start| {
            let rows = (0..folds.len()).filter(|&row| Some(folds[row]) != fold);
            Calibration::new(
                context,
                scores.as_ref(),
                &classes,
                &rows.collect::<Vec<_>>(),
                start,
            )
        };
        let calibration = without(None, None)?;
        let refit = |fold| without(Some(fold), Some(&calibration));
        let by_fold = parallel::map(0..label_count(folds), refit)?;
        let softmax = Self {
            calibration,
            typical_variance,
            present,
            levels,
        };
        let probabilities = softmax.probabilities(&scores, |row| &by_fold[folds[row]]);
        Ok((softmax, probabilities))
    }

    fn probabilities<'a>(
        &self,
        scores: &Mat<f64>,
        calibration: impl Fn(usize) -> &'a Calibration,
    ) -> Mat<f64> {
        let mut probabilities = Mat::zeros(scores.nrows(), self.levels);
        for row in 0..scores.nrows() {
            let logs = calibration(row).log_probabilities(scores.as_ref(), row);
            for (&level, log) in self.present.iter().zip(logs) {
                probabilities[(row, level)] = log.exp();
            }
        }
        probabilities
    }
}

impl Head for Classes {
    fn combine(&self, weights: &[f64], estimates: &[Estimate]) -> Forecast {
        let (means, variances) = pool(weights, estimates);
        let scores = scores(&means, &variances, self.softmax.typical_variance);
        let centres = (self.softmax).probabilities(&scores, |_| &self.softmax.calibration);
        Forecast {
            far: variances.iter().map(|&own| own > FAR_VARIANCE).collect(),
            ..Forecast::new(centres, None)
        }
    }

    fn export_combined<'g>(
        &self,
        weights: &[f64],
        estimates: &[EstimateNodes<'g>],
    ) -> ForecastNodes<'g> {
        let (softmax, zero) = (&self.softmax, estimates[0].means.graph.zeros(1));
        let (mut means, mut variances) = (zero, zero);
        for (&weight, own) in weights.iter().zip(estimates) {
            (means, variances) = (
                means + own.means * weight,
                variances + own.variances * weight,
            );
        }
        if means.width == 1 {
            means = Tensor::join([means, 1.0 - means]);
        }
        let shrinkage = (variances / softmax.typical_variance).max(1.0).sqrt();
        let scores = means.clamp(INDICATOR_RANGE) / shrinkage;
        let of_classes = Tensor::join([softmax.calibration.export_probabilities(scores), zero]);
        let class_of = |level| {
            softmax
                .present
                .binary_search(&level)
                .unwrap_or(scores.width)
        };
        ForecastNodes {
            centres: of_classes.pick((0..softmax.levels).map(class_of)),
            scales: zero + 1.0,
            far: variances.gt(FAR_VARIANCE),
        }
    }

    fn export_outputs<'g>(&self, forecast: &ForecastNodes<'g>, _: f64) -> Vec<Output<'g>> {
        vec![("probabilities", forecast.centres)]
    }

    /// A set always holds the most probable class.
    fn summarise(
        &self,
        _: &Context,
        forecast: &Forecast,
        summary: Summary<'_>,
    ) -> Result<Mat<f64>> {
        let radii: Vec<f64> = match summary {
            Summary::Conformal(level) => vec![self.conformal.radius(level); self.softmax.levels],
            Summary::ConformalByClass(level) => {
                self.by_level.iter().map(|own| own.radius(level)).collect()
            }
            _ => return Err(Error::WrongKindOfResponse),
        };
        // A probability can round to zero, and a class that is too small still belongs in the set.
        let is_possible = |class: usize, p: f64| {
            p > 0.0 || (radii[class].is_infinite() && self.softmax.present.contains(&class))
        };
        let mut sets = forecast.centres.clone();
        for row in sets.row_iter_mut() {
            let best = argmax(row.as_ref().iter().copied());
            for (class, p) in row.iter_mut().enumerate().filter(|(_, p)| !p.is_nan()) {
                *p = f64::from(
                    class == best || (is_possible(class, *p) && 1.0 - *p <= radii[class]),
                );
            }
        }
        Ok(sets)
    }
}

/// The weighted means of the members' indicators and variances.
fn pool(weights: &[f64], estimates: &[Estimate]) -> (Mat<f64>, Vec<f64>) {
    let (len, width) = estimates[0].means.shape();
    let (mut means, mut variances) = (Mat::zeros(len, width), vec![0.0; len]);
    for (&weight, own) in weights.iter().zip(estimates) {
        for k in 0..width {
            add_scaled(means.col_as_slice_mut(k), weight, own.means.col_as_slice(k));
        }
        add_scaled(&mut variances, weight, &own.variances);
    }
    (means, variances)
}

/// Uncertain predictions shrink towards equal scores. Of two classes, only the first is predicted.
fn scores(means: &Mat<f64>, variances: &[f64], typical_variance: f64) -> Mat<f64> {
    Mat::from_fn(means.nrows(), means.ncols().max(2), |row, class| {
        let indicator = if class < means.ncols() {
            means[(row, class)]
        } else {
            1.0 - means[(row, 0)]
        };
        indicator.clamp(INDICATOR_RANGE.0, INDICATOR_RANGE.1)
            / (variances[row] / typical_variance).max(1.0).sqrt()
    })
}
