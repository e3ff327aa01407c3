//! What an ensemble is asked to fit.

use crate::math::stats::label_count;
use crate::predictor::{FeaturePlan, Transform};
use crate::ErrorSettings;

pub struct Plan<'a> {
    pub members: Vec<MemberPlan>,
    /// A label for each member. Those with the same one see the same blocks of curves.
    pub teams: Vec<usize>,
    /// Sets of teams that are also combined, for samples that lack the others' blocks.
    pub fallbacks: Vec<Vec<usize>>,
    /// Whether a team's processes are so alike that fewer of them serve on fewer rows.
    pub are_alike: bool,
    pub transform: TransformPlan,
    /// The least and the greatest possible response.
    pub bounds: (f64, f64),
    /// Classes are always stacked.
    pub weighting: Weighting,
    /// For the combined residuals. A scale that varies with the curves is for the caller to add.
    pub errors: ErrorSettings<'a>,
}

pub enum MemberPlan {
    /// A Gaussian process that learns a weight for each feature.
    Process {
        features: FeaturePlan,
    },
    Ridge {
        features: FeaturePlan,
    },
    /// For classes.
    Discriminant {
        features: FeaturePlan,
    },
    /// A model of a quantity that the caller has fitted.
    Given {
        held_out: HeldOut,
    },
}

/// What weighing needs to know of a member.
#[derive(Clone)]
pub struct HeldOut {
    /// On the model's scale, with the relative scale of each.
    pub residuals: Vec<f64>,
    pub scales: Vec<f64>,
    /// In the user's units.
    pub rmse: f64,
    pub log_marginal_likelihood: f64,
}

pub enum TransformPlan {
    Fixed {
        transform: Transform,
    },
    /// By a trial of a process on each of these features, one for each team.
    Auto {
        features: Vec<FeaturePlan>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Weighting {
    /// By a power of the mean squared held-out residual.
    Accuracy,
    Stacking,
    /// By marginal likelihood.
    Marginal,
}

impl Plan<'_> {
    /// Whether the rows are a series, which folds must not shuffle.
    pub(super) fn is_in_time(&self) -> bool {
        self.errors.model.ar_order > 0
    }

    /// For all the members and then for each fallback, which of those at these `places` it has.
    pub(super) fn selections(&self, places: &[usize]) -> Vec<Vec<usize>> {
        let all = || 0..places.len();
        let of_teams = |teams: &Vec<usize>| {
            let is_in = |&index: &usize| teams.contains(&self.teams[places[index]]);
            all().filter(is_in).collect()
        };
        let fallbacks = self.fallbacks.iter().map(of_teams);
        std::iter::once(all().collect()).chain(fallbacks).collect()
    }

    /// The processes of each team.
    pub(super) fn processes_by_team(&self) -> Vec<Vec<(usize, &FeaturePlan)>> {
        let mut teams = vec![Vec::new(); label_count(&self.teams)];
        for process in self.processes() {
            teams[self.teams[process.0]].push(process);
        }
        teams
    }

    /// The features of each process, with its place among the members.
    pub(super) fn processes(&self) -> Vec<(usize, &FeaturePlan)> {
        let features = self.members.iter().map(|member| match member {
            MemberPlan::Process { features } => Some(features),
            _ => None,
        });
        (features
            .enumerate()
            .filter_map(|(place, own)| Some((place, own?))))
        .collect()
    }
}
