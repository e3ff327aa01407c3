//! The sweep operator (Goodnight 1979), by blocks. It inverts in the operations of a Cholesky
//! inverse, but nearly all of them are in a few large products.

use faer::{Accum, Mat, MatRef};
use pulp::Simd;

use super::real::Real;
use super::simd::vectorized;
use super::triangular;
use crate::Context;

/// The pivots of one block.
const BLOCK: usize = 32;

/// The rows of a panel that are solved together, in registers.
const TILE: usize = 32;

/// A row-major lower triangle, with the reciprocals on its diagonal.
type Factor<T> = [[T; BLOCK]; BLOCK];

/// With K its first `pivots` rows and columns, replaces the lower triangle of a symmetric `matrix`:
///
/// ```text
/// K          −K⁻¹
/// B  D   →   BK⁻¹   D − BK⁻¹Bᵀ
/// ```
///
/// Returns log det K, or `None` if K is not positive definite.
pub fn sweep<T: Real>(context: &Context, matrix: &mut Mat<T>, pivots: usize) -> Option<f64> {
    let len = matrix.nrows();
    let mut panel = Mat::zeros(len.next_multiple_of(TILE), BLOCK);
    let mut log_determinant = 0.0;
    let size = pivots.div_ceil(pivots.div_ceil(BLOCK).max(1)).max(1);
    for first in (0..pivots).step_by(size) {
        let width = size.min(pivots - first);
        let block = matrix.submatrix(first, first, width, width);
        let factor = vectorized!(context.arch, |_simd| factorise(block))?;
        log_determinant -= 2.0 * (0..width).map(|k| factor[k][k].double().ln()).sum::<f64>();
        take_panel(matrix, first, width, &mut panel);
        vectorized!(context.arch, |simd| solve(simd, &factor, width, &mut panel));
        let solved = panel.submatrix(0, 0, len, width);
        triangular::gram(matrix.as_mut(), Accum::Add, solved.transpose(), -1.0);
    }
    Some(log_determinant)
}

#[inline(always)]
fn factorise<T: Real>(block: MatRef<'_, T>) -> Option<Factor<T>> {
    // By columns while it is computed, so that each update is contiguous.
    let (width, mut columns) = (block.nrows(), [[T::of(0.0); BLOCK]; BLOCK]);
    let mut factor = columns;
    for j in 0..width {
        let mut own = [T::of(0.0); BLOCK];
        (j..width).for_each(|i| own[i] = block[(i, j)]);
        for (column, &share) in columns[..j].iter().zip(&factor[j]) {
            (own.iter_mut().zip(column)).for_each(|(own, &known)| *own -= share * known);
        }
        let pivot = Some(own[j].double()).filter(|&pivot| pivot > 0.0)?;
        let reciprocal = T::of(pivot.sqrt().recip());
        (columns[j].iter_mut().zip(own)).for_each(|(value, own)| *value = own * reciprocal);
        (j + 1..width).for_each(|i| factor[i][j] = columns[j][i]);
        factor[j][j] = reciprocal;
    }
    Some(factor)
}

/// Moves the block's whole columns to the `panel`, with −I for the block itself. One symmetric
/// update then gives the block's own rows and columns along with all the others.
fn take_panel<T: Real>(matrix: &mut Mat<T>, first: usize, width: usize, panel: &mut Mat<T>) {
    let (len, zero) = (matrix.nrows(), T::of(0.0));
    let mut left = matrix.submatrix_mut(first, 0, width, first);
    (panel.submatrix_mut(0, 0, first, width)).copy_from(left.as_ref().transpose());
    left.fill(zero);
    for k in 0..width {
        let (own, taken) = (
            matrix.col_as_slice_mut(first + k),
            panel.col_as_slice_mut(k),
        );
        taken[first + width..len].copy_from_slice(&own[first + width..]);
        taken[first..first + width].fill(zero);
        taken[first + k] = T::of(-1.0);
        own[first..].fill(zero);
    }
}

/// Replaces the `panel` by `panel · factor⁻ᵀ`.
#[inline(always)]
fn solve<S: Simd, T: Real>(_: S, factor: &Factor<T>, width: usize, panel: &mut Mat<T>) {
    let mut solved = [[T::of(0.0); TILE]; BLOCK];
    for first in (0..panel.nrows()).step_by(TILE) {
        for (j, row) in factor[..width].iter().enumerate() {
            let place = panel.col_as_slice_mut(j)[first..].first_chunk_mut::<TILE>();
            let place = place.expect("the panel has whole tiles");
            let mut own = *place;
            for (known, &share) in solved[..j].iter().zip(row) {
                for (own, &known) in own.iter_mut().zip(known) {
                    *own = known.times_plus::<S>(T::of(0.0) - share, *own);
                }
            }
            own.iter_mut().for_each(|value| *value *= row[j]);
            (*place, solved[j]) = (own, own);
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;

    use super::*;
    use crate::testing::{contexts, random_matrix};

    fn check<T: Real>(context: &Context, len: usize, border: usize) {
        let columns = random_matrix(1, 2 * len + 5, len + border);
        let all = columns.transpose() * &columns * (len as f64).recip();
        let (own, _, side, corner) = all.split_at(len, len);
        let inverse = own.partial_piv_lu().inverse();
        let (solved, rest) = (side * &inverse, corner - side * &inverse * side.transpose());
        let mut found = Mat::from_fn(len + border, len + border, |i, j| match i >= j {
            true => T::of(all[(i, j)]),
            false => T::of(f64::NAN),
        });
        let log_determinant = sweep(context, &mut found, len).unwrap();
        let tolerance = 1e3 * T::EPSILON;
        assert!((log_determinant - own.determinant().ln()).abs() < tolerance);
        for (i, j) in (0..len + border).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = match (i < len, j < len) {
                (true, _) => -inverse[(i, j)],
                (_, true) => solved[(i - len, j)],
                _ => rest[(i - len, j - len)],
            };
            assert!((found[(i, j)].double() - expected).abs() < tolerance);
        }
    }

    #[test]
    fn a_sweep_gives_the_inverse_the_solutions_and_the_schur_complement() {
        for context in contexts() {
            for (len, border) in [(1, 0), (5, 2), (32, 1), (33, 2), (101, 40)] {
                check::<f32>(&context, len, border);
                check::<f64>(&context, len, border);
            }
        }
    }

    #[test]
    fn a_matrix_that_is_not_positive_definite_is_refused() {
        for last in [-1.0, f64::NAN] {
            let mut matrix = Mat::<f64>::identity(40, 40);
            matrix[(39, 39)] = last;
            assert_eq!(sweep(&Context::new(), &mut matrix, 40), None);
        }
    }
}
