//! The straight line that takes over from the processes at the ends of the range of the response.

use faer::{Mat, MatRef};

use super::members::{CrossValidation, Entrant, LearnedProcess};
use super::reliability::Reliability;
use crate::learned::{Noise, Observations, Penalty, RidgeJob};
use crate::math::matrix::select_rows;
use crate::math::simd::add_scaled;
use crate::math::stats::{pick, smallest};
use crate::predictor::{
    Blending, Extrapolation, FeaturePlan, Forecast, LineTrial, Linear, Source, Truncation,
};
use crate::Result;

/// The most samples that the regression uses.
const MOST_SAMPLES: usize = 400;

/// A censored response with more than this multiple of an ordinary variance says too little.
const WEAKEST_SITE: f64 = 5.0;

/// Ridge regression of the response, in the user's units, on the bands of the curves.
pub struct Line {
    /// It is their sum.
    regressions: Vec<Linear>,
    held_out: Vec<f64>,
}

impl Line {
    /// `None` if no member is a process. It borrows each fold's weights from one whose features are
    /// linear in the curves, if there is one.
    pub fn fit(
        validation: &CrossValidation<'_>,
        (observed, reliability): (&[f64], &Reliability),
        entrants: &[&Entrant<'_>],
    ) -> Result<Option<Self>> {
        let processes: Vec<&LearnedProcess> =
            entrants.iter().filter_map(|own| own.1.process()).collect();
        let Some(first) = processes.first() else {
            return Ok(None);
        };
        let rows = 0..observed.len();
        let least = |row: usize| smallest(processes.iter().map(|own| own.model.inflation[row]));
        let inflation: Vec<f64> = rows.map(least).collect();
        let mut values = observed.to_vec();
        let mut known: Vec<f64> = reliability.spreads.iter().map(|own| own * own).collect();
        if let Some(sites) = &reliability.sites {
            for row in (0..values.len()).filter(|&row| sites.variances[row] > 0.0) {
                values[row] = validation.transform.back(sites.values[row]);
                known[row] += sites.variances[row];
                if sites.variances[row] > WEAKEST_SITE {
                    known[row] = f64::INFINITY;
                }
            }
        }
        let noise = Noise::new(known, &validation.data.nesting.batch).inflated(&inflation);
        let regress = |source: Source, points: &Mat<f64>, weights: &Mat<f64>| {
            let found = RidgeJob {
                points: points.as_ref(),
                observations: Observations {
                    values: MatRef::from_column_major_slice(&values, values.len(), 1),
                    samples: &validation.samples,
                    noise: &noise,
                },
                folds: &validation.folds,
                weights: weights.as_ref(),
                most: MOST_SAMPLES,
                penalty: Penalty::RestrictedLikelihood,
            }
            .fit(validation.context)?;
            Ok(Some(Self {
                regressions: vec![Linear {
                    source,
                    ridge: found.ridge,
                }],
                held_out: found.held_out.col_as_slice(0).to_vec(),
            }))
        };
        if let Some(own) = processes.iter().find(|own| own.source.is_linear()) {
            return regress(own.source.duplicate()?, &own.points, &own.fold_weights);
        }
        let features = FeaturePlan {
            name: "fine".into(),
            ..first.source.parts().0.clone()
        };
        let (source, points) = features.learn(
            validation.context,
            validation.views,
            &validation.data.inputs,
        )?;
        regress(
            source,
            &points,
            &Mat::ones(points.nrows(), validation.fold_count()),
        )
    }

    /// The weighted mean of some lines, or `None` if none has weight.
    pub fn mean(mut lines: Vec<(&Self, f64)>) -> Result<Option<Self>> {
        // Processes without weight still give a lone line.
        if let [only] = &mut lines[..] {
            only.1 = 1.0;
        }
        lines.retain(|own| own.1 > 0.0);
        let total: f64 = lines.iter().map(|own| own.1).sum();
        let Some(len) = lines.first().map(|own| own.0.held_out.len()) else {
            return Ok(None);
        };
        let (mut regressions, mut held_out) = (Vec::new(), vec![0.0; len]);
        for (line, weight) in &lines {
            add_scaled(&mut held_out, weight / total, &line.held_out);
            for regression in &line.regressions {
                regressions.push(regression.times(weight / total)?);
            }
        }
        Ok(Some(Self {
            regressions,
            held_out,
        }))
    }

    /// Learns how far to trust the line, and mixes it into the members' held-out `forecast`.
    pub fn blend(
        self,
        validation: &CrossValidation<'_>,
        (observed, reliability): (&[f64], &Reliability),
        bounds: (f64, f64),
        forecast: &mut Forecast,
    ) -> (Extrapolation, Option<Truncation>) {
        // The measured responses alone would be a truncated sample, whose errors are biased.
        let (transform, targets) = (validation.transform, validation.targets.col_as_slice(0));
        let completed = reliability.impute(targets, forecast).completed;
        let targets = completed.as_deref().unwrap_or(targets);
        let value = |row: usize| match validation.noise.limits()[row] {
            Some(_) => transform.back(targets[row]),
            None => observed[row],
        };
        let rows: &Vec<usize> = &(0..observed.len())
            .filter(|&row| reliability.is_trusted(row))
            .collect();
        let trusted = |all: &Forecast| {
            let centres = select_rows(all.centres.as_ref(), rows);
            Forecast::new(centres, Some(&pick(&all.scales, rows)))
        };
        let trial = LineTrial {
            observed: &Vec::from_iter(rows.iter().map(|&row| value(row))),
            line: &pick(&self.held_out, rows),
            members: &trusted(forecast),
        };
        let blending = Blending::new(transform, &trial);
        blending.apply(forecast, &self.held_out);
        // Responses that are never negative are most likely amounts.
        let is_amount = smallest(observed.iter().copied()) >= 0.0;
        let least = if is_amount {
            bounds.0.max(0.0)
        } else {
            bounds.0
        };
        let limits = (transform.forward(least), transform.forward(bounds.1));
        let truncation = Truncation::new(&pick(targets, rows), &trusted(forecast), limits);
        (
            Extrapolation::new(self.regressions, blending, targets),
            truncation,
        )
    }
}
