//! The sum of Gaussian kernels at each of their centres in linear time, by a Fourier series.
//!
//! The kernels are repeated with a period that keeps the copies out of reach. Outliers, which
//! would stretch the period, are summed pair by pair instead.

use std::f64::consts::TAU;

use pulp::Simd;

use super::kernels::Kernels;
use crate::math::simd::{flat, flat_mut, vectorized, Block, Pack, WIDTH};
use crate::math::stats;
use crate::{Context, Result};

/// Rounding errors in the recurrences grow with the square of the number of terms.
const MOST_TERMS: f64 = 4000.0;

/// A series this short is not worth trimming.
const FEW_TERMS: f64 = 64.0;

/// The work for each centre of one term, and of one outlier, counted in exponentials.
const TERM_COST: f64 = 0.6;
const OUTLIER_COST: f64 = 2.0;

/// Keeps decaying factors above the subnormal range, where arithmetic is slow.
const NEGLIGIBLE: f64 = 1e-30;

#[derive(Clone, Copy)]
pub struct FourierSeries {
    /// Centres beyond this distance from zero are outliers.
    cutoff: f64,
    middle: f64,
    period: f64,
    terms: usize,
}

/// Pairs are for the cosine and the sine.
#[derive(Clone, Default)]
pub struct Workspace {
    /// Of each block's angles.
    waves: Vec<[Block; 2]>,
    /// The Fourier transforms of a block's kernels, at each frequency.
    damping: Vec<Block>,
    by_lane: Vec<[Block; 2]>,
    coefficients: Vec<[f64; 2]>,
}

/// The kernels within a cutoff.
struct Extent {
    lowest: f64,
    highest: f64,
    shortest: f64,
    tallest: f64,
    outliers: usize,
}

impl Extent {
    fn of_all(kernels: &Kernels) -> Self {
        let (lowest, highest) = stats::range(&flat(&kernels.centres)[..kernels.len]);
        Self {
            lowest,
            highest,
            shortest: kernels.shortest,
            tallest: kernels.tallest,
            outliers: 0,
        }
    }

    fn within(kernels: &Kernels, cutoff: f64) -> Self {
        let (high, low) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut extent = Self {
            lowest: high,
            highest: low,
            shortest: high,
            tallest: low,
            outliers: kernels.len,
        };
        let all = flat(&kernels.centres)[..kernels.len]
            .iter()
            .zip(flat(&kernels.heights));
        for (&centre, &height) in all.filter(|(centre, _)| centre.abs() <= cutoff) {
            (extent.lowest, extent.highest) =
                (extent.lowest.min(centre), extent.highest.max(centre));
            (extent.shortest, extent.tallest) =
                (extent.shortest.min(height), extent.tallest.max(height));
            extent.outliers -= 1;
        }
        extent
    }
}

impl FourierSeries {
    /// The cheapest series, unless summing pair by pair is cheaper still. `tolerance` bounds the
    /// truncation error of each sum, as a share of the tallest kernel.
    pub fn plan(kernels: &Kernels, tolerance: f64) -> Option<Self> {
        let len = kernels.len as f64;
        let reach = (2.0 * (len / tolerance).ln()).sqrt();
        let (mut best, mut least_cost) = (
            None,
            len * if kernels.has_equal_widths() {
                0.55
            } else {
                1.0
            },
        );
        let (mut cutoff, mut extent) = (f64::INFINITY, Extent::of_all(kernels));
        while OUTLIER_COST * (extent.outliers as f64) < least_cost {
            let period = extent.highest - extent.lowest + reach / extent.shortest;
            let terms = (reach * extent.tallest * period / TAU).ceil();
            let cost = TERM_COST * terms + OUTLIER_COST * extent.outliers as f64;
            if cost < least_cost && (1.0..=MOST_TERMS).contains(&terms) {
                let (middle, terms) = (0.5 * (extent.lowest + extent.highest), terms as usize);
                (best, least_cost) = (
                    Some(Self {
                        cutoff,
                        middle,
                        period,
                        terms,
                    }),
                    cost,
                );
            }
            cutoff = 0.5 * extent.highest.max(-extent.lowest);
            if terms <= FEW_TERMS || !cutoff.is_normal() {
                break;
            }
            extent = Extent::within(kernels, cutoff);
        }
        best
    }

