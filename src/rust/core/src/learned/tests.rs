use faer::linalg::solvers::DenseSolveCore;
use faer::Mat;

use super::evidence::Evidence;
use super::pooled::Pooled;
use super::restricted::Restricted;
use super::*;
use crate::math::minimise::Objective;
use crate::math::real::Real;
use crate::testing::{assert_close, contexts, normal, random_matrix};
use crate::Context;

fn known_variance(row: usize) -> f64 {
    1.0 + (row % 2) as f64
}

/// With several `responses`, they are the indicators of that many classes.
fn sample(len: usize, width: usize, batch_size: usize, responses: usize) -> Pooled {
    let points = random_matrix(1, width, len) * 0.4;
    let noise = normal(2, len);
    let value = |i: usize| (3.0 * points[(0, i)]).sin() + points[(1, i)] + 0.1 * noise[i];
    let class = |i| (value(i) + 1.5).clamp(0.0, responses as f64 - 1.0) as usize;
    Pooled {
        levels: Vec::new(),
        responses: Mat::from_fn(len, responses, |i, k| match responses {
            1 => value(i),
            _ => f64::from(class(i) == k),
        }),
        points,
        noise: Noise::new(
            (0..len).map(known_variance).collect(),
            &(0..len).map(|i| i / batch_size).collect::<Vec<_>>(),
        ),
    }
}

/// The covariance of the responses, entry by entry.
fn plain_covariance(
    at: &Hyperparameters,
    sample: &Pooled,
    factors: &[f64],
    batch_size: usize,
) -> Mat<f64> {
    let kernel = &at.covariance;
    let (points, len) = (&sample.points, sample.responses.nrows());
    Mat::from_fn(len, len, |i, j| {
        let sum = |term: fn(f64, f64) -> f64| -> f64 {
            (kernel.weights.iter().enumerate())
                .map(|(k, weight)| weight * term(points[(k, i)], points[(k, j)]))
                .sum()
        };
        let square = sum(|a, b| (a - b).powi(2));
        let nonlinear = match kernel.smoothness {
            Smoothness::Once => (1.0 + (5.0 * square).sqrt()) * (-(5.0 * square).sqrt()).exp(),
            Smoothness::Always => (-0.5 * square).exp(),
        };
        nonlinear
            + kernel.linear * sum(|a, b| a * b)
            + at.noise.batch * f64::from(i / batch_size == j / batch_size)
            + at.noise.error * known_variance(i) * factors[i] * f64::from(i == j)
    })
}

const PARAMETERS: [f64; 8] = [-1.0, -0.5, -2.0, -3.0, 0.3, -0.6, 0.2, 0.9];

/// Of six coordinates.
fn family(smoothness: Smoothness) -> Family {
    let basis = random_matrix(3, 6, 4) * 0.5;
    Family {
        width: 6,
        log_linear: -1.0,
        basis: (basis
            .col_iter()
            .map(|own| own.iter().copied().enumerate().collect()))
        .collect(),
        smoothness,
    }
}

/// The negative log posterior, and its gradient.
fn evaluate<T: Real>(
    context: &Context,
    family: &Family,
    data: &Pooled,
    parameters: &[f64],
) -> (f64, Vec<f64>) {
    let at = family.hyperparameters(parameters, data.noise.has_batches());
    let mut likelihood = Restricted::<T>::new(data);
    let solution = likelihood.solve(context, data, &at).unwrap();
    let derivatives = likelihood.derivatives(context, data, &at, &solution);
    (
        solution.loss + family.prior_loss(parameters),
        family.gradient(parameters, &derivatives),
    )
}

