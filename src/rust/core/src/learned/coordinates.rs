//! From curves and covariates to points free of units, and the basis of their log weights.

use faer::{Mat, MatRef};

use super::Smoothness;
use crate::curves::{differentiate, standardise};
use crate::math::matrix::{column, from_row_bands};
use crate::math::simd::add_scaled;
use crate::math::stats;
use crate::{Context, Error, Result};

/// The curve and its first two derivatives.
const ORDERS: usize = 3;

/// A block that varies by less than this share of the curves' size holds only rounding errors.
const ROUNDING: f64 = 1e-13;

/// The typical size of a single number's coordinate, beside 1 for a whole set of curves.
const SCALAR_SIZE: f64 = 0.15;

/// The prior standard deviation of the log weight of a whole derivative, or of a single number.
const BLOCK_SPREAD: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolution {
    /// For narrow bands that stand out from the rest.
    Fine,
    /// For noisy curves, and for a response that draws on much of the curve.
    Coarse,
}

struct Settings {
    /// The most coordinates for each order.
    bins: usize,
    /// The first derivative's window is the grid over this. The second's is twice as wide.
    windows: usize,
    /// The numbers of hat functions in each set that the orders share, and in each order's own.
    shared_hats: [usize; 2],
    own_hats: usize,
    /// The prior standard deviation of a hat's coefficient.
    hat_spread: f64,
    /// Each coordinate is divided by this power of its spread.
    levelling: f64,
    smoothness: Smoothness,
}

impl Resolution {
    fn settings(self) -> Settings {
        match self {
            Self::Fine => Settings {
                bins: 240,
                windows: 160,
                shared_hats: [6, 48],
                own_hats: 24,
                hat_spread: 1.2,
                levelling: 0.5,
                smoothness: Smoothness::Once,
            },
            Self::Coarse => Settings {
                bins: 80,
                windows: 40,
                shared_hats: [6, 24],
                own_hats: 12,
                hat_spread: 0.6,
                levelling: 0.0,
                smoothness: Smoothness::Twice,
            },
        }
    }

    pub fn smoothness(self) -> Smoothness {
        self.settings().smoothness
    }
}

#[derive(Clone, Copy)]
pub struct View {
    pub resolution: Resolution,
    /// Whether a curve's level and log spread are taken out of it, and become two single numbers.
    pub separate_scatter: bool,
}

pub struct CurveSet<'a> {
    pub curves: MatRef<'a, f64>,
    pub grid: &'a [f64],
    /// A label for each grid point, which changes at a gap.
    pub pieces: &'a [usize],
}

pub struct Predictors<'a> {
    pub sets: Vec<CurveSet<'a>>,
    pub covariates: MatRef<'a, f64>,
}

/// What is subtracted from each coordinate, and what it is then multiplied by.
pub struct Scaling {
    pub centres: Vec<f64>,
    pub factors: Vec<f64>,
}

/// Coordinates before scaling, with a curve in each row: the bins of one order, or a single number.
struct Block {
    values: Mat<f64>,
    /// The size of the numbers that it was computed from.
    magnitude: f64,
}

impl View {
    /// The scaling, the training points and the basis.
    pub fn learn(
        &self,
        context: &Context,
        data: &Predictors<'_>,
    ) -> Result<(Scaling, Mat<f64>, Mat<f64>)> {
        let blocks = self.blocks(context, data)?;
        let mut scaling = Scaling {
            centres: Vec::new(),
            factors: Vec::new(),
        };
        for (index, block) in blocks.iter().enumerate() {
            context.check()?;
            let is_curve = index < ORDERS * data.sets.len();
            let size = if is_curve {
                ((ORDERS * data.sets.len()) as f64).sqrt().recip()
            } else {
                SCALAR_SIZE
            };
            scaling.add(block, size, self.resolution.settings().levelling);
        }
        if scaling.factors.iter().all(|&factor| factor == 0.0) {
            return Err(Error::NoSpread);
        }
        let points = scaling.apply(&blocks);
        Ok((scaling, points, self.basis(&blocks, data.sets.len())))
    }

    pub fn locate(
        &self,
        context: &Context,
        scaling: &Scaling,
        data: &Predictors<'_>,
    ) -> Result<Mat<f64>> {
        Ok(scaling.apply(&self.blocks(context, data)?))
    }

