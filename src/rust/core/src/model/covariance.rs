//! The sampling covariance of the linear coefficients at fixed bandwidths.
//!
//! The coefficients are linear in the response, so the fit to a vector of errors is the error of
//! the fit. Taking each group's residuals as such a vector gives the sandwich estimate, which
//! allows unequal variances, and correlation within groups.

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::distances::Neighbours;
use crate::math::matrix::{centred, column_means, scale_columns, Svd};
use crate::smoother::Training;
use crate::{Context, FixedModel, Groups, Leverage, Result};

/// With more groups than this they share vectors, with random signs. The standard errors then
/// have a relative error of about 1/√(2·PROBES) at most.
const PROBES: usize = 400;

pub fn coefficient_covariance(
    context: &Context,
    FixedModel {
        smoother,
        setting,
        geometry,
        design,
    }: FixedModel<'_>,
    leverage: Leverage,
    groups: &Groups,
    residuals: &[f64],
) -> Result<Mat<f64>> {
    let (width, probes) = (design.ncols(), groups.count().min(PROBES));
    let mut rng = Pcg64::seed_from_u64(0);
    let signs: Vec<f64> = (0..groups.count())
        .map(|_| if rng.random() { 1.0 } else { -1.0 })
        .collect();
    let mut columns = design.to_owned();
    columns.resize_with(design.nrows(), width + probes, |_, _| 0.0);
    for (unit, (&group, residual)) in groups.labels().iter().zip(residuals).enumerate() {
        columns[(unit, width + group % probes)] = signs[group] * residual;
    }
    let training = Training {
        neighbours: Neighbours::leaving_out(context, geometry, groups)?,
        groups,
        columns: centred(columns.as_ref(), &column_means(columns.as_ref())),
    };
    let mut echo = Vec::from_iter(leverage.is_generalised(smoother).then(|| columns.clone()));
    let mut smoothed = [columns];
    smoother.train(&training)?.residualise(
        &training,
        &[setting],
        &mut Vec::new(),
        &mut smoothed,
        &mut echo,
    )?;
    // Generalised least squares solves XᵀP X c = XᵀP y, and the echo is P times the columns.
    let normal = (echo.first()).map(|echo| echo.subcols(0, width).transpose() * &training.columns);
    let normal = normal.map(|normal| {
        let size = |i: usize| normal[(i, i)].sqrt().max(f64::MIN_POSITIVE);
        Mat::from_fn(width, normal.ncols(), |i, j| normal[(i, j)] / size(i))
    });
    let (design, errors) = normal.as_ref().unwrap_or(&smoothed[0]).split_at_col(width);
    // Unit columns keep the rank tolerance from mistaking a small scale for dependence.
    let scale = |j: usize| 1.0 / design.col(j).norm_l2().max(f64::MIN_POSITIVE);
    let inverse = Svd::new(scale_columns(design, scale).as_ref())?.inverse_transpose();
    let shifts = scale_columns((errors.transpose() * inverse).as_ref(), scale);
    Ok(shifts.transpose() * &shifts)
}
