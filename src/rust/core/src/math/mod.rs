//! Numerical building blocks that know nothing of the model.

pub mod aside;
pub mod banded;
pub mod bins;
mod dense;
pub mod gauss;
pub mod lanczos;
pub mod matrix;
pub mod minimise;
pub mod real;
pub mod simd;
pub mod stats;
pub mod student;
pub mod sweep;
pub mod triangular;
