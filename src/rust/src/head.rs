//! R's description of a head, and the routines that need no more of a predictor than that.

use extendr_api::prelude::*;
use fplm_core::predictor::{
    Calibration, Classes, Conformal, Forecast, Head, Quantity, Series, Softmax, Summary, Transform,
};
use fplm_core::{parallel, Mat, Mixture, MAX_AR_ORDER};

use crate::convert::{r_matrix, Failure, Fields, Outcome};
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("continue_series", continue_series),
    ("response_density", response_density),
    ("summarise", summarise),
];

pub fn head(fields: &Fields) -> Outcome<Box<dyn Head>> {
    Ok(match fields.text("kind")? {
        "quantity" => Box::new(quantity(fields)?),
        "classes" => Box::new(classes(fields)?),
        _ => return Err(Failure::malformed("kind")),
    })
}

pub fn transform(fields: &Fields) -> Outcome<Transform> {
    match fields.text("transform")? {
        "none" => Ok(Transform::Identity),
        "log" => Ok(Transform::Log),
        "sqrt" => Ok(Transform::Sqrt),
        _ => Err(Failure::malformed("transform")),
    }
}

fn conformal(errors: &Fields) -> Outcome<Conformal> {
    let (innovations, votes) = (errors.numbers("innovations")?, errors.numbers("votes")?);
    require(innovations.len() == votes.len(), "votes")?;
    Ok(Conformal::new(innovations, votes))
}

fn quantity(fields: &Fields) -> Outcome<Quantity> {
    let errors = fields.fields("errors")?;
    let (centres, widths) = (errors.numbers("innovations")?, errors.numbers("widths")?);
    require(
        !centres.is_empty() && centres.len() == widths.len(),
        "widths",
    )?;
    let (lower, upper) = fields.interval("bounds")?;
    Ok(Quantity::new(
        transform(fields)?,
        Mixture { centres, widths },
        conformal(&errors)?,
        fields.numbers("y")?,
        fields.numbers("residuals")?,
    )
    .bounded(lower, upper))
}

fn classes(fields: &Fields) -> Outcome<Classes> {
    let calibration = fields.fields("calibration")?;
    let softmax = Softmax {
        calibration: Calibration {
            slope: calibration.number("slope")?,
            offsets: calibration.numbers("offsets")?.to_vec(),
        },
        typical_variance: fields.number("typical_variance")?,
        present: fields.places("present")?,
        levels: fields.count("n_levels")?,
    };
    let conformal = conformal(&fields.fields("errors")?)?;
    let by_level = fields.each("by_level", self::conformal)?;
    require(by_level.len() == softmax.levels, "by_level")?;
    Ok(Classes {
        softmax,
        conformal,
        by_level,
    })
}

/// From a list whose names are the summaries, and whose values are their arguments.
pub fn summaries(wanted: &Fields) -> Outcome<Vec<Summary<'_>>> {
    let summary = |name| {
        Ok(match name {
            "regression" => Summary::Regression,
            "mean" => Summary::Mean,
            "mode" => Summary::Mode,
            "quantile" | "prediction" => Summary::Quantiles(wanted.numbers(name)?),
            "conformal" => Summary::Conformal(wanted.number(name)?),
            "conformal_by_class" => Summary::ConformalByClass(wanted.number(name)?),
            "crps" => Summary::Crps(wanted.numbers(name)?),
            "pit" => Summary::Pit(wanted.numbers(name)?),
            _ => return Err(Failure::malformed(name)),
        })
    };
    wanted.names().map(summary).collect()
}

pub fn describe_summaries(wanted: &Fields, values: &[Mat<f64>]) -> Outcome<List> {
    let pairs = (wanted.names().zip(values)).map(|(name, own)| Ok((name, r_matrix(own.as_ref())?)));
    Ok(List::from_pairs(pairs.collect::<Outcome<Vec<_>>>()?))
}

pub fn forecast(arguments: &Fields) -> Outcome<Forecast> {
    let (centres, scales) = (arguments.matrix("centre")?, arguments.numbers("scale")?);
    require(centres.nrows() == scales.len(), "scale")?;
    Ok(Forecast::new(centres.to_owned(), Some(scales)))
}

fn summarise(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (head, forecast) = (head(&arguments.fields("head")?)?, forecast(arguments)?);
    let wanted = arguments.fields("summaries")?;
    let summaries = summaries(&wanted)?;
    let values = runner.run(|context| head.summarise_all(context, &forecast, &summaries))?;
    Ok(describe_summaries(&wanted, &values)?.into())
}

/// At each of `at`, where the regression function is `centre`. A missing value stays missing.
fn response_density(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let head = quantity(&arguments.fields("head")?)?;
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
    let (errors, observed) = (arguments.fields("errors")?, arguments.numbers("observed")?);
    let series = Series {
        coefficients: errors.numbers("ar")?,
        white_share: errors.number("white_share")?,
        history: arguments.numbers("history")?,
        inflation: errors.number("far_inflation")?,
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
