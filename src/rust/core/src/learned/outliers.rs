//! Extra noise for responses that the others cannot explain.

use crate::math::stats;

/// The upper quartile of a squared standard normal value.
const NORMAL_QUARTILE: f64 = 1.323;

/// From about this many standard deviations, a response counts for next to nothing.
const HOPELESS: f64 = 8.0;

/// A larger factor would leave no digits of the ordinary variance beside it.
const LARGEST_FACTOR: f64 = 1e11;

/// The inflation of each `ordinary` noise variance, from the forecast `errors`, which have these
/// `variances` up to a common factor. It exceeds 1 past `limit` standard deviations. The error of a
/// response with `limits` is only the least that it can be, and says nothing of the usual one.
pub fn inflation(
    (errors, variances): (&[f64], &[f64]),
    ordinary: &[f64],
    limits: &[Option<(f64, f64)>],
    limit: f64,
) -> Vec<f64> {
    let squares: Vec<f64> = errors
        .iter()
        .zip(variances)
        .map(|(e, v)| e * e / v)
        .collect();
    let mut known = measured(&squares, limits);
    if known.is_empty() {
        return vec![1.0; errors.len()];
    }
    let usual = stats::quantile(&mut known, 0.75) / NORMAL_QUARTILE;
    let factor = |((square, variance), noise): ((&f64, &f64), &f64)| {
        let square = square / usual;
        let excess = 0.5 * (square - limit * limit) * (1.0 + (square / HOPELESS.powi(2)).powi(2));
        if excess > 0.0 {
            (1.0 + excess * variance / noise).min(LARGEST_FACTOR)
        } else {
            1.0
        }
    };
    (squares.iter().zip(variances).zip(ordinary))
        .map(factor)
        .collect()
}

/// Where many responses are equal, the others would all pass for outliers.
pub fn can_judge(responses: &[f64], limits: &[Option<(f64, f64)>]) -> bool {
    let mut sorted = measured(responses, limits);
    sorted.sort_by(f64::total_cmp);
    sorted
        .chunk_by(|a, b| a == b)
        .all(|ties| 3 * ties.len() <= sorted.len())
}

fn measured(values: &[f64], limits: &[Option<(f64, f64)>]) -> Vec<f64> {
    let rows = values.iter().zip(limits).filter(|own| own.1.is_none());
    rows.map(|own| *own.0).collect()
}
