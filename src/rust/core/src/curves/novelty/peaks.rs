//! Narrow features in what the components leave. They add little to its length, which broad
//! variation and the noisiest grid points dominate.

use faer::{Mat, MatRef};
use pulp::Simd;

use crate::math::matrix::column;
use crate::math::simd::{vectorized, Block, Pack, WIDTH};
use crate::math::stats::mean;
use crate::onnx::Tensor;
use crate::Context;

/// The power of a curve's overall roughness by which its sharpest bend is divided.
const EXCUSED: f64 = 0.7;

/// Added to the root of that roughness, for a curve that has none.
const LEAST_ROOT: f64 = 0.1;

/// The typical size of the second differences at each grid point, with a column for each lag.
pub fn typical_bends(context: &Context, residuals: MatRef<'_, f64>, resolution: f64) -> Mat<f64> {
    let (rows, points) = residuals.shape();
    let mut typical = Mat::zeros(points, lags(points).count());
    let mut buffer = vec![0.0; rows];
    for (k, lag) in lags(points).enumerate() {
        let sizes: Vec<f64> = (lag..points - lag)
            .map(|j| {
                vectorized!(context.arch, |_simd| {
                    for (size, bend) in buffer.iter_mut().zip(bends(residuals, j, lag)) {
                        *size = bend;
                    }
                });
                mean(&buffer)
            })
            .collect();
        // Borrowing from the neighbours and from the whole steadies the sizes of a small sample.
        let least = 0.2 * mean(&sizes) + resolution;
        for j in 0..sizes.len() {
            let around = &sizes[j.saturating_sub(2)..sizes.len().min(j + 3)];
            typical[(j + lag, k)] = mean(around) + least;
        }
    }
    typical
}

/// For each curve, its largest second difference as a multiple of the `typical` one there. A curve
/// that is rough all over is excused in part, as the length of its residual already tells of that.
pub fn sharpest_bends(
    context: &Context,
    residuals: MatRef<'_, f64>,
    typical: MatRef<'_, f64>,
) -> Vec<f64> {
    let (rows, points) = residuals.shape();
    let mut sharpest = Vec::with_capacity(rows);
    // Sixteen curves side by side stay in the processor's cache through all the lags.
    let mut strip = vec![[0.0; WIDTH]; points];
    for first in (0..rows).step_by(WIDTH) {
        let len = WIDTH.min(rows - first);
        for (point, lanes) in strip.iter_mut().enumerate() {
            match column(residuals, point)[first..].first_chunk() {
                Some(whole) => *lanes = *whole,
                None => lanes[..len].copy_from_slice(&column(residuals, point)[first..]),
            }
        }
        let (peaks, roots) = vectorized!(context.arch, |simd| strip_bends(simd, &strip, typical));
        for (peak, root) in peaks.iter().zip(roots).take(len) {
            let roughness = (root / points as f64 + LEAST_ROOT).powi(2);
            sharpest.push(peak / roughness.powf(EXCUSED));
        }
    }
    sharpest
}

pub fn export_sharpest_bends<'g>(residuals: Tensor<'g>, typical: MatRef<'_, f64>) -> Tensor<'g> {
    let (points, zero) = (residuals.width, residuals.graph.zeros(1));
    let (mut peak, mut root) = (zero, zero);
    for (k, lag) in lags(points).enumerate() {
        let [left, own, right] =
            [0, lag, 2 * lag].map(|first| residuals.columns(first..first + points - 2 * lag));
        let relative = (own * 2.0 - left - right).abs() / &column(typical, k)[lag..points - lag];
        peak = peak.max(relative.largest());
        if lag == 1 {
            root = relative.sqrt().sum();
        }
    }
    peak / ((root / points as f64 + LEAST_ROOT).ln() * (2.0 * EXCUSED)).exp()
}

/// The largest relative bends, and the sums of the square roots of those at lag 1, which the peak
/// itself hardly moves.
#[inline(always)]
fn strip_bends<S: Simd>(simd: S, strip: &[Block], typical: MatRef<'_, f64>) -> (Block, Block) {
    let (mut peaks, mut roots) = (Pack::splat(simd, 0.0), [0.0; WIDTH]);
    for (k, lag) in lags(strip.len()).enumerate() {
        let sides = strip.iter().zip(&strip[2 * lag..]);
        let middles = strip[lag..].iter().zip(&column(typical, k)[lag..]);
        for ((left, right), (own, typical)) in sides.zip(middles) {
            let bend = peaks.with(own) * 2.0 - peaks.with(left) - peaks.with(right);
            let relative = bend.abs() * typical.recip();
            peaks = peaks.max(relative);
            if lag == 1 {
                (roots.iter_mut().zip(relative.lanes)).for_each(|(root, own)| *root += own.sqrt());
            }
        }
    }
    (peaks.lanes, roots)
}

/// Powers of two, up to an eighth of the grid.
fn lags(points: usize) -> impl Iterator<Item = usize> {
    let longest = if points < 3 { 0 } else { points.div_ceil(8) };
    (0..).map(|k| 1 << k).take_while(move |&lag| lag <= longest)
}

#[inline(always)]
fn bends(curves: MatRef<'_, f64>, point: usize, lag: usize) -> impl Iterator<Item = f64> + '_ {
    let sides = column(curves, point - lag).iter();
    let sides = sides.zip(column(curves, point + lag));
    (sides.zip(column(curves, point))).map(|((left, right), own)| (2.0 * own - left - right).abs())
}
