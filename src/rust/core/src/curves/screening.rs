//! Finds faulty scans among training curves, by signs that need no response.

use faer::MatRef;

use super::{Novelty, Orientation};
use crate::math::matrix::{column, select_rows};
use crate::math::stats::{mean, quantile};
use crate::{parallel, Context, Groups, Result};

/// A value is gross, as a code for a missing one is, if it lies this many times as far from the
/// median curve as three curves in four ever do.
const GROSS: f64 = 100.0;

/// A spike is this many times as sharp as the sharpest point of a usual curve. The points beside it
/// rise by less than this share of it.
const SPIKE: f64 = 10.0;
const SHOULDER: f64 = 0.1;

/// A curve's residual beyond the principal components is wild from this multiple of the median. A
/// quarter of that is enough if it lies a tenth as far out as a gross value does.
const WILD_RESIDUAL: f64 = 20.0;

/// A sign that a larger share of the curves show is a feature of the data.
const MOST_FAULTY: f64 = 0.3;

/// Wild curves can mask each other, so the rest are judged again, up to this many times in all.
const PASSES: usize = 3;

/// With fewer groups than this, any of them may be unlike the others.
const FEWEST_GROUPS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// With the grid point of the value.
    Gross(usize),
    Spike(usize),
    /// Upside down, as transmittance is among absorbance, or flat.
    Inverted,
    /// Far beyond what the other curves' principal components reconstruct.
    Shape,
}

/// The fault of each curve, if it has one. `groups` are left out together.
pub fn screen(
    context: &Context,
    curves: MatRef<'_, f64>,
    groups: &[usize],
) -> Result<Vec<Option<Fault>>> {
    let mut faults = vec![None; curves.nrows()];
    let note = |faults: &mut [Option<Fault>], found: Vec<(usize, Fault)>| {
        let known = faults.iter().flatten().count();
        let new: Vec<_> = (found.into_iter().filter(|own| faults[own.0].is_none())).collect();
        let is_rare = (known + new.len()) as f64 <= MOST_FAULTY * faults.len() as f64;
        if is_rare {
            new.iter().for_each(|&(row, own)| faults[row] = Some(own));
        }
        is_rare && !new.is_empty()
    };
    let median = parallel::map(0..curves.ncols(), |point| {
        context.check()?;
        Ok(quantile(&mut column(curves, point).to_vec(), 0.5))
    })?;
    let reaches = reaches(curves, &median);
    let gross = reaches.iter().enumerate().filter(|(_, own)| own.0 > GROSS);
    note(
        &mut faults,
        gross.map(|(row, own)| (row, Fault::Gross(own.1))).collect(),
    );
    note(&mut faults, spikes(context, curves)?);
    if let Some(orientation) = Orientation::learn(curves) {
        let rows = orientation.inverted(curves).into_iter();
        note(
            &mut faults,
            rows.map(|row| (row, Fault::Inverted)).collect(),
        );
    }
    for _ in 0..PASSES {
        let sound: Vec<usize> = (0..faults.len()).filter(|&i| faults[i].is_none()).collect();
        let labels: Vec<usize> = sound.iter().map(|&row| groups[row]).collect();
        let groups = Groups::new(&labels, false);
        if groups.count() < FEWEST_GROUPS {
            break;
        }
        let rest = (sound.len() < faults.len()).then(|| select_rows(curves, &sound));
        let rest = rest.as_ref().map_or(curves, |own| own.as_ref());
        let is_wild = |row: usize, residual: f64| {
            residual > WILD_RESIDUAL
                || (residual > WILD_RESIDUAL / 4.0 && reaches[row].0 > GROSS / 10.0)
        };
        let found = (sound
            .iter()
            .zip(Novelty::wild_residuals(context, rest, &groups)?))
        .filter(|&(&row, residual)| residual.is_some_and(|own| is_wild(row, own)))
        .map(|(&row, _)| (row, Fault::Shape));
        if !note(&mut faults, found.collect()) {
            break;
        }
    }
    Ok(faults)
}

/// Keeps for each curve its largest value so far, and the grid point of that.
fn keep_largest(largest: &mut [(f64, usize)], point: usize, values: impl Iterator<Item = f64>) {
    for (most, value) in largest.iter_mut().zip(values) {
        if value > most.0 {
            *most = (value, point);
        }
    }
}

