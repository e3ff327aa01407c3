//! What a fit is given.

use super::{BayesModel, RegressionData};
use crate::{Geometry, Sampling};

/// Everything that one fit needs.
pub struct BayesJob<'a> {
    pub sample: RegressionData<'a>,
    /// One for each candidate semi-metric.
    pub geometries: Vec<Geometry<'a>>,
    pub model: BayesModel<'a>,
    /// Without it, nodes of the quadrature stand in for the draws, which is enough for forecasts.
    pub sampling: Option<Sampling>,
    pub engine: Engine,
    /// How far the rank of a Gaussian process may grow.
    pub largest_rank: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Interpolates, checks the result, and refines it or gives up on it.
    Auto,
    /// Evaluates the posterior in full at every step.
    Direct,
}

impl Engine {
    /// The tolerances to try until one passes the check.
    pub(super) fn tolerances(self) -> &'static [Option<f64>] {
        match self {
            Self::Auto => &[Some(2e-4), Some(2e-6), None],
            Self::Direct => &[None],
        }
    }
}
