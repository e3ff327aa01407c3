//! From the members' held-out predictions of the indicators to weights and probabilities.

use faer::Mat;

use super::members::{CrossValidated, CrossValidation, Entrant, MemberModel};
use super::{Fitted, LearnedFit, MemberFit, Stack};
use crate::math::stats::mean_square;
use crate::predictor::{Description, Estimate, HeadDescription, Softmax};
use crate::{Error, ErrorDistribution, Groups, Result};

/// `classes` has each row's level, and the number of levels.
pub fn combine(
    validation: &CrossValidation<'_>,
    classes: (&[usize], usize),
    entrants: Vec<Entrant<'_>>,
) -> Result<(Vec<MemberFit>, Fitted)> {
    let (mut held_out, mut learned) = (Vec::new(), Vec::new());
    for (place, trained) in entrants {
        let MemberModel::Learned(own) = trained else {
            return Err(Error::WrongKindOfResponse);
        };
        let CrossValidated {
            learner,
            held_out: own,
            diagnostics,
        } = *own;
        let mut alone = calibrate(validation, classes, &[1.0], std::slice::from_ref(&own))?;
        alone.description = alone.description.with_member(learner.describe(None), 1.0);
        learned.push((place, LearnedFit { alone, diagnostics }));
        held_out.push(own);
    }

    // The indicators stand one below another, so that the classes share the weights.
    let (targets, (len, width)) = (&validation.targets, validation.targets.shape());
    let residuals = Mat::from_fn(len * width, held_out.len(), |index, member| {
        let at = (index % len, index / len);
        targets[at] - held_out[member].means[at]
    });
    let groups = Groups::new(&validation.data.nesting.holdout.repeat(width), false);
    let weights = Stack::new(validation.context, residuals.as_ref(), &groups)?.weights;
    let members = (learned.into_iter().enumerate())
        .map(|(index, (place, learned))| MemberFit {
            place,
            weight: weights[index],
            rmse: mean_square(residuals.col_as_slice(index)).sqrt(),
            log_marginal_likelihood: None,
            learned: Some(learned),
        })
        .collect();
    Ok((
        members,
        calibrate(validation, classes, &weights, &held_out)?,
    ))
}

/// A model without members, for the weighted mean of these predictions.
fn calibrate(
    validation: &CrossValidation<'_>,
    classes: (&[usize], usize),
    weights: &[f64],
    held_out: &[Estimate],
) -> Result<Fitted> {
    let (codes, nesting) = (classes.0, &validation.data.nesting);
    let (softmax, probabilities) = Softmax::calibrate(
        validation.context,
        weights,
        held_out,
        classes,
        &validation.folds,
    )?;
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
        description: Description::new(
            head,
            ErrorDistribution::of_scores(residuals.clone(), nesting),
        ),
        residuals,
        probabilities: Some(probabilities),
        parameters: Vec::new(),
    })
}
