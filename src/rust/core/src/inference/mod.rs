//! Integrating and sampling a log density of a few parameters. Nothing here knows the model.

pub mod chib;
pub mod diagnostics;
mod lattice;
pub mod modes;
mod proposal;
pub mod quadrature;
pub mod sampler;
mod screen;

use crate::axis::Axis;
use crate::Result;

/// Two for a smoother, two for the error density, one for the error scale, and the lags.
pub const MAX_AXES: usize = 5 + crate::error_model::autoregression::MAX_ORDER;

/// A position on each axis, followed by zeros.
pub type Point = [f64; MAX_AXES];

/// The middle of each axis.
pub fn middle(axes: &[Axis]) -> Point {
    std::array::from_fn(|index| {
        axes.get(index)
            .map_or(0.0, |axis| 0.5 * (axis.lower + axis.upper))
    })
}

pub fn contains(axes: &[Axis], point: &Point) -> bool {
    axes.iter().zip(point).all(|(axis, &at)| axis.contains(at))
}

/// What the model uses at a point, followed by zeros.
pub fn values_at(axes: &[Axis], point: &Point) -> [f64; MAX_AXES] {
    let mut values = [0.0; MAX_AXES];
    for ((value, axis), &position) in values.iter_mut().zip(axes).zip(point) {
        *value = axis.value(position);
    }
    values
}

/// An unnormalised density. Each chain works on its own clone.
pub trait Target: Clone + Send + Sync {
    fn axes(&self) -> &[Axis];

    /// Never NaN, and the same whatever was evaluated before.
    fn log_density(&mut self, point: &Point) -> Result<f64>;
}

#[cfg(test)]
mod tests;
