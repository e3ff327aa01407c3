//! Conformal prediction from cross-validated scores, in which each cluster counts once.

use std::sync::OnceLock;

use crate::math::stats::order;

/// Keeps a level such as 0.9 of 10 weights from failing by rounding.
const SLACK: f64 = 1e-9;

pub struct Conformal {
    scores: Vec<f64>,
    weights: Vec<f64>,
    ranking: OnceLock<Vec<usize>>,
}

impl Conformal {
    /// The `weights` of a cluster's rows sum to 1.
    pub fn new(residuals: &[f64], weights: &[f64]) -> Self {
        Self {
            scores: residuals.iter().map(|residual| residual.abs()).collect(),
            weights: weights.to_vec(),
            ranking: OnceLock::new(),
        }
    }

    /// The new sample counts too, at infinity. So with too few clusters that is the radius.
    pub fn radius(&self, level: f64) -> f64 {
        let needed = (self.weights.iter().sum::<f64>().round() + 1.0) * level - SLACK;
        let mut total = 0.0;
        let ranking = self.ranking.get_or_init(|| order(&self.scores));
        let last = ranking.iter().find(|&&row| {
            total += self.weights[row];
            total >= needed
        });
        last.map_or(f64::INFINITY, |&row| self.scores[row])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_is_an_order_statistic_of_the_groups() {
        let residuals: Vec<f64> = (1..=9).map(|k| -f64::from(k)).collect();
        let alone = Conformal::new(&residuals, &[1.0; 9]);
        assert_eq!(
            [0.5, 0.9, 0.91].map(|level| alone.radius(level)),
            [5.0, 9.0, f64::INFINITY]
        );
        let weights = [0.2, 0.2, 0.2, 0.2, 0.2, 1.0, 1.0, 1.0, 1.0];
        assert_eq!(Conformal::new(&residuals, &weights).radius(0.5), 7.0);
    }
}
