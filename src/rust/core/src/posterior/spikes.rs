//! Modes that are too narrow for the scan.
//!
//! A wild curve has a huge residual that swings with the bandwidth. Where it passes through zero
//! the posterior has a spike, which shows as a dip in the line between two scanned fits' residuals.

use super::Posterior;
use crate::inference::Point;
use crate::math::stats::{self, dot};
use crate::Result;

/// A line dips if its least sum of squares is below this share of that at both its ends.
const DIP: f64 = 0.7;

/// A dip with this many times the sum of squares of the best scanned fit holds no mass.
const HOPELESS: f64 = 4.0;

const MOST_SPIKES: usize = 3;
const MOST_STEPS: usize = 10;

/// A point, and the residuals there.
pub type Endpoint<'a> = (Point, &'a [f64]);

/// The share of the way from `from` to `to` with the least sum of squares, and that sum, if the
/// line dips below `depth` times its ends.
fn dip(from: &[f64], to: &[f64], depth: f64) -> Option<(f64, f64)> {
    let (start, cross, end) = (dot(from, from), dot(from, to), dot(to, to));
    let share = (start - cross) / (start - 2.0 * cross + end);
    let least = start - share * (start - cross);
    (share > 0.0 && share < 1.0 && least < depth * start.min(end)).then_some((share, least))
}

impl Posterior<'_> {
    /// The bottoms of the deepest dips along `steps` of the first axis.
    pub(super) fn spikes<'r>(
        &mut self,
        steps: impl Iterator<Item = [Endpoint<'r>; 2]> + Clone,
    ) -> Result<Vec<Point>> {
        let best = stats::smallest(steps.clone().map(|[(_, from), _]| dot(from, from)));
        let mut dips: Vec<_> = steps
            .filter_map(|ends| Some((dip(ends[0].1, ends[1].1, DIP)?.1, ends)))
            .filter(|&(least, _)| least < HOPELESS * best)
            .collect();
        dips.sort_by(|a, b| a.0.total_cmp(&b.0));
        dips.into_iter()
            .take(MOST_SPIKES)
            .map(|(_, ends)| self.bottom(ends))
            .collect()
    }

    /// False position, keeping whichever part of the step dips the lower.
    fn bottom(&mut self, ends: [Endpoint<'_>; 2]) -> Result<Point> {
        let mut point = ends[0].0;
        let mut ends = ends.map(|(point, residuals)| (point[0], residuals.to_vec()));
        for _ in 0..MOST_STEPS {
            let Some((share, _)) = dip(&ends[0].1, &ends[1].1, 1.0 - 0.5 / ends[0].1.len() as f64)
            else {
                break;
            };
            point[0] = ends[0].0 + share * (ends[1].0 - ends[0].0);
            let residuals = self.residuals(&point)?.to_vec();
            let least =
                |end: usize| dip(&ends[end].1, &residuals, 1.0).map_or(f64::INFINITY, |dip| dip.1);
            let dropped = usize::from(least(0) < least(1));
            ends[dropped] = (point[0], residuals);
        }
        Ok(point)
    }
}
