//! A cheap bracket on the log density, from cubic interpolation on the lattice.
//!
//! Most Metropolis decisions come out the same anywhere within the bracket. Only the others need
//! the density itself, and each of those checks the bracket. A cell that fails gets wider brackets.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::lattice::{Lattice, Node, Ruler};
use super::{Point, Target};
use crate::Result;

/// With more axes, the cells would take more evaluations than they save.
pub const MAX_SCREEN_AXES: usize = 3;

/// How many times its estimated error a margin is at first.
const SAFETY: f64 = 1.5;

/// Covers the ripples that fourth differences miss.
const SMALLEST_MARGIN: f64 = 1e-3;

/// A value that is within `margin` of the log density.
#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub value: f64,
    pub margin: f64,
}

/// The fourth difference along an axis within a cell, which says how far off a cubic is.
#[derive(Clone, Copy, Default)]
struct Bend {
    mean: f64,
    largest: f64,
}

#[derive(Clone, Copy)]
enum Region {
    /// Visited this often, but not yet often enough to pay for its missing nodes.
    Wanted(usize),
    /// The values on the stencil start at `offset`, with the last axis changing fastest.
    Ready {
        offset: usize,
        bends: [Bend; MAX_SCREEN_AXES],
        least_margin: f64,
    },
}

#[derive(Clone)]
pub struct Screen {
    lattice: Lattice,
    safety: f64,
    cells: FxHashMap<Node, Region>,
    stencils: Vec<f64>,
    /// Every exact value so far, which makes it cheap to run a chain again.
    exact: FxHashMap<[u64; MAX_SCREEN_AXES], f64>,
}

impl Screen {
    pub fn new(lattice: Lattice) -> Self {
        Self {
            lattice,
            safety: SAFETY,
            cells: FxHashMap::default(),
            stencils: Vec::new(),
            exact: FxHashMap::default(),
        }
    }

    /// Doubles every margin.
    pub fn widen(&mut self) {
        self.safety *= 2.0;
    }

    /// The cell around a point, and the point's offsets from the start of the cell's stencil.
    fn locate(&self, point: &Point) -> (Node, [f64; MAX_SCREEN_AXES]) {
        let mut corner = Node::default();
        let mut offsets = [0.0; MAX_SCREEN_AXES];
        for (axis, ruler) in self.lattice.rulers.iter().enumerate() {
            if ruler.is_discrete {
                corner[axis] = ruler.nearest(point[axis]);
            } else {
                let index = ruler.index(point[axis]);
                corner[axis] = (index as u32).min(ruler.last - 1);
                offsets[axis] = index - f64::from(window(ruler, corner[axis], 1, 4));
            }
        }
        (corner, offsets)
    }

    /// The log density itself, which is also a check on the `bracket` given for it.
    pub fn exact(
        &mut self,
        target: &mut impl Target,
        point: &Point,
        bracket: Option<Bracket>,
    ) -> Result<f64> {
        let value = match self.exact.entry(key(point)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(slot) => *slot.insert(target.log_density(point)?),
        };
        if let Some(bracket) = bracket {
            let (error, corner) = ((value - bracket.value).abs(), self.locate(point).0);
            if let Some(Region::Ready { least_margin, .. }) = self.cells.get_mut(&corner) {
                if error > 0.7 * bracket.margin {
                    *least_margin = least_margin.max(1.5 * error);
                }
            }
        }
        Ok(value)
    }

    pub fn bracket(&mut self, target: &mut impl Target, point: &Point) -> Result<Option<Bracket>> {
        let (corner, offsets) = self.locate(point);
        let cell = match self.cells.get(&corner) {
            Some(Region::Wanted(_)) if self.exact.contains_key(&key(point)) => return Ok(None),
            Some(&Region::Wanted(visits)) => self.visit(target, corner, visits + 1)?,
            Some(&ready) => ready,
            None => self.visit(target, corner, 1)?,
        };
        let Region::Ready {
            offset,
            bends,
            least_margin,
        } = cell
        else {
            return Ok(None);
        };
        let weights = offsets.map(cubic_weights);
        let mut value = contract(
            &self.stencils[offset..],
            &weights[..self.lattice.rulers.len()],
        );
        let mut margin = least_margin;
        for (x, bend) in offsets.into_iter().zip(bends) {
            let remainder = x * (x - 1.0) * (x - 2.0) * (x - 3.0) * (1.0 / 24.0);
            value += remainder * bend.mean;
            // A rough density departs from the cubic as fast near the nodes as between them.
            margin += (remainder.abs() + 0.005) * bend.largest;
        }
        let margin = self.safety * margin;
        Ok((value.is_finite() && margin.is_finite()).then_some(Bracket { value, margin }))
    }

