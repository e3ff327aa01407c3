//! Positive definite systems whose matrix is zero away from its diagonal. faer has no band solver.

use faer::Mat;

use super::simd::add_scaled;
use super::stats::dot;
use crate::{Error, Result};

/// Column j of `band` is the matrix's from its diagonal down. It becomes the Cholesky factor's, and
/// `values` become the solution.
pub fn solve(band: &mut Mat<f64>, values: &mut [f64]) -> Result<()> {
    let (width, len) = band.shape();
    let reach = |j: usize| width.min(len - j);
    for j in 0..len {
        let pivot = band[(0, j)].sqrt();
        if !pivot.is_normal() {
            return Err(Error::Decomposition);
        }
        let own = &mut band.col_as_slice_mut(j)[..reach(j)];
        own.iter_mut().for_each(|entry| *entry /= pivot);
        let own = own.to_vec();
        for k in 1..own.len() {
            let later = &mut band.col_as_slice_mut(j + k)[..own.len() - k];
            add_scaled(later, -own[k], &own[k..]);
        }
        let value = values[j] / pivot;
        values[j] = value;
        add_scaled(&mut values[j + 1..j + own.len()], -value, &own[1..]);
    }
    for j in (0..len).rev() {
        let own = &band.col_as_slice(j)[..reach(j)];
        values[j] = (values[j] - dot(&own[1..], &values[j + 1..j + own.len()])) / own[0];
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::times_vector;
    use crate::testing::{assert_close, normal, random_matrix};

    #[test]
    fn a_known_solution_is_found_again() {
        let mut band = random_matrix(1, 4, 12);
        (0..12).for_each(|j| band[(0, j)] += 12.0);
        let full = Mat::from_fn(12, 12, |i, j| match i.abs_diff(j) {
            offset @ 0..4 => band[(offset, i.min(j))],
            _ => 0.0,
        });
        let expected = normal(2, 12);
        let mut found = times_vector(full.as_ref(), &expected);
        solve(&mut band, &mut found).unwrap();
        assert_close(&found, &expected, 1e-12);
    }
}
