//! Band means of each curve and of its first two derivatives, and then single numbers.

use faer::{Mat, MatMut};

use super::binning::binned_derivative;
use super::resolution::{Resolution, ORDERS};
use super::scaling::ROUNDING;
use super::{FeatureGroup, Features, Origin, Scans};
use crate::curves::{pieces, Baseline, Filter, SavitzkyGolay, Scatter, Stretched};
use crate::learned::Family;
use crate::onnx::Tensor;
use crate::{Context, Result};

/// The typical size of a single number's coordinate, beside 1 for all the curves together.
pub(super) const SCALAR_SIZE: f64 = 0.15;

/// The largest log standard deviation of a curve, roughly.
const LOG_MAGNITUDE: f64 = 1e3;

/// Keeps the log standard deviation of a flat curve finite.
const LEAST_SD: f64 = 1e-100;

/// A baseline's rolling ball reaches the grid over this to each side.
const BASELINE_REACH: usize = 24;

/// How the curves are looked at.
#[derive(Clone, Copy)]
pub struct BandSettings {
    resolution: Resolution,
    /// Whether a curve's mean and log standard deviation are taken out, as two single numbers.
    separates_scatter: bool,
    /// Whether a baseline is taken off first. The bands then get equal spread, so that weak peaks
    /// start level with strong ones, and with a region that is all noise.
    removes_baseline: bool,
}

impl BandSettings {
    /// A resolution, which `_scatter` and then `_baseline` may follow.
    pub fn named(name: &str) -> Option<Self> {
        let without = |name, suffix| match str::strip_suffix(name, suffix) {
            Some(rest) => (rest, true),
            None => (name, false),
        };
        let (name, removes_baseline) = without(name, "_baseline");
        let (name, separates_scatter) = without(name, "_scatter");
        Some(Self {
            resolution: Resolution::named(name)?,
            separates_scatter,
            removes_baseline,
        })
    }
}

pub struct Bands {
    view: BandSettings,
    /// For each set of curves: its baseline, if that is removed, and a filter for each order.
    baselines: Vec<Option<Stretched<Baseline>>>,
    filters: Vec<[Filter; ORDERS]>,
    origins: Vec<Origin>,
}

impl Bands {
    pub fn new(view: BandSettings, grids: &[&[f64]], covariates: usize) -> Self {
        let settings = view.resolution.settings();
        let mut origins = Vec::new();
        let mut filter = |grid: &[f64], order: usize| {
            let (len, bins) = (grid.len(), settings.bins.min(grid.len()));
            origins.extend((0..bins).map(|bin| Origin::Band {
                order,
                grid_point: grid[(2 * bin + 1) * len / (2 * bins)],
            }));
            let derivative = SavitzkyGolay {
                order,
                window: (order * len / settings.windows).max(3 + 2 * order) | 1,
                degree: 2,
            };
            binned_derivative(grid, &pieces(grid), derivative, bins)
        };
        let filters = (grids.iter())
            .map(|grid| std::array::from_fn(|order| filter(grid, order)))
            .collect();
        let scalars = covariates + 2 * grids.len() * usize::from(view.separates_scatter);
        origins.extend(vec![Origin::Scalar; scalars]);
        let baseline = |grid: &&[f64]| {
            let reach = (grid.len() / BASELINE_REACH).max(1);
            (view.removes_baseline).then(|| Stretched::on(grid, Baseline::RollingBall { reach }))
        };
        Self {
            view,
            baselines: grids.iter().map(baseline).collect(),
            filters,
            origins,
        }
    }

    fn band_widths(&self) -> impl Iterator<Item = usize> + '_ {
        self.filters.iter().flatten().map(Filter::width)
    }
}

impl Features for Bands {
    fn origins(&self) -> &[Origin] {
        &self.origins
    }

    fn is_linear(&self) -> bool {
        !self.view.separates_scatter && !self.view.removes_baseline
    }

    fn extract(&self, context: &Context, samples: &Scans<'_>, out: MatMut<'_, f64>) {
        let (mut bands, mut scalars) = out.split_at_col_mut(self.band_widths().sum());
        for (set, filters) in self.filters.iter().enumerate() {
            let raw = samples.sets[set];
            let peaks =
                (self.baselines[set].as_ref()).map(|own| own.apply(raw, Baseline::subtract));
            let curves = peaks.as_ref().map_or(raw, Mat::as_ref);
            let scatter = (self.view.separates_scatter).then(|| Scatter::remove(context, curves));
            let shapes = scatter.as_ref().map_or(curves, |own| own.shapes.as_ref());
            for filter in filters {
                let own;
                (own, bands) = bands.split_at_col_mut(filter.width());
                filter.apply_into(context, shapes, own);
            }
            if let Some(scatter) = scatter {
                for (row, (mean, sd)) in scatter.means.iter().zip(scatter.deviations).enumerate() {
                    let log_sd = sd.max(ROUNDING * mean.abs()).max(LEAST_SD).ln();
                    (scalars[(row, 0)], scalars[(row, 1)]) = (*mean, log_sd);
                }
                scalars = scalars.split_at_col_mut(2).1;
            }
        }
        scalars.copy_from(samples.covariates);
    }

    fn export<'g>(&self, sets: &[Tensor<'g>], covariates: Tensor<'g>) -> Result<Tensor<'g>> {
        let (mut bands, mut scalars) = (Vec::new(), Vec::new());
        for (set, filters) in self.filters.iter().enumerate() {
            let mut curves = match &self.baselines[set] {
                Some(baseline) => baseline.export(sets[set], Baseline::export)?,
                None => sets[set],
            };
            if self.view.separates_scatter {
                let scatter = Scatter::export(curves);
                let sd = scatter.deviations.max(scatter.means.abs() * ROUNDING);
                scalars.extend([scatter.means, sd.max(LEAST_SD).ln()]);
                curves = scatter.shapes;
            }
            bands.extend(filters.iter().map(|filter| filter.export(curves)));
        }
        Ok(Tensor::join([bands, scalars, vec![covariates]].concat()))
    }

    fn blocks(&self, samples: &Scans<'_>) -> Vec<FeatureGroup> {
        let levelling = match self.view.removes_baseline {
            true => 1.0,
            false => self.view.resolution.settings().levelling,
        };
        let size = ((ORDERS * self.filters.len()) as f64).sqrt().recip();
        let (mut blocks, mut scalar_magnitudes) = (Vec::new(), Vec::new());
        for (curves, filters) in samples.sets.iter().zip(&self.filters) {
            let mut magnitude = curves.norm_max();
            if self.view.separates_scatter {
                scalar_magnitudes.extend([magnitude, LOG_MAGNITUDE]);
                // No standard normal variate is larger.
                magnitude = (curves.ncols() as f64).sqrt();
            }
            blocks.extend(filters.iter().map(|filter| FeatureGroup {
                width: filter.width(),
                size,
                levelling,
                magnitude,
            }));
        }
        scalar_magnitudes.extend(samples.covariates.col_iter().map(|own| own.norm_max()));
        blocks.extend(scalar_magnitudes.into_iter().map(|magnitude| FeatureGroup {
            width: 1,
            size: SCALAR_SIZE,
            levelling,
            magnitude,
        }));
        blocks
    }

    fn family(&self) -> Option<Family> {
        let mut widths: Vec<usize> = self.band_widths().collect();
        let scalars = self.origins.len() - widths.iter().sum::<usize>();
        widths.extend(vec![1; scalars]);
        Some(self.view.resolution.family(&widths, self.filters.len()))
    }
}
