//! Each result against the textbook's formula in full matrices.

use faer::linalg::solvers::{DenseSolveCore, SolveLstsq};
use faer::Mat;

use super::component::decaying;
use super::posterior::Posterior;
use super::reml::{Reml, Variances};
use super::*;
use crate::math::matrix::{as_column, centred, column_means, select_rows};
use crate::math::stats::{log_sum_exp, mean, variance};
use crate::testing::{assert_close, normal, random_matrix};
use crate::{smoother_named, Context, Error, Geometry, Groups, Kernel, Prior};

const LEN: usize = 60;

const BOOTSTRAP: Bootstrap = Bootstrap {
    replicates: 99,
    seed: 1,
};

struct Case {
    points: Mat<f64>,
    covariates: Mat<f64>,
    response: Vec<f64>,
    nesting: Nesting,
}

impl Case {
    /// The covariate and the response share a nonlinear effect. Batches have this many samples.
    fn new(batch_size: usize) -> Self {
        let (points, noise) = (random_matrix(1, LEN, 4), random_matrix(2, LEN, 3));
        let bend = |i: usize| points[(i, 0)].powi(2);
        let offset = |i: usize| f64::from(batch_size > 1) * noise[(i / batch_size, 2)];
        Self {
            covariates: Mat::from_fn(LEN, 1, |i, _| bend(i) + noise[(i, 0)]),
            response: (0..LEN)
                .map(|i| points[(i, 1)] + bend(i) + offset(i) + 0.5 * noise[(i, 1)])
                .collect(),
            nesting: Nesting {
                holdout: (0..LEN).map(|i| i / batch_size).collect(),
                ..Nesting::independent(LEN)
            },
            points,
        }
    }

    fn data(&self, kinds: &[SpaceKind], covariate_count: usize) -> MixedData<'_> {
        let points = self.points.as_ref();
        MixedData {
            response: &self.response,
            covariates: self.covariates.subcols(0, covariate_count),
            spaces: kinds.iter().map(|&kind| Space { kind, points }).collect(),
            nesting: &self.nesting,
            partial_autocorrelations: &[],
        }
    }
}

fn inverse(matrix: &Mat<f64>) -> Mat<f64> {
    matrix.partial_piv_lu().inverse()
}

fn trace(matrix: Mat<f64>) -> f64 {
    matrix.diagonal().column_vector().sum()
}

/// K, the covariance of the curves' effect.
fn kernel(model: &MixedModel<'_>, variances: &Variances) -> Mat<f64> {
    let (mut total, points) = (Mat::zeros(LEN, LEN), model.points[0].as_ref());
    for (component, &variance) in model.components.iter().zip(&variances.components) {
        total += variance * component.between(points, points);
    }
    total
}

/// P = V⁻¹ − V⁻¹X (XᵀV⁻¹X)⁻¹ XᵀV⁻¹.
fn residual_maker(model: &MixedModel<'_>, variances: &Variances, width: usize) -> Mat<f64> {
    let batch = model.batches.labels();
    let errors = Mat::from_fn(LEN, LEN, |i, j| {
        f64::from(i == j) + variances.batch * f64::from(batch[i] == batch[j])
    });
    let precision = inverse(&(errors + kernel(model, variances)));
    let fixed = model.fixed.subcols(0, width);
    let weighted = &precision * fixed;
    &precision - &weighted * inverse(&(fixed.transpose() * &weighted)) * weighted.transpose()
}

#[test]
fn the_features_and_the_whitening_give_the_mixed_models_residuals() {
    let (context, case) = (Context::new(), Case::new(3));
    let model = MixedModel::new(&context, &case.data(&[SpaceKind::Scores], 1)).unwrap();
    let variances = Reml::new(&model, |_| true).of_response().unwrap();
    assert!(variances.batch > 0.5);
    let expected = residual_maker(&model, &variances, 2);
    let posterior = Posterior::new(&model, variances, 2).unwrap();
    let whitening = posterior.whitened(Mat::identity(LEN, LEN).as_ref());
    let found = whitening.transpose() * posterior.residualise(whitening.as_ref());
    assert!((found - expected).norm_max() < 1e-3);
    let restored = model.coloured(whitening, posterior.variances.batch);
    assert!((restored - Mat::<f64>::identity(LEN, LEN)).norm_max() < 1e-12);
}

