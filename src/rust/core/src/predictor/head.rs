//! What differs between kinds of response: how members combine, and what can be said of the result.

use faer::Mat;

use super::{Estimate, EstimateNodes};
use crate::math::matrix::stack_rows;
use crate::onnx::{Mask, Tensor};
use crate::{Context, Result};

/// The members' combined view of some samples.
pub struct Forecast {
    /// A row for each sample: the regression function on the model's scale, or the probability of
    /// each class, or the table of an [`Identifier`](super::Identifier). NaN for a missing sample.
    pub centres: Mat<f64>,
    /// Each error's scale, relative to that of the fitted error density.
    pub scales: Vec<f64>,
    /// Whether the sample is unlike the training data.
    pub far: Vec<bool>,
    /// Whether its prediction was drawn back towards the range of the training responses.
    pub shrunk: Vec<bool>,
}

impl Forecast {
    /// With nothing flagged. The `scales` are 1 unless given.
    pub fn new(centres: Mat<f64>, scales: Option<&[f64]>) -> Self {
        let len = centres.nrows();
        Self {
            centres,
            scales: scales.map_or_else(|| vec![1.0; len], <[f64]>::to_vec),
            far: vec![false; len],
            shrunk: vec![false; len],
        }
    }

    pub(super) fn join(parts: &[Self]) -> Self {
        let flags = |field: fn(&Self) -> &[bool]| parts.iter().flat_map(field).copied().collect();
        Self {
            centres: stack_rows(parts.iter().map(|part| part.centres.as_ref())),
            scales: (parts.iter().flat_map(|part| &part.scales).copied()).collect(),
            far: flags(|part| &part.far),
            shrunk: flags(|part| &part.shrunk),
        }
    }
}

/// A [`Forecast`] in a graph.
pub struct ForecastNodes<'g> {
    pub centres: Tensor<'g>,
    pub scales: Tensor<'g>,
    pub far: Mask<'g>,
}

/// A graph's output, by its name.
pub type Output<'g> = (&'static str, Tensor<'g>);

/// Of the predictive distribution, in the units of the response.
#[derive(Clone, Copy)]
pub enum Summary<'a> {
    /// The regression function, with no error added.
    Regression,
    Mean,
    Mode,
    /// That of the error on the model's scale, with any bias that the training data cannot show.
    Scale,
    /// A column for each of these probabilities.
    Quantiles(&'a [f64]),
    /// At this level: an interval's two limits, or for each class whether it is in the set.
    Conformal(f64),
    /// Sets that hold this level within each class: Mondrian conformal prediction.
    ConformalByClass(f64),
    /// The continuous ranked probability score of these responses.
    Crps(&'a [f64]),
    /// Their probability integral transform: the chance of a response that is no larger.
    Pit(&'a [f64]),
    /// The quantile at each sample's own probability.
    OwnQuantile(&'a [f64]),
    /// For each material, the share of its good samples that are as strange.
    PValues,
    /// The place of the likeliest material: among those that accept the sample, if any does.
    Match,
}

pub trait Head: Send + Sync {
    fn combine(&self, weights: &[f64], estimates: &[Estimate]) -> Forecast;

    /// The same in a graph.
    fn export_combined<'g>(
        &self,
        weights: &[f64],
        estimates: &[EstimateNodes<'g>],
    ) -> ForecastNodes<'g>;

    /// What a graph says of the forecast, with intervals at this `level` if there are any.
    fn export_outputs<'g>(&self, forecast: &ForecastNodes<'g>, level: f64) -> Vec<Output<'g>>;

    /// A row for each sample.
    fn summarise(
        &self,
        context: &Context,
        forecast: &Forecast,
        summary: Summary<'_>,
    ) -> Result<Mat<f64>>;

    fn summarise_all(
        &self,
        context: &Context,
        forecast: &Forecast,
        summaries: &[Summary<'_>],
    ) -> Result<Vec<Mat<f64>>> {
        (summaries.iter())
            .map(|&summary| self.summarise(context, forecast, summary))
            .collect()
    }
}
