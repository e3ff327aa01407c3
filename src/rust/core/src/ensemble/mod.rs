//! The default model: several members, each cross-validated, and a weighted mean of them.
//!
//! ```text
//! dataset → transform → folds → members → weights → straight line → errors
//! ```
//!
//! Novelty needs no response, and is learned apart when it is first wanted: see
//! [`NoveltyCheck::learn`](crate::predictor::NoveltyCheck::learn).

mod accuracy;
mod classes;
mod line;
mod members;
mod memory;
mod plan;
mod quantity;
mod reliability;
mod stacking;
#[cfg(test)]
mod tests;
mod trials;

use faer::Mat;

use crate::predictor::{Description, Transform, Views};
use crate::samples::{Dataset, Response};
use crate::{Context, Error, Parameter, Result};
use members::CrossValidation;
pub use memory::MemoryNeeds;
pub use plan::{HeldOut, MemberPlan, Plan, TransformPlan, Weighting};
use stacking::Stack;
pub use trials::choose_transform;

/// Up to this many rows, or clusters, there are ten folds and not five.
const FEW_ROWS: usize = 100;
const FEW_CLUSTERS: usize = 25;

pub struct Ensemble {
    pub transform: Transform,
    pub fold_count: usize,
    /// Those of the plan's members that were fitted.
    pub members: Vec<MemberFit>,
    /// The places in the plan of those that see no differences between the curves.
    pub without_spread: Vec<usize>,
    pub combined: Combination,
    /// One for each of the plan's, unless none of its members could be fitted.
    pub fallbacks: Vec<Option<Combination>>,
    /// How many times larger the errors are when runs of rows are left out, if that was tried.
    pub run_error_ratio: Option<f64>,
}

pub struct MemberFit {
    /// In the plan.
    pub place: usize,
    /// Of its held-out predictions, in the user's units, or of the indicators of the classes.
    pub rmse: f64,
    /// Of its held-out residuals. Classes have none.
    pub log_marginal_likelihood: Option<f64>,
    /// Unless the member was given.
    pub learned: Option<LearnedFit>,
}

pub struct Combination {
    /// One for each member that was fitted.
    pub weights: Vec<f64>,
    /// Its description has no members: each is described once, by its [`MemberFit`].
    pub fitted: Fitted,
}

impl Combination {
    /// From the `weights` of the `selected` among `count` members.
    fn new(count: usize, selected: &[usize], weights: &[f64], fitted: Fitted) -> Self {
        let mut all = vec![0.0; count];
        (selected.iter().zip(weights)).for_each(|(&index, &weight)| all[index] = weight);
        Self {
            weights: all,
            fitted,
        }
    }
}

pub struct LearnedFit {
    /// As a model of its own.
    pub alone: Fitted,
    pub diagnostics: Diagnostics,
}

#[derive(Clone, Copy)]
pub struct Diagnostics {
    /// The share by which the last doubling of the process lowered its error. 0 if it is exact.
    pub approximation_error: f64,
    /// Of the training points in their given order, as a process sees them.
    pub serial_correlation: Option<f64>,
}

/// A model, and how it predicted the training rows without their folds.
pub struct Fitted {
    pub description: Description,
    /// On the model's scale. For classes, one less the probability of the true one.
    pub residuals: Vec<f64>,
    /// The responses that those are of, if some were censored and have been imputed.
    pub completed: Option<Vec<f64>>,
    /// The rows whose responses are taken for mistakes, and have no part in the errors.
    pub set_aside: Vec<usize>,
    /// For classes: a column for each level.
    pub probabilities: Option<Mat<f64>>,
    /// For a quantity: those of the error density.
    pub parameters: Vec<Parameter>,
}

impl Ensemble {
    /// The `plan` names these `views`. The factors of the folds may take `room` bytes.
    pub fn fit(
        context: &Context,
        data: &Dataset<'_>,
        views: &Views,
        plan: &Plan<'_>,
        room: usize,
    ) -> Result<Self> {
        let transform = match &plan.transform {
            TransformPlan::Fixed { transform } => *transform,
            TransformPlan::Auto { features } => {
                choose_transform(context, data, views, features, plan.is_in_time())?
            }
        };
        let is_small = data.row_count() <= FEW_ROWS || data.nesting.cluster_count() <= FEW_CLUSTERS;
        let folds = data.folds(if is_small { 10 } else { 5 }, plan.is_in_time());
        let validation = CrossValidation::new(context, data, views, transform, folds);
        let winners = trials::race(&validation, plan)?;
        let (entrants, without_spread) = validation.fit_members(plan, &winners, room)?;
        let run_error_ratio = (!plan.is_in_time())
            .then(|| validation.run_error_ratio(&entrants))
            .flatten();
        let places: Vec<usize> = entrants.iter().map(|own| own.0).collect();
        let selections = plan.selections(&places);
        let (members, mut fallbacks) = match &data.response {
            Response::Quantity(observed) => {
                quantity::combine(&validation, plan, observed, entrants, &selections)?
            }
            Response::Classes { codes, levels } => {
                classes::combine(&validation, (codes, *levels), entrants, &selections)?
            }
            Response::Unknown => return Err(Error::WrongKindOfResponse),
        };
        let combined = fallbacks.remove(0).ok_or(Error::NoSpread)?;
        Ok(Self {
            transform,
            fold_count: validation.fold_count(),
            members,
            without_spread,
            combined,
            fallbacks,
            run_error_ratio,
        })
    }
}
