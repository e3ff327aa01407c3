use faer::linalg::solvers::Solve;

use super::*;
use crate::math::matrix::{centred, column_means, select_rows};
use crate::testing::{assert_close, contexts, random_matrix};
use crate::{Context, Geometry};

/// Leave-out residuals of `columns`, and predictions of its first column at `queries`.
fn run(
    context: &Context,
    smoother: &dyn Smoother,
    (points, groups, columns): (&Mat<f64>, &Groups, &Mat<f64>),
    setting: Setting,
    queries: &Mat<f64>,
) -> (Mat<f64>, Vec<f64>) {
    let neighbours = Neighbours::leaving_out(context, Geometry::within(points.as_ref()), groups);
    let means = column_means(columns.as_ref());
    let training = Training {
        neighbours: neighbours.unwrap(),
        groups,
        columns: centred(columns.as_ref(), &means),
    };
    let trained = smoother.train(&training).unwrap();
    let mut out = [columns.clone()];
    trained
        .residualise(&training, &[setting], &mut Vec::new(), &mut out, &mut [])
        .unwrap();
    let response = training.columns.col_as_slice(0).to_vec();
    let loadings = trained.loadings(&training, setting, response).unwrap();
    let geometry = Geometry::Coordinates {
        queries: queries.as_ref(),
        training: points.as_ref(),
    };
    let loadings = crate::math::matrix::as_column(&loadings);
    let predicted = smoother.predict(&Neighbours::new(context, geometry), &[setting], loadings);
    let predicted = predicted
        .unwrap()
        .col(0)
        .iter()
        .map(|m| m + means[0])
        .collect();
    (out[0].clone(), predicted)
}

/// Checks a smoother against `formula(query, training points, training values)`.
fn assert_follows(
    (name, kernel, setting): (&str, Kernel, Setting),
    points: &Mat<f64>,
    tolerance: f64,
    formula: impl Fn(MatRef<'_, f64>, &Mat<f64>, &Mat<f64>) -> f64,
) {
    let len = points.nrows();
    let smoother = smoother_named(name, kernel).unwrap();
    let labels: Vec<usize> = (0..len).map(|unit| unit % (len - 9)).collect();
    let groups = Groups::new(&labels, false);
    let (columns, queries) = (
        random_matrix(2, len, 3),
        random_matrix(3, 5, points.ncols()),
    );
    for context in contexts() {
        let data = (points, &groups, &columns);
        let (residuals, predicted) = run(&context, &*smoother, data, setting, &queries);
        for (unit, j) in [(0, 0), (3, 1), (len / 2, 2), (len - 1, 2)] {
            let others: Vec<usize> = (0..len).filter(|&k| labels[k] != labels[unit]).collect();
            let values = select_rows(columns.subcols(j, 1), &others);
            let kept = select_rows(points.as_ref(), &others);
            let smooth = formula(points.subrows(unit, 1), &kept, &values);
            assert_close(
                &[residuals[(unit, j)]],
                &[columns[(unit, j)] - smooth],
                tolerance,
            );
        }
        let response = columns.subcols(0, 1).to_owned();
        let expected: Vec<f64> = (0..5)
            .map(|query| formula(queries.subrows(query, 1), points, &response))
            .collect();
        assert_close(&predicted, &expected, tolerance);
    }
}

fn squares(query: MatRef<'_, f64>, points: &Mat<f64>) -> Vec<f64> {
    points
        .row_iter()
        .map(|row| (row - query.row(0)).squared_norm_l2())
        .collect()
}

fn weighted_mean(squares: &[f64], values: &Mat<f64>, weight: impl Fn(f64) -> f64) -> f64 {
    let total: f64 = squares.iter().map(|&square| weight(square)).sum();
    (squares.iter().zip(values.col(0).iter()))
        .map(|(&d, y)| weight(d) * y / total)
        .sum()
}

#[test]
fn nadaraya_watson_is_a_gaussian_weighted_mean() {
    // The larger sample is past the size whose distances are kept.
    for len in [37, 1100] {
        let points = random_matrix(1, len, 3);
        assert_follows(
            ("nw", Kernel::Gaussian, [0.7, 0.0]),
            &points,
            1e-12,
            |at, x, y| weighted_mean(&squares(at, x), y, |d| (-d / 0.98).exp()),
        );
    }
}

#[test]
fn a_tiny_bandwidth_gives_the_nearest_value() {
    for kernel in [Kernel::Gaussian, Kernel::Quadratic] {
        assert_follows(
            ("nw", kernel, [1e-6, 0.0]),
            &random_matrix(1, 50, 3),
            1e-12,
            |at, x, y| {
                y[(
                    crate::math::stats::argmax(squares(at, x).iter().map(|d| -d)),
                    0,
                )]
            },
        );
    }
}

#[test]
fn compact_kernels_are_quadratic_within_their_reach() {
    let points = random_matrix(1, 90, 2);
    assert_follows(
        ("nw", Kernel::Quadratic, [2.0, 0.0]),
        &points,
        1e-8,
        |at, x, y| weighted_mean(&squares(at, x), y, |d| (4.0 - d).max(0.0)),
    );
    assert_follows(
        ("knn", Kernel::Gaussian, [6.0, 0.0]),
        &points,
        1e-8,
        |at, x, y| {
            let mut sorted = squares(at, x);
            sorted.sort_by(f64::total_cmp);
            weighted_mean(&squares(at, x), y, |d| (sorted[6] - d).max(0.0))
        },
    );
}

#[test]
fn local_linear_is_ridged_weighted_least_squares() {
    let points = random_matrix(1, 60, 3);
    let deviations = centred(points.as_ref(), &column_means(points.as_ref()));
    let ridge = 1e-3 * deviations.squared_norm_l2() / 60.0;
    assert_follows(
        ("local_linear", Kernel::Gaussian, [0.8, 0.0]),
        &points,
        1e-9,
        |at, x, y| {
            let weights: Vec<f64> = squares(at, x).iter().map(|d| (-d / 1.28).exp()).collect();
            let total: f64 = weights.iter().sum();
            let design = Mat::from_fn(x.nrows(), 4, |i, j| match j {
                0 => 1.0,
                _ => x[(i, j - 1)] - at[(0, j - 1)],
            });
            let weighted = Mat::from_fn(4, x.nrows(), |j, i| design[(i, j)] * weights[i] / total);
            let mut normal = &weighted * design;
            (1..4).for_each(|j| normal[(j, j)] += ridge);
            normal.partial_piv_lu().solve(weighted * y)[(0, 0)]
        },
    );
}

#[test]
fn gaussian_process_is_ordinary_kriging() {
    // The larger sample takes the low-rank form, which is all but exact in two dimensions.
    for (len, tolerance) in [(45, 1e-9), (spectrum::EXACT_LIMIT + 10, 1e-6)] {
        let points = random_matrix(1, len, 2);
        let kernel = |at: MatRef<'_, f64>, x: &Mat<f64>| -> Vec<f64> {
            squares(at, x).iter().map(|d| (-d / 4.5).exp()).collect()
        };
        let total: f64 = (0..len)
            .flat_map(|i| kernel(points.subrows(i, 1), &points))
            .sum();
        let noise = 0.05 * (1.0 - total / (len * len) as f64);
        assert_follows(
            ("gp", Kernel::Gaussian, [1.5, 0.05]),
            &points,
            tolerance,
            |at, x, y| {
                let size = x.nrows();
                let rows: Vec<Vec<f64>> = (0..size).map(|i| kernel(x.subrows(i, 1), x)).collect();
                let bordered =
                    Mat::from_fn(size + 1, size + 1, |i, j| match (i < size, j < size) {
                        (true, true) => rows[i][j] + if i == j { noise } else { 0.0 },
                        (false, false) => 0.0,
                        _ => 1.0,
                    });
                let values =
                    Mat::from_fn(size + 1, 1, |i, _| if i < size { y[(i, 0)] } else { 0.0 });
                let weights = bordered.partial_piv_lu().solve(values);
                crate::math::stats::dot(&kernel(at, x), weights.col_as_slice(0))
                    + weights[(size, 0)]
            },
        );
    }
}

