//! The hyperparameters at the mode of their posterior, with outliers set aside and the sites of
//! censored responses renewed on the way.

use faer::MatRef;

use super::censoring::Cavity;
use super::evidence::{Evidence, LeftOut};
use super::family::{Family, BATCH, NOISE};
use super::pooled::Pooled;
use super::{outliers, pick, thin, Hyperparameters, Observations, Sites};
use crate::math::minimise::{Budget, Minimiser, Objective};
use crate::math::stats::{argmin, largest};
use crate::{Context, Result, Stage};

/// The most evaluations that find the region of the mode, and that follow each reweighting of the
/// responses. More changed no forecast error.
const APPROACH: usize = 20;
const ROUNDS: [usize; 2] = [7, 7];

/// A step that gains less log posterior than this for each response lowers the error by less than
/// about this share, and most of that is overfitting.
const NEGLIGIBLE_GAIN: f64 = 0.002;

/// The same in all, however many responses there are: a bend is learned in many small steps.
const MOST_NEGLIGIBLE: f64 = 0.1;

/// From this many samples, the approach is made on half of them, at a fifth of the cost, and the
/// first round may have this many more evaluations.
const HALVING: usize = 150;
const CATCHING_UP: usize = 4;

/// The work of one call, for the progress bar.
pub const STEPS: usize = ROUNDS.len();

const STARTING_LOG_NOISES: [f64; 4] = [-11.0, -7.0, -3.0, 0.0];

/// In standard deviations. Before the weights are learned, only a gross error stands out.
pub const OUTLIER_LIMIT: f64 = 3.0;
const GROSS_LIMIT: f64 = 7.0;

/// An inflation that grows this many times over marks a gross error.
const GROSS_CHANGE: f64 = 1e3;

/// Sites are renewed until none moves its response by this many standard deviations, or this often.
const SETTLED: f64 = 0.05;
const MOST_SWEEPS: usize = 10;

pub struct Optimum {
    pub hyperparameters: Hyperparameters,
    /// For each sample.
    pub inflation: Vec<f64>,
    pub sites: Option<Sites>,
    /// Whether outliers were sought.
    pub is_robust: bool,
}

/// `scans` has the rows of each sample to learn from.
pub fn learn(
    context: &Context,
    family: &Family,
    points: MatRef<'_, f64>,
    observations: Observations<'_>,
    scans: &[&[usize]],
) -> Result<Optimum> {
    let firsts: Vec<usize> = scans.iter().map(|rows| rows[0]).collect();
    let is_robust = observations.values.ncols() == 1
        && outliers::can_judge(
            &Vec::from_iter(firsts.iter().map(|&row| observations.values[(row, 0)])),
            &pick(observations.noise.limits(), &firsts),
        );
    let fit_to = |scans: &[&[usize]]| {
        let mut evidence = Evidence::new(context, family, Pooled::new(points, observations, scans));
        let sites = observations.first_sites(scans.iter().map(|rows| rows[0]));
        sites.iter().for_each(|own| evidence.set_sites(own));
        Reweighted { evidence, sites }
    };
    let is_halved = scans.len() >= HALVING;
    let mut fit = fit_to(&thin(scans, scans.len() >> usize::from(is_halved), 0.5));
    let mut start = best_start(context, family, &mut fit.evidence)?;
    if is_robust && fit.reweigh(&start, GROSS_LIMIT) {
        start = best_start(context, family, &mut fit.evidence)?;
    }
    let mut minimiser = Minimiser::new(start);
    descend(context, &mut minimiser, &mut fit.evidence, APPROACH)?;
    let mut rounds = ROUNDS;
    if is_halved {
        fit = fit_to(scans);
        minimiser.steepen(2.0);
        rounds[0] += CATCHING_UP;
    }
    for evaluations in rounds {
        if is_robust {
            fit.reweigh(&minimiser.position, OUTLIER_LIMIT);
        }
        fit.propagate(&minimiser.position);
        descend(context, &mut minimiser, &mut fit.evidence, evaluations)?;
        context.advance(Stage::Fitting, 1);
    }
    fit.propagate(&minimiser.position);
    Ok(Optimum {
        hyperparameters: fit.evidence.hyperparameters(&minimiser.position),
        inflation: fit.evidence.noise().inflation().to_vec(),
        sites: fit.sites,
        is_robust,
    })
}

