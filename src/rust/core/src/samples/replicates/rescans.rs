//! New scans of a sample that is known already, from training or from another new row.
//!
//! Among independent points in D dimensions, the second nearest is ρ times as far as the nearest
//! with probability ρ^(−D). The training samples give D, their usual spacing,
//! and how often neighbours share a response.

use faer::{Mat, MatRef};
use rustc_hash::FxHashSet;

use super::nearest::Neighbour;
use super::views::{views, BANDS};
use crate::distances::Neighbours;
use crate::math::bins::band_means;
use crate::math::matrix::{select_rows, stack_rows};
use crate::math::simd::WIDTH;
use crate::math::stats::{self, pick};
use crate::samples::{Dataset, Inputs, Response};
use crate::{parallel, Context, Geometry, Groups, Result};

/// The nearest samples that are kept for each scan.
const NEIGHBOURS: usize = 8;

/// So many training scans are enough to show how samples are spaced.
const PROBES: usize = 256;

/// Samples may lie in families that vary in fewer ways than the whole, so no more are assumed.
const MOST_DIMENSIONS: f64 = 5.0;

/// The false discovery rate at which scans are taken for those of training samples.
const FALSE_DISCOVERIES: f64 = 1e-3;

/// A higher rate will do if it finds this many samples, which chance hardly ever does.
const FALSE_AMONG_MANY: f64 = 1e-2;
const MANY: usize = 5;

/// Those show how far rescans lie apart. Within this many times that, the rate may be higher still.
const REACH: f64 = 2.0;
const FALSE_WITHIN_REACH: f64 = 0.1;

/// Scans of one sample lie within this share of the usual distance between neighbouring samples.
const CLOSE: f64 = 0.5;

/// Distances below this share of the usual one are rounding errors.
const ROUNDING: f64 = 1e-9;

pub struct Rescans {
    /// The new rows that are scans of a training sample.
    pub seen: Vec<usize>,
    /// A label for each new row, shared by those with one measured value and nearly one curve.
    pub sample: Vec<usize>,
}

impl Rescans {
    /// The new `inputs` must have the blocks of the `training` data, on the same grids.
    pub fn find(
        context: &Context,
        training: &Dataset<'_>,
        inputs: &Inputs<'_>,
        response: &Response,
    ) -> Result<Self> {
        let (known, len) = (training.row_count(), inputs.row_count());
        let keys = |own: &Response, len| own.keys().unwrap_or(vec![f64::NAN; len]);
        let values = [keys(&training.response, known), keys(response, len)].concat();
        let bands: Vec<Mat<f64>> = (training.inputs.blocks().into_iter().zip(inputs.blocks()))
            .map(|(old, new)| [old, new].map(|curves| band_means(curves, BANDS)))
            .map(|parts| stack_rows(parts.iter().map(Mat::as_ref)))
            .collect();
        let bands: Vec<MatRef<'_, f64>> = bands.iter().map(Mat::as_ref).collect();
        let mut is_seen = copies(&bands, &values, known);
        let same_value = match response {
            Response::Quantity(own) => Groups::new(&bits_of(own), false),
            _ => Groups::singletons(len),
        };
        let mut sample: Vec<usize> = (0..len).collect();
        let all = views(context, &bands, &(0..known + len).collect::<Vec<_>>())?;
        for points in &all {
            let view = View {
                points: points.as_ref(),
                samples: &training.nesting.sample,
                values: &values,
            };
            let Some(spacing) = view.spacing(context)? else {
                continue;
            };
            for row in view.seen(context, &spacing, all.len())? {
                is_seen[row] = true;
            }
            for rows in (same_value.shared()).filter(|rows| view.are_close(rows, &spacing)) {
                rows.iter().for_each(|&row| sample[row] = rows[0]);
            }
        }
        let seen = (0..len).filter(|&row| is_seen[row]).collect();
        Ok(Self { seen, sample })
    }
}

/// Adding zero turns −0 into 0.
fn bits_of(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| (value + 0.0).to_bits()).collect()
}