/// How far each curve gets from the `median` curve, as a multiple of what is usual, and where.
fn reaches(curves: MatRef<'_, f64>, median: &[f64]) -> Vec<(f64, usize)> {
    let mut farthest = vec![(0.0, 0); curves.nrows()];
    for (point, centre) in median.iter().enumerate() {
        let deviations = column(curves, point).iter().map(|x| (x - centre).abs());
        keep_largest(&mut farthest, point, deviations);
    }
    let mut sizes: Vec<f64> = farthest.iter().map(|own| own.0).collect();
    let usual = Some(quantile(&mut sizes, 0.75)).filter(|&usual| usual > 0.0);
    let relative = |(size, point)| (usual.map_or(0.0, |usual| size / usual), point);
    farthest.into_iter().map(relative).collect()
}

/// A Hampel filter along each curve, with the scale taken across the curves too.
fn spikes(context: &Context, curves: MatRef<'_, f64>) -> Result<Vec<(usize, Fault)>> {
    let (len, points) = curves.shape();
    if points < 10 {
        return Ok(Vec::new());
    }
    // At an end of the grid, the neighbours are mirrored.
    let beside = |point: usize, lag: usize| {
        let (left, right) = (
            point.checked_sub(lag),
            Some(point + lag).filter(|&j| j < points),
        );
        let sides = [left.or(right), right.or(left)];
        sides.map(|side| column(curves, side.expect("a grid of ten points")))
    };
    let mut sharpest = vec![(0.0, 0); len];
    let mut roughness = vec![0.0; len];
    for point in 0..points {
        context.check()?;
        let (own, [left, right]) = (column(curves, point), beside(point, 1));
        let mut bends: Vec<f64> = (0..len)
            .map(|i| own[i] - 0.5 * (left[i] + right[i]))
            .collect();
        let median = quantile(&mut bends.clone(), 0.5);
        bends
            .iter_mut()
            .for_each(|bend| *bend = (*bend - median).abs());
        let usual = quantile(&mut bends.clone(), 1.0 - MOST_FAULTY);
        if usual > 0.0 {
            keep_largest(&mut sharpest, point, bends.iter().map(|bend| bend / usual));
            for (total, bend) in roughness.iter_mut().zip(&bends) {
                *total += (bend / usual).min(SPIKE) / points as f64;
            }
        }
    }
    let is_lone = |row: usize, point: usize| {
        let around = |lag| mean(&beside(point, lag).map(|side| side[row]));
        (around(1) - around(2)).abs() < SHOULDER * (curves[(row, point)] - around(2)).abs()
    };
    // A curve that is rough all over has no spike.
    let sizes = sharpest
        .iter()
        .zip(&roughness)
        .map(|(own, rough)| own.0 / rough.max(1.0));
    let sizes: Vec<f64> = sizes.collect();
    let limit = SPIKE * quantile(&mut sizes.clone(), 1.0 - MOST_FAULTY);
    // A spike at an end of the grid bends its neighbour more sharply than itself.
    let spike_of = |row: usize| {
        let point = sharpest[row].1;
        let end = if point <= 1 { 0 } else { points - 1 };
        let candidates = [
            Some(point),
            Some(end).filter(|end| end.abs_diff(point) == 1),
        ];
        let lone = candidates
            .into_iter()
            .flatten()
            .find(|&own| is_lone(row, own));
        lone.map(|point| (row, Fault::Spike(point)))
    };
    Ok((0..len)
        .filter(|&row| sizes[row] > limit)
        .filter_map(spike_of)
        .collect())
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::random_matrix;

    #[test]
    fn each_kind_of_fault_is_found_and_a_high_sample_is_not() {
        let bands = Mat::from_fn(3, 60, |k, j| {
            (-(j as f64 / 8.0 - 2.0 * k as f64).powi(2)).exp()
        });
        let mut amounts = random_matrix(1, 50, 3);
        amounts[(9, 1)] = 12.0;
        let mut curves = amounts * bands + random_matrix(2, 50, 60) * 1e-3;
        curves[(2, 7)] = -9999.0;
        for (row, point) in [(4, 30), (5, 30), (6, 0)] {
            curves[(row, point)] += 3.0;
        }
        curves
            .row_mut(8)
            .iter_mut()
            .for_each(|x| *x = 10f64.powf(-*x));
        let mut expected = vec![None; 50];
        expected[2] = Some(Fault::Gross(7));
        expected[4..7].copy_from_slice(&[30, 30, 0].map(|point| Some(Fault::Spike(point))));
        expected[8] = Some(Fault::Shape);
        let rows: Vec<usize> = (0..50).collect();
        assert_eq!(
            screen(&Context::new(), curves.as_ref(), &rows).unwrap(),
            expected
        );
    }
}
