//! Least squares on what the smoother left of the response and the design.
//!
//! Gram–Schmidt QR handles the columns one after another, so one pass gives the residuals for
//! every leading set of columns, and a workspace keeps the sampling loop free of allocation.

use faer::Mat;
use pulp::Simd;

use crate::math::simd::{add_scaled, dot, vectorized};
use crate::{Context, Groups};

/// A column that keeps less than this share of its length adds nothing, and gets coefficient 0.
const DEPENDENT: f64 = 1e-10;

/// A floor for 1 − leverage, reached when a group alone determines a coefficient.
const SMALLEST_PIVOT: f64 = 1e-8;

/// How far a group's influence on the coefficients is taken out of its residuals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leverage {
    Ignored,
    /// The influence of the group's own rows.
    Rows,
}

#[derive(Clone)]
pub struct Regression<'a> {
    context: &'a Context,
    /// The groups whose residuals are corrected for leverage, if any are.
    leverage: Option<&'a Groups>,
    /// The length below which each design column counts as dependent.
    shortest: Vec<f64>,
    /// R of the QR decomposition, with Qᵀy in the last column.
    triangle: Mat<f64>,
    hat: Vec<f64>,
    group_sizes: Vec<f64>,
    cholesky: Mat<f64>,
    shift: Vec<f64>,
}

impl<'a> Regression<'a> {
    /// `columns` holds the response and then the design, before smoothing.
    pub fn new(context: &'a Context, columns: &Mat<f64>, leverage: Option<&'a Groups>) -> Self {
        let (len, width) = (columns.nrows(), columns.ncols() - 1);
        let size_of = |unit| leverage.map_or(1, |groups| groups.of(unit).len()) as f64;
        Self {
            context,
            leverage,
            shortest: (1..=width)
                .map(|j| DEPENDENT * columns.col(j).norm_l2())
                .collect(),
            triangle: Mat::zeros(width, width + 1),
            hat: vec![0.0; len],
            group_sizes: (0..len).map(size_of).collect(),
            cholesky: Mat::zeros(width, width),
            shift: vec![0.0; width],
        }
    }

    /// Writes the residuals for each of the increasing `widths`, one vector after another.
    /// `columns` holds the response and then the design, and is overwritten with e and Q.
    pub fn solve(&mut self, columns: &mut Mat<f64>, widths: &[usize], residuals: &mut [f64]) {
        vectorized!(self.context.arch, |simd| {
            self.hat.fill(0.0);
            let mut done = 0;
            for (&width, out) in widths.iter().zip(residuals.chunks_mut(columns.nrows())) {
                for index in done..width {
                    self.add_column(simd, columns, index);
                }
                done = width;
                out.copy_from_slice(columns.col_as_slice(0));
                self.correct_leverage(columns, width, out);
            }
        });
    }

    /// The coefficients of the first `width` design columns in the last `solve`.
    pub fn coefficients(&self, width: usize) -> Vec<f64> {
        let projections = self.triangle.col_as_slice(self.triangle.ncols() - 1);
        self.back_substitute(projections[..width].to_vec())
    }

    /// Turns coordinates on the columns of Q into coefficients of the design.
    pub fn back_substitute(&self, mut values: Vec<f64>) -> Vec<f64> {
        for index in (0..values.len()).rev() {
            let pivot = self.triangle[(index, index)];
            let coefficient = if pivot > 0.0 {
                values[index] / pivot
            } else {
                0.0
            };
            values[index] = coefficient;
            add_scaled(
                &mut values[..index],
                -coefficient,
                self.triangle.col_as_slice(index),
            );
        }
        values
    }

