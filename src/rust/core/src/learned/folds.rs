//! A kernel is learned without each fold and forecasts it. The model is all those kernels together.

use faer::MatRef;

use super::evidence::Family;
use super::learn::{learn, Learned, OUTLIER_LIMIT, STEPS};
use super::model::{by_scan, Model};
use super::process::{forecast, Forecast, Size};
use super::{outliers, thin, Kernel, Responses, Training};
use crate::math::stats;
use crate::{parallel, Context, Groups, Result, Stage};

/// A kernel is learned from a quarter of the samples, but from no fewer or more than these.
const LEARNING_SAMPLES: (usize, usize) = (500, 1000);

/// Up to this many rows, forecasts are averaged over the kernels. Beyond it the kernels differ
/// little, and their average serves.
const AVERAGING_LIMIT: usize = 1000;

/// Up to this many rows the process is exact.
const EXACT_LIMIT: usize = 3000;

/// Beyond that, each size is used unless the next lowers the first fold's error by the tolerance.
const SIZES: [Size; 3] = [
    Size {
        cell: 750,
        landmarks: 400,
    },
    Size {
        cell: 1500,
        landmarks: 800,
    },
    Size {
        cell: 3000,
        landmarks: 1600,
    },
];
const SIZE_TOLERANCE: f64 = 0.015;

pub struct Job<'a> {
    pub points: MatRef<'a, f64>,
    pub family: Family<'a>,
    pub responses: Responses<'a>,
    /// Each row's fold, from 0.
    pub folds: &'a [usize],
}

pub struct Fit {
    pub model: Model,
    /// Of each row, by a model that saw nothing of its fold's responses.
    pub held_out: Forecast,
    /// The share by which the last doubling that was tried lowered the error. 0 if exact.
    pub approximation_error: f64,
}

struct Fold {
    held_out: Vec<usize>,
    others: Vec<usize>,
    kernel: Kernel,
    /// For every row, and 1 in the fold.
    noise_factors: Vec<f64>,
}

