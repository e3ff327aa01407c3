//! Writes computations as an ONNX graph, in double precision and with standard operators only.
//!
//! Arithmetic on a [`Tensor`] adds nodes to its [`Graph`], so a step's `export()` reads like the
//! code beside it that applies the step. onnxruntime has no convolution or pooling for doubles, and
//! nothing here needs them.

mod arithmetic;
mod graph;
mod matrices;
mod ports;
mod proto;
mod tensor;

pub use arithmetic::Mask;
pub(crate) use arithmetic::Operand;
pub use graph::Graph;
pub use tensor::Tensor;
