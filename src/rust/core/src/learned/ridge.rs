//! Ridge regression in the dual.

use faer::{Accum, Mat, MatRef};

use super::pooled::Pooled;
use super::{thin, Observations};
use crate::math::matrix::{select_columns, symmetric_eigen, times_vector};
use crate::math::simd::add_scaled;
use crate::math::stats::{argmin, dot, largest, mean};
use crate::math::triangular;
use crate::onnx::Tensor;
use crate::{parallel, Context, Result};

/// The penalties tried fall from the largest eigenvalue times the first of these, in even ratios.
const PENALTIES: (f64, f64) = (10.0, 1e-12);
const PENALTY_STEPS: usize = 130;

/// Those for leave-one-out fall from the mean eigenvalue, by this ratio. A larger one could only
/// win by luck, and would leave a few samples with nothing but their mean.
const LEAVE_OUT_RATIO: f64 = 0.25;
const LEAVE_OUT_STEPS: i32 = 8;

/// How the penalty is chosen.
#[derive(Clone, Copy)]
pub enum Penalty {
    /// REML, for features that are few beside the samples or that have learned weights.
    RestrictedLikelihood,
    /// For thousands of features, all of which REML would take for noise in a small sample.
    LeaveOneOut,
}

/// A linear function of a point, for each response.
pub struct Ridge {
    /// A row for each coordinate.
    pub coefficients: Mat<f64>,
    pub intercepts: Vec<f64>,
}

impl Ridge {
    /// A row for each column of `points`.
    pub fn predict(&self, points: MatRef<'_, f64>) -> Mat<f64> {
        let products = self.coefficients.transpose() * points;
        Mat::from_fn(points.ncols(), self.intercepts.len(), |i, k| {
            self.intercepts[k] + products[(k, i)]
        })
    }

    pub fn export<'g>(&self, points: Tensor<'g>) -> Tensor<'g> {
        points.times(self.coefficients.as_ref()) + self.intercepts.as_slice()
    }
}

pub struct RidgeJob<'a> {
    pub points: MatRef<'a, f64>,
    /// A row whose known variance is infinite is predicted, but not learned from.
    pub observations: Observations<'a>,
    /// Each row's fold, from 0.
    pub folds: &'a [usize],
    /// The prior variance of each coordinate's coefficient: a column for each fold, learned without
    /// that fold. The final fit uses their geometric mean.
    pub weights: MatRef<'a, f64>,
    /// The most samples that a fit uses.
    pub most: usize,
    pub penalty: Penalty,
}

pub struct RidgeFit {
    /// From all the rows, and without each fold.
    pub ridge: Ridge,
    pub by_fold: Vec<Ridge>,
    /// Each row's prediction by the fit without its fold.
    pub held_out: Mat<f64>,
}

