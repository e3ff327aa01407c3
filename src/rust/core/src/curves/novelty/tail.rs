//! The distribution of ordinary curves' scores: empirical up to a threshold, and beyond it peaks
//! over threshold. The exponential tail's rate has a gamma posterior, which makes it a Lomax tail:
//! the fewer the independent curves, the heavier.

use crate::math::stats::{label_count, order};
use crate::onnx::Tensor;
use crate::Groups;

/// The prior counts as this many excesses.
const PRIOR_COUNT: f64 = 4.0;

/// No excess counts for more than this, so that outliers in training do not stretch the tail.
const LARGEST_EXCESS: f64 = 4.0;

const QUANTILES: usize = 100;

pub struct Tail {
    /// Ascending, up to the threshold.
    pub scores: Vec<f64>,
    /// Of each of those.
    pub p_values: Vec<f64>,
    pub shape: f64,
    pub scale: f64,
}

/// The distribution of an excess.
#[derive(Clone, Copy)]
pub struct Lomax {
    pub shape: f64,
    pub scale: f64,
}

impl Lomax {
    /// The share of excesses that are larger.
    pub fn survival(self, excess: f64) -> f64 {
        (1.0 + excess.max(0.0) / self.scale).powf(-self.shape)
    }

    pub fn export_survival(self, excess: Tensor<'_>) -> Tensor<'_> {
        ((excess.max(0.0) / self.scale + 1.0).ln() * -self.shape).exp()
    }

    /// The inverse of that.
    pub fn excess(self, share: f64) -> f64 {
        self.scale * (share.min(1.0).powf(-self.shape.recip()) - 1.0)
    }
}

impl Tail {
    /// From the held-out `scores` of the training curves, whose `groups` count from zero.
    pub fn fit(scores: &[f64], groups: &[usize]) -> Self {
        let len = scores.len();
        let count = (len / 3).min((len / 20).max(20)).max(1);
        let ranked = order(&scores.iter().map(|score| -score).collect::<Vec<_>>());
        let excess = |rank: usize| scores[ranked[rank]] - scores[ranked[count]];
        // The top quarter is censored.
        let cap = excess(count / 4).min(LARGEST_EXCESS);
        let total: f64 = (0..count).map(|rank| excess(rank).min(cap)).sum();
        let labels: Vec<usize> = ranked[..count].iter().map(|&row| groups[row]).collect();
        let independent = Groups::new(&labels, false).count() as f64 / count as f64;
        // A little more than normal scores have. Among few groups, the spread that scales the
        // scores can be narrow by chance.
        let prior_excess = 0.65 + 7.0 / label_count(groups).max(20) as f64;

        let mut tail = Self {
            scores: vec![scores[ranked[len - 1]] - 1.0],
            p_values: vec![1.0],
            shape: PRIOR_COUNT + independent * (count - count / 4) as f64,
            scale: PRIOR_COUNT * prior_excess + independent * total,
        };
        let step = (len - count - 1) as f64 / (QUANTILES - 1) as f64;
        for rank in (0..QUANTILES).map(|k| (len as f64 - k as f64 * step).round_ties_even()) {
            let score = scores[ranked[rank as usize - 1]];
            if tail.scores.last() == Some(&score) {
                tail.p_values.pop();
            } else {
                tail.scores.push(score);
            }
            tail.p_values.push(rank / (len + 1) as f64);
        }
        tail
    }

    pub fn p_value(&self, score: f64) -> f64 {
        let above = self.scores.partition_point(|&known| known < score);
        interpolate(&self.scores, &self.p_values, above, score)
            * self
                .beyond(self.threshold())
                .survival(score - self.threshold())
    }

    /// The excess over this `score`, among those that exceed it.
    pub fn beyond(&self, score: f64) -> Lomax {
        Lomax {
            shape: self.shape,
            scale: self.scale + (score - self.threshold()).max(0.0),
        }
    }

    fn threshold(&self) -> f64 {
        self.scores[self.scores.len() - 1]
    }

    /// The score with this p-value.
    pub fn limit(&self, p_value: f64) -> f64 {
        let share = p_value / self.p_values[self.p_values.len() - 1];
        let above = self.p_values.partition_point(|&known| known > p_value);
        interpolate(&self.p_values, &self.scores, above, p_value)
            + self.beyond(self.threshold()).excess(share)
    }
}

/// Linear between `next` and the point before it, and constant past the ends.
fn interpolate(from: &[f64], to: &[f64], next: usize, at: f64) -> f64 {
    if next == 0 || next == from.len() {
        return to[next.saturating_sub(1)];
    }
    let share = (at - from[next - 1]) / (from[next] - from[next - 1]);
    to[next - 1] + share * (to[next] - to[next - 1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniform;

    #[test]
    fn limits_are_an_exponential_sample_s_quantiles_and_invert_the_p_values() {
        let draws = uniform(5, 20_000, 0.0, 1.0);
        let scores: Vec<f64> = draws.iter().map(|u| -u.ln()).collect();
        let tail = Tail::fit(&scores, &(0..scores.len()).collect::<Vec<_>>());
        for p in [0.5, 0.1, 0.01, 0.001] {
            assert!((tail.limit(p) / -p.ln() - 1.0).abs() < 0.06, "{p}");
            assert!((tail.p_value(tail.limit(p)) / p - 1.0).abs() < 1e-12);
        }
        assert_eq!(
            [tail.p_value(-9.0), tail.p_value(f64::INFINITY)],
            [1.0, 0.0]
        );
    }
}
