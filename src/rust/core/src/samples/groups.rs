//! A partition of the rows.

use std::hash::Hash;

use faer::MatRef;
use rustc_hash::FxHashMap;

use crate::samples::links::{first_twins, Links};

/// A group of more units than this is a stretch of time or a site, and not a sample.
const LONG_GROUP: usize = 32;

/// A partition of the training units. A unit's own group is left out when it is predicted.
#[derive(Clone, Debug)]
pub struct Groups {
    labels: Vec<usize>,
    members: Vec<Vec<usize>>,
    shared: Vec<usize>,
    only_twins: bool,
    /// With a window in time, the cells and the cell of each unit. Otherwise both are empty.
    windows: Vec<(Vec<usize>, Vec<usize>)>,
    window_of: Vec<usize>,
}

/// Units that are predicted from the same others.
#[derive(Clone, Copy)]
pub(crate) struct HeldOutSet<'a> {
    pub members: &'a [usize],
    /// The units that their forecasts may not see, in order and with the members among them.
    pub hidden: &'a [usize],
}

impl Groups {
    /// Units with the same label form a group. `only_twins` promises that the members of each
    /// group are identical, which allows a quicker leverage correction.
    pub fn new(labels: &[impl Hash + Eq], only_twins: bool) -> Self {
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
            windows: Vec::new(),
            window_of: Vec::new(),
        }
    }

    /// Cuts the units, which are in time order, into blocks of `window`, and also hides from each
    /// unit its own block and those beside it. Groups that are longer than that need no window.
    pub fn in_time(mut self, window: usize) -> Self {
        let (len, largest) = (self.labels.len(), self.largest_hidden());
        if window == 0 || largest > (3 * window).max(LONG_GROUP) || 3 * window + largest + 2 > len {
            return self;
        }
        let mut numbers = FxHashMap::default();
        for unit in 0..len {
            let (block, group) = (unit / window, &self.members[self.labels[unit]]);
            let key = (block, (group.len() > 1).then_some(self.labels[unit]));
            let number = *numbers.entry(key).or_insert(self.windows.len());
            if number == self.windows.len() {
                let near = block.saturating_sub(1) * window..len.min((block + 2) * window);
                let mut hidden: Vec<usize> = near.chain(group.iter().copied()).collect();
                hidden.sort_unstable();
                hidden.dedup();
                self.windows.push((Vec::new(), hidden));
            }
            self.windows[number].0.push(unit);
            self.window_of.push(number);
        }
        self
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

    /// For each unit, the value of its group.
    pub fn spread(&self, of_group: &[usize]) -> Vec<usize> {
        self.labels.iter().map(|&group| of_group[group]).collect()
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

    /// The group of each of these `units`, once, in the order in which they come.
    pub(crate) fn in_order_of(&self, units: impl Iterator<Item = usize>) -> Vec<&[usize]> {
        let mut is_new = vec![true; self.count()];
        let firsts = units.filter(|&unit| std::mem::take(&mut is_new[self.labels[unit]]));
        firsts.map(|unit| self.of(unit)).collect()
    }

    /// Whether each unit is predicted without just itself and its twins.
    pub(crate) fn hides_only_twins(&self) -> bool {
        self.only_twins && self.windows.is_empty()
    }

    /// The units that a unit's forecast may not see. Each of them may not see it either.
    pub(crate) fn hidden_from(&self, unit: usize) -> &[usize] {
        (self.window_of.get(unit)).map_or_else(|| self.of(unit), |&cell| &self.windows[cell].1)
    }

    pub(crate) fn largest_hidden(&self) -> usize {
        let sizes = (0..self.labels.len()).map(|unit| self.hidden_from(unit).len());
        sizes.max().unwrap_or(0)
    }

    /// The cells from which more than one unit is hidden.
    pub(crate) fn cells(&self) -> impl Iterator<Item = HeldOutSet<'_>> {
        let groups = self.shared().filter(|_| self.windows.is_empty());
        let windows = self
            .windows
            .iter()
            .map(|(members, hidden)| HeldOutSet { members, hidden });
        windows.chain(groups.map(|members| HeldOutSet {
            members,
            hidden: members,
        }))
    }

    /// The groups with more than one member.
    pub(crate) fn shared(&self) -> impl Iterator<Item = &[usize]> {
        self.shared.iter().map(|&group| &self.members[group][..])
    }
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
    fn a_window_hides_neighbours_in_time_and_the_group_both_ways() {
        let labels: Vec<usize> = (0..40).map(|unit| unit % 33).collect();
        let groups = Groups::new(&labels, false).in_time(3);
        assert_eq!(
            groups.hidden_from(34),
            [1, 30, 31, 32, 33, 34, 35, 36, 37, 38]
        );
        for (unit, other) in (0..40).flat_map(|i| (0..40).map(move |j| (i, j))) {
            let hides = |a: usize, b: usize| groups.hidden_from(a).contains(&b);
            assert_eq!(hides(unit, other), hides(other, unit));
        }
        assert_eq!(
            groups.cells().map(|cell| cell.members.len()).sum::<usize>(),
            40
        );
    }

    #[test]
    fn twins_link_the_groups_that_they_belong_to() {
        let x = [1.0, 2.0, 2.0, 3.0, 4.0];
        let groups = Groups::with_twins(&[7, 7, 3, 3, 9], &[as_column(&x)]);
        assert_eq!(groups.labels(), [0, 0, 0, 0, 1]);
        assert!(!groups.only_twins());
    }
}
