use std::hash::Hasher;

use faer::MatRef;
use rustc_hash::{FxHashMap, FxHasher};

use crate::math::matrix::column;

/// A partition of the training units. A unit's own group is left out when it is predicted.
#[derive(Clone, Debug)]
pub struct Groups {
    labels: Vec<usize>,
    members: Vec<Vec<usize>>,
    shared: Vec<usize>,
    only_twins: bool,
}

impl Groups {
    /// Units with the same label form a group. `only_twins` promises that the members of each
    /// group are identical, which allows a quicker leverage correction.
    pub fn new(labels: &[usize], only_twins: bool) -> Self {
        let mut numbers = FxHashMap::default();
        let mut members: Vec<Vec<usize>> = Vec::new();
        let mut number_of = |(unit, label)| {
            let number = *numbers.entry(label).or_insert(members.len());
            members.resize_with(members.len().max(number + 1), Vec::new);
            members[number].push(unit);
            number
        };
        let labels = labels.iter().enumerate().map(&mut number_of).collect();
        let shared = (0..members.len()).filter(|&group| members[group].len() > 1);
        Self {
            labels,
            shared: shared.collect(),
            members,
            only_twins,
        }
    }

    pub fn singletons(len: usize) -> Self {
        Self::new(&(0..len).collect::<Vec<_>>(), true)
    }

    /// Joins units that are identical in all of `tables`, and units that share a label.
    pub fn with_twins(labels: &[usize], tables: &[MatRef<'_, f64>]) -> Self {
        let given = Self::new(labels, false);
        let mut links = Links::new(given.count());
        let twins = first_twins(labels.len(), tables).into_iter().enumerate();
        links.join_all(twins.map(|(unit, twin)| (given.labels[unit], given.labels[twin])));
        let joined: Vec<usize> = given
            .labels
            .iter()
            .map(|&group| links.root(group))
            .collect();
        Self::new(&joined, given.shared.is_empty())
    }

    /// Group numbers from 0, in order of first appearance.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    pub fn only_twins(&self) -> bool {
        self.only_twins
    }

    /// The first unit of each group.
    pub(crate) fn leaders(&self) -> impl Iterator<Item = usize> + '_ {
        self.members.iter().map(|members| members[0])
    }

    /// The unit and the rest of its group.
    pub(crate) fn of(&self, unit: usize) -> &[usize] {
        &self.members[self.labels[unit]]
    }

    /// The groups with more than one member.
    pub(crate) fn shared(&self) -> impl Iterator<Item = &[usize]> {
        self.shared.iter().map(|&group| &self.members[group][..])
    }
}

/// Sets that can be joined: a union–find forest.
#[derive(Clone)]
pub(crate) struct Links(Vec<usize>);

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
fn first_twins(len: usize, tables: &[MatRef<'_, f64>]) -> Vec<usize> {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::as_column;

    #[test]
    fn twins_must_agree_in_every_table() {
        let (x, y) = ([1.0, 1.0, 1.0, 0.0, -0.0], [5.0, 6.0, 5.0, 7.0, 7.0]);
        let groups = Groups::with_twins(&[0, 1, 2, 3, 4], &[as_column(&x), as_column(&y)]);
        assert_eq!(groups.labels(), [0, 1, 0, 2, 2]);
        assert!(groups.only_twins());
    }

    #[test]
    fn twins_link_the_groups_that_they_belong_to() {
        let x = [1.0, 2.0, 2.0, 3.0, 4.0];
        let groups = Groups::with_twins(&[7, 7, 3, 3, 9], &[as_column(&x)]);
        assert_eq!(groups.labels(), [0, 0, 0, 0, 1]);
        assert!(!groups.only_twins());
    }
}
