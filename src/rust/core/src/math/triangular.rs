//! faer's kernels for symmetric matrices, of which only the lower triangle is read or written.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};
use BlockStructure::{Rectangular, TriangularLower, TriangularUpper};

use crate::{Error, Result};

/// `factor · columnsᵀ columns`, in place of `out` or added to it.
pub fn gram(out: MatMut<'_, f64>, accum: Accum, columns: MatRef<'_, f64>, factor: f64) {
    let (left, right) = (columns.transpose(), columns);
    matmul(
        out,
        TriangularLower,
        accum,
        left,
        Rectangular,
        right,
        Rectangular,
        factor,
        Par::Seq,
    );
}

/// `left · lower`.
pub fn times_lower(out: MatMut<'_, f64>, left: MatRef<'_, f64>, lower: MatRef<'_, f64>) {
    let accum = Accum::Replace;
    matmul(
        out,
        Rectangular,
        accum,
        left,
        Rectangular,
        lower,
        TriangularLower,
        1.0,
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

/// Replaces `columns` by `(factor factorᵀ)⁻¹ columns`.
pub fn solve(factor: MatRef<'_, f64>, mut columns: MatMut<'_, f64>) {
    whiten(factor, columns.as_mut());
    whiten(
        factor.transpose().reverse_rows_and_cols(),
        columns.reverse_rows_mut(),
    );
}

/// Replaces a Cholesky factor by the inverse of the matrix that it came from.
pub fn invert(factor: MatMut<'_, f64>, mut scratch: MatMut<'_, f64>) {
    invert_lower_triangular(scratch.as_mut(), factor.as_ref(), Par::Seq);
    let (left, right) = (scratch.as_ref().transpose(), scratch.as_ref());
    let (shape, accum) = (TriangularLower, Accum::Replace);
    matmul(
        factor,
        shape,
        accum,
        left,
        TriangularUpper,
        right,
        shape,
        1.0,
        Par::Seq,
    );
}
