//! What each held-out residual says of the errors. A response may be censored, less precise than
//! the others, or a mistake.

use faer::Mat;

use super::members::{most_accurate, processes, CrossValidation, Entrant};
use crate::learned::Sites;
use crate::math::simd::add_scaled;
use crate::math::stats::{argmax, argmin, mean_square, median, quantile, range, smallest};
use crate::math::student::NORMAL_95;
use crate::predictor::Forecast;
use crate::{Groups, Mixture};

/// A response whose noise every process inflates by more than this is doubted.
const DOUBTED_INFLATION: f64 = 10.0;

/// Samples are set aside as mistakes if they lie this many standard deviations out, ...
const MISTAKE_LIMIT: f64 = 5.0;

/// ... are at most this many or this share of all, ...
const MOST_MISTAKES: (usize, f64) = (2, 0.03);

/// ... and lie this many times as far out as any other sample. A heavy tail seldom has such a gap.
const MISTAKE_GAP: f64 = 1.5;

/// So are two that lie beyond this, if each would be within it with the other's value, and less
/// than one such pair is expected by chance.
const SWAP_LIMIT: f64 = 3.0;

/// The processes' weights in their consensus fall with this power of their absolute errors.
const CONSENSUS_POWER: i32 = 8;

const IMPUTATION_ROUNDS: usize = 30;

/// Its multiples spread evenly between 0 and 1.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

pub struct Reliability {
    /// On the model's scale, where a response is censored.
    limits: Vec<Option<(f64, f64)>>,
    /// The size of each row's error, as a multiple of that with an ordinary laboratory value.
    pub spreads: Vec<f64>,
    is_doubted: Vec<bool>,
    /// The rows that are set aside, and those of them that seem to have each other's values.
    pub mistakes: Vec<usize>,
    swapped: Vec<usize>,
    /// The responses on the model's scale. A censored one is the nearest value to its forecast.
    pub plausible: Vec<f64>,
    /// Those of the most accurate process, with variances as multiples of its forecasts'.
    pub sites: Option<Sites>,
}

