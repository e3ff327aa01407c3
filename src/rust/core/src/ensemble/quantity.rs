//! From the members' held-out predictions of a number to weights, residuals and errors.

use faer::Mat;

use super::line::Line;
use super::members::{CrossValidated, CrossValidation, Entrant, MemberModel};
use super::reliability::{Imputed, Reliability};
use super::{Combination, Fitted, HeldOut, LearnedFit, MemberFit, Plan, Stack, Weighting};
use crate::math::matrix::times_vector;
use crate::math::stats::{label_count, largest, mean_square, median, pick, sd, smallest};
use crate::predictor::{
    combined_scale, Description, Forecast, Head, HeadDescription, Shrinkage, Summary,
};
use crate::{density_named, parallel, ErrorJob, ErrorModel, ErrorSettings, ResidualSource, Result};

/// A member whose marginal likelihood is below this share of the best gets no weight.
const LEAST_ODDS: f64 = 1e-6;

/// What all the steps share.
struct Combining<'a> {
    validation: &'a CrossValidation<'a>,
    plan: &'a Plan<'a>,
    /// In the user's units, and on the model's scale. A censored response has its limit.
    observed: &'a [f64],
    targets: &'a [f64],
    reliability: Reliability,
}

/// The members, and a combination of each of the `selections` of them that has any.
pub fn combine(
    validation: &CrossValidation<'_>,
    plan: &Plan<'_>,
    observed: &[f64],
    entrants: Vec<Entrant<'_>>,
    selections: &[Vec<usize>],
) -> Result<(Vec<MemberFit>, Vec<Option<Combination>>)> {
    let job = &Combining {
        validation,
        plan,
        observed,
        targets: validation.targets.col_as_slice(0),
        reliability: Reliability::new(validation, &entrants),
    };
    let teams: Vec<usize> = entrants.iter().map(|own| plan.teams[own.0]).collect();
    let lines = parallel::map(0..label_count(&teams), |team| {
        let own = entrants.iter().filter(|own| plan.teams[own.0] == team);
        Line::fit(
            validation,
            (observed, &job.reliability),
            &own.collect::<Vec<_>>(),
        )
    })?;
    let inflation_of = |selected: &Vec<usize>| -> Vec<f64> {
        let least = |row: usize| {
            let processes = selected.iter().map(|&index| entrants[index].1.process());
            smallest(processes.map(|own| own.map_or(1.0, |own| own.model.inflation[row])))
        };
        (0..observed.len()).map(least).collect()
    };
    let inflations: Vec<Vec<f64>> = selections.iter().map(inflation_of).collect();
    let finished = parallel::map(entrants.into_iter(), |(place, trained)| {
        Ok(match trained {
            MemberModel::Given(given) => (place, given.clone(), None),
            MemberModel::Learned(own) => {
                let (held_out, fit) = job.finish(*own)?;
                (place, held_out, Some(fit))
            }
        })
    })?;
    let all: Vec<&HeldOut> = finished.iter().map(|own| &own.1).collect();
    let combinations = parallel::map(
        selections.iter().zip(inflations),
        |(selected, inflation)| {
            if selected.is_empty() {
                return Ok(None);
            }
            let held_out = pick(&all, selected);
            let stack = job.weigh(&held_out, &inflation)?;
            let forecast = job.combined_forecast(&held_out, &stack);
            let weight_of = |team: usize| {
                let members =
                    (selected.iter().zip(&stack.weights)).filter(|own| teams[*own.0] == team);
                members.map(|own| *own.1).reduce(|sum, own| sum + own)
            };
            let weighted = (lines.iter().enumerate())
                .filter_map(|(team, own)| own.as_ref().zip(weight_of(team)));
            let line = Line::mean(weighted.collect())?;
            let fitted = job.with_line(line, forecast)?;
            Ok(Some(Combination::new(
                all.len(),
                selected,
                &stack.weights,
                fitted,
            )))
        },
    )?;
    let members = (finished.into_iter())
        .map(|(place, held_out, learned)| MemberFit {
            place,
            rmse: held_out.rmse,
            log_marginal_likelihood: Some(held_out.log_marginal_likelihood),
            learned,
        })
        .collect();
    Ok((members, combinations))
}

