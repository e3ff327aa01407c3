//! A sum of components as features with standard normal coefficients, by Nyström's method. It is
//! exact where every sample is a landmark.

use faer::{Mat, MatRef};

use super::component::Component;
use super::MixedModel;
use crate::math::matrix::{from_row_bands, row_lengths, select_rows};
use crate::math::simd::add_scaled;
use crate::math::stats::thin;
use crate::math::triangular::{factorise, whiten};
use crate::{Context, Result};

/// Added to the landmarks' covariance, as a share of its diagonal, against rounding.
const JITTER: f64 = 1e-12;

/// A component whose variance, summed over the samples, is below this share of σ² does nothing.
const NEGLIGIBLE: f64 = 1e-3;

pub struct Features<'a> {
    context: &'a Context,
    components: Vec<(&'a Component, f64)>,
    /// In each space.
    landmarks: Vec<Mat<f64>>,
    /// The Cholesky factor of their covariance.
    factor: Mat<f64>,
}

impl<'a> Features<'a> {
    /// With a variance for each of the model's components.
    pub fn new(model: &'a MixedModel<'a>, variances: &[f64], most: usize) -> Result<Self> {
        let components: Vec<_> = (model.components.iter().zip(variances.iter().copied()))
            .filter(|(_, variance)| variance * model.len() as f64 > NEGLIGIBLE)
            .collect();
        let rows = thin(&model.order, most * components.len().min(1), 0.5);
        let mut features = Self {
            context: model.context,
            components,
            landmarks: (model.points.iter())
                .map(|own| select_rows(own.as_ref(), &rows))
                .collect(),
            factor: Mat::zeros(rows.len(), rows.len()),
        };
        let mut factor = features.covariances(&features.landmarks, 0, rows.len());
        let jitter = JITTER * factor.diagonal().column_vector().sum().max(1.0);
        (0..rows.len()).for_each(|j| factor[(j, j)] += jitter);
        factorise(factor.as_mut())?;
        features.factor = factor;
        Ok(features)
    }

    /// The features of `len` samples, from their centred `points` in each space.
    pub fn of(&self, points: &[Mat<f64>], len: usize) -> Result<Mat<f64>> {
        let width = self.factor.nrows();
        let work_per_row = width * (width + 100 * self.components.len());
        from_row_bands(
            self.context,
            (len, width),
            work_per_row,
            |first, mut band| {
                let mut covariances = self.covariances(points, first, band.nrows());
                whiten(self.factor.as_ref(), covariances.as_mut());
                band.copy_from(covariances.transpose());
                Ok(())
            },
        )
    }

    /// The variance of each sample's effect that its `features` leave out.
    pub fn remainders(&self, points: &[Mat<f64>], features: MatRef<'_, f64>) -> Vec<f64> {
        let mut left: Vec<f64> = row_lengths(features).iter().map(|own| -own * own).collect();
        for (component, variance) in &self.components {
            let own = component.variances(points[component.space].as_ref());
            add_scaled(&mut left, *variance, &own);
        }
        left.into_iter().map(|own| own.max(0.0)).collect()
    }

    /// A row for each landmark, and a column for each of `len` samples from the `first`.
    fn covariances(&self, points: &[Mat<f64>], first: usize, len: usize) -> Mat<f64> {
        let mut total = Mat::zeros(self.factor.nrows(), len);
        for (component, variance) in &self.components {
            let (landmarks, points) = (&self.landmarks[component.space], &points[component.space]);
            let own = component.between(landmarks.as_ref(), points.subrows(first, len));
            for j in 0..len {
                add_scaled(total.col_as_slice_mut(j), *variance, own.col_as_slice(j));
            }
        }
        total
    }
}
