//! A coarse scan of the smoother's parameters, as their posterior can have several modes.

use super::interpolant::{index_at, point_of, COARSEST};
use super::memory::Knot;
use super::{Posterior, Problem};
use crate::inference::{middle, Point, Target};
use crate::Result;

impl Problem<'_> {
    /// The scan's indices on each of the smoother's axes.
    fn scan_indices(&self) -> [Vec<u32>; 2] {
        let is_cheap = self.smoother_axes == 1 && !self.has_dear_passes();
        let levels = [if is_cheap { COARSEST } else { COARSEST - 1 }, 2];
        [0, 1].map(|index| match self.axes[..self.smoother_axes].get(index) {
            None => vec![0],
            Some(axis) if axis.is_discrete() => (0..axis.span() as u32).collect(),
            Some(_) => (0..=1 << levels[index])
                .map(|step| index_at(step, levels[index]))
                .collect(),
        })
    }

    /// The error parameters to scan with. Beside a rule-of-thumb kernel width, a sharp peak needs a
    /// narrower one, and an outlier a wider one.
    fn error_starts(&self) -> Vec<Point> {
        let usual = 1.2 * (self.len() as f64).powf(-0.2);
        let widths = [usual, 0.4 * usual, 1.0];
        let start = |width| {
            let mut point = middle(&self.axes);
            point[self.smoother_axes] = self.axes[self.smoother_axes].position(width);
            point
        };
        widths.into_iter().map(start).collect()
    }
}

impl Posterior<'_> {
    /// The scanned points that no neighbour exceeds and the spikes between them, each with its best
    /// error width and its log density.
    pub fn scan_peaks(&mut self) -> Result<Vec<(Point, f64)>> {
        let problem = self.problem;
        let [first, second] = problem.scan_indices();
        let nodes: Vec<Knot> = first
            .iter()
            .flat_map(|&i| second.iter().map(move |&j| [i, j]))
            .collect();
        let fits = problem
            .interpolant
            .fits(problem, &mut self.fitter, &nodes)?;
        let starts = problem.error_starts();
        let scanned = nodes
            .iter()
            .map(|&node| self.best_start(&starts, &point_of(problem, node)));
        let scanned = scanned.collect::<Result<Vec<_>>>()?;
        let place = |index: usize| (index / second.len(), index % second.len());
        let is_peak = |&index: &usize| {
            let ((row, column), own) = (place(index), scanned[index].1);
            let is_neighbour =
                |other| place(other).0.abs_diff(row) + place(other).1.abs_diff(column) == 1;
            let mut neighbours = scanned
                .iter()
                .enumerate()
                .filter(|&(other, _)| is_neighbour(other));
            // Of equal neighbours, the first is the peak.
            neighbours.all(|(other, &(_, value))| value < own || (value == own && other > index))
        };
        let mut peaks: Vec<_> = (0..scanned.len())
            .filter(is_peak)
            .map(|index| scanned[index])
            .collect();

        let own = self.design * problem.len()..(self.design + 1) * problem.len();
        let end = |index: usize| (point_of(problem, nodes[index]), &fits[index][own.clone()]);
        let is_continuous = problem.smoother_axes > 0 && !problem.axes[0].is_discrete();
        let steps = (second.len()..nodes.len()).filter(|_| is_continuous);
        for spike in self.spikes(steps.map(|index| [end(index - second.len()), end(index)]))? {
            peaks.push(self.best_start(&starts, &spike)?);
        }
        Ok(peaks)
    }

    /// The best of the error `starts`, with the smoother's positions from `place`.
    fn best_start(&mut self, starts: &[Point], place: &Point) -> Result<(Point, f64)> {
        let count = self.problem.smoother_axes;
        let mut best = (starts[0], f64::NEG_INFINITY);
        for mut point in starts.iter().copied() {
            point[..count].copy_from_slice(&place[..count]);
            let value = self.log_density(&point)?;
            if value > best.1 {
                best = (point, value);
            }
        }
        Ok(best)
    }
}
