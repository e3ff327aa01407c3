//! The kernel likelihood: the product of each innovation's density among those outside its group.

use std::f64::consts::TAU;

use super::kernels::Kernels;
use super::series::{FourierSeries, Workspace};
use crate::math::simd::{flat, flat_mut, Block, WIDTH};
use crate::math::stats;
use crate::{Context, Groups, Result};

/// A sum below this share of the tallest kernel has lost too many digits, and is done again.
const ISOLATED: f64 = 0.02;

/// Where a series is cut off: below the errors of the arithmetic, or where it is merely harmless.
const EXACT: f64 = 1e-12;
const APPROXIMATE: f64 = 1e-5;

/// Groups up to this size are not worth gathering for the vector loops.
const SMALL_GROUP: usize = 8;

/// The sum of a set of kernels at each of their centres.
#[derive(Clone, Default)]
struct Summation {
    kernels: Kernels,
    workspace: Workspace,
    sums: Vec<Block>,
}

impl Summation {
    fn run(
        &mut self,
        context: &Context,
        centres: &[f64],
        widths: &[f64],
        tolerance: f64,
    ) -> Result<()> {
        self.kernels.set(context, centres, widths);
        self.sums.resize(self.kernels.centres.len(), [0.0; WIDTH]);
        match FourierSeries::plan(&self.kernels, tolerance) {
            Some(series) => series.sum(context, &self.kernels, &mut self.workspace, &mut self.sums),
            None => self.kernels.sum_pairwise(context, &mut self.sums),
        }
    }
}

#[derive(Clone)]
pub struct KernelLikelihood<'a> {
    context: &'a Context,
    groups: &'a Groups,
    tolerance: f64,
    log_normaliser: f64,
    all: Summation,
    group: Summation,
    gathered: [Vec<f64>; 2],
    exponents: Vec<Block>,
}

impl<'a> KernelLikelihood<'a> {
    pub fn new(context: &'a Context, groups: &'a Groups, exact: bool) -> Self {
        let len = groups.labels().len();
        let normalisers: Vec<f64> = (0..len)
            .map(|unit| (len - groups.of(unit).len()) as f64 * TAU.sqrt())
            .collect();
        Self {
            context,
            groups,
            tolerance: if exact { EXACT } else { APPROXIMATE },
            log_normaliser: stats::sum_of_logs(&normalisers),
            all: Summation::default(),
            group: Summation::default(),
            gathered: Default::default(),
            exponents: vec![[0.0; WIDTH]; len.div_ceil(WIDTH)],
        }
    }

    pub fn log_likelihood(&mut self, centres: &[f64], widths: &[f64]) -> Result<f64> {
        self.all
            .run(self.context, centres, widths, self.tolerance)?;
        self.remove_own_groups(centres, widths)?;
        let Summation { kernels, sums, .. } = &mut self.all;
        let sums = &mut flat_mut(sums)[..centres.len()];
        let smallest = ISOLATED * kernels.tallest;
        let mut isolated = 0.0;
        for (unit, sum) in sums
            .iter_mut()
            .enumerate()
            .filter(|(_, sum)| **sum < smallest)
        {
            self.context.check()?;
            let own = self.groups.of(unit);
            isolated +=
                kernels.log_sum_without(self.context, centres[unit], own, &mut self.exponents);
            *sum = 1.0;
        }
        Ok(stats::sum_of_logs(sums) + isolated - self.log_normaliser)
    }

    fn remove_own_groups(&mut self, centres: &[f64], widths: &[f64]) -> Result<()> {
        let (sums, heights) = (
            flat_mut(&mut self.all.sums),
            flat(&self.all.kernels.heights),
        );
        for (sum, height) in sums.iter_mut().zip(heights) {
            *sum -= height;
        }
        for members in self.groups.shared() {
            if members.len() > SMALL_GROUP {
                for (gathered, values) in self.gathered.iter_mut().zip([centres, widths]) {
                    gathered.clear();
                    gathered.extend(members.iter().map(|&unit| values[unit]));
                }
                let [centres, widths] = &self.gathered;
                self.group
                    .run(self.context, centres, widths, self.tolerance)?;
                for (&unit, own) in members.iter().zip(flat(&self.group.sums)) {
                    sums[unit] -= own - heights[unit];
                }
                continue;
            }
            for &unit in members {
                for &other in members.iter().filter(|&&other| other != unit) {
                    let gap = (centres[unit] - centres[other]) * heights[other];
                    // Twins, the usual case, need no exponential.
                    let kernel = if gap == 0.0 {
                        1.0
                    } else {
                        (-0.5 * gap * gap).exp()
                    };
                    sums[unit] -= heights[other] * kernel;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{contexts, normal};

    fn by_formula(centres: &[f64], widths: &[f64], labels: &[usize]) -> f64 {
        let log_density = |i: usize| {
            let terms: Vec<f64> = (0..centres.len())
                .filter(|&j| labels[j] != labels[i])
                .map(|j| -0.5 * ((centres[i] - centres[j]) / widths[j]).powi(2) - widths[j].ln())
                .collect();
            stats::log_sum_exp(&terms) - (terms.len() as f64 * TAU.sqrt()).ln()
        };
        (0..centres.len()).map(log_density).sum()
    }

    #[test]
    fn both_precisions_match_the_formula() {
        for (seed, len) in [11, 48, 203, 330].into_iter().enumerate() {
            let plain = normal(seed as u64, len);
            let heavy = plain.iter().map(|x| x.powi(3)).collect();
            let tied = plain.iter().map(|x| x.round()).collect();
            let wild = (0..len)
                .map(|i| if i == 3 { 14.0 } else { 0.02 * plain[i] })
                .collect();
            for (case, centres) in [plain, heavy, tied, wild].iter().enumerate() {
                let labels: Vec<usize> = (0..len)
                    .map(|i| [i, i / 2, i % 5, i][(case + seed) % 4])
                    .collect();
                let groups = Groups::new(&labels, false);
                for (base, growth) in [(0.4, 0.0), (0.01, 0.0), (5.0, 0.0), (0.3, 0.6), (0.02, 1.0)]
                {
                    let widths: Vec<f64> = centres
                        .iter()
                        .map(|x| base * (1.0 + growth * x.abs()))
                        .collect();
                    let expected = by_formula(centres, &widths, &labels);
                    for context in contexts() {
                        for (exact, tolerance) in [(true, 1e-8), (false, 1e-4)] {
                            let mut likelihood = KernelLikelihood::new(&context, &groups, exact);
                            let error =
                                likelihood.log_likelihood(centres, &widths).unwrap() - expected;
                            assert!(
                                error.abs() < tolerance + 1e-13 * expected.abs(),
                                "{len} {case} {base} {exact}: {error}"
                            );
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn centres_that_are_not_finite_get_no_series() {
        for bad in [f64::INFINITY, f64::NAN] {
            let mut kernels = Kernels::default();
            kernels.set(&Context::new(), &[bad; 200], &[0.3; 200]);
            assert!(FourierSeries::plan(&kernels, EXACT).is_none());
        }
    }

    #[test]
    fn a_gross_outlier_does_not_rule_out_the_series() {
        let mut centres: Vec<f64> = normal(1, 2000).iter().map(|x| 0.01 * x).collect();
        centres[0] = 44.0;
        let mut kernels = Kernels::default();
        kernels.set(&Context::new(), &centres, &[0.002; 2000]);
        assert!(FourierSeries::plan(&kernels, EXACT).is_some());
    }
}
