//! Leaving units out of a Gaussian process.
//!
//! With P = I − H, the residuals of a hidden set B are P_BB⁻¹ times its ordinary ones.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::Mat;

use super::spectrum::Spectrum;
use super::Training;
use crate::math::matrix::{column_means, cross_product, scale_columns, select_rows};
use crate::math::simd::vectorized;
use crate::Result;

/// A spectrum, with what the training data need of it at every ridge.
pub struct Decomposed {
    pub spectrum: Spectrum,
    /// The training columns on the eigenvectors.
    scores: Mat<f64>,
    /// For each cell whose hidden set is long beside the rank, the Gram matrix of its `basis_rows`.
    grams: Vec<Option<Mat<f64>>>,
}

/// P_BB = γI + V F Vᵀ, ready to solve with.
enum CellFactor {
    Direct(PartialPivLu<f64>),
    /// By Woodbury's identity, for γ = 1: V, F and I + F VᵀV. Nothing is as large as B squared.
    LowRank(Mat<f64>, Vec<f64>, PartialPivLu<f64>),
}

impl CellFactor {
    fn new(rows: Mat<f64>, identity: f64, factors: &[f64], gram: Option<&Mat<f64>>) -> Self {
        if let Some(gram) = gram {
            let entry = |i: usize, j: usize| f64::from(i == j) + factors[i] * gram[(i, j)];
            let inner = Mat::from_fn(factors.len(), factors.len(), entry);
            return Self::LowRank(rows, factors.to_vec(), inner.partial_piv_lu());
        }
        let mut block = scale_columns(rows.as_ref(), |j| factors[j]) * rows.transpose();
        (0..block.nrows()).for_each(|i| block[(i, i)] += identity);
        Self::Direct(block.partial_piv_lu())
    }

    fn solve(&self, values: Mat<f64>) -> Mat<f64> {
        match self {
            Self::Direct(block) => block.solve(values),
            Self::LowRank(rows, factors, inner) => {
                let scores = scale_rows(&(rows.transpose() * &values), factors);
                values - rows * inner.solve(scores)
            }
        }
    }
}

impl Decomposed {
    pub fn new(training: &Training<'_>, spectrum: Spectrum) -> Result<Self> {
        let (context, vectors) = (training.neighbours.context, &spectrum.vectors);
        let gram = |hidden: &[usize]| {
            let rows = basis_rows(vectors, hidden);
            cross_product(context, rows.as_ref(), rows.as_ref())
        };
        let is_long =
            |hidden: &[usize]| spectrum.is_approximate() && 2 * hidden.len() > vectors.ncols();
        let grams = (training.groups.cells())
            .map(|cell| is_long(cell.hidden).then(|| gram(cell.hidden)).transpose())
            .collect::<Result<_>>()?;
        Ok(Self {
            scores: cross_product(context, vectors.as_ref(), training.columns.as_ref())?,
            grams,
            spectrum,
        })
    }

    /// How many numbers it holds, roughly.
    pub fn size(&self) -> usize {
        let (len, rank) = self.spectrum.vectors.shape();
        (len + rank * self.grams.iter().flatten().count()) * rank
    }

    /// Writes the leave-out residuals of the columns, and as their `echo` the ordinary ones.
    pub fn leave_out(
        &self,
        training: &Training<'_>,
        ridge: f64,
        out: &mut Mat<f64>,
        echo: Option<&mut Mat<f64>>,
    ) -> Result<()> {
        let (context, groups) = (training.neighbours.context, training.groups);
        context.check()?;
        let vectors = &self.spectrum.vectors;
        let (identity, filter) = self.spectrum.residual_operator(ridge);
        let ordinary = vectors * scale_rows(&self.scores, &filter) + &training.columns * identity;
        let mut diagonal = vec![identity - identity / vectors.nrows() as f64; vectors.nrows()];
        vectorized!(context.arch, |_simd| {
            for (index, factor) in filter.iter().enumerate() {
                for (entry, value) in diagonal.iter_mut().zip(vectors.col_as_slice(index)) {
                    *entry += factor * value * value;
                }
            }
        });

        divide_rows(&ordinary, &diagonal, out);
        let factors = [&filter[..], &[-identity]].concat();
        for (cell, gram) in groups.cells().zip(&self.grams) {
            context.check()?;
            let block = (!groups.hides_only_twins()).then(|| {
                CellFactor::new(
                    basis_rows(vectors, cell.hidden),
                    identity,
                    &factors,
                    gram.as_ref(),
                )
            });
            let values = select_rows(ordinary.as_ref(), cell.hidden);
            let solved = match block {
                Some(block) => block.solve(values),
                None => solve_for_twins(values, diagonal[cell.members[0]]),
            };
            for (unit, row) in cell.hidden.iter().zip(solved.row_iter()) {
                if cell.members.binary_search(unit).is_ok() {
                    out.row_mut(*unit).copy_from(row);
                }
            }
        }
        if let Some(echo) = echo {
            *echo = ordinary;
        }
        Ok(())
    }
}

/// Twins have the same rows in H, so their block of it is one number.
fn solve_for_twins(values: Mat<f64>, diagonal: f64) -> Mat<f64> {
    let share = values.nrows() as f64 * (1.0 - diagonal);
    let means = column_means(values.as_ref());
    Mat::from_fn(values.nrows(), values.ncols(), |i, j| {
        values[(i, j)] + means[j] * share / (1.0 - share)
    })
}

/// The `rows` of the eigenvectors and then of the unit constant vector.
fn basis_rows(vectors: &Mat<f64>, rows: &[usize]) -> Mat<f64> {
    let constant = 1.0 / (vectors.nrows() as f64).sqrt();
    let mut basis = Mat::full(rows.len(), vectors.ncols() + 1, constant);
    for j in 0..vectors.ncols() {
        let vector = vectors.col_as_slice(j);
        for (entry, &row) in basis.col_as_slice_mut(j).iter_mut().zip(rows) {
            *entry = vector[row];
        }
    }
    basis
}

fn scale_rows(matrix: &Mat<f64>, factors: &[f64]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factors[i] * matrix[(i, j)]
    })
}

fn divide_rows(matrix: &Mat<f64>, divisors: &[f64], out: &mut Mat<f64>) {
    for j in 0..out.ncols() {
        let pairs = matrix.col_as_slice(j).iter().zip(divisors);
        for (out, (value, divisor)) in out.col_as_slice_mut(j).iter_mut().zip(pairs) {
            *out = value / divisor;
        }
    }
}
