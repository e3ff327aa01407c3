//! Whole fits, against truths that are known.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::*;
use crate::math::stats::{mean, mean_square, pick, sd};
use crate::predictor::{BlockView, FeaturePlan, NoveltyCheck, Prediction, Summary, View, ViewId};
use crate::samples::{Assays, Inputs, Nesting};
use crate::testing::{normal, random_matrix};
use crate::{density_named, Engine, ErrorModel, ErrorSettings, Prior, Sampling};

const POINTS: usize = 24;
const NEW_ROWS: usize = 2000;

/// The blocks of curves: one that tells the scores, one that does not, and one without spread.
const TELLING: usize = 0;
const UNRELATED: usize = 1;
const FLAT: usize = 2;

/// Curves that mix three waves by standard normal scores.
struct Curves {
    scores: Mat<f64>,
    blocks: [Mat<f64>; 3],
}

impl Curves {
    fn draw(seed: u64, len: usize) -> Self {
        Self::of_scores(seed, random_matrix(seed, len, 3))
    }

    fn of_scores(seed: u64, scores: Mat<f64>) -> Self {
        let len = scores.nrows();
        let waves = Mat::from_fn(3, POINTS, |k, j| {
            (PI * ((k + 1) * j) as f64 / POINTS as f64).sin()
        });
        let noise = random_matrix(seed + 100, len, POINTS) * 0.002;
        let unrelated = random_matrix(seed + 200, len, 3) * &waves;
        let blocks = [&scores * &waves + noise, unrelated, Mat::ones(len, POINTS)];
        Self { scores, blocks }
    }

    fn inputs(&self) -> Inputs<'_> {
        let blocks = self.blocks.each_ref().map(Mat::as_ref);
        Inputs::new(&blocks, self.scores.subcols(0, 0), &[]).unwrap()
    }

    /// `value(first score, second score, standard normal error)` for each row.
    fn responses(&self, seed: u64, value: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let errors = normal(seed + 300, self.scores.nrows());
        let of_row = |(row, &error)| value(self.scores[(row, 0)], self.scores[(row, 1)], error);
        errors.iter().enumerate().map(of_row).collect()
    }

    fn with(&self, response: Response) -> Dataset<'_> {
        Dataset {
            focus: Vec::new(),
            assays: Assays::default(),
            inputs: self.inputs(),
            response,
            nesting: Nesting::independent(self.scores.nrows()),
        }
    }
}

/// Each table as it is.
fn views() -> Views {
    Views(
        (0..4)
            .map(|input| View {
                input,
                steps: Vec::new(),
            })
            .collect(),
    )
}

fn features(block: usize) -> FeaturePlan {
    FeaturePlan {
        name: "coarse".into(),
        blocks: vec![BlockView {
            view: ViewId(block),
            grid: (0..POINTS).map(|point| point as f64).collect(),
        }],
        covariates: ViewId(3),
        covariate_count: 0,
    }
}

/// A process on each of these blocks.
fn plan(blocks: &[usize]) -> Plan<'static> {
    let process = |&block| MemberPlan::Process {
        features: features(block),
    };
    Plan {
        members: blocks.iter().map(process).collect(),
        teams: vec![0; blocks.len()],
        fallbacks: Vec::new(),
        are_alike: false,
        transform: TransformPlan::Fixed {
            transform: Transform::Identity,
        },
        bounds: (f64::NEG_INFINITY, f64::INFINITY),
        weighting: Weighting::Accuracy,
        errors: ErrorSettings {
            model: ErrorModel {
                density: density_named("global").unwrap(),
                heteroscedastic: false,
                ar_order: 0,
                white_noise: false,
            },
            prior: Prior {
                shape: 1e-3,
                scale: 10.0,
                relative: true,
            },
            sampling: Sampling {
                burn_in: 50,
                kept: 200,
                chains: 1,
                seed: 1,
            },
            engine: Engine::Auto,
        },
    }
}

fn fit(data: &Dataset<'_>, plan: &Plan<'_>) -> Ensemble {
    Ensemble::fit(&Context::new(), data, &views(), plan, usize::MAX).unwrap()
}

