//! The error model alone, fitted to the held-out residuals of any forecast.

use super::parameter::summarise;
use super::Parameter;
use crate::axis::Axis;
use crate::distances::Neighbours;
use crate::error_model::{ErrorPosterior, Innovations, Ties};
use crate::inference::modes::climb;
use crate::inference::quadrature::Quadrature;
use crate::inference::sampler::run_chains;
use crate::inference::{middle, values_at, Point, Target};
use crate::posterior::Recent;
use crate::samples::Nesting;
use crate::{
    Context, Engine, Error, ErrorDistribution, ErrorModel, FittedErrors, Geometry, Prior,
    ResidualSource, Result, Sampling,
};

/// The kernel widths that the search for modes starts from, in standard deviations.
const START_WIDTHS: [f64; 2] = [0.5, 0.05];

#[derive(Clone, Copy)]
pub struct ErrorSettings<'a> {
    pub model: ErrorModel<'a>,
    pub prior: Prior,
    pub sampling: Sampling,
    pub engine: Engine,
}

pub struct ErrorJob<'a> {
    /// Their mean stays in the density, as a forecast's bias is part of its error.
    pub residuals: &'a [f64],
    pub source: ResidualSource,
    /// The relative scale of each residual, where that is known already.
    pub scales: Option<&'a [f64]>,
    /// The values whose ties limit how narrow a kernel may be.
    pub response: &'a [f64],
    pub nesting: &'a Nesting,
    /// Needed for heteroscedastic errors.
    pub geometry: Option<Geometry<'a>>,
    pub settings: ErrorSettings<'a>,
}

pub struct ErrorFit {
    pub errors: ErrorDistribution,
    pub parameters: Vec<Parameter>,
    /// Of the residuals as they were given.
    pub log_marginal_likelihood: f64,
}

impl ErrorJob<'_> {
    pub fn fit(&self, context: &Context) -> Result<ErrorFit> {
        let scale = |row: usize| self.scales.map_or(1.0, |scales| scales[row]);
        let rows = || 0..self.residuals.len();
        let scaled: Vec<f64> = rows().map(|row| self.residuals[row] / scale(row)).collect();
        if !scaled.iter().all(|own| own.is_finite()) {
            return Err(Error::NotFinite);
        }
        let mut fit = fit_scaled(context, self, &scaled)?;
        if self.scales.is_some() {
            let fitted = |row: usize| fit.errors.scales.get(row).copied().unwrap_or(1.0);
            fit.errors.scales = rows().map(|row| scale(row) * fitted(row)).collect();
            fit.log_marginal_likelihood -= rows().map(|row| scale(row).ln()).sum::<f64>();
        }
        Ok(fit)
    }
}

#[derive(Clone)]
struct GivenResiduals<'a> {
    residuals: &'a [f64],
    model: ErrorModel<'a>,
    neighbours: Option<&'a Neighbours<'a>>,
    axes: &'a [Axis],
    smallest_sd: f64,
    innovations: Recent<Innovations>,
    errors: ErrorPosterior<'a>,
}

impl Target for GivenResiduals<'_> {
    fn axes(&self) -> &[Axis] {
        self.axes
    }

    fn log_density(&mut self, point: &Point) -> Result<f64> {
        let values = values_at(self.axes, point);
        let values = self.model.split(&values[..self.axes.len()]);
        let mut key = *point;
        key[..values.density.len()].fill(0.0);
        let innovations = self.innovations.get_or_fill(key, |innovations| {
            innovations.update(self.neighbours, self.residuals, &values, self.smallest_sd)
        })?;
        (self.errors).log_density(innovations, values.density, self.axes, point)
    }
}

fn fit_scaled(context: &Context, job: &ErrorJob<'_>, residuals: &[f64]) -> Result<ErrorFit> {
    let ErrorSettings {
        model,
        prior,
        sampling,
        engine,
    } = job.settings;
    let groups = &job.nesting.held_out();
    let geometry = job.geometry.filter(|_| model.heteroscedastic);
    let typical_distance = geometry.map_or(Ok(1.0), |within| within.typical_distance(context))?;
    let neighbours = geometry
        .map(|within| Neighbours::leaving_out(context, within, groups))
        .transpose()?;
    let axes = model.axes(typical_distance, prior);
    let (ties, exact) = (Ties::new(job.response, groups), engine == Engine::Direct);
    let mut target = GivenResiduals {
        residuals,
        model,
        neighbours: neighbours.as_ref(),
        axes: &axes,
        smallest_sd: ties.smallest_sd,
        innovations: Recent::new(Innovations::default()),
        errors: ErrorPosterior::new(context, groups, model, prior, ties, exact),
    };
    let mut start = middle(&axes);
    let modes = START_WIDTHS.iter().map(|&width| {
        start[0] = axes[0].position(width);
        climb(&mut target, start)
    });
    let modes = modes.collect::<Result<Vec<_>>>()?;
    let quadrature = Quadrature::new(&mut target, &modes)?;
    let chains = run_chains(context, &target, &quadrature, sampling, !exact)?;
    let parameters = summarise(context, &axes, &chains);
    let values: Vec<f64> = parameters
        .iter()
        .map(|parameter| parameter.estimate)
        .collect();
    let fitted = FittedErrors::new(model, neighbours.as_ref(), ties, residuals, &values)?;
    Ok(ErrorFit {
        errors: ErrorDistribution::new(fitted, residuals, job.nesting, job.source),
        parameters,
        log_marginal_likelihood: quadrature.log_integral,
    })
}
