//! Least squares on what the smoother left of the response and the design.
//!
//! Gram–Schmidt QR handles the columns one after another, so one pass gives the residuals for
//! every leading set of columns, and a workspace keeps the sampling loop free of allocation.

mod forms;
mod leverage;

use faer::Mat;
use pulp::Simd;

use crate::math::simd::{add_scaled, vectorized};
use crate::{Context, Groups};
use forms::Forms;
use leverage::Correction;
pub use leverage::Leverage;

/// A column that keeps less than this share of its length adds nothing, and gets coefficient 0.
const DEPENDENT: f64 = 1e-10;

#[derive(Clone)]
pub struct Regression<'a> {
    context: &'a Context,
    correction: Option<Correction<'a>>,
    /// The length below which each design column counts as dependent.
    shortest: Vec<f64>,
    /// R of the QR decomposition, with Qᵀy in the last column.
    triangle: Mat<f64>,
    /// For generalised least squares, the columns before smoothing, and a copy to work on.
    raw: Option<(&'a Mat<f64>, Mat<f64>)>,
}

impl<'a> Regression<'a> {
    /// `columns` holds the response and then the design, before smoothing. The residuals of the
    /// groups in `leverage` are corrected for it.
    pub fn new(context: &'a Context, columns: &Mat<f64>, leverage: Option<&'a Groups>) -> Self {
        let (len, width) = (columns.nrows(), columns.ncols() - 1);
        Self {
            context,
            correction: leverage.map(|groups| Correction::new(groups, len, width)),
            shortest: (1..=width)
                .map(|j| DEPENDENT * columns.col(j).norm_l2())
                .collect(),
            triangle: Mat::zeros(width, width + 1),
            raw: None,
        }
    }

    /// Takes the inner product of two columns from the echo of one and the other before smoothing.
    pub fn generalised(self, columns: &'a Mat<f64>) -> Self {
        Self {
            raw: Some((columns, columns.clone())),
            ..self
        }
    }

    /// Writes the residuals for each of the increasing `widths`, one vector after another.
    /// `columns` holds the response and then the design, and is overwritten with e and Q.
    /// With their `echo` from the smoother, which is overwritten too, the correction is complete.
    pub fn solve(
        &mut self,
        columns: &mut Mat<f64>,
        mut echo: Option<&mut Mat<f64>>,
        widths: &[usize],
        residuals: &mut [f64],
    ) {
        vectorized!(self.context.arch, |simd| {
            if let Some(correction) = &mut self.correction {
                correction.begin(columns.col_as_slice(0));
            }
            if let Some((original, working)) = &mut self.raw {
                working.copy_from(*original);
            }
            let mut done = 0;
            for (&width, out) in widths.iter().zip(residuals.chunks_mut(columns.nrows())) {
                for index in done..width {
                    self.add_column(simd, columns, echo.as_deref_mut(), index);
                    if let Some(correction) = &mut self.correction {
                        let echo = echo.as_deref().unwrap_or(columns);
                        correction.add_column(
                            columns.col_as_slice(index + 1),
                            echo.col_as_slice(index + 1),
                        );
                    }
                }
                done = width;
                out.copy_from_slice(columns.col_as_slice(0));
                if let Some(correction) = &mut self.correction {
                    correction.correct_twins(out);
                }
            }
            if let Some(correction) = self.correction.as_mut().filter(|_| done > 0) {
                let projections = &self.triangle.col_as_slice(self.triangle.ncols() - 1)[..done];
                let echo = echo.as_deref().unwrap_or(columns);
                correction.correct_cells(columns, echo, projections, widths, residuals);
            }
        });
    }

    /// The coefficients of the first `width` design columns in the last `solve`.
    pub fn coefficients(&self, width: usize) -> Vec<f64> {
        let projections = self.triangle.col_as_slice(self.triangle.ncols() - 1);
        let mut values = projections[..width].to_vec();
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

    /// Makes the next column of Q, and takes it out of the response.
    #[inline(always)]
    fn add_column<S: Simd>(
        &mut self,
        simd: S,
        columns: &mut Mat<f64>,
        echo: Option<&mut Mat<f64>>,
        index: usize,
    ) {
        let raw = self.raw.as_mut().map(|(_, working)| working);
        let (mut forms, new) = (Forms { columns, echo, raw }, index + 1);
        let overlaps = self.triangle.col_as_slice_mut(index);
        overlaps.fill(0.0);
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            for (known, total) in overlaps[..index].iter_mut().enumerate() {
                let overlap = forms.product(simd, known + 1, new);
                forms.subtract(new, overlap, known + 1);
                *total += overlap;
            }
        }
        let length = forms.product(simd, new, new).sqrt();
        let independent = length > self.shortest[index];
        overlaps[index] = if independent { length } else { 0.0 };
        forms.scale(new, if independent { 1.0 / length } else { 0.0 });
        let projection = forms.product(simd, new, 0);
        forms.subtract(0, projection, new);
        let last = self.triangle.ncols() - 1;
        self.triangle[(index, last)] = projection;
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
                regression.solve(&mut columns.clone(), None, &[2, 5], &mut residuals);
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
        regression.solve(&mut columns.clone(), None, &[3], &mut [0.0; 30]);
        let beta = least_squares(&base, 2);
        assert_close(
            &regression.coefficients(3),
            &[beta[(0, 0)], 0.0, beta[(1, 0)]],
            1e-12,
        );
    }
}
