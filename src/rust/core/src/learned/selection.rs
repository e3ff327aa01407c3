//! Which samples to measure next: each in turn is the one that most lowers the process's variance,
//! summed over the candidates (Cohn's criterion, or integrated variance reduction).

use faer::{Mat, MatRef};

use super::Hyperparameters;
use crate::math::matrix::squared_column_norms;
use crate::math::simd::add_scaled;
use crate::math::stats::argmax;
use crate::math::triangular;
use crate::{Context, Result};

/// The prior variance of the constant, which is large beside the process's 1.
const CONSTANT: f64 = 100.0;

/// What one process does not know about the candidates.
pub struct Uncertainty {
    covariance: Mat<f64>,
    noise: f64,
    /// Of its share of the summed variance.
    weight: f64,
}

impl Uncertainty {
    /// Points are in columns.
    pub fn new(
        context: &Context,
        hyperparameters: &[Hyperparameters],
        (known, candidates): (MatRef<'_, f64>, MatRef<'_, f64>),
        weight: f64,
    ) -> Result<Self> {
        let Hyperparameters {
            covariance: prior,
            noise,
        } = Hyperparameters::average(hyperparameters);
        let [known, candidates] = [known, candidates]
            .map(|points| prior.place(points, &(0..points.ncols()).collect::<Vec<_>>()));
        let between = |left, right| {
            let mut values = prior.between(context, left, right);
            (0..values.ncols()).for_each(|j| {
                values
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .for_each(|x| *x += CONSTANT)
            });
            values
        };
        let mut factor = between(&known, &known);
        let noise = noise.total() + 1e-10 * factor.norm_max();
        (0..factor.nrows()).for_each(|index| factor[(index, index)] += noise);
        triangular::factorise(factor.as_mut())?;
        context.check()?;
        let mut whitened = between(&known, &candidates);
        triangular::whiten(factor.as_ref(), whitened.as_mut());
        let covariance = between(&candidates, &candidates) - whitened.transpose() * &whitened;
        Ok(Self {
            covariance,
            noise,
            weight,
        })
    }

    /// The share of the summed variance that measuring each candidate would remove.
    fn gains(&self, context: &Context, targets: usize) -> Vec<f64> {
        let variance = |index: usize| self.covariance[(index, index)].max(0.0) + self.noise;
        let total: f64 = (0..targets).map(variance).sum();
        let squares = squared_column_norms(context, self.covariance.subrows(0, targets));
        (squares.iter().enumerate())
            .map(|(index, square)| square / variance(index) / total)
            .collect()
    }

    fn measure(&mut self, chosen: usize) {
        let shared = self.covariance.col_as_slice(chosen).to_vec();
        let variance = shared[chosen].max(0.0) + self.noise;
        for (index, own) in shared.iter().enumerate() {
            add_scaled(
                self.covariance.col_as_slice_mut(index),
                -own / variance,
                &shared,
            );
        }
    }
}

/// The best `count` candidates in turn. The variance is summed over the first `targets` of them.
pub fn select(
    context: &Context,
    processes: &mut [Uncertainty],
    targets: usize,
    count: usize,
) -> Result<Vec<usize>> {
    let mut chosen = Vec::new();
    for _ in 0..count {
        context.check()?;
        let mut totals = vec![0.0; processes[0].covariance.ncols()];
        for process in processes.iter() {
            add_scaled(
                &mut totals,
                process.weight,
                &process.gains(context, targets),
            );
        }
        chosen.iter().for_each(|&index| totals[index] = -1.0);
        let best = argmax(totals);
        processes
            .iter_mut()
            .for_each(|process| process.measure(best));
        chosen.push(best);
    }
    Ok(chosen)
}
