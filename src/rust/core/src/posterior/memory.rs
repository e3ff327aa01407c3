//! The exact fits that an interpolant remembers, and its verdicts on the cells between them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

/// On each axis, an index at the finest level or a discrete choice.
pub type Knot = [u32; 2];

/// The residuals of every design, one after another.
pub type DesignResiduals = Arc<[f64]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Patch {
    /// Each design is judged alone, so that a rough and hopeless one does not slow the others.
    pub design: usize,
    pub levels: [u32; 2],
    pub indices: [u32; 2],
}

pub enum Verdict {
    /// The fits on the stencil, with the last axis changing fastest.
    Accurate(Vec<DesignResiduals>),
    Refine([u32; 2]),
    TooRough,
}

#[derive(Default)]
pub struct Memory {
    pub fits: FxHashMap<Knot, DesignResiduals>,
    pub verdicts: FxHashMap<Patch, Arc<Verdict>>,
}

#[derive(Default)]
pub struct Interpolant(Mutex<Memory>);

impl Interpolant {
    /// The lock is never held while computing, as a waiting rayon thread may steal such work.
    pub(super) fn memory(&self) -> MutexGuard<'_, Memory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
