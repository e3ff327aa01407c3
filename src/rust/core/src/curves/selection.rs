//! Kennard and Stone's choice of a training set: the two units that lie farthest apart, then again
//! and again the unit that is farthest from all those chosen. No table of distances is kept.

use faer::{Mat, MatRef};

use crate::math::matrix::{centred, column_means};
use crate::math::stats::{argmax, dot};
use crate::{parallel, Context, Result};

/// Bounds from the triangle inequality give way by this share, so that rounding decides nothing.
const SLACK: f64 = 1e-9;

/// The fewest units that are worth handing to another thread.
const SMALLEST_TASK: usize = 1024;

/// Tables with a unit in each column. A distance is the weighted sum of the tables' Euclidean ones.
struct Space<'a>(Vec<(f64, &'a Mat<f64>)>);

/// A unit that has not been chosen.
struct Candidate {
    unit: usize,
    /// Its distances from the landmarks, whose differences bound its distance from any other unit.
    bearings: [f64; 3],
    /// Its distance from the nearest chosen unit.
    nearest: f64,
}

/// The `groups`, which count from zero, in the order in which they are chosen, until they hold
/// `count` units. A chosen unit brings its group. With several `tables`, each one's distances are
/// divided by their largest and added, as in SPXY.
pub fn kennard_stone(
    context: &Context,
    tables: &[MatRef<'_, f64>],
    groups: &[usize],
    count: usize,
) -> Result<Vec<usize>> {
    let tables: Vec<Mat<f64>> = (tables.iter())
        .map(|&table| centred(table, &column_means(table)).transpose().to_owned())
        .collect();
    let mut space = Space(tables.iter().map(|table| (1.0, table)).collect());
    if tables.len() > 1 {
        for (weight, table) in &mut space.0 {
            let (widest, _) = Space(vec![(1.0, table)]).farthest_pair(context)?;
            *weight = if widest > 0.0 { widest.recip() } else { 0.0 };
        }
    }
    let (_, ends) = space.farthest_pair(context)?;
    let bearings = |unit| {
        let [first, second] = ends.map(|end| space.distance(unit, end));
        [first, second, space.radius(unit)]
    };
    let mut candidates: Vec<Candidate> = (0..groups.len())
        .map(|unit| Candidate {
            unit,
            bearings: bearings(unit),
            nearest: f64::INFINITY,
        })
        .collect();

    let mut chosen = Vec::new();
    let mut starts = ends.into_iter().map(|end| groups[end]);
    while groups.len() - candidates.len() < count.min(groups.len()) {
        let group = (starts.find(|group| !chosen.contains(group))).unwrap_or_else(|| {
            groups[candidates[argmax(candidates.iter().map(|own| own.nearest))].unit]
        });
        chosen.push(group);
        let mut members = Vec::new();
        candidates.retain(|own| {
            let stays = groups[own.unit] != group;
            if !stays {
                members.push((own.unit, own.bearings));
            }
            stays
        });
        for (member, bearings) in members {
            parallel::for_each(candidates.chunks_mut(SMALLEST_TASK), 1, |others, ()| {
                for own in others {
                    let reach = |k: usize| own.nearest + SLACK * bearings[k];
                    if (0..3).all(|k| (own.bearings[k] - bearings[k]).abs() <= reach(k)) {
                        own.nearest = own.nearest.min(space.distance(own.unit, member));
                    }
                }
                context.check()
            })?;
        }
    }
    Ok(chosen)
}

impl Space<'_> {
    fn distance(&self, first: usize, second: usize) -> f64 {
        self.total(|table| square_gap(table.col_as_slice(first), table.col_as_slice(second)))
    }

    /// The distance from the mean unit.
    fn radius(&self, unit: usize) -> f64 {
        self.total(|table| dot(table.col_as_slice(unit), table.col_as_slice(unit)))
    }

    fn total(&self, square: impl Fn(&Mat<f64>) -> f64) -> f64 {
        let terms = self.0.iter();
        terms
            .map(|(weight, table)| weight * square(table).sqrt())
            .sum()
    }

    /// Two units are no farther apart than the sum of their radii, which rules out most pairs.
    fn farthest_pair(&self, context: &Context) -> Result<(f64, [usize; 2])> {
        let units = 0..self.0[0].1.ncols();
        let mut outermost: Vec<(f64, usize)> = units.map(|i| (self.radius(i), i)).collect();
        outermost.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut widest, mut pair) = (0.0, [0, 0]);
        for (rank, &(radius, first)) in outermost.iter().enumerate() {
            context.check()?;
            for &(other, second) in &outermost[rank + 1..] {
                if (radius + other) * (1.0 + SLACK) <= widest {
                    break;
                }
                let distance = self.distance(first, second);
                if distance > widest {
                    (widest, pair) = (distance, [first, second]);
                }
            }
        }
        Ok((widest, pair))
    }
}

/// Eight running totals let the additions overlap.
fn square_gap(first: &[f64], second: &[f64]) -> f64 {
    let mut totals = [0.0; 8];
    let mut include = |first: &[f64], second: &[f64]| {
        for (total, (a, b)) in totals.iter_mut().zip(first.iter().zip(second)) {
            *total += (a - b) * (a - b);
        }
    };
    let (first, second) = (first.chunks_exact(8), second.chunks_exact(8));
    include(first.remainder(), second.remainder());
    first.zip(second).for_each(|(a, b)| include(a, b));
    totals.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::as_column;

    #[test]
    fn points_on_a_line_are_chosen_from_the_ends_inwards() {
        let points = [as_column(&[4.0, 0.0, 11.0, 1.0, 8.0, 4.5])];
        let chosen = |groups: &[usize], count| {
            kennard_stone(&Context::new(), &points, groups, count).unwrap()
        };
        assert_eq!(chosen(&[0, 1, 2, 3, 4, 5], 6), [2, 1, 5, 4, 3, 0]);
        assert_eq!(chosen(&[0, 0, 1, 2, 3, 4], 4), [1, 0, 3]);
    }
}
