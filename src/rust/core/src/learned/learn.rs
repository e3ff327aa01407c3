//! The kernel at the mode of its posterior, with outlying responses set aside on the way.

use super::evidence::{Evidence, LeftOut, BATCH, NOISE};
use super::minimise::Minimiser;
use super::{outliers, Kernel};
use crate::math::stats::argmax;
use crate::{Context, Result, Stage};

/// The evaluations before the first reweighting, and after each. More changed no forecast error.
const ROUNDS: [usize; 3] = [20, 7, 7];

/// The work of one kernel, for the progress bar.
pub const STEPS: usize = ROUNDS.len();

const STARTING_LOG_NOISES: [f64; 4] = [-11.0, -7.0, -3.0, 0.0];

/// In standard deviations. Before the weights are learned, only a gross error stands out.
pub const OUTLIER_LIMIT: f64 = 3.0;
const GROSS_LIMIT: f64 = 7.0;

pub struct Learned {
    pub kernel: Kernel,
    pub noise_factors: Vec<f64>,
}

pub fn learn(context: &Context, evidence: &mut Evidence<'_>, is_robust: bool) -> Result<Learned> {
    let mut start = best_start(context, evidence)?;
    if is_robust && reweigh(evidence, &start, GROSS_LIMIT) {
        start = best_start(context, evidence)?;
    }
    let mut minimiser = Minimiser::new(start);
    for (round, evaluations) in ROUNDS.into_iter().enumerate() {
        if is_robust && round > 0 {
            reweigh(evidence, &minimiser.position, OUTLIER_LIMIT);
        }
        minimiser.run(context, evaluations, |at| evidence.loss_and_gradient(at))?;
        context.advance(Stage::Fitting, 1);
    }
    Ok(Learned {
        kernel: evidence.kernel(&minimiser.position),
        noise_factors: evidence.noise_factors.clone(),
    })
}

fn best_start(context: &Context, evidence: &mut Evidence<'_>) -> Result<Vec<f64>> {
    let mut starts = STARTING_LOG_NOISES.map(|log_noise| {
        let mut start = evidence.prior_means();
        (start[NOISE], start[BATCH]) = (log_noise, log_noise);
        start
    });
    let best = argmax(
        starts
            .iter()
            .map(|start| -evidence.loss(start).unwrap_or(f64::INFINITY)),
    );
    context.check()?;
    Ok(std::mem::take(&mut starts[best]))
}

/// Judges each response by its error when it is left out. Returns whether any is an outlier.
fn reweigh(evidence: &mut Evidence<'_>, parameters: &[f64], limit: f64) -> bool {
    let kernel = evidence.kernel(parameters);
    let Some(LeftOut {
        errors,
        mut variances,
    }) = evidence.leave_out(&kernel)
    else {
        return false;
    };
    for (variance, factor) in variances.iter_mut().zip(&evidence.noise_factors) {
        *variance = (*variance - kernel.noise * (factor - 1.0)).max(kernel.noise);
    }
    evidence.noise_factors = outliers::noise_factors(&errors, &variances, kernel.noise, limit);
    evidence.noise_factors.iter().any(|&factor| factor > 1.0)
}
