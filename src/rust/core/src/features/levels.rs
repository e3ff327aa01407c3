//! The curves themselves, averaged in bands. White noise stays white, and derivatives would
//! magnify it.

use faer::MatMut;

use super::bands::SCALAR_SIZE;
use super::{FeatureGroup, Features, Origin, Scans};
use crate::math::bins::{band_means, export_band_means};
use crate::onnx::Tensor;
use crate::{Context, Result};

const MOST_BANDS: usize = 200;

pub struct Levels {
    origins: Vec<Origin>,
}

impl Levels {
    pub fn new(grids: &[&[f64]], covariates: usize) -> Self {
        let bands = grids.iter().flat_map(|grid| {
            let count = grid.len().min(MOST_BANDS);
            (0..count).map(move |band| Origin::Band {
                order: 0,
                grid_point: grid[(2 * band + 1) * grid.len() / (2 * count)],
            })
        });
        Self {
            origins: bands.chain(vec![Origin::Scalar; covariates]).collect(),
        }
    }
}

impl Features for Levels {
    fn origins(&self) -> &[Origin] {
        &self.origins
    }

    fn extract(&self, _: &Context, samples: &Scans<'_>, mut out: MatMut<'_, f64>) {
        for &set in &samples.sets {
            let (means, mut own);
            means = band_means(set, MOST_BANDS);
            (own, out) = out.split_at_col_mut(means.ncols());
            own.copy_from(means);
        }
        out.copy_from(samples.covariates);
    }

    fn export<'g>(&self, sets: &[Tensor<'g>], covariates: Tensor<'g>) -> Result<Tensor<'g>> {
        let bands = sets.iter().map(|&set| export_band_means(set, MOST_BANDS));
        Ok(Tensor::join(bands.chain([covariates])))
    }

    fn blocks(&self, samples: &Scans<'_>) -> Vec<FeatureGroup> {
        let group = |width, size, magnitude| FeatureGroup {
            width,
            size,
            levelling: 0.0,
            magnitude,
        };
        let size = (samples.sets.len() as f64).sqrt().recip();
        let bands = (samples.sets.iter())
            .map(|set| group(set.ncols().min(MOST_BANDS), size, set.norm_max()));
        let scalars = samples.covariates.col_iter();
        (bands.chain(scalars.map(|own| group(1, SCALAR_SIZE, own.norm_max())))).collect()
    }
}