fn predict(
    fit: Ensemble,
    data: &Dataset<'_>,
    new: &Curves,
    summaries: &[Summary<'_>],
) -> Prediction {
    let mut description = fit.combined.fitted.description;
    let members = fit.members.into_iter().zip(fit.combined.weights);
    for (member, weight) in members.filter(|own| own.1 > 0.0) {
        let own = member.learned.unwrap().alone.description.members.remove(0);
        description = description.with_member(own, weight);
    }
    let context = &Context::new();
    let predictor = description
        .build(context, views(), data, usize::MAX)
        .unwrap();
    predictor
        .predict(context, &new.inputs(), summaries, false)
        .unwrap()
}

fn rmse(values: &[f64], predictions: &Mat<f64>) -> f64 {
    let errors: Vec<f64> = (values.iter().zip(predictions.col(0).iter()))
        .map(|(a, b)| a - b)
        .collect();
    mean_square(&errors).sqrt()
}

/// Three standard errors of a share of `expected`, which is estimated from this many rows.
fn binomial_margin(expected: f64, len: usize) -> f64 {
    3.0 * (expected * (1.0 - expected) / len as f64).sqrt()
}

#[test]
fn a_curved_truth_is_learned_with_its_error_and_with_intervals_that_cover() {
    let (noise, len) = (0.2, 300);
    let truth = |first: f64, second: f64, error: f64| (2.0 * first).sin() + second + noise * error;
    let (old, new) = (Curves::draw(1, len), Curves::draw(2, NEW_ROWS));
    let data = old.with(Response::Quantity(old.responses(1, truth)));
    let fitted = fit(&data, &plan(&[TELLING]));
    let reported = mean_square(&fitted.combined.fitted.residuals).sqrt();
    let found = predict(
        fitted,
        &data,
        &new,
        &[Summary::Mean, Summary::Quantiles(&[0.05, 0.95])],
    );

    let observed = new.responses(2, truth);
    let actual = rmse(&observed, &found.summaries[0]);
    // The best line leaves a variance of 0.43 of the sine. Nine tenths of that must be learned.
    assert!(actual.powi(2) < noise * noise + 0.043, "{actual}");
    // A root mean square of 300 values has a relative standard error of 4%, and folds add a little.
    assert!(
        (0.88..1.25).contains(&(reported / actual)),
        "{reported} against {actual}"
    );
    let limits = &found.summaries[1];
    let is_inside =
        |row: usize| f64::from((limits[(row, 0)]..limits[(row, 1)]).contains(&observed[row]));
    let coverage = mean(&(0..NEW_ROWS).map(is_inside).collect::<Vec<_>>());
    assert!(
        (coverage - 0.9).abs() < binomial_margin(0.9, len),
        "{coverage}"
    );
}

#[test]
fn every_weighting_finds_the_member_that_sees_the_truth() {
    let curves = Curves::draw(3, 80);
    let values = curves.responses(3, |first, _, error| first + 0.1 * error);
    let data = curves.with(Response::Quantity(values));
    for weighting in [
        Weighting::Accuracy,
        Weighting::Stacking,
        Weighting::Marginal,
    ] {
        let fitted = fit(
            &data,
            &Plan {
                weighting,
                ..plan(&[UNRELATED, FLAT, TELLING])
            },
        );
        let places: Vec<usize> = fitted.members.iter().map(|member| member.place).collect();
        assert_eq!((places, fitted.without_spread), (vec![0, 2], vec![1]));
        assert!(fitted.combined.weights[1] > 0.95);
    }
    let alone = Ensemble::fit(&Context::new(), &data, &views(), &plan(&[FLAT]), usize::MAX);
    assert_eq!(alone.err(), Some(Error::NoSpread));
}

#[test]
fn given_members_with_independent_errors_are_stacked_by_their_precisions() {
    let (curves, len) = (Curves::draw(4, 2000), 2000);
    let data = curves.with(Response::Quantity(curves.responses(4, |first, _, _| first)));
    let given = |seed, spread: f64| MemberPlan::Given {
        held_out: HeldOut {
            residuals: normal(seed, len)
                .iter()
                .map(|error| spread * error)
                .collect(),
            scales: vec![1.0; len],
            rmse: spread,
            log_marginal_likelihood: 0.0,
        },
    };
    let members = vec![given(5, 0.1), given(6, 0.2)];
    let fitted = fit(
        &data,
        &Plan {
            members,
            teams: vec![0; 2],
            weighting: Weighting::Stacking,
            ..plan(&[])
        },
    );
    // The weight is a regression coefficient, whose standard error is 0.4 / √2000.
    assert!((fitted.combined.weights[0] - 0.8).abs() < 0.027);
    assert!(fitted.combined.fitted.description.extrapolation.is_none());
}

#[test]
fn the_transform_is_the_one_that_makes_the_errors_alike() {
    let curves = Curves::draw(7, 200);
    for truth in [Transform::Identity, Transform::Sqrt, Transform::Log] {
        let values = curves.responses(7, |first, _, error| truth.back(4.0 + first + 0.15 * error));
        let transform = TransformPlan::Auto {
            features: vec![features(TELLING)],
        };
        let data = curves.with(Response::Quantity(values));
        assert_eq!(
            fit(
                &data,
                &Plan {
                    transform,
                    ..plan(&[TELLING])
                }
            )
            .transform,
            truth
        );
    }
}

#[test]
fn a_straight_truth_is_followed_far_beyond_the_training_range() {
    let truth = |first: f64, _, error: f64| first + 0.05 * error;
    let old = Curves::draw(8, 100);
    let far = Curves::of_scores(
        9,
        Mat::from_fn(2, 3, |i, k| if k == 0 { [-12.0, 12.0][i] } else { 0.0 }),
    );
    let data = old.with(Response::Quantity(old.responses(8, truth)));
    let found = predict(fit(&data, &plan(&[TELLING])), &data, &far, &[Summary::Mean]);
    // Least squares would be off by 12 × 0.05 / √100 at one standard error.
    assert!(rmse(&[-12.0, 12.0], &found.summaries[0]) < 3.0 * 0.06);
}

#[test]
fn scans_of_one_sample_do_not_predict_each_other() {
    let (sample, scores): (Vec<usize>, _) = (
        (0..150).map(|row| row / 3).collect(),
        random_matrix(10, 50, 3),
    );
    let curves = Curves::of_scores(10, Mat::from_fn(150, 3, |i, k| scores[(sample[i], k)]));
    let values = pick(&normal(11, 50), &sample);
    let mut data = curves.with(Response::Quantity(values.clone()));
    let share_left = |data: &Dataset<'_>| {
        mean_square(&fit(data, &plan(&[TELLING])).combined.fitted.residuals).sqrt() / sd(&values)
    };
    assert!(
        share_left(&data) < 0.5,
        "taken for samples, the scans learn pure noise by heart"
    );
    data.nesting = Nesting {
        cluster: sample.clone(),
        holdout: sample.clone(),
        sample,
        only_twins: false,
        ..data.nesting
    };
    assert!(share_left(&data) > 0.9);
}

