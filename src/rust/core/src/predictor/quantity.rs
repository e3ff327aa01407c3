//! The head for a number: the members' weighted mean, plus an error from the fitted density.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::{Mutex, OnceLock, PoisonError};

use faer::Mat;

use super::transform::{midpoints, Smearing};
use super::{
    Conformal, Estimate, EstimateNodes, Forecast, ForecastNodes, Head, Output, Summary, Transform,
    Truncation, UncertainGain,
};
use crate::math::matrix::from_row_bands;
use crate::math::stats::{argmax, dot, mean_square, quantile, smallest};
use crate::onnx::Tensor;
use crate::{parallel, Context, Error, Mixture, Result};

/// A member is down-weighted where its relative predictive SD is over this many times the smallest.
const TOLERATED_SD_RATIO: f64 = 1.5;

const KNOWN_QUANTILES: usize = 8;
const SMEARING_QUANTILES: usize = 100;
const MODE_QUANTILES: usize = 500;

/// The CRPS is summed over normal scores up to this size, in steps of this length.
const CRPS_REACH: f64 = 6.0;
const CRPS_STEP: f64 = 0.02;

pub struct Quantity {
    transform: Transform,
    /// No summary lies outside these, in the user's units.
    bounds: (f64, f64),
    /// Of the error density's kernels.
    centres: Vec<f64>,
    widths: Vec<f64>,
    conformal: Conformal,
    response_sd: f64,
    /// Of the cross-validated residuals.
    mean_square: f64,
    truncation: Option<Truncation>,
    gain: Option<UncertainGain>,
    smearing: OnceLock<Smearing>,
    /// The latest probabilities and their quantiles: routine use asks for the same ones each time.
    known_quantiles: Mutex<Vec<(f64, f64)>>,
}

impl Quantity {
    /// All on the model's scale.
    pub fn new(
        transform: Transform,
        errors: Mixture<'_>,
        conformal: Conformal,
        response_sd: f64,
        mean_square: f64,
    ) -> Self {
        Self {
            transform,
            bounds: (f64::NEG_INFINITY, f64::INFINITY),
            centres: errors.centres.to_vec(),
            widths: errors.widths.to_vec(),
            conformal,
            response_sd,
            mean_square,
            truncation: None,
            gain: None,
            smearing: OnceLock::new(),
            known_quantiles: Mutex::default(),
        }
    }

    /// Censors the predictive distribution at these limits, the lower one first.
    pub fn bounded(self, bounds: (f64, f64)) -> Self {
        Self { bounds, ..self }
    }

    /// Biases that held-out errors cannot show. They widen the distribution, and move no point
    /// prediction.
    pub fn with_unseen_bias(
        self,
        truncation: Option<Truncation>,
        gain: Option<UncertainGain>,
    ) -> Self {
        Self {
            truncation,
            gain,
            ..self
        }
    }

    fn widened(&self, centre: f64, scale: f64) -> f64 {
        let squared_bias = self.truncation.map_or(0.0, |own| own.squared_bias(centre))
            + self.gain.map_or(0.0, |own| own.squared_bias(centre));
        (scale * scale + squared_bias).sqrt()
    }

    fn export_widened<'g>(&self, centres: Tensor<'g>, scales: Tensor<'g>) -> Tensor<'g> {
        let truncation = self.truncation.map(|own| own.export(centres));
        let biases = truncation
            .into_iter()
            .chain(self.gain.map(|own| own.export(centres)));
        biases
            .fold(scales.square(), |total, own| total + own)
            .sqrt()
    }

    fn within_bounds(&self, response: f64) -> f64 {
        response.clamp(self.bounds.0, self.bounds.1)
    }

    /// From the model's scale to the user's.
    fn response(&self, value: f64) -> f64 {
        self.within_bounds(self.transform.back(value))
    }

    pub(super) fn mean(&self, centre: f64, scale: f64) -> f64 {
        match self.transform {
            Transform::Identity => self.response(centre),
            _ => self.within_bounds(self.smearing().mean(centre, scale)),
        }
    }

    pub(super) fn transform(&self) -> Transform {
        self.transform
    }