/// Side by side, which keeps the threads busier than one fit after another.
pub fn fit_all(context: &Context, jobs: &[Job<'_>]) -> Result<Vec<Fit>> {
    let folds: usize = jobs.iter().map(Job::fold_count).sum();
    context.begin(Stage::Fitting, folds * (STEPS + 1) - jobs.len());
    parallel::map(jobs.iter(), |job| job.fit(context))
}

impl Job<'_> {
    fn fold_count(&self) -> usize {
        stats::label_count(self.folds)
    }

    fn fit(&self, context: &Context) -> Result<Fit> {
        let folds = parallel::map(0..self.fold_count(), |fold| {
            self.learn_without(context, fold)
        })?;
        let (size, first, approximation_error) = self.sufficient_size(context, &folds[0])?;
        let rest = parallel::map(folds[1..].iter(), |fold| {
            (self.forecast_fold(context, fold, size))
                .inspect(|_| context.advance(Stage::Fitting, 1))
        })?;
        let forecasts = std::iter::once(first).chain(rest);
        let mut held_out = Forecast::zeros(self.folds.len());
        for (fold, part) in folds.iter().zip(forecasts) {
            for (index, &row) in fold.held_out.iter().enumerate() {
                held_out.means[row] = part.means[index];
                held_out.variances[row] = part.variances[index];
                held_out.uncertainties[row] = part.uncertainties[index];
            }
        }
        Ok(Fit {
            model: combine(folds, size),
            held_out,
            approximation_error,
        })
    }

    fn learn_without(&self, context: &Context, fold: usize) -> Result<Fold> {
        let (held_out, others): (Vec<usize>, Vec<usize>) =
            (0..self.folds.len()).partition(|&row| self.folds[row] == fold);
        let samples = Groups::new(self.responses.samples, false);
        let scans: Vec<&[usize]> = (others.iter())
            .filter(|&&row| samples.of(row)[0] == row)
            .map(|&row| samples.of(row))
            .collect();
        let most = (samples.count() / 4).clamp(LEARNING_SAMPLES.0, LEARNING_SAMPLES.1);
        let chosen = thin(&scans, most, (fold as f64 + 0.5) / self.fold_count() as f64);
        let Learned {
            kernel,
            noise_factors: own,
            is_robust,
        } = learn(context, self.family, self.points, self.responses, &chosen)?;

        let mut noise_factors = vec![1.0; self.folds.len()];
        for (rows, factor) in chosen.iter().zip(own) {
            rows.iter().for_each(|&row| noise_factors[row] = factor);
        }
        if is_robust && chosen.len() < scans.len() {
            let known: Vec<usize> = chosen.iter().map(|rows| rows[0]).collect();
            let is_known = |row: &usize| known.binary_search(&samples.of(*row)[0]).is_ok();
            let rest: Vec<usize> = others
                .iter()
                .copied()
                .filter(|row| !is_known(row))
                .collect();
            let factors = self.judge(context, &kernel, &known, &noise_factors, &rest)?;
            rest.iter()
                .zip(factors)
                .for_each(|(&row, factor)| noise_factors[row] = factor);
        }
        Ok(Fold {
            held_out,
            others,
            kernel,
            noise_factors,
        })
    }

    /// The noise factors of the `rest`, from their forecasts by the `known` rows.
    fn judge(
        &self,
        context: &Context,
        kernel: &Kernel,
        known: &[usize],
        noise_factors: &[f64],
        rest: &[usize],
    ) -> Result<Vec<f64>> {
        let training = Training {
            points: self.points,
            responses: self.responses,
            rows: known,
            noise_factors,
        };
        let found = forecast(context, kernel, Size::EXACT, training, self.points, rest)?;
        let ordinary = stats::smallest(found.variances.iter().copied());
        let pairs = rest.iter().zip(&found.means);
        let errors: Vec<f64> = pairs
            .map(|(&row, mean)| self.responses.values[row] - mean)
            .collect();
        Ok(outliers::noise_factors(
            &errors,
            &found.variances,
            ordinary,
            OUTLIER_LIMIT,
        ))
    }

    fn forecast_fold(&self, context: &Context, fold: &Fold, size: Size) -> Result<Forecast> {
        let training = Training {
            points: self.points,
            responses: self.responses,
            rows: &fold.others,
            noise_factors: &by_scan(&fold.noise_factors, self.responses),
        };
        forecast(
            context,
            &fold.kernel,
            size,
            training,
            self.points,
            &fold.held_out,
        )
    }

    /// The size, the fold's forecasts at it, and the gain of the last doubling that was tried.
    fn sufficient_size(&self, context: &Context, fold: &Fold) -> Result<(Size, Forecast, f64)> {
        let sizes: &[Size] = if self.folds.len() <= EXACT_LIMIT {
            &[Size::EXACT]
        } else {
            &SIZES
        };
        let (mut size, mut gain) = (sizes[0], 0.0);
        let mut found = self.forecast_fold(context, fold, size)?;
        for &larger in &sizes[1..] {
            let closer = self.forecast_fold(context, fold, larger)?;
            gain = expected_gain(&found, &closer);
            if gain < SIZE_TOLERANCE {
                break;
            }
            (size, found) = (larger, closer);
        }
        Ok((size, found, gain))
    }
}

/// The share by which `closer` should lower the error against the true regression function. Held-out
/// errors would hide that gain in their noise.
fn expected_gain(rough: &Forecast, closer: &Forecast) -> f64 {
    let shifts = rough
        .means
        .iter()
        .zip(&closer.means)
        .map(|(a, b)| (a - b).powi(2));
    let ratios: Vec<f64> = shifts
        .zip(&closer.uncertainties)
        .map(|(shift, own)| shift / own.max(f64::MIN_POSITIVE))
        .collect();
    1.0 - (1.0 + stats::mean(&ratios)).sqrt().recip()
}

fn combine(folds: Vec<Fold>, size: Size) -> Model {
    let (len, judges) = (folds[0].noise_factors.len(), folds.len() - 1);
    let noise_factors = (0..len)
        .map(|row| {
            let logs = folds.iter().map(|fold| fold.noise_factors[row].ln());
            (logs.sum::<f64>() / judges as f64).exp()
        })
        .collect();
    let mut kernels: Vec<Kernel> = folds.into_iter().map(|fold| fold.kernel).collect();
    if len > AVERAGING_LIMIT {
        kernels = vec![Kernel::average(&kernels)];
    }
    Model {
        kernels,
        noise_factors,
        size,
    }
}
