//! Whether a curve is the right way up. Transmittance among absorbance can lie well within the
//! principal components, but its peaks point the other way.

use faer::{Mat, MatRef};

use crate::math::bins::{band_means, differences, export_band_means};
use crate::math::matrix::{row_lengths, times_vector};
use crate::math::stats::{dot, quantile};
use crate::onnx::{Mask, Tensor};

const BANDS: usize = 32;

/// A curve is upside down if the cosine between its slopes and the median slopes is below this.
const INVERTED: f64 = 0.1;

/// Curves have an orientation if none is in doubt, with a cosine between that and this...
const UPRIGHT: f64 = 0.4;

/// ...and three in four have at least this.
const USUAL: f64 = 0.8;

/// The median slopes between the means of broad bands, at unit length.
pub struct Orientation {
    pub slopes: Vec<f64>,
}

impl Orientation {
    /// `None` if these curves have too many shapes to tell which way is up.
    pub fn learn(curves: MatRef<'_, f64>) -> Option<Self> {
        let slopes = differences(&band_means(curves, BANDS));
        let median = |band| quantile(&mut slopes.col_as_slice(band).to_vec(), 0.5);
        let medians: Vec<f64> = (0..slopes.ncols()).map(median).collect();
        let length = dot(&medians, &medians).sqrt();
        let found = Self {
            slopes: medians.iter().map(|slope| slope / length).collect(),
        };
        let mut cosines = found.cosines(&slopes);
        let is_clear = |cosine: &f64| *cosine < INVERTED || *cosine > UPRIGHT;
        let has_shape = slopes.ncols() >= BANDS / 4 && length > 0.0;
        (has_shape && cosines.iter().all(is_clear) && quantile(&mut cosines, 0.25) > USUAL)
            .then_some(found)
    }

    /// The rows that are upside down, or flat.
    pub fn inverted(&self, curves: MatRef<'_, f64>) -> Vec<usize> {
        let cosines = self.cosines(&differences(&band_means(curves, BANDS)));
        (0..cosines.len())
            .filter(|&row| cosines[row] < INVERTED)
            .collect()
    }

    pub fn export_inverted<'g>(&self, curves: Tensor<'g>) -> Mask<'g> {
        let slopes = export_band_means(curves, BANDS).differences();
        (slopes.dot(&self.slopes) / slopes.norm().max(f64::MIN_POSITIVE)).lt(INVERTED)
    }

    fn cosines(&self, slopes: &Mat<f64>) -> Vec<f64> {
        let products = times_vector(slopes.as_ref(), &self.slopes);
        (products.iter().zip(row_lengths(slopes.as_ref())))
            .map(|(product, length)| product / length.max(f64::MIN_POSITIVE))
            .collect()
    }
}
