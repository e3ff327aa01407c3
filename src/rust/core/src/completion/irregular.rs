//! A completion from irregular curves: the reduced-rank mixed model of James, Hastie and Sugar
//! (2000), fitted by parameter-expanded EM. Larger models are tried while they improve a criterion.

use std::f64::consts::PI;

use faer::{Mat, MatRef};

use super::basis::{combine, Weights, REACH};
use super::scores::Scores;
use super::{Basis, Completion, Points};
use crate::math::banded;
use crate::math::matrix::as_column;
use crate::math::simd::add_scaled;
use crate::math::stats::{mean, order, quantile, sd, thin};
use crate::math::triangular::factorise;
use crate::{parallel, Context, Error, Result};

/// The model is learned from at most so many subjects, and fewer if they have over so many points,
/// but not fewer than so many.
const MOST_SUBJECTS: usize = 2000;
const MOST_POINTS: usize = 200_000;
const FEWEST_SUBJECTS: usize = 200;

/// The numbers of splines and of components that are tried in turn. Two splines are a line.
const SPLINE_SIZES: [(usize, usize); 11] = [
    (2, 2),
    (4, 2),
    (5, 3),
    (7, 4),
    (10, 6),
    (14, 8),
    (20, 11),
    (28, 14),
    (40, 18),
    (56, 22),
    (80, 26),
];

/// The same for curves with gaps in a shared grid, which need no splines.
const GRID_RANKS: [usize; 8] = [1, 2, 3, 5, 8, 13, 20, 30];

/// A grid is shared if the curves have half of its points, and each point is in so many.
const FEWEST_AT_A_POINT: usize = 10;

/// A curve of splines is given at no fewer points than this.
const FEWEST_GRID_POINTS: usize = 50;

const MOST_STEPS: usize = 100;

/// In log likelihood for each subject.
const NEGLIGIBLE_GAIN: f64 = 1e-3;

/// The sums are made in so many parts, whatever the number of threads.
const PARTS: usize = 4;

/// Of a standardised value.
const LEAST_NOISE: f64 = 1e-10;

/// A subject's times, and its values standardised by those of all the subjects.
type Subject<'a> = (&'a [f64], Vec<f64>);

impl Completion {
    /// Splines cover the `range` of times.
    pub fn of_irregular(context: &Context, points: &Points<'_>, range: (f64, f64)) -> Result<Self> {
        let chosen = subjects_to_learn_from(points);
        let values: Vec<f64> = chosen.iter().flat_map(|own| own.1).copied().collect();
        let (centre, spread) = (mean(&values), sd(&values));
        if !spread.is_normal() || range.0 >= range.1 {
            return Err(Error::NoSpread);
        }
        let standardised = |own: &[f64]| own.iter().map(|own| (own - centre) / spread).collect();
        let subjects: Vec<Subject<'_>> = (chosen.iter())
            .map(|&(times, values)| (times, standardised(values)))
            .collect();

        let (mut best, mut failures) = (None::<(f64, Self)>, 0);
        for start in candidates(&subjects, range) {
            let (log_likelihood, model) = start.fitted(context, &subjects)?;
            let (rank, width) = (model.rank(), model.coefficients.ncols());
            let size = width * (rank + 1) - rank * (rank - 1) / 2;
            // Akaike's, with its correction for a small sample.
            let spare = values.len().saturating_sub(size + 1).max(1);
            let criterion = log_likelihood - (size * values.len()) as f64 / spare as f64;
            if best.as_ref().is_none_or(|best| criterion > best.0) {
                (best, failures) = (Some((criterion, model)), 0);
            } else if failures == 1 {
                break;
            } else {
                failures += 1;
            }
        }
        let (_, mut model) = best.ok_or(Error::NoSpread)?;
        model.coefficients *= spread;
        (model.coefficients.row_mut(0).iter_mut()).for_each(|own| *own += centre);
        model.noise *= spread * spread;
        if let Basis::Grid { roughness } = &mut model.basis {
            *roughness = model.noise;
        }
        Ok(model)
    }