    #[inline(always)]
    fn add_column<S: Simd>(&mut self, simd: S, columns: &mut Mat<f64>, index: usize) {
        let (mut earlier, rest) = columns.as_mut().split_at_col_mut(index + 1);
        let new = rest.col_mut(0).try_as_col_major_mut();
        let new = new.expect("columns are contiguous").as_slice_mut();
        let overlaps = self.triangle.col_as_slice_mut(index);
        overlaps.fill(0.0);
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            for (known, total) in overlaps[..index].iter_mut().enumerate() {
                let known = crate::math::matrix::column(earlier.as_ref(), known + 1);
                let overlap = dot(simd, known, new);
                add_scaled(new, -overlap, known);
                *total += overlap;
            }
        }
        let length = dot(simd, new, new).sqrt();
        let independent = length > self.shortest[index];
        overlaps[index] = if independent { length } else { 0.0 };
        let scale = if independent { 1.0 / length } else { 0.0 };
        for (value, hat) in new.iter_mut().zip(&mut self.hat) {
            *value *= scale;
            *hat += *value * *value;
        }
        let response = earlier.as_mut().col_mut(0).try_as_col_major_mut();
        let response = response.expect("columns are contiguous").as_slice_mut();
        let projection = dot(simd, new, response);
        add_scaled(response, -projection, new);
        let last = self.triangle.ncols() - 1;
        self.triangle[(index, last)] = projection;
    }

    /// r_G = (I − H_GG)⁻¹ e_G, which for m twins is e / (1 − m H_ii).
    #[inline(always)]
    fn correct_leverage(&mut self, columns: &Mat<f64>, width: usize, residuals: &mut [f64]) {
        let Some(groups) = self.leverage else { return };
        for ((residual, hat), size) in residuals.iter_mut().zip(&self.hat).zip(&self.group_sizes) {
            *residual /= (1.0 - size * hat).max(SMALLEST_PIVOT);
        }
        if !groups.only_twins() {
            for members in groups.shared() {
                self.correct_group(columns, width, members, residuals);
            }
        }
    }

    /// By Woodbury's identity r_G = e_G + Q_G (I − Q_GᵀQ_G)⁻¹ Q_Gᵀ e_G, whatever the group's size.
    fn correct_group(
        &mut self,
        columns: &Mat<f64>,
        width: usize,
        members: &[usize],
        out: &mut [f64],
    ) {
        let overlap = |a: usize, b: usize| -> f64 {
            let (a, b) = (columns.col_as_slice(a), columns.col_as_slice(b));
            members.iter().map(|&unit| a[unit] * b[unit]).sum()
        };
        let (upper, shift) = (&mut self.cholesky, &mut self.shift[..width]);
        for j in 0..width {
            for i in 0..=j {
                let known: f64 = (0..i).map(|k| upper[(k, i)] * upper[(k, j)]).sum();
                let entry = -overlap(i + 1, j + 1) - known;
                upper[(i, j)] = if i == j {
                    (1.0 + entry).max(SMALLEST_PIVOT).sqrt()
                } else {
                    entry / upper[(i, i)]
                };
            }
            let known: f64 = (0..j).map(|k| upper[(k, j)] * shift[k]).sum();
            shift[j] = (overlap(j + 1, 0) - known) / upper[(j, j)];
        }
        for j in (0..width).rev() {
            shift[j] /= upper[(j, j)];
            let solved = shift[j];
            add_scaled(&mut shift[..j], -solved, upper.col_as_slice(j));
        }
        for &unit in members {
            let change: f64 = (0..width).map(|j| columns[(unit, j + 1)] * shift[j]).sum();
            out[unit] = columns[(unit, 0)] + change;
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;
    use crate::math::matrix::select_rows;
    use crate::testing::{assert_close, contexts, random_matrix};

    fn least_squares(columns: &Mat<f64>, width: usize) -> Mat<f64> {
        columns
            .subcols(1, width)
            .qr()
            .solve_lstsq(columns.subcols(0, 1))
    }

    #[test]
    fn corrected_residuals_equal_refits_without_the_group() {
        let distinct = random_matrix(1, 40, 6);
        let labels: Vec<usize> = (0..40).map(|unit| (unit * unit) % 23).collect();
        let twins = select_rows(distinct.as_ref(), &labels);
        for context in contexts() {
            for (columns, only_twins) in [(&distinct, false), (&twins, true)] {
                let groups = Groups::new(&labels, only_twins);
                let mut residuals = vec![0.0; 80];
                let mut regression = Regression::new(&context, columns, Some(&groups));
                regression.solve(&mut columns.clone(), &[2, 5], &mut residuals);
                let expected = [2, 5].into_iter().flat_map(|width| {
                    let labels = &labels;
                    (0..40).map(move |unit| {
                        let others: Vec<usize> =
                            (0..40).filter(|&j| labels[j] != labels[unit]).collect();
                        let beta = least_squares(&select_rows(columns.as_ref(), &others), width);
                        columns[(unit, 0)] - (columns.submatrix(unit, 1, 1, width) * beta)[(0, 0)]
                    })
                });
                assert_close(&residuals, &expected.collect::<Vec<_>>(), 1e-10);
            }
        }
    }

    #[test]
    fn a_dependent_column_gets_no_coefficient() {
        let base = random_matrix(2, 30, 3);
        let columns = Mat::from_fn(30, 4, |i, j| base[(i, [0, 1, 1, 2][j])]);
        let context = Context::new();
        let mut regression = Regression::new(&context, &columns, None);
        regression.solve(&mut columns.clone(), &[3], &mut [0.0; 30]);
        let beta = least_squares(&base, 2);
        assert_close(
            &regression.coefficients(3),
            &[beta[(0, 0)], 0.0, beta[(1, 0)]],
            1e-12,
        );
    }
}