    /// At a relative scale of 1.
    pub(super) fn error_sd(&self) -> f64 {
        mean_square(&self.centres).sqrt()
    }

    /// The density of a response, where the regression function is `centre`.
    pub fn density(&self, centre: f64, response: f64) -> f64 {
        if self.transform != Transform::Identity && response <= 0.0 {
            return 0.0;
        }
        self.errors()
            .density(self.transform.forward(response) - centre)
            * self.transform.slope(response)
    }

    fn errors(&self) -> Mixture<'_> {
        Mixture {
            centres: &self.centres,
            widths: &self.widths,
        }
    }

    fn error_quantiles(&self, context: &Context, probabilities: &[f64]) -> Result<Vec<f64>> {
        let known = || {
            self.known_quantiles
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        parallel::map(probabilities.iter(), |&p| {
            context.check()?;
            if let Some(&(_, quantile)) = known().iter().find(|known| known.0 == p) {
                return Ok(quantile);
            }
            let quantile = if p.is_nan() {
                p
            } else {
                self.errors().quantile(p)
            };
            let mut known = known();
            known.truncate(KNOWN_QUANTILES - 1);
            known.insert(0, (p, quantile));
            Ok(quantile)
        })
    }

    fn smearing(&self) -> &Smearing {
        self.smearing.get_or_init(|| {
            let mut centres = self.centres.clone();
            let errors = midpoints(SMEARING_QUANTILES).map(|p| quantile(&mut centres, p));
            Smearing::new(self.transform, errors.collect(), self.response_sd)
        })
    }

    /// The response at each of these errors.
    fn with_errors(
        &self,
        context: &Context,
        forecast: &Forecast,
        errors: &[f64],
    ) -> Result<Mat<f64>> {
        tabulate(context, forecast, errors.len(), |_, centre, scale, k| {
            self.response(centre + self.widened(centre, scale) * errors[k])
        })
    }

    /// A transform moves the peak, by a different amount for each sample.
    fn modes(&self, context: &Context, forecast: &Forecast) -> Result<Mat<f64>> {
        if self.transform == Transform::Identity {
            let mode = self.errors().mode();
            return tabulate(context, forecast, 1, |_, centre, scale, _| {
                self.response(centre + scale * mode)
            });
        }
        let errors =
            self.error_quantiles(context, &midpoints(MODE_QUANTILES).collect::<Vec<_>>())?;
        let densities: Vec<f64> = errors.iter().map(|&at| self.errors().density(at)).collect();
        tabulate(context, forecast, 1, |_, centre, scale, _| {
            let response = |k: usize| self.transform.back(centre + scale * errors[k]);
            let height = |(k, density)| density * self.transform.slope(response(k));
            let peak = argmax(densities.iter().copied().enumerate().map(height));
            self.within_bounds(response(peak))
        })
    }

    /// Twice the integral of the pinball loss over all quantiles, which pass through any transform.
    /// Even steps in the normal score of the probability reach far into both tails.
    fn crps(&self, context: &Context, forecast: &Forecast, observed: &[f64]) -> Result<Mat<f64>> {
        let steps = (2.0 * CRPS_REACH / CRPS_STEP).round() as usize;
        let scores = || (0..=steps).map(|k| k as f64 * CRPS_STEP - CRPS_REACH);
        let probabilities: Vec<f64> = scores()
            .map(|z| 0.5 * libm::erfc(-z * FRAC_1_SQRT_2))
            .collect();
        let weights: Vec<f64> = scores()
            .map(|z| 2.0 * CRPS_STEP * (-0.5 * z * z).exp() / TAU.sqrt())
            .collect();
        let errors = self.error_quantiles(context, &probabilities)?;
        tabulate(context, forecast, 1, |row, centre, scale, _| {
            let scale = self.widened(centre, scale);
            let loss = |k: usize| {
                let excess = self.response(centre + scale * errors[k]) - observed[row];
                weights[k] * excess * (f64::from(excess > 0.0) - probabilities[k])
            };
            (0..=steps).map(loss).sum()
        })
    }
}

