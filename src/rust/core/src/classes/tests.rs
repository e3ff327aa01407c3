use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

use super::covariance::WithinClasses;
use super::{Departures, Discriminant, Labels, Mahalanobis, Runs};
use crate::math::matrix::{column_means, select_columns, select_rows};
use crate::math::stats::{argmax, mean, mean_square};
use crate::testing::{assert_close, random_matrix};
use crate::Context;

const RIDGE: f64 = 0.3;

/// Correlated points in columns, whose classes take turns.
fn clouds(width: usize, len: usize, count: usize) -> (Mat<f64>, Vec<usize>) {
    let means = random_matrix(1, width, count);
    let noise = random_matrix(2, width, width) * random_matrix(3, width, len);
    (
        Mat::from_fn(width, len, |j, i| means[(j, i % count)] + noise[(j, i)]),
        (0..len).map(|row| row % count).collect(),
    )
}

fn learn(points: MatRef<'_, f64>, classes: &[usize], clusters: &[usize]) -> WithinClasses {
    let rows: Vec<usize> = (0..classes.len()).collect();
    let labels = Labels::new(classes, clusters);
    WithinClasses::learn(&Context::new(), points, (labels, &rows), points.nrows()).unwrap()
}

/// The classes' means in columns, and the inverse of the pooled covariance with its ridge.
fn textbook(points: MatRef<'_, f64>, classes: &[usize], count: usize) -> (Mat<f64>, Mat<f64>) {
    let (width, len) = points.shape();
    let mean_of = |class| {
        let rows: Vec<usize> = (0..len).filter(|&row| classes[row] == class).collect();
        column_means(select_rows(points.transpose(), &rows).as_ref())
    };
    let means = Mat::from_fn(width, count, |j, class| mean_of(class)[j]);
    let deviations = points - select_columns(means.as_ref(), classes);
    let covariance = &deviations * deviations.transpose() / len as f64;
    let inverse = (covariance + Mat::<f64>::identity(width, width) * RIDGE).partial_piv_lu();
    (means, inverse.inverse())
}

fn squares(model: &Mahalanobis, point: MatRef<'_, f64>) -> Vec<f64> {
    let logs = model.log_distances(point);
    logs.row(0).iter().map(|own| own.exp_m1()).collect()
}

#[test]
fn distances_are_those_of_the_pooled_covariance_and_allow_for_the_error_of_a_mean() {
    for count in [1, 3] {
        let (points, classes) = clouds(5, 36, count);
        // Each sample is scanned twice.
        let clusters: Vec<usize> = (0..36).map(|row| row % 18).collect();
        let model = learn(points.as_ref(), &classes, &clusters).with_ridge(RIDGE);
        let ((means, inverse), new) = (
            textbook(points.as_ref(), &classes, count),
            random_matrix(4, 5, 1),
        );
        let samples = 18.0 / count as f64;
        let square = |class| {
            let gap = new.col(0) - means.col(class);
            gap.transpose() * &inverse * &gap / (1.0 + 1.0 / samples)
        };
        let expected: Vec<f64> = (0..count).map(square).collect();
        assert_close(&squares(&model, new.as_ref()), &expected, 1e-9);
    }
}

#[test]
fn the_canonical_distance_of_two_classes_is_along_fishers_direction() {
    let (points, classes) = clouds(5, 40, 2);
    let rows: Vec<usize> = (0..40).collect();
    let model = learn(points.as_ref(), &classes, &rows).canonical(RIDGE);
    let ((means, inverse), new) = (
        textbook(points.as_ref(), &classes, 2),
        random_matrix(4, 5, 1),
    );
    let between = means.col(1) - means.col(0);
    let fisher = &inverse * &between;
    let square = |class| {
        let along: f64 = fisher.transpose() * (new.col(0) - means.col(class));
        along.powi(2) / (fisher.transpose() * &between) * 20.0 / 21.0
    };
    let found = squares(&model.unwrap(), new.as_ref());
    assert_close(&found, &[square(0), square(1)], 1e-9);
}

