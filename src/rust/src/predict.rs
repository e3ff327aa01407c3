//! The routines that use a fitted model.

use extendr_api::prelude::*;
use fplm_core::{parallel, Mixture, Predictor, MAX_AR_ORDER};

use crate::convert::{Failure, Fields, Outcome};
use crate::model::{self, require};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("error_mixture", error_mixture),
    ("error_scales", error_scales),
    ("forecast_errors", forecast_errors),
    ("predict_smooth", predict_smooth),
];

/// m at the queries, and their distances to the nearest training curve.
fn predict_smooth(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (geometry, predictor) = (
        arguments.fields("geometry")?,
        arguments.fields("predictor")?,
    );
    let (queries, smoother) = (
        model::geometry(&geometry)?,
        model::smoother(&arguments.fields("smoother")?)?,
    );
    let predictor = Predictor {
        bandwidths: predictor.numbers("bandwidths")?.to_vec(),
        loadings: predictor.matrix("loadings")?.to_owned(),
    };
    let (rows, columns) = predictor.loadings.shape();
    require(
        rows >= queries.shape().1 && columns == predictor.bandwidths.len(),
        "loadings",
    )?;
    let (values, nearest) =
        runner.run(|context| predictor.predict(context, smoother.as_ref(), queries))?;
    Ok(list!(values = values, nearest = nearest).into())
}

fn error_scales(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let geometry = arguments.fields("geometry")?;
    let (queries, residuals) = (model::geometry(&geometry)?, arguments.numbers("residuals")?);
    let bandwidth = arguments.number("bandwidth")?;
    require(residuals.len() == queries.shape().1, "residuals")?;
    Ok(runner
        .run(|context| fplm_core::error_scales(context, queries, residuals, bandwidth))?
        .into())
}

fn forecast_errors(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (coefficients, history) = (
        arguments.numbers("coefficients")?,
        arguments.numbers("history")?,
    );
    require(
        (1..=MAX_AR_ORDER).contains(&coefficients.len()),
        "coefficients",
    )?;
    let white_share = arguments.number("white_share")?;
    let forecasts = fplm_core::forecast_errors(
        coefficients,
        white_share,
        history,
        arguments.numbers("observed")?,
    );
    let (means, spreads): (Vec<f64>, Vec<f64>) = forecasts.into_iter().unzip();
    Ok(list!(mean = means, spread = spreads).into())
}

/// A `quantity` of the error density at each of `at`. A missing value stays missing.
fn error_mixture(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (centres, widths) = (arguments.numbers("centres")?, arguments.numbers("widths")?);
    require(
        !centres.is_empty() && centres.len() == widths.len(),
        "widths",
    )?;
    let (mixture, places) = (Mixture { centres, widths }, arguments.numbers("at")?);
    let quantity: fn(&Mixture<'_>, f64) -> f64 = match arguments.text("quantity")? {
        "density" => |mixture, at| mixture.density(at),
        "cdf" => |mixture, at| mixture.cdf(at),
        "quantile" => |mixture, at| mixture.quantile(at),
        "mode" => |mixture, _| mixture.mode(),
        _ => return Err(Failure::malformed("quantity")),
    };
    let values: Vec<f64> = runner.run(|context| {
        let value_at = |&at: &f64| {
            context.check().map(|()| {
                if at.is_nan() {
                    at
                } else {
                    quantity(&mixture, at)
                }
            })
        };
        parallel::map(places.iter(), value_at)
    })?;
    Ok(values.into())
}