impl Head for Quantity {
    /// A member that finds a sample far leaves it to the others.
    fn combine(&self, weights: &[f64], estimates: &[Estimate]) -> Forecast {
        let len = estimates[0].far.len();
        let mut forecast = Forecast::new(Mat::zeros(len, 1), None);
        for row in 0..len {
            let means: Vec<f64> = estimates.iter().map(|own| own.means[(row, 0)]).collect();
            let variances: Vec<f64> = estimates.iter().map(|own| own.variances[row]).collect();
            let far: Vec<f64> = estimates
                .iter()
                .map(|own| f64::from(own.far[row]))
                .collect();
            let all_far = !far.contains(&0.0);
            let tolerated = TOLERATED_SD_RATIO.powi(2) * smallest(variances.iter().copied());
            let share = |k: usize| {
                let is_heard = all_far || far[k] == 0.0;
                weights[k] * f64::from(is_heard) / (variances[k] / tolerated).max(1.0).powi(2)
            };
            let total: f64 = (0..weights.len()).map(share).sum();
            let shares: Vec<f64> = (0..weights.len()).map(|k| share(k) / total).collect();
            forecast.centres[(row, 0)] = dot(&shares, &means);
            forecast.scales[row] = combined_scale(&shares, &means, &variances, self.mean_square);
            forecast.far[row] = dot(weights, &far) > 0.5;
        }
        forecast
    }

    fn export_combined<'g>(
        &self,
        weights: &[f64],
        estimates: &[EstimateNodes<'g>],
    ) -> ForecastNodes<'g> {
        let means = Tensor::join(estimates.iter().map(|own| own.means));
        let variances = Tensor::join(estimates.iter().map(|own| own.variances));
        let far = Tensor::join(estimates.iter().map(|own| own.far.number()));
        let heard = 1.0 - far + far.smallest();
        let tolerated = variances.smallest() * TOLERATED_SD_RATIO.powi(2);
        let shares = heard * weights / (variances / tolerated).max(1.0).square();
        let shares = shares / shares.sum();
        let centres = (shares * means).sum();
        let disagreement = (means - centres).square() / self.mean_square.max(f64::MIN_POSITIVE);
        ForecastNodes {
            centres,
            scales: (shares * (variances + disagreement)).sum().sqrt(),
            far: far.dot(weights).gt(0.5),
        }
    }

    fn export_outputs<'g>(&self, forecast: &ForecastNodes<'g>, level: f64) -> Vec<Output<'g>> {
        let (centres, scales) = (forecast.centres, forecast.scales);
        let mean = match self.transform {
            Transform::Identity => centres,
            _ => self.smearing().export(centres, scales),
        };
        let scales = self.export_widened(centres, scales);
        let [lower, upper] = [1.0 - level, 1.0 + level].map(|doubled| {
            (self.transform).export_back(centres + scales * self.errors().quantile(doubled / 2.0))
        });
        let outputs = [("fit", mean), ("lwr", lower), ("upr", upper)];
        outputs
            .map(|(name, own)| (name, own.clamp(self.bounds)))
            .into()
    }

    fn summarise(
        &self,
        context: &Context,
        forecast: &Forecast,
        summary: Summary<'_>,
    ) -> Result<Mat<f64>> {
        match summary {
            Summary::Mean => tabulate(context, forecast, 1, |_, centre, scale, _| {
                self.mean(centre, scale)
            }),
            Summary::Regression => tabulate(context, forecast, 1, |_, centre, _, _| {
                self.response(centre)
            }),
            Summary::Mode => self.modes(context, forecast),
            Summary::Scale => tabulate(context, forecast, 1, |_, centre, scale, _| {
                self.widened(centre, scale)
            }),
            Summary::Quantiles(probabilities) => self.with_errors(
                context,
                forecast,
                &self.error_quantiles(context, probabilities)?,
            ),
            Summary::OwnQuantile(probabilities) => {
                let errors = self.error_quantiles(context, probabilities)?;
                tabulate(context, forecast, 1, |row, centre, scale, _| {
                    self.response(centre + self.widened(centre, scale) * errors[row])
                })
            }
            Summary::Conformal(level) => {
                let radius = self.conformal.radius(level);
                self.with_errors(context, forecast, &[-radius, radius])
            }
            Summary::ConformalByClass(_) | Summary::PValues | Summary::Match => {
                Err(Error::WrongKindOfResponse)
            }
            Summary::Crps(observed) => self.crps(context, forecast, observed),
            Summary::Pit(observed) => tabulate(context, forecast, 1, |row, centre, scale, _| {
                let error = self.transform.forward(observed[row]) - centre;
                self.errors().cdf(error / self.widened(centre, scale))
            }),
        }
    }
}