    /// Each set's orders, then the single numbers.
    fn blocks(&self, context: &Context, data: &Predictors<'_>) -> Result<Vec<Block>> {
        let (mut blocks, mut scalars) = (Vec::new(), Vec::new());
        let scalar = |values: Vec<f64>, magnitude| Block {
            values: Mat::from_fn(values.len(), 1, |i, _| values[i]),
            magnitude,
        };
        for set in &data.sets {
            let shapes = (self
                .separate_scatter
                .then(|| standardise(context, set.curves)))
            .transpose()?;
            let curves = shapes.as_ref().map_or(set.curves, Mat::as_ref);
            let magnitude = curves.norm_max();
            for order in 0..ORDERS {
                let values = self.binned(context, curves, set, order)?;
                blocks.push(Block { values, magnitude });
            }
            if self.separate_scatter {
                let (levels, log_spreads) = scatter(set.curves);
                scalars.extend([
                    scalar(levels, set.curves.norm_max()),
                    scalar(log_spreads, 1e3),
                ]);
            }
        }
        let covariates = data.covariates.col_iter();
        scalars.extend(
            covariates.map(|values| scalar(values.iter().copied().collect(), values.norm_max())),
        );
        blocks.extend(scalars);
        Ok(blocks)
    }

    /// Means of a derivative over bins that mirror each other, so that the grid's direction does
    /// not matter. The grid is counted in mean steps, and no window spans a gap.
    fn binned(
        &self,
        context: &Context,
        curves: MatRef<'_, f64>,
        set: &CurveSet<'_>,
        order: usize,
    ) -> Result<Mat<f64>> {
        let (settings, len) = (self.resolution.settings(), set.grid.len());
        let step = (set.grid[len - 1] - set.grid[0]) / (len - 1).max(1) as f64;
        let grid: Vec<f64> = set
            .grid
            .iter()
            .map(|point| (point - set.grid[0]) / step)
            .collect();
        let window = (order * len / settings.windows).max(3 + 2 * order) | 1;
        let count = settings.bins.min(len);
        let shape = (curves.nrows(), count);
        from_row_bands(context, shape, len * window, |first_row, mut band| {
            let rows = curves.subrows(first_row, band.nrows());
            let mut bins = Mat::zeros(band.nrows(), count);
            let mut first = 0;
            for piece in set.pieces.chunk_by(|a, b| a == b) {
                let (width, part) = (piece.len(), rows.subcols(first, piece.len()));
                let derivative = (order > 0 && width > order).then(|| {
                    differentiate(
                        context,
                        part,
                        &grid[first..first + width],
                        order,
                        window.min(width),
                        2.min(width - 1),
                    )
                });
                match &derivative {
                    Some(Ok(values)) => add_to_bins(&mut bins, values.as_ref(), first, len),
                    None if order == 0 => add_to_bins(&mut bins, part, first, len),
                    // Too short for this order, or interrupted, which the caller's next check reports.
                    _ => {}
                }
                first += width;
            }
            band.copy_from(&bins);
        })
        .and_then(|bins| context.check().map(|()| bins))
    }

    /// A row for each coordinate.
    fn basis(&self, blocks: &[Block], sets: usize) -> Mat<f64> {
        let settings = self.resolution.settings();
        let mut starts = vec![0];
        starts.extend(blocks.iter().scan(0, |end, block| {
            *end += block.values.ncols();
            Some(*end)
        }));
        let height = starts[blocks.len()];
        let mut columns: Vec<Vec<f64>> = Vec::new();
        let mut add = |members: std::ops::Range<usize>, shape: &dyn Fn(f64) -> f64| {
            let mut values = vec![0.0; height];
            for block in members {
                let own = &mut values[starts[block]..starts[block + 1]];
                let bins = own.len() as f64;
                (own.iter_mut().enumerate())
                    .for_each(|(bin, value)| *value = shape((bin as f64 + 0.5) / bins));
            }
            columns.push(values);
        };
        (0..blocks.len()).for_each(|block| add(block..block + 1, &|_| BLOCK_SPREAD));
        for first in (0..sets).map(|set| ORDERS * set) {
            let shared = settings
                .shared_hats
                .map(|count| (first..first + ORDERS, count));
            let own = (first..first + ORDERS).map(|block| (block..block + 1, settings.own_hats));
            for (members, count) in shared.into_iter().chain(own) {
                let count = count.min(blocks[first].values.ncols()).max(2);
                for peak in 0..count {
                    let hat = |place: f64| 1.0 - (place * (count - 1) as f64 - peak as f64).abs();
                    add(members.clone(), &|place| {
                        settings.hat_spread * hat(place).max(0.0)
                    });
                }
            }
        }
        Mat::from_fn(height, columns.len(), |i, j| columns[j][i])
    }
}

