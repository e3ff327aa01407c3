//! Against the formulas in full matrices, refits, and a known truth.

use faer::linalg::solvers::DenseSolveCore;

use super::*;
use crate::math::matrix::{as_column, centred, column_means, select_columns, select_rows};
use crate::math::stats::pick;
use crate::testing::{assert_close, normal, random_matrix, uniform};

const SEEN: [usize; 3] = [1, 4, 6];

fn grid(len: usize) -> Vec<f64> {
    (0..len).map(|j| j as f64).collect()
}

/// Curves of eight points whose directions differ in size.
fn whole_curves(len: usize) -> Mat<f64> {
    let mixing = random_matrix(2, 8, 8);
    random_matrix(1, len, 8)
        * Mat::from_fn(8, 8, |i, j| {
            (mixing[(i, j)] + 4.0 * f64::from(i == j)) / (1 + i) as f64
        })
}

/// The ridge regression of the `curves` on their points that are seen, at the `values`.
fn regression(curves: MatRef<'_, f64>, ridge: f64, values: &[f64]) -> Vec<f64> {
    let mean = column_means(curves);
    let curves = centred(curves, &mean);
    let seen = select_columns(curves.as_ref(), &SEEN);
    let gram = seen.transpose() * &seen + ridge * Mat::<f64>::identity(3, 3);
    let given = as_column(values) - as_column(&pick(&mean, &SEEN));
    let found =
        as_column(&mean) + curves.transpose() * seen * gram.partial_piv_lu().inverse() * given;
    found.col_as_slice(0).to_vec()
}

#[test]
fn whole_curves_complete_by_ridge_regression_and_keep_what_was_seen() {
    let (context, curves) = (Context::new(), whole_curves(30));
    let model = Completion::of_whole(&context, curves.as_ref(), &grid(8)).unwrap();
    let (times, values) = (pick(&grid(8), &SEEN), [0.3, -1.0, 0.5]);
    let found = (model.complete(&context, &Points::new(&[3], &times, &values).unwrap())).unwrap();
    let mut expected = regression(curves.as_ref(), 30.0 * model.noise, &values);
    (SEEN.iter().zip(values)).for_each(|(&point, value)| expected[point] = value);
    assert!((found.transpose() - as_column(&expected)).norm_max() < 1e-9);
}

#[test]
fn the_examples_errors_are_those_of_refits_without_them() {
    let (context, curves) = (Context::new(), whole_curves(12));
    let model = Completion::of_whole(&context, curves.as_ref(), &grid(8)).unwrap();
    assert_eq!(model.rank(), 8);
    let scores = Scores::given(&model, (&pick(&grid(8), &SEEN), &[0.0; 3])).unwrap();
    let errors = whole::held_out_errors(&scores, model.examples.as_ref());
    let found = model.coefficients.get(1.., ..).transpose() * errors;
    for row in 0..12 {
        let others: Vec<usize> = (0..12).filter(|&other| other != row).collect();
        let own: Vec<f64> = curves.row(row).iter().copied().collect();
        let others = select_rows(curves.as_ref(), &others);
        let refit = regression(others.as_ref(), 12.0 * model.noise, &pick(&own, &SEEN));
        assert!((as_column(&own) - as_column(&refit) - found.subcols(row, 1)).norm_max() < 1e-8);
    }
}

#[test]
fn a_time_between_grid_points_reads_a_cubic_exactly() {
    let (nodes, cubic) = ([0.0, 1.0, 1.5, 3.0, 4.0, 6.0], |t: f64| t.powi(3) - 2.0 * t);
    let times = [0.4, 2.0, 3.0, 5.5];
    let weights = Basis::Grid { roughness: 1.0 }.at(&nodes, &times);
    let found = basis::combine(&Mat::from_fn(1, 6, |_, j| cubic(nodes[j])), &weights);
    assert!((found.transpose() - as_column(&times.map(cubic))).norm_max() < 1e-12);
    assert_eq!(weights[2].variance, 0.0);
}

#[test]
fn em_finds_the_mean_the_covariance_and_the_noise_and_the_draws_have_their_covariance() {
    let (context, len, each) = (Context::new(), 2000, 5);
    let (times, noise) = (uniform(3, len * each, 0.0, 1.0), normal(4, len * each));
    let (scores, shapes) = (random_matrix(5, len, 2), |t: f64| {
        [1.0 + t, (5.0 * t).sin()]
    });
    let value = |(k, &t): (usize, &f64)| {
        let [first, second] = shapes(t);
        3.0 * t * t
            + scores[(k / each, 0)] * first
            + scores[(k / each, 1)] * second
            + 0.3 * noise[k]
    };
    let values: Vec<f64> = times.iter().enumerate().map(value).collect();
    let points = Points::new(&vec![each; len], &times, &values).unwrap();
    let model = Completion::of_irregular(&context, &points, (0.0, 1.0)).unwrap();

    let at = [0.1, 0.5, 0.9];
    let functions = model.functions_at(&at);
    let (mean, loadings) = functions.as_ref().split_at_row(1);
    assert!((mean.transpose() - as_column(&at.map(|t| 3.0 * t * t))).norm_max() < 0.15);
    let truth = Mat::from_fn(2, 3, |k, j| shapes(at[j])[k]);
    assert!((loadings.transpose() * loadings - truth.transpose() * &truth).norm_max() < 0.35);
    assert_close(&[model.noise.sqrt()], &[0.3], 0.015);

    let one = Points::new(&[2], &times[..2], &values[..2]).unwrap();
    let centre: Vec<f64> = model
        .complete(&context, &one)
        .unwrap()
        .row(0)
        .iter()
        .copied()
        .collect();
    let errors = centred(model.draw(&context, &one).unwrap().as_ref(), &centre);
    let (all, seen) = (
        model.functions_at(&model.grid),
        model.functions_at(&times[..2]),
    );
    let (all, seen) = (all.get(1.., ..), seen.get(1.., ..));
    let gram = seen.transpose() * seen + model.noise * Mat::<f64>::identity(2, 2);
    let cross = seen.transpose() * all;
    let expected =
        all.transpose() * all - cross.transpose() * gram.partial_piv_lu().inverse() * cross;
    let found = errors.transpose() * &errors / model.draw_count() as f64;
    assert!((found - expected).norm_max() < 1e-9);
}

#[test]
fn the_errors_overrule_the_share_that_the_draws_claim() {
    let (variances, errors) = (uniform(6, 20_000, 0.0, 2.0), normal(7, 20_000));
    let residuals: Vec<f64> = (variances.iter().zip(errors))
        .map(|(own, error)| error * (3.0 + own).sqrt())
        .collect();
    let claimed: Vec<f64> = variances.iter().map(|own| 2.0 * own).collect();
    let found = CompletionShare::learn(&residuals, &vec![1.0; 20_000], &claimed);
    assert_close(&[found.kept, found.rate], &[0.75, 0.125], 0.04);
}
