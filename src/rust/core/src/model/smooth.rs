//! The nonparametric parts of the model at new curves.

use faer::Mat;

use crate::distances::{NeighbourNodes, Neighbours};
use crate::error_model::scale;
use crate::math::simd::add_scaled;
use crate::onnx::Tensor;
use crate::{Context, Geometry, Result, Smoother};

/// The posterior mean of m, as a sum of smooths with different bandwidths.
#[derive(Clone, Debug)]
pub struct Smooth {
    pub bandwidths: Vec<f64>,
    /// A column for each bandwidth, already multiplied by its weight in the mean.
    pub loadings: Mat<f64>,
}

impl Default for Smooth {
    fn default() -> Self {
        Self {
            bandwidths: Vec::new(),
            loadings: Mat::new(),
        }
    }
}

impl Smooth {
    pub(super) fn add(&mut self, bandwidth: f64, weight: f64, loadings: &[f64]) {
        if self.bandwidths.last() != Some(&bandwidth) {
            self.bandwidths.push(bandwidth);
            self.loadings
                .resize_with(loadings.len(), self.bandwidths.len(), |_, _| 0.0);
        }
        add_scaled(
            self.loadings.col_as_slice_mut(self.bandwidths.len() - 1),
            weight,
            loadings,
        );
    }

    /// m at each query, and the query's distance to the nearest training curve.
    pub fn predict(
        &self,
        context: &Context,
        smoother: &dyn Smoother,
        queries: Geometry<'_>,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let settings: Vec<_> = self
            .bandwidths
            .iter()
            .map(|&bandwidth| [bandwidth, 0.0])
            .collect();
        let (count, len) = queries.shape();
        context.begin(crate::Stage::Smoothing, count * len * settings.len());
        let neighbours = Neighbours::sorted(context, queries);
        let smooths = smoother.predict(&neighbours, &settings, self.loadings.as_ref())?;
        let values = (0..count)
            .map(|query| smooths.row(query).iter().sum())
            .collect();
        Ok((values, neighbours.nearest_distances()?))
    }

    pub(crate) fn export<'g>(
        &self,
        smoother: &dyn Smoother,
        queries: &NeighbourNodes<'g, '_>,
    ) -> Result<Tensor<'g>> {
        Ok((smoother.export(queries, &self.bandwidths, self.loadings.as_ref())?).sum())
    }
}

/// The relative error scale at each query.
pub fn error_scales(
    context: &Context,
    queries: Geometry<'_>,
    residuals: &[f64],
    bandwidth: f64,
) -> Result<Vec<f64>> {
    let (mut magnitudes, mut scales) = (Vec::new(), Vec::new());
    scale::relative_magnitudes(residuals, &mut magnitudes);
    scale::smooth(
        &Neighbours::sorted(context, queries),
        &magnitudes,
        bandwidth,
        &mut Vec::new(),
        &mut scales,
    )?;
    Ok(scales)
}
