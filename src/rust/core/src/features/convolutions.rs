//! Features for patterns whose place varies, after MultiRocket (Tan et al. 2022): each curve and
//! its first difference go through fixed dilated filters, and each output is pooled along the grid.

use faer::{Mat, MatMut, MatRef};
use pulp::Simd;

use super::{FeatureGroup, Features, Origin, Scans};
use crate::math::bins::{band_means, export_band_means};
use crate::math::simd::{blocks_for, flat, flat_mut, vectorized, Block, Pack, WIDTH};
use crate::math::stats::quantile;
use crate::onnx::Tensor;
use crate::{Context, Result};

/// A filter has this many taps, of which three are 2 and the others −1.
const TAPS: usize = 9;
const FILTERS: usize = 84;
const THRESHOLDS: usize = 2;

/// A bounded feature counts up to this many times its usual size. One that hardly varies in
/// training could otherwise outweigh all the rest.
const BOUND: f64 = 3.5;

/// A point counts in full once it exceeds a threshold by this share of the outputs' spread. With a
/// true step, rounding would decide the outputs that tie with it.
const SOFTNESS: f64 = 1e-3;

/// A graph applies so many filters at once, which bounds its memory for each sample.
const EXPORTED_AT_ONCE: usize = 12;

/// A covariate's typical size, beside 1 for all the features of the curves together.
const COVARIATE_SIZE: f64 = 0.3;

/// How many filters there are, and on how long a curve.
#[derive(Clone, Copy)]
pub struct Bank {
    /// A longer curve is averaged down to this many points.
    most_points: usize,
    dilations: usize,
    /// One filter in so many is used. It divides their number.
    stride: usize,
    /// Whether the features are blind to a pattern's place.
    is_invariant: bool,
    is_bounded: bool,
}

impl Bank {
    pub const INVARIANT: Self = Self {
        most_points: 512,
        dilations: 6,
        stride: 1,
        is_invariant: true,
        is_bounded: true,
    };

    /// That of the fits in format 3.
    pub const PLACED: Self = Self {
        most_points: 256,
        is_invariant: false,
        is_bounded: false,
        ..Self::INVARIANT
    };

    /// Small enough that each class of a library can have a covariance of its features.
    pub const SMALL: Self = Self {
        most_points: 128,
        dilations: 3,
        stride: 7,
        is_invariant: false,
        is_bounded: true,
    };

    /// The share of the points above a threshold, their mean excess, and perhaps their mean place.
    fn poolings(self) -> usize {
        3 - usize::from(self.is_invariant)
    }

    /// Bands of unequal width would make a pattern look different from place to place.
    fn shortened_len(self, points: usize) -> usize {
        match self.is_invariant {
            true => points / points.div_ceil(self.most_points),
            false => points.min(self.most_points),
        }
    }

    /// The places of each filter's three positive taps.
    fn filters(self) -> impl Iterator<Item = [usize; 3]> {
        let from =
            |a: usize| (a + 1..TAPS).flat_map(move |b| (b + 1..TAPS).map(move |c| [a, b, c]));
        (0..TAPS).flat_map(from).step_by(self.stride)
    }

    /// For one series at one dilation.
    fn level_count(self) -> usize {
        FILTERS / self.stride * (THRESHOLDS + 1)
    }

    /// From 1 up to the one whose filter spans the curve, in even ratios.
    fn dilations(self, points: usize) -> Vec<usize> {
        let widest = ((self.shortened_len(points) - 1) as f64 / (TAPS - 1) as f64).max(1.0);
        let last = (self.dilations - 1) as f64;
        let dilation = |k: usize| (widest.powf(k as f64 / last) + 1e-9) as usize;
        let mut all: Vec<usize> = (0..self.dilations).map(dilation).collect();
        all.dedup();
        all
    }