/// One sample's relative error scale, by the law of total variance: the members' own `variances`,
/// plus their disagreement in `values`, which are predictions or residuals.
pub fn combined_scale(weights: &[f64], values: &[f64], variances: &[f64], mean_square: f64) -> f64 {
    let centre = dot(weights, values);
    let terms = weights.iter().zip(values);
    let disagreement: f64 = terms
        .map(|(weight, own)| weight * (own - centre).powi(2))
        .sum();
    (dot(weights, variances) + disagreement / mean_square.max(f64::MIN_POSITIVE)).sqrt()
}

/// `value(row, centre, scale, column)` for each sample. A missing sample stays missing.
fn tabulate(
    context: &Context,
    forecast: &Forecast,
    width: usize,
    value: impl Fn(usize, f64, f64, usize) -> f64 + Sync,
) -> Result<Mat<f64>> {
    from_row_bands(
        context,
        (forecast.scales.len(), width),
        1,
        |first, mut band| {
            for (index, row) in (first..first + band.nrows()).enumerate() {
                let (centre, scale) = (forecast.centres[(row, 0)], forecast.scales[row]);
                for k in 0..width {
                    band[(index, k)] = if centre.is_nan() {
                        centre
                    } else {
                        value(row, centre, scale, k)
                    };
                }
            }
            Ok(())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn standard_normal(transform: Transform) -> Quantity {
        let errors = Mixture {
            centres: &[0.0],
            widths: &[1.0],
        };
        let conformal = Conformal::new(&[1.0], &[1.0]);
        Quantity::new(transform, errors, conformal, 40.5f64.sqrt(), 4.0)
    }

    #[test]
    fn a_member_counts_for_less_where_it_is_unsure_or_far() {
        let member = |mean: f64, sds: [f64; 4], far: [bool; 4]| Estimate {
            means: Mat::full(4, 1, mean),
            variances: sds.map(|sd| sd * sd).to_vec(),
            far: far.to_vec(),
        };
        let members = [
            member(0.0, [1.0, 6.0, 1.0, 1.0], [false, false, true, true]),
            member(17.0, [1.4, 2.0, 1.0, 1.0], [false, false, false, true]),
        ];
        let found = standard_normal(Transform::Identity).combine(&[0.5, 0.5], &members);
        assert_close(
            found.centres.col_as_slice(0),
            &[8.5, 16.0, 17.0, 8.5],
            1e-12,
        );
        assert_close(
            &found.scales[2..],
            &[1.0, (1.0 + 8.5 * 8.5 / 4.0_f64).sqrt()],
            1e-12,
        );
        assert_eq!(found.far, [false, false, false, true]);
    }

    #[test]
    fn summaries_of_a_log_normal_response_have_their_closed_forms() {
        let forecast = Forecast::new(Mat::full(1, 1, 1.0), Some(&[0.5]));
        let of = |transform, summary: Summary<'_>| {
            let head = standard_normal(transform);
            head.summarise(&Context::new(), &forecast, summary).unwrap()[(0, 0)]
        };
        let upper = of(Transform::Log, Summary::Quantiles(&[0.975]));
        assert!((upper.ln() - 1.0 - 0.5 * 1.959_963_984_540_054).abs() < 1e-10);
        assert!((of(Transform::Log, Summary::Pit(&[upper])) - 0.975).abs() < 1e-12);
        assert!((of(Transform::Log, Summary::Mode).ln() - 0.75).abs() < 2e-3);
        let at_the_mean = 0.5 * (2f64.sqrt() - 1.0) / std::f64::consts::PI.sqrt();
        assert!((of(Transform::Identity, Summary::Crps(&[1.0])) - at_the_mean).abs() < 1e-4);
    }
}