#[test]
fn classes_that_outnumber_the_coordinates_differ_in_every_direction() {
    let (new, rows) = (random_matrix(4, 5, 1), (0..60).collect::<Vec<_>>());
    for count in [6, 20] {
        let (points, classes) = clouds(5, 60, count);
        let within = learn(points.as_ref(), &classes, &rows);
        let canonical = within.canonical(RIDGE).unwrap();
        assert!(canonical.axes.ncols() <= 5);
        assert_close(
            &squares(&canonical, new.as_ref()),
            &squares(&within.with_ridge(RIDGE), new.as_ref()),
            1e-9,
        );
    }
}

/// Two classes are a `gap` apart along the first coordinate, which times `gap` is the log odds.
fn discriminate(width: usize, len: usize, gap: f64) -> (Discriminant, Vec<usize>, Mat<f64>) {
    let classes: Vec<usize> = (0..len).map(|row| 2 * row / len).collect();
    let mut points = random_matrix(5, width, len);
    (0..len).for_each(|row| points[(0, row)] += gap * (classes[row] as f64 - 0.5));
    let rows: Vec<usize> = (0..len).collect();
    let folds: Vec<usize> = rows.iter().map(|row| row % 5).collect();
    let labels = Labels::new(&classes, &rows);
    let (model, held_out) =
        Discriminant::learn(&Context::new(), points.as_ref(), labels, (&folds, &rows)).unwrap();
    (model, classes, held_out)
}

#[test]
fn a_discriminant_finds_the_true_probabilities_of_normal_classes() {
    let (model, new) = (discriminate(4, 2000, 2.0).0, random_matrix(6, 4, 500));
    let found = model.probabilities(new.as_ref());
    let error = |row: usize| found[(row, 1)] - 1.0 / (1.0 + (-2.0 * new[(0, row)]).exp());
    let errors: Vec<f64> = (0..500).map(error).collect();
    let rmse = mean_square(&errors).sqrt();
    assert!(rmse < 0.05, "{rmse}");
}

#[test]
fn held_out_probabilities_show_no_skill_where_the_training_rows_can_be_told_apart_by_chance() {
    let (_, classes, held_out) = discriminate(300, 100, 0.0);
    let right: Vec<f64> = (0..100).map(|row| held_out[(row, classes[row])]).collect();
    assert_close(&[mean(&right)], &[0.5], 0.05);
}

#[test]
fn in_random_order_as_many_nearest_neighbours_are_adjacent_as_expected() {
    let classes: Vec<usize> = (0..4000).map(|row| row % 400).collect();
    let runs = Runs::count(random_matrix(1, 3, 4000).as_ref(), &classes);
    assert_close(
        &[runs.adjacent],
        &[runs.expected],
        3.0 * runs.expected.sqrt(),
    );

    let pairs = Mat::from_fn(1, 10, |_, row| (row / 2) as f64);
    let runs = Runs::count(pairs.as_ref(), &[0; 10]);
    assert_close(
        &[runs.pairs, runs.adjacent, runs.expected],
        &[5.0, 5.0, 1.0],
        1e-12,
    );
}

#[test]
fn a_departure_is_found_where_it_was_put_beneath_far_larger_ordinary_variation() {
    let (len, width, place) = (60, 50, 31);
    let classes: Vec<usize> = (0..len).map(|row| row % 2).collect();
    let shapes = random_matrix(1, 3, width);
    let mut curves = random_matrix(2, len, 3) * &shapes + random_matrix(3, len, width) * 0.01;
    (0..len).for_each(|row| curves[(row, 7)] += 5.0 * classes[row] as f64);
    let mut new = random_matrix(4, 1, 3) * &shapes;
    (new[(0, 7)], new[(0, place)]) = (new[(0, 7)] + 5.0, new[(0, place)] + 0.2);
    let folds: Vec<usize> = (0..len).map(|row| row / 12).collect();
    let found = Departures::find(
        &Context::new(),
        curves.as_ref(),
        (&classes, &folds),
        (new.as_ref(), 1),
    )
    .unwrap();
    assert_eq!(argmax(found.residuals.row(0).iter().copied()), place);
    assert_close(&[mean(&found.usual)], &[0.01], 0.002);
}
