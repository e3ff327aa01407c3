//! Limited-memory BFGS on a budget of evaluations. What it has learned of the curvature carries
//! over to the next call, for a function that has changed a little.

use crate::math::simd::add_scaled;
use crate::math::stats::{dot, largest};
use crate::{Context, Result};

/// No parameter moves further than this in one step.
const LONGEST_STEP: f64 = 3.0;

/// A step that promises less than this is not worth an evaluation.
const NEGLIGIBLE_GAIN: f64 = 0.01;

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

    /// `function` gives the value and the gradient, or `None` outside its domain.
    pub fn run(
        &mut self,
        context: &Context,
        evaluations: usize,
        mut function: impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)>,
    ) -> Result<()> {
        let Some((mut value, mut gradient)) = function(&self.position) else {
            return Ok(());
        };
        let mut step = self.step(&gradient);
        for _ in 1..evaluations {
            context.check()?;
            let slope = dot(&step, &gradient);
            if -slope < NEGLIGIBLE_GAIN {
                break;
            }
            let mut trial = self.position.clone();
            add_scaled(&mut trial, 1.0, &step);
            match function(&trial) {
                Some((lower, new_gradient)) if lower <= value + 1e-4 * slope => {
                    let mut change = new_gradient.clone();
                    add_scaled(&mut change, -1.0, &gradient);
                    if dot(&change, &step) > 1e-3 * -slope {
                        self.history.push((step, change));
                    }
                    (self.position, value, gradient) = (trial, lower, new_gradient);
                    step = self.step(&gradient);
                }
                failed => {
                    // The minimum of the parabola through both ends.
                    let share =
                        failed.map_or(0.0, |(higher, _)| 0.5 * slope / (value + slope - higher));
                    step.iter_mut()
                        .for_each(|length| *length *= share.clamp(0.1, 0.5));
                }
            }
        }
        Ok(())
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
        minimiser.run(&Context::new(), 40, valley).unwrap();
        assert_close(&minimiser.position, &[3.0, 3.0], 0.01);
    }
}
