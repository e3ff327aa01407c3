//! Dense algebra on faer. Large products go in pieces, so that they use the threads and can stop.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{
    self_adjoint_evd, self_adjoint_evd_scratch, ComputeEigenvectors, SelfAdjointEvdParams,
};
use faer::linalg::matmul::matmul;
use faer::{Accum, Auto, Mat, MatMut, MatRef, Par};

pub use super::dense::{as_column, column, scale_columns, times_vector, Svd};
use super::simd::{dot, vectorized, WIDTH};
use super::{lanczos, stats};
use crate::{parallel, Context, Error, Result};

/// Multiply-adds in one piece of a product: a few milliseconds.
const PIECE_WORK: usize = 1 << 25;

/// Up to this many multiply-adds a full SVD is as quick as iterating for a few vectors.
const FULL_SVD_WORK: usize = 1 << 19;

pub fn column_means(matrix: MatRef<'_, f64>) -> Vec<f64> {
    (0..matrix.ncols())
        .map(|index| stats::mean(column(matrix, index)))
        .collect()
}

pub fn centred(matrix: MatRef<'_, f64>, centre: &[f64]) -> Mat<f64> {
    let mut copy = matrix.to_owned();
    subtract_centre(&mut copy, centre);
    copy
}

pub fn subtract_centre(matrix: &mut Mat<f64>, centre: &[f64]) {
    for (index, centre) in centre[..matrix.ncols()].iter().enumerate() {
        for value in matrix.col_as_slice_mut(index) {
            *value -= centre;
        }
    }
}

/// The squared distance of each row from `origin`.
pub fn squared_distances_from(matrix: MatRef<'_, f64>, origin: &[f64]) -> Vec<f64> {
    let mut squares = vec![0.0; matrix.nrows()];
    for (index, centre) in origin.iter().enumerate() {
        for (square, value) in squares.iter_mut().zip(column(matrix, index)) {
            *square += (value - centre).powi(2);
        }
    }
    squares
}

pub fn row_lengths(matrix: MatRef<'_, f64>) -> Vec<f64> {
    let squares = squared_distances_from(matrix, &vec![0.0; matrix.ncols()]);
    squares.into_iter().map(f64::sqrt).collect()
}

pub fn squared_column_norms(context: &Context, matrix: MatRef<'_, f64>) -> Vec<f64> {
    let columns = (0..matrix.ncols()).map(|index| column(matrix, index));
    (columns.map(|values| vectorized!(context.arch, |simd| dot(simd, values, values)))).collect()
}

/// The lag-one autocorrelation of the rows, over all the columns together: one less half of von
/// Neumann's ratio.
pub fn serial_correlation(rows: MatRef<'_, f64>) -> f64 {
    let steps = rows.nrows() - 1;
    let spread = centred(rows, &column_means(rows)).squared_norm_l2();
    1.0 - (rows.subrows(1, steps) - rows.subrows(0, steps)).squared_norm_l2() / (2.0 * spread)
}

pub fn select_rows(matrix: MatRef<'_, f64>, rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), matrix.ncols(), |i, j| matrix[(rows[i], j)])
}

pub fn stack_rows<'a>(parts: impl Iterator<Item = MatRef<'a, f64>> + Clone) -> Mat<f64> {
    let width = parts.clone().next().map_or(0, |part| part.ncols());
    let mut all = Mat::zeros(parts.clone().map(|part| part.nrows()).sum(), width);
    let mut first = 0;
    for part in parts {
        all.subrows_mut(first, part.nrows()).copy_from(part);
        first += part.nrows();
    }
    all
}

pub fn select_columns(matrix: MatRef<'_, f64>, columns: &[usize]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), columns.len(), |i, j| {
        matrix[(i, columns[j])]
    })
}

pub fn join_columns<'a>(parts: impl Iterator<Item = MatRef<'a, f64>> + Clone) -> Mat<f64> {
    stack_rows(parts.map(MatRef::transpose))
        .transpose()
        .to_owned()
}

