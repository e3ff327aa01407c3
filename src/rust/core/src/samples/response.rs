//! What is to be predicted.

use faer::Mat;

use crate::math::stats::{label_count, pick, range};

pub enum Response {
    /// A number for each row, in the user's units.
    Quantity(Vec<f64>),
    /// Each row's place among this many levels, not all of which need occur.
    Classes {
        codes: Vec<usize>,
        levels: usize,
    },
    Unknown,
}

impl Response {
    /// A number for each row, which orders the rows and tells them apart.
    pub fn keys(&self) -> Option<Vec<f64>> {
        match self {
            Self::Quantity(values) => Some(values.clone()),
            Self::Classes { codes, .. } => Some(codes.iter().map(|&code| code as f64).collect()),
            Self::Unknown => None,
        }
    }

    /// Whether it differs between rows by more than rounding.
    pub fn varies(&self) -> bool {
        self.keys().is_some_and(|keys| {
            let (lowest, highest) = range(&keys);
            highest - lowest > 8.0 * f64::EPSILON * highest.max(-lowest)
        })
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Quantity(values) => Self::Quantity(pick(values, rows)),
            Self::Classes { codes, levels } => Self::Classes {
                codes: pick(codes, rows),
                levels: *levels,
            },
            Self::Unknown => Self::Unknown,
        }
    }

    /// Each row's place among the levels that occur.
    pub fn classes(&self) -> Option<Vec<usize>> {
        let Self::Classes { codes, .. } = self else {
            return None;
        };
        let mut present = codes.clone();
        present.sort_unstable();
        present.dedup();
        let place = |code: &usize| present.partition_point(|level| level < code);
        Some(codes.iter().map(place).collect())
    }

    /// The second of two classes would say nothing new.
    pub fn indicator_count(classes: usize) -> usize {
        classes - usize::from(classes == 2)
    }

    /// What a regression predicts: a number on the scale that `forward` leads to, or indicators of
    /// the classes that occur.
    pub fn targets(&self, forward: impl Fn(f64) -> f64) -> Mat<f64> {
        if let Self::Quantity(values) = self {
            return Mat::from_fn(values.len(), 1, |i, _| forward(values[i]));
        }
        let classes = self.classes().unwrap_or_default();
        let width = Self::indicator_count(label_count(&classes));
        Mat::from_fn(classes.len(), width, |i, k| f64::from(classes[i] == k))
    }
}
