//! Products with constant matrices.

use faer::{Mat, MatRef};

use super::graph::Id;
use super::{Graph, Tensor};
use crate::math::matrix::as_column;
use crate::math::triangular;

/// The columns that forward substitution solves at once.
const BLOCK: usize = 256;

impl Graph {
    fn matrix(&self, values: MatRef<'_, f64>) -> Id {
        let by_row = values.row_iter().flat_map(|row| row.iter().copied());
        self.doubles(values.shape(), by_row)
    }
}

impl Tensor<'_> {
    pub(crate) fn times(self, matrix: MatRef<'_, f64>) -> Self {
        assert_eq!(self.width, matrix.nrows(), "widths differ");
        if self.width == 0 {
            return self.graph.zeros(matrix.ncols());
        }
        self.through("MatMul", &[self.graph.matrix(matrix)], matrix.ncols())
    }

    pub(crate) fn dot(self, weights: &[f64]) -> Self {
        self.times(as_column(weights))
    }

    /// A row has a part of equal width for each column of `weights`. The result has a part for each
    /// row of them, which is that weighted sum of the parts.
    pub(crate) fn mix_parts(self, weights: MatRef<'_, f64>) -> Self {
        let (graph, len) = (self.graph, self.width / weights.ncols());
        let shape = graph.integers(&[-1, weights.ncols() as i64, len as i64]);
        let parts = graph.node("Reshape", &[self.id, shape], None);
        let id = graph.node("MatMul", &[graph.matrix(weights), parts], None);
        Self { id, ..self }.reshape(weights.nrows() * len)
    }

    /// `factor⁻¹` times each row, as [`triangular::whiten`] gives. ONNX has no triangular solve, so
    /// this is forward substitution by blocks, which needs half the numbers of a whole inverse.
    pub(crate) fn whiten(self, factor: MatRef<'_, f64>) -> Self {
        let mut solved = self.columns(0..0);
        for first in (0..self.width).step_by(BLOCK) {
            let len = BLOCK.min(self.width - first);
            let mut inverse = Mat::identity(len, len);
            triangular::whiten(factor.submatrix(first, first, len, len), inverse.as_mut());
            let known = solved.times(factor.submatrix(first, 0, len, first).transpose());
            let own = (self.columns(first..first + len) - known).times(inverse.transpose());
            solved = Self::join([solved, own]);
        }
        solved
    }
}