#[test]
fn the_loss_is_the_restricted_likelihood_and_the_gradient_is_its_slope() {
    let (len, parameters) = (37, PARAMETERS);
    let factors: Vec<f64> = (0..len).map(|i| 1.0 + (i % 3) as f64).collect();
    for context in contexts() {
        let cases = [
            (Smoothness::Once, 1, 1, 1.0),
            (Smoothness::Always, 5, 1, 1.0),
            (Smoothness::Once, 1, 3, 2.0),
        ];
        for (smoothness, batch_size, responses, rank) in cases {
            let (family, mut data) = (&family(smoothness), sample(len, 6, batch_size, responses));
            data.noise = data.noise.inflated(&factors);
            let (loss, gradient) = evaluate::<f64>(&context, family, &data, &parameters);
            let single = evaluate::<f32>(&context, family, &data, &parameters);
            assert_close(
                &[&[single.0], &single.1[..]].concat(),
                &[&[loss], &gradient[..]].concat(),
                1e-3,
            );

            let at = family.hyperparameters(&parameters, batch_size > 1);
            let covariance = plain_covariance(&at, &data, &factors, batch_size);
            let inverse = covariance.partial_piv_lu().inverse();
            let mut columns = Mat::ones(len, 1 + responses);
            columns.subcols_mut(1, responses).copy_from(&data.responses);
            let moments = columns.transpose() * inverse * &columns;
            let squares: f64 = (1..=responses)
                .map(|k| moments[(k, k)] - moments[(0, k)].powi(2) / moments[(0, 0)])
                .sum();
            let deviance =
                covariance.determinant().ln() + moments[(0, 0)].ln() + 36.0 * (squares / 36.0).ln();
            let prior = 0.5 + 0.125 + 9.0 / 400.0 + 0.04 + 0.09 + 0.36 + 0.04 + 0.81;
            assert!(
                (loss - 0.5 * (rank * deviance + prior)).abs() < 1e-6,
                "{loss}"
            );

            assert_close(
                &gradient,
                &slopes(&context, family, &data, &parameters),
                1e-4,
            );
        }
    }
}

/// Of the loss, by central differences.
fn slopes(context: &Context, family: &Family, data: &Pooled, parameters: &[f64]) -> Vec<f64> {
    let slope = |index: usize| {
        let [up, down] = [1e-4, -1e-4].map(|shift| {
            let mut moved = parameters.to_vec();
            moved[index] += shift;
            evaluate::<f64>(context, family, data, &moved).0
        });
        (up - down) / 2e-4
    };
    (0..parameters.len()).map(slope).collect()
}

#[test]
fn variances_in_absolute_terms_enter_the_likelihood_and_its_gradient() {
    let (len, context, family) = (37, &Context::new(), &family(Smoothness::Once));
    let absolute: Vec<f64> = (0..len).map(|i| 0.3 * (i % 3) as f64).collect();
    let mut data = sample(len, 6, 5, 1);
    data.noise = data.noise.with_sites(&absolute);
    let parameters = family.with_unit(&PARAMETERS, 2.5);
    let (loss, gradient) = evaluate::<f64>(context, family, &data, &parameters);
    assert_close(
        &gradient,
        &slopes(context, family, &data, &parameters),
        1e-4,
    );

    let at = family.hyperparameters(&parameters, true);
    let mut covariance = plain_covariance(&at, &data, &vec![1.0; len], 5) * 2.5;
    (0..len).for_each(|i| covariance[(i, i)] += absolute[i]);
    let columns = Mat::from_fn(len, 2, |i, k| [1.0, data.responses[(i, 0)]][k]);
    let moments = columns.transpose() * covariance.partial_piv_lu().inverse() * &columns;
    let squares = moments[(1, 1)] - moments[(0, 1)].powi(2) / moments[(0, 0)];
    let deviance = covariance.determinant().ln() + moments[(0, 0)].ln() + squares;
    assert_close(
        &[loss],
        &[0.5 * deviance + family.prior_loss(&parameters)],
        1e-6,
    );
}

#[test]
fn the_evidence_keeps_its_accuracy_where_single_precision_would_lose_it() {
    let (context, family) = (Context::new(), &family(Smoothness::Always));
    for (unit, gross_error) in [(1.0, 0.0), (1e-30, 0.0), (1e30, 0.0), (1.0, 1e6)] {
        let mut inflation = vec![1.0; 150];
        inflation[7] += 0.1 * gross_error * gross_error;
        let data = || {
            let mut data = sample(150, 6, 1, 1);
            let plane = |i| data.points[(0, i)] + if i == 7 { gross_error } else { 0.0 };
            data.responses = Mat::from_fn(150, 1, |i, _| unit * plane(i));
            data.noise = data.noise.inflated(&inflation);
            data
        };
        let mut evidence = Evidence::new(&context, family, data());
        // Down to where single precision finds the covariance singular, and back.
        for log_noise in [-2.0, -5.0, -8.0, -10.0, -12.0, -14.0, -20.0, -3.0, -4.0] {
            let mut parameters = PARAMETERS;
            parameters[family::NOISE] = log_noise;
            let (loss, gradient) = evaluate::<f64>(&context, family, &data(), &parameters);
            let error = evidence.value(&parameters).unwrap() - loss;
            assert!(
                error.abs() < 0.1,
                "{unit} {gross_error} {log_noise}: {error}"
            );
            assert_close(&evidence.gradient(&parameters).unwrap(), &gradient, 0.1);
        }
    }
}

