//! The routines of the model that learns its semi-metric. Folds count from zero.

use extendr_api::prelude::*;
use fplm_core::learned::{
    self, Calibration, CurveSet, Family, Fit, Forecast, Job, Kernel, Model, Predictors, Resolution,
    Responses, Scaling, Size, View,
};
use fplm_core::Mat;

use crate::convert::{r_matrix, Failure, Fields, Outcome};
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("calibrate", calibrate),
    ("learn_coordinates", learn_coordinates),
    ("fit_learned", fit_learned),
    ("forecast_learned", forecast_learned),
];

fn view(fields: &Fields) -> Outcome<View> {
    let view = fields.fields("view")?;
    Ok(View {
        resolution: match view.text("resolution")? {
            "fine" => Resolution::Fine,
            "coarse" => Resolution::Coarse,
            _ => return Err(Failure::malformed("resolution")),
        },
        separate_scatter: view.flag("separate_scatter")?,
    })
}

/// Calls `work` with the `sets` of curves and the `covariates`.
fn with_predictors<T>(
    fields: &Fields,
    work: impl FnOnce(&Predictors<'_>) -> Outcome<T>,
) -> Outcome<T> {
    let (sets, covariates) = (fields.records("sets")?, fields.matrix("covariates")?);
    let pieces = sets.iter().map(|set| set.counts("pieces"));
    let pieces = pieces.collect::<Outcome<Vec<_>>>()?;
    let sets = sets.iter().zip(&pieces).map(|(set, pieces)| {
        let (curves, grid) = (set.matrix("curves")?, set.numbers("grid")?);
        require(curves.shape() == (covariates.nrows(), grid.len()), "curves")?;
        Ok(CurveSet {
            curves,
            grid,
            pieces,
        })
    });
    work(&Predictors {
        sets: sets.collect::<Outcome<_>>()?,
        covariates,
    })
}

/// The labels that [`Responses`] borrows, beside R's own values.
struct ResponseParts {
    fields: Fields,
    samples: Vec<usize>,
    batches: Vec<usize>,
}

impl ResponseParts {
    fn new(owner: &Fields) -> Outcome<Self> {
        let fields = owner.fields("responses")?;
        Ok(Self {
            samples: fields.counts("samples")?,
            batches: fields.counts("batches")?,
            fields,
        })
    }

    fn view(&self, len: usize) -> Outcome<Responses<'_>> {
        let Self {
            fields,
            samples,
            batches,
        } = self;
        let values = fields.numbers("values")?;
        require(
            [values.len(), samples.len(), batches.len()] == [len; 3],
            "responses",
        )?;
        Ok(Responses {
            values,
            samples,
            batches,
        })
    }
}

fn learn_coordinates(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let view = view(fields)?;
    let found = with_predictors(fields, |data| {
        runner.run(|context| view.learn(context, data))
    })?;
    // R counts a single number as order 3.
    let describe = |origin: Option<(usize, f64)>| {
        origin.map_or((3, f64::NAN), |(order, at)| (order as i32, at))
    };
    let (orders, argvals): (Vec<i32>, Vec<f64>) = found.origins.into_iter().map(describe).unzip();
    Ok(list!(
        centres = found.scaling.centres,
        factors = found.scaling.factors,
        points = r_matrix(found.points.as_ref()),
        basis = r_matrix(found.basis.as_ref()),
        layout = list!(order = orders, argvals = argvals)
    )
    .into())
}

/// A result for each of `jobs`, which hold a `view`, what `learn_coordinates` gave, and `responses`.
fn fit_learned(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (jobs, folds) = (fields.records("jobs")?, &fields.counts("folds")?);
    let responses = jobs
        .iter()
        .map(ResponseParts::new)
        .collect::<Outcome<Vec<_>>>()?;
    let jobs = jobs.iter().zip(&responses).map(|(job, responses)| {
        Ok(Job {
            points: job.matrix("points")?,
            family: Family {
                basis: job.matrix("basis")?,
                smoothness: view(job)?.resolution.smoothness(),
            },
            responses: responses.view(folds.len())?,
            folds,
        })
    });
    let jobs = jobs.collect::<Outcome<Vec<_>>>()?;
    let fits = runner.run(|context| learned::fit_all(context, &jobs))?;
    Ok(List::from_values(fits.into_iter().map(describe_fit)).into())
}

fn describe_fit(
    Fit {
        model,
        held_out,
        approximation_error,
    }: Fit,
) -> Robj {
    let kernels = model.kernels.into_iter().map(|kernel| {
        list!(
            weights = kernel.weights,
            linear = kernel.linear,
            noise = kernel.noise,
            batch = kernel.batch
        )
    });
    list!(
        process = list!(
            kernels = List::from_values(kernels),
            noise_factors = model.noise_factors,
            cell = model.size.cell as i32,
            landmarks = model.size.landmarks as i32
        ),
        held_out = describe_forecast(held_out),
        approximation_error = approximation_error
    )
    .into()
}

fn describe_forecast(forecast: Forecast) -> Robj {
    list!(means = forecast.means, variances = forecast.variances).into()
}

fn model(process: &Fields, view: View, points: (usize, usize)) -> Outcome<Model> {
    let kernel = |kernel: &Fields| {
        let weights = kernel.numbers("weights")?.to_vec();
        require(weights.len() == points.0, "weights")?;
        Ok(Kernel {
            smoothness: view.resolution.smoothness(),
            weights,
            linear: kernel.number("linear")?,
            noise: kernel.number("noise")?,
            batch: kernel.number("batch")?,
        })
    };
    let noise_factors = process.numbers("noise_factors")?.to_vec();
    let size = Size {
        cell: process.count("cell")?,
        landmarks: process.count("landmarks")?,
    };
    require(noise_factors.len() == points.1 && size.cell > 0, "process")?;
    Ok(Model {
        kernels: process
            .records("kernels")?
            .iter()
            .map(kernel)
            .collect::<Outcome<_>>()?,
        noise_factors,
        size,
    })
}

/// For each of `processes`, forecasts new `sets` and `covariates`, or else the training points.
fn forecast_learned(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let coordinates = fields.fields("coordinates")?;
    let (view, points) = (view(&coordinates)?, coordinates.matrix("points")?);
    let scaling = Scaling {
        centres: coordinates.numbers("centres")?.to_vec(),
        factors: coordinates.numbers("factors")?.to_vec(),
    };
    let locate = |data: &Predictors<'_>| runner.run(|context| view.locate(context, &scaling, data));
    let located = fields
        .has("sets")
        .then(|| with_predictors(fields, locate))
        .transpose()?;
    let queries = located.as_ref().map_or(points, Mat::as_ref);
    let forecast = |process: &Fields| {
        let (model, responses) = (
            model(process, view, points.shape())?,
            ResponseParts::new(process)?,
        );
        let responses = responses.view(points.ncols())?;
        runner
            .run(|context| model.forecast(context, points, responses, queries))
            .map(describe_forecast)
    };
    let forecasts = fields
        .records("processes")?
        .iter()
        .map(forecast)
        .collect::<Outcome<Vec<_>>>()?;
    Ok(List::from_values(forecasts).into())
}

/// The `slope` and `offsets` that turn the `scores` of these `rows` into probabilities of their
/// `classes`. Both count from zero.
fn calibrate(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (scores, classes, rows) = (
        fields.matrix("scores")?,
        fields.counts("classes")?,
        fields.counts("rows")?,
    );
    let found = runner.run(|context| Calibration::new(context, scores, &classes, &rows))?;
    Ok(list!(slope = found.slope, offsets = found.offsets).into())
}