    fn shorten(self, sets: &[MatRef<'_, f64>]) -> Vec<Mat<f64>> {
        let shorten = |&set: &MatRef<'_, f64>| band_means(set, self.shortened_len(set.ncols()));
        sets.iter().map(shorten).collect()
    }
}

pub struct Convolutions {
    bank: Bank,
    /// For each set of curves.
    dilations: Vec<Vec<usize>>,
    /// For each filter's output in turn: its thresholds, and the slope of the step at them.
    levels: Vec<f64>,
    /// The number of features before the covariates.
    width: usize,
    origins: Vec<Origin>,
}

impl Convolutions {
    /// `levels` are those that [`Features::learn`] found, if it has run.
    pub fn new(bank: Bank, grids: &[&[f64]], covariates: usize, levels: &[f64]) -> Self {
        let dilations: Vec<Vec<usize>> = grids
            .iter()
            .map(|grid| bank.dilations(grid.len()))
            .collect();
        let outputs = 2 * FILTERS / bank.stride * dilations.iter().map(Vec::len).sum::<usize>();
        let mut levels = levels.to_vec();
        levels.resize(outputs * (THRESHOLDS + 1), 0.0);
        let width = outputs * THRESHOLDS * bank.poolings();
        Self {
            origins: vec![Origin::Scalar; width + covariates],
            width,
            bank,
            dilations,
            levels,
        }
    }

    /// Each series to filter, for one row of the `shortened` sets, at each of its dilations.
    fn inputs<'a>(
        &'a self,
        shortened: &'a [Mat<f64>],
        row: usize,
    ) -> impl Iterator<Item = Dilated> + 'a {
        (shortened.iter().zip(&self.dilations)).flat_map(move |(curves, dilations)| {
            let curve: Vec<f64> = curves
                .row(row)
                .iter()
                .map(|x| x - curves[(row, 0)])
                .collect();
            let steps = curve.windows(2).map(|pair| pair[1] - pair[0]).collect();
            [curve, steps].into_iter().flat_map(|series: Vec<f64>| {
                (dilations.iter()).map(move |&dilation| Dilated::new(&series, dilation))
            })
        })
    }
}

impl Features for Convolutions {
    fn origins(&self) -> &[Origin] {
        &self.origins
    }

    fn learn(&mut self, examples: &Scans<'_>) -> Vec<f64> {
        let shortened = self.bank.shorten(&examples.sets);
        let mut inputs: Vec<_> = (0..examples.covariates.nrows())
            .map(|row| self.inputs(&shortened, row))
            .collect();
        let mut levels = Vec::new();
        while let Some(series) = inputs
            .iter_mut()
            .map(Iterator::next)
            .collect::<Option<Vec<_>>>()
        {
            for taps in self.bank.filters() {
                let mut outputs: Vec<f64> =
                    series.iter().flat_map(|own| own.output(taps)).collect();
                let spread = outputs.iter().map(|x| x.abs()).sum::<f64>() / outputs.len() as f64;
                for _ in 0..THRESHOLDS {
                    // Multiples of the golden ratio spread the probabilities evenly.
                    let probability = (0.381_966_011_250_105 * (levels.len() + 1) as f64).fract();
                    levels.push(quantile(&mut outputs, probability));
                }
                levels.push(if spread > 0.0 {
                    (SOFTNESS * spread).recip()
                } else {
                    0.0
                });
            }
        }
        drop(inputs);
        self.levels.clone_from(&levels);
        levels
    }

    fn extract(&self, context: &Context, samples: &Scans<'_>, out: MatMut<'_, f64>) {
        let width = self.width;
        let (mut pooled, mut scalars) = out.split_at_col_mut(width);
        let (shortened, mut values) = (self.bank.shorten(&samples.sets), Vec::with_capacity(width));
        for row in 0..pooled.nrows() {
            values.clear();
            let levels = self.levels.chunks(self.bank.level_count());
            for (series, levels) in self.inputs(&shortened, row).zip(levels) {
                vectorized!(context.arch, |simd| series.pool(
                    simd,
                    self.bank,
                    levels,
                    &mut values
                ));
            }
            (pooled.as_mut().row_mut(row).iter_mut().zip(&values)).for_each(|(to, own)| *to = *own);
        }
        scalars.copy_from(samples.covariates);
    }

