//! Cross-validation. Hyperparameters are learned without each fold and predict it. The final model
//! is all of them together.

use faer::{Mat, MatRef};

use super::censoring::Cavity;
use super::family::Family;
use super::learn::{learn, Optimum, OUTLIER_LIMIT, STEPS};
use super::{
    canonical_order, outliers, thin, Conditioning, Hyperparameters, Kriging, Observations, Process,
    ProcessModel, Sites, Size,
};
use crate::math::stats;
use crate::{parallel, Context, Result, Stage};

/// Hyperparameters are learned from a quarter of the samples, but from no fewer or more than these.
const LEARNING_SAMPLES: (usize, usize) = (500, 1000);

/// The noise that is learned includes how the other rows' sites and seasons differ. So the rows in
/// focus, which share theirs with the samples to come, have only this share of it.
const FOCUS_NOISE: f64 = 0.25;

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
    /// See [`Dataset::focus`](crate::samples::Dataset).
    pub focus: &'a [usize],
    /// The bytes that a fold's factors may take.
    pub room: usize,
}

pub struct ProcessFit {
    pub model: ProcessModel,
    /// Of each row, by a model that saw nothing of its fold's responses.
    pub held_out: Kriging,
    /// The size of each of those errors, as a multiple of that with an ordinary response.
    pub spreads: Vec<f64>,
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
    sites: Option<Sites>,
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
        let spread = |row: usize| {
            let at = folds[self.folds[row]].hyperparameters.noise;
            let (variance, latent) = (held_out.variances[row], held_out.latent_variances[row]);
            let ordinary = (variance - latent) * at.error / at.total();
            (1.0 + self.observations.noise.excess(row, ordinary) / variance).sqrt()
        };
        Ok(ProcessFit {
            spreads: (0..self.folds.len()).map(spread).collect(),
            fold_weights: Mat::from_fn(self.points.nrows(), folds.len(), |index, fold| {
                folds[fold].hyperparameters.covariance.weights[index]
            }),
            model: combine(folds, self.folds, ladder.sufficient, order),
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
        let phase = (fold as f64 + 0.5) / self.fold_count() as f64;
        let is_in_focus = |rows: &&[usize]| self.focus.binary_search(&rows[0]).is_ok();
        let chosen = stats::thin_favouring(&scans, (most, phase), is_in_focus);
        let optimum = learn(
            context,
            self.family,
            self.points,
            self.observations,
            &chosen,
        )?;
        let Optimum {
            hyperparameters,
            is_robust,
            ..
        } = optimum;

        let len = self.folds.len();
        let mut fold = Fold {
            held_out,
            others,
            hyperparameters,
            inflation: vec![1.0; len],
            sites: self.observations.first_sites(0..len),
        };
        let mut is_chosen = vec![false; len];
        for (sample, rows) in chosen.iter().enumerate() {
            for &row in *rows {
                (is_chosen[row], fold.inflation[row]) = (true, optimum.inflation[sample]);
                if let Some((all, own)) = fold.sites.as_mut().zip(optimum.sites.as_ref()) {
                    all.values[row] = own.values[sample];
                    all.variances[row] = own.variances[sample];
                }
            }
        }
        if (is_robust || fold.sites.is_some()) && chosen.len() < scans.len() {
            let (mut known, rest): (Vec<usize>, Vec<usize>) =
                fold.others.iter().partition(|&&row| is_chosen[row]);
            // One scan stands for its sample.
            known.retain(|&row| std::mem::take(&mut is_chosen[samples.of(row)[0]]));
            self.judge(context, &mut fold, &known, &rest, is_robust)?;
        }
        for &row in self
            .focus
            .iter()
            .filter(|&&row| self.folds[row] != self.folds[fold.held_out[0]])
        {
            fold.inflation[row] *= FOCUS_NOISE;
        }
        Ok(fold)
    }

    /// Gives the `rest` their inflation and their sites, from their forecasts by the `known` rows.
    fn judge(
        &self,
        context: &Context,
        fold: &mut Fold,
        known: &[usize],
        rest: &[usize],
        is_robust: bool,
    ) -> Result<()> {
        let (values, noise) = (self.observations).judged(&fold.inflation, fold.sites.as_ref());
        let given = Conditioning {
            points: self.points,
            values,
            rows: known,
            noise: &noise,
        };
        let at = &fold.hyperparameters;
        let process = Process::condition(context, at, Size::EXACT, given, usize::MAX)?;
        let found = process.query(context, self.points, rest)?;
        let (means, limits) = (
            found.means.col_as_slice(0),
            stats::pick(noise.limits(), rest),
        );
        let least = stats::smallest(found.variances.iter().copied());
        let places = || 0..rest.len();
        let variance = |k: usize| found.variances[k] + noise.excess(rest[k], least).max(0.0);
        let error = |k: usize| match limits[k] {
            Some((lower, upper)) => means[k].clamp(lower, upper) - means[k],
            None => self.observations.values[(rest[k], 0)] - means[k],
        };
        let ordinary: Vec<f64> = rest.iter().map(|&row| least * noise.known()[row]).collect();
        if is_robust {
            let (errors, variances): (Vec<f64>, Vec<f64>) =
                places().map(|k| (error(k), variance(k))).unzip();
            let factors =
                outliers::inflation((&errors, &variances), &ordinary, &limits, OUTLIER_LIMIT);
            (rest.iter().zip(factors)).for_each(|(&row, factor)| fold.inflation[row] = factor);
        }
        for k in places() {
            if let Some((sites, limits)) = fold.sites.as_mut().zip(limits[k]) {
                let cavity = Cavity {
                    mean: means[k],
                    variance: variance(k) + ordinary[k] * (fold.inflation[rest[k]] - 1.0),
                };
                sites.set(rest[k], cavity, limits);
            }
        }
        Ok(())
    }

    fn predict_without(
        &self,
        context: &Context,
        fold: &Fold,
        size: Size,
        rows: &[usize],
    ) -> Result<Kriging> {
        let (values, noise) = (self.observations).judged(&fold.inflation, fold.sites.as_ref());
        let given = Conditioning {
            points: self.points,
            values,
            rows: &fold.others,
            noise: &noise.by_scan(self.observations.samples),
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

fn combine(folds: Vec<Fold>, of_row: &[usize], size: Size, order: Vec<usize>) -> ProcessModel {
    let (len, judges) = (folds[0].inflation.len(), folds.len() - 1);
    let inflation = (0..len)
        .map(|row| {
            let logs = folds.iter().map(|fold| fold.inflation[row].ln());
            (logs.sum::<f64>() / judges as f64).exp()
        })
        .collect();
    let sites: Option<Vec<&Sites>> = folds.iter().map(|fold| fold.sites.as_ref()).collect();
    let sites = sites.map(|all| Sites::average(&all, |fold, row| of_row[row] != fold));
    let mut hyperparameters: Vec<_> = folds.into_iter().map(|fold| fold.hyperparameters).collect();
    if len > AVERAGING_LIMIT {
        hyperparameters = vec![Hyperparameters::average(&hyperparameters)];
    }
    ProcessModel {
        hyperparameters,
        inflation,
        sites,
        size,
        order,
    }
}
