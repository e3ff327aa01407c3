//! B-splines on [0, 1].

use faer::{Mat, MatRef};

/// The B-splines of one order, with both end knots repeated `order` times.
pub struct Splines {
    order: usize,
    knots: Vec<f64>,
}

/// The splines at some points. Only `order` neighbouring splines are non-zero at each.
pub struct Design {
    splines: usize,
    order: usize,
    /// Each point's first non-zero spline.
    first: Vec<usize>,
    /// `order` values for each point.
    values: Vec<f64>,
}

impl Splines {
    /// `breaks` ascends from 0 to 1.
    pub fn new(order: usize, breaks: &[f64]) -> Self {
        let knots = [&vec![0.0; order - 1], breaks, &vec![1.0; order - 1]].concat();
        Self { order, knots }
    }

    fn len(&self) -> usize {
        self.knots.len() - self.order
    }

    /// The Cox–de Boor recurrence.
    pub fn at(&self, points: &[f64]) -> Design {
        let Self { order, ref knots } = *self;
        let mut values = vec![0.0; points.len() * order];
        let mut first = Vec::with_capacity(points.len());
        for (&t, values) in points.iter().zip(values.chunks_mut(order)) {
            let right = knots.partition_point(|&knot| knot <= t).min(self.len());
            values[0] = 1.0;
            for degree in 1..order {
                let mut carried = 0.0;
                for (k, value) in values[..degree].iter_mut().enumerate() {
                    let (lower, upper) = (knots[right + k - degree], knots[right + k]);
                    let share = *value / (upper - lower);
                    *value = carried + (upper - t) * share;
                    carried = (t - lower) * share;
                }
                values[degree] = carried;
            }
            first.push(right - order);
        }
        Design {
            splines: self.len(),
            order,
            first,
            values,
        }
    }

    /// Each column of `functionals` weighs the coefficients of a spline's derivative, which is one
    /// order lower. The result gives the same numbers from the spline's own coefficients.
    pub fn through_derivative(&self, functionals: MatRef<'_, f64>) -> Mat<f64> {
        let mut result = Mat::zeros(self.len(), functionals.ncols());
        for k in 1..self.len() {
            let slope = (self.order - 1) as f64 / (self.knots[k + self.order - 1] - self.knots[k]);
            for (index, weight) in functionals.row(k - 1).iter().enumerate() {
                result[(k, index)] += slope * weight;
                result[(k - 1, index)] -= slope * weight;
            }
        }
        result
    }
}

impl Design {
    /// For each point, its first non-zero spline and the values from there.
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.first
            .iter()
            .copied()
            .zip(self.values.chunks(self.order))
    }

    /// The lower triangle of `Bᵀ · diag(weights) · B`.
    pub fn gram(&self, weights: impl IntoIterator<Item = f64>) -> Mat<f64> {
        let mut gram = Mat::zeros(self.splines, self.splines);
        for ((first, values), weight) in self.rows().zip(weights) {
            for (k, value) in values.iter().enumerate() {
                let below = &mut gram.col_as_slice_mut(first + k)[first + k..];
                for (entry, other) in below.iter_mut().zip(&values[k..]) {
                    *entry += weight * value * other;
                }
            }
        }
        gram
    }

    /// `B · coefficients`.
    pub fn times(&self, coefficients: &Mat<f64>) -> Mat<f64> {
        let mut result = Mat::zeros(self.first.len(), coefficients.ncols());
        for index in 0..coefficients.ncols() {
            let coefficients = coefficients.col_as_slice(index);
            for (entry, (first, values)) in
                result.col_as_slice_mut(index).iter_mut().zip(self.rows())
            {
                *entry = values
                    .iter()
                    .zip(&coefficients[first..])
                    .map(|(b, c)| b * c)
                    .sum();
            }
        }
        result
    }

    /// `B`, with a point in each row.
    pub fn to_matrix(&self) -> Mat<f64> {
        self.times(&Mat::identity(self.splines, self.splines))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn splines_without_interior_knots_are_bernstein_polynomials() {
        let values = Splines::new(4, &[0.0, 1.0]).at(&[0.25]).values;
        assert_close(
            &values,
            &[27.0 / 64.0, 27.0 / 64.0, 9.0 / 64.0, 1.0 / 64.0],
            1e-15,
        );
    }

    #[test]
    fn derivatives_match_difference_quotients() {
        let (breaks, t, step) = ([0.0, 0.1, 0.45, 0.5, 1.0], 0.47, 1e-6);
        let splines = Splines::new(5, &breaks);
        let around = splines.at(&[t - step, t + step]).to_matrix();
        let lower = Splines::new(4, &breaks).at(&[t]).to_matrix();
        let slopes = splines.through_derivative(lower.transpose());
        let quotients = (around.row(1) - around.row(0)) / (2.0 * step);
        assert!((slopes.col(0) - quotients.transpose()).norm_max() < 1e-8);
    }
}