    fn export<'g>(&self, sets: &[Tensor<'g>], covariates: Tensor<'g>) -> Result<Tensor<'g>> {
        let inputs = sets
            .iter()
            .zip(&self.dilations)
            .flat_map(|(&set, dilations)| {
                let curves = export_band_means(set, self.bank.shortened_len(set.width));
                let curves = curves - curves.column(0);
                let both = [curves, curves.differences()].into_iter();
                both.flat_map(|series| dilations.iter().map(move |&dilation| (series, dilation)))
            });
        let pooled = (inputs.zip(self.levels.chunks(self.bank.level_count())))
            .map(|((series, dilation), levels)| export_pooled(self.bank, series, dilation, levels));
        Ok(Tensor::join(pooled.chain([covariates])))
    }

    fn blocks(&self, samples: &Scans<'_>) -> Vec<FeatureGroup> {
        let width = self.width;
        let alone = |size, magnitude| FeatureGroup {
            width: 1,
            size,
            levelling: 0.0,
            magnitude,
        };
        let mut blocks = vec![alone((width as f64).sqrt().recip(), 1e7); width];
        let covariates = samples.covariates.col_iter();
        blocks.extend(covariates.map(|own| alone(COVARIATE_SIZE, own.norm_max())));
        blocks
    }

    fn bounds(&self) -> Option<Vec<f64>> {
        self.bank.is_bounded.then(|| {
            let mut bounds = vec![BOUND / (self.width as f64).sqrt(); self.width];
            bounds.resize(self.origins.len(), f64::MAX);
            bounds
        })
    }
}

/// The point that a `tap` sees from `point`. A series goes on past its ends at their values.
fn seen_by(tap: usize, point: usize, dilation: usize, len: usize) -> usize {
    (point + tap * dilation)
        .saturating_sub(TAPS / 2 * dilation)
        .min(len - 1)
}

/// From −1 to 1 along a series.
fn place(point: usize, len: usize) -> f64 {
    (2 * point + 1) as f64 / len as f64 - 1.0
}

/// A series at one dilation.
struct Dilated {
    len: usize,
    /// Three times what each tap sees.
    tripled: [Vec<Block>; TAPS],
    /// The sum of what they see. It is huge in the spare lanes, so that those exceed no threshold.
    sums: Vec<Block>,
    places: Vec<Block>,
}

impl Dilated {
    fn new(series: &[f64], dilation: usize) -> Self {
        let len = series.len();
        let zeros = || vec![[0.0; WIDTH]; blocks_for(len)];
        let (mut sums, mut places) = (zeros(), zeros());
        let tripled = std::array::from_fn(|tap| {
            let mut own = zeros();
            for (j, (value, sum)) in flat_mut(&mut own)[..len]
                .iter_mut()
                .zip(flat_mut(&mut sums))
                .enumerate()
            {
                let seen = series[seen_by(tap, j, dilation, len)];
                (*value, *sum) = (3.0 * seen, *sum + seen);
            }
            own
        });
        flat_mut(&mut sums)[len..].fill(1e300);
        (flat_mut(&mut places).iter_mut().enumerate()).for_each(|(j, own)| *own = place(j, len));
        Self {
            len,
            tripled,
            sums,
            places,
        }
    }

    fn output(&self, taps: [usize; 3]) -> impl Iterator<Item = f64> + '_ {
        let [a, b, c] = taps.map(|tap| flat(&self.tripled[tap]));
        (0..self.len).map(move |j| a[j] + b[j] + c[j] - flat(&self.sums)[j])
    }

    /// Appends the pooled features of every filter, given their `levels`.
    #[inline(always)]
    fn pool<S: Simd>(&self, simd: S, bank: Bank, levels: &[f64], out: &mut Vec<f64>) {
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        for (taps, levels) in bank.filters().zip(levels.chunks(THRESHOLDS + 1)) {
            let ([a, b, c], slope) = (taps.map(|tap| &self.tripled[tap]), levels[THRESHOLDS]);
            for &threshold in &levels[..THRESHOLDS] {
                let (mut counts, mut excesses, mut moments) = (zero, zero, zero);
                for (k, (sums, places)) in self.sums.iter().zip(&self.places).enumerate() {
                    let output =
                        zero.with(&a[k]) + zero.with(&b[k]) + zero.with(&c[k]) - zero.with(sums);
                    let excess = ((output - threshold) * slope).max(zero);
                    let count = excess.min(one);
                    (counts, excesses) = (counts + count, excesses + excess);
                    moments = count.mul_add(zero.with(places), moments);
                }
                // Half a point more keeps the means continuous where no point is above.
                let (count, divisor) = (counts.sum(), counts.sum() + 0.5);
                let mean_excess = SOFTNESS * excesses.sum() / divisor;
                let pooled = [
                    count / self.len as f64,
                    mean_excess,
                    moments.sum() / divisor,
                ];
                out.extend(&pooled[..bank.poolings()]);
            }
        }
    }
}