impl Combining<'_> {
    /// The model of the members' combined `forecast`, once any `line` is mixed into it.
    fn with_line(&self, line: Option<Line>, mut forecast: Forecast) -> Result<Fitted> {
        let responses = (self.observed, &self.reliability);
        let (extrapolation, cut) = line
            .map(|line| line.blend(self.validation, responses, self.plan.bounds, &mut forecast))
            .unzip();
        let mut settings = self.plan.errors;
        settings.model.heteroscedastic = false;
        let (mut combined, _) = self.with_errors(&forecast, settings, ResidualSource::Combined)?;
        combined.description.extrapolation = extrapolation;
        if let HeadDescription::Quantity { truncation, .. } = &mut combined.description.head {
            *truncation = cut.flatten();
        }
        Ok(combined)
    }

    /// Makes a model of its own of one regression, with an error density for its held-out
    /// residuals.
    fn finish(&self, member: CrossValidated) -> Result<(HeldOut, LearnedFit)> {
        let (validation, plausible) = (self.validation, &self.reliability.plausible);
        let (means, variances) = (
            member.held_out.means.col_as_slice(0),
            &member.held_out.variances,
        );
        let shrinkage = Shrinkage::new(plausible, median(variances), validation.transform);
        let shrunk = shrinkage.apply_held_out(means, variances, plausible, &validation.folds);
        let scales: Vec<f64> = shrunk.variances.iter().map(|own| own.sqrt()).collect();
        let forecast = Forecast::new(shrunk.means, Some(&scales));
        let model = ErrorModel {
            density: density_named("global").expect("a known density"),
            heteroscedastic: false,
            ar_order: 0,
            white_noise: false,
        };
        let settings = ErrorSettings {
            model,
            ..self.plan.errors
        };
        let (mut alone, log_marginal_likelihood) =
            self.with_errors(&forecast, settings, ResidualSource::LeftOut)?;
        let head = alone.description.head.quantity(&alone.description.errors)?;
        let points = head.summarise(validation.context, &forecast, Summary::Mean)?;
        let is_measured = |&row: &usize| validation.noise.limits()[row].is_none();
        let measured: Vec<usize> = (0..scales.len()).filter(is_measured).collect();
        let errors = pick(
            &differences(self.observed, points.col_as_slice(0)),
            &measured,
        );
        alone.description =
            (alone.description).with_member(member.learner.describe(Some(shrinkage)), 1.0);
        let held_out = HeldOut {
            residuals: differences(self.targets, forecast.centres.col_as_slice(0)),
            scales,
            rmse: mean_square(&errors).sqrt(),
            log_marginal_likelihood,
        };
        let diagnostics = member.diagnostics;
        Ok((held_out, LearnedFit { alone, diagnostics }))
    }

    /// The weights, and the combined residuals, each by weights found without its group.
    /// `inflation` is the least that any member gives to each row.
    fn weigh(&self, members: &[&HeldOut], inflation: &[f64]) -> Result<Stack> {
        let groups = &self.validation.data.nesting.held_out();
        let residuals = Mat::from_fn(inflation.len(), members.len(), |i, k| {
            members[k].residuals[i]
        });
        let evidence = |scale: &dyn Fn(usize) -> f64| {
            Mat::from_fn(inflation.len(), members.len(), |i, k| {
                (self.reliability).proven_error(i, self.targets[i], residuals[(i, k)]) / scale(i)
            })
        };
        Ok(match self.plan.weighting {
            Weighting::Accuracy => {
                Stack::by_accuracy(evidence(&|_| 1.0).as_ref(), residuals.as_ref(), groups)
            }
            // A response that every member takes for an outlier has little say.
            Weighting::Stacking => {
                let evidence = evidence(&|row| inflation[row].sqrt());
                Stack::new(
                    self.validation.context,
                    evidence.as_ref(),
                    residuals.as_ref(),
                    groups,
                )?
            }
            Weighting::Marginal => {
                let logs = || members.iter().map(|own| own.log_marginal_likelihood);
                let best = largest(logs());
                let odds = logs().map(|log| (log - best).exp());
                let odds: Vec<f64> = odds.map(|own| own * f64::from(own >= LEAST_ODDS)).collect();
                let total: f64 = odds.iter().sum();
                let weights: Vec<f64> = odds.iter().map(|own| own / total).collect();
                Stack {
                    residuals: times_vector(residuals.as_ref(), &weights),
                    weights,
                }
            }
        })
    }

    fn combined_forecast(&self, members: &[&HeldOut], stack: &Stack) -> Forecast {
        let (targets, typical) = (
            self.targets,
            self.reliability.typical_square(&stack.residuals),
        );
        let scale = |row: usize| {
            let (residuals, variances): (Vec<f64>, Vec<f64>) = (members
                .iter()
                .map(|own| (own.residuals[row], own.scales[row].powi(2))))
            .unzip();
            combined_scale(&stack.weights, &residuals, &variances, typical)
        };
        let centres = Mat::from_fn(targets.len(), 1, |i, _| targets[i] - stack.residuals[i]);
        Forecast::new(
            centres,
            Some(&(0..targets.len()).map(scale).collect::<Vec<_>>()),
        )
    }

    /// A model without members whose errors are those of this held-out `forecast`, and the log
    /// marginal likelihood of those.
    fn with_errors(
        &self,
        forecast: &Forecast,
        settings: ErrorSettings<'_>,
        source: ResidualSource,
    ) -> Result<(Fitted, f64)> {
        let (reliability, centres) = (&self.reliability, forecast.centres.col_as_slice(0));
        let Imputed {
            residuals: imputed,
            scales,
            completed,
        } = reliability.impute(self.targets, forecast);
        let responses = completed.as_deref().unwrap_or(self.targets);
        let residuals = differences(responses, centres);
        let fit = ErrorJob {
            residuals: &imputed,
            source,
            scales: Some(&scales),
            response: responses,
            nesting: &self.validation.data.nesting,
            geometry: None,
            settings,
        }
        .fit(self.validation.context)?;
        let head = HeadDescription::Quantity {
            transform: self.validation.transform,
            bounds: self.plan.bounds,
            response_sd: sd(responses),
            mean_square: reliability.typical_square(&residuals),
            truncation: None,
            gain: None,
        };
        let fitted = Fitted {
            description: Description::new(head, fit.errors),
            residuals,
            completed,
            set_aside: reliability.mistakes.clone(),
            probabilities: None,
            parameters: fit.parameters,
        };
        Ok((fitted, fit.log_marginal_likelihood))
    }
}

fn differences(values: &[f64], predictions: &[f64]) -> Vec<f64> {
    (values.iter().zip(predictions))
        .map(|(value, own)| value - own)
        .collect()
}
