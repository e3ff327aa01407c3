//! A graph's numbers, and how the columns of each row are picked and summed up.

use std::ops::Range;

use super::graph::Id;
use super::Graph;

/// A row of `width` doubles for each sample. In arithmetic, a single column repeats across the
/// other operand's. A tensor may have no columns, and then never reaches the file.
#[derive(Clone, Copy)]
pub struct Tensor<'g> {
    pub(crate) graph: &'g Graph,
    pub(super) id: Id,
    pub(crate) width: usize,
}

impl<'g> Tensor<'g> {
    pub(super) fn new(graph: &'g Graph, id: Id, width: usize) -> Self {
        Self { graph, id, width }
    }

    /// The `operator` on this tensor and then on the `others`, for a result of this `width`.
    pub(super) fn through(self, operator: &'static str, others: &[Id], width: usize) -> Self {
        let inputs = [&[self.id], others].concat();
        Self::new(self.graph, self.graph.node(operator, &inputs, None), width)
    }

    /// Side by side. There is at least one of the `parts`.
    pub(crate) fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        let all: Vec<Self> = parts.into_iter().collect();
        let filled: Vec<Self> = all.iter().copied().filter(|own| own.width > 0).collect();
        match filled[..] {
            [] => all[0],
            [only] => only,
            [Self { graph, .. }, ..] => {
                let ids: Vec<Id> = filled.iter().map(|part| part.id).collect();
                let id = graph.node("Concat", &ids, Some(("axis", 1)));
                Self::new(graph, id, filled.iter().map(|part| part.width).sum())
            }
        }
    }

    pub(crate) fn columns(self, range: Range<usize>) -> Self {
        if range == (0..self.width) {
            return self;
        }
        let limits = [range.start, range.end, 1].map(|own| self.graph.integers(&[own as i64]));
        self.through("Slice", &limits, range.len())
    }

    pub(crate) fn column(self, index: usize) -> Self {
        self.columns(index..index + 1)
    }

    /// These columns, which may repeat.
    pub fn pick(self, columns: impl IntoIterator<Item = usize>) -> Self {
        let columns: Vec<i64> = columns.into_iter().map(|own| own as i64).collect();
        if columns.iter().copied().eq(0..self.width as i64) {
            return self;
        }
        let inputs = [self.id, self.graph.integers(&columns)];
        let id = self.graph.node("Gather", &inputs, Some(("axis", 1)));
        Self::new(self.graph, id, columns.len())
    }

    /// The same numbers in rows of another `width`, so that each part of a row can be summed up.
    pub(crate) fn reshape(self, width: usize) -> Self {
        let shape = self.graph.integers(&[-1, width as i64]);
        self.through("Reshape", &[shape], width)
    }

    /// Of each column from the one before.
    pub(crate) fn differences(self) -> Self {
        self.columns(1..self.width) - self.columns(0..self.width - 1)
    }

    pub(crate) fn sum(self) -> Self {
        self.reduce("ReduceSum")
    }

    pub(crate) fn mean(self) -> Self {
        self.sum() / self.width as f64
    }

    pub(crate) fn squared_norm(self) -> Self {
        self.reduce("ReduceSumSquare")
    }

    pub(crate) fn norm(self) -> Self {
        self.squared_norm().sqrt()
    }

    pub(crate) fn largest(self) -> Self {
        self.reduce("ReduceMax")
    }

    pub(crate) fn smallest(self) -> Self {
        self.reduce("ReduceMin")
    }

    /// The value that has `rank` others before it in ascending order.
    pub(crate) fn order_statistic(self, rank: usize) -> Self {
        // Up to version 1.23, onnxruntime's TopK crashes on no rows. So it gets one more.
        let graph = self.graph;
        let spare = graph.doubles((1, self.width), (0..self.width).map(|_| 0.0));
        let padded = graph.node("Concat", &[self.id, spare], Some(("axis", 0)));
        let inputs = [padded, graph.integers(&[rank as i64 + 1])];
        let least = Self::new(
            graph,
            graph.node("TopK", &inputs, Some(("largest", 0))),
            rank + 1,
        );
        let all_but_last = [0, -1, 0].map(|own| graph.integers(&[own]));
        least.column(rank).through("Slice", &all_but_last, 1)
    }

    pub(crate) fn median(self) -> Self {
        let middles = [(self.width - 1) / 2, self.width / 2];
        let [below, above] = middles.map(|rank| self.order_statistic(rank));
        below + (above - below) * 0.5
    }

    pub(crate) fn cumulative_sums(self) -> Self {
        self.through("CumSum", &[self.graph.integer(1)], self.width)
    }

    /// Zero for a row of no columns.
    fn reduce(self, operator: &'static str) -> Self {
        if self.width == 0 {
            return self.graph.zeros(1);
        }
        self.through(operator, &[self.graph.integers(&[1])], 1)
    }
}