/// The smoothers' matrices S, found by smoothing the identity, against their echoes: SᵀS, or
/// for a Gaussian process some other symmetric matrix.
#[test]
fn echoes_are_transposes_and_hidden_units_get_no_weight() {
    let cases = [
        ("nw", Kernel::Gaussian, [0.7, 0.0]),
        ("nw", Kernel::Quadratic, [1.5, 0.0]),
        ("knn", Kernel::Gaussian, [5.0, 0.0]),
        ("local_linear", Kernel::Gaussian, [0.9, 0.0]),
        ("gp", Kernel::Gaussian, [1.5, 0.05]),
    ];
    let long = spectrum::EXACT_LIMIT + 10;
    // The last has a low rank, and groups that are longer than it.
    for (len, count, window) in [(50, 43, 0), (50, 43, 3), (long, 2, 0)] {
        let labels: Vec<usize> = (0..len).map(|unit| unit % count).collect();
        let groups = Groups::new(&labels, false).in_time(window);
        let (context, points) = (Context::new(), random_matrix(1, len, 2));
        let geometry = Geometry::within(points.as_ref());
        let training = Training {
            neighbours: Neighbours::leaving_out(&context, geometry, &groups).unwrap(),
            groups: &groups,
            columns: Mat::from_fn(len, len, |i, j| f64::from(i == j) - 1.0 / len as f64),
        };
        for (name, kernel, setting) in cases
            .into_iter()
            .filter(|case| len < long || case.0 == "gp")
        {
            let trained = smoother_named(name, kernel)
                .unwrap()
                .train(&training)
                .unwrap();
            let (mut out, mut echo) = ([Mat::zeros(len, len)], [Mat::zeros(len, len)]);
            (trained.residualise(&training, &[setting], &mut Vec::new(), &mut out, &mut echo))
                .unwrap();
            let expected = if name == "gp" {
                echo[0].transpose().to_owned()
            } else {
                out[0].transpose() * &out[0]
            };
            assert!((expected - &echo[0]).norm_max() < 1e-8, "{name}");
            for unit in 0..len {
                for &other in groups.hidden_from(unit) {
                    assert!(
                        (out[0][(unit, other)] - f64::from(unit == other)).abs() < 1e-8,
                        "{name}"
                    );
                }
            }
        }
    }
}
