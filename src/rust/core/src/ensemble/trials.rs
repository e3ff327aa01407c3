//! Choices that would be slow on all the data, made by cross-validation on a subsample.

use faer::Mat;

use super::members::CrossValidation;
use super::Plan;
use crate::learned::{ProcessFit, EXACT_LIMIT};
use crate::math::matrix::select_rows;
use crate::math::stats::{argmax, label_count, order, pick, range, smallest, thin};
use crate::predictor::{FeaturePlan, Source, Transform, Views};
use crate::samples::folds::spread_over;
use crate::samples::{Dataset, Response};
use crate::{Context, Error, Result};

/// The rows and the folds by which a transform is chosen.
const TRANSFORM_TRIAL: (usize, usize) = (200, 4);

/// A transform must raise the log predictive density by this much, and may raise the mean squared
/// error by this factor at most.
const LEAST_GAIN: f64 = 3.0;
const MOST_LOSS: f64 = 1.05;

/// The same for a team other than the best, which some samples may have to rely on.
const MOST_LOSS_ELSEWHERE: f64 = 1.5;

/// Fewer distinct responses than this are left as they are.
const FEWEST_VALUES: usize = 10;

/// Processes race on a third of the rows, up to this many, in two folds.
const MOST_RACE_ROWS: usize = 2000;

/// From so many classes the processes are slow, and add little to the discriminants. With so many
/// rows of each, every class is in both folds of a race.
const MANY_CLASSES: (usize, usize) = (40, 6);

/// The second in a race goes on if its mean absolute error is within this factor of the best.
const CLOSE_SECOND: f64 = 1.09;

/// Processes that are ready for cross-validation on some rows across the range of the response.
struct Subsample {
    rows: Vec<usize>,
    data: Dataset<'static>,
    located: Vec<(Source, Mat<f64>)>,
    folds: Vec<usize>,
}

impl Subsample {
    /// `None` if those rows allow no trial.
    fn new(
        context: &Context,
        (data, views): (&Dataset<'_>, &Views),
        features: &[&FeaturePlan],
        (most_rows, fold_count): (usize, usize),
        in_time: bool,
    ) -> Result<Option<Self>> {
        let mut rows = spread_over(&data.order_by_response(), most_rows);
        rows.extend(thin(&data.focus, most_rows / 2, 0.5));
        rows.sort_unstable();
        rows.dedup();
        let data = data.select(&rows);
        let located = features
            .iter()
            .map(|own| own.learn(context, views, &data.inputs));
        match located.collect() {
            Err(Error::NoSpread) => Ok(None),
            Ok(_) if label_count(&data.nesting.holdout) == 1 => Ok(None),
            located => Ok(Some(Self {
                located: located?,
                folds: data.folds(fold_count, in_time),
                rows,
                data,
            })),
        }
    }

    fn validation<'a>(
        &'a self,
        context: &'a Context,
        views: &'a Views,
        transform: Transform,
    ) -> CrossValidation<'a> {
        CrossValidation::new(context, &self.data, views, transform, self.folds.clone())
    }
}

/// The square root and then the logarithm must each raise the predictive density of the held-out
/// responses, and predict them about as well or better, both in the user's units. Of processes on
/// several `features`, the best is judged so, and none may predict far worse.
pub fn choose_transform(
    context: &Context,
    data: &Dataset<'_>,
    views: &Views,
    features: &[FeaturePlan],
    in_time: bool,
) -> Result<Transform> {
    let candidates = transforms_to_try(&data.response);
    let mut chosen = Transform::Identity;
    if candidates.is_empty() {
        return Ok(chosen);
    }
    let Some(trial) = Subsample::new(
        context,
        (data, views),
        &features.iter().collect::<Vec<_>>(),
        TRANSFORM_TRIAL,
        in_time,
    )?
    else {
        return Ok(chosen);
    };
    let is_measured = |&row: &usize| trial.data.assays.limits(row).is_none();
    let rows: Vec<usize> = (0..trial.rows.len()).filter(is_measured).collect();
    if rows.len() < FEWEST_VALUES && rows.len() < trial.rows.len() {
        return Ok(chosen);
    }
    let mut in_focus = rows.clone();
    in_focus.retain(|&row| trial.data.is_in_focus(row));
    let observed = trial.data.response.targets(|own| own);
    let score = |transform: Transform| {
        let score_on = |fit: &ProcessFit, rows: &[usize]| {
            let variance = |&row: &usize| fit.held_out.variances[row] * fit.spreads[row].powi(2);
            transform.score(
                &pick(observed.col_as_slice(0), rows),
                &pick(fit.held_out.means.col_as_slice(0), rows),
                &Vec::from_iter(rows.iter().map(variance)),
            )
        };
        // The error that matters is that of the rows in focus.
        let score_of = |fit: ProcessFit| match in_focus.len() >= FEWEST_VALUES {
            true => (score_on(&fit, &rows).0, score_on(&fit, &in_focus).1),
            false => score_on(&fit, &rows),
        };
        let validation = trial.validation(context, views, transform);
        let fits = validation.fit_processes(&trial.located, usize::MAX)?;
        let (densities, errors): (Vec<f64>, Vec<f64>) = fits.into_iter().map(score_of).unzip();
        Ok::<_, Error>((densities[argmax(densities.iter().copied())], errors))
    };
    let (mut best_density, mut best_errors) = score(chosen)?;
    for &transform in candidates {
        let (density, errors) = score(transform)?;
        if density.is_nan() || best_density.is_nan() || density <= best_density + LEAST_GAIN {
            break;
        }
        let least = |errors: &[f64]| smallest(errors.iter().copied());
        let is_harmless = |(own, best): (&f64, &f64)| *own < MOST_LOSS_ELSEWHERE * best;
        if least(&errors) < MOST_LOSS * least(&best_errors)
            && errors.iter().zip(&best_errors).all(is_harmless)
        {
            (chosen, best_density, best_errors) = (transform, density, errors);
        }
    }
    Ok(chosen)
}

