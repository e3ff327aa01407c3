//! Kernel-weighted sums of columns: the O(n²) loop behind every local smoother.

use faer::MatRef;
use pulp::Simd;

use super::Setting;
use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours, Strip};
use crate::math::matrix::column;
use crate::math::simd::{blocks_for, gaussian_rate, vectorized, Block, Pack, WIDTH};
use crate::math::stats;
use crate::onnx::Tensor;
use crate::{Groups, Result, Stage};

/// Training curves in one tile of weights, which then stays in the first-level cache.
const TILE: usize = 80;

/// A weight below 2 to this power is lost in rounding beside the nearest curve's weight of 1.
pub(super) const NEGLIGIBLE_EXPONENT: f64 = -53.0;

/// Neighbours whose squared distances differ by less than this share are tied.
const TIE: f64 = 1e-9;

/// Blocks before the sums of the columns: the nearest squared distance and the total weight.
const HEADER: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// exp(−d²/2h²).
    Gaussian,
    /// 1 − d²/h² within h, or the nearest curve when none lies within h.
    Quadratic,
    /// The quadratic kernel, reaching as far as the curve after the k nearest.
    Nearest,
}

impl Kernel {
    pub(super) fn axis(self, groups: &Groups, typical_distance: f64, prior: Prior) -> Axis {
        if self != Self::Nearest {
            return Axis::distance_bandwidth("h", typical_distance, prior);
        }
        // Every k up to 10, then steps of about a fifth: finer ones change the fit too little.
        let counts = std::iter::successors(Some(1), |&k| Some(k + (k / 5).max(1)));
        let most = if groups.hides_only_twins() {
            groups.count()
        } else {
            groups.labels().len() - groups.largest_hidden()
        };
        let counts = counts.take_while(|&k| k == 1 || k + 1 < most);
        Axis::choice("k", counts.map(|k| k as f64).collect())
    }

    /// How far past the nearest squared distance a compact kernel reaches.
    pub(super) fn reach(self, parameter: f64, strip: &Strip) -> Block {
        std::array::from_fn(|lane| {
            let nearest = strip.nearest[lane];
            let reach = if self == Self::Nearest {
                let mut gaps: Vec<f64> = (strip.gaps.iter().map(|gaps| gaps[lane]))
                    .filter(|gap| gap.is_finite())
                    .collect();
                let rank = (parameter as usize).min(gaps.len() - 1);
                *gaps.select_nth_unstable_by(rank, f64::total_cmp).1
            } else {
                (parameter * parameter - nearest).max(0.0)
            };
            (reach + TIE * nearest).max(f64::MIN_POSITIVE.sqrt())
        })
    }

    /// In a graph, the weighted means of the `columns` that [`kernel_sums`] gives.
    pub(super) fn export_means<'g>(
        self,
        queries: &NeighbourNodes<'g, '_>,
        parameter: f64,
        columns: MatRef<'_, f64>,
    ) -> Tensor<'g> {
        let (gaps, nearest) = (queries.gaps, queries.nearest);
        let compact = |reach: Tensor<'g>| {
            (1.0 - gaps / (reach + nearest * TIE).max(f64::MIN_POSITIVE.sqrt())).max(0.0)
        };
        let weights = match self {
            Self::Gaussian => export_gaussian_weights(gaps, parameter),
            Self::Quadratic => compact((parameter * parameter - nearest).max(0.0)),
            Self::Nearest => {
                compact(gaps.order_statistic((parameter as usize).min(gaps.width - 1)))
            }
        };
        weights.times(columns) / weights.sum()
    }
}

pub fn export_gaussian_weights(squares: Tensor<'_>, bandwidth: f64) -> Tensor<'_> {
    (squares * (-0.5 / (bandwidth * bandwidth))).exp()
}

#[repr(C, align(64))]
struct Tile {
    weights: [Block; TILE],
    places: [usize; TILE],
}

impl Default for Tile {
    fn default() -> Self {
        Self {
            weights: [[0.0; WIDTH]; TILE],
            places: [0; TILE],
        }
    }
}

/// The result of [`kernel_sums`]. Weights are scaled so that the nearest curve has weight 1.
pub struct Sums<'a> {
    blocks: &'a [Block],
    lanes: &'a [usize],
    settings: usize,
    columns: usize,
}

impl Sums<'_> {
    fn entry(&self, setting: usize, query: usize, entry: usize) -> f64 {
        let lane = self.lanes[query];
        self.blocks[(lane / WIDTH * self.settings + setting) * (HEADER + self.columns) + entry]
            [lane % WIDTH]
    }

    /// The total weight of the Gaussian kernel, with the scaling undone.
    pub fn gaussian_weight(&self, setting: usize, query: usize, bandwidth: f64) -> f64 {
        let entry = |entry| self.entry(setting, query, entry);
        (-0.5 * entry(0) / (bandwidth * bandwidth)).exp() * entry(1)
    }

    /// The same for the quadratic kernel.
    pub fn quadratic_weight(&self, setting: usize, query: usize, bandwidth: f64) -> f64 {
        let entry = |entry| self.entry(setting, query, entry);
        (1.0 - entry(0) / (bandwidth * bandwidth)).max(0.0) * entry(1)
    }

    /// The weighted mean of a column at a query.
    pub fn mean(&self, setting: usize, query: usize, column: usize) -> f64 {
        self.entry(setting, query, HEADER + column)
    }

    /// `values` less the weighted means of a column, for all queries.
    pub fn subtract_means(&self, setting: usize, column: usize, values: &[f64], out: &mut [f64]) {
        for (query, (out, value)) in out.iter_mut().zip(values).enumerate() {
            *out = value - self.mean(setting, query, column);
        }
    }
}

