//! The wild bootstrap's random signs, and its p-value.

use std::ops::Range;

use faer::Mat;
use rand::Rng;
use rand_pcg::Pcg64;

use crate::Groups;

/// The most numbers in a batch of replicates, which bounds the memory.
const BATCH_SIZE: usize = 1 << 20;

#[derive(Clone, Copy)]
pub struct Bootstrap {
    pub replicates: usize,
    pub seed: u64,
}

/// Both are NaN if the null model leaves nothing to test.
#[derive(Clone, Copy, Debug)]
pub struct BootstrapTest {
    pub statistic: f64,
    pub p_value: f64,
}

impl Bootstrap {
    /// The replicates from the `first`, in batches for samples of this length.
    pub(super) fn batches(self, first: usize, len: usize) -> Vec<Range<usize>> {
        let size = (BATCH_SIZE / len).max(16);
        let starts = (first..self.replicates).step_by(size);
        (starts.map(|start| start..self.replicates.min(start + size))).collect()
    }

    /// Each replicate has its own stream, so neither batches nor threads change it.
    pub(super) fn stream(self, replicate: usize) -> Pcg64 {
        rand::SeedableRng::seed_from_u64(self.seed.wrapping_mul(1 << 24) ^ replicate as u64)
    }

    /// The `errors` with a random sign for each of the `units`, a column for each replicate.
    pub(super) fn errors(self, units: &Groups, errors: &[f64], batch: Range<usize>) -> Mat<f64> {
        let mut signed = Mat::zeros(errors.len(), batch.len());
        let mut words = vec![0_u64; units.count().div_ceil(64)];
        for (j, replicate) in batch.enumerate() {
            self.stream(replicate).fill(&mut words[..]);
            let rows = units.labels().iter().zip(errors);
            for (value, (unit, error)) in signed.col_as_slice_mut(j).iter_mut().zip(rows) {
                *value = error * (1.0 - 2.0 * ((words[unit / 64] >> (unit % 64)) & 1) as f64);
            }
        }
        signed
    }
}

impl BootstrapTest {
    pub(super) const UNDEFINED: Self = Self {
        statistic: f64::NAN,
        p_value: f64::NAN,
    };

    /// From the data's statistic, followed by the replicates'. An undefined one counts as larger.
    pub(super) fn new(statistics: &[f64]) -> Self {
        let statistic = statistics[0];
        if !statistic.is_finite() {
            return Self::UNDEFINED;
        }
        let smaller = statistics.iter().filter(|&&own| own < statistic).count();
        Self {
            statistic,
            p_value: (statistics.len() - smaller) as f64 / statistics.len() as f64,
        }
    }
}
