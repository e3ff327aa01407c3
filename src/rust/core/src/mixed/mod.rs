//! Tests and intervals, from a linear mixed model of the same data.
//!
//! A fit that chose its semi-metric and its components cannot judge itself: what it left out biases
//! it, and what it chose flatters it. This model chooses nothing. The covariates are its fixed
//! effects, and the curves' effect is a sum of Gaussian processes, linear and not, whose variances
//! are found by restricted maximum likelihood (REML).

mod band;
mod component;
mod covariates;
mod dependence;
mod features;
mod j_test;
mod mean;
mod posterior;
mod reml;
mod rival;
mod samples;
mod score_test;
#[cfg(test)]
mod tests;
mod wild;

use faer::MatRef;

use crate::samples::Nesting;
pub use band::{Band, BandRequest};
pub use covariates::{CovariateEffects, WaldTest};
pub use j_test::JTest;
pub use mean::MeanEstimates;
pub use rival::Rival;
pub use samples::MixedModel;
pub use score_test::Null;
pub use wild::{Bootstrap, BootstrapTest};

/// The training data, with a row for each scan.
pub struct MixedData<'a> {
    pub response: &'a [f64],
    /// The fixed effects, without an intercept.
    pub covariates: MatRef<'a, f64>,
    pub spaces: Vec<Space<'a>>,
    pub nesting: &'a Nesting,
    /// Those of autoregressive errors.
    pub partial_autocorrelations: &'a [f64],
}

/// The curves as points, one in each row.
#[derive(Clone, Copy)]
pub struct Space<'a> {
    pub kind: SpaceKind,
    pub points: MatRef<'a, f64>,
}

/// Which effects a space is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpaceKind {
    /// Principal component scores: linear and nonlinear effects, of all or of the leading ones.
    Scores,
    /// The same with only a linear effect.
    LinearScores,
    /// Another linear map of the curves: a linear and a nonlinear effect.
    LinearMap,
    /// Only a nonlinear effect.
    Distances,
}