/// Over a narrow range all three scales are nearly the same.
fn transforms_to_try(response: &Response) -> &'static [Transform] {
    let Response::Quantity(values) = response else {
        return &[];
    };
    let (lowest, highest) = range(values);
    let mut distinct = values.clone();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    if lowest < 0.0 || highest < 2.0 * lowest || distinct.len() < FEWEST_VALUES {
        &[]
    } else if lowest > 0.0 {
        &[Transform::Sqrt, Transform::Log]
    } else {
        &[Transform::Sqrt]
    }
}

/// With many rows one process predicts about as well as several. This is how many of a team go on
/// at most: one where they are no longer exact, and from half as many rows two that are alike.
pub fn most_processes(plan: &Plan<'_>, len: usize, classes: usize) -> Option<usize> {
    let has_many_classes = classes >= MANY_CLASSES.0 && len >= MANY_CLASSES.1 * classes;
    match len {
        _ if len > EXACT_LIMIT || (has_many_classes && plan.are_alike) => Some(1),
        _ if len > EXACT_LIMIT / 2 && plan.are_alike => Some(2),
        _ => None,
    }
}

/// The places of the processes that go on. Each team has its own race.
pub fn race(all: &CrossValidation<'_>, plan: &Plan<'_>) -> Result<Vec<usize>> {
    let teams = plan.processes_by_team().into_iter();
    let winners = teams.map(|team| race_team(all, plan, team));
    Ok(winners.collect::<Result<Vec<_>>>()?.concat())
}

fn race_team(
    all: &CrossValidation<'_>,
    plan: &Plan<'_>,
    team: Vec<(usize, &FeaturePlan)>,
) -> Result<Vec<usize>> {
    let (places, features): (Vec<usize>, Vec<_>) = team.into_iter().unzip();
    let (context, len) = (all.context, all.data.row_count());
    let most = most_processes(plan, len, all.targets.ncols());
    let Some(most) = most.filter(|_| places.len() > 1) else {
        return Ok(places);
    };
    let size = (MOST_RACE_ROWS.min(len / 3), 2);
    let trial = Subsample::new(
        context,
        (all.data, all.views),
        &features,
        size,
        plan.is_in_time(),
    )?;
    let Some(trial) = trial else {
        return Ok(places);
    };
    let mut validation = trial.validation(context, all.views, all.transform);
    // The subsample may lack a class.
    validation.targets = select_rows(all.targets.as_ref(), &trial.rows);
    let fits = validation.fit_processes(&trial.located, usize::MAX)?;
    let errors: Vec<f64> = (fits.iter())
        .map(|fit| validation.absolute_error(&fit.held_out.means))
        .collect();
    Ok(leaders(&errors, most).map(|index| places[index]).collect())
}

/// The best, and up to `most` in all that are close to it.
fn leaders(errors: &[f64], most: usize) -> impl Iterator<Item = usize> + '_ {
    let ranking = order(errors);
    let limit = CLOSE_SECOND * errors[ranking[0]];
    (ranking.into_iter().take(most)).filter(move |&index| errors[index] <= limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_close_second_goes_on_with_the_best() {
        let of = |errors: &[f64], most| leaders(errors, most).collect::<Vec<_>>();
        assert_eq!(of(&[1.08, 2.0, 1.0, 1.085], 2), [2, 0]);
        assert_eq!(of(&[1.08, 2.0, 1.0], 1), [2]);
        assert_eq!(of(&[1.1, 2.0, 1.0], 2), [2]);
    }
}