fn descend(
    context: &Context,
    minimiser: &mut Minimiser,
    evidence: &mut Evidence<'_>,
    evaluations: usize,
) -> Result<()> {
    let budget = Budget {
        evaluations,
        tolerance: (NEGLIGIBLE_GAIN * evidence.size()).min(MOST_NEGLIGIBLE),
    };
    minimiser.run(context, budget, evidence)
}

fn best_start(context: &Context, family: &Family, evidence: &mut Evidence<'_>) -> Result<Vec<f64>> {
    let mut starts = STARTING_LOG_NOISES.map(|log_noise| {
        let mut start = family.prior_means();
        (start[NOISE], start[BATCH]) = (log_noise, log_noise);
        evidence.with_unit(start)
    });
    let best = argmin(
        starts
            .iter()
            .map(|start| evidence.value(start).unwrap_or(f64::INFINITY)),
    );
    context.check()?;
    Ok(std::mem::take(&mut starts[best]))
}

/// The evidence, whose responses are judged anew between descents.
struct Reweighted<'a> {
    evidence: Evidence<'a>,
    sites: Option<Sites>,
}

impl Reweighted<'_> {
    /// As [`Evidence::leave_out`], of the responses themselves and not of their sites.
    fn leave_out(&mut self, parameters: &[f64]) -> Option<LeftOut> {
        let mut left_out = self.evidence.leave_out(parameters)?;
        let at = self.evidence.hyperparameters(parameters).noise;
        if let Some((sites, unit)) = self.sites.as_ref().zip(at.unit) {
            for (row, limits) in self.evidence.noise().limits().iter().enumerate() {
                if let &Some((lower, upper)) = limits {
                    let (mean, variance) = (left_out.means[row], &mut left_out.variances[row]);
                    *variance = (*variance - sites.variances[row] / unit).max(at.error);
                    left_out.errors[row] = mean.clamp(lower, upper) - mean;
                }
            }
        }
        Some(left_out)
    }

    /// Judges each response by its error when it is left out. Returns whether any is an outlier.
    fn reweigh(&mut self, parameters: &[f64], limit: f64) -> bool {
        let at = self.evidence.hyperparameters(parameters);
        let known = self.evidence.noise().known().iter();
        let ordinary: Vec<f64> = known.map(|own| at.noise.error * own).collect();
        // A gross error spoils its neighbours' forecasts, so they are judged again without it.
        for _ in 0..3 {
            let Some(LeftOut {
                errors,
                mut variances,
                ..
            }) = self.leave_out(parameters)
            else {
                break;
            };
            let noise = self.evidence.noise();
            let before = noise.inflation();
            for ((variance, factor), own) in variances.iter_mut().zip(before).zip(&ordinary) {
                *variance = (*variance - own * (factor - 1.0)).max(*own);
            }
            let inflation =
                outliers::inflation((&errors, &variances), &ordinary, noise.limits(), limit);
            let has_jumped =
                (inflation.iter().zip(before)).any(|(new, old)| *new > GROSS_CHANGE * old);
            self.evidence.inflate(&inflation);
            if !has_jumped {
                break;
            }
        }
        (self.evidence.noise().inflation().iter()).any(|&factor| factor > 1.0)
    }

    /// Expectation propagation, with all the sites renewed at once.
    fn propagate(&mut self, parameters: &[f64]) {
        let unit = self.evidence.hyperparameters(parameters).noise.unit;
        let Some(unit) = unit.filter(|_| self.sites.is_some()) else {
            return;
        };
        for _ in 0..MOST_SWEEPS {
            let (Some(left_out), Some(sites)) = (self.leave_out(parameters), &mut self.sites)
            else {
                break;
            };
            let limits = self.evidence.noise().limits().iter().enumerate();
            let moves = limits.filter_map(|(row, limits)| {
                let cavity = Cavity {
                    mean: left_out.means[row],
                    variance: unit * left_out.variances[row],
                };
                Some(sites.renew(row, cavity, (*limits)?))
            });
            let is_settled = largest(moves) < SETTLED;
            self.evidence.set_sites(sites);
            if is_settled {
                break;
            }
        }
    }
}