#[test]
fn reml_is_the_analysis_of_variance_in_a_balanced_design() {
    let (context, mut case) = (Context::new(), Case::new(5));
    let (offsets, errors) = (normal(3, LEN), normal(4, LEN));
    case.response = (0..LEN).map(|i| 2.0 * offsets[i / 5] + errors[i]).collect();
    let model = MixedModel::new(&context, &case.data(&[], 0)).unwrap();
    let found = Reml::new(&model, |_| true).of_response().unwrap().batch;
    let by_batch = |of: fn(&[f64]) -> f64| case.response.chunks(5).map(of).collect::<Vec<_>>();
    let expected = variance(&by_batch(mean)) / mean(&by_batch(variance)) - 1.0 / 5.0;
    assert_close(&[found / expected], &[1.0], 0.05);
}

#[test]
fn a_covariates_estimate_has_no_bias_from_an_effect_shared_under_the_prior() {
    let (context, case) = (Context::new(), Case::new(1));
    let model = MixedModel::new(&context, &case.data(&[SpaceKind::Scores], 1)).unwrap();
    let (_, variances) = model.variances_with_covariates().unwrap();
    let (once, kernel) = (
        residual_maker(&model, &variances, 1),
        kernel(&model, &variances),
    );
    let twice = &once * &once;
    let weights = &twice - trace(&twice * &kernel) / trace(&once * &kernel) * &once;
    let instrument = case.covariates.transpose() * weights;
    let expected = (&instrument * as_column(&case.response))[(0, 0)]
        / (&instrument * &case.covariates)[(0, 0)];
    let found = model.covariate_effects(&[vec![0]]).unwrap();
    assert_close(&found.estimates, &[expected], 1e-3);
    let ratio = found.estimates[0].powi(2) / found.covariance[(0, 0)];
    assert_close(&[found.tests[0].statistic], &[ratio], 1e-10);
}

#[test]
fn the_mean_and_its_error_are_those_of_kriging() {
    let (context, case) = (Context::new(), Case::new(1));
    let model = MixedModel::new(&context, &case.data(&[SpaceKind::Scores], 1)).unwrap();
    let variances = Reml::new(&model, |_| true).of_response().unwrap();
    let maker = residual_maker(&model, &variances, 2);
    let residuals = &maker * as_column(&case.response);
    let found = (model.mean_at(case.covariates.as_ref(), &[case.points.as_ref()])).unwrap();
    let fitted = as_column(&case.response) - &residuals;
    assert_close(&found.estimates, fitted.col_as_slice(0), 1e-3);
    let degrees = trace(maker.clone());
    let noise = residuals.squared_norm_l2() / degrees * (1.0 + 2.0 * variances.estimated / degrees);
    let errors: Vec<f64> = (0..LEN)
        .map(|i| (noise * (1.0 - maker[(i, i)])).sqrt())
        .collect();
    assert_close(&found.standard_errors, &errors, 1e-3);
}

