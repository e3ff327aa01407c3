//! The sampling covariance of the linear coefficients at fixed bandwidths.
//!
//! The coefficients are linear in the response, so the fit to a vector of errors is the error of
//! the fit. Taking each group's residuals as such a vector gives the sandwich estimate, which
//! allows unequal variances, and correlation within groups.

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::fixed::Smoothed;
use crate::math::matrix::{scale_columns, Svd};
use crate::{Context, FixedModel, Groups, Leverage, Result};

/// With more groups than this they share vectors, with random signs. The standard errors then
/// have a relative error of about 1/√(2·PROBES) at most.
const PROBES: usize = 400;

pub fn coefficient_covariance(
    context: &Context,
    model: FixedModel<'_>,
    leverage: Leverage,
    groups: &Groups,
    residuals: &[f64],
) -> Result<Mat<f64>> {
    let design = model.design;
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
    let is_generalised = leverage.is_generalised(model.smoother);
    let mut echo = Vec::from_iter(is_generalised.then(|| columns.clone()));
    let smoothed = Smoothed::new(context, model, groups, columns, &mut echo)?;
    let centred = &smoothed.training.columns;
    // Generalised least squares solves XᵀP X c = XᵀP y, and the echo is P times the columns.
    let normal = (echo.first()).map(|echo| echo.subcols(0, width).transpose() * centred);
    let normal = normal.map(|normal| {
        let size = |i: usize| normal[(i, i)].sqrt().max(f64::MIN_POSITIVE);
        Mat::from_fn(width, normal.ncols(), |i, j| normal[(i, j)] / size(i))
    });
    let (design, errors) = normal
        .as_ref()
        .unwrap_or(&smoothed.after)
        .split_at_col(width);
    // Unit columns keep the rank tolerance from mistaking a small scale for dependence.
    let scale = |j: usize| 1.0 / design.col(j).norm_l2().max(f64::MIN_POSITIVE);
    let inverse = Svd::new(scale_columns(design, scale).as_ref())?.inverse_transpose();
    let shifts = scale_columns((errors.transpose() * inverse).as_ref(), scale);
    Ok(shifts.transpose() * &shifts)
}
