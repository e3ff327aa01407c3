//! From the data to the chosen model, its draws and its estimates.

use super::parameter::summarise;
use super::selection::best_design;
use super::{rank, BayesJob, CandidateEvidence, Engine, Parameter, PosteriorMeans, Rank};
use crate::inference::sampler::{run_chains, stand_in_chain, Chain};
use crate::inference::{chib, Point, Target};
use crate::math::stats::{self, argmax};
use crate::posterior::{Posterior, Problem, ROUGH_TOLERANCE};
use crate::{parallel, Context, FittedErrors, Result, Stage, LOG_DENSITY_TOLERANCE};

/// Exact fits for one semi-metric, roughly: only the progress bar depends on it.
const EXPECTED_FITS: usize = 50;

pub struct BayesFit {
    /// For each semi-metric.
    pub evidence: Vec<CandidateEvidence>,
    /// The semi-metric with the most evidence, which the remaining fields describe.
    pub chosen: usize,
    pub chib_log_marginal_likelihood: f64,
    pub typical_distance: f64,
    /// Each training curve's distance to the nearest outside its group.
    pub nearest_distances: Vec<f64>,
    pub parameters: Vec<Parameter>,
    pub estimate: PosteriorMeans,
    pub errors: FittedErrors,
    /// For a Gaussian process that is not exact.
    pub rank: Option<Rank>,
    /// [`Engine::Direct`] if that was asked for or fallen back on.
    pub engine: Engine,
    /// The largest error in log posterior that any check found.
    pub approximation_error: f64,
}

