//! The log posterior of the hyperparameters and its gradient, in single precision where that will
//! do. Nothing is computed twice for the same parameters.

use super::pooled::Pooled;
use super::restricted::{Restricted, Solution};
use super::{Family, Hyperparameters, Noise, Sites};
use crate::math::minimise::Objective;
use crate::math::stats::mean_square;
use crate::Context;

/// An evaluation is repeated in double precision if rounding could move its loss by more than about
/// this, which happens where the curves explain nearly all of the response.
const ROUNDING_LIMIT: f64 = 0.1;

/// Fewer samples are quick enough in double precision, whose results do not vary with the processor
/// or the units.
const FEWEST_FOR_SINGLE: usize = 65;

/// Steps of the fixed-point iteration for a first σ².
const UNIT_STEPS: usize = 2;

pub struct Evidence<'a> {
    context: &'a Context,
    family: &'a Family,
    sample: Pooled,
    has_batches: bool,
    single: Option<Restricted<f32>>,
    double: Option<Restricted<f64>>,
    /// Whether the last solution was too ill-conditioned for single precision.
    needs_double: bool,
    last: Option<Evaluation>,
}

struct Evaluation {
    parameters: Vec<f64>,
    at: Hyperparameters,
    solution: Solution,
    is_single: bool,
    gradient: Option<Vec<f64>>,
}

/// Each response's forecast by the others, its error, and the variance of that over σ².
pub struct LeftOut {
    pub means: Vec<f64>,
    pub errors: Vec<f64>,
    pub variances: Vec<f64>,
}

impl<'a> Evidence<'a> {
    pub fn new(context: &'a Context, family: &'a Family, sample: Pooled) -> Self {
        Self {
            context,
            family,
            has_batches: sample.noise.has_batches(),
            sample,
            single: None,
            double: None,
            needs_double: false,
            last: None,
        }
    }

    /// The number of independent responses.
    pub fn size(&self) -> f64 {
        self.sample.rank() * self.sample.points.ncols() as f64
    }

    pub fn noise(&self) -> &Noise {
        &self.sample.noise
    }

    pub fn inflate(&mut self, inflation: &[f64]) {
        if inflation != self.noise().inflation() {
            self.sample.noise = self.sample.noise.inflated(inflation);
            self.last = None;
        }
    }

    /// In place of the censored responses.
    pub fn set_sites(&mut self, sites: &Sites) {
        let Pooled {
            responses,
            levels,
            noise,
            ..
        } = &mut self.sample;
        (responses.col_as_slice_mut(0).iter_mut().zip(&sites.values))
            .for_each(|(response, value)| *response = value - levels[0]);
        *noise = noise.clone().with_sites(&sites.variances);
        self.last = None;
    }

    /// The `parameters`, with an estimate of σ² if that has to be learned.
    pub fn with_unit(&mut self, parameters: Vec<f64>) -> Vec<f64> {
        if !self.noise().needs_unit() {
            return parameters;
        }
        let mut unit = mean_square(self.sample.responses.col_as_slice(0)).max(f64::MIN_POSITIVE);
        for _ in 0..UNIT_STEPS {
            let solution = self.solve(&self.family.with_unit(&parameters, unit));
            unit = solution.map_or(unit, |own| own.variance);
        }
        self.family.with_unit(&parameters, unit)
    }

    pub fn hyperparameters(&self, parameters: &[f64]) -> Hyperparameters {
        self.family.hyperparameters(parameters, self.has_batches)
    }

    /// For a single response.
    pub fn leave_out(&mut self, parameters: &[f64]) -> Option<LeftOut> {
        let solution = self.solve(parameters)?;
        let variances: Vec<f64> = solution.precisions.iter().map(|own| own.recip()).collect();
        let alphas = solution.alphas.col(0).iter();
        let errors: Vec<f64> = alphas.zip(&variances).map(|(alpha, v)| alpha * v).collect();
        let (responses, level) = (self.sample.responses.col(0), self.sample.levels[0]);
        Some(LeftOut {
            means: (responses.iter().zip(&errors).map(|(y, e)| level + y - e)).collect(),
            errors,
            variances,
        })
    }

    fn solve(&mut self, parameters: &[f64]) -> Option<&Solution> {
        if (self.last.as_ref()).is_none_or(|last| last.parameters != parameters) {
            self.last = self.evaluate(parameters);
        }
        Some(&self.last.as_ref()?.solution)
    }

    fn evaluate(&mut self, parameters: &[f64]) -> Option<Evaluation> {
        let (context, sample, at) = (self.context, &self.sample, self.hyperparameters(parameters));
        let suits_single =
            |own: &Solution| own.condition * f64::from(f32::EPSILON) <= ROUNDING_LIMIT;
        // Where the last point needed double precision, this one most likely does too.
        let mut found = None;
        if !self.needs_double && sample.points.ncols() >= FEWEST_FOR_SINGLE {
            let single = self.single.get_or_insert_with(|| Restricted::new(sample));
            found = single.solve(context, sample, &at).filter(suits_single);
        }
        let is_single = found.is_some();
        let solution = found.or_else(|| {
            let double = self.double.get_or_insert_with(|| Restricted::new(sample));
            double.solve(context, sample, &at)
        })?;
        self.needs_double = !suits_single(&solution);
        Some(Evaluation {
            parameters: parameters.to_vec(),
            at,
            solution,
            is_single,
            gradient: None,
        })
    }
}

impl Objective for Evidence<'_> {
    /// The negative log posterior, up to a constant. `None` where the covariance is singular.
    fn value(&mut self, parameters: &[f64]) -> Option<f64> {
        Some(self.solve(parameters)?.loss + self.family.prior_loss(parameters))
    }

    fn gradient(&mut self, parameters: &[f64]) -> Option<Vec<f64>> {
        self.solve(parameters)?;
        let (context, sample, last) = (self.context, &self.sample, self.last.as_mut()?);
        if last.gradient.is_none() {
            let (at, solution) = (&last.at, &last.solution);
            let derivatives = match last.is_single {
                true => (self.single.as_mut()?).derivatives(context, sample, at, solution),
                false => (self.double.as_mut()?).derivatives(context, sample, at, solution),
            };
            last.gradient = Some(self.family.gradient(parameters, &derivatives));
        }
        (last.gradient.clone()).filter(|all| all.iter().all(|slope| slope.is_finite()))
    }
}
