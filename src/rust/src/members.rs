//! R's description of a predictor's members, as the core's.

use fplm_core::curves::Embedding;
use fplm_core::predictor::{
    ErrorScale, Learned, Linear, LinearMember, LinearPart, Locator, Member, PartialLinear,
    Projection, Shrinkage, Source, Term,
};
use fplm_core::{MatRef, Smooth};

use crate::convert::{Failure, Fields, Outcome};
use crate::features::{coordinates, family};
use crate::fit_learned::{self, ResponseParts};
use crate::head::transform;
use crate::model::{self, require};
use crate::ridge::ridge;
use crate::runner::Runner;

/// The member keeps factors up to `room` bytes.
pub fn member(fields: &Fields, room: usize, runner: &Runner) -> Outcome<Box<dyn Member>> {
    Ok(match fields.text("kind")? {
        "learned" => Box::new(learned(fields, room, runner)?),
        "linear" => Box::new(LinearMember {
            function: linear(fields)?,
            variance: fields.number("variance")?,
            restraint: fields.optional("restraint", restraint)?,
        }),
        "partial_linear" => Box::new(partial_linear(fields)?),
        _ => return Err(Failure::malformed("kind")),
    })
}

fn learned(fields: &Fields, room: usize, runner: &Runner) -> Outcome<Learned> {
    let (source, points) = (source(fields)?, fields.matrix("points")?);
    let coordinates = &source.coordinates;
    require(
        points.nrows() == coordinates.scaling.centres.len(),
        "points",
    )?;
    let room = room / fields.records("processes")?.len().max(1);
    let models = fields.each("processes", |process| {
        let model = fit_learned::model(
            process,
            family(coordinates.features.as_ref())?.smoothness,
            points.shape(),
        )?;
        let responses = ResponseParts::new(process)?;
        let responses = responses.view(points.ncols())?;
        runner.run(|context| model.condition(context, points, responses, room))
    })?;
    Ok(Learned {
        restraint: fields.optional("restraint", restraint)?,
        source,
        models,
    })
}

fn source(fields: &Fields) -> Outcome<Source> {
    Ok(Source {
        sets: fields.counts("sets")?,
        covariates: fields.count("covariates")?,
        coordinates: coordinates(&fields.fields("features")?)?,
    })
}

pub fn linear(fields: &Fields) -> Outcome<Linear> {
    let source = source(fields)?;
    let ridge = ridge(fields, source.coordinates.scaling.centres.len())?;
    Ok(Linear { source, ridge })
}

pub fn restraint(fields: &Fields) -> Outcome<Shrinkage> {
    Ok(Shrinkage::new(
        fields.numbers("y")?,
        fields.number("typical_variance")?,
        fields.number("tolerated_sd")?,
        transform(fields)?,
    ))
}

fn partial_linear(fields: &Fields) -> Outcome<PartialLinear> {
    let (design, coefficients) = (fields.matrix("design")?, fields.numbers("coefficients")?);
    require(design.ncols() == coefficients.len(), "coefficients")?;
    let terms = fields.each("terms", |term| {
        let source = if term.has("loadings") {
            Term::Components(projection(term)?)
        } else {
            Term::Covariates(term.count("view")?)
        };
        Ok((source, term.places("columns")?))
    })?;
    let smooth = fields.fields("smooth")?;
    let (bandwidths, loadings) = (smooth.numbers("bandwidths")?, smooth.matrix("loadings")?);
    let is_whole = loadings.nrows() >= design.nrows() && loadings.ncols() == bandwidths.len();
    require(is_whole, "loadings")?;
    Ok(PartialLinear {
        linear: LinearPart::new(
            terms,
            design,
            coefficients.to_vec(),
            fields.number("intercept")?,
        ),
        locator: locator(&fields.fields("locator")?)?,
        smoother: model::smoother(&fields.fields("smoother")?)?,
        smooth: Smooth {
            bandwidths: bandwidths.to_vec(),
            loadings: loadings.to_owned(),
        },
        reach: fields.number("reach")?,
    })
}

pub fn error_scale(fields: &Fields) -> Outcome<ErrorScale> {
    Ok(ErrorScale {
        locator: locator(&fields.fields("locator")?)?,
        residuals: fields.numbers("residuals")?.to_vec(),
        bandwidth: fields.number("bandwidth")?,
    })
}

/// Without `positions`, the `view` is a table of distances.
fn locator(fields: &Fields) -> Outcome<Locator> {
    if !fields.has("positions") {
        return Ok(Locator::Table(fields.count("view")?));
    }
    Ok(Locator::Euclidean {
        projection: projection(fields)?,
        positions: fields.matrix("positions")?.to_owned(),
    })
}

/// `loadings` is a matrix, or a vector that stands for a diagonal one.
fn projection(fields: &Fields) -> Outcome<Projection> {
    let (dense, values) = (fields.matrix("loadings").ok(), fields.numbers("loadings")?);
    let diagonal = || MatRef::from_column_major_slice(values, values.len(), 1);
    Ok(Projection {
        view: fields.count("view")?,
        embedding: embedding(fields)?,
        is_diagonal: dense.is_none(),
        loadings: dense.unwrap_or_else(diagonal).to_owned(),
    })
}

pub fn embedding(fields: &Fields) -> Outcome<Embedding> {
    let span = fields.has("span").then(|| fields.matrix("span"));
    Ok(Embedding {
        centre: fields.numbers("centre")?.to_vec(),
        span: span.transpose()?.map(|span| span.to_owned()),
    })
}
