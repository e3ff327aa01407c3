//! The routines that work on the training data.

use extendr_api::prelude::*;
use fplm_core::{
    BayesFit, BayesJob, BayesModel, Engine, ErrorJob, FittedErrors, Groups, Mat, Parameter,
    RegressionData, Smoother,
};

use crate::convert::{r_list, r_matrix, Fields, Outcome};
use crate::model::{self, require, FixedParts};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("coefficient_covariance", coefficient_covariance),
    ("evaluate", evaluate),
    ("fit", fit),
    ("fit_errors", fit_errors),
];

/// What a [`BayesJob`] borrows, beyond R's own memory.
struct JobParts {
    fields: Fields,
    geometries: Vec<Fields>,
    widths: Vec<usize>,
    groups: Groups,
    smoother: Box<dyn Smoother>,
}

impl JobParts {
    fn new(fields: Fields) -> Outcome<Self> {
        Ok(Self {
            geometries: fields.records("geometries")?,
            widths: fields.counts("widths")?,
            groups: model::groups(&fields.fields("groups")?)?,
            smoother: model::smoother(&fields.fields("smoother")?)?,
            fields,
        })
    }

    fn job(&self) -> Outcome<BayesJob<'_>> {
        let Self {
            fields,
            widths,
            groups,
            ..
        } = self;
        let (response, design) = (fields.numbers("response")?, fields.matrix("design")?);
        require(design.nrows() == response.len(), "design")?;
        require(groups.labels().len() == response.len(), "groups")?;
        Ok(BayesJob {
            sample: RegressionData {
                response,
                design,
                widths,
                groups,
            },
            geometries: self
                .geometries
                .iter()
                .map(model::geometry)
                .collect::<Outcome<_>>()?,
            model: BayesModel {
                smoother: self.smoother.as_ref(),
                errors: model::error_model(&fields.fields("errors")?)?,
                prior: model::prior(&fields.fields("prior")?)?,
                leverage: model::leverage(fields.text("leverage")?)?,
            },
            sampling: model::sampling(fields)?,
            largest_rank: fields.count("largest_rank")?,
            engine: model::engine(fields.text("engine")?)?,
        })
    }
}

/// A result for each of `jobs`.
fn fit(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let parts = arguments.records("jobs")?.into_iter().map(JobParts::new);
    let parts = parts.collect::<Outcome<Vec<_>>>()?;
    let jobs = parts
        .iter()
        .map(JobParts::job)
        .collect::<Outcome<Vec<_>>>()?;
    let fits = runner.run(|context| fplm_core::fit_all(context, &jobs))?;
    Ok(r_list(fits.into_iter().map(describe_fit))?.into())
}

fn describe_fit(fit: BayesFit) -> Outcome<Robj> {
    let estimate = fit.estimate;
    Ok(list!(
        designs = fit
            .evidence
            .iter()
            .map(|evidence| evidence.design as i32 + 1)
            .collect_robj(),
        lml = fit
            .evidence
            .iter()
            .map(|evidence| evidence.log_marginal_likelihood)
            .collect_robj(),
        chosen = fit.chosen as i32 + 1,
        chib = fit.chib_log_marginal_likelihood,
        typical_distance = fit.typical_distance,
        nearest_distances = fit.nearest_distances,
        posterior = describe_parameters(&fit.parameters)?,
        coefficients = estimate.coefficients,
        coefficient_spread = r_matrix(estimate.coefficient_spread.as_ref())?,
        residuals = estimate.residuals,
        predictor = list!(
            bandwidths = estimate.predictor.bandwidths,
            loadings = r_matrix(estimate.predictor.loadings.as_ref())?
        ),
        errors = describe_errors(fit.errors),
        rank = fit.rank.map_or(Robj::from(()), |rank| list!(
            used = rank.used as i32,
            unchecked_gain = rank.unchecked_gain
        )
        .into()),
        engine = if fit.engine == Engine::Auto {
            "auto"
        } else {
            "direct"
        },
        approximation_error = fit.approximation_error
    )
    .into())
}

fn describe_parameters(parameters: &[Parameter]) -> Outcome<List> {
    let column = |field: fn(&Parameter) -> f64| parameters.iter().map(field).collect_robj();
    let (len, width) = (parameters[0].draws.len(), parameters.len());
    let draws = Mat::from_fn(len, width, |draw, index| parameters[index].draws[draw]);
    Ok(list!(
        draws = r_matrix(draws.as_ref())?,
        names = parameters
            .iter()
            .map(|parameter| parameter.name.as_str())
            .collect_robj(),
        parameters = list!(
            estimate = column(|parameter| parameter.estimate),
            median = column(|parameter| parameter.median),
            batch_se = column(|parameter| parameter.batch_standard_error),
            ess = column(|parameter| parameter.mixing.effective_size),
            rhat = column(|parameter| parameter.mixing.r_hat),
            acceptance = column(|parameter| parameter.acceptance)
        )
    ))
}

fn describe_errors(errors: FittedErrors) -> List {
    list!(
        innovations = errors.innovations,
        widths = errors.widths,
        scales = errors.scales,
        ar = errors.ar_coefficients,
        white_share = errors.white_share
    )
}

/// The error model for given `residuals`.
fn fit_errors(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (residuals, response) = (
        arguments.numbers("residuals")?,
        arguments.numbers("response")?,
    );
    let (len, groups) = (
        residuals.len(),
        model::groups(&arguments.fields("groups")?)?,
    );
    let errors = model::error_model(&arguments.fields("errors")?)?;
    let geometry = (errors.heteroscedastic.then(|| arguments.fields("geometry"))).transpose()?;
    let geometry = geometry.as_ref().map(model::geometry).transpose()?;
    require(response.len() == len, "response")?;
    require(groups.labels().len() == len && groups.count() > 1, "groups")?;
    require(
        geometry.is_none_or(|within| within.shape() == (len, len)),
        "geometry",
    )?;
    let job = ErrorJob {
        residuals,
        response,
        groups: &groups,
        geometry,
        model: errors,
        prior: model::prior(&arguments.fields("prior")?)?,
        sampling: model::sampling(arguments)?,
        engine: model::engine(arguments.text("engine")?)?,
    };
    let fit = runner.run(|context| fplm_core::fit_errors(context, &job))?;
    Ok(list!(
        errors = describe_errors(fit.errors),
        posterior = describe_parameters(&fit.parameters)?,
        lml = fit.log_marginal_likelihood
    )
    .into())
}

/// The log posterior and the residuals at each row of `values`.
fn evaluate(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, values) = (
        JobParts::new(arguments.fields("job")?)?,
        arguments.matrix("values")?,
    );
    let job = parts.job()?;
    let rows = runner.run(|context| fplm_core::evaluate(context, &job, values))?;
    Ok(list!(
        log_posterior = rows.iter().map(|row| row.0).collect_robj(),
        residuals = RMatrix::new_matrix(job.sample.response.len(), rows.len(), |i, j| rows[j].1[i])
    )
    .into())
}

/// The sampling covariance of the coefficients of a fixed `model`.
fn coefficient_covariance(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let parts = FixedParts::new(arguments.fields("model")?)?;
    let groups = model::groups(&arguments.fields("groups")?)?;
    let residuals = arguments.numbers("residuals")?;
    let fixed = parts.model(residuals.len())?;
    let leverage = model::leverage(arguments.text("leverage")?)?;
    let covariance = runner.run(|context| {
        fplm_core::coefficient_covariance(context, fixed, leverage, &groups, residuals)
    })?;
    r_matrix(covariance.as_ref())
}