/// Whether each row after the `known` ones repeats one of those, in its curves and its value.
fn copies(curves: &[MatRef<'_, f64>], values: &[f64], known: usize) -> Vec<bool> {
    let column = Mat::from_fn(values.len(), 1, |i, _| values[i]);
    let rows: Vec<usize> = (0..values.len()).collect();
    let twins = Groups::with_twins(&rows, &[curves, &[column.as_ref()]].concat());
    let is_copy = |&row: &usize| twins.of(row)[0] < known;
    rows[known..].iter().map(is_copy).collect()
}

/// How different training samples lie to each other.
struct Spacing {
    distance: f64,
    dimension: f64,
    /// The share of neighbours that have the same response.
    ties: f64,
}

/// The `points` and `values` of the training rows, which have `samples`, and then of the new rows.
struct View<'a> {
    points: MatRef<'a, f64>,
    samples: &'a [usize],
    values: &'a [f64],
}

impl View<'_> {
    /// For each of these `rows`, the nearest scan of each of its nearest other training samples.
    fn nearest(&self, context: &Context, rows: &[usize]) -> Result<Vec<Vec<Neighbour>>> {
        let queries = select_rows(self.points, rows);
        let geometry = Geometry::Coordinates {
            queries: queries.as_ref(),
            training: self.points.subrows(0, self.samples.len()),
        };
        let neighbours = Neighbours::new(context, geometry);
        let strips = parallel::map(rows.chunks(WIDTH).enumerate(), |(strip, rows)| {
            context.check()?;
            let mut squares = vec![[0.0; WIDTH]; self.samples.len()];
            neighbours.measure(strip, &mut squares);
            let of_lane = |(lane, &row): (usize, &usize)| {
                self.shortlist(row, squares.iter().map(|lanes| lanes[lane]))
            };
            Ok(rows.iter().enumerate().map(of_lane).collect::<Vec<_>>())
        })?;
        Ok(strips.concat())
    }

    fn shortlist(&self, row: usize, squares: impl Iterator<Item = f64>) -> Vec<Neighbour> {
        let (mut list, mut limit) = (Vec::<Neighbour>::new(), f64::INFINITY);
        for (unit, square) in squares.enumerate() {
            if square >= limit || self.samples.get(row) == Some(&self.samples[unit]) {
                continue;
            }
            let distance = square.sqrt();
            let is_mate = |other: &Neighbour| self.samples[other.unit] == self.samples[unit];
            list.retain(|other| !is_mate(other) || other.distance <= distance);
            if !list.iter().any(is_mate) {
                let place = list.partition_point(|other| other.distance <= distance);
                list.insert(place, Neighbour { unit, distance });
                list.truncate(NEIGHBOURS);
                limit = (list.get(NEIGHBOURS - 1)).map_or(limit, |last| last.distance.powi(2));
            }
        }
        list
    }

    fn ties(&self, row: usize, list: &[Neighbour]) -> f64 {
        let is_tied = |other: &&Neighbour| self.values[other.unit] == self.values[row];
        list.iter().filter(is_tied).count() as f64
    }

    /// `None` if too few samples differ.
    fn spacing(&self, context: &Context) -> Result<Option<Spacing>> {
        let known = self.samples.len();
        let probes: Vec<usize> = (0..known).step_by(known.div_ceil(PROBES)).collect();
        let lists = self.nearest(context, &probes)?;
        let (mut distances, mut ratios): (Vec<f64>, Vec<f64>) = (lists.iter())
            .filter(|list| list.len() > 1 && list[0].distance > 0.0)
            .map(|list| (list[0].distance, list[1].distance / list[0].distance))
            .unzip();
        let ties = (probes.iter().zip(&lists)).map(|(&row, list)| self.ties(row, list));
        let pairs: usize = lists.iter().map(Vec::len).sum();
        Ok((!distances.is_empty()).then(|| Spacing {
            distance: stats::quantile(&mut distances, 0.5),
            dimension: (1.0 / stats::quantile(&mut ratios, 0.5).log2()).clamp(1.0, MOST_DIMENSIONS),
            ties: (ties.sum::<f64>() + 0.5) / pairs as f64,
        }))
    }

    /// The chance that another sample would be as near its nearest, and agree with it as well.
    fn p_value(&self, row: usize, list: &[Neighbour], spacing: &Spacing) -> f64 {
        let (nearest, others) = list.split_at(1);
        // A lone training sample of its kind has a wide gap around it, which proves nothing.
        let next = others[0].distance.min(spacing.distance);
        let floor = ROUNDING * spacing.distance;
        let gap = ((nearest[0].distance + floor) / (next + floor)).powf(spacing.dimension);
        let tie = if self.ties(row, nearest) > 0.0 {
            (self.ties(row, others) / others.len() as f64).max(spacing.ties)
        } else {
            1.0
        };
        // Either sign may be the one that stands out, which doubles the chance.
        2.0 * gap.min(1.0) * tie
    }

    /// The new rows, counted from the first, that this one of `view_count` views recognises.
    fn seen(&self, context: &Context, spacing: &Spacing, view_count: usize) -> Result<Vec<usize>> {
        let rows: Vec<usize> = (self.samples.len()..self.values.len()).collect();
        let lists = self.nearest(context, &rows)?;
        let p_values: Vec<f64> = (rows.iter().zip(&lists))
            .map(|(&row, list)| self.p_value(row, list, spacing))
            .collect();
        let mut found = discoveries(&p_values, FALSE_AMONG_MANY / view_count as f64);
        let sample_of = |&row: &usize| self.samples[lists[row][0].unit];
        if found.iter().map(sample_of).collect::<FxHashSet<_>>().len() < MANY {
            found = discoveries(&p_values, FALSE_DISCOVERIES / view_count as f64);
        }
        if !found.is_empty() {
            let distances: Vec<f64> = lists.iter().map(|list| list[0].distance).collect();
            let reach = REACH * stats::median(&pick(&distances, &found));
            let limit = FALSE_WITHIN_REACH * found.len() as f64 / rows.len() as f64;
            let is_alike = |&row: &usize| distances[row] <= reach && p_values[row] < limit;
            found.extend((0..rows.len()).filter(is_alike));
        }
        Ok(found)
    }

    /// Of new `rows`, counted from the first.
    fn are_close(&self, rows: &[usize], spacing: &Spacing) -> bool {
        let point = |row: usize| self.points.row(self.samples.len() + row);
        (rows.iter()).all(|&row| (point(row) - point(rows[0])).norm_l2() < CLOSE * spacing.distance)
    }
}