/// Builds a matrix from bands of rows, in parallel. `fill` gets a band and its first row.
pub fn from_row_bands(
    context: &Context,
    (rows, columns): (usize, usize),
    work_per_row: usize,
    fill: impl Fn(usize, MatMut<'_, f64>) -> Result<()> + Sync,
) -> Result<Mat<f64>> {
    let height = (PIECE_WORK / work_per_row.max(1)).clamp(1, 512);
    let mut result = Mat::zeros(rows, columns);
    let mut bands = Vec::new();
    let mut rest = result.as_mut();
    while rest.nrows() > 0 {
        let split = height.min(rest.nrows());
        let (band, below) = rest.split_at_row_mut(split);
        bands.push(band);
        rest = below;
    }
    parallel::for_each(bands.into_iter().enumerate(), 1, |(index, band), ()| {
        context.check().and_then(|()| fill(index * height, band))
    })?;
    Ok(result)
}

/// Adds rows of zeros up to whole vectors, for the left side of a product. faer would leave stale
/// numbers in the spare lanes, and subnormal ones make a few rows many times slower.
pub fn padded(mut rows: Mat<f64>) -> Mat<f64> {
    let height = rows.nrows().next_multiple_of(WIDTH);
    rows.resize_with(height, rows.ncols(), |_, _| 0.0);
    rows
}

/// `(left − centre) · right`, without a centred copy of the whole of `left`.
pub fn centred_product(
    context: &Context,
    left: MatRef<'_, f64>,
    centre: &[f64],
    right: MatRef<'_, f64>,
) -> Result<Mat<f64>> {
    let shape = (left.nrows(), right.ncols());
    let work_per_row = left.ncols() * right.ncols().max(32);
    from_row_bands(context, shape, work_per_row, |first, mut band| {
        let rows = padded(centred(left.subrows(first, band.nrows()), centre));
        band.copy_from((rows * right).subrows(0, band.nrows()));
        Ok(())
    })
}

/// `leftᵀ · right` for tall matrices.
pub fn cross_product(
    context: &Context,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
) -> Result<Mat<f64>> {
    let shape = (left.ncols(), right.ncols());
    from_row_bands(context, shape, left.nrows() * shape.1 / 8, |first, band| {
        let columns = left.subcols(first, band.nrows());
        matmul(
            band,
            Accum::Replace,
            columns.transpose(),
            right,
            1.0,
            Par::Seq,
        );
        Ok(())
    })
}

/// Eigenvalues in increasing order, and their vectors.
pub fn symmetric_eigen(matrix: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    // faer's default hands blocks of up to 128 rows to the QR algorithm, which is slower on them.
    let params = SelfAdjointEvdParams {
        recursion_threshold: 24,
        ..Auto::<f64>::auto()
    }
    .into();
    let len = matrix.nrows();
    let (mut values, mut vectors) = (Diag::zeros(len), Mat::zeros(len, len));
    let mut memory = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
        len,
        ComputeEigenvectors::Yes,
        Par::Seq,
        params,
    ));
    let stack = MemStack::new(&mut memory);
    self_adjoint_evd(
        matrix,
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        stack,
        params,
    )
    .map_err(|_| Error::Decomposition)?;
    Ok((values.column_vector().iter().copied().collect(), vectors))
}

/// Up to `count` leading right singular vectors, each with its largest entry positive.
pub fn principal_axes(
    context: &Context,
    matrix: MatRef<'_, f64>,
    count: usize,
) -> Result<Mat<f64>> {
    let (rows, columns) = matrix.shape();
    if count == 0 || columns == 0 {
        return Ok(Mat::zeros(columns, 0));
    }
    let axes = if rows * columns * rows.min(columns) <= FULL_SVD_WORK {
        Svd::new(matrix)?.right
    } else {
        lanczos::right_singular_vectors(context, matrix, count)?
    };
    let axes = axes.subcols(0, count.min(axes.ncols()));
    Ok(scale_columns(axes, |j| {
        axes[(stats::argmax(axes.col(j).iter().map(|x| x.abs())), j)].signum()
    }))
}
