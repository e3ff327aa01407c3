//! Gaussian kernels on a line, summed pair by pair. The factor 1/√2π is left to the caller.

use pulp::Simd;

use crate::math::simd::{
    blocks_for, flat, flat_mut, gaussian_rate, vectorized, Block, Pack, WIDTH,
};
use crate::math::stats;
use crate::{Context, Result};

/// The centre of the padding in the last block, out of every kernel's reach.
const FAR: f64 = 1e30;

#[derive(Clone, Default)]
pub struct Kernels {
    pub len: usize,
    pub centres: Vec<Block>,
    /// See [`gaussian_rate`].
    pub rates: Vec<Block>,
    /// One over each width, and 0 in the padding.
    pub heights: Vec<Block>,
    pub shortest: f64,
    pub tallest: f64,
}

impl Kernels {
    pub fn set(&mut self, context: &Context, centres: &[f64], widths: &[f64]) {
        self.len = centres.len();
        let (narrowest, widest) = stats::range(widths);
        (self.shortest, self.tallest) = (1.0 / widest, 1.0 / narrowest);
        for (blocks, padding) in [
            (&mut self.centres, FAR),
            (&mut self.rates, -1.0),
            (&mut self.heights, 0.0),
        ] {
            blocks.resize(blocks_for(centres.len()), [0.0; WIDTH]);
            flat_mut(blocks)[centres.len()..].fill(padding);
        }
        flat_mut(&mut self.centres)[..self.len].copy_from_slice(centres);
        let outputs = flat_mut(&mut self.heights)
            .iter_mut()
            .zip(flat_mut(&mut self.rates));
        vectorized!(context.arch, |_simd| {
            for ((height, rate), width) in outputs.zip(widths) {
                *height = 1.0 / width;
                *rate = gaussian_rate(1.0) * *height * *height;
            }
        });
    }

    pub fn has_equal_widths(&self) -> bool {
        self.shortest == self.tallest
    }

    /// Kernel `source` at sixteen places.
    #[inline(always)]
    pub fn one_at<S: Simd>(&self, source: usize, places: Pack<S>) -> Pack<S> {
        let exponent = (places - flat(&self.centres)[source]).square() * flat(&self.rates)[source];
        exponent.exp2() * flat(&self.heights)[source]
    }

    /// The sum of all kernels at one place.
    #[inline(always)]
    pub fn all_at<S: Simd>(&self, simd: S, place: f64) -> f64 {
        let mut total = Pack::splat(simd, 0.0);
        for (block, heights) in self.heights.iter().enumerate() {
            let kernels = self.exponents(simd, block, place).exp2();
            total = kernels.mul_add(Pack::load(simd, heights), total);
        }
        total.sum()
    }

    #[inline(always)]
    fn exponents<S: Simd>(&self, simd: S, block: usize, place: f64) -> Pack<S> {
        (Pack::load(simd, &self.centres[block]) - place).square()
            * Pack::load(simd, &self.rates[block])
    }

    /// Writes the sum of all kernels at each centre.
    pub fn sum_pairwise(&self, context: &Context, sums: &mut [Block]) -> Result<()> {
        vectorized!(context.arch, |simd| {
            if self.has_equal_widths() {
                return self.sum_symmetric(simd, context, sums);
            }
            for (sum, &centre) in flat_mut(sums)
                .iter_mut()
                .zip(&flat(&self.centres)[..self.len])
            {
                context.check()?;
                *sum = self.all_at(simd, centre);
            }
            Ok(())
        })
    }

    /// With equal widths, one exponential serves both ends of a pair.
    #[inline(always)]
    fn sum_symmetric<S: Simd>(&self, simd: S, context: &Context, sums: &mut [Block]) -> Result<()> {
        let (rate, centres) = (self.rates[0][0], &flat(&self.centres)[..self.len]);
        for (block, own) in centres.chunks(WIDTH).enumerate() {
            context.check()?;
            let places = Pack::load(simd, &self.centres[block]);
            let mut total = places.filled(0.0);
            for (sum, &centre) in flat_mut(&mut sums[..block]).iter_mut().zip(centres) {
                let kernels = ((places - centre).square() * rate).exp2();
                total = total + kernels;
                *sum += kernels.sum();
            }
            for &centre in own {
                total = total + ((places - centre).square() * rate).exp2();
            }
            sums[block] = total.lanes;
        }
        for sum in sums {
            *sum = (Pack::load(simd, sum) * self.tallest).lanes;
        }
        Ok(())
    }

    /// The log of the sum at `place` of the kernels not in `left_out`, however far away they are.
    pub fn log_sum_without(
        &self,
        context: &Context,
        place: f64,
        left_out: &[usize],
        exponents: &mut Vec<Block>,
    ) -> f64 {
        exponents.resize(self.centres.len(), [0.0; WIDTH]);
        vectorized!(context.arch, |simd| {
            for (block, out) in exponents.iter_mut().enumerate() {
                *out = self.exponents(simd, block, place).lanes;
            }
            for &unit in left_out {
                flat_mut(exponents)[unit] = f64::NEG_INFINITY;
            }
            let mut peaks = Pack::splat(simd, f64::NEG_INFINITY);
            for block in exponents.iter() {
                peaks = peaks.max(Pack::load(simd, block));
            }
            let peak = stats::largest(peaks.lanes);
            let mut total = Pack::splat(simd, 0.0);
            for (block, heights) in exponents.iter().zip(&self.heights) {
                let kernels = (Pack::load(simd, block) - peak).exp2();
                total = kernels.mul_add(Pack::load(simd, heights), total);
            }
            total.sum().ln() + peak * std::f64::consts::LN_2
        })
    }
}
