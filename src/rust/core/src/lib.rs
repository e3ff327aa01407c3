//! The Bayesian functional partial linear model, and ensembles that learn their semi-metrics.

mod axis;
pub mod classes;
pub mod completion;
mod context;
pub mod curves;
mod distances;
pub mod ensemble;
mod error;
mod error_model;
pub mod features;
pub mod identity;
pub mod importance;
mod inference;
pub mod learned;
mod math;
pub mod mixed;
mod model;
pub mod onnx;
pub mod parallel;
mod posterior;
pub mod predictor;
mod regression;
pub mod rivals;
pub mod samples;
mod smoother;
#[cfg(test)]
mod testing;
pub mod upkeep;

pub use axis::Prior;
pub use context::{Context, Stage};
pub use distances::Geometry;
pub use error::{Error, Result};
pub use error_model::autoregression::MAX_ORDER as MAX_AR_ORDER;
pub use error_model::{
    density_named, ErrorDensity, ErrorDistribution, ErrorModel, FittedErrors, KernelLikelihood,
    Mixture, ResidualSource,
};
pub use faer::{Mat, MatRef};
pub use inference::sampler::Sampling;
pub use math::matrix::serial_correlation;
pub use math::student::variance_inflation;
pub use math::sweep::sweep;
pub use math::triangular;
pub use model::{
    evaluate, fit, fit_all, BayesFit, BayesJob, BayesModel, CandidateEvidence, Engine, ErrorFit,
    ErrorJob, ErrorSettings, Parameter, PosteriorMeans, Rank, RegressionData, Smooth,
};
pub use regression::Leverage;
pub use samples::groups::Groups;
pub use smoother::{smoother_named, Kernel, Smoother};

/// The most that an approximation may move the log posterior where it has mass.
pub const LOG_DENSITY_TOLERANCE: f64 = 1e-3;