#[test]
fn the_band_is_that_of_the_posterior_averaged_over_its_priors() {
    let (context, case) = (Context::new(), Case::new(1));
    let model = MixedModel::new(&context, &case.data(&[SpaceKind::Scores], 0)).unwrap();
    let scores = centred(case.points.as_ref(), &column_means(case.points.as_ref()));
    let response = centred(as_column(&case.response), &[mean(&case.response)]);
    // For the second coefficient: each prior's log weight, posterior mean and variance.
    let mut nodes = Vec::new();
    for (roughness, power) in [3.0, 2.0, 1.5, 1.0, 0.6].into_iter().enumerate() {
        let spreads = decaying(4, power);
        let shape = Mat::from_fn(4, 4, |i, j| f64::from(i == j) * spreads[j].powi(2));
        let total = trace(&scores * &shape * scores.transpose());
        for step in 0..40 {
            let prior = (0.5 * f64::from(step)).exp() / total * &shape;
            let covariance = Mat::<f64>::identity(LEN, LEN) + &scores * &prior * scores.transpose();
            let gain = &prior * scores.transpose() * inverse(&covariance);
            let squares = (response.transpose() * inverse(&covariance) * &response)[(0, 0)];
            let evidence = covariance.determinant().ln() + (LEN as f64 - 1.0) * squares.ln();
            nodes.push((
                roughness as f64 * 0.6_f64.ln() - 0.5 * evidence,
                (&gain * &response)[(1, 0)],
                (&prior - &gain * &scores * &prior)[(1, 1)] * squares / (LEN as f64 - 3.0),
            ));
        }
    }
    let total = log_sum_exp(&nodes.iter().map(|node| node.0).collect::<Vec<_>>());
    let average = |of: &dyn Fn(f64, f64) -> f64| -> f64 {
        (nodes
            .iter()
            .map(|node| (node.0 - total).exp() * of(node.1, node.2)))
        .sum()
    };
    let below = |at: f64| average(&|mean, own| 0.5 * libm::erfc((mean - at) / (2.0 * own).sqrt()));

    let band_of = |functions: MatRef<'_, f64>, is_simultaneous| {
        let request = BandRequest {
            space: 0,
            functions,
            level: 0.9,
            is_simultaneous,
        };
        model.band(&request).unwrap()
    };
    let band = band_of(Mat::identity(4, 4).as_ref(), false);
    let centre = average(&|mean, _| mean);
    let spread = average(&|mean, own| own + (mean - centre).powi(2));
    let found = [band.coefficients[1], band.covariance[(1, 1)]];
    assert_close(&found, &[centre, spread], 1e-3);
    assert_close(
        &[below(band.lower[1]), below(band.upper[1])],
        &[0.05, 0.95],
        1e-3,
    );

    // Four nearly independent normals are all within 2.23 of their means with probability 0.9.
    let whole = band_of(Mat::identity(4, 4).as_ref(), true);
    let widening = (whole.upper[1] - whole.lower[1]) / (band.upper[1] - band.lower[1]);
    assert_close(&[widening], &[2.226 / 1.645], 0.05);
}

#[test]
fn a_rival_takes_for_each_response_the_design_that_refits_best() {
    let (context, groups) = (Context::new(), Groups::singletons(LEN));
    let design = random_matrix(5, LEN, 3);
    let design = centred(design.as_ref(), &column_means(design.as_ref()));
    let noise = random_matrix(6, LEN, 2);
    let responses = Mat::from_fn(LEN, 2, |i, j| 3.0 * design[(i, 2 * j)] + noise[(i, j)]);
    let responses = centred(responses.as_ref(), &column_means(responses.as_ref()));
    let smoother = smoother_named("none", Kernel::Gaussian).unwrap();
    let rival = Rival {
        smoother: smoother.as_ref(),
        prior: Prior {
            shape: 1.0,
            scale: 1.0,
            relative: true,
        },
        geometries: vec![Geometry::within(design.as_ref())],
        design: design.as_ref(),
        widths: &[1, 3],
        groups: &groups,
    };
    let candidates = rival.candidates(&context).unwrap();
    let fits = rival
        .fit(&context, &candidates, responses.as_ref())
        .unwrap();
    for (j, width) in [1, 3].into_iter().enumerate() {
        let columns = design.subcols(0, width);
        let refitted = |row: usize| {
            let others: Vec<usize> = (0..LEN).filter(|&other| other != row).collect();
            let known = select_rows(responses.subcols(j, 1), &others);
            let coefficients = select_rows(columns, &others).qr().solve_lstsq(known);
            responses[(row, j)] - columns.row(row) * coefficients.col(0)
        };
        let expected: Vec<f64> = (0..LEN).map(refitted).collect();
        assert_close(&fits[j].residuals, &expected, 1e-10);
    }
}

#[test]
fn a_score_test_finds_a_bend_and_can_be_stopped() {
    let (context, case) = (Context::new(), Case::new(1));
    let model = MixedModel::new(&context, &case.data(&[SpaceKind::Scores], 0)).unwrap();
    let test = || model.score_test(Null::LinearEffect, BOOTSTRAP);
    assert_eq!(test().unwrap().p_value, 0.01);
    context.cancel();
    assert_eq!(test().err(), Some(Error::Interrupted));
}
