//! The covariance of the observations in one cell, and its factors.

use faer::{Accum, Mat};

use super::covariance::Placed;
use super::{thin, Conditioning, Covariance, Hyperparameters, Noise, NoiseVariances};
use crate::math::triangular;
use crate::onnx::Tensor;
use crate::{Context, Result};

/// The hyperparameters, and the global features: a constant, then the whitened covariances with the
/// landmarks, whose coefficients are independent and standard normal.
pub struct ProcessPrior {
    pub covariance: Covariance,
    pub noise: NoiseVariances,
    landmarks: Placed,
    factor: Mat<f64>,
}

/// The observations in one cell.
pub struct Cell {
    pub rows: Vec<usize>,
    pub placed: Placed,
    responses: Mat<f64>,
    noise: Noise,
}

#[derive(Clone)]
pub struct Factors {
    /// The Cholesky factor L of the remainder's covariance, noise included.
    pub cholesky: Mat<f64>,
    /// L⁻¹ times the global features and the responses, side by side.
    pub whitened: Mat<f64>,
}

impl ProcessPrior {
    pub fn new(
        context: &Context,
        Hyperparameters { covariance, noise }: &Hyperparameters,
        given: Conditioning<'_>,
        most: usize,
    ) -> Result<Self> {
        let landmarks = covariance.place(given.points, &thin(given.rows, most, 0.5));
        let mut factor = covariance.within(context, &landmarks);
        triangular::factorise(factor.as_mut())?;
        Ok(Self {
            covariance: covariance.clone(),
            noise: *noise,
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
        projections.copy_from(self.covariance.between(context, &self.landmarks, at));
        triangular::whiten(self.factor.as_ref(), projections);
        features
    }

    /// The features after the constant.
    pub fn export_projections<'g>(&self, placed: Tensor<'g>) -> Tensor<'g> {
        (self.covariance.export_between(&self.landmarks, placed)).whiten(self.factor.as_ref())
    }

    pub fn factorise(&self, context: &Context, cell: &Cell) -> Result<Factors> {
        context.check()?;
        let (width, responses) = (self.width(), cell.responses.ncols());
        let mut columns = self.features(context, &cell.placed, responses);
        (columns.subrows_mut(width, responses)).copy_from(cell.responses.transpose());
        context.check()?;
        let mut cholesky = self.covariance.within(context, &cell.placed);
        context.check()?;
        triangular::gram(
            cholesky.as_mut(),
            Accum::Add,
            columns.subrows(1, width - 1),
            -1.0,
        );
        cell.noise.add_to(&mut cholesky, self.noise);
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
    pub fn new(
        covariance: &Covariance,
        given: Conditioning<'_>,
        rows: &[usize],
        levels: &[f64],
    ) -> Self {
        Self {
            rows: rows.to_vec(),
            placed: covariance.place(given.points, rows),
            responses: Mat::from_fn(rows.len(), levels.len(), |i, k| {
                given.values[(rows[i], k)] - levels[k]
            }),
            noise: given.noise.select(rows),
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
