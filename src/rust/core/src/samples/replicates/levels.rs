//! What the response says about which units can be scans of one sample.

use super::FEWEST_SAMPLES;
use crate::math::stats;
use crate::samples::Response;

/// Values in even steps or ratios are the levels of a design if they are this few.
const MOST_EVEN_LEVELS: usize = 30;

/// So are round numbers, of this many significant digits, if they are this few.
const ROUND_DIGITS: i32 = 2;
const MOST_ROUND_LEVELS: usize = 12;

/// Without a response, fewer clusters than this may as well be classes.
const FEWEST_UNLABELLED: usize = 10;

/// The distinct values of the response.
#[derive(Clone)]
pub struct Levels {
    pub response: Vec<f64>,
    /// Each unit's rank among them.
    pub ranks: Vec<usize>,
    pub sizes: Vec<usize>,
    /// Whether they were set and not measured, so that different samples share them.
    pub are_classes: bool,
    /// Fewer clusters than this are kinds of sample, and not samples.
    pub fewest_samples: usize,
}

impl Levels {
    /// Of these `units`.
    pub fn new(given: &Response, units: &[usize]) -> Self {
        let response =
            (given.keys()).map_or(vec![0.0; units.len()], |keys| stats::pick(&keys, units));
        let mut sorted = response.clone();
        sorted.sort_by(f64::total_cmp);
        let (values, sizes): (Vec<f64>, Vec<usize>) = (sorted.chunk_by(|a, b| a == b))
            .map(|run| (run[0], run.len()))
            .unzip();
        let are_classes = !matches!(given, Response::Quantity(_))
            || (2 * values.len() <= units.len() && is_designed(&values));
        Self {
            ranks: (response.iter())
                .map(|own| values.partition_point(|value| value < own))
                .collect(),
            fewest_samples: match given {
                Response::Unknown => FEWEST_UNLABELLED,
                _ if are_classes => FEWEST_SAMPLES.max(values.len() + 1),
                _ => FEWEST_SAMPLES,
            },
            response,
            sizes,
            are_classes,
        }
    }

    /// What the levels of a design would be if they had been measured.
    pub fn as_measured(&self, given: &Response) -> Option<Self> {
        let is_design = self.are_classes && self.sizes.len() >= FEWEST_SAMPLES;
        (is_design && matches!(given, Response::Quantity(_))).then(|| Self {
            are_classes: false,
            fewest_samples: FEWEST_SAMPLES,
            ..self.clone()
        })
    }

    /// The most scans that this unit's sample can have.
    pub fn most_scans(&self, unit: usize) -> usize {
        if self.are_classes {
            self.sizes[self.ranks[unit]] / 2
        } else {
            usize::MAX
        }
    }

    /// A value that more units share is a heap, such as a limit of detection.
    pub fn largest_sample(&self) -> usize {
        let mut sizes: Vec<f64> = self.sizes.iter().map(|&size| size as f64).collect();
        (4.0 * stats::quantile(&mut sizes, 0.5)).max(12.0) as usize
    }
}

/// Whether these ascending `values` look chosen: a series in even steps, a serial dilution with or
/// without its blank, or a few round numbers.
fn is_designed(values: &[f64]) -> bool {
    let is_even = |values: &[f64]| {
        let step = |pair: &[f64]| pair[1] - pair[0];
        (values.windows(2)).all(|pair| (step(pair) / step(values) - 1.0).abs() < 1e-2)
    };
    let is_round = |value: &f64| {
        let digits = value.abs() / 10f64.powf(value.abs().log10().floor() + 1.0);
        // A last digit of 5 halves a step, as in 12.5.
        let halves = 2.0 * digits * 10f64.powi(ROUND_DIGITS);
        *value == 0.0 || (halves - halves.round()).abs() < 1e-6
    };
    let nonzero = values.iter().skip(usize::from(values[0] == 0.0));
    let logs: Vec<f64> = nonzero.map(|value| value.ln()).collect();
    values.len() < FEWEST_SAMPLES
        || (values.len() <= MOST_EVEN_LEVELS && (is_even(values) || is_even(&logs)))
        || (values.len() <= MOST_ROUND_LEVELS && values.iter().all(is_round))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chosen_values_are_told_from_measured_ones() {
        assert!(is_designed(&[0.0, 0.333, 0.667, 1.0, 1.333]));
        assert!(is_designed(&[0.0, 3.125, 6.25, 12.5, 25.0, 50.0]));
        assert!(is_designed(&[0.0, 0.1, 0.5, 2.0, 12.5, 150.0]));
        assert!(!is_designed(&[9.13, 10.42, 10.98, 12.07, 13.6]));
    }
}
