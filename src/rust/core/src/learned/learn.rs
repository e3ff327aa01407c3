//! The hyperparameters at the mode of their posterior, with outliers set aside on the way.

use faer::MatRef;

use super::evidence::{Evidence, LeftOut};
use super::family::{Family, BATCH, NOISE};
use super::pooled::Pooled;
use super::{outliers, thin, Hyperparameters, Observations};
use crate::math::minimise::{Budget, Minimiser, Objective};
use crate::math::stats::argmin;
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

pub struct Optimum {
    pub hyperparameters: Hyperparameters,
    /// For each sample.
    pub inflation: Vec<f64>,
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
    let evidence_of = |scans: &[&[usize]]| {
        Evidence::new(context, family, Pooled::new(points, observations, scans))
    };
    let firsts: Vec<f64> = scans
        .iter()
        .map(|rows| observations.values[(rows[0], 0)])
        .collect();
    let is_robust = observations.values.ncols() == 1 && outliers::can_judge(&firsts);
    let is_halved = scans.len() >= HALVING;
    let mut evidence = evidence_of(&thin(scans, scans.len() >> usize::from(is_halved), 0.5));
    let mut start = best_start(context, family, &mut evidence)?;
    if is_robust && reweigh(&mut evidence, &start, GROSS_LIMIT) {
        start = best_start(context, family, &mut evidence)?;
    }
    let mut minimiser = Minimiser::new(start);
    descend(context, &mut minimiser, &mut evidence, APPROACH)?;
    let mut rounds = ROUNDS;
    if is_halved {
        evidence = evidence_of(scans);
        minimiser.steepen(2.0);
        rounds[0] += CATCHING_UP;
    }
    for evaluations in rounds {
        if is_robust {
            reweigh(&mut evidence, &minimiser.position, OUTLIER_LIMIT);
        }
        descend(context, &mut minimiser, &mut evidence, evaluations)?;
        context.advance(Stage::Fitting, 1);
    }
    Ok(Optimum {
        hyperparameters: evidence.hyperparameters(&minimiser.position),
        inflation: evidence.noise().inflation().to_vec(),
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
        start
    });
    let best = argmin(
        starts
            .iter()
            .map(|start| evidence.value(start).unwrap_or(f64::INFINITY)),
    );
    context.check()?;
    Ok(std::mem::take(&mut starts[best]))
}

/// Judges each response by its error when it is left out. Returns whether any is an outlier.
fn reweigh(evidence: &mut Evidence<'_>, parameters: &[f64], limit: f64) -> bool {
    let at = evidence.hyperparameters(parameters);
    let known = evidence.noise().known().iter();
    let ordinary: Vec<f64> = known.map(|own| at.noise.error * own).collect();
    // A gross error spoils its neighbours' forecasts, so they are judged again without it.
    for _ in 0..3 {
        let Some(LeftOut {
            errors,
            mut variances,
        }) = evidence.leave_out(parameters)
        else {
            break;
        };
        let before = evidence.noise().inflation();
        for ((variance, factor), own) in variances.iter_mut().zip(before).zip(&ordinary) {
            *variance = (*variance - own * (factor - 1.0)).max(*own);
        }
        let inflation = outliers::inflation(&errors, &variances, &ordinary, limit);
        let has_jumped = (inflation.iter().zip(before)).any(|(new, old)| *new > GROSS_CHANGE * old);
        evidence.inflate(&inflation);
        if !has_jumped {
            break;
        }
    }
    evidence
        .noise()
        .inflation()
        .iter()
        .any(|&factor| factor > 1.0)
}
