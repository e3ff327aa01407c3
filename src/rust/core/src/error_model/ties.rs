//! Floors that keep exact ties from earning evidence.
//!
//! Tied responses give tied residuals, at which a narrow kernel makes the likelihood as large as
//! one likes. A value that is only known to within a step cannot support a finer kernel.

use crate::math::stats;
use crate::Groups;

/// Residuals below this share of the response's standard deviation are a perfect fit.
const PERFECT_FIT: f64 = 1e-8;

/// Values closer than this share of their range are tied.
const TIE: f64 = 1e-11;

/// Kernels this many standard deviations wide judge a fit by its squared error alone.
const WIDEST_FLOOR: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Ties {
    /// The step to which most values are rounded, or 0.
    step: f64,
    /// The chance that units of two groups tie.
    chance: f64,
    /// No fit counts as better than this: for a rounded response, half a step wrong in one group.
    pub smallest_sd: f64,
}

impl Ties {
    pub fn new(values: &[f64], groups: &Groups) -> Self {
        // One unit stands for each group, as ties within a group never meet in the likelihood.
        let mut sorted: Vec<f64> = groups.leaders().map(|unit| values[unit]).collect();
        sorted.sort_by(f64::total_cmp);
        let count = sorted.len() as f64;
        let tolerance = TIE * (sorted[sorted.len() - 1] - sorted[0]);
        let runs: Vec<&[f64]> = sorted.chunk_by(|a, b| b - a <= tolerance).collect();
        let (mut steps, mut tied_pairs) = (Vec::with_capacity(sorted.len()), 0.0);
        for (index, run) in runs.iter().enumerate() {
            let beside = [index.wrapping_sub(1), index + 1].map(|other| runs.get(other));
            let gaps = beside
                .into_iter()
                .flatten()
                .map(|other| (other[0] - run[0]).abs());
            let gap = gaps.reduce(f64::min).filter(|_| run.len() > 1);
            steps.resize(steps.len() + run.len(), gap.unwrap_or(0.0));
            tied_pairs += (run.len() * (run.len() - 1)) as f64;
        }
        let step = stats::quantile(&mut steps, 0.5);
        let perfect = (PERFECT_FIT * stats::sd(values)).max(f64::MIN_POSITIVE.sqrt());
        Self {
            step,
            chance: tied_pairs / (count * (count - 1.0)).max(1.0),
            smallest_sd: perfect.max(0.5 * step / count.sqrt()),
        }
    }

    /// The narrowest kernel, in units of the innovations' standard deviation `sd`. Kernels of half
    /// a step on a lattice sum to a smooth curve; `chance` covers a heap at one value, such as 0.
    pub fn narrowest_kernel(&self, sd: f64) -> f64 {
        (0.5 * self.step / sd)
            .max(2.0 * self.chance)
            .min(WIDEST_FLOOR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normal;

    #[test]
    fn only_ties_between_groups_set_a_floor() {
        let floor = |values: &[f64], groups| Ties::new(values, groups).narrowest_kernel(1.0);
        let (values, singletons) = (normal(1, 300), Groups::singletons(300));
        assert_eq!(floor(&values, &singletons), 0.0);
        let rounded: Vec<f64> = values
            .iter()
            .map(|value| (2.0 * value).round() / 2.0)
            .collect();
        assert!((0.25..0.35).contains(&floor(&rounded, &singletons)));
        let labels: Vec<usize> = (0..300).map(|unit| unit / 3).collect();
        let repeated: Vec<f64> = labels.iter().map(|&label| values[label]).collect();
        assert_eq!(floor(&repeated, &Groups::new(&labels, false)), 0.0);
    }
}
