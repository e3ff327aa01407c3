//! The covariance of the observations in one cell, and its factors.

use faer::{Accum, Mat};

use super::kernel::{Kernel, Placed};
use super::{pick, thin, Training};
use crate::math::triangular;
use crate::onnx::Tensor;
use crate::{Context, Result};

/// The kernel, and the global features: a constant, then the whitened covariances with the
/// landmarks, whose coefficients are independent and standard normal.
pub struct Prior {
    pub kernel: Kernel,
    landmarks: Placed,
    factor: Mat<f64>,
}

/// The observations in one cell.
pub struct Cell {
    pub rows: Vec<usize>,
    pub placed: Placed,
    responses: Mat<f64>,
    noise_factors: Vec<f64>,
    batches: Vec<usize>,
}

#[derive(Clone)]
pub struct Factors {
    /// The Cholesky factor L of the remainder's covariance, noise included.
    pub cholesky: Mat<f64>,
    /// L⁻¹ times the global features and the responses, side by side.
    pub whitened: Mat<f64>,
}

impl Prior {
    pub fn new(
        context: &Context,
        kernel: &Kernel,
        training: Training<'_>,
        most: usize,
    ) -> Result<Self> {
        let landmarks = kernel.place(training.points, &thin(training.rows, most, 0.5));
        let mut factor = kernel.within(context, &landmarks);
        triangular::factorise(factor.as_mut())?;
        Ok(Self {
            kernel: kernel.clone(),
            landmarks,
            factor,
        })
    }

    pub fn width(&self) -> usize {
        1 + self.factor.nrows()
    }

    pub fn values(&self) -> usize {
        values_in(&self.landmarks.points) + values_in(&self.factor)
    }

    /// A column for each point, with `spare` rows of zeros below.
    pub fn features(&self, context: &Context, at: &Placed, spare: usize) -> Mat<f64> {
        let mut features = Mat::zeros(self.width() + spare, at.points.ncols());
        features.row_mut(0).fill(1.0);
        let mut projections = features.subrows_mut(1, self.factor.nrows());
        projections.copy_from(self.kernel.between(context, &self.landmarks, at));
        triangular::whiten(self.factor.as_ref(), projections);
        features
    }

    /// The features after the constant.
    pub fn export_projections<'g>(&self, placed: Tensor<'g>) -> Tensor<'g> {
        (self.kernel.export_between(&self.landmarks, placed)).whiten(self.factor.as_ref())
    }

    pub fn factorise(&self, context: &Context, cell: &Cell) -> Result<Factors> {
        context.check()?;
        let (width, responses) = (self.width(), cell.responses.ncols());
        let mut columns = self.features(context, &cell.placed, responses);
        (columns.subrows_mut(width, responses)).copy_from(cell.responses.transpose());
        context.check()?;
        let mut cholesky = self.kernel.within(context, &cell.placed);
        context.check()?;
        triangular::gram(
            cholesky.as_mut(),
            Accum::Add,
            columns.subrows(1, width - 1),
            -1.0,
        );
        (self.kernel).add_noise(&mut cholesky, &cell.noise_factors, &cell.batches);
        context.check()?;
        triangular::factorise(cholesky.as_mut())?;
        context.check()?;
        let mut whitened = columns.transpose().to_owned();
        triangular::whiten(cholesky.as_ref(), whitened.as_mut());
        context.check()?;
        Ok(Factors { cholesky, whitened })
    }
}

impl Cell {
    pub fn new(kernel: &Kernel, training: Training<'_>, rows: &[usize], levels: &[f64]) -> Self {
        let responses = training.responses;
        Self {
            rows: rows.to_vec(),
            placed: kernel.place(training.points, rows),
            responses: Mat::from_fn(rows.len(), levels.len(), |i, k| {
                responses.values[(rows[i], k)] - levels[k]
            }),
            noise_factors: pick(training.noise_factors, rows),
            batches: pick(responses.batches, rows),
        }
    }
}

impl Factors {
    pub fn values(&self) -> usize {
        values_in(&self.cholesky) + values_in(&self.whitened)
    }
}

pub fn values_in(matrix: &Mat<f64>) -> usize {
    matrix.nrows() * matrix.ncols()
}
