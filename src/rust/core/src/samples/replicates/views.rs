//! Short coordinates in which scans of one sample lie together, however they were disturbed.

use faer::{Mat, MatRef};

use crate::math::bins::{band_means, differences};
use crate::math::matrix::{centred, column_means, row_lengths, select_rows};
use crate::{Context, Result};

/// Each curve is averaged over at most this many bands, which also averages its noise.
pub const BANDS: usize = 32;

/// Differences below this share of the values are rounding errors.
const ROUNDING: f64 = 1e-9;

/// The `rows` of all sets of curves side by side: their levels; their slopes, which ignore an
/// offset; and their curvatures at unit length, which also ignore a tilt and a gain.
pub fn views(context: &Context, sets: &[MatRef<'_, f64>], rows: &[usize]) -> Result<Vec<Mat<f64>>> {
    let mut views = vec![Mat::zeros(rows.len(), 0); 3];
    for &curves in sets {
        let levels = select_rows(band_means(curves, BANDS).as_ref(), rows);
        context.check()?;
        let floor = ROUNDING * levels.norm_l2();
        let slopes = differences(&levels);
        let curvatures = differences(&slopes);
        let shapes = (curvatures.norm_l2() > floor).then(|| unit_rows(&curvatures));
        append(&mut views[0], &levels, floor);
        append(&mut views[1], &slopes, floor);
        if let Some(shapes) = shapes {
            let magnified = floor / curvatures.norm_l2() * shapes.norm_l2();
            append(&mut views[2], &shapes, magnified);
        }
    }
    views.retain(|view| view.ncols() > 0);
    Ok(views)
}

/// Adds the columns of `part` with a total spread of 1, unless their spread is below `floor`.
fn append(view: &mut Mat<f64>, part: &Mat<f64>, floor: f64) {
    let part = centred(part.as_ref(), &column_means(part.as_ref()));
    let (spread, known) = (part.norm_l2(), view.ncols());
    if spread > floor {
        view.resize_with(part.nrows(), known + part.ncols(), |i, j| {
            part[(i, j - known)] / spread
        });
    }
}

fn unit_rows(values: &Mat<f64>) -> Mat<f64> {
    let lengths = row_lengths(values.as_ref());
    Mat::from_fn(values.nrows(), values.ncols(), |i, j| {
        values[(i, j)] / lengths[i].max(f64::MIN_POSITIVE)
    })
}
