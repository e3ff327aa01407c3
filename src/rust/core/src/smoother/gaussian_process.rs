//! Kernel ridge regression with a Gaussian kernel and a free intercept.

use std::sync::{Arc, Mutex, PoisonError};

use faer::{Mat, MatRef};
use rustc_hash::FxHashMap;

use super::kernel_sums::{export_gaussian_weights, kernel_sums, Kernel};
use super::process_cells::Decomposed;
use super::spectrum::{Landmarks, Spectrum};
use super::{Setting, Smoother, Trained, Training};
use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::simd::Block;
use crate::onnx::Tensor;
use crate::{parallel, Groups, Result, Stage};

/// The most numbers that remembered spectra may hold: 200 MB.
const CACHE_SIZE: usize = 25_000_000;

pub struct GaussianProcess {
    /// That of the approximation for a large sample.
    pub rank: usize,
}

struct TrainedProcess {
    landmarks: Landmarks,
    by_bandwidth: Mutex<FxHashMap<u64, Arc<Decomposed>>>,
}

impl Smoother for GaussianProcess {
    fn axes(&self, _: &Groups, typical_distance: f64, prior: Prior) -> Vec<Axis> {
        vec![
            Axis::distance_bandwidth("h", typical_distance, prior),
            Axis::log_uniform("ridge", 1e-7, 10.0),
        ]
    }

    fn is_analytic(&self) -> bool {
        true
    }

    fn has_own_metric(&self) -> bool {
        true
    }

    fn with_rank(&self, rank: usize) -> Option<Box<dyn Smoother>> {
        Some(Box::new(Self { rank }))
    }

    fn train(&self, training: &Training<'_>) -> Result<Box<dyn Trained>> {
        let (_, points) = training.neighbours.geometry.coordinates()?;
        Ok(Box::new(TrainedProcess {
            landmarks: Landmarks::new(training.neighbours.context, points, self.rank)?,
            by_bandwidth: Mutex::default(),
        }))
    }

    fn predict(
        &self,
        queries: &Neighbours<'_>,
        settings: &[Setting],
        loadings: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        let (count, len) = queries.geometry.shape();
        let mut storage = Vec::new();
        let own_column = |setting| loadings.submatrix(0, setting, len, 1);
        let sums = kernel_sums(
            queries,
            Kernel::Gaussian,
            settings,
            own_column,
            &mut storage,
        )?;
        Ok(Mat::from_fn(count, settings.len(), |query, setting| {
            let weight = sums.gaussian_weight(setting, query, settings[setting][0]);
            weight * sums.mean(setting, query, 0) + loadings[(len, setting)]
        }))
    }

    fn export<'g>(
        &self,
        queries: &NeighbourNodes<'g, '_>,
        parameters: &[f64],
        loadings: MatRef<'_, f64>,
    ) -> Result<Tensor<'g>> {
        let len = queries.gaps.width;
        Ok(Tensor::join(parameters.iter().enumerate().map(
            |(setting, &own)| {
                let weights = export_gaussian_weights(queries.gaps + queries.nearest, own);
                weights.times(loadings.submatrix(0, setting, len, 1)) + loadings[(len, setting)]
            },
        )))
    }
}

impl TrainedProcess {
    fn decomposed(&self, training: &Training<'_>, bandwidth: f64) -> Result<Arc<Decomposed>> {
        // The lock is never held while computing, as a waiting rayon thread may steal such work.
        let cache = || {
            self.by_bandwidth
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if let Some(known) = cache().get(&bandwidth.to_bits()) {
            return Ok(known.clone());
        }
        let context = training.neighbours.context;
        let spectrum = Spectrum::new(context, &self.landmarks, bandwidth)?;
        let len = spectrum.vectors.nrows();
        context.advance(Stage::Smoothing, len * len);
        let decomposed = Arc::new(Decomposed::new(training, spectrum)?);
        let mut cache = cache();
        if cache.len() * decomposed.size() > CACHE_SIZE {
            cache.clear();
        }
        cache.insert(bandwidth.to_bits(), decomposed.clone());
        Ok(decomposed)
    }
}

impl Trained for TrainedProcess {
    fn residualise(
        &self,
        training: &Training<'_>,
        settings: &[Setting],
        _: &mut Vec<Block>,
        mut out: &mut [Mat<f64>],
        mut echoes: &mut [Mat<f64>],
    ) -> Result<()> {
        let mut runs = Vec::new();
        for run in settings.chunk_by(|a, b| a[0] == b[0]) {
            let (own, rest) = out.split_at_mut(run.len());
            let (own_echoes, other_echoes) = echoes.split_at_mut(run.len().min(echoes.len()));
            runs.push((run, own, own_echoes));
            (out, echoes) = (rest, other_echoes);
        }
        parallel::for_each(runs.into_iter(), 1, |(run, out, echoes), ()| {
            let decomposed = self.decomposed(training, run[0][0])?;
            (run.iter().zip(out).enumerate()).try_for_each(|(index, (&[_, ridge], out))| {
                decomposed.leave_out(training, ridge, out, echoes.get_mut(index))
            })
        })
    }

    fn loadings(
        &self,
        training: &Training<'_>,
        [bandwidth, ridge]: Setting,
        partial_residuals: Vec<f64>,
    ) -> Result<Vec<f64>> {
        let decomposed = self.decomposed(training, bandwidth)?;
        Ok(decomposed
            .spectrum
            .loadings(&self.landmarks, ridge, &partial_residuals))
    }
}
