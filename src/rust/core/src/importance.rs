//! Permutation importance along the grid: in one band at a time, each curve moves towards another
//! sample's, and the change in the predictions is that band's effect.
//!
//! Two things would mislead. A baseline that the model cancels over the whole grid no longer
//! cancels within one band, so it can first be taken out of the differences. And the parts of a
//! broad peak add up, which narrow bands alone would miss, so broad bands set the total of each
//! region.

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

const BROAD_BANDS: usize = 8;

/// A baseline is a polynomial with at most this many terms, each with this many grid points.
const MOST_TERMS: usize = 7;
const POINTS_PER_TERM: usize = 5;

/// The model ignores a baseline whose effect is below this share of the whole difference's.
const IGNORED: f64 = 0.25;

/// The curves to predict: each pair's curve unmoved, and then after each move in turn.
pub struct Probes<'a> {
    curves: MatRef<'a, f64>,
    grid: &'a [f64],
    /// A curve, and the partner that it moves towards.
    pairs: Vec<(usize, usize)>,
    /// Stretches of the grid that no band or baseline reaches across.
    pieces: Vec<Range<usize>>,
    moves: Moves,
}

enum Moves {
    /// The whole difference, and then its baseline with one term, two terms and so on.
    Baselines,
    /// The difference less its baseline of these `terms`, in the narrow bands and then the broad.
    Bands {
        terms: usize,
        narrow: Vec<Band>,
        broad: Vec<Band>,
    },
}

struct Band {
    points: Range<usize>,
    /// A Hann window. Those of all the bands of one width sum to 1 at every point.
    taper: Vec<f64>,
}

impl<'a> Probes<'a> {
    /// The probes for [`Self::ignored_terms`]. `pieces` has a label for each grid point.
    pub fn of_baselines(curves: MatRef<'a, f64>, grid: &'a [f64], pieces: &[usize]) -> Self {
        let len = curves.nrows();
        let lags = [len / 3, len - (len / 5).max(1)];
        let pairs = (lags[..if len > FEW_CURVES { 1 } else { 2 }].iter())
            .flat_map(|lag| (0..len).map(move |row| (row, (row + lag) % len)));
        let mut end = 0;
        let pieces = pieces.chunk_by(|a, b| a == b).map(|piece| {
            end += piece.len();
            end - piece.len()..end
        });
        Self {
            curves,
            grid,
            pairs: pairs.collect(),
            pieces: pieces.collect(),
            moves: Moves::Baselines,
        }
    }

    /// The probes for [`Self::importance`], in about `count` narrow bands.
    pub fn in_bands(self, terms: usize, count: usize) -> Self {
        let moves = Moves::Bands {
            terms,
            narrow: self.bands(count),
            broad: self.bands(count.min(BROAD_BANDS)),
        };
        Self { moves, ..self }
    }

    fn bands(&self, count: usize) -> Vec<Band> {
        let spacing = (self.grid.len() as f64 / count as f64).max(2.0);
        let of_piece = |piece: &Range<usize>| match ((piece.len() - 1) as f64 / spacing) as usize {
            0 | 1 => vec![Band::whole(piece.clone())],
            steps => (0..=steps)
                .map(|step| Band::new(piece, step, steps))
                .collect(),
        };
        self.pieces.iter().flat_map(of_piece).collect()
    }

