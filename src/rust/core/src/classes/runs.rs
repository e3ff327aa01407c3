//! Whether rows that count as independent come in runs, as the samples of a lot do.

use faer::MatRef;

use crate::math::stats::argmin;

/// Of the pairs that a row makes with its nearest neighbour in its class.
#[derive(Default)]
pub struct Runs {
    pub pairs: f64,
    /// How many follow each other among the rows of that class.
    pub adjacent: f64,
    /// The mean of that count if the rows were in random order.
    pub expected: f64,
}

impl Runs {
    /// `points` has a column for each of the `classes`.
    pub fn count(points: MatRef<'_, f64>, classes: &[usize]) -> Self {
        let mut rows: Vec<usize> = (0..classes.len()).collect();
        rows.sort_by_key(|&row| classes[row]);
        let mut runs = Self::default();
        let by_class = rows.chunk_by(|&a, &b| classes[a] == classes[b]);
        for members in by_class.filter(|own| own.len() > 2) {
            let distance = |a: usize, b: usize| match a == b {
                true => f64::INFINITY,
                false => (points.col(a) - points.col(b)).squared_norm_l2(),
            };
            let nearest: Vec<usize> = (members.iter())
                .map(|&row| argmin(members.iter().map(|&other| distance(row, other))))
                .collect();
            for (place, &other) in nearest.iter().enumerate() {
                let share = if nearest[other] == place { 0.5 } else { 1.0 };
                runs.pairs += share;
                runs.adjacent += share * f64::from(place.abs_diff(other) == 1);
                runs.expected += share * 2.0 / members.len() as f64;
            }
        }
        runs
    }
}
