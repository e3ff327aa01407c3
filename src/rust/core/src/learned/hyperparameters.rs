//! A covariance, and the variances of the noise.

use super::{Covariance, NoiseVariances};

/// What is learned from one set of samples.
#[derive(Clone, Debug)]
pub struct Hyperparameters {
    pub covariance: Covariance,
    pub noise: NoiseVariances,
}

impl Hyperparameters {
    /// The geometric mean.
    pub(super) fn average(all: &[Self]) -> Self {
        let mean = |field: &dyn Fn(&Self) -> f64| {
            let logs = all.iter().map(|own| field(own).ln());
            (logs.sum::<f64>() / all.len() as f64).exp()
        };
        let first = &all[0].covariance;
        Self {
            covariance: Covariance {
                smoothness: first.smoothness,
                weights: (0..first.weights.len())
                    .map(|index| mean(&|own| own.covariance.weights[index]))
                    .collect(),
                linear: mean(&|own| own.covariance.linear),
            },
            noise: NoiseVariances {
                error: mean(&|own| own.noise.error),
                batch: mean(&|own| own.noise.batch),
                unit: (all[0].noise.unit).map(|_| mean(&|own| own.noise.unit.unwrap_or(1.0))),
            },
        }
    }
}