impl Reliability {
    /// The processes judge. Without any, all responses are alike.
    pub fn new(validation: &CrossValidation<'_>, entrants: &[Entrant<'_>]) -> Self {
        let targets = validation.targets.col_as_slice(0);
        let rows = || 0..targets.len();
        let mut judged = Self {
            limits: validation.noise.limits().to_vec(),
            spreads: vec![1.0; targets.len()],
            is_doubted: vec![false; targets.len()],
            mistakes: Vec::new(),
            swapped: Vec::new(),
            plausible: targets.to_vec(),
            sites: None,
        };
        let Some((best, process)) = most_accurate(validation, entrants) else {
            return judged;
        };
        let (means, variances) = (&consensus(validation, entrants), &best.held_out.variances);
        let least_inflation =
            |row: usize| smallest(processes(entrants).map(|own| own.1.model.inflation[row]));
        judged.is_doubted = (rows().map(|row| least_inflation(row) > DOUBTED_INFLATION)).collect();
        judged.plausible = (rows().map(|row| validation.nearest(row, means[row]))).collect();
        judged.sites = process.model.sites.as_ref().map(|own| Sites {
            values: own.values.clone(),
            variances: (rows().map(|row| own.variances[row] / variances[row])).collect(),
        });
        // A foreign curve has a large variance, and its error is no mistake.
        let sizes: Vec<f64> = (rows()
            .map(|row| (judged.plausible[row] - means[row]).abs() / variances[row].sqrt()))
        .collect();
        judged.spreads = judged.calibrated(&process.spreads, &sizes);
        let sds = rows().map(|row| variances[row].sqrt() * judged.spreads[row]);
        judged.find_mistakes(means, &sds.collect::<Vec<_>>(), &validation.samples);
        judged
    }

    /// The `spreads` that a process expects, with their excess scaled to suit the `sizes` of its
    /// held-out errors. A process is too sure of itself, but cannot be of a known error.
    fn calibrated(&self, spreads: &[f64], sizes: &[f64]) -> Vec<f64> {
        let variance = |row: usize, log: f64| match spreads[row].powi(2) {
            own if own > 1.0 => 1.0 + log.exp() * (own - 1.0),
            own => own,
        };
        let rows: Vec<usize> = (0..sizes.len())
            .filter(|&row| self.limits[row].is_none() && self.is_trusted(row))
            .collect();
        // The normal deviance with the scale profiled out, and a standard normal prior.
        let deviance = |log: f64| {
            let sum = |term: &dyn Fn(usize) -> f64| rows.iter().map(|&row| term(row)).sum::<f64>();
            let squares = sum(&|row| sizes[row].powi(2) / variance(row, log));
            rows.len() as f64 * squares.ln() + sum(&|row| variance(row, log).ln()) + log * log
        };
        let logs: Vec<f64> = (-40..=40).map(|step| 0.1 * f64::from(step)).collect();
        let best = logs[argmin(logs.iter().map(|&log| deviance(log)))];
        (0..sizes.len())
            .map(|row| variance(row, best).sqrt())
            .collect()
    }

    /// From the held-out `means`, and their standard deviations up to a common factor.
    fn find_mistakes(&mut self, means: &[f64], sds: &[f64], samples: &Groups) {
        let (values, rows) = (&self.plausible, || 0..means.len());
        let size = |row: usize, value: f64| (value - means[row]).abs() / sds[row];
        let measured = rows().filter(|&row| self.limits[row].is_none());
        let mut sizes: Vec<f64> = measured.map(|row| size(row, values[row])).collect();
        let usual = quantile(&mut sizes, 0.9) / NORMAL_95;
        let score = |row: usize, value: f64| size(row, value) / usual;
        let own_score = |row: usize| score(row, values[row]);

        // Each sample's worst scan, from the worst sample on.
        let worst_of = |scans: &&[usize]| scans[argmax(scans.iter().map(|&row| own_score(row)))];
        let mut worst: Vec<usize> = samples.in_order_of(rows()).iter().map(worst_of).collect();
        worst.sort_by(|&a, &b| own_score(b).total_cmp(&own_score(a)));
        let most = (MOST_MISTAKES.0).max((MOST_MISTAKES.1 * worst.len() as f64) as usize);
        let suspects = &worst[..(2 * most).min(worst.len() - 1)];

        let is_wild = |row: usize| own_score(row) > SWAP_LIMIT;
        let fits =
            |row: usize, other: usize| is_wild(row) && score(row, values[other]) < SWAP_LIMIT;
        // Among the many wild samples of a heavy tail, some pairs fit each other by chance.
        let wild = worst.iter().filter(|&&row| is_wild(row)).count() as f64;
        let mut sorted: Vec<f64> = worst.iter().map(|&row| values[row]).collect();
        sorted.sort_by(f64::total_cmp);
        let chance = |row: usize| {
            let reach = SWAP_LIMIT * usual * sds[row];
            let below = |limit: f64| sorted.partition_point(|&value| value < limit) as f64;
            (below(means[row] + reach) - below(means[row] - reach)) / sorted.len() as f64
        };
        let is_pair = |a: usize, b: usize| {
            fits(a, b) && fits(b, a) && 0.5 * wild * (wild - 1.0) * chance(a) * chance(b) < 1.0
        };
        let is_swapped = |row: usize| suspects.iter().any(|&own| is_pair(row, own));
        let stands_apart = |&rank: &usize| {
            own_score(worst[rank]) > MISTAKE_LIMIT.max(MISTAKE_GAP * own_score(worst[rank + 1]))
        };
        let apart = (0..most.min(suspects.len())).rfind(stands_apart);
        let rows_of = |is_chosen: &dyn Fn(usize) -> bool| {
            let ranks = (0..suspects.len()).filter(|&rank| is_chosen(rank));
            let scans = ranks.flat_map(|rank| samples.of(worst[rank]));
            let mut rows: Vec<usize> = scans.copied().filter(|&row| is_wild(row)).collect();
            rows.sort_unstable();
            rows
        };
        (self.mistakes, self.swapped) = (
            rows_of(&|rank| Some(rank) <= apart || is_swapped(worst[rank])),
            rows_of(&|rank| is_swapped(worst[rank])),
        );
    }

    /// Whether a row's residual is an error of the model, as far as is known.
    pub fn is_trusted(&self, row: usize) -> bool {
        !self.is_doubted[row] && !self.mistakes.contains(&row)
    }

    /// The least error that a row's forecast can have, as if its response were ordinary. Its
    /// `residual` is from the `target`, which is a limit if the response is censored.
    pub fn proven_error(&self, row: usize, target: f64, residual: f64) -> f64 {
        let error = match self.limits[row] {
            Some((lower, upper)) => (target - residual).clamp(lower, upper) - (target - residual),
            None => residual,
        };
        error / self.spreads[row]
    }

    /// The mean square of the errors of ordinary responses.
    pub fn typical_square(&self, residuals: &[f64]) -> f64 {
        let is_known = |row: &usize| self.limits[*row].is_none() && !self.mistakes.contains(row);
        let rows = (0..residuals.len()).filter(is_known);
        mean_square(&Vec::from_iter(
            rows.map(|row| residuals[row] / self.spreads[row]),
        ))
    }

    /// The residuals from these `centres`, with those of censored and of swapped responses imputed.
    /// They become evenly spread quantiles, within their limits, of a normal distribution that is
    /// fitted to the result in turn. So together they have the errors' distribution. Any other
    /// mistake may yet be a heavy tail's, so it is winsorised, and still counts as the most
    /// extreme.
    fn imputed(&self, targets: &[f64], centres: &[f64], scales: &[f64]) -> Vec<f64> {
        let scaled = |row: usize, value: f64| (value - centres[row]) / scales[row];
        let mut errors: Vec<f64> = (0..targets.len())
            .map(|row| scaled(row, targets[row]))
            .collect();
        let limits_of = |row: usize| match self.swapped.contains(&row) {
            true => Some((row, f64::NEG_INFINITY, f64::INFINITY)),
            false => self.limits[row].map(|own| (row, scaled(row, own.0), scaled(row, own.1))),
        };
        let mut unknown: Vec<_> = (0..targets.len()).filter_map(limits_of).collect();
        let mut residuals: Vec<f64> = targets.iter().zip(centres).map(|(y, m)| y - m).collect();
        if unknown.is_empty() && self.mistakes.is_empty() {
            return residuals;
        }
        // The order of the rows must play no part.
        unknown.sort_by(|a, b| errors[a.0].total_cmp(&errors[b.0]));
        for &(row, lower, upper) in &unknown {
            errors[row] = 0f64.clamp(lower, upper);
        }
        for _ in 0..IMPUTATION_ROUNDS {
            let normal = Normal::of(&errors);
            for (rank, &(row, lower, upper)) in unknown.iter().enumerate() {
                let share = (0.5 + rank as f64 * GOLDEN_RATIO).fract();
                errors[row] = normal.quantile_within(share, lower, upper);
            }
        }
        let others = (0..errors.len()).filter(|row| !self.mistakes.contains(row));
        let (lowest, highest) = range(&Vec::from_iter(others.map(|row| errors[row])));
        for row in (unknown.iter().map(|own| own.0)).chain(self.mistakes.iter().copied()) {
            residuals[row] = errors[row].clamp(lowest, highest) * scales[row];
        }
        residuals
    }

    /// What a held-out `forecast` of the `targets` leaves, once the unknown is filled in.
    pub fn impute(&self, targets: &[f64], forecast: &Forecast) -> Imputed {
        let centres = forecast.centres.col_as_slice(0);
        let scales: Vec<f64> = (forecast.scales.iter().zip(&self.spreads))
            .map(|(scale, spread)| scale * spread)
            .collect();
        let residuals = self.imputed(targets, centres, &scales);
        let value = |row: usize| match self.limits[row] {
            Some((lower, upper)) => (centres[row] + residuals[row]).clamp(lower, upper),
            None => targets[row],
        };
        let is_censored = self.limits.iter().any(Option::is_some);
        Imputed {
            completed: is_censored.then(|| (0..targets.len()).map(value).collect()),
            residuals,
            scales,
        }
    }
}

