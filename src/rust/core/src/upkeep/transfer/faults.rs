//! Transfer samples that must not be trusted: pairs in the wrong order, bad scans, and wrong
//! laboratory values.

use faer::{MatRef, RowRef};

use super::views;
use crate::math::bins::differences;
use crate::math::matrix::{
    centred, column, column_means, row_lengths, scale_columns, select_rows, squared_distances_from,
};
use crate::math::stats::{argmin, largest, mean, quantile, rolling_mean};

/// A pair is wrong if its squared difference is this many times that with another partner, and that
/// of a usual pair.
const MISMATCH: f64 = 6.0;

/// A bad scan is this many times as far from the usual difference as most scans are.
const OUTLYING: f64 = 6.0;

/// The roughness at a grid point is judged with this many neighbours on each side.
const REACH: usize = 8;

/// Fewer references cannot outvote a wrong one.
const FEWEST_FOR_A_LINE: usize = 6;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(&mut values.collect::<Vec<_>>(), 0.5)
}

fn column_medians(values: MatRef<'_, f64>, of: fn(f64) -> f64) -> Vec<f64> {
    let own = |j| median(column(values, j).iter().copied().map(of));
    (0..values.ncols()).map(own).collect()
}

/// The squared difference of each new curve from each old one, about the usual difference between
/// `partners` and in units of its spread there. So neither an offset nor a noisy region decides.
fn costs(old: MatRef<'_, f64>, new: MatRef<'_, f64>, partners: &[usize]) -> Vec<Vec<f64>> {
    let changes = new - select_rows(old, partners);
    let centre = column_medians(changes.as_ref(), |x| x);
    let spreads = column_medians(centred(changes.as_ref(), &centre).as_ref(), f64::abs);
    let floor = 0.1 * mean(&spreads) + 1e-9 * old.norm_max() + f64::MIN_POSITIVE;
    let spreads = rolling_mean(&spreads, 2);
    let scaled = |set: MatRef<'_, f64>| scale_columns(set, |j| (spreads[j] + floor).recip());
    let (old, new) = (scaled(old), scaled(centred(new, &centre).as_ref()));
    let from = |row: RowRef<'_, f64>| {
        squared_distances_from(old.as_ref(), &row.iter().copied().collect::<Vec<_>>())
    };
    new.row_iter().map(from).collect()
}

/// For each row of `new`, the row of `old` that is plainly the same sample, or else its own.
pub fn true_partners(old: MatRef<'_, f64>, new: MatRef<'_, f64>) -> Vec<usize> {
    let given: Vec<usize> = (0..new.nrows()).collect();
    // At one size, so that a gain does not count.
    let [old, new] = [old, new].map(|set| {
        let slopes = &views(set)[1];
        let varied = centred(slopes.as_ref(), &column_means(slopes.as_ref()));
        let size = median(varied.col_iter().map(|own| own.norm_l2()));
        varied / size.max(1e-9 * slopes.norm_max()).max(f64::MIN_POSITIVE)
    });
    let costs_for = |partners: &[usize]| costs(old.as_ref(), new.as_ref(), partners);
    let partners = by_exchanges(&costs_for(&by_exchanges(&costs_for(&given))));
    let costs = costs_for(&partners);
    let usual = median(given.iter().map(|&row| costs[row][partners[row]]));
    let is_wrong = |row: usize| costs[row][row] > MISMATCH * usual.max(costs[row][partners[row]]);
    // One such row alone is a bad scan.
    if given.iter().filter(|&&row| is_wrong(row)).count() < 2 {
        return given;
    }
    let is_plain = |row: usize| is_wrong(row) || is_wrong(partners[row]);
    (given.iter())
        .map(|&row| if is_plain(row) { partners[row] } else { row })
        .collect()
}

/// Exchanges two rows' partners, the best exchange first, while that cuts their cost by a tenth.
fn by_exchanges(costs: &[Vec<f64>]) -> Vec<usize> {
    let len = costs.len();
    let mut partners: Vec<usize> = (0..len).collect();
    for _ in 0..2 * len {
        let change = |pair: usize| {
            let (a, b) = (pair / len, pair % len);
            let before = costs[a][partners[a]] + costs[b][partners[b]];
            costs[a][partners[b]] + costs[b][partners[a]] - 0.9 * before
        };
        let pair = argmin((0..len * len).map(change));
        if change(pair) >= 0.0 {
            break;
        }
        partners.swap(pair / len, pair % len);
    }
    partners
}

/// The rows of these `changes` that stand out: as a whole, in their slopes, by their noise or by a
/// spike.
pub fn outlying(changes: MatRef<'_, f64>) -> Vec<usize> {
    let len = changes.nrows();
    let floor = 1e-9 * changes.norm_max() + f64::MIN_POSITIVE;
    let about_median = centred(changes, &column_medians(changes, |x| x));
    let [whole, slopes] = views(about_median.as_ref()).map(|view| row_lengths(view.as_ref()));
    let steps = differences(&differences(&changes.to_owned()));
    let sizes = column_medians(steps.as_ref(), f64::abs);
    let roughness = rolling_mean(&sizes, REACH);
    let steps = scale_columns(steps.as_ref(), |j| {
        (roughness[j].max(sizes[j]) + floor).recip()
    });
    let spikes = steps
        .row_iter()
        .map(|row| largest(row.iter().map(|x| x.abs())))
        .collect();
    let measures = [
        (whole, floor),
        (slopes, floor),
        (row_lengths(steps.as_ref()), 1.0),
        (spikes, 1.0),
    ];
    // A few scans show the usual difference only roughly.
    let factor = OUTLYING * (1.0 + 60.0 / len.pow(3) as f64);
    let probability = f64::min(0.75, (len - 2) as f64 / (len - 1) as f64);
    let limits = (measures.each_ref())
        .map(|(own, floor)| factor * quantile(&mut own.clone(), probability).max(*floor));
    let stands_out = |row: &usize| {
        measures
            .iter()
            .zip(limits)
            .any(|((own, _), limit)| own[*row] > limit)
    };
    (0..len).filter(stands_out).collect()
}

/// The references whose `predicted` values lie far from the line that the others draw against their
/// `measured` ones, by Siegel's repeated medians. No error is taken to be below the `usual` one.
pub fn off_the_line(measured: &[f64], predicted: &[f64], usual: f64) -> Vec<usize> {
    let rows = 0..measured.len();
    if rows.len() < FEWEST_FOR_A_LINE || measured.iter().all(|&own| own == measured[0]) {
        return Vec::new();
    }
    let slope_from = |a: usize| {
        let others = rows.clone().filter(|&b| measured[b] != measured[a]);
        median(others.map(|b| (predicted[b] - predicted[a]) / (measured[b] - measured[a])))
    };
    let slope = median(rows.clone().map(slope_from));
    let offset = |row: usize| predicted[row] - slope * measured[row];
    let level = median(rows.clone().map(offset));
    let sizes: Vec<f64> = rows
        .clone()
        .map(|row| (offset(row) - level).abs())
        .collect();
    // The line passes close to some of so few points, which makes the errors seem small.
    let typical = quantile(&mut sizes.clone(), 0.75) * (1.0 + 4.0 / rows.len() as f64);
    let limit = OUTLYING * typical.max(usual);
    rows.filter(|&row| sizes[row] > limit).collect()
}
