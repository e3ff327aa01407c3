//! The routine that fits learned members, and what it leaves in R.

use extendr_api::prelude::*;
use fplm_core::learned::{self, Fit, Job, Kernel, Model, Responses, Size, Smoothness};

use crate::convert::{r_list, r_matrix, r_places, Fields, Outcome};
use crate::features::{family, features};
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("fit_learned", fit_learned)];

/// The labels that [`Responses`] borrows, beside R's own values.
pub struct ResponseParts {
    fields: Fields,
    samples: Vec<usize>,
    batches: Vec<usize>,
}

impl ResponseParts {
    /// From the field `responses`: `list(values =, samples =, batches =)`.
    pub fn new(owner: &Fields) -> Outcome<Self> {
        let fields = owner.fields("responses")?;
        Ok(Self {
            samples: fields.counts("samples")?,
            batches: fields.counts("batches")?,
            fields,
        })
    }

    pub fn view(&self, len: usize) -> Outcome<Responses<'_>> {
        let (values, samples, batches) =
            (self.fields.matrix("values")?, &self.samples, &self.batches);
        require(
            [values.nrows(), samples.len(), batches.len()] == [len; 3],
            "responses",
        )?;
        Ok(Responses {
            values,
            samples,
            batches,
        })
    }
}

/// A result for each of `jobs`, which hold `features`, their `points` and the `responses`.
fn fit_learned(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (records, folds) = (arguments.records("jobs")?, &arguments.places("folds")?);
    let parts = arguments.each("jobs", |job| {
        let features = features(&job.fields("features")?)?;
        Ok((family(features.as_ref())?, ResponseParts::new(job)?))
    })?;
    let jobs = records
        .iter()
        .zip(&parts)
        .map(|(job, (family, responses))| {
            let points = job.matrix("points")?;
            require(
                points.shape() == (family.basis.nrows(), folds.len()),
                "points",
            )?;
            Ok(Job {
                points,
                family,
                responses: responses.view(folds.len())?,
                folds,
                room: arguments.number("room")? as usize,
            })
        });
    let jobs = jobs.collect::<Outcome<Vec<_>>>()?;
    let fits = runner.run(|context| learned::fit_all(context, &jobs))?;
    Ok(r_list(fits.into_iter().map(describe))?.into())
}

fn describe(fit: Fit) -> Outcome<List> {
    let kernels = fit.model.kernels.into_iter().map(|kernel| {
        list!(
            weights = kernel.weights,
            linear = kernel.linear,
            noise = kernel.noise,
            batch = kernel.batch
        )
    });
    Ok(list!(
        process = list!(
            kernels = List::from_values(kernels),
            noise_factors = fit.model.noise_factors,
            cell = fit.model.size.cell as i32,
            landmarks = fit.model.size.landmarks as i32,
            order = r_places(fit.model.order)
        ),
        held_out = list!(
            means = r_matrix(fit.held_out.means.as_ref())?,
            variances = fit.held_out.variances
        ),
        approximation_error = fit.approximation_error,
        fold_weights = r_matrix(fit.fold_weights.as_ref())?
    ))
}

/// From the `process` that [`describe`] gave, for points of this shape.
pub fn model(process: &Fields, smoothness: Smoothness, points: (usize, usize)) -> Outcome<Model> {
    let kernels = kernels(process, smoothness, points.0)?;
    let noise_factors = process.numbers("noise_factors")?.to_vec();
    let size = Size {
        cell: process.count("cell")?,
        landmarks: process.count("landmarks")?,
    };
    let order = process.places("order")?;
    let lengths = [noise_factors.len(), order.len()];
    let is_whole = !kernels.is_empty() && lengths == [points.1; 2] && size.cell > 0;
    require(is_whole, "process")?;
    Ok(Model {
        kernels,
        noise_factors,
        size,
        order,
    })
}

pub fn kernels(owner: &Fields, smoothness: Smoothness, width: usize) -> Outcome<Vec<Kernel>> {
    owner.each("kernels", |kernel| {
        let weights = kernel.numbers("weights")?.to_vec();
        require(weights.len() == width, "weights")?;
        Ok(Kernel {
            smoothness,
            weights,
            linear: kernel.number("linear")?,
            noise: kernel.number("noise")?,
            batch: kernel.number("batch")?,
        })
    })
}
