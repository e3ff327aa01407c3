//! The design with the largest marginal likelihood, for one semi-metric.

use crate::inference::modes::{climb, Mode};
use crate::inference::quadrature::Quadrature;
use crate::math::stats;
use crate::posterior::{Posterior, Problem, ROUGH_TOLERANCE};
use crate::{Error, Result};

/// A design whose mode is this far below another's cannot make it up by being wider.
const HOPELESS: f64 = 12.0;

#[derive(Clone, Copy, Debug)]
pub struct CandidateEvidence {
    /// An index into [`RegressionData::widths`](super::Sample::widths).
    pub design: usize,
    pub log_marginal_likelihood: f64,
}

pub fn best_design(problem: &Problem<'_>) -> Result<(CandidateEvidence, Quadrature)> {
    let designs = 0..problem.widths.len();
    let scans = designs.map(|design| Posterior::new(problem, design).scan_peaks());
    let scans = scans.collect::<Result<Vec<_>>>()?;
    // The scan misses each peak by a distance that costs more in a larger sample.
    let allowance = 20.0 + 0.1 * problem.len() as f64;
    let lowest_start = stats::largest(scans.iter().flatten().map(|&(_, value)| value)) - allowance;

    let mut modes: Vec<Vec<Mode>> = Vec::new();
    for (design, peaks) in scans.into_iter().enumerate() {
        let mut posterior = Posterior::new(problem, design);
        let starts = peaks.into_iter().filter(|&(_, value)| value > lowest_start);
        modes.push(
            starts
                .map(|(start, _)| climb(&mut posterior, start))
                .collect::<Result<_>>()?,
        );
    }
    let height = |modes: &[Mode]| stats::largest(modes.iter().map(|mode| mode.log_density));
    let lowest_mode = stats::largest(modes.iter().map(|modes| height(modes))) - HOPELESS;

    // A rough fit takes the design whose mode has the most mass, and integrates only that.
    let masses = (modes.iter()).map(|modes| stats::largest(modes.iter().map(Mode::log_mass)));
    let only = (problem.tolerance == Some(ROUGH_TOLERANCE)).then(|| stats::argmax(masses));

    let mut best: Option<(CandidateEvidence, Quadrature)> = None;
    for (design, modes) in modes
        .iter()
        .enumerate()
        .filter(|&(design, modes)| only.map_or(height(modes) > lowest_mode, |only| only == design))
    {
        let quadrature = Quadrature::new(&mut Posterior::new(problem, design), modes)?;
        let log_marginal_likelihood = quadrature.log_integral;
        if best
            .as_ref()
            .is_none_or(|(_, best)| log_marginal_likelihood > best.log_integral)
        {
            best = Some((
                CandidateEvidence {
                    design,
                    log_marginal_likelihood,
                },
                quadrature,
            ));
        }
    }
    best.ok_or(Error::EmptyPosterior)
}
