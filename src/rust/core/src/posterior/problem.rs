//! What all designs and all chains of one semi-metric share.

use faer::Mat;

use super::memory::Interpolant;
use crate::axis::Axis;
use crate::distances::Neighbours;
use crate::error_model::Ties;
use crate::inference::{Point, MAX_AXES};
use crate::math::matrix::column_means;
use crate::math::simd::Block;
use crate::math::stats;
use crate::regression::Regression;
use crate::smoother::{Setting, Trained, Training};
use crate::{BayesModel, Context, Geometry, Leverage, RegressionData, Result};

/// The most numbers in the smoothed columns of one pass: 64 MB.
const BATCH_SIZE: usize = 8_000_000;

pub struct Problem<'a> {
    pub model: BayesModel<'a>,
    pub training: Training<'a>,
    pub trained: Box<dyn Trained>,
    /// The number of columns in each design.
    pub widths: &'a [usize],
    /// The smoother's axes, then the errors'.
    pub axes: Vec<Axis>,
    pub smoother_axes: usize,
    pub typical_distance: f64,
    pub ties: Ties,
    /// The error in log posterior that interpolation may aim for, or `None` to compute in full.
    pub tolerance: Option<f64>,
    pub(super) interpolant: Interpolant,
}

impl<'a> Problem<'a> {
    pub fn new(
        context: &'a Context,
        sample: &RegressionData<'a>,
        geometry: Geometry<'a>,
        model: BayesModel<'a>,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let (response, design) = (sample.response, sample.design);
        let (mean, means) = (stats::mean(response), column_means(design));
        let columns = Mat::from_fn(response.len(), 1 + design.ncols(), |i, j| match j {
            0 => response[i] - mean,
            _ => design[(i, j - 1)] - means[j - 1],
        });
        let typical_distance = geometry.typical_distance(context)?;
        let neighbours = Neighbours::leaving_out(context, geometry, sample.groups)?;
        let training = Training {
            neighbours,
            groups: sample.groups,
            columns,
        };
        let mut axes = model
            .smoother
            .axes(sample.groups, typical_distance, model.prior);
        let smoother_axes = axes.len();
        axes.extend(model.errors.axes(typical_distance, model.prior));
        Ok(Self {
            model,
            trained: model.smoother.train(&training)?,
            training,
            widths: sample.widths,
            axes,
            smoother_axes,
            typical_distance,
            ties: Ties::new(response, sample.groups),
            tolerance,
            interpolant: Interpolant::default(),
        })
    }

    pub fn len(&self) -> usize {
        self.training.columns.nrows()
    }

    /// Whether the passes over all pairs of curves are most of the work.
    pub(super) fn has_dear_passes(&self) -> bool {
        self.len() > 1000
    }

    /// Forgets every approximation, and makes no more.
    pub fn make_exact(&mut self) {
        self.tolerance = None;
        self.interpolant = Interpolant::default();
    }

    pub fn smoother_part(&self, point: &Point) -> Point {
        let mut part = [0.0; MAX_AXES];
        part[..self.smoother_axes].copy_from_slice(&point[..self.smoother_axes]);
        part
    }

    pub fn setting(&self, point: &Point) -> Setting {
        let axes = &self.axes[..self.smoother_axes];
        std::array::from_fn(|index| axes.get(index).map_or(0.0, |axis| axis.value(point[index])))
    }
}

/// Computes exact fits, in storage that it keeps.
#[derive(Clone)]
pub struct Fitter<'a> {
    problem: &'a Problem<'a>,
    regression: Regression<'a>,
    scratch: Vec<Block>,
    smoothed: Vec<Mat<f64>>,
    echoes: Vec<Mat<f64>>,
    residuals: Vec<f64>,
}

impl<'a> Fitter<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let training = &problem.training;
        let leverage = (problem.model.leverage != Leverage::Ignored).then_some(training.groups);
        let mut regression =
            Regression::new(training.neighbours.context, &training.columns, leverage);
        if problem
            .model
            .leverage
            .is_generalised(problem.model.smoother)
        {
            regression = regression.generalised(&training.columns);
        }
        Self {
            problem,
            regression,
            scratch: Vec::new(),
            smoothed: Vec::new(),
            echoes: Vec::new(),
            residuals: Vec::new(),
        }
    }

    /// Calls `visit` with the index of each setting, its residuals for all `widths`, and its
    /// regression. Many settings share one pass over the distances.
    pub fn fit(
        &mut self,
        settings: &[Setting],
        widths: &[usize],
        mut visit: impl FnMut(usize, &[f64], &Regression<'_>) -> Result<()>,
    ) -> Result<()> {
        let Problem {
            training, trained, ..
        } = self.problem;
        let (len, columns) = training.columns.shape();
        let batch = (BATCH_SIZE / (len * columns)).clamp(1, 20);
        self.residuals.resize(len * widths.len(), 0.0);
        for (round, settings) in settings.chunks(batch).enumerate() {
            self.smoothed
                .resize_with(settings.len(), || Mat::zeros(len, columns));
            if self.problem.model.leverage == Leverage::Complete && columns > 1 {
                self.echoes
                    .resize_with(settings.len(), || Mat::zeros(len, columns));
            }
            trained.residualise(
                training,
                settings,
                &mut self.scratch,
                &mut self.smoothed,
                &mut self.echoes,
            )?;
            for (index, smoothed) in self.smoothed.iter_mut().enumerate() {
                training.neighbours.context.check()?;
                self.regression.solve(
                    smoothed,
                    self.echoes.get_mut(index),
                    widths,
                    &mut self.residuals,
                );
                visit(round * batch + index, &self.residuals, &self.regression)?;
            }
        }
        Ok(())
    }
}
