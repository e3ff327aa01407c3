use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use pulp::Arch;

use crate::{Error, Result};

/// The long parts of a fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Passes over pairs of curves, counted in pairs.
    Smoothing,
    /// The chains, counted in sweeps.
    Sampling,
    /// Several fits at once, counted whole. Their own stages are then not shown.
    Fitting,
    /// Conditioning on the training curves, or querying new ones, counted in curves.
    /// The stages within are not shown.
    Predicting,
}

/// What the workers of one call share: the instruction set, a stop flag and a progress counter.
#[derive(Debug, Default)]
pub struct Context {
    pub(crate) arch: Arch,
    cancelled: AtomicBool,
    stage: AtomicUsize,
    done: AtomicU64,
    expected: AtomicU64,
}

impl Context {
    /// Uses the best vector instructions that this processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses no vector instructions.
    pub fn portable() -> Self {
        Self {
            arch: Arch::Scalar,
            ..Self::default()
        }
    }

    /// Makes the running computation return [`Error::Interrupted`] soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The current stage and the estimated share of it that is done.
    pub fn progress(&self) -> (Stage, f64) {
        let share = self.done.load(Relaxed) as f64 / self.expected.load(Relaxed).max(1) as f64;
        (self.stage(), share.min(1.0))
    }

    /// Fails once the computation has been cancelled.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }

    pub(crate) fn begin(&self, stage: Stage, expected: usize) {
        if matches!(self.stage(), Stage::Fitting | Stage::Predicting) {
            return;
        }
        self.restart(stage, expected);
    }

    /// Begins a stage even within one that hides the others.
    pub(crate) fn restart(&self, stage: Stage, expected: usize) {
        self.stage.store(stage as usize, Relaxed);
        self.done.store(0, Relaxed);
        self.expected.store(expected as u64, Relaxed);
    }

    /// Counts work only towards the current stage: the chains smooth too.
    pub(crate) fn advance(&self, stage: Stage, work: usize) {
        if stage == self.stage() {
            self.done.fetch_add(work as u64, Relaxed);
        }
    }

    fn stage(&self) -> Stage {
        [
            Stage::Smoothing,
            Stage::Sampling,
            Stage::Fitting,
            Stage::Predicting,
        ][self.stage.load(Relaxed)]
    }
}
