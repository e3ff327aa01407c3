//! The L2 distance between derivatives of least-squares splines, as a linear map of the curve.

use std::iter::repeat;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::bspline::{Design, Splines};
use super::unit_grid;
use crate::math::gauss::legendre;
use crate::math::matrix::{scale_columns, Svd};
use crate::{Error, Result};

/// A Cholesky pivot below this share of its diagonal entry makes the normal equations unsafe.
const SMALLEST_PIVOT: f64 = 1e-6;

/// How the squared derivative is integrated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntegrationRule {
    Exact,
    /// Six Gauss points for the whole range, as in fda.usc.
    SixPoint,
}

/// The [`Loadings`](super::Loadings) for derivative `order`, from splines of order `order + 3` (or
/// less, on so short a grid) with `knots` interior knots at quantiles of the grid.
pub fn derivative_loadings(
    grid: &[f64],
    order: usize,
    knots: usize,
    quadrature: IntegrationRule,
) -> Result<Mat<f64>> {
    let spline_order = grid.len().min(order + 3);
    if spline_order <= order {
        return Err(Error::NoSpread);
    }
    let (points, width) = unit_grid(grid);
    let breaks = quantile_breaks(&points, knots);
    let lowest = spline_order - order;
    let root = integral_root(&Splines::new(lowest, &breaks), &breaks, quadrature)?;
    let mut functionals = root * width.powf(0.5 - order as f64);
    for higher in lowest + 1..=spline_order {
        functionals = Splines::new(higher, &breaks).through_derivative(functionals.as_ref());
    }
    through_least_squares(
        &Splines::new(spline_order, &breaks).at(&points),
        &functionals,
    )
}

fn quantile_breaks(points: &[f64], knots: usize) -> Vec<f64> {
    let last = points.len() - 1;
    (0..=knots + 1)
        .map(|k| {
            let rank = (k * last) as f64 / (knots + 1) as f64;
            let below = rank as usize;
            points[below] + rank.fract() * (points[last.min(below + 1)] - points[below])
        })
        .collect()
}

/// A matrix R such that a spline with coefficients c has the squared integral ‖Rᵀc‖².
fn integral_root(
    splines: &Splines,
    breaks: &[f64],
    quadrature: IntegrationRule,
) -> Result<Mat<f64>> {
    if quadrature == IntegrationRule::SixPoint {
        let rule = legendre::<6>();
        let values = splines.at(&rule.map(|(node, _)| node)).to_matrix();
        return Ok(scale_columns(values.transpose(), |k| rule[k].1.sqrt()));
    }
    // The derivative is at most quadratic between breaks, so three points integrate its square.
    let rule = legendre::<3>();
    let (nodes, weights): (Vec<f64>, Vec<f64>) = (breaks.windows(2))
        .flat_map(|ends| {
            let length = ends[1] - ends[0];
            rule.map(|(node, weight)| (ends[0] + length * node, length * weight))
        })
        .unzip();
    let cholesky = splines.at(&nodes).gram(weights).llt(Side::Lower);
    Ok(cholesky.map_err(|_| Error::Decomposition)?.L().to_owned())
}

/// Turns weights on a spline's coefficients into weights on the values that it is fitted to.
fn through_least_squares(design: &Design, functionals: &Mat<f64>) -> Result<Mat<f64>> {
    let gram = design.gram(repeat(1.0));
    let cholesky = gram.llt(Side::Lower).ok().filter(|cholesky| {
        (0..gram.nrows()).all(|k| cholesky.L()[(k, k)].powi(2) > SMALLEST_PIVOT * gram[(k, k)])
    });
    Ok(match cholesky {
        Some(cholesky) => design.times(&cholesky.solve(functionals)),
        None => Svd::new(design.to_matrix().as_ref())?.inverse_transpose() * functionals,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::fixtures::{even_grid, sampled, uneven_grid};

    /// The semi-norm of t^(q+2), whose q-th derivative is (q+2)!/2 · t², against its integral.
    fn relative_error(
        grid: &[f64],
        order: usize,
        knots: usize,
        quadrature: IntegrationRule,
    ) -> f64 {
        let curve = sampled(1, grid, |_, t| t.powi(order as i32 + 2));
        let found =
            (curve * derivative_loadings(grid, order, knots, quadrature).unwrap()).norm_l2();
        let factor = (3..=order + 2).product::<usize>() as f64;
        let integral = (grid[grid.len() - 1].powi(5) - grid[0].powi(5)) / 5.0;
        (found / (factor * integral.sqrt()) - 1.0).abs()
    }

    #[test]
    fn polynomials_have_their_exact_semi_norm() {
        for grid in [even_grid(60), uneven_grid(60)] {
            for order in 0..=4 {
                for quadrature in [IntegrationRule::Exact, IntegrationRule::SixPoint] {
                    assert!(relative_error(&grid, order, 12, quadrature) < 1e-8);
                }
            }
        }
    }

    #[test]
    fn a_grid_of_tight_clusters_falls_back_on_the_svd() {
        let grid = [1.0, 1.000_01, 1.5, 1.500_01, 2.0];
        assert!(relative_error(&grid, 2, 0, IntegrationRule::Exact) < 1e-9);
    }

    #[test]
    fn a_short_grid_lowers_the_order_of_the_splines() {
        let loadings = derivative_loadings(&[0.0, 4.0], 1, 0, IntegrationRule::Exact).unwrap();
        assert!((loadings[(1, 0)] - 0.5).abs() < 1e-14);
        let too_short = derivative_loadings(&[0.0, 4.0], 2, 0, IntegrationRule::Exact);
        assert_eq!(too_short.err(), Some(Error::NoSpread));
    }
}
