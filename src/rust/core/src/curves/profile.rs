//! The typical shape of a set of curves, by which the direction of a bare matrix's columns is told.

use faer::MatRef;

/// A feature that hardly varies must not decide alone, so it gets this share of the usual variance.
const VARIANCE_FLOOR: f64 = 0.01;

/// The mean and variance of each value, and then of each step. Missing values are passed over.
pub struct Profile {
    pub centre: Vec<f64>,
    pub spread: Vec<f64>,
}

impl Profile {
    pub fn new(curves: MatRef<'_, f64>) -> Self {
        let moments = |index| {
            let centre = known_mean(feature(curves, index));
            (
                centre,
                known_mean(feature(curves, index).map(|own| (own - centre).powi(2))),
            )
        };
        let (centre, mut spread): (Vec<f64>, Vec<f64>) =
            (0..2 * curves.ncols() - 1).map(moments).unzip();
        let (values, steps) = spread.split_at_mut(curves.ncols());
        for part in [values, steps] {
            let floor = VARIANCE_FLOOR * known_mean(part.iter().copied());
            part.iter_mut().for_each(|own| *own += floor);
        }
        Self { centre, spread }
    }

    /// The mean squared standard score, in which values and steps count alike: about 1 for curves
    /// like those of the profile.
    pub fn misfit(&self, curves: MatRef<'_, f64>) -> f64 {
        let scores = |index: usize| {
            let (centre, spread) = (self.centre[index], self.spread[index]);
            feature(curves, index).map(move |own| (own - centre).powi(2) / spread)
        };
        let parts = [0..curves.ncols(), curves.ncols()..self.centre.len()];
        known_mean(
            parts
                .into_iter()
                .map(|part| known_mean(part.flat_map(scores))),
        )
    }
}

/// Each curve's value at a grid point, or past the last one its step from a grid point.
fn feature(curves: MatRef<'_, f64>, index: usize) -> impl Iterator<Item = f64> + '_ {
    (0..curves.nrows()).map(move |row| match index.checked_sub(curves.ncols()) {
        None => curves[(row, index)],
        Some(point) => curves[(row, point + 1)] - curves[(row, point)],
    })
}

fn known_mean(values: impl Iterator<Item = f64>) -> f64 {
    let known = values.filter(|value| !value.is_nan());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), own| (sum + own, count + 1.0));
    sum / count
}
