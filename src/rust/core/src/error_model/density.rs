//! How wide the error density's kernel is at each innovation.

use crate::axis::{Axis, Prior};

/// The error density of this name.
pub fn density_named(name: &str) -> Option<&'static dyn ErrorDensity> {
    match name {
        "global" => Some(&Global),
        "local" => Some(&Local),
        _ => None,
    }
}

pub trait ErrorDensity: Sync {
    /// The parameters. The first is the basic width, relative to the standard deviation.
    fn axes(&self, prior: Prior) -> Vec<Axis>;

    /// Writes the width at each standardised innovation.
    fn widths(&self, values: &[f64], standardised: &[f64], out: &mut [f64]);
}

/// One width, b.
struct Global;

impl ErrorDensity for Global {
    fn axes(&self, prior: Prior) -> Vec<Axis> {
        vec![Axis::error_bandwidth("b", prior)]
    }

    fn widths(&self, values: &[f64], _: &[f64], out: &mut [f64]) {
        out.fill(values[0]);
    }
}

/// Widths τ (1 + τ_ε |u|), which grow towards the tails.
struct Local;

impl ErrorDensity for Local {
    fn axes(&self, prior: Prior) -> Vec<Axis> {
        vec![
            Axis::error_bandwidth("tau", prior),
            Axis::uniform("tau_eps", 0.0, 1.0),
        ]
    }

    fn widths(&self, values: &[f64], standardised: &[f64], out: &mut [f64]) {
        let (base, growth) = (values[0], values[1]);
        for (width, innovation) in out.iter_mut().zip(standardised) {
            *width = base * (1.0 + growth * innovation.abs());
        }
    }
}