    /// Ever smaller cosines.
    fn start(grid: Vec<f64>, basis: Basis, rank: usize) -> Self {
        let width = basis.len(&grid);
        Self {
            coefficients: Mat::from_fn(rank + 1, width, |row, j| match row {
                0 => 0.0,
                _ => (PI * (row - 1) as f64 * (j as f64 + 0.5) / width as f64).cos() / row as f64,
            }),
            grid,
            basis,
            noise: 0.1,
            examples: Mat::zeros(rank, 0),
        }
    }

    /// With its log likelihood.
    fn fitted(mut self, context: &Context, subjects: &[Subject<'_>]) -> Result<(f64, Self)> {
        let located: Vec<(Vec<Weights>, &[f64])> = (subjects.iter())
            .map(|(times, values)| (self.basis.at(&self.grid, times), &values[..]))
            .collect();
        let mut reached = f64::NEG_INFINITY;
        for _ in 0..MOST_STEPS {
            let parts = located.chunks(located.len().div_ceil(PARTS));
            let parts = parallel::map(parts, |part| Moments::of(context, &self, part))?;
            let moments = parts
                .into_iter()
                .reduce(Moments::plus)
                .ok_or(Error::NoSpread)?;
            let gain =
                moments.log_likelihood - std::mem::replace(&mut reached, moments.log_likelihood);
            if gain.abs() < NEGLIGIBLE_GAIN * subjects.len() as f64 {
                break;
            }
            moments.update(&mut self)?;
        }
        Ok((reached, self))
    }
}

/// In an order that does not depend on the given one.
fn subjects_to_learn_from<'a>(points: &Points<'a>) -> Vec<(&'a [f64], &'a [f64])> {
    let seen: Vec<_> = (0..points.len())
        .map(|subject| points.of(subject))
        .filter(|own| !own.0.is_empty())
        .collect();
    let affordable = MOST_POINTS * seen.len() / points.times().len().max(1);
    let levels: Vec<f64> = seen.iter().map(|own| mean(own.1)).collect();
    let places = thin(
        &order(&levels),
        affordable.clamp(FEWEST_SUBJECTS, MOST_SUBJECTS),
        0.5,
    );
    places.into_iter().map(|place| seen[place]).collect()
}