#[test]
fn one_query_is_answered_as_among_many() {
    let data = sample(100, 3, 1, 1);
    let (process, together) = fitted(&data, Size::EXACT, usize::MAX);
    for context in contexts() {
        let alone = process
            .query(&context, data.points.as_ref(), &[16])
            .unwrap();
        let expected = [together.means[(2, 0)], together.variances[2]];
        assert_close(&[alone.means[(0, 0)], alone.variances[0]], &expected, 1e-11);
    }
}

/// A process on seven eighths of a sample, and its posterior at the rest.
fn fitted(data: &Pooled, size: Size, room: usize) -> (Process, Kriging) {
    let (context, len) = (Context::new(), data.points.ncols());
    let hyperparameters = Hyperparameters {
        covariance: Covariance {
            smoothness: Smoothness::Once,
            weights: vec![1.0, 0.1, 0.02],
            linear: 0.3,
        },
        noise: NoiseVariances {
            unit: None,
            error: 0.01,
            batch: 0.0,
        },
    };
    let (rows, wanted): (Vec<usize>, Vec<usize>) = (0..len).partition(|row| row % 8 > 0);
    let given = Conditioning {
        points: data.points.as_ref(),
        values: data.responses.as_ref(),
        rows: &rows,
        noise: &Noise::new(vec![1.0; len], &vec![0; len]),
    };
    let process = Process::condition(&context, &hyperparameters, size, given, room).unwrap();
    let posterior = process
        .query(&context, data.points.as_ref(), &wanted)
        .unwrap();
    (process, posterior)
}

#[test]
fn cells_and_landmarks_approach_the_exact_process() {
    let data = sample(460, 3, 1, 1);
    let with = |cell, landmarks| fitted(&data, Size { cell, landmarks }, usize::MAX).1;
    let exact = fitted(&data, Size::EXACT, usize::MAX).1;
    let exact_means = exact.means.col_as_slice(0);
    // Either a single cell or all the rows as landmarks leaves the means exact.
    let one_cell = with(500, 30);
    assert_close(one_cell.means.col_as_slice(0), exact_means, 1e-6);
    assert_close(&one_cell.variances, &exact.variances, 1e-6);
    assert_close(with(20, 500).means.col_as_slice(0), exact_means, 1e-5);
    // The exact mean is the best predictor, so a gap from it adds its square to the expected loss.
    let least_loss: f64 = exact.variances.iter().sum();
    let added_error = |cell, landmarks| {
        let gap = (with(cell, landmarks).means - &exact.means).squared_norm_l2();
        (1.0 + gap / least_loss).sqrt() - 1.0
    };
    let added = [
        added_error(26, 13),
        added_error(51, 26),
        added_error(101, 53),
    ];
    assert!(added[0] > added[1] && added[1] > added[2], "{added:?}");
    // The last has the shares of the rows that are first used in earnest, which may cost 1.5%.
    assert!(added[2] < 0.015, "{added:?}");
}

#[test]
fn factors_that_find_no_room_change_no_result() {
    let (data, size) = (
        sample(460, 3, 1, 3),
        Size {
            cell: 60,
            landmarks: 20,
        },
    );
    let (whole, expected) = fitted(&data, size, usize::MAX);
    assert!(whole.is_whole());
    for room in [0, whole.bytes() / 2] {
        let (process, found) = fitted(&data, size, room);
        assert!(!process.is_whole() && process.bytes() <= whole.bytes() / 2);
        assert_eq!(
            (found.means, &found.variances),
            (expected.means.clone(), &expected.variances)
        );
    }
}

#[test]
fn classes_that_share_a_kernel_have_the_means_of_their_own_processes() {
    let (mut data, size) = (
        sample(200, 3, 1, 3),
        Size {
            cell: 60,
            landmarks: 20,
        },
    );
    let (indicators, together) = (data.responses.clone(), fitted(&data, size, usize::MAX).1);
    let mut variances = vec![0.0; together.variances.len()];
    for class in 0..3 {
        data.responses = indicators.subcols(class, 1).to_owned();
        let alone = fitted(&data, size, usize::MAX).1;
        assert_close(
            alone.means.col_as_slice(0),
            together.means.col_as_slice(class),
            1e-10,
        );
        crate::math::simd::add_scaled(&mut variances, 1.0 / 3.0, &alone.variances);
    }
    assert_close(&variances, &together.variances, 1e-10);
}
