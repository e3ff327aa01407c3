//! Squared distances to the training curves, in an ONNX graph.

use faer::MatRef;

use crate::math::matrix::row_lengths;
use crate::onnx::Tensor;

/// What a [`Strip`](super::Strip) holds, for every query.
pub struct NeighbourNodes<'g, 'a> {
    pub queries: Tensor<'g>,
    /// A row for each curve.
    pub training: MatRef<'a, f64>,
    pub nearest: Tensor<'g>,
    pub gaps: Tensor<'g>,
}

impl<'g, 'a> NeighbourNodes<'g, 'a> {
    /// Expands the square, so that memory does not grow with the number of coordinates. They are
    /// centred, so little cancels.
    pub fn new(queries: Tensor<'g>, training: MatRef<'a, f64>) -> Self {
        let squares: Vec<f64> = row_lengths(training).iter().map(|own| own * own).collect();
        let partial = queries.times(training.transpose()) * -2.0 + squares.as_slice();
        Self {
            queries,
            training,
            nearest: (partial.smallest() + queries.squared_norm()).max(0.0),
            gaps: partial - partial.smallest(),
        }
    }
}