/// Weighted means of `columns_of(setting)` at every query, for all settings in one pass over the
/// distances. Every setting must have the same number of columns.
pub fn kernel_sums<'a, 'c>(
    neighbours: &'a Neighbours<'_>,
    kernel: Kernel,
    settings: &[Setting],
    columns_of: impl Fn(usize) -> MatRef<'c, f64> + Sync,
    storage: &'a mut Vec<Block>,
) -> Result<Sums<'a>> {
    let context = neighbours.context;
    let columns = columns_of(0).ncols();
    let share = settings.len() * (HEADER + columns);
    storage.clear();
    storage.resize(
        blocks_for(neighbours.geometry.shape().0) * share,
        [0.0; WIDTH],
    );
    neighbours.for_each_strip(storage, share, |strip, out, Tile { weights, places }| {
        let reaches: Vec<Block> = match kernel {
            Kernel::Gaussian => Vec::new(),
            _ => settings
                .iter()
                .map(|&[parameter, _]| kernel.reach(parameter, strip))
                .collect(),
        };
        vectorized!(context.arch, |simd| {
            for (tile, (gaps, closest)) in strip
                .gaps
                .chunks(TILE)
                .zip(strip.closest.chunks(TILE))
                .enumerate()
            {
                for (index, out) in out.chunks_mut(HEADER + columns).enumerate() {
                    let (rate, reach) = (gaussian_rate(settings[index][0]), reaches.get(index));
                    let farthest =
                        reach.map_or(NEGLIGIBLE_EXPONENT / rate, |&reach| stats::largest(reach));
                    let near = within(closest, farthest, places);
                    if near.is_empty() {
                        continue;
                    }
                    let weights = &mut weights[..near.len()];
                    match reach {
                        None => gaussian_weights(simd, rate, gaps, near, weights),
                        Some(reach) => quadratic_weights(simd, reach, gaps, near, weights),
                    }
                    let values = columns_of(index).subrows(tile * TILE, gaps.len());
                    add_products(simd, weights, values, near, &mut out[1..]);
                }
            }
            for out in out.chunks_mut(HEADER + columns) {
                out[0] = strip.nearest;
                let scale = Pack::splat(simd, 1.0) / Pack::load(simd, &out[1]);
                for sums in &mut out[HEADER..] {
                    *sums = (Pack::load(simd, sums) * scale).lanes;
                }
            }
        });
        context.advance(Stage::Smoothing, WIDTH * strip.gaps.len() * settings.len());
    })?;
    Ok(Sums {
        blocks: storage,
        lanes: neighbours.lanes(),
        settings: settings.len(),
        columns,
    })
}

/// The places in a tile of the training curves that get any weight.
#[inline(always)]
fn within<'a>(closest: &[f64], farthest: f64, places: &'a mut [usize; TILE]) -> &'a [usize] {
    let mut count = 0;
    for (place, &gap) in closest.iter().enumerate() {
        places[count] = place;
        count += usize::from(gap <= farthest);
    }
    &places[..count]
}

#[inline(always)]
pub(super) fn gaussian_weights<S: Simd>(
    simd: S,
    rate: f64,
    gaps: &[Block],
    near: &[usize],
    out: &mut [Block],
) {
    let mut pending = (Pack::load(simd, &gaps[near[0]]) * rate).begin_exp2();
    for (&place, out) in near[1..].iter().zip(&mut *out) {
        let next = (Pack::load(simd, &gaps[place]) * rate).begin_exp2();
        *out = pending.finish().lanes;
        pending = next;
    }
    out[near.len() - 1] = pending.finish().lanes;
}

#[inline(always)]
pub(super) fn quadratic_weights<S: Simd>(
    simd: S,
    reach: &Block,
    gaps: &[Block],
    near: &[usize],
    out: &mut [Block],
) {
    let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
    let slope = (zero - one) / Pack::load(simd, reach);
    for (&place, out) in near.iter().zip(out) {
        *out = Pack::load(simd, &gaps[place])
            .mul_add(slope, one)
            .max(zero)
            .lanes;
    }
}

/// Adds the weights to `out[0]`, and their products with each column to the rest. Takes two sums
/// at a time, as their totals just fit in the registers.
#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    weights: &[Block],
    values: MatRef<'_, f64>,
    near: &[usize],
    out: &mut [Block],
) {
    let zero = Pack::splat(simd, 0.0);
    let factors = |sum: usize| {
        if sum == 0 {
            &[1.0; TILE][..values.nrows()]
        } else {
            column(values, sum - 1)
        }
    };
    for (pair, out) in out.chunks_mut(2).enumerate() {
        let first = factors(2 * pair);
        if let [first_out, second_out] = out {
            let second = &factors(2 * pair + 1)[..first.len()];
            let (mut first_total, mut second_total) = (zero, zero);
            for (weight, &place) in weights.iter().zip(near) {
                let weight = Pack::load(simd, weight);
                first_total = weight.mul_add(zero.filled(first[place]), first_total);
                second_total = weight.mul_add(zero.filled(second[place]), second_total);
            }
            first_total.add_to(first_out);
            second_total.add_to(second_out);
        } else {
            let mut total = zero;
            for (weight, &place) in weights.iter().zip(near) {
                total = Pack::load(simd, weight).mul_add(zero.filled(first[place]), total);
            }
            total.add_to(&mut out[0]);
        }
    }
}
