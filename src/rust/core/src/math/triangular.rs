//! faer's kernels for symmetric matrices, of which only the lower triangle is read or written.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use BlockStructure::{Rectangular, TriangularLower};

use super::matrix::column;
use super::real::Real;
use super::simd::{add_scaled, vectorized};
use crate::{Context, Error, Result};

/// `factor · columnsᵀ columns`, in place of `out` or added to it.
pub fn gram<T: Real>(out: MatMut<'_, T>, accum: Accum, columns: MatRef<'_, T>, factor: f64) {
    let (left, right) = (columns.transpose(), columns);
    matmul(
        out,
        TriangularLower,
        accum,
        left,
        Rectangular,
        right,
        Rectangular,
        T::of(factor),
        Par::Seq,
    );
}

/// `left · lower`.
pub fn times_lower<T: Real>(out: MatMut<'_, T>, left: MatRef<'_, T>, lower: MatRef<'_, T>) {
    let accum = Accum::Replace;
    matmul(
        out,
        Rectangular,
        accum,
        left,
        Rectangular,
        lower,
        TriangularLower,
        T::of(1.0),
        Par::Seq,
    );
}

/// Replaces a matrix by its Cholesky factor.
pub fn factorise(matrix: MatMut<'_, f64>) -> Result<()> {
    let scratch = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let mut memory = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut memory);
    cholesky_in_place(
        matrix,
        Default::default(),
        Par::Seq,
        stack,
        Default::default(),
    )
    .map(drop)
    .map_err(|_| Error::Decomposition)
}

/// Replaces `columns` by `factor⁻¹ columns`.
pub fn whiten(factor: MatRef<'_, f64>, columns: MatMut<'_, f64>) {
    solve_lower_triangular_in_place(factor, columns, Par::Seq);
}

/// The same for one vector, which is limited by memory. faer would read the factor in short pieces;
/// this streams whole columns, several at once.
pub fn whiten_one(context: &Context, factor: MatRef<'_, f64>, values: &mut [f64]) {
    const STREAMS: usize = 8;
    let len = values.len();
    vectorized!(context.arch, |_simd| {
        for first in (0..len).step_by(STREAMS) {
            let (own, below) = values[first..].split_at_mut(STREAMS.min(len - first));
            for k in 0..own.len() {
                let entries = &column(factor, first + k)[first + k..];
                own[k] /= entries[0];
                let solved = own[k];
                add_scaled(&mut own[k + 1..], -solved, &entries[1..]);
            }
            let Ok(solved) = <[f64; STREAMS]>::try_from(&*own) else {
                break;
            };
            let columns: [&[f64]; STREAMS] = std::array::from_fn(|k| {
                &column(factor, first + k)[first + STREAMS..][..below.len()]
            });
            for (row, value) in below.iter_mut().enumerate() {
                (0..STREAMS).for_each(|k| *value -= solved[k] * columns[k][row]);
            }
        }
    });
}
