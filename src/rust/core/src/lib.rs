//! The Bayesian functional partial linear model, and the process that learns its semi-metric.

mod axis;
mod context;
pub mod curves;
pub mod cusum;
pub mod dealing;
mod distances;
mod error;
pub mod features;
mod groups;
pub mod importance;
mod inference;
pub mod learned;
mod links;
mod math;
mod model;
mod noise;
pub mod onnx;
pub mod parallel;
mod posterior;
pub mod predictor;
mod regression;
pub mod relatives;
pub mod rivals;
mod smoother;
#[cfg(test)]
mod testing;
pub mod transfer;

pub use axis::Prior;
pub use context::{Context, Stage};
pub use distances::Geometry;
pub use error::{Error, Result};
pub use faer::{Mat, MatRef};
pub use groups::Groups;
pub use inference::sampler::Sampling;
pub use math::triangular;
pub use model::{
    coefficient_covariance, evaluate, fit, fit_all, fit_errors, Engine, ErrorFit, ErrorJob,
    Estimate, Evidence, Fit, FixedModel, JStatistic, JTest, Job, Model, Parameter, Rank, Sample,
    Smooth, Stack,
};
pub use noise::autoregression::MAX_ORDER as MAX_AR_ORDER;
pub use noise::{density_named, ErrorDensity, ErrorModel, FittedErrors, KernelLikelihood, Mixture};
pub use regression::Leverage;
pub use smoother::{smoother_named, Kernel, Smoother};

/// The most that an approximation may move the log posterior where it has mass.
pub const LOG_DENSITY_TOLERANCE: f64 = 1e-3;
