//! From curves to predictions, intervals and flags.
//!
//! ```text
//! inputs → views (pretreated curves) → members → head (quantity, classes or identity) → summaries
//!                                    ↘ novelty, and a straight line for the ends of the range
//! ```
//!
//! A [`Predictor`] is built from a [`Description`]. It holds every factorisation that it needs, so
//! building it is slow and using it is quick. A single model is an ensemble of one member. Each
//! part also has an `export()`, which writes the same computation to an ONNX graph.

mod blending;
mod calibration;
mod classes;
mod conformal;
mod description;
mod discriminating;
mod export;
mod extrapolation;
mod gain;
mod head;
mod identity;
mod linear;
mod member;
mod novelty;
mod partial_linear;
mod process;
mod quantity;
mod series;
mod shrinkage;
mod source;
mod total;
mod transform;
mod truncation;
mod views;

use crate::math::simd::add_scaled;
use crate::onnx::Tensor;
use crate::samples::Inputs;
use crate::{Context, Result};
pub use blending::{Blending, LineError, LineTrial, RangeEnd};
pub use calibration::Calibration;
pub use classes::{Classes, Softmax};
pub use conformal::Conformal;
pub use description::{Description, HeadDescription, MemberDescription, FORMAT_VERSION};
pub use discriminating::Discriminating;
pub use export::write_outputs;
pub use extrapolation::Extrapolation;
pub use gain::UncertainGain;
pub use head::{Forecast, ForecastNodes, Head, Output, Summary};
pub use identity::{Identifier, Identity, Reference};
pub use linear::{Linear, RidgeMember};
pub use member::{Estimate, EstimateNodes, Member};
pub use novelty::{NoveltyCheck, ViewNovelty, ViewOrientation};
pub use partial_linear::{
    ErrorScale, LinearPart, Locator, PartialLinear, Projection, Term, TermOrigin,
};
pub use process::ProcessMember;
pub use quantity::{combined_scale, Quantity};
pub use series::Series;
pub use shrinkage::Shrinkage;
pub use source::{BlockView, FeaturePlan, Source};
pub use total::reconcile;
pub use transform::Transform;
pub use truncation::Truncation;
pub use views::{View, ViewId, Views};

use views::{Batch, BatchNodes};

pub struct Predictor {
    pub views: Views,
    pub members: Vec<Box<dyn Member>>,
    /// One for each member. They sum to 1.
    pub weights: Vec<f64>,
    pub head: Box<dyn Head>,
    /// For heteroscedastic errors.
    pub error_scale: Option<ErrorScale>,
    pub novelty: Option<NoveltyCheck>,
    /// For a quantity.
    pub extrapolation: Option<Extrapolation>,
}

pub struct Prediction {
    pub forecast: Forecast,
    /// A matrix for each summary that was asked for, with a row for each sample.
    pub summaries: Vec<faer::Mat<f64>>,
}

impl Predictor {
    /// Without `check_novelty`, only the members can find a sample far from the training data.
    pub fn predict(
        &self,
        context: &Context,
        inputs: &Inputs<'_>,
        summaries: &[Summary<'_>],
        check_novelty: bool,
    ) -> Result<Prediction> {
        let size = self.members.iter().map(|member| member.batch_size()).max();
        let parts = (self.views).in_batches(context, inputs, size.unwrap_or(1), |batch| {
            self.forecast(batch, check_novelty)
        })?;
        let forecast = Forecast::join(&parts);
        Ok(Prediction {
            summaries: self.head.summarise_all(context, &forecast, summaries)?,
            forecast,
        })
    }

    /// The regression function at the training samples, each with its own say in it. Of the
    /// `inputs`, only tables of distances are read.
    pub fn regression(&self, context: &Context, inputs: &Inputs<'_>) -> Result<Vec<f64>> {
        let batch = Batch::new(context, &self.views, inputs.tables());
        let mut total = Vec::new();
        for (member, &weight) in self.members.iter().zip(&self.weights) {
            let means = member.estimate_training(&batch)?.means;
            total.resize(means.nrows(), 0.0);
            add_scaled(&mut total, weight, means.col_as_slice(0));
        }
        Ok(total)
    }

    /// Whether every factor is kept, so that a prediction factorises nothing.
    pub fn is_whole(&self) -> bool {
        self.members.iter().all(|member| member.is_whole())
    }

    /// The size of what grows with the training data.
    pub fn bytes(&self) -> usize {
        self.members.iter().map(|member| member.bytes()).sum()
    }

    fn forecast(&self, batch: &Batch<'_>, check_novelty: bool) -> Result<Forecast> {
        let estimates = self.members.iter().map(|member| member.estimate(batch));
        let estimates = estimates.collect::<Result<Vec<_>>>()?;
        let mut forecast = self.head.combine(&self.weights, &estimates);
        if let Some(extrapolation) = &self.extrapolation {
            extrapolation.follow_line(batch, &mut forecast)?;
        }
        if let Some(model) = &self.error_scale {
            let factors = model.at(batch)?;
            (forecast.scales.iter_mut().zip(factors)).for_each(|(scale, factor)| *scale *= factor);
        }
        if let Some(novelty) = self.novelty.as_ref().filter(|_| check_novelty) {
            for (row, residual) in novelty.flagged(batch)? {
                forecast.far[row] = true;
                if let Some(extrapolation) = &self.extrapolation {
                    extrapolation.shrink(&mut forecast, row, residual);
                }
            }
        }
        Ok(forecast)
    }

    /// The head's outputs at this `level`, and `novel`.
    pub fn export<'g>(
        &self,
        context: &Context,
        inputs: &[Tensor<'g>],
        level: f64,
    ) -> Result<Vec<Output<'g>>> {
        let batch = &self.views.export(context, inputs)?;
        let estimates = self.members.iter().map(|member| member.export(batch));
        let estimates = estimates.collect::<Result<Vec<_>>>()?;
        let mut forecast = self.head.export_combined(&self.weights, &estimates);
        if let Some(extrapolation) = &self.extrapolation {
            extrapolation.export_line(batch, &mut forecast)?;
        }
        if let Some(model) = &self.error_scale {
            forecast.scales = forecast.scales * model.export(batch)?;
        }
        if let Some(novelty) = &self.novelty {
            let (flagged, residual) = novelty.export(batch)?;
            forecast.far = forecast.far | flagged;
            if let Some(extrapolation) = &self.extrapolation {
                extrapolation.export_shrinkage(&mut forecast, flagged, residual);
            }
        }
        // Clamping would turn an overflow into a number.
        let means = estimates.iter().map(|own| own.means);
        let all = Tensor::join(means.chain([forecast.centres, forecast.scales]));
        batch.graph.require(all.is_finite());
        let mut outputs = self.head.export_outputs(&forecast, level);
        outputs.push(("novel", forecast.far.number()));
        Ok(outputs)
    }
}