impl RidgeJob<'_> {
    pub fn fit(&self, context: &Context) -> Result<RidgeFit> {
        let count = self.weights.ncols();
        let order = super::canonical_order(self.points);
        let mut fits = parallel::map(0..count + 1, |fold| {
            context.check()?;
            let weights: Vec<f64> = (self.weights.row_iter())
                .map(|row| match fold < count {
                    true => row[fold],
                    false => (row.iter().map(|w| w.ln()).sum::<f64>() / count as f64).exp(),
                })
                .collect();
            let known = self.observations.noise.known();
            let is_used = |&row: &usize| self.folds[row] != fold && known[row].is_finite();
            let others = order.iter().copied().filter(is_used);
            self.fit_rows(&weights, others)
        })?;
        let mut held_out = Mat::zeros(self.folds.len(), self.observations.values.ncols());
        for (fold, ridge) in fits[..count].iter().enumerate() {
            let rows: Vec<usize> =
                (order.iter().copied().filter(|&row| self.folds[row] == fold)).collect();
            for some in rows.chunks(self.most) {
                let found = ridge.predict(select_columns(self.points, some).as_ref());
                (some.iter().zip(found.row_iter()))
                    .for_each(|(&row, own)| held_out.row_mut(row).copy_from(own));
            }
        }
        Ok(RidgeFit {
            ridge: fits.swap_remove(count),
            by_fold: fits,
            held_out,
        })
    }

    fn fit_rows(&self, weights: &[f64], rows: impl Iterator<Item = usize>) -> Result<Ridge> {
        let scans = thin(&self.observations.samples.in_order_of(rows), self.most, 0.5);
        let Pooled {
            mut points,
            mut responses,
            levels,
            noise,
        } = Pooled::new(self.points, self.observations, &scans);
        let shares = noise.precision_shares();
        let centre = times_vector(points.as_ref(), &shares);
        let offsets = times_vector(responses.transpose(), &shares);
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        for (index, root) in noise
            .relative_variances()
            .map(|own| own.recip().sqrt())
            .enumerate()
        {
            let point = points.col_as_slice_mut(index);
            add_scaled(point, -1.0, &centre);
            (point.iter_mut().zip(&roots)).for_each(|(value, own)| *value *= own * root);
            (responses.row_mut(index).iter_mut().zip(&offsets))
                .for_each(|(value, offset)| *value = (*value - offset) * root);
        }

        let dual = Dual::new(points.as_ref(), responses.as_ref())?;
        let penalty = match self.penalty {
            Penalty::RestrictedLikelihood => dual.likeliest_penalty(),
            Penalty::LeaveOneOut => dual.leave_out_penalty(&shares),
        };
        let mut coefficients = &points * dual.solution(penalty);
        let intercepts = (0..levels.len()).map(|k| {
            let own = coefficients.col_as_slice_mut(k);
            (own.iter_mut().zip(&roots)).for_each(|(value, root)| *value *= root);
            levels[k] + offsets[k] - dot(own, &centre)
        });
        Ok(Ridge {
            intercepts: intercepts.collect(),
            coefficients,
        })
    }
}

/// The eigenvalues and vectors of XᵀX, for centred points X, and the centred responses Y in that
/// basis. Centring leaves one eigenvalue of zero, which belongs to the mean.
struct Dual {
    values: Vec<f64>,
    vectors: Mat<f64>,
    rotated: Mat<f64>,
}

impl Dual {
    fn new(points: MatRef<'_, f64>, responses: MatRef<'_, f64>) -> Result<Self> {
        let len = points.ncols();
        let mut gram = Mat::zeros(len, len);
        triangular::gram(gram.as_mut(), Accum::Replace, points, 1.0);
        let (values, vectors) = symmetric_eigen(gram.as_ref())?;
        Ok(Self {
            values: values.into_iter().map(|value| value.max(0.0)).collect(),
            rotated: vectors.transpose() * responses,
            vectors,
        })
    }

    /// (XᵀX + λI)⁻¹Y.
    fn solution(&self, penalty: f64) -> Mat<f64> {
        let (len, width) = self.rotated.shape();
        let shrunk = |i, k| self.rotated[(i, k)] / (self.values[i] + penalty);
        &self.vectors * Mat::from_fn(len, width, shrunk)
    }

    fn likeliest_penalty(&self) -> f64 {
        let squares: Vec<f64> = (self.rotated.row_iter().map(|y| y.squared_norm_l2())).collect();
        let first = PENALTIES.0 * largest(self.values.iter().copied()).max(1e-200);
        let penalty = |step: usize| first * PENALTIES.1.powf(step as f64 / PENALTY_STEPS as f64);
        let deviance = |penalty: f64| {
            let variances = || self.values.iter().map(|value| value + penalty);
            let misfit: f64 = squares.iter().zip(variances()).map(|(y, v)| y / v).sum();
            let degrees = (squares.len() - 1) as f64;
            variances().map(f64::ln).sum::<f64>() - penalty.ln() + degrees * misfit.ln()
        };
        penalty(argmin((0..=PENALTY_STEPS).map(penalty).map(deviance)))
    }

