//! Views, scalings and the SVD of matrices that are small enough to handle in one piece.

use faer::{Mat, MatRef};

use crate::{Error, Result};

/// Singular values below this share of the largest count as zero.
const RANK_TOLERANCE: f64 = 1e-9;

/// Every matrix in this crate is column-major, as R's are.
pub fn column(matrix: MatRef<'_, f64>, index: usize) -> &[f64] {
    let column = matrix.col(index).try_as_col_major();
    column.expect("columns are contiguous").as_slice()
}

pub fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn times_vector(matrix: MatRef<'_, f64>, vector: &[f64]) -> Vec<f64> {
    (matrix * as_column(vector)).col_as_slice(0).to_vec()
}

/// The thin SVD, cut at the numerical rank.
pub struct Svd {
    pub left: Mat<f64>,
    pub values: Vec<f64>,
    pub right: Mat<f64>,
}

impl Svd {
    pub fn new(matrix: MatRef<'_, f64>) -> Result<Self> {
        let svd = matrix.thin_svd().map_err(|_| Error::Decomposition)?;
        let all = svd.S().column_vector();
        let values: Vec<f64> = (all.iter().copied())
            .take_while(|&value| value > RANK_TOLERANCE * all[0])
            .collect();
        Ok(Self {
            left: svd.U().subcols(0, values.len()).to_owned(),
            right: svd.V().subcols(0, values.len()).to_owned(),
            values,
        })
    }

    /// The transpose of the generalised inverse: data rows times this are least-squares
    /// coefficients.
    pub fn inverse_transpose(&self) -> Mat<f64> {
        scale_columns(self.left.as_ref(), |j| 1.0 / self.values[j]) * self.right.transpose()
    }
}

pub fn scale_columns(matrix: MatRef<'_, f64>, factor: impl Fn(usize) -> f64) -> Mat<f64> {
    let mut scaled = matrix.to_owned();
    for index in 0..scaled.ncols() {
        let factor = factor(index);
        for value in scaled.col_as_slice_mut(index) {
            *value *= factor;
        }
    }
    scaled
}