/// What [`Dilated::pool`] gives. An excess is a weighted sum of what the taps see, and of 1.
fn export_pooled<'g>(
    bank: Bank,
    series: Tensor<'g>,
    dilation: usize,
    levels: &[f64],
) -> Tensor<'g> {
    let len = series.width;
    let seen = (0..TAPS * len).map(|index| seen_by(index / len, index % len, dilation, len));
    let terms = Tensor::join([series.pick(seen), series.graph.zeros(len) + 1.0]);
    let places: Vec<f64> = (0..len).map(|j| place(j, len)).collect();
    let all: Vec<_> = bank.filters().zip(levels.chunks(THRESHOLDS + 1)).collect();
    Tensor::join(all.chunks(EXPORTED_AT_ONCE).map(|some| {
        let weights = Mat::from_fn(some.len() * THRESHOLDS, TAPS + 1, |output, term| {
            let (taps, levels) = some[output / THRESHOLDS];
            let weight = match term {
                TAPS => -levels[output % THRESHOLDS],
                _ if taps.contains(&term) => 2.0,
                _ => -1.0,
            };
            weight * levels[THRESHOLDS]
        });
        let excesses = terms.mix_parts(weights.as_ref()).reshape(len).max(0.0);
        let counts = excesses.min(1.0);
        let divisor = counts.sum() + 0.5;
        let sizes = [
            counts.sum() / len as f64,
            excesses.sum() * SOFTNESS / divisor,
        ];
        let place = (!bank.is_invariant).then(|| counts.dot(&places) / divisor);
        Tensor::join(sizes.into_iter().chain(place)).reshape(weights.nrows() * bank.poolings())
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, contexts, normal};

    #[test]
    fn pooled_features_are_those_of_a_plain_convolution() {
        let (series, dilation, threshold) = (normal(1, 37), 3, 0.7);
        let mut expected = Vec::new();
        for taps in Bank::PLACED.filters() {
            let output = |j: i64| {
                let seen =
                    |tap: usize| series[(j + (tap as i64 - 4) * dilation).clamp(0, 36) as usize];
                (0..TAPS)
                    .map(|tap| seen(tap) * if taps.contains(&tap) { 2.0 } else { -1.0 })
                    .sum::<f64>()
            };
            let above: Vec<i64> = (0..37).filter(|&j| output(j) > threshold).collect();
            let mean = |value: &dyn Fn(i64) -> f64| {
                above.iter().map(|&j| value(j)).sum::<f64>() / (above.len() as f64 + 0.5)
            };
            let excess = mean(&|j| SOFTNESS * 1e6 * (output(j) - threshold));
            let place = mean(&|j| (2 * j + 1) as f64 / 37.0 - 1.0);
            expected.extend([above.len() as f64 / 37.0, excess, place].repeat(THRESHOLDS));
        }
        assert_eq!(expected.len(), FILTERS * THRESHOLDS * 3);
        let levels = [vec![threshold; THRESHOLDS], vec![1e6]]
            .concat()
            .repeat(FILTERS);
        for context in contexts() {
            let (dilated, mut found) = (Dilated::new(&series, dilation as usize), Vec::new());
            vectorized!(context.arch, |simd| dilated.pool(
                simd,
                Bank::PLACED,
                &levels,
                &mut found
            ));
            assert_close(&found, &expected, 1e-8);
        }
    }
}
