//! The error model: its settings, its posterior, and the routine that fits it to given residuals.

use extendr_api::prelude::*;
use fplm_core::{variance_inflation, ErrorJob, ErrorSettings, Mat, Parameter, ResidualSource};

use crate::convert::{r_matrix, require, Failure, Fields, Outcome};
use crate::dataset::nesting;
use crate::model;
use crate::runner::Runner;
use crate::stored::{named, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("fit_errors", fit_errors),
    ("student_inflation", student_inflation),
];

named! {
    ResidualSource { "left_out" => LeftOut, "refitted" => Refitted, "combined" => Combined }
}

pub fn error_settings(options: &Fields) -> Outcome<ErrorSettings<'static>> {
    Ok(ErrorSettings {
        model: model::error_model(options, true)?,
        prior: model::prior(options)?,
        sampling: model::sampling(options)?,
        engine: model::engine(options)?,
    })
}

/// The `draws`, and the `parameters`' summaries, all by name. `NULL` if there are none.
pub fn describe_parameters(parameters: &[Parameter]) -> Outcome<Robj> {
    let Some(first) = parameters.first() else {
        return Ok(().into());
    };
    let names = parameters
        .iter()
        .map(|own| own.name.as_str())
        .collect_robj();
    let with = |mut values: Robj, attribute: Robj, value: Robj| {
        (values.set_attrib(attribute, value))
            .map_err(|error| Failure::internal(&error.to_string()))?;
        Ok::<_, Failure>(values)
    };
    let column = |field: fn(&Parameter) -> f64| {
        with(
            parameters.iter().map(field).collect_robj(),
            names_symbol().into(),
            names.clone(),
        )
    };
    let draws = Mat::from_fn(first.draws.len(), parameters.len(), |draw, k| {
        parameters[k].draws[draw]
    });
    let dimnames = List::from_values([().into(), names.clone()]);
    Ok(list!(
        draws = with(
            r_matrix(draws.as_ref())?,
            dimnames_symbol().into(),
            dimnames.into()
        )?,
        parameters = list!(
            estimate = column(|parameter| parameter.estimate)?,
            median = column(|parameter| parameter.median)?,
            batch_se = column(|parameter| parameter.batch_standard_error)?,
            ess = column(|parameter| parameter.mixing.effective_size)?,
            rhat = column(|parameter| parameter.mixing.r_hat)?,
            acceptance = column(|parameter| parameter.acceptance)?
        )
    )
    .into())
}

/// The arguments are the fields of an [`ErrorJob`], with `options` for its settings.
fn fit_errors(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (residuals, response) = (
        arguments.numbers("residuals")?,
        arguments.numbers("response")?,
    );
    let (len, settings) = (
        residuals.len(),
        error_settings(&arguments.fields("options")?)?,
    );
    let scales: Option<Vec<f64>> = arguments.read("scales")?;
    let geometry = (settings
        .model
        .heteroscedastic
        .then(|| arguments.fields("geometry")))
    .transpose()?;
    let job = ErrorJob {
        residuals,
        source: arguments.read("source")?,
        scales: scales.as_deref(),
        response,
        nesting: &nesting(arguments, len)?,
        geometry: geometry.as_ref().map(model::geometry).transpose()?,
        settings,
    };
    require(
        response.len() == len && job.scales.is_none_or(|own| own.len() == len),
        "response",
    )?;
    require(
        job.geometry
            .is_none_or(|within| within.shape() == (len, len)),
        "geometry",
    )?;
    let fit = runner.run(|context| job.fit(context))?;
    Ok(list!(
        errors = fit.errors.write(&ViewTable::default())?,
        posterior = describe_parameters(&fit.parameters)?,
        lml = fit.log_marginal_likelihood
    )
    .into())
}

fn student_inflation(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok(variance_inflation(arguments.count("n")? as f64).into())
}
