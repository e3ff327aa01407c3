//! Sensitivity analysis along the grid: curves are moved in one band at a time, in the way that
//! they differ from each other there, and the change in their predictions is that band's effect.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use faer::{Mat, MatRef};

use crate::math::matrix::column;
use crate::math::simd::add_scaled;
use crate::math::stats::{dot, smallest};

/// A curve moves this share of the way to its partner.
const STEP: f64 = 0.2;

/// Up to this many curves, each gets a second partner.
const FEW_CURVES: usize = 50;

/// A change below this share of the largest prediction is rounding.
const ROUNDING: f64 = 1e-13;

/// The curves to predict: each pair's curve unmoved, and then moved in each band in turn.
pub struct Probes<'a> {
    curves: MatRef<'a, f64>,
    grid: &'a [f64],
    /// A curve, and the partner that it moves towards.
    pairs: Vec<(usize, usize)>,
    bands: Vec<Band>,
}

struct Band {
    points: Range<usize>,
    /// A Hann window. Those of all the bands sum to 1 at every point.
    taper: Vec<f64>,
    /// Of each point in the baseline that is taken out of a difference.
    baseline_weights: Vec<f64>,
    is_sloping: bool,
}

impl<'a> Probes<'a> {
    /// About `count` bands, none of which spans two of the grid's `pieces`.
    pub fn new(curves: MatRef<'a, f64>, grid: &'a [f64], pieces: &[usize], count: usize) -> Self {
        let len = curves.nrows();
        let lags = [len / 3, len - (len / 5).max(1)];
        let pairs = (lags[..if len > FEW_CURVES { 1 } else { 2 }].iter())
            .flat_map(|lag| (0..len).map(move |row| (row, (row + lag) % len)));
        let spacing = (grid.len() as f64 / count as f64).max(2.0);
        let (mut bands, mut start) = (Vec::new(), 0);
        for piece in pieces.chunk_by(|a, b| a == b) {
            let points = start..start + piece.len();
            start = points.end;
            match ((piece.len() - 1) as f64 / spacing) as usize {
                0 | 1 => bands.push(Band::whole(points)),
                steps => bands.extend((0..=steps).map(|step| Band::new(&points, step, steps))),
            }
        }
        Self {
            curves,
            grid,
            pairs: pairs.collect(),
            bands,
        }
    }

    /// The curve that each probe starts from.
    pub fn origins(&self) -> impl Iterator<Item = usize> + '_ {
        (0..=self.bands.len()).flat_map(|_| self.pairs.iter().map(|pair| pair.0))
    }

    /// A row for each of these probes.
    pub fn curves(&self, probes: &[usize]) -> Mat<f64> {
        let (curves, len) = (self.curves, self.pairs.len());
        // Positive curves must stay so, as the preprocessing may take their logarithm.
        let is_positive =
            smallest((0..curves.ncols()).flat_map(|j| column(curves, j)).copied()) > 0.0;
        let mut moved = Mat::from_fn(probes.len(), curves.ncols(), |i, j| {
            curves[(self.pairs[probes[i] % len].0, j)]
        });
        for (row, &probe) in probes.iter().enumerate().filter(|(_, &probe)| probe >= len) {
            let ((own, partner), band) = (self.pairs[probe % len], &self.bands[probe / len - 1]);
            let difference = band
                .points
                .clone()
                .map(|j| curves[(partner, j)] - curves[(own, j)]);
            let variation = band.variation(&difference.collect::<Vec<_>>(), self.grid);
            for (point, change) in band.points.clone().zip(variation) {
                let (before, after) = (curves[(own, point)], curves[(own, point)] + STEP * change);
                moved[(row, point)] = if is_positive {
                    after.max(0.5 * before)
                } else {
                    after
                };
            }
        }
        moved
    }

    /// Each band's squared mean absolute change, spread over its grid points. `predictions` has a
    /// row for each probe.
    pub fn importance(&self, predictions: MatRef<'_, f64>) -> Vec<f64> {
        let (len, least) = (self.pairs.len(), ROUNDING * predictions.norm_max());
        let mut shares = vec![0.0; self.grid.len()];
        for (index, band) in self.bands.iter().enumerate() {
            let changes = predictions.subrows((index + 1) * len, len) - predictions.subrows(0, len);
            let sizes = changes.row_iter().map(|change| change.norm_l2());
            let effect = (sizes.filter(|&size| size >= least).sum::<f64>() / len as f64).powi(2);
            let factor = effect / band.taper.iter().sum::<f64>();
            add_scaled(&mut shares[band.points.clone()], factor, &band.taper);
        }
        shares
    }
}

impl Band {
    /// The band whose centre is `step` of `steps` along the `piece`.
    fn new(piece: &Range<usize>, step: usize, steps: usize) -> Self {
        let spacing = (piece.len() - 1) as f64 / steps as f64;
        let centre = piece.start as f64 + step as f64 * spacing;
        let first = piece.start.max((centre - spacing - 1.0).ceil() as usize);
        let points = first..piece.end.min((centre + spacing + 2.0) as usize);
        let phase = |point: usize| ((point as f64 - centre).abs() / spacing).min(1.0);
        let taper: Vec<f64> =
            (points.clone().map(|j| (FRAC_PI_2 * phase(j)).cos().powi(2))).collect();
        // A line from one flank alone would stray, and make the ends of the grid seem to vary most.
        let is_end = step == 0 || step == steps;
        let on_flanks = |taper: &f64| if is_end { 1.0 } else { (1.0 - taper).powi(2) };
        Self {
            points,
            baseline_weights: taper.iter().map(on_flanks).collect(),
            taper,
            is_sloping: true,
        }
    }

    /// A piece too short to have flanks loses its level only, and a lone point nothing.
    fn whole(points: Range<usize>) -> Self {
        Self {
            taper: vec![1.0; points.len()],
            baseline_weights: vec![f64::from(points.len() > 1); points.len()],
            points,
            is_sloping: false,
        }
    }

    /// The `difference` less its weighted least-squares baseline, and tapered.
    fn variation(&self, difference: &[f64], grid: &[f64]) -> Vec<f64> {
        let weights = &self.baseline_weights;
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let centred = |values: &[f64]| {
            let centre = dot(weights, values) / total;
            values
                .iter()
                .map(|value| value - centre)
                .collect::<Vec<_>>()
        };
        let mut rest = centred(difference);
        if self.is_sloping {
            let places = centred(&grid[self.points.clone()]);
            let weighted: Vec<f64> = places.iter().zip(weights).map(|(t, w)| t * w).collect();
            let slope = dot(&weighted, &rest) / dot(&weighted, &places);
            add_scaled(&mut rest, -slope, &places);
        }
        rest.iter().zip(&self.taper).map(|(a, b)| a * b).collect()
    }
}
