//! Limited-memory BFGS on a budget of evaluations. What it has learned of the curvature carries
//! over to the next call, for a function that has changed a little.

use crate::math::simd::add_scaled;
use crate::math::stats::{dot, largest};
use crate::{Context, Result};

/// No parameter moves further than this in one step.
const LONGEST_STEP: f64 = 3.0;

/// Both are `None` outside its domain.
pub trait Objective {
    fn value(&mut self, at: &[f64]) -> Option<f64>;

    /// Asked for only where the value has just been, and only if the search goes on from there.
    fn gradient(&mut self, at: &[f64]) -> Option<Vec<f64>>;
}

/// For a function that gives its value and its gradient together.
pub struct Joint<F> {
    function: F,
    gradient: Option<Vec<f64>>,
}

impl<F> Joint<F> {
    pub fn new(function: F) -> Self {
        let gradient = None;
        Self { function, gradient }
    }
}

impl<F: FnMut(&[f64]) -> Option<(f64, Vec<f64>)>> Objective for Joint<F> {
    fn value(&mut self, at: &[f64]) -> Option<f64> {
        let value;
        (value, self.gradient) = (self.function)(at).unzip();
        value
    }

    fn gradient(&mut self, _: &[f64]) -> Option<Vec<f64>> {
        self.gradient.take()
    }
}

#[derive(Clone, Copy)]
pub struct Budget {
    pub evaluations: usize,
    /// The search ends sooner if the last step gained less than this, and the next promises less.
    pub tolerance: f64,
}

pub struct Minimiser {
    pub position: Vec<f64>,
    /// Each step, and the change in the gradient over it.
    history: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Minimiser {
    pub fn new(position: Vec<f64>) -> Self {
        Self {
            position,
            history: Vec::new(),
        }
    }

    pub fn run(
        &mut self,
        context: &Context,
        budget: Budget,
        objective: &mut impl Objective,
    ) -> Result<()> {
        let start = objective.value(&self.position);
        let Some((mut value, mut gradient)) = start.zip(objective.gradient(&self.position)) else {
            return Ok(());
        };
        let (mut step, mut gain) = (self.step(&gradient), 0.0);
        for left in (0..budget.evaluations - 1).rev() {
            context.check()?;
            let slope = dot(&step, &gradient);
            if f64::max(gain, -slope) < budget.tolerance {
                break;
            }
            let mut trial = self.position.clone();
            add_scaled(&mut trial, 1.0, &step);
            let found = objective.value(&trial);
            let Some(lower) = found.filter(|&own| own <= value + 1e-4 * slope) else {
                // The minimum of the parabola through both ends.
                let share = found.map_or(0.0, |higher| 0.5 * slope / (value + slope - higher));
                (step.iter_mut()).for_each(|length| *length *= share.clamp(0.1, 0.5));
                continue;
            };
            self.position = trial;
            let new_gradient = (left > 0).then(|| objective.gradient(&self.position));
            let Some(new_gradient) = new_gradient.flatten() else {
                break;
            };
            let mut change = new_gradient.clone();
            add_scaled(&mut change, -1.0, &gradient);
            if dot(&change, &step) > 1e-3 * -slope {
                self.history.push((step, change));
            }
            (gain, value, gradient) = (value - lower, lower, new_gradient);
            step = self.step(&gradient);
        }
        Ok(())
    }

    /// For a function that curves this many times as much.
    pub fn steepen(&mut self, factor: f64) {
        let changes = self.history.iter_mut().flat_map(|(_, change)| change);
        changes.for_each(|own| *own *= factor);
    }

    /// The quasi-Newton step, by the two-loop recursion.
    fn step(&self, gradient: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        let mut shares = Vec::new();
        for (past, change) in self.history.iter().rev() {
            let share = dot(past, &step) / dot(past, change);
            add_scaled(&mut step, -share, change);
            shares.push(share);
        }
        let scale = match self.history.last() {
            Some((past, change)) => dot(past, change) / dot(change, change),
            None => dot(gradient, gradient).sqrt().max(1.0).recip(),
        };
        step.iter_mut().for_each(|length| *length *= scale);
        for ((past, change), share) in self.history.iter().zip(shares.iter().rev()) {
            let returned = dot(change, &step) / dot(past, change);
            add_scaled(&mut step, share - returned, past);
        }
        let excess = (largest(step.iter().map(|length| length.abs())) / LONGEST_STEP).max(1.0);
        step.into_iter().map(|length| length / excess).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_minimiser_finds_the_bottom_of_a_narrow_valley() {
        let mut minimiser = Minimiser::new(vec![4.0, -3.0]);
        let valley = |at: &[f64]| {
            let (across, along) = (at[0] - at[1], at[0] + at[1] - 6.0);
            let gradient = vec![2e4 * across + 200.0 * along, -2e4 * across + 200.0 * along];
            (at[0] < 5.0).then_some((1e4 * across * across + 100.0 * along * along, gradient))
        };
        let budget = Budget {
            evaluations: 40,
            tolerance: 0.01,
        };
        minimiser
            .run(&Context::new(), budget, &mut Joint::new(valley))
            .unwrap();
        assert_close(&minimiser.position, &[3.0, 3.0], 0.01);
    }
}
