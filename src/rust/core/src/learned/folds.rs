//! Cross-validation. Hyperparameters are learned without each fold and predict it. The final model
//! is all of them together.

use faer::{Mat, MatRef};

use super::family::Family;
use super::learn::{learn, Optimum, OUTLIER_LIMIT, STEPS};
use super::{
    canonical_order, outliers, thin, Conditioning, Hyperparameters, Kriging, Observations, Process,
    ProcessModel, Size,
};
use crate::math::stats;
use crate::{parallel, Context, Result, Stage};

/// Hyperparameters are learned from a quarter of the samples, but from no fewer or more than these.
const LEARNING_SAMPLES: (usize, usize) = (500, 1000);

/// Up to this many rows, predictions are averaged over the folds. Beyond it their geometric mean
/// is nearly as accurate, and five times as quick.
const AVERAGING_LIMIT: usize = 100;

/// Up to this many rows the process is exact.
pub const EXACT_LIMIT: usize = 3000;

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

/// The folds use no larger size: at the last they would take most of the fit's time.
const LARGEST_FOR_FOLDS: Size = SIZES[1];

/// The rows of a fold by which a doubling is judged.
const PROBES: usize = 2000;

pub struct ProcessJob<'a> {
    pub points: MatRef<'a, f64>,
    pub family: &'a Family,
    pub observations: Observations<'a>,
    /// Each row's fold, from 0.
    pub folds: &'a [usize],
    /// The bytes that a fold's factors may take.
    pub room: usize,
}

pub struct ProcessFit {
    pub model: ProcessModel,
    /// Of each row, by a model that saw nothing of its fold's responses.
    pub held_out: Kriging,
    /// The share by which the last doubling that was tried lowered the error. 0 if exact.
    pub approximation_error: f64,
    /// The covariance's weights, with a column for each fold that they were learned without.
    pub fold_weights: Mat<f64>,
}

struct Fold {
    held_out: Vec<usize>,
    others: Vec<usize>,
    hyperparameters: Hyperparameters,
    /// For every row, and 1 in the fold.
    inflation: Vec<f64>,
}

/// What the trials of sizes on one fold have found.
struct Ladder {
    sufficient: Size,
    /// The size for the folds, and that fold's predictions at it.
    for_folds: (Size, Kriging),
    /// Of the last doubling that was tried.
    gain: f64,
}

