//! What the laboratory says of its own values.

use crate::math::stats::pick;

/// Each field has an entry for each row, in the user's units, or is empty.
#[derive(Clone, Default)]
pub struct Assays {
    /// The interval in which each value is known to lie. Its ends differ if the value is censored.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The known variance of each value.
    pub variances: Vec<f64>,
    /// Precision weights, of which only the ratios matter.
    pub weights: Vec<f64>,
}

impl Assays {
    pub fn has_rows(&self, len: usize) -> bool {
        let fields = [&self.lower, &self.upper, &self.variances, &self.weights];
        self.lower.len() == self.upper.len()
            && fields.iter().all(|own| own.is_empty() || own.len() == len)
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |values: &[f64]| match values {
            [] => Vec::new(),
            _ => pick(values, rows),
        };
        Self {
            lower: select(&self.lower),
            upper: select(&self.upper),
            variances: select(&self.variances),
            weights: select(&self.weights),
        }
    }

    /// `None` for a value that was measured.
    pub fn limits(&self, row: usize) -> Option<(f64, f64)> {
        let limits = (*self.lower.get(row)?, self.upper[row]);
        (limits.0 < limits.1).then_some(limits)
    }
}
