//! Joining units: twins, and any pairs.

use std::hash::Hasher;

use faer::MatRef;
use rustc_hash::{FxHashMap, FxHasher};

use crate::math::matrix::column;

/// Sets that can be joined: a union–find forest.
#[derive(Clone)]
pub struct Links(Vec<usize>);

impl Links {
    pub fn new(len: usize) -> Self {
        Self((0..len).collect())
    }

    pub fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    /// Returns how many of the pairs were not yet joined.
    pub fn join_all(&mut self, pairs: impl IntoIterator<Item = (usize, usize)>) -> usize {
        let mut joins = 0;
        for (first, second) in pairs {
            let (from, to) = (self.root(first), self.root(second));
            self.0[from] = to;
            joins += usize::from(from != to);
        }
        joins
    }
}

/// For each unit, the first unit with the same row in every table.
pub fn first_twins(len: usize, tables: &[MatRef<'_, f64>]) -> Vec<usize> {
    let columns =
        || (tables.iter()).flat_map(|&table| (0..table.ncols()).map(move |j| column(table, j)));
    let mut hashers = vec![FxHasher::default(); len];
    for values in columns() {
        for (hasher, value) in hashers.iter_mut().zip(values) {
            // Adding zero turns −0 into 0; the shift keeps the bits of round numbers in play.
            let bits = (value + 0.0).to_bits();
            hasher.write_u64(bits ^ (bits >> 32));
        }
    }
    let mut seen: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
    (0..len)
        .map(|unit| {
            let alike = seen.entry(hashers[unit].finish()).or_default();
            let is_twin = |&other: &usize| columns().all(|values| values[other] == values[unit]);
            alike.iter().copied().find(is_twin).unwrap_or_else(|| {
                alike.push(unit);
                unit
            })
        })
        .collect()
}