/// The models to start from, the smallest first.
fn candidates(subjects: &[Subject<'_>], (start, end): (f64, f64)) -> Vec<Completion> {
    let mut times: Vec<f64> = subjects.iter().flat_map(|own| own.0).copied().collect();
    times.sort_by(f64::total_cmp);
    let total = times.len();
    let rarest = times
        .chunk_by(|a, b| a == b)
        .map(<[f64]>::len)
        .min()
        .unwrap_or(0);
    times.dedup();
    let is_shared = 2 * total >= times.len() * subjects.len() && rarest >= FEWEST_AT_A_POINT;
    if is_shared && [times[0], times[times.len() - 1]] == [start, end] {
        let ranks = GRID_RANKS.into_iter();
        return (ranks.filter(|&rank| rank <= times.len().min(rarest / 3)))
            .map(|rank| Completion::start(times.clone(), Basis::Grid { roughness: 0.0 }, rank))
            .collect();
    }
    let of_size = |(width, rank): (usize, usize)| {
        let (order, count) = (width.min(REACH), FEWEST_GRID_POINTS.max(3 * width));
        let pieces = width + 1 - order;
        let break_at = |k: usize| match k {
            0 => 0.0,
            _ if k == pieces => 1.0,
            _ => (quantile(&mut times.clone(), k as f64 / pieces as f64) - start) / (end - start),
        };
        let point = |j: usize| match j + 1 == count {
            true => end,
            false => start + (end - start) * j as f64 / (count - 1) as f64,
        };
        let breaks = (0..=pieces).map(break_at).collect();
        let rank = rank.min(subjects.len() / 3).max(1);
        Completion::start(
            (0..count).map(point).collect(),
            Basis::Splines { order, breaks },
            rank,
        )
    };
    let sizes = SPLINE_SIZES.into_iter();
    sizes
        .filter(|size| size.0 <= times.len().max(2))
        .map(of_size)
        .collect()
}

/// The expected sufficient statistics. The coefficients are in the order of their storage, and `z`
/// is 1 followed by a subject's scores.
struct Moments {
    /// The coefficients' normal equations, as a band, and their right side.
    band: Mat<f64>,
    products: Vec<f64>,
    /// The sum of zzᵀ.
    scores: Mat<f64>,
    /// Of the points about their curves.
    squares: f64,
    points: usize,
    log_likelihood: f64,
}

impl Moments {
    fn of(
        context: &Context,
        model: &Completion,
        subjects: &[(Vec<Weights>, &[f64])],
    ) -> Result<Self> {
        let (height, width) = model.coefficients.shape();
        let reach = match model.basis {
            Basis::Grid { .. } => 1,
            Basis::Splines { .. } => REACH,
        };
        let mut moments = Self {
            band: Mat::zeros(reach * height, height * width),
            products: vec![0.0; height * width],
            scores: Mat::zeros(height, height),
            squares: 0.0,
            points: 0,
            log_likelihood: 0.0,
        };
        for (weights, values) in subjects {
            context.check()?;
            moments.add(model, weights, values, reach)?;
        }
        Ok(moments)
    }

    fn add(
        &mut self,
        model: &Completion,
        weights: &[Weights],
        values: &[f64],
        reach: usize,
    ) -> Result<()> {
        let scores = Scores::at(model, weights, values)?;
        let (z, covariance) = ([&[1.0], &scores.means[..]].concat(), scores.covariance());
        let height = z.len();
        let second = Mat::from_fn(height, height, |i, j| {
            z[i] * z[j]
                + if i * j > 0 {
                    covariance[(i - 1, j - 1)]
                } else {
                    0.0
                }
        });
        let mut gram = Mat::<f64>::zeros(reach, model.coefficients.ncols());
        for (own, value) in weights.iter().zip(values) {
            for (offset, &weight) in own.values().iter().enumerate() {
                let (function, later) = (own.first + offset, &own.values()[offset..]);
                add_scaled(
                    &mut gram.col_as_slice_mut(function)[..later.len()],
                    weight,
                    later,
                );
                add_scaled(
                    &mut self.products[function * height..][..height],
                    weight * value,
                    &z,
                );
            }
        }
        for function in (0..gram.ncols()).filter(|&own| gram[(0, own)] != 0.0) {
            for row in 0..height {
                let (target, own) = (
                    self.band.col_as_slice_mut(function * height + row),
                    second.col_as_slice(row),
                );
                add_scaled(
                    &mut target[..height - row],
                    gram[(0, function)],
                    &own[row..],
                );
                for offset in 1..reach {
                    let part = &mut target[offset * height - row..][..height];
                    add_scaled(part, gram[(offset, function)], own);
                }
            }
        }
        // By the identity tr(C FFᵀ) = σ² tr(I − C), which cancels no large numbers.
        let fitted = combine(&model.coefficients, weights).transpose() * as_column(&z);
        let unknown = covariance.diagonal().column_vector().sum();
        self.squares += (as_column(values) - fitted).squared_norm_l2()
            + model.noise * (scores.means.len() as f64 - unknown);
        self.points += values.len();
        self.scores += second;
        self.log_likelihood += scores.log_likelihood;
        Ok(())
    }

    fn plus(mut self, other: Self) -> Self {
        self.band += other.band;
        add_scaled(&mut self.products, 1.0, &other.products);
        self.scores += other.scores;
        self.squares += other.squares;
        self.points += other.points;
        self.log_likelihood += other.log_likelihood;
        self
    }

    fn update(mut self, model: &mut Completion) -> Result<()> {
        let (height, width) = model.coefficients.shape();
        model.noise = (self.squares / self.points as f64).max(LEAST_NOISE);
        // Where few subjects were seen, each function keeps near its neighbour.
        for index in 0..height * width {
            self.band[(0, index)] += LEAST_NOISE;
            if self.band.nrows() > height && index + height < height * width {
                self.band[(0, index)] += model.noise;
                self.band[(0, index + height)] += model.noise;
                self.band[(height, index)] -= model.noise;
            }
        }
        banded::solve(&mut self.band, &mut self.products)?;
        // The expansion: the scores' own mean and covariance go into the coefficients.
        let mut factor = &self.scores / self.scores[(0, 0)];
        factorise(factor.as_mut())?;
        let found = MatRef::from_column_major_slice(&self.products, height, width);
        let upper = Mat::from_fn(
            height,
            height,
            |i, j| if j >= i { factor[(j, i)] } else { 0.0 },
        );
        model.coefficients = upper * found;
        Ok(())
    }
}
