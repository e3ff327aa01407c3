//! From the members' held-out predictions of the indicators to weights and probabilities.

use std::mem::{discriminant, Discriminant};

use faer::Mat;

use super::members::{CrossValidated, CrossValidation, Entrant, Learner, MemberModel};
use super::stacking::{smallest_on_simplex, with_jitter};
use super::{Combination, Fitted, LearnedFit, MemberFit};
use crate::math::matrix::column_means;
use crate::math::stats::{label_count, pick, smallest};
use crate::predictor::{Description, Estimate, HeadDescription, Softmax};
use crate::{Error, ErrorDistribution, Result};

/// The prior of the weights counts as much as the errors of so many samples.
const PRIOR_SAMPLES: f64 = 10.0;

/// If no member has any skill, they are all alike in the prior.
const LEAST_SKILL: f64 = 1e-3;

/// The members, and a combination of each of the `selections` of them that has any. `classes` has
/// each row's level, and the number of levels.
pub fn combine(
    validation: &CrossValidation<'_>,
    classes: (&[usize], usize),
    entrants: Vec<Entrant<'_>>,
    selections: &[Vec<usize>],
) -> Result<(Vec<MemberFit>, Vec<Option<Combination>>)> {
    let (len, width) = validation.targets.shape();
    let (mut held_out, mut members, mut kinds) = (Vec::new(), Vec::new(), Vec::new());
    for (place, trained) in entrants {
        let MemberModel::Learned(own) = trained else {
            return Err(Error::WrongKindOfResponse);
        };
        let CrossValidated {
            learner,
            held_out: own,
            diagnostics,
        } = *own;
        kinds.push(discriminant(&learner));
        let mut alone = calibrate(validation, classes, &own)?;
        alone.description = alone.description.with_member(learner.describe(None), 1.0);
        members.push(MemberFit {
            place,
            rmse: (&validation.targets - &own.means).norm_l2() / ((len * width) as f64).sqrt(),
            log_marginal_likelihood: None,
            learned: Some(LearnedFit { alone, diagnostics }),
        });
        held_out.push(own);
    }
    let combination = |selected: &Vec<usize>| {
        if selected.is_empty() {
            return Ok(None);
        }
        let estimates: Vec<&Estimate> = selected.iter().map(|&index| &held_out[index]).collect();
        let (weights, pooled) = stack(validation, &estimates, &pick(&kinds, selected));
        let fitted = calibrate(validation, classes, &pooled)?;
        Ok(Some(Combination::new(
            kinds.len(),
            selected,
            &weights,
            fitted,
        )))
    };
    Ok((
        members,
        selections.iter().map(combination).collect::<Result<_>>()?,
    ))
}

/// The weights of members of these `kinds`, and their pooled held-out predictions.
fn stack(
    validation: &CrossValidation<'_>,
    held_out: &[&Estimate],
    kinds: &[Discriminant<Learner>],
) -> (Vec<f64>, Estimate) {
    let (folds, holdout) = (&validation.folds, &validation.data.nesting.holdout);
    let products: Vec<Mat<f64>> = (0..validation.fold_count())
        .map(|fold| error_products(validation, held_out, fold))
        .collect();
    let share = |kind| 1.0 / kinds.iter().filter(|&own| own == kind).count() as f64;
    let shares: Vec<f64> = kinds.iter().map(share).collect();
    let (len, width) = validation.targets.shape();
    let frequencies = column_means(validation.targets.as_ref());
    let variance: f64 = frequencies.iter().map(|own| own * (1.0 - own)).sum();
    let without = |fold: Option<usize>| {
        let mut gram = Mat::zeros(shares.len(), shares.len());
        let others = (0..products.len()).filter(|&own| Some(own) != fold);
        others.for_each(|own| gram += &products[own]);
        let baseline = variance * folds.iter().filter(|&&own| Some(own) != fold).count() as f64;
        shrunk_stacking(&gram, &shares, baseline, label_count(holdout))
    };
    // The final weights would flatter the held-out predictions, and so shrink the sets.
    let by_fold: Vec<_> = (0..products.len()).map(|own| without(Some(own))).collect();
    let weighted = |row: usize, value: &dyn Fn(&Estimate) -> f64| -> f64 {
        let terms = by_fold[folds[row]].iter().zip(held_out);
        terms.map(|(weight, own)| weight * value(own)).sum()
    };
    let pooled = Estimate::new(
        Mat::from_fn(len, width, |i, j| weighted(i, &|own| own.means[(i, j)])),
        (0..len)
            .map(|i| weighted(i, &|own| own.variances[i]))
            .collect(),
        None,
    );
    (without(None), pooled)
}