    /// The one with the least PRESS. Each sample had these `shares` in the mean.
    fn leave_out_penalty(&self, shares: &[f64]) -> f64 {
        let first = mean(&self.values).max(1e-200);
        let penalty = |step: i32| first * LEAVE_OUT_RATIO.powi(step);
        let press = |penalty: f64| {
            // The mean is estimated without the sample too.
            let mut precisions: Vec<f64> = shares.iter().map(|share| -share / penalty).collect();
            for (vector, value) in self.vectors.col_iter().zip(&self.values) {
                let terms = precisions.iter_mut().zip(vector.iter());
                terms.for_each(|(sum, own)| *sum += own * own / (value + penalty));
            }
            let solution = self.solution(penalty);
            let errors = solution.row_iter().zip(precisions);
            errors
                .map(|(own, precision)| own.squared_norm_l2() / precision.powi(2))
                .sum()
        };
        penalty(argmin((0..LEAVE_OUT_STEPS).map(penalty).map(press)) as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learned::Noise;
    use crate::math::matrix::{centred, column_means, select_rows};
    use crate::testing::{assert_close, random_matrix};
    use crate::Groups;

    #[test]
    fn a_plane_is_recovered_beside_a_response_with_an_inflated_error() {
        let (len, slopes) = (40, [2.0, -1.0, 0.0]);
        let (points, noise) = (random_matrix(1, 3, len), random_matrix(2, len, 1));
        let truth = |i| 5.0 + dot(points.col_as_slice(i), &slopes);
        let mut values = Mat::from_fn(len, 1, |i, _| truth(i) + 1e-4 * noise[(i, 0)]);
        let mut inflation = vec![1.0; len];
        (values[(7, 0)], inflation[7]) = (100.0, 1e11);
        let rows: Vec<usize> = (0..len).collect();
        let job = RidgeJob {
            points: points.as_ref(),
            observations: Observations {
                values: values.as_ref(),
                samples: &Groups::singletons(len),
                noise: &Noise::new(vec![1.0; len], &rows).inflated(&inflation),
            },
            folds: &rows.iter().map(|row| row % 4).collect::<Vec<_>>(),
            weights: Mat::from_fn(3, 4, |i, j| (1 + i + j) as f64).as_ref(),
            most: len,
            penalty: Penalty::RestrictedLikelihood,
        }
        .fit(&Context::new());
        let RidgeFit {
            ridge, held_out, ..
        } = job.unwrap();
        assert_close(ridge.coefficients.col_as_slice(0), &slopes, 1e-3);
        let expected: Vec<f64> = (0..len).map(truth).collect();
        assert_close(held_out.col_as_slice(0), &expected, 1e-3);
    }

    #[test]
    fn the_leave_out_penalty_is_the_best_when_each_sample_is_really_left_out() {
        let (len, width) = (25, 12);
        let centre = |table: &Mat<f64>| column_means(table.as_ref());
        let dual_of = |x: &Mat<f64>, y: &Mat<f64>| {
            let [x, y] = [x, y].map(|own| centred(own.as_ref(), &centre(own)));
            (Dual::new(x.transpose(), y.as_ref()).unwrap(), x)
        };
        let x = random_matrix(1, len, width);
        let chosen = [0.1, 1.0, 10.0].map(|noise| {
            let y = &x * random_matrix(2, width, 1) + random_matrix(3, len, 1) * noise;
            let error = |row: usize, penalty| {
                let others: Vec<usize> = (0..len).filter(|&own| own != row).collect();
                let [own_x, own_y] = [&x, &y].map(|own| select_rows(own.as_ref(), &others));
                let (dual, design) = dual_of(&own_x, &own_y);
                let new = centred(x.subrows(row, 1), &centre(&own_x));
                let fitted = new * design.transpose() * dual.solution(penalty);
                y[(row, 0)] - centre(&own_y)[0] - fitted[(0, 0)]
            };
            let dual = dual_of(&x, &y).0;
            let penalty = |step| mean(&dual.values) * LEAVE_OUT_RATIO.powi(step);
            let press = |penalty| (0..len).map(|row| error(row, penalty).powi(2)).sum();
            let best = argmin((0..LEAVE_OUT_STEPS).map(penalty).map(press)) as i32;
            let found = dual.leave_out_penalty(&vec![1.0 / len as f64; len]);
            assert_eq!(found, penalty(best));
            found
        });
        assert!(chosen[0] < chosen[2]);
    }
}