/// Shares the columns of `values`, which start at grid point `first` of `len`, among their bins.
fn add_to_bins(bins: &mut Mat<f64>, values: MatRef<'_, f64>, first: usize, len: usize) {
    let count = bins.ncols();
    for index in 0..values.ncols() {
        // In units of which a grid point has `count` and a bin has `len`.
        let (start, end) = ((first + index) * count, (first + index + 1) * count);
        for bin in start / len..end.div_ceil(len) {
            let overlap = end.min((bin + 1) * len) - start.max(bin * len);
            add_scaled(
                bins.col_as_slice_mut(bin),
                overlap as f64 / len as f64,
                column(values, index),
            );
        }
    }
}

/// Each curve's mean, and the log of its standard deviation, which is finite for a flat curve too.
fn scatter(curves: MatRef<'_, f64>) -> (Vec<f64>, Vec<f64>) {
    let describe = |curve: faer::RowRef<'_, f64>| {
        let values: Vec<f64> = curve.iter().copied().collect();
        let level = stats::mean(&values);
        (
            level,
            stats::sd(&values)
                .max(ROUNDING * level.abs())
                .max(1e-100)
                .ln(),
        )
    };
    curves.row_iter().map(describe).unzip()
}

impl Scaling {
    /// A few wild curves set neither a centre nor a scale.
    fn add(&mut self, block: &Block, size: f64, levelling: f64) {
        let median = |values: &[f64]| stats::quantile(&mut values.to_vec(), 0.5);
        let (len, width) = block.values.shape();
        let (mut centres, mut spreads) = (Vec::new(), Vec::new());
        for values in (0..width).map(|index| block.values.col_as_slice(index)) {
            let centre = median(values);
            let deviations: Vec<f64> = values.iter().map(|value| (value - centre).abs()).collect();
            centres.push(centre);
            spreads.push(typical(deviations));
        }
        let is_varied = stats::largest(spreads.iter().copied()) > ROUNDING * block.magnitude;
        let floor = 0.1 * median(&spreads).max(1e-3 * stats::mean(&spreads));
        let levels: Vec<f64> = spreads
            .iter()
            .map(|spread| (spread + floor).powf(-levelling))
            .collect();
        let mut squares = vec![0.0; len];
        for (index, (centre, level)) in centres.iter().zip(&levels).enumerate() {
            for (square, value) in squares.iter_mut().zip(block.values.col_as_slice(index)) {
                *square += ((value - centre) * level).powi(2);
            }
        }
        let norm = typical(squares.into_iter().map(f64::sqrt).collect());
        self.centres.extend(centres);
        self.factors.extend(
            levels
                .iter()
                .map(|level| if is_varied { size * level / norm } else { 0.0 }),
        );
    }

    fn apply(&self, blocks: &[Block]) -> Mat<f64> {
        let mut points = Mat::zeros(self.centres.len(), blocks[0].values.nrows());
        let mut first = 0;
        for Block { values, .. } in blocks {
            points
                .subrows_mut(first, values.ncols())
                .copy_from(values.transpose());
            first += values.ncols();
        }
        for index in 0..points.ncols() {
            let scaling = self.centres.iter().zip(&self.factors);
            for (value, (centre, factor)) in points.col_as_slice_mut(index).iter_mut().zip(scaling)
            {
                *value = (*value - centre) * factor;
            }
        }
        points
    }
}

/// The mean of sizes, with the largest tenth cut down to the rest, unless the rest are all zero.
fn typical(mut sizes: Vec<f64>) -> f64 {
    let cut = stats::quantile(&mut sizes, 0.9);
    let cut = if cut > 0.0 { cut } else { f64::INFINITY };
    stats::sum_by(&sizes, |size| size.min(cut)) / sizes.len() as f64
}
