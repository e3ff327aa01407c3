//! The eigendecomposition of the centred Gaussian kernel matrix, which serves every ridge.

use faer::{Mat, MatRef};

use crate::math::aside::symmetric_eigen_aside;
use crate::math::matrix::{
    centred_product, column_means, cross_product, from_row_bands, scale_columns, select_rows,
    squared_distances_from, symmetric_eigen, times_vector,
};
use crate::math::stats::{self, argmax};
use crate::{Context, Geometry, Result};

/// Above this many curves the kernel matrix is replaced by a Nyström approximation.
pub const EXACT_LIMIT: usize = 500;

/// The rank of that approximation, until a check finds it wanting.
pub const FIRST_RANK: usize = 300;

/// Eigenvalues of the approximation below this share of the largest are rounding errors.
const NEGLIGIBLE: f64 = 1e-13;

/// Squared distances from every training curve to the curves that span the fit.
pub struct Landmarks {
    rows: Vec<usize>,
    squares: Mat<f64>,
}

impl Landmarks {
    pub fn new(context: &Context, points: MatRef<'_, f64>, rank: usize) -> Result<Self> {
        let rows = if points.nrows() <= EXACT_LIMIT {
            (0..points.nrows()).collect()
        } else {
            farthest_first(context, points, rank)?
        };
        let chosen = select_rows(points, &rows);
        let geometry = Geometry::Coordinates {
            queries: points,
            training: chosen.as_ref(),
        };
        let mut squares = geometry.to_table(context)?;
        faer::zip!(&mut squares).for_each(|faer::unzip!(distance)| *distance *= *distance);
        Ok(Self { rows, squares })
    }
}

/// Each landmark is the curve farthest from those before it, whatever the order of the rows.
fn farthest_first(context: &Context, points: MatRef<'_, f64>, count: usize) -> Result<Vec<usize>> {
    let mut from = column_means(points);
    let mut gaps = vec![f64::INFINITY; points.nrows()];
    let mut rows = Vec::new();
    while rows.len() < count {
        context.check()?;
        let mut squares = squared_distances_from(points, &from);
        if !rows.is_empty() {
            squares
                .iter_mut()
                .zip(&gaps)
                .for_each(|(new, &old)| *new = new.min(old));
            gaps.copy_from_slice(&squares);
        }
        let row = argmax(squares.iter().copied());
        if squares[row] == 0.0 {
            break;
        }
        from = points.row(row).iter().copied().collect();
        rows.push(row);
    }
    Ok(rows)
}

pub struct Spectrum {
    /// Orthonormal eigenvectors, each orthogonal to the constant.
    pub vectors: Mat<f64>,
    pub values: Vec<f64>,
    /// The mean of the kernel around each landmark.
    kernel_means: Vec<f64>,
    /// For an approximation, the landmark weights whose kernel sum gives each eigenvector.
    landmark_weights: Option<Mat<f64>>,
}

impl Spectrum {
    pub fn new(context: &Context, landmarks: &Landmarks, bandwidth: f64) -> Result<Self> {
        let squares = &landmarks.squares;
        let rate = -0.5 / (bandwidth * bandwidth);
        // The kernel less 1 keeps its digits when the bandwidth is wide.
        let offsets = from_row_bands(
            context,
            squares.shape(),
            64 * squares.ncols(),
            |first, band| {
                let squares = squares.subrows(first, band.nrows());
                faer::zip!(band, squares)
                    .for_each(|faer::unzip!(out, d)| *out = (rate * d).exp_m1());
                Ok(())
            },
        )?;
        let means = column_means(offsets.as_ref());
        let (values, vectors, landmark_weights) = if offsets.nrows() <= EXACT_LIMIT {
            let (values, vectors) = exact(&offsets, &means)?;
            (values, vectors, None)
        } else {
            let (values, weights) = nystrom(context, &offsets, &means, &landmarks.rows)?;
            let vectors = centred_product(context, offsets.as_ref(), &means, weights.as_ref())?;
            (values, vectors, Some(weights))
        };
        Ok(Self {
            vectors,
            values,
            kernel_means: means.iter().map(|mean| mean + 1.0).collect(),
            landmark_weights,
        })
    }

