//! Partial least squares, cross-fitted so that no curve is placed with the help of its response.

use faer::{Mat, MatRef};

use super::{centred_and_scaled, root_weights};
use crate::math::lanczos::Basis;
use crate::math::matrix::{as_column, column, column_means, times_vector, Svd};
use crate::math::stats::{dot, label_count, mean};
use crate::{parallel, Context, Result};

const FOLDS: usize = 10;

/// A component smaller than this share of the data has nothing left to explain.
const EXHAUSTED: f64 = 1e-11;

/// PLS regressions of the response on the curves: one without each fold, and one on all the data.
pub struct CrossFittedPls {
    /// The mean curve.
    pub centre: Vec<f64>,
    /// A curve less `centre`, times column `k`, is its prediction without fold `k`, up to a
    /// constant. The last column uses every fold.
    pub loadings: Mat<f64>,
    /// The fold of each training curve.
    pub folds: Vec<usize>,
}

impl CrossFittedPls {
    /// Curves with the same code in `groups`, counted from zero, share a fold.
    pub fn new(
        context: &Context,
        curves: MatRef<'_, f64>,
        grid: &[f64],
        response: &[f64],
        groups: &[usize],
        count: usize,
    ) -> Result<Self> {
        let (centre, roots) = (column_means(curves), root_weights(grid));
        let weighted = centred_and_scaled(curves, &centre, &roots);
        let folds = deal_folds(weighted.as_ref(), groups);
        let used = label_count(&folds);
        let slopes = parallel::map(0..used + 1, |fold| {
            let kept: Vec<bool> = folds.iter().map(|&own| own != fold).collect();
            regress(context, weighted.as_ref(), response, &kept, count)
        })?;
        let loadings = Mat::from_fn(grid.len(), used + 1, |j, k| slopes[k][j] * roots[j]);
        Ok(Self {
            centre,
            loadings,
            folds,
        })
    }
}

/// Sorts the groups along an arbitrary direction and assigns them in turn, so that the folds
/// depend on neither the response nor the order of the rows. Equal curves share a fold.
fn deal_folds(curves: MatRef<'_, f64>, groups: &[usize]) -> Vec<usize> {
    let mut heights = vec![0.0; curves.nrows()];
    for j in 0..curves.ncols() {
        let weight = ((j + 1) as f64 * std::f64::consts::SQRT_2).fract();
        for (height, value) in heights.iter_mut().zip(column(curves, j)) {
            *height += weight * value;
        }
    }
    let count = label_count(groups);
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); count];
    for (&group, &height) in groups.iter().zip(&heights) {
        ranges[group] = (ranges[group].0.min(height), ranges[group].1.max(height));
    }
    let keys: Vec<f64> = groups
        .iter()
        .map(|&group| ranges[group].0 + ranges[group].1)
        .collect();
    let mut distinct = keys.clone();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    (keys.iter())
        .map(|key| distinct.partition_point(|other| other < key) % FOLDS)
        .collect()
}

/// The PLS slopes from the `kept` rows, with at most `count` components.
fn regress(
    context: &Context,
    predictors: MatRef<'_, f64>,
    response: &[f64],
    kept: &[bool],
    count: usize,
) -> Result<Vec<f64>> {
    let response = centred_within(response.to_vec(), kept);
    let smallest = EXHAUSTED * predictors.norm_l2();
    let spread = as_column(&response).norm_l2();
    let (mut directions, mut orthonormal) = (Basis::default(), Basis::default());
    let (mut scores, mut residuals) = (Vec::new(), response.clone());
    while scores.len() < count {
        context.check()?;
        let covariances = times_vector(predictors.transpose(), &residuals);
        if directions
            .extend(context, covariances, smallest * spread)
            .is_none()
        {
            break;
        }
        let score = centred_within(
            times_vector(predictors, &directions.vectors[scores.len()]),
            kept,
        );
        if orthonormal
            .extend(context, score.clone(), smallest)
            .is_none()
        {
            break;
        }
        let newest = &orthonormal.vectors[scores.len()];
        let explained = dot(newest, &residuals);
        for (residual, value) in residuals.iter_mut().zip(newest) {
            *residual -= explained * value;
        }
        scores.push(score);
    }
    if scores.is_empty() {
        return Ok(vec![0.0; predictors.ncols()]);
    }
    let design = Mat::from_fn(kept.len(), scores.len(), |i, k| scores[k][i]);
    let inverse = Svd::new(design.as_ref())?.inverse_transpose();
    let coefficients = times_vector(inverse.transpose(), &response);
    let directions = directions.to_matrix(predictors.ncols());
    Ok(times_vector(
        directions.subcols(0, scores.len()),
        &coefficients,
    ))
}

/// Centres the `kept` values and zeroes the others, which leaves rows out without copying curves.
fn centred_within(mut values: Vec<f64>, kept: &[bool]) -> Vec<f64> {
    let inside: Vec<f64> = (values.iter().zip(kept))
        .filter_map(|(&value, &keep)| keep.then_some(value))
        .collect();
    let centre = mean(&inside);
    for (value, &keep) in values.iter_mut().zip(kept) {
        *value = if keep { *value - centre } else { 0.0 };
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::fixtures::uneven_grid;
    use crate::testing::{assert_close, normal, random_matrix};

    fn fit(curves: &Mat<f64>, response: &[f64], count: usize) -> CrossFittedPls {
        let groups: Vec<usize> = (0..response.len()).map(|i| i / 2).collect();
        let grid = uneven_grid(curves.ncols());
        CrossFittedPls::new(
            &Context::new(),
            curves.as_ref(),
            &grid,
            response,
            &groups,
            count,
        )
        .unwrap()
    }

    #[test]
    fn all_the_components_recover_an_exact_linear_response() {
        let (curves, slopes) = (random_matrix(1, 60, 6), normal(2, 6));
        let found = fit(&curves, &times_vector(curves.as_ref(), &slopes), 50);
        for k in 0..=FOLDS {
            assert_close(found.loadings.col_as_slice(k), &slopes, 1e-9);
        }
    }

    #[test]
    fn a_fold_holds_whole_groups_and_ignores_its_own_responses() {
        let (curves, mut response) = (random_matrix(3, 60, 20), normal(4, 60));
        let before = fit(&curves, &response, 3);
        assert!(before.folds.chunks(2).all(|pair| pair[0] == pair[1]));
        response[7] += 100.0;
        let after = fit(&curves, &response, 3);
        assert_eq!(before.folds, after.folds);
        for k in 0..=FOLDS {
            let unchanged = before.loadings.col(k) == after.loadings.col(k);
            assert_eq!(unchanged, k == before.folds[7]);
        }
    }
}
