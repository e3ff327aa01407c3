//! The data that a model is fitted to.

use super::{folds, Assays, Inputs, Nesting, Response};
use crate::Groups;

pub struct Dataset<'a> {
    pub inputs: Inputs<'a>,
    pub response: Response,
    pub assays: Assays,
    pub nesting: Nesting,
    /// The rows, in order, that are like the samples to come, if not all are.
    pub focus: Vec<usize>,
}

impl Dataset<'_> {
    pub fn row_count(&self) -> usize {
        self.inputs.row_count()
    }

    pub fn select(&self, rows: &[usize]) -> Dataset<'static> {
        Dataset {
            inputs: self.inputs.select(rows),
            response: self.response.select(rows),
            assays: self.assays.select(rows),
            nesting: self.nesting.select(rows),
            focus: (0..rows.len())
                .filter(|&k| self.is_in_focus(rows[k]))
                .collect(),
        }
    }

    pub fn is_in_focus(&self, row: usize) -> bool {
        self.focus.binary_search(&row).is_ok()
    }

    /// Each row's fold, of `count` or of one for each held-out group if those are fewer. Each fold
    /// gets its share of any classes, and numbers have no say. Rows that are `in_time` get
    /// contiguous folds.
    pub fn folds(&self, count: usize, in_time: bool) -> Vec<usize> {
        let groups = Groups::new(&self.nesting.holdout, false);
        let count = count.min(groups.count());
        let of_group = if in_time {
            folds::in_time(&groups, count)
        } else if let Response::Classes { codes, .. } = &self.response {
            folds::by_class(&groups, &self.inputs.measured(), codes, count)
        } else {
            folds::by_remoteness(&groups, &self.inputs.measured(), count)
        };
        groups.spread(&of_group)
    }

    /// The rows by their response, with ties in an order that is not that of the rows.
    pub fn order_by_response(&self) -> Vec<usize> {
        let rows = Groups::singletons(self.row_count());
        let mut order = folds::canonical_order(&rows, &self.inputs.measured());
        if let Some(keys) = self.response.keys() {
            // Adding zero turns −0 into 0.
            order.sort_by(|&a, &b| (keys[a] + 0.0).total_cmp(&(keys[b] + 0.0)));
        }
        order
    }
}