    /// Writes the sum of all kernels at each centre.
    pub fn sum(
        &self,
        context: &Context,
        kernels: &Kernels,
        workspace: &mut Workspace,
        sums: &mut [Block],
    ) -> Result<()> {
        let Workspace {
            waves,
            damping,
            by_lane,
            coefficients,
        } = workspace;
        waves.resize(sums.len(), [[0.0; WIDTH]; 2]);
        damping.resize(self.terms + 1, [0.0; WIDTH]);
        by_lane.clear();
        by_lane.resize(self.terms + 1, [[0.0; WIDTH]; 2]);
        coefficients.resize(self.terms + 1, [0.0; 2]);
        vectorized!(context.arch, |simd| {
            for (waves, centres) in waves.iter_mut().zip(&kernels.centres) {
                let angles = (Pack::load(simd, centres) - self.middle) * (TAU / self.period);
                let half_turn = angles.filled(0.5 * TAU);
                let (sine, cosine) = angles.min(half_turn).max(half_turn * -1.0).sin_cos();
                *waves = [cosine.lanes, sine.lanes];
            }
            if kernels.has_equal_widths() {
                self.damp(Pack::splat(simd, kernels.rates[0][0]), damping);
            }
            for (block, waves) in waves.iter().enumerate() {
                context.check()?;
                if !kernels.has_equal_widths() {
                    self.damp(Pack::load(simd, &kernels.rates[block]), damping);
                }
                transform(self.included(simd, kernels, block), waves, damping, by_lane);
            }
            let factor = 2.0 * TAU.sqrt() / self.period;
            for (coefficient, lanes) in coefficients
                .as_flattened_mut()
                .iter_mut()
                .zip(by_lane.as_flattened())
            {
                *coefficient = factor * Pack::load(simd, lanes).sum();
            }
            for (sum, waves) in sums.iter_mut().zip(&*waves) {
                context.check()?;
                *sum = evaluate(simd, waves, coefficients).lanes;
            }
            self.add_outliers(simd, context, kernels, sums)
        })
    }

    /// 1 for each kernel in the series, and 0 for outliers and padding.
    #[inline(always)]
    fn included<S: Simd>(&self, simd: S, kernels: &Kernels, block: usize) -> Pack<S> {
        let mut included = Pack::splat(simd, 1.0);
        if self.cutoff.is_finite() || (block + 1) * WIDTH > kernels.len {
            for (lane, centre) in kernels.centres[block].iter().enumerate() {
                included.lanes[lane] =
                    f64::from(centre.abs() <= self.cutoff && block * WIDTH + lane < kernels.len);
            }
        }
        included
    }

    /// A Gaussian's transform is a Gaussian, whose ratios from term to term form a geometric
    /// series.
    #[inline(always)]
    fn damp<S: Simd>(&self, rates: Pack<S>, out: &mut [Block]) {
        let scale = 0.25 * (std::f64::consts::LOG2_E * TAU / self.period).powi(2);
        let floor = rates.filled(NEGLIGIBLE);
        let mut ratio = (rates.filled(scale) / rates).exp2().max(floor);
        let (ratio_change, mut damping) = (ratio.square(), rates.filled(1.0));
        // Four steps from the floor do not reach the subnormal range.
        for out in out.chunks_mut(4) {
            for out in out {
                *out = damping.lanes;
                (damping, ratio) = (damping * ratio, ratio * ratio_change);
            }
            (damping, ratio) = (damping.max(floor), ratio.max(floor));
        }
    }

    #[inline(always)]
    fn add_outliers<S: Simd>(
        &self,
        simd: S,
        context: &Context,
        kernels: &Kernels,
        sums: &mut [Block],
    ) -> Result<()> {
        if self.cutoff.is_infinite() {
            return Ok(());
        }
        let centres = flat(&kernels.centres)[..kernels.len].iter().enumerate();
        let outliers = centres.filter(|(_, centre)| centre.abs() > self.cutoff);
        for (outlier, _) in outliers.clone() {
            context.check()?;
            for (sum, places) in sums.iter_mut().zip(&kernels.centres) {
                kernels
                    .one_at(outlier, Pack::load(simd, places))
                    .add_to(sum);
            }
        }
        for (outlier, &centre) in outliers {
            context.check()?;
            flat_mut(sums)[outlier] = kernels.all_at(simd, centre);
        }
        Ok(())
    }
}

/// Adds a block of kernels to the coefficients, with Chebyshev's recurrence for multiple angles.
#[inline(always)]
fn transform<S: Simd>(
    included: Pack<S>,
    waves: &[Block; 2],
    damping: &[Block],
    out: &mut [[Block; 2]],
) {
    let (cosine, sine) = (included.with(&waves[0]), included.with(&waves[1]));
    let twice = cosine * 2.0;
    let starts = [
        (included * cosine, included),
        (included * sine * -1.0, included.filled(0.0)),
    ];
    for (part, (mut previous, mut wave)) in starts.into_iter().enumerate() {
        for (out, damping) in out.iter_mut().zip(damping) {
            out[part] = wave
                .mul_add(wave.with(damping), wave.with(&out[part]))
                .lanes;
            (previous, wave) = (wave, twice.mul_add(wave, previous * -1.0));
        }
    }
}

/// Clenshaw's recurrence, for the cosines and then the sines.
#[inline(always)]
fn evaluate<S: Simd>(simd: S, waves: &[Block; 2], coefficients: &[[f64; 2]]) -> Pack<S> {
    let (cosine, sine) = (Pack::load(simd, &waves[0]), Pack::load(simd, &waves[1]));
    let (twice, zero) = (cosine * 2.0, cosine.filled(0.0));
    let mut ends = [(zero, zero); 2];
    for (part, end) in ends.iter_mut().enumerate() {
        let (mut last, mut before) = (zero, zero);
        for pair in coefficients[1..].iter().rev() {
            (last, before) = (twice.mul_add(last, zero.filled(pair[part]) - before), last);
        }
        *end = (last, before);
    }
    cosine * ends[0].0 - ends[0].1 + sine * ends[1].0 + 0.5 * coefficients[0][0]
}
