//! Weights for an ensemble's members that fall with a power of their cross-validated errors.

use faer::MatRef;

use super::Stack;
use crate::math::simd::add_scaled;
use crate::math::stats::{dot, largest, quantile, smallest};
use crate::Groups;

/// A weight goes as the mean squared residual to minus a power. Few samples tell the members apart
/// only roughly, so the power grows by one for this many of them, within these limits.
const SAMPLES_PER_POWER: f64 = 25.0;
const POWERS: (f64, f64) = (2.0, 4.0);

/// A sample that most members miss by more robust standard deviations is winsorised to this many.
const OUTLIER_LIMIT: f64 = 2.5;

/// Turns a median absolute deviation into a normal standard deviation.
const MAD_FACTOR: f64 = 1.4826;

/// A lighter member is not worth its time in prediction.
const LEAST_WEIGHT: f64 = 0.01;

impl Stack {
    /// As [`Stack::new`].
    pub fn by_accuracy(
        evidence: MatRef<'_, f64>,
        members: MatRef<'_, f64>,
        groups: &Groups,
    ) -> Self {
        let rows_of = |table: MatRef<'_, f64>| -> Vec<Vec<f64>> {
            (table.row_iter().map(|row| row.iter().copied().collect())).collect()
        };
        let rows = rows_of(evidence);
        let squares = |row: &[f64]| row.iter().map(|r| r * r).collect::<Vec<_>>();
        let misses: Vec<f64> = (rows.iter())
            .map(|row| quantile(&mut squares(row), 0.5).sqrt())
            .collect();
        // A censored response that the members agree with shows no error.
        let mut shown: Vec<f64> = misses.iter().copied().filter(|&own| own > 0.0).collect();
        let cap = match shown.is_empty() {
            true => 0.0,
            false => OUTLIER_LIMIT * MAD_FACTOR * quantile(&mut shown, 0.5),
        };

        let mut totals = vec![0.0; members.ncols()];
        let mut by_group = vec![totals.clone(); groups.count()];
        for ((row, &miss), &group) in rows.iter().zip(&misses).zip(groups.labels()) {
            let shrinkage = if miss > cap && cap > 0.0 {
                cap / miss
            } else {
                1.0
            };
            add_scaled(&mut by_group[group], shrinkage * shrinkage, &squares(row));
        }
        (by_group.iter()).for_each(|own| add_scaled(&mut totals, 1.0, own));
        let power = (groups.count() as f64 / SAMPLES_PER_POWER).clamp(POWERS.0, POWERS.1);
        let without_own = |(row, &group): (&Vec<f64>, &usize)| {
            let mut others = totals.clone();
            add_scaled(&mut others, -1.0, &by_group[group]);
            dot(&weights(&others, power), row)
        };
        Self {
            residuals: rows_of(members)
                .iter()
                .zip(groups.labels())
                .map(without_own)
                .collect(),
            weights: weights(&totals, power),
        }
    }
}

fn weights(sums_of_squares: &[f64], power: f64) -> Vec<f64> {
    let sums = || sums_of_squares.iter().map(|sum| sum.max(f64::MIN_POSITIVE));
    let best = smallest(sums());
    let all = normalised(sums().map(|sum| (best / sum).powf(power)).collect());
    let least = LEAST_WEIGHT.min(largest(all.iter().copied()));
    normalised(all.iter().map(|&w| w * f64::from(w >= least)).collect())
}

fn normalised(values: Vec<f64>) -> Vec<f64> {
    let total: f64 = values.iter().sum();
    values.into_iter().map(|value| value / total).collect()
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::assert_close;

    /// Three members whose sums of squares over six rows are 6, 9 and 5,400.
    fn weigh(len: usize, label: impl Fn(usize) -> usize) -> Stack {
        let members = [
            [1.0, -1.0, 1.0, 1.0, -1.0, 1.0],
            [2.0, 1.0, -1.0, 1.0, 1.0, -1.0],
            [30.0; 6],
        ];
        let groups = Groups::new(&(0..len).map(label).collect::<Vec<_>>(), false);
        let residuals = Mat::from_fn(len, 3, |i, k| members[k][i % 6]);
        Stack::by_accuracy(residuals.as_ref(), residuals.as_ref(), &groups)
    }

    #[test]
    fn members_are_weighted_by_their_errors_and_a_residual_by_those_of_the_other_groups() {
        let expected = |power| normalised(vec![9f64.powi(power), 6f64.powi(power), 0.0]);
        let found = weigh(6, |row| row / 2);
        assert_close(&found.weights, &expected(2), 1e-12);
        assert_close(&found.residuals[..2], &[1.5, 0.0], 1e-12);
        for (groups, power) in [(75, 3), (100, 4), (125, 4)] {
            assert_close(
                &weigh(150, |row| row % groups).weights,
                &expected(power),
                1e-12,
            );
        }
    }
}