    /// The curve that each probe starts from.
    pub fn origins(&self) -> impl Iterator<Item = usize> + '_ {
        let moves = match &self.moves {
            Moves::Baselines => 1 + MOST_TERMS,
            Moves::Bands { narrow, broad, .. } => narrow.len() + broad.len(),
        };
        (0..=moves).flat_map(|_| self.pairs.iter().map(|pair| pair.0))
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
        let polynomials = self.polynomials();
        for (row, &probe) in probes.iter().enumerate().filter(|(_, &probe)| probe >= len) {
            let changes = self.change(probe / len - 1, self.pairs[probe % len], &polynomials);
            for (value, change) in moved.row_mut(row).iter_mut().zip(changes) {
                let least = if is_positive { 0.5 * *value } else { f64::MIN };
                *value = (*value + STEP * change).max(least);
            }
        }
        moved
    }

    fn change(&self, index: usize, pair: (usize, usize), polynomials: &[Mat<f64>]) -> Vec<f64> {
        let (own, partner) = (self.curves.row(pair.0), self.curves.row(pair.1));
        let difference: Vec<f64> = partner.iter().zip(own.iter()).map(|(a, b)| a - b).collect();
        let baseline = |terms: usize| {
            let mut baseline = vec![0.0; difference.len()];
            for (piece, basis) in self.pieces.iter().zip(polynomials) {
                for term in (0..terms.min(basis.ncols())).map(|k| basis.col_as_slice(k)) {
                    let size = dot(term, &difference[piece.clone()]);
                    add_scaled(&mut baseline[piece.clone()], size, term);
                }
            }
            baseline
        };
        match &self.moves {
            Moves::Baselines if index == 0 => difference,
            Moves::Baselines => baseline(index),
            Moves::Bands {
                terms,
                narrow,
                broad,
            } => {
                let band = narrow
                    .get(index)
                    .unwrap_or_else(|| &broad[index - narrow.len()]);
                let (baseline, mut change) = (baseline(*terms), vec![0.0; difference.len()]);
                for (point, taper) in band.points.clone().zip(&band.taper) {
                    change[point] = taper * (difference[point] - baseline[point]);
                }
                change
            }
        }
    }

    /// Orthonormal polynomials on each piece.
    fn polynomials(&self) -> Vec<Mat<f64>> {
        let of_piece = |piece: &Range<usize>| {
            let grid = &self.grid[piece.clone()];
            let place =
                |j: usize| 2.0 * (grid[j] - grid[0]) / (grid[grid.len() - 1] - grid[0]) - 1.0;
            let terms = MOST_TERMS.min(grid.len() / POINTS_PER_TERM);
            let powers = Mat::from_fn(grid.len(), terms, |j, k| place(j).powi(k as i32));
            powers.qr().compute_thin_Q()
        };
        self.pieces.iter().map(of_piece).collect()
    }

    /// The mean absolute change that each move makes. `predictions` has a row for each probe.
    fn effects(&self, predictions: MatRef<'_, f64>) -> Vec<f64> {
        let (len, least) = (self.pairs.len(), ROUNDING * predictions.norm_max());
        let effect = |index: usize| {
            let changes = predictions.subrows(index * len, len) - predictions.subrows(0, len);
            let sizes = changes.row_iter().map(|change| change.norm_l2());
            sizes.filter(|&size| size >= least).sum::<f64>() / len as f64
        };
        (1..predictions.nrows() / len).map(effect).collect()
    }

    /// How many terms of a baseline the model ignores.
    pub fn ignored_terms(&self, predictions: MatRef<'_, f64>) -> usize {
        let effects = self.effects(predictions);
        let is_ignored = |&&effect: &&f64| effect < IGNORED * effects[0];
        effects[1..].iter().take_while(is_ignored).count()
    }

    /// Each broad band's squared effect, shared among its grid points by those of the narrow bands.
    pub fn importance(&self, predictions: MatRef<'_, f64>) -> Vec<f64> {
        let Moves::Bands { narrow, broad, .. } = &self.moves else {
            return Vec::new();
        };
        let effects = self.effects(predictions);
        let share_out = |bands: &[Band], effects: &[f64], prior: &[f64]| {
            let mut shares = vec![0.0; prior.len()];
            for (band, effect) in bands.iter().zip(effects) {
                let total = dot(&band.taper, &prior[band.points.clone()]);
                for (point, taper) in band.points.clone().zip(&band.taper).filter(|_| total > 0.0) {
                    shares[point] += effect * effect * (taper * prior[point] / total);
                }
            }
            shares
        };
        let detail = share_out(narrow, &effects, &vec![1.0; self.grid.len()]);
        share_out(broad, &effects[narrow.len()..], &detail)
    }
}

impl Band {
    /// The band whose centre is `step` of `steps` along the `piece`.
    fn new(piece: &Range<usize>, step: usize, steps: usize) -> Self {
        let spacing = (piece.len() - 1) as f64 / steps as f64;
        let centre = piece.start as f64 + step as f64 * spacing;
        let first = piece.start.max((centre - spacing).ceil() as usize);
        let points = first..piece.end.min((centre + spacing + 1.0) as usize);
        let phase = |point: usize| ((point as f64 - centre).abs() / spacing).min(1.0);
        Self {
            taper: (points.clone().map(|j| (FRAC_PI_2 * phase(j)).cos().powi(2))).collect(),
            points,
        }
    }

    fn whole(points: Range<usize>) -> Self {
        Self {
            taper: vec![1.0; points.len()],
            points,
        }
    }
}
