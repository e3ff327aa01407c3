//! The leave-out fit of the paper's model to many responses, each with its own choice of
//! semi-metric, bandwidth and design.
//!
//! The choice is by squared error on a grid, in place of the marginal likelihood. One pass of a
//! smoother then serves all the responses, as extra columns.

use faer::{Mat, MatRef};

use crate::distances::Neighbours;
use crate::math::matrix::{centred, column_means, select_columns};
use crate::math::stats::{argmin, dot};
use crate::regression::Regression;
use crate::smoother::{Setting, Training};
use crate::{parallel, Context, Geometry, Groups, Prior, Result, Smoother};

/// The values tried of a smoother's first and second parameter, unless it is discrete.
const GRID_SIZES: [usize; 2] = [20, 5];

pub struct Rival<'a> {
    pub smoother: &'a dyn Smoother,
    pub prior: Prior,
    /// One for each candidate semi-metric.
    pub geometries: Vec<Geometry<'a>>,
    pub design: MatRef<'a, f64>,
    /// The candidate designs, as increasing numbers of leading columns.
    pub widths: &'a [usize],
    pub groups: &'a Groups,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Candidate {
    geometry: usize,
    setting: Setting,
}

/// The best fit to one response.
pub struct RivalFit {
    pub candidate: Candidate,
    pub residuals: Vec<f64>,
    squared_error: f64,
}

impl Rival<'_> {
    pub(super) fn candidates(&self, context: &Context) -> Result<Vec<Candidate>> {
        let mut candidates = Vec::new();
        for (geometry, distances) in self.geometries.iter().enumerate() {
            let typical = distances.typical_distance(context)?;
            let axes = self.smoother.axes(self.groups, typical, self.prior);
            let [firsts, seconds] = [0, 1].map(|index| {
                axes.get(index).map_or(vec![0.0], |axis| {
                    let size = match axis.is_discrete() {
                        true => axis.span() as usize,
                        false => GRID_SIZES[index],
                    };
                    let step = axis.span() / size as f64;
                    let value = |k| axis.value(axis.lower + (k as f64 + 0.5) * step);
                    (0..size).map(value).collect()
                })
            });
            for first in firsts {
                candidates.extend(seconds.iter().map(|&second| Candidate {
                    geometry,
                    setting: [first, second],
                }));
            }
        }
        Ok(candidates)
    }

    pub(super) fn fit(
        &self,
        context: &Context,
        candidates: &[Candidate],
        responses: MatRef<'_, f64>,
    ) -> Result<Vec<RivalFit>> {
        let columns = faer::concat![[self.design, responses]];
        let columns = centred(columns.as_ref(), &column_means(columns.as_ref()));
        let unfitted = |_| RivalFit {
            candidate: candidates[0],
            residuals: vec![0.0; responses.nrows()],
            squared_error: f64::INFINITY,
        };
        let mut fits: Vec<RivalFit> = (0..responses.ncols()).map(unfitted).collect();
        let (mut smoothed, mut scratch) = ([columns.clone()], Vec::new());
        for run in candidates.chunk_by(|a, b| a.geometry == b.geometry) {
            let geometry = self.geometries[run[0].geometry];
            let training = Training {
                neighbours: Neighbours::leaving_out(context, geometry, self.groups)?,
                groups: self.groups,
                columns: columns.clone(),
            };
            let trained = self.smoother.train(&training)?;
            for &candidate in run {
                let settings = [candidate.setting];
                trained.residualise(&training, &settings, &mut scratch, &mut smoothed, &mut [])?;
                parallel::for_each(fits.iter_mut().enumerate(), 8, |(response, fit), ()| {
                    context.check()?;
                    let (squared_error, residuals) =
                        self.best_design(context, [&columns, &smoothed[0]], response);
                    if squared_error < fit.squared_error {
                        *fit = RivalFit {
                            candidate,
                            residuals,
                            squared_error,
                        };
                    }
                    Ok(())
                })?;
            }
        }
        Ok(fits)
    }

    /// The least squared error for one `response`, and its residuals, from the columns before and
    /// after smoothing.
    fn best_design(
        &self,
        context: &Context,
        columns: [&Mat<f64>; 2],
        response: usize,
    ) -> (f64, Vec<f64>) {
        let (len, width) = self.design.shape();
        let picks: Vec<usize> = std::iter::once(width + response).chain(0..width).collect();
        let [before, mut after] = columns.map(|own| select_columns(own.as_ref(), &picks));
        let mut residuals = vec![0.0; len * self.widths.len()];
        let mut regression = Regression::new(context, &before, Some(self.groups));
        regression.solve(&mut after, None, self.widths, &mut residuals);
        let errors: Vec<f64> = residuals.chunks(len).map(|own| dot(own, own)).collect();
        let best = argmin(errors.iter().copied());
        (errors[best], residuals[best * len..][..len].to_vec())
    }
}