    pub fn is_approximate(&self) -> bool {
        self.landmark_weights.is_some()
    }

    /// The noise variance for a ridge that is relative to the prior variance of m over the
    /// training curves. That keeps it nearly independent of the bandwidth in the posterior.
    fn noise(&self, ridge: f64) -> f64 {
        ridge * self.values.iter().sum::<f64>() / self.vectors.nrows() as f64
    }

    /// (γ, f) with I − H = γ (I − 11ᵀ/n) + U diag(f) Uᵀ, where H is the hat matrix. A complete
    /// set of eigenvectors needs no γ, and so avoids the cancellation.
    pub fn residual_operator(&self, ridge: f64) -> (f64, Vec<f64>) {
        let noise = self.noise(ridge);
        let identity = if self.landmark_weights.is_some() {
            1.0
        } else {
            0.0
        };
        let filter = |value: &f64| noise / (value + noise) - identity;
        (identity, self.values.iter().map(filter).collect())
    }

    /// A weight for each training curve's kernel, followed by the intercept.
    pub fn loadings(&self, landmarks: &Landmarks, ridge: f64, response: &[f64]) -> Vec<f64> {
        let noise = self.noise(ridge);
        let mut scores = times_vector(self.vectors.transpose(), response);
        for (score, &value) in scores.iter_mut().zip(&self.values) {
            *score *= self.landmark_weights.as_ref().map_or(1.0, |_| value) / (value + noise);
        }
        let basis = self.landmark_weights.as_ref().unwrap_or(&self.vectors);
        let mut weights = times_vector(basis.as_ref(), &scores);
        if self.landmark_weights.is_none() {
            // They sum to zero but for rounding, which a small ridge would magnify.
            let drift = stats::mean(&weights);
            weights.iter_mut().for_each(|weight| *weight -= drift);
        }
        let mut loadings = vec![0.0; response.len()];
        for (&row, &weight) in landmarks.rows.iter().zip(&weights) {
            loadings[row] = weight;
        }
        loadings.push(stats::mean(response) - stats::dot(&weights, &self.kernel_means));
        loadings
    }
}

fn exact(offsets: &Mat<f64>, means: &[f64]) -> Result<(Vec<f64>, Mat<f64>)> {
    // Centring would add the grand mean. Adding it twice gives the constant vector a negative
    // eigenvalue, which sets it apart from the null space that twins create.
    let shift = 2.0 * stats::mean(means);
    let len = means.len();
    let kernel = Mat::from_fn(len, len, |i, j| {
        offsets[(i, j)] - means[i] - means[j] + shift
    });
    let (values, vectors) = symmetric_eigen(kernel.as_ref())?;
    let values = values[1..].iter().map(|value| value.max(0.0)).collect();
    Ok((values, vectors.subcols(1, len - 1).to_owned()))
}

/// The eigenvalues, and the landmark weights of their vectors.
fn nystrom(
    context: &Context,
    offsets: &Mat<f64>,
    means: &[f64],
    rows: &[usize],
) -> Result<(Vec<f64>, Mat<f64>)> {
    let inner = Mat::from_fn(rows.len(), rows.len(), |i, j| offsets[(rows[i], j)] + 1.0);
    let (_, whitening) = inverse_root(context, inner)?;
    let features = centred_product(context, offsets.as_ref(), means, whitening.as_ref())?;
    let gram = cross_product(context, features.as_ref(), features.as_ref())?;
    let (values, rotation) = inverse_root(context, gram)?;
    let origin = vec![0.0; whitening.ncols()];
    let weights = centred_product(context, whitening.as_ref(), &origin, rotation.as_ref())?;
    Ok((values, weights))
}

/// The eigenvalues that are not negligible, and their vectors over their square roots.
fn inverse_root(context: &Context, matrix: Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let (mut values, vectors) = symmetric_eigen_aside(context, matrix)?;
    let floor = NEGLIGIBLE * values[values.len() - 1];
    values.retain(|&value| value > floor);
    let kept = vectors.subcols(vectors.ncols() - values.len(), values.len());
    let root = scale_columns(kept, |j| 1.0 / values[j].sqrt());
    Ok((values, root))
}
