//! Semi-metrics that are Euclidean distances between linear images of the curves.

use faer::{Mat, MatRef};

use super::{centred_and_scaled, peaks, rounding_error, ROUNDING};
use crate::math::lanczos::Basis;
use crate::math::matrix::{centred_product, column_means};
use crate::onnx::Tensor;
use crate::{Context, Error, Result};

/// The search for a subspace that holds the training curves gives up beyond this dimension.
const LARGEST_SPAN: usize = 32;

/// A linear map from a curve to its coordinates.
#[derive(Clone, Copy)]
pub enum Loadings<'a> {
    /// A row for each grid point and a column for each coordinate.
    Dense(MatRef<'a, f64>),
    /// A factor for each grid point.
    Diagonal(&'a [f64]),
}

impl Loadings<'_> {
    fn apply(self, context: &Context, curves: MatRef<'_, f64>, centre: &[f64]) -> Result<Mat<f64>> {
        match self {
            Self::Dense(matrix) => centred_product(context, curves, centre, matrix),
            Self::Diagonal(factors) => Ok(centred_and_scaled(curves, centre, factors)),
        }
    }

    /// How far rounding alone can move one of these curves.
    fn noise(self, curves: MatRef<'_, f64>) -> f64 {
        let peaks = peaks(curves);
        let errors: Vec<f64> = match self {
            Self::Dense(matrix) => (0..matrix.ncols())
                .map(|index| rounding_error(&peaks, matrix, index))
                .collect(),
            Self::Diagonal(factors) => (peaks.iter().zip(factors))
                .map(|(peak, factor)| ROUNDING * peak * factor)
                .collect(),
        };
        errors.into_iter().fold(0.0, f64::hypot)
    }
}

/// What is learned from the training curves, beside the [`Loadings`].
pub struct Embedding {
    /// The mean curve.
    pub centre: Vec<f64>,
    /// Orthonormal columns that span the training coordinates, if a few do. A curve then has its
    /// coordinates in that span, and its distance from the span as one more: distances to the
    /// training curves stay exact, and cost less.
    pub span: Option<Mat<f64>>,
}

impl Embedding {
    /// Also returns the coordinates of the training curves.
    pub fn learn(
        context: &Context,
        curves: MatRef<'_, f64>,
        loadings: Loadings<'_>,
    ) -> Result<(Self, Mat<f64>)> {
        let centre = column_means(curves);
        let coordinates = loadings.apply(context, curves, &centre)?;
        if !coordinates.norm_l2().powi(2).is_finite() {
            return Err(Error::Decomposition);
        }
        let span = small_span(context, coordinates.as_ref(), loadings.noise(curves))?;
        let embedding = Self { centre, span };
        let coordinates = embedding.shorten(coordinates);
        Ok((embedding, coordinates))
    }

    /// The coordinates of any curves on the training grid.
    pub fn locate(
        &self,
        context: &Context,
        curves: MatRef<'_, f64>,
        loadings: Loadings<'_>,
    ) -> Result<Mat<f64>> {
        Ok(self.shorten(loadings.apply(context, curves, &self.centre)?))
    }

    pub fn export<'g>(&self, curves: Tensor<'g>, loadings: Loadings<'_>) -> Tensor<'g> {
        let centred = curves - self.centre.as_slice();
        let coordinates = match loadings {
            Loadings::Dense(matrix) => centred.times(matrix),
            Loadings::Diagonal(factors) => centred * factors,
        };
        self.span.as_ref().map_or(coordinates, |span| {
            let inside = coordinates.times(span.as_ref());
            Tensor::join([
                inside,
                (coordinates - inside.times(span.transpose())).norm(),
            ])
        })
    }

    fn shorten(&self, coordinates: Mat<f64>) -> Mat<f64> {
        let Some(span) = &self.span else {
            return coordinates;
        };
        let mut inside = &coordinates * span;
        let outside = coordinates - &inside * span.transpose();
        inside.resize_with(outside.nrows(), span.ncols() + 1, |i, _| {
            outside.row(i).norm_l2()
        });
        inside
    }
}

/// A basis for the rows, up to `noise`, unless it would save little. Data of full rank end the
/// search within a few rows.
fn small_span(context: &Context, points: MatRef<'_, f64>, noise: f64) -> Result<Option<Mat<f64>>> {
    let largest = LARGEST_SPAN.min(points.ncols() / 2);
    let mut basis = Basis::default();
    for point in points.row_iter() {
        context.check()?;
        // Differences are free of the rounding in the mean curve, which grows with the sample.
        let step = point.iter().zip(points.row(0).iter()).map(|(a, b)| a - b);
        basis.extend(context, step.collect(), noise);
        if basis.vectors.len() > largest {
            return Ok(None);
        }
    }
    if basis.vectors.is_empty() {
        return Err(Error::NoSpread);
    }
    Ok(Some(basis.to_matrix(points.ncols())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_matrix;

    #[test]
    fn short_coordinates_keep_the_distances_from_any_curve() {
        let context = Context::new();
        let training = random_matrix(1, 40, 3) * random_matrix(2, 3, 30);
        let (new, map) = (random_matrix(3, 5, 30), random_matrix(4, 30, 20));
        let loadings = Loadings::Dense(map.as_ref());
        let (embedding, known) = Embedding::learn(&context, training.as_ref(), loadings).unwrap();
        assert_eq!(known.ncols(), 4);
        let located = embedding.locate(&context, new.as_ref(), loadings).unwrap();
        let errors = Mat::from_fn(5, 40, |i, j| {
            let expected = ((new.row(i) - training.row(j)) * &map).norm_l2();
            (located.row(i) - known.row(j)).norm_l2() - expected
        });
        assert!(errors.norm_max() < 1e-11);
    }

    #[test]
    fn curves_that_differ_by_rounding_have_no_spread() {
        let curves = Mat::from_fn(20, 6, |i, _| (0.1 + i as f64 / 7.0) - i as f64 / 7.0);
        let found = Embedding::learn(
            &Context::new(),
            curves.as_ref(),
            Loadings::Diagonal(&[1.0; 6]),
        );
        assert_eq!(found.err(), Some(Error::NoSpread));
    }
}
