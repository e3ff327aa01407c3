//! One sampled parameter: its range, its prior and its scales.
//!
//! A *position* is where the sampler and the quadrature work; a *value* is what the model uses.

use crate::math::gauss::legendre;
use crate::math::stats::{self, bisect};

/// The inverse gamma prior of a squared bandwidth.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    pub shape: f64,
    pub scale: f64,
    /// Whether the prior is on the bandwidth over its unit, and so free of the data's units.
    pub relative: bool,
}

#[derive(Clone, Debug)]
enum Kind {
    /// The position is log (value/unit)².
    Bandwidth {
        unit: f64,
        shape: f64,
        scale: f64,
        log_mass: f64,
    },
    /// The position is log value, and uniform.
    LogUniform,
    /// The position is the value, and uniform.
    Uniform,
    /// The whole part of the position picks one of these equally likely values.
    Choice(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    kind: Kind,
    by_median: bool,
}

impl Axis {
    fn new(name: &str, lower: f64, upper: f64, kind: Kind) -> Self {
        Self {
            name: name.to_owned(),
            lower,
            upper,
            kind,
            by_median: false,
        }
    }

    /// A bandwidth on the semi-metric. The range is finite because the likelihood is flat for
    /// large bandwidths when m is flat, and an unrestricted chain would drift away.
    pub fn distance_bandwidth(name: &str, typical_distance: f64, prior: Prior) -> Self {
        Self::bandwidth(name, typical_distance, 100.0, prior)
    }

    /// A bandwidth of the error density, relative to the residuals' standard deviation.
    pub fn error_bandwidth(name: &str, prior: Prior) -> Self {
        Self::bandwidth(name, 1.0, 10.0, prior)
    }

    fn bandwidth(name: &str, unit: f64, largest: f64, prior: Prior) -> Self {
        let (lower, upper) = (2.0 * 1e-3_f64.ln(), 2.0 * largest.ln());
        let scale = prior.scale / if prior.relative { 1.0 } else { unit * unit };
        let kind = Kind::Bandwidth {
            unit,
            shape: prior.shape,
            scale,
            log_mass: inverse_gamma_log_mass(prior.shape, scale, lower, upper),
        };
        Self::new(name, lower, upper, kind)
    }

    pub fn log_uniform(name: &str, smallest: f64, largest: f64) -> Self {
        Self::new(name, smallest.ln(), largest.ln(), Kind::LogUniform)
    }

    pub fn uniform(name: &str, lower: f64, upper: f64) -> Self {
        Self::new(name, lower, upper, Kind::Uniform)
    }

    pub fn choice(name: &str, values: Vec<f64>) -> Self {
        Self::new(name, 0.0, values.len() as f64, Kind::Choice(values))
    }

    pub fn is_discrete(&self) -> bool {
        matches!(self.kind, Kind::Choice(_))
    }

    pub fn span(&self) -> f64 {
        self.upper - self.lower
    }

    pub fn contains(&self, position: f64) -> bool {
        (self.lower..=self.upper).contains(&position)
    }

    pub fn value(&self, position: f64) -> f64 {
        match &self.kind {
            Kind::Bandwidth { unit, .. } => unit * (0.5 * position).exp(),
            Kind::LogUniform => position.exp(),
            Kind::Uniform => position,
            Kind::Choice(values) => values[(position as usize).min(values.len() - 1)],
        }
    }

    pub fn position(&self, value: f64) -> f64 {
        match &self.kind {
            Kind::Bandwidth { unit, .. } => 2.0 * (value / unit).ln(),
            Kind::LogUniform => value.ln(),
            Kind::Uniform => value,
            Kind::Choice(values) => values.partition_point(|&known| known < value) as f64 + 0.5,
        }
    }

    /// The prior density of the position, which includes the Jacobian of the change of scale.
    pub fn log_prior(&self, position: f64) -> f64 {
        match self.kind {
            Kind::Bandwidth {
                shape,
                scale,
                log_mass,
                ..
            } => inverse_gamma_log_kernel(shape, scale, position) - log_mass,
            _ => -self.span().ln(),
        }
    }

