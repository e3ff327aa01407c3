//! What is to be predicted.

use faer::Mat;

use crate::math::stats::{pick, range};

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

    /// What a regression predicts: a number on the scale that `forward` leads to, or an indicator
    /// of each class that occurs. The second of two classes would say nothing new.
    pub fn targets(&self, forward: impl Fn(f64) -> f64) -> Mat<f64> {
        match self {
            Self::Quantity(values) => Mat::from_fn(values.len(), 1, |i, _| forward(values[i])),
            Self::Classes { codes, levels } => {
                let mut present: Vec<usize> =
                    (0..*levels).filter(|own| codes.contains(own)).collect();
                if present.len() == 2 {
                    present.pop();
                }
                Mat::from_fn(codes.len(), present.len(), |i, k| {
                    f64::from(codes[i] == present[k])
                })
            }
            Self::Unknown => Mat::new(),
        }
    }
}
