//! The scale on which a model sees the response.

use crate::learned::Noise;
use crate::math::stats::{mean, quantile, sd, sum_by};
use crate::onnx::Tensor;
use crate::samples::Dataset;
use crate::Mixture;

/// The upper quartile of Student's t with four degrees of freedom.
const T4_QUARTILE: f64 = 0.740_697_084_112_682_9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    Identity,
    Log,
    Sqrt,
}

impl Transform {
    /// −∞ below the domain.
    pub fn forward(self, response: f64) -> f64 {
        match self {
            Self::Identity => response,
            _ if response < 0.0 => f64::NEG_INFINITY,
            Self::Log => response.ln(),
            Self::Sqrt => response.sqrt(),
        }
    }

    pub fn back(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Log => value.exp(),
            Self::Sqrt if value < 0.0 => 0.0,
            Self::Sqrt => value * value,
        }
    }

    pub fn export_back(self, values: Tensor<'_>) -> Tensor<'_> {
        match self {
            Self::Identity => values,
            Self::Log => values.exp(),
            Self::Sqrt => values.max(0.0).square(),
        }
    }

    /// What is known of the errors of the `data`, on this scale.
    pub fn noise(self, data: &Dataset<'_>) -> Noise {
        let variance_at = |value, variance| match variance {
            0.0 => 0.0,
            _ => self.moments(value, variance).1,
        };
        Noise::of(data, |value| self.forward(value), variance_at)
    }

    /// The derivative of [`Self::forward`].
    pub fn slope(self, response: f64) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Log => response.recip(),
            Self::Sqrt => 0.5 / response.sqrt(),
        }
    }

    /// The centre and variance on this scale of a response with this mean and variance, by the
    /// delta method. A mean too near zero for that counts as half a standard deviation.
    pub fn moments(self, mean: f64, variance: f64) -> (f64, f64) {
        let level = mean.max(0.5 * variance.sqrt());
        let own = variance * self.slope(level).powi(2);
        match self {
            Self::Identity => (mean, variance),
            Self::Log => (level.ln() - 0.5 * own.ln_1p(), own.ln_1p()),
            Self::Sqrt => ((level - own).max(0.0).sqrt(), own),
        }
    }

    pub fn export_moments<'g>(self, mean: Tensor<'g>, variance: Tensor<'g>) -> [Tensor<'g>; 2] {
        let level = mean.max(variance.sqrt() * 0.5);
        match self {
            Self::Identity => [mean, variance],
            Self::Log => {
                let own = (variance / level.square() + 1.0).ln();
                [level.ln() - own * 0.5, own]
            }
            Self::Sqrt => {
                let own = variance * 0.25 / level;
                [(level - own).max(0.0).sqrt(), own]
            }
        }
    }

    /// The log predictive density and the mean squared error of cross-validated predictions on this
    /// scale, both in the units of the `responses`. Student's t keeps an outlier from deciding, and
    /// a floor does the same for a zero.
    pub fn score(self, responses: &[f64], means: &[f64], variances: &[f64]) -> (f64, f64) {
        let values: Vec<f64> = responses.iter().map(|&y| self.forward(y)).collect();
        let standardised = |row: usize| (values[row] - means[row]).abs() / variances[row].sqrt();
        let mut sizes: Vec<f64> = (0..values.len()).map(standardised).collect();
        let stretch = quantile(&mut sizes, 0.5) / T4_QUARTILE;
        let mut positive: Vec<f64> = responses.iter().copied().filter(|&y| y > 0.0).collect();
        let floor = quantile(&mut positive, 0.02);
        let normal = Mixture {
            centres: &[0.0],
            widths: &[1.0],
        };
        let errors = midpoints(25).map(|p| normal.quantile(p)).collect();
        let smearing = Smearing::new(self, errors, sd(&values));
        let (mut log_density, mut squares) = (0.0, 0.0);
        for (row, &response) in responses.iter().enumerate() {
            let spread = stretch * variances[row].sqrt();
            log_density += (0.375 * self.slope(response.max(floor)) / spread).ln()
                - 2.5 * (0.25 * (standardised(row) / stretch).powi(2)).ln_1p();
            squares += (response - smearing.mean(means[row], spread)).powi(2);
        }
        (log_density, squares / responses.len() as f64)
    }
}

/// Duan's smearing estimate of the mean response, which allows for the skew of the way back.
pub(super) struct Smearing {
    transform: Transform,
    errors: Vec<f64>,
    /// A prediction that knows less than the responses' own spread must not gain a huge mean.
    largest_scale: f64,
}

impl Smearing {
    pub fn new(transform: Transform, mut errors: Vec<f64>, response_sd: f64) -> Self {
        let centre = mean(&errors);
        errors.iter_mut().for_each(|error| *error -= centre);
        let spread = (sum_by(&errors, |error| error * error) / errors.len() as f64).sqrt();
        Self {
            transform,
            errors,
            largest_scale: response_sd / spread,
        }
    }

    pub fn mean(&self, centre: f64, scale: f64) -> f64 {
        let scale = scale.min(self.largest_scale);
        sum_by(&self.errors, |error| {
            self.transform.back(centre + scale * error)
        }) / self.errors.len() as f64
    }

    pub fn export<'g>(&self, centres: Tensor<'g>, scales: Tensor<'g>) -> Tensor<'g> {
        let errors = scales.min(self.largest_scale) * self.errors.as_slice();
        self.transform.export_back(centres + errors).mean()
    }
}

/// The probabilities at the middles of `count` equal steps.
pub(super) fn midpoints(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |rank| (rank as f64 + 0.5) / count as f64)
}