    fn visit(&mut self, target: &mut impl Target, corner: Node, visits: usize) -> Result<Region> {
        let stencil = self.stencil(corner);
        let missing = stencil
            .iter()
            .filter(|node| !self.lattice.values.contains_key(*node));
        // Neighbouring cells share the new nodes, so each visit is credited with several.
        let cell = if missing.count() > 3 * visits {
            Region::Wanted(visits)
        } else {
            let offset = self.stencils.len();
            for node in stencil {
                self.stencils.push(self.lattice.value(target, node)?);
            }
            Region::Ready {
                offset,
                bends: self.bends(target, corner)?,
                least_margin: SMALLEST_MARGIN,
            }
        };
        self.cells.insert(corner, cell);
        Ok(cell)
    }

    /// Four nodes on each axis. A discrete axis repeats its one node.
    fn stencil(&self, corner: Node) -> Vec<Node> {
        let rulers = &self.lattice.rulers;
        let node_of = |code: u32| {
            let mut node = corner;
            for (axis, ruler) in rulers
                .iter()
                .enumerate()
                .filter(|(_, ruler)| !ruler.is_discrete)
            {
                let digit = (code >> (2 * (rulers.len() - 1 - axis))) & 3;
                node[axis] = window(ruler, corner[axis], 1, 4) + digit;
            }
            node
        };
        (0..1 << (2 * rulers.len())).map(node_of).collect()
    }

    /// From the fourth differences at two opposite corners of the cell.
    fn bends(&mut self, target: &mut impl Target, corner: Node) -> Result<[Bend; MAX_SCREEN_AXES]> {
        let rulers = self.lattice.rulers.clone();
        let mut opposite = corner;
        for (index, ruler) in opposite.iter_mut().zip(&rulers) {
            *index += u32::from(!ruler.is_discrete);
        }
        let mut bends = [Bend::default(); MAX_SCREEN_AXES];
        for (axis, ruler) in rulers
            .iter()
            .enumerate()
            .filter(|(_, ruler)| !ruler.is_discrete)
        {
            let mut differences = [0.0; 2];
            for (difference, mut node) in differences.iter_mut().zip([corner, opposite]) {
                node[axis] = window(ruler, node[axis], 2, 5);
                for coefficient in [1.0, -4.0, 6.0, -4.0, 1.0] {
                    *difference += coefficient * self.lattice.value(target, node)?;
                    node[axis] += 1;
                }
            }
            let mean = 0.5 * (differences[0] + differences[1]);
            let largest = mean.abs() + 0.5 * (differences[0] - differences[1]).abs();
            bends[axis] = Bend { mean, largest };
        }
        Ok(bends)
    }
}

fn key(point: &Point) -> [u64; MAX_SCREEN_AXES] {
    std::array::from_fn(|axis| point[axis].to_bits())
}

/// The first of `len` nodes that start `before` nodes below `index`, or as near as the axis allows.
fn window(ruler: &Ruler, index: u32, before: u32, len: u32) -> u32 {
    index.saturating_sub(before).min(ruler.last + 1 - len)
}

/// The Lagrange polynomials of the nodes 0 to 3.
fn cubic_weights(x: f64) -> [f64; 4] {
    let (low, high) = (x * (x - 1.0), (x - 2.0) * (x - 3.0));
    let (sixth, half) = (1.0 / 6.0, 0.5);
    [
        -sixth * (x - 1.0) * high,
        half * x * high,
        -half * low * (x - 3.0),
        sixth * low * (x - 2.0),
    ]
}

/// Multiplies a tensor with four entries on each axis by a vector on each axis.
fn contract(values: &[f64], weights: &[[f64; 4]]) -> f64 {
    let (last, leading) = weights.split_last().expect("a target has an axis");
    let mut totals = [0.0; 4];
    for (code, row) in values
        .chunks_exact(4)
        .take(1 << (2 * leading.len()))
        .enumerate()
    {
        let weight = match leading {
            [] => 1.0,
            [only] => only[code & 3],
            [first, second, ..] => first[(code >> 2) & 3] * second[code & 3],
        };
        for (total, value) in totals.iter_mut().zip(row) {
            *total += weight * value;
        }
    }
    totals
        .iter()
        .zip(last)
        .map(|(total, weight)| total * weight)
        .sum()
}
