//! The points at which some subjects were seen.

use crate::error::require;
use crate::Result;

pub struct Points<'a> {
    /// Where each subject's points start, and where the last one's end.
    starts: Vec<usize>,
    times: &'a [f64],
    values: &'a [f64],
}

impl<'a> Points<'a> {
    /// The subjects follow one another, each with its count of points.
    pub fn new(counts: &[usize], times: &'a [f64], values: &'a [f64]) -> Result<Self> {
        let mut starts = vec![0];
        for count in counts {
            starts.push(starts[starts.len() - 1] + count);
        }
        require(
            [times.len(), values.len()] == [starts[counts.len()]; 2],
            "counts",
        )?;
        require(
            times.iter().chain(values).all(|own| own.is_finite()),
            "points",
        )?;
        Ok(Self {
            starts,
            times,
            values,
        })
    }

    /// The number of subjects.
    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn times(&self) -> &'a [f64] {
        self.times
    }

    /// A subject's times and values.
    pub(super) fn of(&self, subject: usize) -> (&'a [f64], &'a [f64]) {
        let own = self.starts[subject]..self.starts[subject + 1];
        (&self.times[own.clone()], &self.values[own])
    }
}
