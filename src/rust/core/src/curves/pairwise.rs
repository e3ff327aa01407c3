//! Semi-metrics that have no coordinates, so that each pair of curves is compared in turn.

use faer::{Mat, MatRef};

use super::trapezoid_weights;
use crate::{parallel, Context, Result};

/// A shift is abandoned, this many points at a time, once it cannot be the best.
const STRETCH: usize = 64;

/// The Lp distance from each query (a row) to each training curve. `power` may be infinite, and
/// without `queries` the training curves are compared with each other.
pub fn lp_distances(
    context: &Context,
    queries: Option<MatRef<'_, f64>>,
    training: MatRef<'_, f64>,
    grid: &[f64],
    power: f64,
) -> Result<Mat<f64>> {
    let weights = trapezoid_weights(grid);
    let whole = (power == f64::from(power as i32)).then_some(power as i32);
    let raise = |share: f64| whole.map_or_else(|| share.powf(power), |whole| share.powi(whole));
    symmetric_table(context, queries, training, |a, b| {
        let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
        if power == 1.0 {
            return gaps.zip(&weights).map(|(gap, weight)| gap * weight).sum();
        }
        let largest = gaps.clone().fold(0.0, f64::max);
        if power.is_infinite() || largest == 0.0 {
            return largest;
        }
        // Powers of shares of the largest gap cannot overflow.
        let terms = gaps
            .zip(&weights)
            .map(|(gap, weight)| raise(gap / largest) * weight);
        largest * terms.sum::<f64>().powf(power.recip())
    })
}

/// The smallest root mean square difference where two curves overlap, when either is moved by up to
/// `max_lag` steps of an even grid. At least two points must overlap.
pub fn shift_distances(
    context: &Context,
    queries: Option<MatRef<'_, f64>>,
    training: MatRef<'_, f64>,
    max_lag: usize,
) -> Result<Mat<f64>> {
    symmetric_table(context, queries, training, |a, b| {
        let mut best = mean_square_below(a, b, f64::INFINITY);
        for lag in 1..=max_lag {
            let overlap = a.len() - lag;
            best = mean_square_below(&a[lag..], &b[..overlap], best);
            best = mean_square_below(&a[..overlap], &b[lag..], best);
        }
        best.sqrt()
    })
}

/// The trapezoid mean of the squared difference, or `bound` if that is smaller.
fn mean_square_below(a: &[f64], b: &[f64], bound: f64) -> f64 {
    let last = a.len() - 1;
    let mut total = 0.5 * ((a[0] - b[0]).powi(2) + (a[last] - b[last]).powi(2));
    for (a, b) in a[1..last].chunks(STRETCH).zip(b[1..last].chunks(STRETCH)) {
        if total > bound * last as f64 {
            return bound;
        }
        total += a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    }
    bound.min(total / last as f64)
}

fn symmetric_table(
    context: &Context,
    queries: Option<MatRef<'_, f64>>,
    training: MatRef<'_, f64>,
    distance: impl Fn(&[f64], &[f64]) -> f64 + Sync,
) -> Result<Mat<f64>> {
    let training = training.transpose().to_owned();
    let others = queries.map(|queries| queries.transpose().to_owned());
    let rows = others.as_ref().unwrap_or(&training);
    let mut table = Mat::zeros(rows.ncols(), training.ncols());
    let columns: Vec<_> = table.col_iter_mut().collect();
    parallel::for_each(columns.into_iter().enumerate(), 1, |(j, mut column), ()| {
        let first = if others.is_some() { 0 } else { j + 1 };
        (first..rows.ncols()).try_for_each(|i| {
            column[i] = distance(rows.col_as_slice(i), training.col_as_slice(j));
            context.check()
        })
    })?;
    if others.is_none() {
        for j in 0..table.ncols() {
            context.check()?;
            for i in 0..j {
                table[(i, j)] = table[(j, i)];
            }
        }
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::fixtures::{even_grid, sampled, uneven_grid};
    use crate::Error;

    #[test]
    fn parallel_curves_are_apart_by_their_offset() {
        let grid = uneven_grid(30);
        let curves = sampled(4, &grid, |i, t| 1e3 * i + t.sin());
        for power in [1.0, 2.5, 400.0, f64::INFINITY] {
            let table = lp_distances(&Context::new(), None, curves.as_ref(), &grid, power).unwrap();
            let unit = 1e3 * 3f64.powf(power.recip());
            let expected = Mat::from_fn(4, 4, |i, j| unit * i.abs_diff(j) as f64);
            assert!((table - expected).norm_max() < 1e-9);
        }
    }

    #[test]
    fn shifts_within_the_limit_cost_nothing() {
        let curves = sampled(5, &even_grid(301), |i, t| (2.0 * (t + 0.1 * i)).sin());
        let queries = Some(curves.subrows(1, 1));
        let table = shift_distances(&Context::new(), queries, curves.as_ref(), 20).unwrap();
        assert!(table.subcols(0, 4).norm_max() < 1e-12);
        assert!(table[(0, 4)] > 0.1);
    }

    #[test]
    fn a_cancelled_table_stops() {
        let (context, curves) = (Context::new(), Mat::zeros(3, 5));
        context.cancel();
        let found = shift_distances(&context, None, curves.as_ref(), 1);
        assert_eq!(found.err(), Some(Error::Interrupted));
    }
}