/// Side by side, which keeps the threads busier than one fit after another.
pub fn fit_all(context: &Context, jobs: &[ProcessJob<'_>]) -> Result<Vec<ProcessFit>> {
    let folds: usize = jobs.iter().map(ProcessJob::fold_count).sum();
    context.restart(Stage::Fitting, folds * (STEPS + 1) - jobs.len());
    parallel::map(jobs.iter(), |job| job.fit(context))
}

impl ProcessJob<'_> {
    fn fold_count(&self) -> usize {
        stats::label_count(self.folds)
    }

    fn fit(&self, context: &Context) -> Result<ProcessFit> {
        let order = canonical_order(self.points);
        let folds = parallel::map(0..self.fold_count(), |fold| {
            self.learn_without(context, fold, &order)
        })?;
        let ladder = self.climb_sizes(context, &folds[0])?;
        let (size, first) = &ladder.for_folds;
        let mut held_out = Kriging::zeros(self.folds.len(), self.observations.values.ncols());
        held_out.fill(&folds[0].held_out, first);
        // The cells of one large fold keep the threads busy, and take memory enough.
        let at_once = if *size == Size::EXACT { folds.len() } else { 1 };
        for some in folds[1..].chunks(at_once) {
            let parts = parallel::map(some.iter(), |fold| {
                (self.predict_without(context, fold, *size, &fold.held_out))
                    .inspect(|_| context.advance(Stage::Fitting, 1))
            })?;
            (some.iter().zip(parts)).for_each(|(fold, part)| held_out.fill(&fold.held_out, &part));
        }
        Ok(ProcessFit {
            fold_weights: Mat::from_fn(self.points.nrows(), folds.len(), |index, fold| {
                folds[fold].hyperparameters.covariance.weights[index]
            }),
            model: combine(folds, ladder.sufficient, order),
            held_out,
            approximation_error: ladder.gain,
        })
    }

    fn learn_without(&self, context: &Context, fold: usize, order: &[usize]) -> Result<Fold> {
        let (held_out, others): (Vec<usize>, Vec<usize>) =
            order.iter().partition(|&&row| self.folds[row] == fold);
        let samples = self.observations.samples;
        let scans = samples.in_order_of(others.iter().copied());
        let most = (samples.count() / 4).clamp(LEARNING_SAMPLES.0, LEARNING_SAMPLES.1);
        let chosen = thin(&scans, most, (fold as f64 + 0.5) / self.fold_count() as f64);
        let Optimum {
            hyperparameters,
            inflation: own,
            is_robust,
        } = learn(
            context,
            self.family,
            self.points,
            self.observations,
            &chosen,
        )?;

        let mut inflation = vec![1.0; self.folds.len()];
        for (rows, factor) in chosen.iter().zip(own) {
            rows.iter().for_each(|&row| inflation[row] = factor);
        }
        if is_robust && chosen.len() < scans.len() {
            let mut is_chosen = vec![false; self.folds.len()];
            (chosen.iter().copied().flatten()).for_each(|&row| is_chosen[row] = true);
            let (mut known, rest): (Vec<usize>, Vec<usize>) =
                others.iter().partition(|&&row| is_chosen[row]);
            // One scan stands for its sample.
            known.retain(|&row| std::mem::take(&mut is_chosen[samples.of(row)[0]]));
            let factors = self.judge(context, &hyperparameters, &known, &inflation, &rest)?;
            rest.iter()
                .zip(factors)
                .for_each(|(&row, factor)| inflation[row] = factor);
        }
        Ok(Fold {
            held_out,
            others,
            hyperparameters,
            inflation,
        })
    }

    /// The inflation of the `rest`, from their forecasts by the `known` rows.
    fn judge(
        &self,
        context: &Context,
        hyperparameters: &Hyperparameters,
        known: &[usize],
        inflation: &[f64],
        rest: &[usize],
    ) -> Result<Vec<f64>> {
        let given = Conditioning {
            points: self.points,
            values: self.observations.values,
            rows: known,
            noise: &self.observations.noise.inflated(inflation),
        };
        let process = Process::condition(context, hyperparameters, Size::EXACT, given, usize::MAX)?;
        let found = process.query(context, self.points, rest)?;
        let ordinary = vec![stats::smallest(found.variances.iter().copied()); rest.len()];
        let errors: Vec<f64> = (rest.iter().zip(found.means.col_as_slice(0)))
            .map(|(&row, mean)| self.observations.values[(row, 0)] - mean)
            .collect();
        Ok(outliers::inflation(
            &errors,
            &found.variances,
            &ordinary,
            OUTLIER_LIMIT,
        ))
    }

    fn predict_without(
        &self,
        context: &Context,
        fold: &Fold,
        size: Size,
        rows: &[usize],
    ) -> Result<Kriging> {
        let given = Conditioning {
            points: self.points,
            values: self.observations.values,
            rows: &fold.others,
            noise: &self.observations.noise_by_scan(&fold.inflation),
        };
        let process = Process::condition(context, &fold.hyperparameters, size, given, self.room)?;
        process.query(context, self.points, rows)
    }

    fn climb_sizes(&self, context: &Context, fold: &Fold) -> Result<Ladder> {
        let (smallest, larger) = match self.folds.len() <= EXACT_LIMIT {
            true => (Size::EXACT, &[][..]),
            false => (SIZES[0], &SIZES[1..]),
        };
        let predict = |size, rows: &[usize]| self.predict_without(context, fold, size, rows);
        let mut ladder = Ladder {
            sufficient: smallest,
            for_folds: (smallest, predict(smallest, &fold.held_out)?),
            gain: 0.0,
        };
        let probes = thin(&Vec::from_iter(0..fold.held_out.len()), PROBES, 0.5);
        let mut rough = ladder.for_folds.1.select(&probes);
        for &size in larger {
            let whole =
                (size.cell <= LARGEST_FOR_FOLDS.cell).then(|| predict(size, &fold.held_out));
            let whole = whole.transpose()?;
            let closer = match &whole {
                Some(whole) => whole.select(&probes),
                None => predict(size, &stats::pick(&fold.held_out, &probes))?,
            };
            ladder.gain = expected_gain(&rough, &closer);
            if ladder.gain < SIZE_TOLERANCE {
                break;
            }
            (ladder.sufficient, rough) = (size, closer);
            if let Some(whole) = whole {
                ladder.for_folds = (size, whole);
            }
        }
        Ok(ladder)
    }
}

/// The share by which `closer` should lower the error against the true regression function.
/// Held-out errors would hide that gain in their noise.
fn expected_gain(rough: &Kriging, closer: &Kriging) -> f64 {
    let shifts = &rough.means - &closer.means;
    let ratios: Vec<f64> = (shifts.row_iter().zip(&closer.latent_variances))
        .map(|(shift, own)| shift.squared_norm_l2() / own.max(f64::MIN_POSITIVE))
        .collect();
    1.0 - (1.0 + stats::mean(&ratios) / shifts.ncols() as f64)
        .sqrt()
        .recip()
}

fn combine(folds: Vec<Fold>, size: Size, order: Vec<usize>) -> ProcessModel {
    let (len, judges) = (folds[0].inflation.len(), folds.len() - 1);
    let inflation = (0..len)
        .map(|row| {
            let logs = folds.iter().map(|fold| fold.inflation[row].ln());
            (logs.sum::<f64>() / judges as f64).exp()
        })
        .collect();
    let mut hyperparameters: Vec<_> = folds.into_iter().map(|fold| fold.hyperparameters).collect();
    if len > AVERAGING_LIMIT {
        hyperparameters = vec![Hyperparameters::average(&hyperparameters)];
    }
    ProcessModel {
        hyperparameters,
        inflation,
        size,
        order,
    }
}
