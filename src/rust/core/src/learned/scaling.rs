//! Coordinates on a common scale, whatever the units of the curves.

use faer::Mat;

use crate::math::stats;

/// A block that varies by less than this share of the curves' size holds only rounding errors.
pub const ROUNDING: f64 = 1e-13;

/// What is subtracted from each coordinate, and what it is then multiplied by.
pub struct Scaling {
    pub centres: Vec<f64>,
    pub factors: Vec<f64>,
}

/// Coordinates before scaling, with a curve in each row: the bins of one order, or a single number.
pub struct Block {
    pub values: Mat<f64>,
    /// The size of the numbers that it was computed from.
    pub magnitude: f64,
}

impl Scaling {
    /// A few wild curves set neither a centre nor a scale.
    pub(super) fn add(&mut self, block: &Block, size: f64, levelling: f64) {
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

    pub(super) fn apply(&self, blocks: &[Block]) -> Mat<f64> {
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
