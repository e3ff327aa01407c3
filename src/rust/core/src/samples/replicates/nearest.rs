//! Each point's nearest neighbours, in time that is nearly linear in the number of points.
//!
//! A large sample is halved until its parts are small, in two different ways, and neighbours are
//! sought within the parts. Points that are very close are seldom parted by both.

use faer::MatRef;

use crate::distances::Neighbours;
use crate::math::matrix::{column_means, select_rows, squared_distances_from};
use crate::math::simd::{add_scaled, Block, WIDTH};
use crate::math::stats::{self, argmax};
use crate::{parallel, Context, Geometry, Result};

const NEIGHBOURS: usize = 24;

/// The most points that are compared pair by pair.
const PART: usize = 256;

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub unit: usize,
    pub distance: f64,
}

/// A list for each point, nearest first.
pub struct Nearest(pub Vec<Vec<Neighbour>>);

impl Nearest {
    pub fn new(context: &Context, points: MatRef<'_, f64>) -> Result<Self> {
        let len = points.nrows();
        let mut lists = vec![Vec::new(); len];
        let cuts: &[f64] = if len <= PART { &[0.5] } else { &[0.5, 0.35] };
        for &cut in cuts {
            let mut rows: Vec<usize> = (0..len).collect();
            let mut parts = Vec::new();
            split(context, points, &mut rows, cut, &mut parts)?;
            let found = parallel::map(parts.iter(), |part| within(context, points, part))?;
            for (part, found) in parts.iter().zip(found) {
                for (&unit, list) in part.iter().zip(found) {
                    merge(&mut lists[unit], list);
                }
            }
        }
        Ok(Self(lists))
    }

    /// The dimension of the cloud, from how fast distances grow with the rank of a neighbour.
    pub fn dimension(&self) -> f64 {
        let growth = |list: &Vec<Neighbour>| {
            let (far, near) = (
                list[list.len() - 1].distance,
                list[list.len() / 2 - 1].distance,
            );
            if near > 0.0 {
                (far / near).log2()
            } else {
                1.0
            }
        };
        let mut growths: Vec<f64> = self.0.iter().map(growth).collect();
        (1.0 / stats::quantile(&mut growths, 0.5)).clamp(1.0, 10.0)
    }
}

fn merge(known: &mut Vec<Neighbour>, mut more: Vec<Neighbour>) {
    if known.is_empty() {
        *known = more;
        return;
    }
    more.retain(|new| known.iter().all(|old| old.unit != new.unit));
    known.append(&mut more);
    known.sort_unstable_by_key(|neighbour| neighbour.distance.to_bits());
    known.truncate(NEIGHBOURS);
}

fn within(
    context: &Context,
    points: MatRef<'_, f64>,
    part: &[usize],
) -> Result<Vec<Vec<Neighbour>>> {
    let (own, len) = (select_rows(points, part), part.len());
    let neighbours = Neighbours::new(context, Geometry::within(own.as_ref()));
    let (mut squares, mut keys) = (vec![[0.0; WIDTH]; len], Vec::with_capacity(len));
    let mut nearest = |unit: usize| {
        if unit % WIDTH == 0 {
            neighbours.measure(unit / WIDTH, &mut squares);
        }
        // Non-negative numbers sort as their bits do, and the last bits can carry a place.
        let key = |(place, lanes): (usize, &Block)| {
            lanes[unit % WIDTH].to_bits() / PART as u64 * PART as u64 + place as u64
        };
        keys.clear();
        keys.extend(squares.iter().enumerate().map(key));
        keys.swap_remove(unit);
        let count = NEIGHBOURS.min(keys.len());
        keys.select_nth_unstable(count - 1);
        keys[..count].sort_unstable();
        let places = keys[..count].iter().map(|key| (key % PART as u64) as usize);
        let neighbour = |place: usize| Neighbour {
            unit: part[place],
            distance: squares[place][unit % WIDTH].sqrt(),
        };
        places.map(neighbour).collect()
    };
    context.check()?;
    Ok((0..len).map(&mut nearest).collect())
}

/// Cuts across the line to the point that is farthest from the centre, whatever the rows' order.
fn split<'r>(
    context: &Context,
    points: MatRef<'_, f64>,
    rows: &'r mut [usize],
    cut: f64,
    parts: &mut Vec<&'r [usize]>,
) -> Result<()> {
    if rows.len() <= PART {
        parts.push(rows);
        return Ok(());
    }
    context.check()?;
    let own = select_rows(points, rows);
    let centre = column_means(own.as_ref());
    let pole = argmax(squared_distances_from(own.as_ref(), &centre));
    let mut heights = vec![0.0; rows.len()];
    for (axis, centre) in centre.iter().enumerate() {
        let values = own.col_as_slice(axis);
        add_scaled(&mut heights, values[pole] - centre, values);
    }
    drop(own);
    let mut ranked: Vec<(f64, usize)> = heights.into_iter().zip(rows.iter().copied()).collect();
    let middle = (cut * rows.len() as f64) as usize;
    ranked.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
    for (row, (_, ranked)) in rows.iter_mut().zip(ranked) {
        *row = ranked;
    }
    let (lower, upper) = rows.split_at_mut(middle);
    split(context, points, lower, cut, parts)?;
    split(context, points, upper, cut, parts)
}