#[test]
fn the_probabilities_of_classes_approach_those_of_a_probit_truth() {
    let (old, new) = (Curves::draw(12, 400), Curves::draw(13, NEW_ROWS));
    // Level 1 of the three never occurs.
    let codes = old.responses(12, |first, _, error| f64::from(2.0 * first + error > 0.0));
    let codes = codes.iter().map(|&code| 2 * code as usize).collect();
    let data = old.with(Response::Classes { codes, levels: 3 });
    let fitted = fit(&data, &plan(&[UNRELATED, TELLING]));
    assert!(fitted.combined.weights[1] > 0.9);
    let probabilities = predict(fitted, &data, &new, &[]).forecast.centres;
    assert_eq!(probabilities.col(1).norm_max(), 0.0);
    let truth = new.responses(13, |first, _, _| {
        0.5 * libm::erfc(2.0 * first * FRAC_1_SQRT_2)
    });
    // The true probabilities have a standard deviation of 0.38. 95% of their variance is learned.
    assert!(rmse(&truth, &probabilities).powi(2) < 0.05 * 0.38f64.powi(2));
}

#[test]
fn on_many_rows_only_the_better_of_processes_that_are_alike_goes_on() {
    let winners = |len, are_alike| {
        let curves = Curves::draw(14, len);
        let values = curves.responses(14, |first, _, error| first + 0.3 * error);
        let (data, context, views) = (
            curves.with(Response::Quantity(values)),
            Context::new(),
            views(),
        );
        let all = CrossValidation::new(&context, &data, &views, Transform::Identity, Vec::new());
        trials::race(
            &all,
            &Plan {
                are_alike,
                ..plan(&[UNRELATED, TELLING])
            },
        )
        .unwrap()
    };
    assert_eq!(
        (winners(1500, true), winners(1501, true)),
        (vec![0, 1], vec![1])
    );
    assert_eq!(
        (winners(3000, false), winners(3001, false)),
        (vec![0, 1], vec![1])
    );
}

#[test]
fn novelty_is_learned_without_a_response_and_past_a_faulty_row() {
    let (context, len) = (&Context::new(), 400);
    let (mut old, mut new) = (Curves::draw(15, len), Curves::draw(16, NEW_ROWS));
    old.blocks[TELLING][(7, 10)] += 5.0;
    new.blocks[TELLING][(0, 10)] += 0.05;
    let views = &views();
    let check = NoveltyCheck::learn(
        context,
        (views, &[ViewId(TELLING)]),
        &[],
        &old.with(Response::Unknown),
        &[7],
    )
    .unwrap();
    assert!(check.p_values(check.training_scores.as_ref())[7] < 1e-4);
    let p_values = check.p_values(
        check
            .scores(context, views, &new.inputs())
            .unwrap()
            .as_ref(),
    );
    assert!(p_values[0] < 0.01);
    let alarms = mean(
        &p_values
            .iter()
            .map(|&p| f64::from(p < 0.1))
            .collect::<Vec<_>>(),
    );
    assert!((alarms - 0.1).abs() < binomial_margin(0.1, len), "{alarms}");
}