/// Of each pair of members in this `fold`, summed over the classes, which so share the weights.
fn error_products(
    validation: &CrossValidation<'_>,
    held_out: &[&Estimate],
    fold: usize,
) -> Mat<f64> {
    let (targets, mut products) = (
        &validation.targets,
        Mat::zeros(held_out.len(), held_out.len()),
    );
    for row in (0..targets.nrows()).filter(|&row| validation.folds[row] == fold) {
        let errors = Mat::from_fn(targets.ncols(), held_out.len(), |class, member| {
            targets[(row, class)] - held_out[member].means[(row, class)]
        });
        products += errors.transpose() * &errors;
    }
    products
}

/// Among few `samples`, the member with the least error is mostly lucky. So a ridge draws the
/// weights towards a prior: each member's share of its kind, times its Brier skill score against
/// the `baseline` of guessing by the classes' frequencies.
fn shrunk_stacking(gram: &Mat<f64>, shares: &[f64], baseline: f64, samples: usize) -> Vec<f64> {
    let losses: Vec<f64> = (0..shares.len()).map(|own| gram[(own, own)]).collect();
    let prior: Vec<f64> = (shares.iter().zip(&losses))
        .map(|(share, loss)| share * (1.0 - loss / baseline).max(LEAST_SKILL))
        .collect();
    // Even a member that made no mistake may make one among as many samples again.
    let ridge =
        PRIOR_SAMPLES * (smallest(losses) + 1.0) / samples as f64 * prior.iter().sum::<f64>();
    let mut gram = with_jitter(gram.clone());
    (prior.iter().enumerate()).for_each(|(own, share)| gram[(own, own)] += ridge / share);
    smallest_on_simplex(gram.as_ref())
}

/// A model without members, for these predictions.
fn calibrate(
    validation: &CrossValidation<'_>,
    classes: (&[usize], usize),
    held_out: &Estimate,
) -> Result<Fitted> {
    let (codes, nesting) = (classes.0, &validation.data.nesting);
    let (softmax, probabilities) =
        Softmax::calibrate(validation.context, held_out, classes, &validation.folds)?;
    let residuals: Vec<f64> = (codes
        .iter()
        .enumerate()
        .map(|(row, &code)| 1.0 - probabilities[(row, code)]))
    .collect();
    let head = HeadDescription::Classes {
        softmax,
        codes: codes.to_vec(),
        weights_by_class: nesting.weights_within(codes),
    };
    Ok(Fitted {
        completed: None,
        set_aside: Vec::new(),
        description: Description::new(
            head,
            ErrorDistribution::of_scores(residuals.clone(), nesting),
        ),
        residuals,
        probabilities: Some(probabilities),
        parameters: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Errors that are all shared, but for the extra ones of the second and third member.
    fn weights(samples: usize) -> Vec<f64> {
        let extra = [0.0, 0.01, 0.15];
        let gram = Mat::from_fn(3, 3, |i, j| 0.1 + f64::from(i == j) * extra[i]) * samples as f64;
        shrunk_stacking(&gram, &[1.0; 3], 0.25 * samples as f64, samples)
    }

    #[test]
    fn a_small_lead_wins_all_the_weight_only_among_many_samples() {
        assert_close(&weights(100_000), &[1.0, 0.0, 0.0], 0.01);
        assert_close(&weights(10), &[0.5, 0.5, 0.0], 0.05);
    }
}
