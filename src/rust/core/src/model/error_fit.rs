//! The error model alone, fitted to the held-out residuals of any forecast.

use super::parameter::summarise;
use super::Parameter;
use crate::axis::Axis;
use crate::distances::Neighbours;
use crate::error_model::{ErrorPosterior, Innovations, Ties};
use crate::inference::modes::climb;
use crate::inference::quadrature::Quadrature;
use crate::inference::sampler::{run_chains, stand_in_chain};
use crate::inference::{middle, values_at, Point, Target};
use crate::posterior::Recent;
use crate::{Context, Engine, ErrorModel, FittedErrors, Geometry, Groups, Prior, Result, Sampling};

/// The kernel widths that the search for modes starts from, in standard deviations.
const START_WIDTHS: [f64; 2] = [0.5, 0.05];

pub struct ErrorJob<'a> {
    /// Their mean stays in the density, as a forecast's bias is part of its error.
    pub residuals: &'a [f64],
    /// The values whose ties limit how narrow a kernel may be.
    pub response: &'a [f64],
    pub groups: &'a Groups,
    /// Needed for heteroscedastic errors.
    pub geometry: Option<Geometry<'a>>,
    pub model: ErrorModel<'a>,
    pub prior: Prior,
    /// Without it, nodes of the quadrature stand in for the draws.
    pub sampling: Option<Sampling>,
    pub engine: Engine,
}

pub struct ErrorFit {
    pub errors: FittedErrors,
    pub parameters: Vec<Parameter>,
    pub log_marginal_likelihood: f64,
}

#[derive(Clone)]
struct GivenResiduals<'a> {
    job: &'a ErrorJob<'a>,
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
        let values = self.job.model.split(&values[..self.axes.len()]);
        let mut key = *point;
        key[..values.density.len()].fill(0.0);
        let innovations = self.innovations.get_or_fill(key, |innovations| {
            innovations.update(
                self.neighbours,
                self.job.residuals,
                &values,
                self.smallest_sd,
            )
        })?;
        (self.errors).log_density(innovations, values.density, self.axes, point)
    }
}

pub fn fit_errors(context: &Context, job: &ErrorJob<'_>) -> Result<ErrorFit> {
    let geometry = job.geometry.filter(|_| job.model.heteroscedastic);
    let typical_distance = geometry.map_or(Ok(1.0), |within| within.typical_distance(context))?;
    let neighbours = geometry
        .map(|within| Neighbours::leaving_out(context, within, job.groups))
        .transpose()?;
    let axes = job.model.axes(typical_distance, job.prior);
    let (ties, exact) = (
        Ties::new(job.response, job.groups),
        job.engine == Engine::Direct,
    );
    let mut target = GivenResiduals {
        job,
        neighbours: neighbours.as_ref(),
        axes: &axes,
        smallest_sd: ties.smallest_sd,
        innovations: Recent::new(Innovations::default()),
        errors: ErrorPosterior::new(context, job.groups, job.model, job.prior, ties, exact),
    };
    let mut start = middle(&axes);
    let modes = START_WIDTHS.iter().map(|&width| {
        start[0] = axes[0].position(width);
        climb(&mut target, start)
    });
    let modes = modes.collect::<Result<Vec<_>>>()?;
    let quadrature = Quadrature::new(&mut target, &modes)?;
    let chains = match job.sampling {
        Some(sampling) => run_chains(context, &target, &quadrature, sampling, !exact)?,
        None => vec![stand_in_chain(&quadrature, axes.len())],
    };
    let parameters = summarise(context, &axes, &chains);
    let values: Vec<f64> = parameters
        .iter()
        .map(|parameter| parameter.estimate)
        .collect();
    Ok(ErrorFit {
        errors: FittedErrors::new(job.model, neighbours.as_ref(), ties, job.residuals, &values)?,
        parameters,
        log_marginal_likelihood: quadrature.log_integral,
    })
}
