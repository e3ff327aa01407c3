//! Summaries of forecasts, which need no more of a model than its `head` and its `errors`.

use extendr_api::prelude::*;
use fplm_core::predictor::{self, Forecast, HeadDescription, Series, Summary};
use fplm_core::{parallel, ErrorDistribution, Mat, MAX_AR_ORDER};

use crate::convert::{r_matrix, require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("continue_series", continue_series),
    ("reconcile", reconcile),
    ("response_density", response_density),
    ("summarise", summarise),
];

fn head_and_errors(arguments: &Fields) -> Outcome<(HeadDescription, ErrorDistribution)> {
    let model = arguments.fields("model")?;
    Ok((model.read("head")?, model.read("errors")?))
}

/// From a list whose names are the summaries, and whose values are their arguments.
pub fn summaries(wanted: &Fields) -> Outcome<Vec<Summary<'_>>> {
    let summary = |name| {
        Ok(match name {
            "regression" => Summary::Regression,
            "mean" => Summary::Mean,
            "mode" => Summary::Mode,
            "scale" => Summary::Scale,
            "quantile" | "prediction" => Summary::Quantiles(wanted.numbers(name)?),
            "conformal" => Summary::Conformal(wanted.number(name)?),
            "conformal_by_class" => Summary::ConformalByClass(wanted.number(name)?),
            "crps" => Summary::Crps(wanted.numbers(name)?),
            "pit" => Summary::Pit(wanted.numbers(name)?),
            "own_quantile" => Summary::OwnQuantile(wanted.numbers(name)?),
            "p_values" => Summary::PValues,
            "match" => Summary::Match,
            _ => return Err(Failure::malformed(name)),
        })
    };
    wanted.names().map(summary).collect()
}

pub fn describe_summaries(wanted: &Fields, values: &[Mat<f64>]) -> Outcome<List> {
    let pairs = (wanted.names().zip(values)).map(|(name, own)| Ok((name, r_matrix(own.as_ref())?)));
    Ok(List::from_pairs(pairs.collect::<Outcome<Vec<_>>>()?))
}

fn forecast(arguments: &Fields) -> Outcome<Forecast> {
    let (centres, scales) = (arguments.matrix("centre")?, arguments.numbers("scale")?);
    require(centres.nrows() == scales.len(), "scale")?;
    Ok(Forecast::new(centres.to_owned(), Some(scales)))
}

fn summarise(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (head, errors) = head_and_errors(arguments)?;
    let (head, forecast) = (head.build(&errors)?, forecast(arguments)?);
    let wanted = arguments.fields("summaries")?;
    let summaries = summaries(&wanted)?;
    let values = runner.run(|context| head.summarise_all(context, &forecast, &summaries))?;
    Ok(describe_summaries(&wanted, &values)?.into())
}

/// The centres of the `parts`, each a model with its forecast, whose means sum to the `total`.
fn reconcile(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let parts = arguments.each("parts", |own| {
        let (head, errors) = head_and_errors(own)?;
        Ok((head.quantity(&errors)?, forecast(own)?))
    })?;
    let lens = || parts.iter().map(|own| own.1.scales.len());
    require(
        lens().min().is_some_and(|len| Some(len) == lens().max()),
        "parts",
    )?;
    let total = arguments.number("total")?;
    r_matrix((runner.run(|context| predictor::reconcile(context, &parts, total))?).as_ref())
}

/// At each of `at`, where the regression function is `centre`. A missing value stays missing.
fn response_density(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (head, errors) = head_and_errors(arguments)?;
    let head = head.quantity(&errors)?;
    let (centre, places) = (arguments.number("centre")?, arguments.numbers("at")?);
    let densities = runner.run(|context| {
        parallel::map(places.iter(), |&at| {
            context.check()?;
            Ok(if at.is_nan() {
                at
            } else {
                head.density(centre, at)
            })
        })
    })?;
    Ok(densities.into())
}

fn continue_series(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (errors, observed) = (
        head_and_errors(arguments)?.1,
        arguments.numbers("observed")?,
    );
    let series = Series {
        coefficients: &errors.ar,
        white_share: errors.white_share,
        history: arguments.numbers("history")?,
        inflation: errors.far_inflation,
    };
    require(
        (1..=MAX_AR_ORDER).contains(&series.coefficients.len()),
        "ar",
    )?;
    let mut forecast = forecast(arguments)?;
    require(observed.len() == forecast.scales.len(), "observed")?;
    series.continue_with(&mut forecast, observed);
    Ok(list!(
        centre = r_matrix(forecast.centres.as_ref())?,
        scale = forecast.scales
    )
    .into())
}
