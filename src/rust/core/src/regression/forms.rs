//! The columns of a regression in each of their forms, which every operation changes alike.

use faer::reborrow::IntoConst;
use faer::Mat;
use pulp::Simd;

use crate::math::matrix::column;
use crate::math::simd::{add_scaled, dot};

pub struct Forms<'a> {
    /// After smoothing.
    pub columns: &'a mut Mat<f64>,
    pub echo: Option<&'a mut Mat<f64>>,
    /// Before smoothing, for generalised least squares.
    pub raw: Option<&'a mut Mat<f64>>,
}

impl Forms<'_> {
    #[inline(always)]
    fn all(&mut self) -> [Option<&mut Mat<f64>>; 3] {
        [
            Some(self.columns),
            self.echo.as_deref_mut(),
            self.raw.as_deref_mut(),
        ]
    }

    #[inline(always)]
    pub fn product<S: Simd>(&self, simd: S, first: usize, second: usize) -> f64 {
        let generalised = self.echo.as_deref().zip(self.raw.as_deref());
        let (left, right) = generalised.unwrap_or((self.columns, self.columns));
        dot(simd, left.col_as_slice(first), right.col_as_slice(second))
    }

    /// Takes `factor` times the column `source` from the column `target`.
    #[inline(always)]
    pub fn subtract(&mut self, target: usize, factor: f64, source: usize) {
        for form in self.all().into_iter().flatten() {
            let (before, after) = form.as_mut().split_at_col_mut(target.max(source));
            let (changed, kept) = if target < source {
                (before.col_mut(target), column(after.into_const(), 0))
            } else {
                (after.col_mut(0), column(before.into_const(), source))
            };
            let changed = changed
                .try_as_col_major_mut()
                .expect("columns are contiguous");
            add_scaled(changed.as_slice_mut(), -factor, kept);
        }
    }

    #[inline(always)]
    pub fn scale(&mut self, target: usize, factor: f64) {
        for form in self.all().into_iter().flatten() {
            form.col_as_slice_mut(target)
                .iter_mut()
                .for_each(|value| *value *= factor);
        }
    }
}
