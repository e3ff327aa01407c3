//! What a fit will allocate, so that the caller can refuse it first.

use super::members::MOST_RIDGE_ROWS;
use super::trials::most_processes;
use super::{MemberPlan, Plan};
use crate::learned::EXACT_LIMIT;
use crate::Result;

/// The bytes that each stage needs at its peak.
pub struct MemoryNeeds {
    pub features: f64,
    pub process: f64,
    pub ridge: f64,
    /// The members' held-out indicators and probabilities.
    pub classes: f64,
    /// What the factors of the folds would like. They can make do with less.
    pub factors: f64,
}

impl Plan<'_> {
    /// For `len` rows in this many `classes`, which are none for a quantity.
    pub fn memory(&self, (len, classes): (usize, usize), threads: usize) -> Result<MemoryNeeds> {
        let (mut widths, mut ridge) = (Vec::new(), 0);
        for member in &self.members {
            match member {
                MemberPlan::Ridge { features } => {
                    let rows = len.min(MOST_RIDGE_ROWS);
                    ridge = ridge.max(threads * (2 * rows * features.width()? + 4 * rows * rows));
                }
                MemberPlan::Discriminant { features } => {
                    let rows = 2 * len + threads * (3 * len.min(5000) + 3 * classes);
                    ridge = ridge.max(rows * features.width()?);
                }
                MemberPlan::Process { .. } | MemberPlan::Given { .. } => {}
            }
        }
        for team in self.processes_by_team() {
            let own = team.iter().map(|(_, features)| features.width());
            let mut own = own.collect::<Result<Vec<_>>>()?;
            own.sort_unstable_by(|a, b| b.cmp(a));
            own.truncate(most_processes(self, len, classes).unwrap_or(usize::MAX));
            widths.extend(own);
        }
        let widest = widths.iter().copied().max().unwrap_or(0);
        let points = len * widths.iter().sum::<usize>();
        let is_large = usize::from(len > EXACT_LIMIT && widest > 0);
        // Each thread holds a few square matrices to learn a covariance, or works on one cell.
        let working =
            9 * len.min(1000).pow(2) + 3 * len.min(EXACT_LIMIT).pow(2) + is_large * 1600 * 8000;
        let bytes = |values: usize| (values * size_of::<f64>()) as f64;
        Ok(MemoryNeeds {
            // A member's features are held twice while they are scaled.
            features: bytes(points + len * widest * threads.min(widths.len())),
            process: bytes(points + len * widest + usize::from(widest > 0) * threads * working),
            ridge: bytes(ridge),
            // Each is held as it is found, as probabilities, and by the caller.
            classes: bytes(len * classes)
                * (4 * (self.members.len() + self.fallbacks.len() + 1)) as f64,
            factors: bytes(is_large * len * (widest + 4600)),
        })
    }
}
