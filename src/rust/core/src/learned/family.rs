//! The covariances to choose among, as functions of a vector of parameters, and their prior.

use super::{Covariance, Hyperparameters, NoiseVariances, Smoothness};

/// The parameters start with the logs of these, and go on with the coefficients of the basis. The
/// two variances are relative to the overall weight, which keeps them apart from it. Where
/// σ² is learned, one more comes last: the log of the error's variance in absolute terms.
const OVERALL_WEIGHT: usize = 0;
const LINEAR: usize = 1;
pub const NOISE: usize = 2;
pub const BATCH: usize = 3;
const SCALARS: usize = 4;

pub struct Family {
    /// The number of coordinates.
    pub width: usize,
    /// The log weights are a sum of these functions, each given where it is not zero.
    pub basis: Vec<Vec<(usize, f64)>>,
    pub smoothness: Smoothness,
    /// The prior mean of the log variance of the linear part.
    pub log_linear: f64,
}

/// The derivatives of a function along the log of each hyperparameter.
pub struct Derivatives {
    pub weights: Vec<f64>,
    pub linear: f64,
    pub error: f64,
    pub batch: f64,
    pub unit: f64,
}

impl Family {
    pub fn prior_means(&self) -> Vec<f64> {
        (0..self.count()).map(|index| self.prior(index).0).collect()
    }

    fn count(&self) -> usize {
        SCALARS + self.basis.len()
    }

    /// The `parameters` with σ² at this `unit`.
    pub fn with_unit(&self, parameters: &[f64], unit: f64) -> Vec<f64> {
        let last = unit.ln() + parameters[OVERALL_WEIGHT] + parameters[NOISE];
        [&parameters[..self.count()], &[last]].concat()
    }

    pub fn prior_loss(&self, parameters: &[f64]) -> f64 {
        let terms = parameters[..self.count()]
            .iter()
            .enumerate()
            .map(|(index, value)| {
                let (mean, variance) = self.prior(index);
                (value - mean).powi(2) / variance
            });
        0.5 * terms.sum::<f64>()
    }

    pub fn hyperparameters(&self, parameters: &[f64], has_batches: bool) -> Hyperparameters {
        let scaled = |log: f64| (parameters[OVERALL_WEIGHT] + log).exp();
        let mut log_weights = vec![0.0; self.width];
        for (function, coefficient) in self.basis.iter().zip(&parameters[SCALARS..]) {
            (function.iter()).for_each(|&(index, value)| log_weights[index] += coefficient * value);
        }
        Hyperparameters {
            covariance: Covariance {
                smoothness: self.smoothness,
                weights: log_weights.into_iter().map(scaled).collect(),
                linear: parameters[LINEAR].exp(),
            },
            noise: NoiseVariances {
                error: scaled(parameters[NOISE]),
                batch: if has_batches {
                    scaled(parameters[BATCH])
                } else {
                    0.0
                },
                unit: (parameters.get(self.count()))
                    .map(|log| log.exp() / scaled(parameters[NOISE])),
            },
        }
    }

    /// Of the negative log posterior, from the `derivatives` of the negative log likelihood.
    pub fn gradient(&self, parameters: &[f64], derivatives: &Derivatives) -> Vec<f64> {
        let &Derivatives {
            ref weights,
            linear,
            error,
            batch,
            unit,
        } = derivatives;
        let overall = weights.iter().sum::<f64>() + error + batch - unit;
        let along = |function: &Vec<(usize, f64)>| {
            let terms = function.iter().map(|&(index, own)| own * weights[index]);
            terms.sum::<f64>()
        };
        let slopes = [overall, linear, error - unit, batch].into_iter();
        (slopes.chain(self.basis.iter().map(along)).zip(parameters))
            .enumerate()
            .map(|(index, (slope, value))| {
                let (mean, variance) = self.prior(index);
                slope + (value - mean) / variance
            })
            .chain(parameters.get(self.count()).map(|_| unit))
            .collect()
    }

    /// The mean and variance of a parameter's normal prior.
    fn prior(&self, index: usize) -> (f64, f64) {
        match index {
            OVERALL_WEIGHT => (-2.0, 2.0),
            LINEAR => (self.log_linear, 2.0),
            NOISE => (-5.0, 400.0),
            BATCH => (-5.0, 100.0),
            _ => (0.0, 1.0),
        }
    }
}
