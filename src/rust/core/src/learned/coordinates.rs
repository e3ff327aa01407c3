//! From curves and covariates to points free of units, and the basis of their log weights.

use faer::{Mat, MatRef};

use super::resolution::{Resolution, ORDERS};
use super::scaling::{Block, Scaling, ROUNDING};
use crate::curves::{differentiate, standardise};
use crate::math::matrix::{column, from_row_bands};
use crate::math::simd::add_scaled;
use crate::math::{bins, stats};
use crate::{Context, Error, Result};

/// The typical size of a single number's coordinate, beside 1 for a whole set of curves.
const SCALAR_SIZE: f64 = 0.15;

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

pub struct Coordinates {
    pub scaling: Scaling,
    pub points: Mat<f64>,
    pub basis: Mat<f64>,
    /// Each coordinate's order of derivative and grid point, unless it is a single number.
    pub origins: Vec<Option<(usize, f64)>>,
}

impl View {
    pub fn learn(&self, context: &Context, data: &Predictors<'_>) -> Result<Coordinates> {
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
        let widths: Vec<usize> = blocks.iter().map(|block| block.values.ncols()).collect();
        Ok(Coordinates {
            points: scaling.apply(&blocks),
            scaling,
            basis: self.resolution.basis(&widths, data.sets.len()),
            origins: origins(&widths, data),
        })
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

    /// Means of a derivative over bins. The grid is counted in mean steps, and no window spans a gap.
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
}

/// Shares the columns of `values`, which start at grid point `first` of `len`, among their bins.
fn add_to_bins(bins: &mut Mat<f64>, values: MatRef<'_, f64>, first: usize, len: usize) {
    for index in 0..values.ncols() {
        for (bin, weight) in bins::shares(first + index, len, bins.ncols()) {
            add_scaled(bins.col_as_slice_mut(bin), weight, column(values, index));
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

fn origins(widths: &[usize], data: &Predictors<'_>) -> Vec<Option<(usize, f64)>> {
    let of_block = |(block, &width): (usize, &usize)| {
        let grid = data.sets.get(block / ORDERS).map(|set| set.grid);
        let middle = move |grid: &[f64], bin| grid[(2 * bin + 1) * grid.len() / (2 * width)];
        (0..width).map(move |bin| grid.map(|grid| (block % ORDERS, middle(grid, bin))))
    };
    widths.iter().enumerate().flat_map(of_block).collect()
}