/// The places that Benjamini and Hochberg's procedure picks, at this false discovery `rate`.
fn discoveries(p_values: &[f64], rate: f64) -> Vec<usize> {
    let mut order = stats::order(p_values);
    let passes =
        |&count: &usize| p_values[order[count - 1]] <= rate * count as f64 / p_values.len() as f64;
    order.truncate((1..=p_values.len()).rfind(passes).unwrap_or(0));
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Nesting;
    use crate::testing::{normal, random_matrix};

    /// What is found of these scans, beside 60 training samples.
    fn found(scans: &Mat<f64>, response: Response) -> Rescans {
        let known = random_matrix(1, 60, 8);
        let training = Dataset {
            focus: Vec::new(),
            assays: crate::samples::Assays::default(),
            inputs: Inputs::new(&[known.as_ref()], known.subcols(0, 0), &[]).unwrap(),
            response: Response::Quantity(normal(2, 60)),
            nesting: Nesting::independent(60),
        };
        let inputs = Inputs::new(&[scans.as_ref()], scans.subcols(0, 0), &[]).unwrap();
        Rescans::find(&Context::new(), &training, &inputs, &response).unwrap()
    }

    #[test]
    fn rescans_are_found_by_their_curves_alone() {
        let (known, mut scans) = (random_matrix(1, 60, 8), random_matrix(3, 500, 8));
        assert!(found(&scans, Response::Unknown).seen.is_empty());
        for (row, j) in [7, 499]
            .into_iter()
            .flat_map(|i| (0..8).map(move |j| (i, j)))
        {
            scans[(row, j)] = known[(row % 60, j)] + 0.02 * scans[(row, j)];
        }
        assert_eq!(found(&scans, Response::Unknown).seen, [7, 499]);
    }

    #[test]
    fn a_shared_value_makes_one_sample_only_of_close_curves() {
        let (samples, noise) = (random_matrix(4, 3, 8), random_matrix(5, 4, 8));
        let scans = Mat::from_fn(4, 8, |i, j| samples[(i % 3, j)] + 0.02 * noise[(i, j)]);
        let response = Response::Quantity(vec![1.0, 2.0, 2.0, 1.0]);
        assert_eq!(found(&scans, response).sample, [0, 1, 2, 0]);
    }

    #[test]
    fn a_discovery_carries_those_with_smaller_p_values() {
        assert_eq!(discoveries(&[0.9, 0.03, 0.02, 0.035], 0.05), [2, 1, 3]);
    }
}
