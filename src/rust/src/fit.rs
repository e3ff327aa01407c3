//! The routines that fit the paper's model.

use extendr_api::prelude::*;
use fplm_core::samples::Nesting;
use fplm_core::{
    serial_correlation, BayesFit, BayesJob, BayesModel, Engine, ErrorDistribution, Geometry,
    Groups, RegressionData, ResidualSource, Smoother,
};

use crate::convert::{r_list, r_matrix, require, Fields, Outcome};
use crate::dataset::nesting;
use crate::errors::describe_parameters;
use crate::model;
use crate::runner::Runner;
use crate::stored::Stored;
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[("evaluate", evaluate), ("fit", fit)];

/// What a [`BayesJob`] borrows, beyond R's own memory.
struct JobParts {
    fields: Fields,
    geometries: Vec<Fields>,
    widths: Vec<usize>,
    nesting: Nesting,
    groups: Groups,
    smoother: Box<dyn Smoother>,
}

impl JobParts {
    fn new(fields: Fields) -> Outcome<Self> {
        let nesting = nesting(&fields, fields.numbers("response")?.len())?;
        Ok(Self {
            geometries: fields.records("geometries")?,
            widths: fields.counts("widths")?,
            groups: nesting.held_out(),
            nesting,
            smoother: model::smoother(&fields.fields("options")?)?,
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
        let options = &fields.fields("options")?;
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
                errors: model::error_model(options, false)?,
                prior: model::prior(options)?,
                leverage: model::leverage(fields.text("leverage")?)?,
            },
            sampling: (fields.flag("sample")?.then(|| model::sampling(options))).transpose()?,
            largest_rank: fields.count("largest_rank")?,
            engine: model::engine(options)?,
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
    let described = (fits.into_iter().zip(&jobs).zip(&parts))
        .map(|((fit, job), own)| describe_fit(fit, job, &own.nesting));
    Ok(r_list(described)?.into())
}

fn describe_fit(fit: BayesFit, job: &BayesJob<'_>, nesting: &Nesting) -> Outcome<Robj> {
    let (estimate, views) = (fit.estimate, &ViewTable::default());
    let errors = ErrorDistribution::new(
        fit.errors,
        &estimate.residuals,
        nesting,
        ResidualSource::LeftOut,
    );
    let serial_correlation = match job.geometries[fit.chosen] {
        Geometry::Coordinates { training, .. } => Some(serial_correlation(training)),
        Geometry::Table(_) => None,
    };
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
        smooth = estimate.predictor.write(views)?,
        errors = errors.write(views)?,
        serial_correlation = serial_correlation.write(views)?,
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
