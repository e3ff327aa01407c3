//! Stacking: the convex combination of several fits with the least squared leave-out residuals.

use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

use crate::math::matrix::{cross_product, select_rows, times_vector};
use crate::math::stats::{self, argmin};
use crate::{Context, Groups, Result};

/// Added to the diagonal as a share of it, so that identical members share their weight.
const RIDGE: f64 = 1e-8;

pub struct Stack {
    pub weights: Vec<f64>,
    /// The combined residuals, each with the weights found without its own group. The final
    /// weights would flatter them, and so narrow the intervals.
    pub residuals: Vec<f64>,
}

impl Stack {
    /// `members` has a column of residuals for each fit, and `evidence` the errors that count.
    pub fn new(
        context: &Context,
        evidence: MatRef<'_, f64>,
        members: MatRef<'_, f64>,
        groups: &Groups,
    ) -> Result<Self> {
        let gram = with_jitter(cross_product(context, evidence, evidence)?);
        let mut residuals = vec![0.0; members.nrows()];
        for unit in (0..members.nrows()).filter(|&unit| groups.of(unit)[0] == unit) {
            context.check()?;
            let own = select_rows(evidence, groups.of(unit));
            let weights = smallest_on_simplex((&gram - own.transpose() * &own).as_ref());
            let own = select_rows(members, groups.of(unit));
            for (&member, residual) in groups
                .of(unit)
                .iter()
                .zip(times_vector(own.as_ref(), &weights))
            {
                residuals[member] = residual;
            }
        }
        Ok(Self {
            weights: smallest_on_simplex(gram.as_ref()),
            residuals,
        })
    }
}

pub(super) fn with_jitter(mut gram: Mat<f64>) -> Mat<f64> {
    for index in 0..gram.nrows() {
        gram[(index, index)] = gram[(index, index)] * (1.0 + RIDGE) + f64::MIN_POSITIVE.sqrt();
    }
    gram
}

/// Minimises wᵀGw over weights that are not negative and sum to 1, by Wolfe's active-set method.
pub(super) fn smallest_on_simplex(gram: MatRef<'_, f64>) -> Vec<f64> {
    let count = gram.nrows();
    let mut active = vec![argmin((0..count).map(|index| gram[(index, index)]))];
    let mut weights = vec![0.0; count];
    weights[active[0]] = 1.0;
    for _ in 0..10 * count {
        let slopes = times_vector(gram, &weights);
        let steepest = argmin(slopes.iter().copied());
        if active.contains(&steepest)
            || slopes[steepest] >= (1.0 - 1e-10) * stats::dot(&slopes, &weights)
        {
            break;
        }
        active.push(steepest);
        while let Some(emptied) = descend(gram, &active, &mut weights) {
            weights[active.swap_remove(emptied)] = 0.0;
        }
    }
    weights
}

/// Moves towards the best weights of either sign on the `active` members. If a weight reaches zero
/// on the way, stops there and returns its place in `active`.
fn descend(gram: MatRef<'_, f64>, active: &[usize], weights: &mut [f64]) -> Option<usize> {
    let block = Mat::from_fn(active.len(), active.len(), |i, j| {
        gram[(active[i], active[j])]
    });
    let solution = block
        .partial_piv_lu()
        .solve(Mat::<f64>::ones(active.len(), 1));
    let target = |place: usize| solution[(place, 0)] / solution.sum();
    let reach = |place: usize| weights[active[place]] / (weights[active[place]] - target(place));
    let negative = (0..active.len()).filter(|&place| target(place) < 0.0);
    let emptied = negative.min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
    let share = emptied.map_or(1.0, reach);
    for (place, &member) in active.iter().enumerate() {
        weights[member] += share * (target(place) - weights[member]);
    }
    emptied
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, random_matrix};

    fn stack(members: MatRef<'_, f64>, groups: &Groups) -> Stack {
        Stack::new(&Context::new(), members, members, groups).unwrap()
    }

    fn correlated(seed: u64) -> Mat<f64> {
        let mixing = random_matrix(seed + 100, 4, 7);
        random_matrix(seed, 30, 4) * Mat::from_fn(4, 7, |i, j| mixing[(i, j)] + 1.0)
            + random_matrix(seed + 200, 30, 7) * 0.3
    }

    #[test]
    fn the_weights_meet_the_conditions_of_a_minimum() {
        for members in (0..40).map(correlated) {
            let stack = stack(members.as_ref(), &Groups::singletons(30));
            let slopes = times_vector((members.transpose() * &members).as_ref(), &stack.weights);
            let value = stats::dot(&slopes, &stack.weights);
            assert!((stack.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            assert!(stack.weights.iter().all(|&weight| weight >= 0.0));
            assert!(slopes.iter().all(|&slope| slope > value * (1.0 - 1e-5)));
        }
    }

    #[test]
    fn a_residual_uses_weights_found_without_its_group() {
        let members = correlated(1);
        let labels: Vec<usize> = (0..30).map(|unit| unit / 3).collect();
        let rest = stack(members.subrows(3, 27), &Groups::singletons(27));
        let stack = stack(members.as_ref(), &Groups::new(&labels, false));
        assert_close(
            &stack.residuals[..3],
            &times_vector(members.subrows(0, 3), &rest.weights),
            1e-6,
        );
    }
}
