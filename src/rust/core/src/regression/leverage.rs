//! Takes the influence of the hidden units on the coefficients out of their residuals.
//!
//! The smoothed response is ỹ = Sy, and Q is an orthonormal basis of the smoothed design. Dropping
//! the rows B of the regression leaves y_B in the smooths of the other rows. Putting their own
//! forecasts in its place there too gives coefficients c that solve
//!
//! (I − Z_BᵀQ_B) c = Qᵀỹ − Z_Bᵀỹ_B, with the *echo* Z = SᵀQ,
//!
//! and neither side depends on y_B. With Q for Z, only the rows are dropped. Under generalised
//! least squares the same system, with that metric's Q, Z and projections, is an exact refit.

use faer::Mat;

use crate::math::simd::add_scaled;
use crate::samples::groups::HeldOutSet;
use crate::{Groups, Smoother};

/// A smaller pivot means that the hidden units alone determine a coefficient. A fit without them
/// could not use that column, so their forecasts do not.
const SMALLEST_PIVOT: f64 = 1e-8;

/// How far a group's influence on the coefficients is taken out of its residuals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leverage {
    Ignored,
    /// The influence of the group's own rows.
    Rows,
    /// Also its influence through the smooths of the other rows.
    Complete,
}

impl Leverage {
    /// Whether the coefficients are those of generalised least squares.
    pub(crate) fn is_generalised(self, smoother: &dyn Smoother) -> bool {
        self == Self::Complete && smoother.has_own_metric()
    }
}

#[derive(Clone)]
pub struct Correction<'a> {
    groups: &'a Groups,
    group_sizes: Vec<f64>,
    /// ỹ, and the diagonal of Q Zᵀ.
    response: Vec<f64>,
    hat: Vec<f64>,
    /// Whether a pivot of the unit has vanished.
    is_pivotal: Vec<bool>,
    /// The system with its right side, a row in each column, and then its echelon form.
    system: Mat<f64>,
    row: Vec<f64>,
}

impl<'a> Correction<'a> {
    pub fn new(groups: &'a Groups, len: usize, width: usize) -> Self {
        Self {
            groups,
            group_sizes: (0..len).map(|unit| groups.of(unit).len() as f64).collect(),
            response: vec![0.0; len],
            hat: vec![0.0; len],
            is_pivotal: vec![false; len],
            system: Mat::zeros(width + 1, width),
            row: vec![0.0; width + 1],
        }
    }

    #[inline(always)]
    pub fn begin(&mut self, response: &[f64]) {
        self.response.copy_from_slice(response);
        self.hat.fill(0.0);
        self.is_pivotal.fill(false);
    }

    #[inline(always)]
    pub fn add_column(&mut self, column: &[f64], echo: &[f64]) {
        for ((hat, value), echo) in self.hat.iter_mut().zip(column).zip(echo) {
            *hat += value * echo;
        }
    }

    /// For a unit alone, or m twins, the system gives e / (1 − m H_ii).
    #[inline(always)]
    pub fn correct_twins(&mut self, residuals: &mut [f64]) {
        let leverages = self.hat.iter().zip(&self.group_sizes);
        for ((residual, is_pivotal), (hat, size)) in residuals
            .iter_mut()
            .zip(&mut self.is_pivotal)
            .zip(leverages)
        {
            let pivot = 1.0 - size * hat;
            *is_pivotal |= pivot.abs() < SMALLEST_PIVOT;
            *residual /= pivot;
        }
    }

    /// Rewrites the residuals that `correct_twins` cannot give. `projections` is Qᵀỹ.
    #[inline(always)]
    pub fn correct_cells(
        &mut self,
        columns: &Mat<f64>,
        echo: &Mat<f64>,
        projections: &[f64],
        widths: &[usize],
        residuals: &mut [f64],
    ) {
        let (groups, only_twins) = (self.groups, self.groups.hides_only_twins());
        for cell in groups.cells().filter(|_| !only_twins) {
            self.eliminate(columns, echo, projections, cell.hidden);
            self.forecast(columns, cell, widths, residuals);
        }
        for unit in 0..self.hat.len() {
            let hidden = groups.hidden_from(unit);
            if self.is_pivotal[unit] && (only_twins || hidden.len() == 1) {
                self.eliminate(columns, echo, projections, hidden);
                self.forecast(
                    columns,
                    HeldOutSet {
                        members: &[unit],
                        hidden,
                    },
                    widths,
                    residuals,
                );
            }
        }
    }

    /// Elimination without exchanges, which serves every leading set of columns at once.
    #[inline(always)]
    fn eliminate(
        &mut self,
        columns: &Mat<f64>,
        echo: &Mat<f64>,
        projections: &[f64],
        hidden: &[usize],
    ) {
        let width = projections.len();
        for (j, &projection) in projections.iter().enumerate() {
            let equation = self.system.col_as_slice_mut(j);
            equation.fill(0.0);
            (equation[j], equation[width]) = (1.0, projection);
        }
        for &unit in hidden {
            (0..width).for_each(|j| self.row[j] = columns[(unit, j + 1)]);
            self.row[width] = self.response[unit];
            for j in 0..width {
                add_scaled(
                    self.system.col_as_slice_mut(j),
                    -echo[(unit, j + 1)],
                    &self.row[..=width],
                );
            }
        }
        for j in 0..width {
            let equation = &mut self.system.col_as_slice_mut(j)[j..=width];
            let scale = if equation[0].abs() < SMALLEST_PIVOT {
                0.0
            } else {
                1.0 / equation[0]
            };
            equation.iter_mut().for_each(|entry| *entry *= scale);
            self.row[j..=width].copy_from_slice(equation);
            for later in j + 1..width {
                let equation = &mut self.system.col_as_slice_mut(later)[j..=width];
                add_scaled(equation, -equation[0], &self.row[j..=width]);
            }
        }
    }

    /// Reducing a member's own row by the first k equations leaves its residual for k columns.
    #[inline(always)]
    fn forecast(
        &mut self,
        columns: &Mat<f64>,
        cell: HeldOutSet<'_>,
        widths: &[usize],
        residuals: &mut [f64],
    ) {
        let width = widths[widths.len() - 1];
        for &unit in cell.members {
            (0..width).for_each(|j| self.row[j] = columns[(unit, j + 1)]);
            self.row[width] = self.response[unit];
            let mut done = 0;
            for (&own, out) in widths.iter().zip(residuals.chunks_mut(columns.nrows())) {
                for j in done..own {
                    let factor = -self.row[j];
                    add_scaled(
                        &mut self.row[j..=width],
                        factor,
                        &self.system.col_as_slice(j)[j..=width],
                    );
                }
                (done, out[unit]) = (own, self.row[width]);
            }
        }
    }
}