pub struct Imputed {
    /// For the error density, with the relative scale of each.
    pub residuals: Vec<f64>,
    pub scales: Vec<f64>,
    /// The responses, with each censored one at its residual. `None` if there is none.
    pub completed: Option<Vec<f64>>,
}

/// The processes' held-out predictions, weighted by their accuracy.
fn consensus(validation: &CrossValidation<'_>, entrants: &[Entrant<'_>]) -> Vec<f64> {
    let all: Vec<&Mat<f64>> = processes(entrants)
        .map(|own| &own.0.held_out.means)
        .collect();
    let errors: Vec<f64> = (all.iter())
        .map(|means| validation.absolute_error(means).max(f64::MIN_POSITIVE))
        .collect();
    let least = smallest(errors.iter().copied());
    let weights = || errors.iter().map(|own| (least / own).powi(CONSENSUS_POWER));
    let (mut means, total) = (vec![0.0; all[0].nrows()], weights().sum::<f64>());
    for (own, weight) in all.iter().zip(weights()) {
        add_scaled(&mut means, weight / total, own.col_as_slice(0));
    }
    means
}

struct Normal {
    mean: f64,
    sd: f64,
}

impl Normal {
    /// With the median of these `values`, and the same distance from it to nine in ten of them.
    fn of(values: &[f64]) -> Self {
        let mean = median(values);
        let mut distances: Vec<f64> = values.iter().map(|own| (own - mean).abs()).collect();
        let reach = quantile(&mut distances, 0.9).max(1e-3 * mean_square(&distances).sqrt());
        Self {
            mean,
            sd: (reach / NORMAL_95).max(f64::MIN_POSITIVE),
        }
    }

