//! The transpose of a kernel mean: each curve hands its values back to those that it averages.

use faer::Mat;
use pulp::Simd;

use super::kernel_sums::{gaussian_weights, quadratic_weights, Kernel, NEGLIGIBLE_EXPONENT};
use super::Setting;
use crate::distances::{Neighbours, Strip};
use crate::math::simd::{blocks_for, gaussian_rate, vectorized, Block, Pack, WIDTH};
use crate::math::stats;
use crate::{parallel, Result};

/// Training curves in the smallest piece of work that is worth handing to another thread.
const CURVES_PER_TASK: usize = 2048;

/// One setting's totals, with a run of blocks for each training curve, and its workspace.
struct Spread<'a> {
    parameter: f64,
    values: &'a Mat<f64>,
    totals: Vec<Block>,
    near: Vec<usize>,
    weights: Vec<Block>,
}

/// Wᵀ times `values[setting]`, where W holds that setting's normalised weights. The strips add to
/// the totals in turn, so the threads change nothing.
pub fn kernel_spread(
    neighbours: &Neighbours<'_>,
    kernel: Kernel,
    settings: &[Setting],
    values: &[Mat<f64>],
) -> Result<Vec<Mat<f64>>> {
    let (len, width) = values[0].shape();
    let run = blocks_for(width);
    let mut spreads: Vec<Spread<'_>> = (settings.iter().zip(values))
        .map(|(&[parameter, _], values)| Spread {
            parameter,
            values,
            totals: vec![[0.0; WIDTH]; len * run],
            near: Vec::with_capacity(len),
            weights: vec![[0.0; WIDTH]; len],
        })
        .collect();
    neighbours.strips_in_turn(|strip, queries| {
        let per_thread = CURVES_PER_TASK.div_ceil(len);
        parallel::for_each(spreads.iter_mut(), per_thread, |spread, ()| {
            vectorized!(neighbours.context.arch, |simd| spread
                .add(simd, kernel, strip, queries));
            Ok(())
        })
    })?;
    let to_matrix = |spread: Spread<'_>| {
        Mat::from_fn(len, width, |i, j| {
            spread.totals[i * run + j / WIDTH][j % WIDTH]
        })
    };
    Ok(spreads.into_iter().map(to_matrix).collect())
}

impl Spread<'_> {
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, kernel: Kernel, strip: &Strip, queries: &[usize]) {
        let rate = gaussian_rate(self.parameter);
        let reach = (kernel != Kernel::Gaussian).then(|| kernel.reach(self.parameter, strip));
        let farthest = reach.map_or(NEGLIGIBLE_EXPONENT / rate, stats::largest);
        self.near.clear();
        self.near
            .extend((0..strip.closest.len()).filter(|&curve| strip.closest[curve] <= farthest));
        let weights = &mut self.weights[..self.near.len()];
        match &reach {
            None => gaussian_weights(simd, rate, &strip.gaps, &self.near, weights),
            Some(reach) => quadratic_weights(simd, reach, &strip.gaps, &self.near, weights),
        }
        let zero = Pack::splat(simd, 0.0);
        let mut total = zero;
        for weight in &*weights {
            total = total + Pack::load(simd, weight);
        }
        let width = self.values.ncols();
        let run = blocks_for(width);
        for block in 0..run {
            let mut rows = [[0.0; WIDTH]; WIDTH];
            for ((row, &query), total) in rows.iter_mut().zip(queries).zip(total.lanes) {
                for (entry, j) in row.iter_mut().zip(block * WIDTH..width) {
                    *entry = self.values[(query, j)] / total;
                }
            }
            for (weight, &curve) in weights.iter().zip(&self.near) {
                let mut sum = zero;
                for (row, &weight) in rows.iter().zip(weight) {
                    sum = Pack::load(simd, row).mul_add(zero.filled(weight), sum);
                }
                sum.add_to(&mut self.totals[curve * run + block]);
            }
        }
    }
}
