//! A model at fixed bandwidths, where it is linear in the response.

use faer::{Mat, MatRef};

use crate::distances::Neighbours;
use crate::math::matrix::{as_column, centred, column_means, times_vector};
use crate::math::simd::add_scaled;
use crate::regression::Regression;
use crate::smoother::{Setting, Trained, Training};
use crate::{Context, Geometry, Groups, Result, Smoother};

/// A model with its smoother's parameters held fixed.
#[derive(Clone, Copy)]
pub struct FixedModel<'a> {
    pub smoother: &'a dyn Smoother,
    pub setting: Setting,
    pub geometry: Geometry<'a>,
    pub design: MatRef<'a, f64>,
}

impl FixedModel<'_> {
    /// The residuals of a fit in which each unit has its own weight in the smoother.
    pub(super) fn in_sample_residuals(
        self,
        context: &Context,
        groups: &Groups,
        response: &[f64],
    ) -> Result<Vec<f64>> {
        let width = self.design.ncols();
        let columns = faer::concat![[self.design, as_column(response)]];
        let smoothed = Smoothed::new(context, self, groups, columns, &mut [])?;
        let (mut regression, mut columns) = smoothed.regression(width, 0..width, None);
        regression.solve(&mut columns, None, &[width], &mut vec![0.0; response.len()]);
        let training = &smoothed.training;
        let design = training.columns.subcols(0, width);
        let mut residuals = training.columns.col_as_slice(width).to_vec();
        let linear = times_vector(design, &regression.coefficients(width));
        add_scaled(&mut residuals, -1.0, &linear);
        let loadings = (smoothed.trained).loadings(training, self.setting, residuals.clone())?;
        let smooth = self.smoother.predict(
            &Neighbours::new(context, self.geometry),
            &[self.setting],
            as_column(&loadings),
        )?;
        add_scaled(&mut residuals, -1.0, smooth.col_as_slice(0));
        Ok(residuals)
    }
}

/// Centred columns, before and after their leave-out smooths are subtracted.
pub struct Smoothed<'a> {
    pub training: Training<'a>,
    trained: Box<dyn Trained>,
    pub after: Mat<f64>,
}

impl<'a> Smoothed<'a> {
    /// `echo` is as in [`Trained::residualise`].
    pub fn new(
        context: &'a Context,
        model: FixedModel<'a>,
        groups: &'a Groups,
        columns: Mat<f64>,
        echo: &mut [Mat<f64>],
    ) -> Result<Self> {
        let training = Training {
            neighbours: Neighbours::leaving_out(context, model.geometry, groups)?,
            groups,
            columns: centred(columns.as_ref(), &column_means(columns.as_ref())),
        };
        let mut smoothed = [columns];
        let trained = model.smoother.train(&training)?;
        trained.residualise(
            &training,
            &[model.setting],
            &mut Vec::new(),
            &mut smoothed,
            echo,
        )?;
        let [after] = smoothed;
        Ok(Self {
            training,
            trained,
            after,
        })
    }

    /// The regression of one column on others, and the columns for it to solve.
    pub fn regression(
        &self,
        response: usize,
        design: impl Iterator<Item = usize>,
        leverage: Option<&'a Groups>,
    ) -> (Regression<'a>, Mat<f64>) {
        let picks: Vec<usize> = std::iter::once(response).chain(design).collect();
        let pick =
            |all: &Mat<f64>| Mat::from_fn(all.nrows(), picks.len(), |i, j| all[(i, picks[j])]);
        let context = self.training.neighbours.context;
        let regression = Regression::new(context, &pick(&self.training.columns), leverage);
        (regression, pick(&self.after))
    }
}