    fn quantile_within(&self, share: f64, lower: f64, upper: f64) -> f64 {
        let standard = Mixture {
            centres: &[0.0],
            widths: &[1.0],
        };
        let [from, to] = [lower, upper].map(|end| standard.cdf((end - self.mean) / self.sd));
        let score = standard.quantile(from + share * (to - from));
        // Far out in a tail the probability rounds to 0 or 1.
        let score = if score.is_finite() { score } else { 0.0 };
        (self.mean + self.sd * score).clamp(lower, upper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::stats::{mean, sd};
    use crate::testing::{assert_close, normal};

    fn unjudged(limits: Vec<Option<(f64, f64)>>) -> Reliability {
        Reliability {
            spreads: vec![1.0; limits.len()],
            is_doubted: vec![false; limits.len()],
            mistakes: Vec::new(),
            swapped: Vec::new(),
            plausible: Vec::new(),
            sites: None,
            limits,
        }
    }

    #[test]
    fn imputed_residuals_have_the_distribution_of_the_errors() {
        let (centres, errors) = (normal(1, 4000), normal(2, 4000));
        let values: Vec<f64> = (centres.iter().zip(&errors).map(|(m, e)| m + e)).collect();
        let limits = (values.iter()).map(|&y| (y < 0.0).then_some((f64::NEG_INFINITY, 0.0)));
        let targets: Vec<f64> = values.iter().map(|y| y.max(0.0)).collect();
        let found = unjudged(limits.collect()).imputed(&targets, &centres, &[1.0; 4000]);
        assert_close(&[mean(&found), sd(&found)], &[0.0, 1.0], 0.04);
    }

    /// Among responses of 0 to 99 with errors of up to 2, these `changes` to the first ones.
    fn mistakes(changes: &[f64]) -> Vec<usize> {
        let means: Vec<f64> = (0..100).map(|row| f64::from(row * 7 % 100)).collect();
        let error = |row: usize| changes.get(row).copied().unwrap_or(row as f64 / 50.0);
        let mut judged = Reliability {
            plausible: (0..100).map(|row| means[row] + error(row)).collect(),
            ..unjudged(vec![None; 100])
        };
        judged.find_mistakes(&means, &[1.0; 100], &Groups::singletons(100));
        judged.mistakes
    }

    #[test]
    fn a_few_errors_beyond_a_gap_are_mistakes_but_a_heavy_tail_is_not() {
        assert_eq!(mistakes(&[30.0, 28.0]), [0, 1]);
        assert_eq!(mistakes(&[4.0]), []);
        assert_eq!(mistakes(&[30.0, 28.0, 26.0, 24.0]), []);
        assert_eq!(mistakes(&[12.0, 9.0, 7.0, 5.0, 4.0, 3.0]), []);
    }

    #[test]
    fn two_values_that_fit_each_others_curves_are_mistakes_without_a_gap() {
        assert_eq!(mistakes(&[7.0, -7.0, 6.0, 5.0]), [0, 1]);
        assert_eq!(mistakes(&[-7.0, 7.0, 6.0, 5.0]), []);
    }

    #[test]
    fn a_pair_that_fits_by_chance_in_a_heavy_tail_is_no_swap() {
        // Of 1,000 responses, 60 are wild, and each of those would fit one value in 14.
        let means: Vec<f64> = (0..1000).map(|row| f64::from(row * 7 % 100)).collect();
        let error = |row: usize| match row {
            0..60 if row % 2 == 0 => 7.0,
            0..60 => -7.0,
            _ => row as f64 / 500.0,
        };
        let mut judged = Reliability {
            plausible: (0..1000).map(|row| means[row] + error(row)).collect(),
            ..unjudged(vec![None; 1000])
        };
        judged.find_mistakes(&means, &[1.0; 1000], &Groups::singletons(1000));
        assert_eq!(judged.mistakes, []);
    }
}
