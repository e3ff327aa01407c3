//! Assigns whole groups to folds. An assignment is the fold of each group, from 0.

use std::cmp::Reverse;

use faer::MatRef;

use crate::math::matrix::{column_means, squared_distances_from};
use crate::math::simd::add_scaled;
use crate::math::stats::{argmax, label_count, mean, order, pick};
use crate::Groups;

/// Keeps the last digits of a sum from ordering two groups that tie.
const ROUNDING: f64 = 1e-9;

/// Each fold gets its share of the usual and of the unusual rows of the `tables`. Neither the
/// responses, a seed nor the order of the rows can change the folds.
pub fn by_remoteness(groups: &Groups, tables: &[MatRef<'_, f64>], count: usize) -> Vec<usize> {
    in_turn(groups, canonical_order(groups, tables), None, count)
}

/// The same within each of the `classes`, whose numbering cannot change the folds either.
pub fn by_class(
    groups: &Groups,
    tables: &[MatRef<'_, f64>],
    classes: &[usize],
    count: usize,
) -> Vec<usize> {
    let rows = canonical_order(&Groups::singletons(classes.len()), tables);
    let in_order = Groups::new(&pick(classes, &rows), false);
    let mut renumbered = vec![0; rows.len()];
    (rows.iter().zip(in_order.labels())).for_each(|(&row, &class)| renumbered[row] = class);
    in_turn(
        groups,
        canonical_order(groups, tables),
        Some(&renumbered),
        count,
    )
}

/// The groups from the most usual to the most remote, whatever the order of the rows.
pub fn canonical_order(groups: &Groups, tables: &[MatRef<'_, f64>]) -> Vec<usize> {
    let keys_of = |&table: &MatRef<'_, f64>| {
        let squares = squared_distances_from(table, &column_means(table));
        let usual = mean(&squares).max(f64::MIN_POSITIVE);
        let means = group_means(groups, |row| squares[row] / usual);
        means.map(|own| (own / ROUNDING).round() as u64).collect()
    };
    let keys: Vec<Vec<u64>> = tables.iter().map(keys_of).collect();
    let mut turn: Vec<usize> = (0..groups.count()).collect();
    turn.sort_by_cached_key(|&group| keys.iter().map(|own| own[group]).collect::<Vec<_>>());
    turn
}

/// Contiguous blocks of about equal size, none of them empty, for rows in time order.
pub fn in_time(groups: &Groups, count: usize) -> Vec<usize> {
    let times: Vec<f64> = group_means(groups, |row| row as f64).collect();
    let (sizes, len) = (sizes(groups), groups.labels().len());
    let (mut folds, mut before, mut next) = (vec![0; times.len()], 0, 0);
    for (place, group) in order(&times).into_iter().enumerate() {
        let even = (count * (2 * before + sizes[group])).div_ceil(2 * len) - 1;
        let earliest = (count + place).saturating_sub(times.len());
        folds[group] = even.min(next).max(earliest);
        (before, next) = (before + sizes[group], folds[group] + 1);
    }
    folds
}

/// Each group joins the fold with the least share of its `classes`, if each row has one, and among
/// those the smallest. Large groups go first, then those of rare classes, and otherwise in `turn`.
pub fn in_turn(
    groups: &Groups,
    mut turn: Vec<usize>,
    classes: Option<&[usize]>,
    count: usize,
) -> Vec<usize> {
    let (group_sizes, classes) = (sizes(groups), classes.unwrap_or_default());
    let mut class_sizes = vec![0_usize; label_count(classes)];
    let mut counts = vec![vec![0.0; class_sizes.len()]; groups.count()];
    for (&group, &class) in groups.labels().iter().zip(classes) {
        counts[group][class] += 1.0;
        class_sizes[class] += 1;
    }
    let shares = |group: usize| {
        let own = counts[group].iter().zip(&class_sizes);
        own.map(|(count, &size)| count / size as f64)
    };
    turn.sort_by_cached_key(|&group| {
        let rarest = argmax(shares(group));
        (
            Reverse(group_sizes[group]),
            class_sizes.get(rarest).copied(),
            rarest,
        )
    });
    let (mut held, mut totals) = (vec![vec![0.0; class_sizes.len()]; count], vec![0; count]);
    let mut folds = vec![0; groups.count()];
    for group in turn {
        let overlap = |fold: usize| {
            let pairs = held[fold].iter().zip(&class_sizes).zip(shares(group));
            pairs.fold(0.0, |sum, ((held, &size), share)| {
                sum + held * share / size as f64
            })
        };
        // Non-negative numbers sort as their bits do.
        let fold = (0..count).min_by_key(|&fold| (f64::to_bits(overlap(fold)), totals[fold]));
        folds[group] = fold.expect("at least one fold");
        totals[folds[group]] += group_sizes[group];
        add_scaled(&mut held[folds[group]], 1.0, &counts[group]);
    }
    folds
}

/// At most `most` of the `rows`, evenly spread from the first to the last, in ascending order.
pub fn spread_over(rows: &[usize], most: usize) -> Vec<usize> {
    let count = most.min(rows.len());
    let step = rows.len().saturating_sub(1) as f64 / (count.max(2) - 1) as f64;
    let row = |rank: usize| rows[(1.0 + rank as f64 * step).round_ties_even() as usize - 1];
    let mut chosen: Vec<usize> = (0..count).map(row).collect();
    chosen.sort_unstable();
    chosen
}

fn sizes(groups: &Groups) -> Vec<usize> {
    groups.leaders().map(|row| groups.of(row).len()).collect()
}

fn group_means<'a>(
    groups: &'a Groups,
    value: impl Fn(usize) -> f64 + 'a,
) -> impl Iterator<Item = f64> + 'a {
    groups.leaders().map(move |leader| {
        let rows = groups.of(leader);
        rows.iter().map(|&row| value(row)).sum::<f64>() / rows.len() as f64
    })
}
