//! The log posterior of one semi-metric with one design.

mod interpolant;
mod memory;
mod problem;
mod recent;
mod scan;
mod spikes;

use crate::axis::Axis;
use crate::error_model::{ErrorPosterior, Innovations};
use crate::inference::{values_at, Point, Target};
use crate::Result;
pub use interpolant::ROUGH_TOLERANCE;
pub use problem::{Fitter, Problem};
pub use recent::Recent;

#[derive(Clone)]
pub struct Posterior<'a> {
    problem: &'a Problem<'a>,
    /// Which of the problem's designs.
    design: usize,
    fitter: Fitter<'a>,
    /// By the smoother's parameters, so that a step in any other does not refit the regression.
    residuals: Recent<Vec<f64>>,
    innovations: Recent<Innovations>,
    errors: ErrorPosterior<'a>,
}

impl<'a> Posterior<'a> {
    pub fn new(problem: &'a Problem<'a>, design: usize) -> Self {
        let training = &problem.training;
        let len = training.columns.nrows();
        let exact = problem.tolerance.is_none();
        Self {
            problem,
            design,
            fitter: Fitter::new(problem),
            residuals: Recent::new(vec![0.0; len]),
            innovations: Recent::new(Innovations::default()),
            errors: ErrorPosterior::new(
                training.neighbours.context,
                training.groups,
                problem.model.errors,
                problem.model.prior,
                problem.ties,
                exact,
            ),
        }
    }

    /// The leave-out residuals at the smoother's positions in `point`.
    pub fn residuals(&mut self, point: &Point) -> Result<&[f64]> {
        let key = self.problem.smoother_part(point);
        let fill = |out: &mut Vec<f64>| {
            self.problem
                .residuals(&mut self.fitter, self.design, &key, out)
        };
        Ok(self.residuals.get_or_fill(key, fill)?)
    }
}

impl Target for Posterior<'_> {
    fn axes(&self) -> &[Axis] {
        &self.problem.axes
    }

    fn log_density(&mut self, point: &Point) -> Result<f64> {
        let problem = self.problem;
        let (axes, errors) = (&problem.axes, problem.model.errors);
        let values = values_at(axes, point);
        let first_error = problem.smoother_axes;
        let error_values = errors.split(&values[first_error..axes.len()]);

        let mut key = *point;
        key[first_error..][..error_values.density.len()].fill(0.0);
        let innovations = self.innovations.get_or_fill(key, |innovations| {
            let key = problem.smoother_part(point);
            let fill =
                |out: &mut Vec<f64>| problem.residuals(&mut self.fitter, self.design, &key, out);
            let residuals = self.residuals.get_or_fill(key, fill)?;
            innovations.update(
                Some(&problem.training.neighbours),
                residuals,
                &error_values,
                problem.ties.smallest_sd,
            )
        })?;

        let smoother_axes = axes[..first_error].iter().zip(point);
        let log_prior: f64 = smoother_axes.map(|(axis, &at)| axis.log_prior(at)).sum();
        let (axes, positions) = (&axes[first_error..], &point[first_error..]);
        Ok(log_prior
            + self
                .errors
                .log_density(innovations, error_values.density, axes, positions)?)
    }
}
