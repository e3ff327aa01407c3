//! Means over equal bins of a grid. The bins mirror each other, so its direction does not matter.

use faer::{Mat, MatRef};

use super::matrix::column;
use super::simd::add_scaled;
use crate::onnx::Tensor;

/// The bins, of `count`, that grid point `point` of `len` lies in, each with the point's weight.
pub fn shares(point: usize, len: usize, count: usize) -> impl Iterator<Item = (usize, f64)> {
    // In units of which a grid point has `count` and a bin has `len`.
    let (start, end) = (point * count, (point + 1) * count);
    (start / len..end.div_ceil(len)).map(move |bin| {
        let overlap = end.min((bin + 1) * len) - start.max(bin * len);
        (bin, overlap as f64 / len as f64)
    })
}

/// Each row's means over `count` bins of its columns, or over single columns if those are fewer.
pub fn band_means(curves: MatRef<'_, f64>, count: usize) -> Mat<f64> {
    let (points, bands) = (curves.ncols(), curves.ncols().min(count));
    let mut means = Mat::zeros(curves.nrows(), bands);
    for point in 0..points {
        for (band, weight) in shares(point, points, bands) {
            add_scaled(means.col_as_slice_mut(band), weight, column(curves, point));
        }
    }
    means
}

pub fn export_band_means(curves: Tensor<'_>, count: usize) -> Tensor<'_> {
    if curves.width <= count {
        return curves;
    }
    let mut weights = Mat::zeros(curves.width, count);
    for point in 0..curves.width {
        shares(point, curves.width, count).for_each(|(band, own)| weights[(point, band)] = own);
    }
    curves.times(weights.as_ref())
}

/// Of each column from the one before.
pub fn differences(values: &Mat<f64>) -> Mat<f64> {
    let count = values.ncols().saturating_sub(1);
    Mat::from_fn(values.nrows(), count, |i, j| {
        values[(i, j + 1)] - values[(i, j)]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_on_an_edge_is_shared() {
        let of = |point| shares(point, 5, 2).collect::<Vec<_>>();
        assert_eq!([of(1), of(3)], [[(0, 0.4)], [(1, 0.4)]]);
        assert_eq!(of(2), [(0, 0.2), (1, 0.2)]);
    }
}
