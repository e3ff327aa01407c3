use faer::linalg::solvers::DenseSolveCore;
use faer::Mat;

use super::evidence::Evidence;
use super::minimise::Minimiser;
use super::process::forecast;
use super::sample::Sample;
use super::*;
use crate::testing::{assert_close, contexts, normal, random_matrix};
use crate::Context;

fn sample(len: usize, width: usize, batch_size: usize) -> Sample {
    let points = random_matrix(1, width, len) * 0.4;
    let noise = normal(2, len);
    Sample {
        responses: (0..len)
            .map(|i| (3.0 * points[(0, i)]).sin() + points[(1, i)] + 0.1 * noise[i])
            .collect(),
        points,
        batches: (0..len).map(|i| i / batch_size).collect(),
    }
}

/// The covariance of the responses, entry by entry.
fn plain_covariance(kernel: &Kernel, sample: &Sample, factors: &[f64]) -> Mat<f64> {
    let (points, len) = (&sample.points, sample.responses.len());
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
            + kernel.batch * f64::from(sample.batches[i] == sample.batches[j])
            + kernel.noise * factors[i] * f64::from(i == j)
    })
}

#[test]
fn the_loss_is_the_restricted_likelihood_and_the_gradient_is_its_slope() {
    let (len, basis) = (37, random_matrix(3, 6, 4) * 0.5);
    let factors: Vec<f64> = (0..len).map(|i| 1.0 + (i % 3) as f64).collect();
    let parameters = [-1.0, -0.5, -2.0, -3.0, 0.3, -0.6, 0.2, 0.9];
    for context in contexts() {
        for (smoothness, batch_size) in [(Smoothness::Once, 1), (Smoothness::Always, 5)] {
            let family = Family {
                basis: basis.as_ref(),
                smoothness,
            };
            let mut evidence = Evidence::new(&context, family, sample(len, 6, batch_size));
            evidence.noise_factors.clone_from(&factors);
            let (loss, gradient) = evidence.loss_and_gradient(&parameters).unwrap();

            let data = sample(len, 6, batch_size);
            let covariance = plain_covariance(&evidence.kernel(&parameters), &data, &factors);
            let inverse = covariance.partial_piv_lu().inverse();
            let columns = Mat::from_fn(len, 2, |i, j| [1.0, data.responses[i]][j]);
            let moments = columns.transpose() * inverse * &columns;
            let squares = moments[(1, 1)] - moments[(0, 1)].powi(2) / moments[(0, 0)];
            let deviance =
                covariance.determinant().ln() + moments[(0, 0)].ln() + 36.0 * (squares / 36.0).ln();
            let prior = 0.5 + 0.125 + 9.0 / 400.0 + 0.04 + 0.09 + 0.36 + 0.04 + 0.81;
            assert!((loss - 0.5 * (deviance + prior)).abs() < 1e-6, "{loss}");

            let differences: Vec<f64> = (0..parameters.len())
                .map(|index| {
                    let [up, down] = [1e-4, -1e-4].map(|shift| {
                        let mut moved = parameters;
                        moved[index] += shift;
                        evidence.loss(&moved).unwrap()
                    });
                    (up - down) / 2e-4
                })
                .collect();
            assert_close(&gradient, &differences, 1e-4);
        }
    }
}

#[test]
fn the_minimiser_finds_the_bottom_of_a_narrow_valley() {
    let mut minimiser = Minimiser::new(vec![4.0, -3.0]);
    let valley = |at: &[f64]| {
        let (across, along) = (at[0] - at[1], at[0] + at[1] - 6.0);
        let gradient = vec![2e4 * across + 200.0 * along, -2e4 * across + 200.0 * along];
        (at[0] < 5.0).then_some((1e4 * across * across + 100.0 * along * along, gradient))
    };
    minimiser.run(&Context::new(), 40, valley).unwrap();
    assert_close(&minimiser.position, &[3.0, 3.0], 0.01);
}

#[test]
fn cells_and_landmarks_approach_the_exact_process() {
    let (context, data) = (Context::new(), sample(460, 3, 1));
    let kernel = Kernel {
        smoothness: Smoothness::Once,
        weights: vec![1.0, 0.1, 0.02],
        linear: 0.3,
        noise: 0.01,
        batch: 0.0,
    };
    let (rows, wanted): (Vec<usize>, Vec<usize>) = (0..460).partition(|row| row % 8 > 0);
    let training = Training {
        points: data.points.as_ref(),
        responses: Responses {
            values: &data.responses,
            samples: &data.batches,
            batches: &data.batches,
        },
        rows: &rows,
        noise_factors: &[1.0; 460],
    };
    let with = |size| {
        forecast(
            &context,
            &kernel,
            size,
            training,
            data.points.as_ref(),
            &wanted,
        )
        .unwrap()
    };
    let exact = with(Size::EXACT);
    // Either a single cell or all the rows as landmarks leaves the means exact.
    let one_cell = with(Size {
        cell: 500,
        landmarks: 30,
    });
    assert_close(&one_cell.means, &exact.means, 1e-6);
    assert_close(&one_cell.variances, &exact.variances, 1e-6);
    assert_close(
        &with(Size {
            cell: 20,
            landmarks: 500,
        })
        .means,
        &exact.means,
        1e-5,
    );
    let gap = |size| -> f64 {
        let means = with(size).means;
        means
            .iter()
            .zip(&exact.means)
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
            / means.len() as f64
    };
    let (rough, close) = (
        gap(Size {
            cell: 30,
            landmarks: 10,
        }),
        gap(Size {
            cell: 120,
            landmarks: 100,
        }),
    );
    assert!(close < 0.005 && close < 0.31 * rough, "{close} {rough}");
}

#[test]
fn calibration_recovers_the_slope_of_a_softmax() {
    let (len, context) = (4000, Context::new());
    let scores = random_matrix(4, len, 2);
    let draws = crate::testing::uniform(5, len, 0.0, 1.0);
    let classes: Vec<usize> = (0..len)
        .map(|i| {
            usize::from(
                draws[i] < 1.0 / (1.0 + (1.5 * (scores[(i, 0)] - scores[(i, 1)]) + 1.0).exp()),
            )
        })
        .collect();
    let rows: Vec<usize> = (0..len).collect();
    let found = Calibration::new(&context, scores.as_ref(), &classes, &rows).unwrap();
    assert_close(
        &[found.slope, found.offsets[0] - found.offsets[1]],
        &[1.5, 1.0],
        0.12,
    );
}
