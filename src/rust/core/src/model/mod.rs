//! The paper's model as a whole: fitting, choosing and predicting.

mod average;
mod error_fit;
mod fit;
mod job;
mod parameter;
mod rank;
mod selection;
mod smooth;

use faer::MatRef;

use crate::error_model::ErrorModel;
use crate::{Groups, Leverage, Prior, Smoother};
pub use average::PosteriorMeans;
pub use error_fit::{ErrorFit, ErrorJob, ErrorSettings};
pub use fit::{evaluate, fit, fit_all, BayesFit};
pub use job::{BayesJob, Engine};
pub use parameter::Parameter;
pub use rank::Rank;
pub use selection::CandidateEvidence;
pub(crate) use smooth::error_scales;
pub use smooth::Smooth;

/// The training data, apart from the distances.
#[derive(Clone, Copy)]
pub struct RegressionData<'a> {
    pub response: &'a [f64],
    /// The columns of the linear part. There is no intercept, as m supplies one.
    pub design: MatRef<'a, f64>,
    /// The candidate designs, as increasing numbers of leading columns.
    pub widths: &'a [usize],
    pub groups: &'a Groups,
}

#[derive(Clone, Copy)]
pub struct BayesModel<'a> {
    pub smoother: &'a dyn Smoother,
    pub errors: ErrorModel<'a>,
    pub prior: Prior,
    pub leverage: Leverage,
}
