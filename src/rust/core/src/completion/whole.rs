//! A completion from whole curves: their covariance with a ridge.
//!
//! The conditional expectation is then a ridge regression of a curve on the points that were seen.
//! Its errors on the training curves, each left out, are known without a refit. They are used in
//! place of the conditional covariance, which a small sample understates.

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::basis::lagrange;
use super::scores::Scores;
use super::{Basis, Completion};
use crate::math::matrix::{as_column, centred, column_means, Svd};
use crate::math::stats::{argmax, dot};
use crate::{Context, Error, Result};

/// A variance from this many draws gives the standard deviation to about a tenth.
pub const DRAWS: usize = 48;

/// The time for each subject is cubic in the number of components.
const MOST_COMPONENTS: usize = 150;

/// The ridges that are tried fall from the largest variance by this factor, so many times. Smaller
/// ones would leave the scores' precision to rounding.
const RIDGES: (f64, i32) = (0.5, 38);

impl Completion {
    /// From `curves` of distinct samples.
    pub fn of_whole(context: &Context, curves: MatRef<'_, f64>, grid: &[f64]) -> Result<Self> {
        let (len, mean) = (curves.nrows(), column_means(curves));
        let curves = centred(curves, &mean);
        let axes = Svd::new(curves.as_ref())?.right;
        context.check()?;
        let scores = &curves * &axes;
        let variance = |own: faer::ColRef<'_, f64>| own.squared_norm_l2() / len as f64;
        let variances: Vec<f64> = scores.col_iter().map(variance).collect();
        let largest = variances
            .first()
            .filter(|&&own| own > 0.0)
            .ok_or(Error::NoSpread)?;

        let ridge = |step: usize| largest * RIDGES.0.powi(step as i32);
        let density = |step| held_out_density(&scores, &variances, ridge(step), grid.len());
        let ridge = ridge(argmax((0..RIDGES.1 as usize).map(density)));
        let is_felt = |&&own: &&f64| own > 0.01 * ridge;
        let rank = variances
            .iter()
            .take_while(is_felt)
            .count()
            .min(MOST_COMPONENTS);
        Ok(Self {
            grid: grid.to_vec(),
            basis: Basis::Grid {
                roughness: roughness(curves.as_ref(), grid),
            },
            coefficients: Mat::from_fn(rank + 1, grid.len(), |row, j| match row {
                0 => mean[j],
                _ => axes[(j, row - 1)] * variances[row - 1].sqrt(),
            }),
            noise: ridge + variances[rank..].iter().sum::<f64>() / grid.len() as f64,
            examples: Mat::from_fn(rank, len, |k, i| scores[(i, k)] / variances[k].sqrt()),
        })
    }
}

/// The log density of each curve of `width` points under the others' covariance plus a `ridge`, by
/// the Sherman–Morrison formula.
fn held_out_density(scores: &Mat<f64>, variances: &[f64], ridge: f64, width: usize) -> f64 {
    let len = scores.nrows() as f64;
    let totals: Vec<f64> = variances.iter().map(|own| own + ridge).collect();
    let log_determinant =
        totals.iter().map(|own| own.ln()).sum::<f64>() + (width - totals.len()) as f64 * ridge.ln();
    let of_curve = |own: faer::RowRef<'_, f64>| {
        let square: f64 = own
            .iter()
            .zip(&totals)
            .map(|(score, total)| score * score / total)
            .sum();
        let left = (1.0 - square / (len - 1.0)).max(f64::EPSILON);
        -0.5 * (log_determinant + left.ln() + (len / (len - 1.0)).powi(2) * square / left)
    };
    scores.row_iter().map(of_curve).sum()
}

/// The variance of white noise that would miss the cubic through each point's neighbours as the
/// `curves` do.
fn roughness(curves: MatRef<'_, f64>, grid: &[f64]) -> f64 {
    let of_point = |(first, nodes): (usize, &[f64])| {
        let mut weights = lagrange(&[nodes[0], nodes[1], nodes[3], nodes[4]], nodes[2]);
        weights.insert(2, -1.0);
        let misses = curves.subcols(first, 5) * as_column(&weights);
        misses.squared_norm_l2() / dot(&weights, &weights)
    };
    let count = grid.len().saturating_sub(4).max(1) * curves.nrows();
    grid.windows(5).enumerate().map(of_point).sum::<f64>() / count as f64
}

/// The errors in the scores of the `examples`, had each been left out and seen as this subject was.
pub fn held_out_errors(scores: &Scores, examples: MatRef<'_, f64>) -> Mat<f64> {
    let len = examples.ncols() as f64;
    let whitened = scores.whitened(examples.to_owned());
    let unknown: Vec<f64> = whitened
        .col_iter()
        .map(|own| own.squared_norm_l2())
        .collect();
    let mut errors = scores.coloured(whitened);
    for (example, unknown) in unknown.into_iter().enumerate() {
        let leverage = (1.0 + examples.col(example).squared_norm_l2() - unknown) / len;
        let left = (1.0 - leverage).max(f64::EPSILON);
        (errors.col_as_slice_mut(example).iter_mut()).for_each(|error| *error /= left);
    }
    errors
}

/// Mixes so many errors into [`DRAWS`] with the same covariance.
pub fn random_signs(count: usize) -> Mat<f64> {
    let (mut generator, size) = (Pcg64::seed_from_u64(1), (count as f64).sqrt().recip());
    Mat::from_fn(
        count,
        DRAWS,
        |_, _| if generator.random() { size } else { -size },
    )
}