    /// As [`Self::log_prior`], when the prior is on the value times `factor`.
    pub fn log_prior_scaled(&self, position: f64, factor: f64) -> f64 {
        let Kind::Bandwidth { shape, scale, .. } = self.kind else {
            return self.log_prior(position);
        };
        let scale = scale / (factor * factor);
        inverse_gamma_log_kernel(shape, scale, position)
            - inverse_gamma_log_mass(shape, scale, self.lower, self.upper)
    }

    /// A random-walk proposal and its log Jacobian ratio. Bounded values walk on the logit scale.
    pub fn walk(&self, position: f64, step: f64) -> (f64, f64) {
        if !matches!(self.kind, Kind::Uniform) {
            return (position + step, 0.0);
        }
        let share = (position - self.lower) / self.span();
        let factor = step.exp();
        let total = 1.0 - share + share * factor;
        let proposal = self.lower + self.span() * share * factor / total;
        (proposal, step - 2.0 * total.ln())
    }

    /// A first random-walk step for a posterior about `width` wide in position.
    pub fn first_step(&self, width: f64) -> f64 {
        match self.kind {
            Kind::Uniform => 10.0 * width / self.span(),
            _ => 2.4 * width,
        }
    }

    /// Marks a parameter whose estimate is plugged in, and so must not follow a heavy tail.
    pub fn estimated_by_median(self) -> Self {
        Self {
            by_median: true,
            ..self
        }
    }

    /// The root mean square of a bandwidth's draws, and the mean of any other's, unless marked.
    pub fn estimate(&self, values: &[f64], median: f64) -> f64 {
        match self.kind {
            _ if self.by_median => median,
            Kind::Bandwidth { .. } => {
                (stats::sum_by(values, |x| x * x) / values.len() as f64).sqrt()
            }
            _ => stats::mean(values),
        }
    }
}

fn inverse_gamma_log_kernel(shape: f64, scale: f64, log_value: f64) -> f64 {
    -shape * log_value - scale * (-log_value).exp()
}

/// Integrates the kernel outwards from its mode, so that a mode far outside the range, where
/// incomplete gamma functions would underflow, is no harder than any other.
fn inverse_gamma_log_mass(shape: f64, scale: f64, lower: f64, upper: f64) -> f64 {
    const PANELS: u32 = 16;
    let mode = (scale / shape).ln().clamp(lower, upper);
    let pull = scale * (-mode).exp();
    let relative = |offset: f64| -shape * offset - pull * (-offset).exp_m1();
    let rule = legendre::<8>();
    let mut mass = 0.0;
    for end in [lower, upper] {
        let panel = bisect(0.0, end - mode, |offset| relative(offset) < -36.0) / f64::from(PANELS);
        for start in (0..PANELS).map(f64::from) {
            for (node, weight) in rule {
                mass += weight * panel.abs() * relative((start + node) * panel).exp();
            }
        }
    }
    inverse_gamma_log_kernel(shape, scale, mode) + mass.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn truncated_inverse_gamma_has_the_closed_form_mass_at_shape_one() {
        let (lower, upper) = (-13.8_f64, 9.2_f64);
        for scale in [1e-9_f64, 0.05, 3e3, 1e9] {
            let (near, far) = (scale * (-upper).exp(), scale * (-lower).exp());
            let expected = -near + (-(near - far).exp_m1()).ln() - scale.ln();
            let actual = inverse_gamma_log_mass(1.0, scale, lower, upper);
            assert!(
                (actual - expected).abs() < 1e-9,
                "{scale}: {actual} {expected}"
            );
        }
    }

    #[test]
    fn positions_and_values_are_inverses() {
        let prior = Prior {
            shape: 1.0,
            scale: 0.05,
            relative: true,
        };
        let axes = [
            Axis::distance_bandwidth("h", 0.3, prior),
            Axis::log_uniform("ridge", 1e-3, 10.0),
            Axis::uniform("share", 0.0, 4.0),
            Axis::choice("k", vec![1.0, 3.0, 8.0]),
        ];
        for axis in axes {
            assert!((axis.value(axis.position(3.0)) - 3.0).abs() < 1e-12);
        }
    }
}