/// Fits side by side, which uses the threads better than one fit after another.
pub fn fit_all(context: &Context, jobs: &[BayesJob<'_>]) -> Result<Vec<BayesFit>> {
    if jobs.len() > 1 {
        context.begin(Stage::Fitting, jobs.len());
    }
    let counted = |job| fit(context, job).inspect(|_| context.advance(Stage::Fitting, 1));
    parallel::map(jobs.iter(), counted)
}

/// Weighs every semi-metric and design by quadrature, and samples the best.
pub fn fit(context: &Context, job: &BayesJob<'_>) -> Result<BayesFit> {
    if job.sampling.is_none() {
        return attempt(context, job, Some(ROUGH_TOLERANCE));
    }
    let mut tolerances = job.engine.tolerances().iter();
    loop {
        let fit = attempt(context, job, tolerances.next().copied().flatten())?;
        if fit.approximation_error <= LOG_DENSITY_TOLERANCE {
            return Ok(fit);
        }
    }
}

fn attempt(context: &Context, job: &BayesJob<'_>, tolerance: Option<f64>) -> Result<BayesFit> {
    let &BayesJob {
        ref sample,
        ref geometries,
        model,
        sampling,
        ..
    } = job;
    context.begin(
        Stage::Smoothing,
        geometries.len() * EXPECTED_FITS * sample.response.len().pow(2),
    );
    let weigh = |&geometry| {
        let problem = Problem::new(context, sample, geometry, model, tolerance)?;
        let (evidence, quadrature) = best_design(&problem)?;
        Ok((evidence, (problem, quadrature)))
    };
    let candidates = parallel::map(geometries.iter(), weigh)?;
    let (evidence, mut candidates): (Vec<CandidateEvidence>, Vec<_>) =
        candidates.into_iter().unzip();
    let chosen = argmax(
        evidence
            .iter()
            .map(|evidence| evidence.log_marginal_likelihood),
    );
    let ((mut problem, quadrature), design) =
        (candidates.swap_remove(chosen), evidence[chosen].design);
    drop(candidates);

    let posterior = Posterior::new(&problem, design);
    let mut chains = match sampling {
        Some(sampling) => run_chains(
            context,
            &posterior,
            &quadrature,
            sampling,
            tolerance.is_some(),
        )?,
        None => vec![stand_in_chain(&quadrature, problem.axes.len())],
    };
    let mut estimate = PosteriorMeans::new(&problem, design, &chains)?;
    let chib_log_marginal_likelihood = chib::log_integral(&problem.axes, &quadrature.mode, &chains);
    let approximation_error = approximation_error(&mut problem, design, &chains)?;
    let start = quadrature.mode.point;
    let (rank, grown) = rank::grow(context, job, geometries[chosen], design, start)?.unzip();
    if let Some(trial) = grown.flatten() {
        recentre(&mut chains, &problem, &trial.point);
        estimate = trial.estimate;
    }
    let parameters = summarise(context, &problem.axes, &chains);
    let error_values: Vec<f64> = parameters[problem.smoother_axes..]
        .iter()
        .map(|parameter| parameter.estimate)
        .collect();
    Ok(BayesFit {
        evidence,
        chosen,
        chib_log_marginal_likelihood,
        rank,
        typical_distance: problem.typical_distance,
        nearest_distances: problem.training.neighbours.nearest_distances()?,
        errors: FittedErrors::new(
            model.errors,
            Some(&problem.training.neighbours),
            problem.ties,
            &estimate.residuals,
            &error_values,
        )?,
        parameters,
        estimate,
        engine: if tolerance.is_some() {
            Engine::Auto
        } else {
            Engine::Direct
        },
        approximation_error,
    })
}

/// Moves the draws of the smoother's parameters so that their medians lie at `point`.
fn recentre(chains: &mut [Chain], problem: &Problem<'_>, point: &Point) {
    for (index, axis) in problem.axes[..problem.smoother_axes].iter().enumerate() {
        let mut all: Vec<f64> = chains
            .iter()
            .flat_map(|chain| chain.positions[index].clone())
            .collect();
        let shift = point[index] - stats::quantile(&mut all, 0.5);
        for position in chains
            .iter_mut()
            .flat_map(|chain| &mut chain.positions[index])
        {
            *position = (*position + shift).clamp(axis.lower, axis.upper);
        }
    }
}

/// Compares the approximate log posterior with the exact one, at the draws with the smallest and
/// the largest first parameter and at the last draw. Leaves the problem exact.
fn approximation_error(problem: &mut Problem<'_>, design: usize, chains: &[Chain]) -> Result<f64> {
    if problem.tolerance.is_none() {
        return Ok(0.0);
    }
    let positions = &chains[0].positions;
    let draws = [
        stats::argmin(positions[0].iter().copied()),
        argmax(positions[0].iter().copied()),
        positions[0].len() - 1,
    ];
    let points = draws
        .map(|draw| std::array::from_fn(|axis| positions.get(axis).map_or(0.0, |all| all[draw])));
    let approximate = log_densities(problem, design, &points)?;
    problem.make_exact();
    let exact = log_densities(problem, design, &points)?;
    let errors = approximate
        .iter()
        .zip(exact)
        .map(|(approximate, exact)| (approximate - exact).abs());
    Ok(stats::largest(
        errors.chain(chains.iter().map(|chain| chain.screen_error)),
    ))
}

fn log_densities(problem: &Problem<'_>, design: usize, points: &[Point]) -> Result<Vec<f64>> {
    parallel::map(points.iter(), |point| {
        Posterior::new(problem, design).log_density(point)
    })
}

/// The log posterior and the residuals of the first semi-metric and design, at each row of
/// parameter `values`. The density is that of log h², log b² and the other axes' positions.
pub fn evaluate(
    context: &Context,
    job: &BayesJob<'_>,
    values: faer::MatRef<'_, f64>,
) -> Result<Vec<(f64, Vec<f64>)>> {
    let tolerance = job.engine.tolerances()[0];
    let problem = Problem::new(
        context,
        &job.sample,
        job.geometries[0],
        job.model,
        tolerance,
    )?;
    let mut posterior = Posterior::new(&problem, 0);
    let at_row = |row| {
        let point = std::array::from_fn(|index| {
            problem
                .axes
                .get(index)
                .map_or(0.0, |axis| axis.position(values[(row, index)]))
        });
        Ok((
            posterior.log_density(&point)?,
            posterior.residuals(&point)?.to_vec(),
        ))
    };
    (0..values.nrows()).map(at_row).collect()
}
