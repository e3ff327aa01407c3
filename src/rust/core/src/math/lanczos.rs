//! A few singular vectors of a large matrix, by Golub–Kahan bidiagonalisation.
//!
//! Unlike a full SVD, its cost is linear in both sides of the matrix and it can stop between steps.

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::dense::{times_vector, Svd};
use super::simd::{add_scaled, dot, vectorized};
use crate::{Context, Result};

/// A vector has converged when its residual is below this share of its singular value.
const TOLERANCE: f64 = 1e-11;

/// A step shorter than this share of the matrix's norm has run out of directions.
const BREAKDOWN: f64 = 1e-13;

/// An orthonormal set that grows.
#[derive(Default)]
pub struct Basis {
    pub vectors: Vec<Vec<f64>>,
}

impl Basis {
    /// Adds what is new in `vector` if that is longer than `shortest`, and returns the length.
    pub fn extend(
        &mut self,
        context: &Context,
        mut vector: Vec<f64>,
        shortest: f64,
    ) -> Option<f64> {
        let length = vectorized!(context.arch, |simd| {
            // The second pass removes what rounding left of the first.
            for _ in 0..2 {
                for known in &self.vectors {
                    let overlap = dot(simd, known, &vector);
                    add_scaled(&mut vector, -overlap, known);
                }
            }
            dot(simd, &vector, &vector).sqrt()
        });
        (length > shortest).then(|| {
            vector.iter_mut().for_each(|value| *value /= length);
            self.vectors.push(vector);
            length
        })
    }

    pub fn to_matrix(&self, rows: usize) -> Mat<f64> {
        Mat::from_fn(rows, self.vectors.len(), |i, j| self.vectors[j][i])
    }
}

/// At least `count` leading right singular vectors, or all of them if the rank is lower.
pub fn right_singular_vectors(
    context: &Context,
    matrix: MatRef<'_, f64>,
    count: usize,
) -> Result<Mat<f64>> {
    let shortest = BREAKDOWN * matrix.norm_l2();
    let mut rng = Pcg64::seed_from_u64(0);
    let (mut left, mut right) = (Basis::default(), Basis::default());
    // The matrix is left · bidiagonal · rightᵀ on the directions found so far.
    let (mut diagonal, mut above) = (Vec::new(), Vec::new());
    let mut next_check = count + 8;
    loop {
        context.check()?;
        let onward = left.vectors.last().and_then(|last| {
            right.extend(context, times_vector(matrix.transpose(), last), shortest)
        });
        if let Some(step) = onward.filter(|_| diagonal.len() >= next_check) {
            let svd = Svd::new(bidiagonal(&diagonal, &above).as_ref())?;
            let last = diagonal.len() - 1;
            if (0..count.min(svd.values.len()))
                .all(|j| (step * svd.left[(last, j)]).abs() <= TOLERANCE * svd.values[j])
            {
                return Ok(right.to_matrix(matrix.ncols()).subcols(0, last + 1) * svd.right);
            }
            next_check += 4 + next_check / 4;
        }
        if onward.is_none() {
            // A fresh start finds repeated singular values; if it finds nothing, all are known.
            let mix: Vec<f64> = (0..matrix.nrows())
                .map(|_| rng.random_range(-1.0..1.0))
                .collect();
            let start = times_vector(matrix.transpose(), &mix);
            if right.extend(context, start, shortest).is_none() {
                break;
            }
        }
        let newest = &right.vectors[right.vectors.len() - 1];
        let Some(step) = left.extend(context, times_vector(matrix, newest), shortest) else {
            break;
        };
        above.push(onward.unwrap_or(0.0));
        diagonal.push(step);
    }
    let span = right.to_matrix(matrix.ncols());
    if span.ncols() == 0 {
        return Ok(span);
    }
    Ok(&span * Svd::new((matrix * &span).as_ref())?.right)
}

/// `above[j]` stands over `diagonal[j]`.
fn bidiagonal(diagonal: &[f64], above: &[f64]) -> Mat<f64> {
    Mat::from_fn(diagonal.len(), diagonal.len(), |i, j| {
        match j.checked_sub(i) {
            Some(0) => diagonal[j],
            Some(1) => above[j],
            _ => 0.0,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_matrix;

    fn assert_matches_full_svd(matrix: &Mat<f64>, count: usize, expected_count: usize) {
        let found = right_singular_vectors(&Context::new(), matrix.as_ref(), count).unwrap();
        let full = Svd::new(matrix.as_ref()).unwrap();
        assert_eq!(found.ncols().min(count), expected_count);
        for j in 0..expected_count {
            let overlap = found.col(j).transpose() * full.right.col(j);
            assert!((overlap.abs() - 1.0).abs() < 1e-10, "vector {j}: {overlap}");
        }
    }

    #[test]
    fn finds_leading_vectors_of_a_flat_spectrum() {
        assert_matches_full_svd(&random_matrix(1, 150, 90), 6, 6);
        assert_matches_full_svd(&random_matrix(2, 20, 300), 15, 15);
    }

    #[test]
    fn stops_at_the_rank() {
        let low_rank = random_matrix(3, 120, 3) * random_matrix(4, 3, 80);
        assert_matches_full_svd(&low_rank, 10, 3);
        assert_matches_full_svd(&Mat::zeros(30, 20), 4, 0);
    }

    #[test]
    fn finds_repeated_singular_values() {
        let identity = Mat::<f64>::identity(12, 12);
        let found = right_singular_vectors(&Context::new(), identity.as_ref(), 5).unwrap();
        assert!(found.ncols() >= 5);
    }
}
