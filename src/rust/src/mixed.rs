//! The routines of tests and intervals, each of which takes a mixed `model`.

use extendr_api::prelude::*;
use fplm_core::mixed::{
    BandRequest, Bootstrap, MixedData, MixedModel, Null, Rival, Space, SpaceKind,
};
use fplm_core::MAX_AR_ORDER;

use crate::convert::{r_doubles, r_matrix, require, Failure, Fields, Outcome};
use crate::dataset::nesting;
use crate::model;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("beta_band", beta_band),
    ("covariate_effects", covariate_effects),
    ("j_test", j_test),
    ("mean_estimates", mean_estimates),
    ("score_test", score_test),
];

/// Runs `work` on the mixed model that these `fields` describe.
fn with_model<T: Send>(
    fields: &Fields,
    runner: &Runner,
    work: impl FnOnce(&MixedModel<'_>) -> fplm_core::Result<T> + Send,
) -> Outcome<T> {
    let (response, covariates) = (fields.numbers("response")?, fields.matrix("covariates")?);
    let (len, records) = (response.len(), fields.records("spaces")?);
    let spaces = records.iter().map(space).collect::<Outcome<Vec<_>>>()?;
    let partial_autocorrelations = fields.numbers("partial_autocorrelations")?;
    require(len > 0 && covariates.nrows() == len, "covariates")?;
    require(spaces.iter().all(|own| own.points.nrows() == len), "spaces")?;
    require(partial_autocorrelations.len() <= MAX_AR_ORDER, "ar_order")?;
    let data = MixedData {
        response,
        covariates,
        spaces,
        nesting: &nesting(fields, len)?,
        partial_autocorrelations,
    };
    runner.run(|context| work(&MixedModel::new(context, &data)?))
}

fn space(fields: &Fields) -> Outcome<Space<'_>> {
    let kind = match fields.text("kind")? {
        "scores" => SpaceKind::Scores,
        "linear_scores" => SpaceKind::LinearScores,
        "linear_map" => SpaceKind::LinearMap,
        "distances" => SpaceKind::Distances,
        _ => return Err(Failure::malformed("kind")),
    };
    let points = fields.matrix("points")?;
    Ok(Space { kind, points })
}

fn bootstrap(arguments: &Fields) -> Outcome<Bootstrap> {
    Ok(Bootstrap {
        replicates: arguments.count("replicates")?,
        seed: arguments.number("seed")? as i64 as u64,
    })
}

/// The covariates' `estimates`, `covariance` and `degrees` of freedom, and a Wald test of the
/// `columns` of each of the `sets`.
fn covariate_effects(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let fields = arguments.fields("model")?;
    let width = fields.matrix("covariates")?.ncols();
    let sets = arguments.each("sets", |set| set.places("columns"))?;
    let is_valid = |set: &Vec<usize>| !set.is_empty() && set.iter().all(|&own| own < width);
    require(width > 0 && sets.iter().all(is_valid), "sets")?;
    let found = with_model(&fields, runner, |model| model.covariate_effects(&sets))?;
    Ok(list!(
        estimates = found.estimates,
        covariance = r_matrix(found.covariance.as_ref())?,
        degrees = found.degrees,
        statistics = found.tests.iter().map(|own| own.statistic).collect_robj(),
        test_degrees = found.tests.iter().map(|own| own.degrees).collect_robj()
    )
    .into())
}

/// The band for the `functions` of the first space.
fn beta_band(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let fields = arguments.fields("model")?;
    let request = BandRequest {
        space: 0,
        functions: arguments.matrix("functions")?,
        level: arguments.number("level")?,
        is_simultaneous: arguments.flag("simultaneous")?,
    };
    let widths = fields.each("spaces", |own| Ok(own.matrix("points")?.ncols()))?;
    let width = request.functions.ncols();
    require(width > 0 && widths.first() == Some(&width), "functions")?;
    let band = with_model(&fields, runner, |model| model.band(&request))?;
    Ok(list!(
        coefficients = band.coefficients,
        covariance = r_matrix(band.covariance.as_ref())?,
        lower = band.lower,
        upper = band.upper
    )
    .into())
}

/// The regression function at the `covariates` and `spaces` of `new` samples.
fn mean_estimates(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (fields, new) = (arguments.fields("model")?, arguments.fields("new")?);
    let (covariates, records) = (new.matrix("covariates")?, new.records("spaces")?);
    let points = records.iter().map(|own| own.matrix("points"));
    let points = points.collect::<Outcome<Vec<_>>>()?;
    let len = covariates.nrows();
    let shapes = fields.each("spaces", |own| Ok((len, own.matrix("points")?.ncols())))?;
    require(points.iter().map(|own| own.shape()).eq(shapes), "spaces")?;
    require(
        covariates.ncols() == fields.matrix("covariates")?.ncols(),
        "covariates",
    )?;
    let found = with_model(&fields, runner, |model| model.mean_at(covariates, &points))?;
    Ok(list!(
        estimates = r_doubles(len, found.estimates.into_iter())?,
        se = r_doubles(len, found.standard_errors.into_iter())?,
        degrees = found.degrees
    )
    .into())
}

/// The test of no effect of the curves, or of a `linear` one.
fn score_test(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (fields, bootstrap) = (arguments.fields("model")?, bootstrap(arguments)?);
    let null = match arguments.flag("linear")? {
        true => Null::LinearEffect,
        false => Null::NoEffect,
    };
    let test = with_model(&fields, runner, |model| model.score_test(null, bootstrap))?;
    Ok(list!(statistic = test.statistic, p_value = test.p_value).into())
}

/// The test of the model against the candidates of a `rival`.
fn j_test(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (fields, parts) = (arguments.fields("model")?, arguments.fields("rival")?);
    let (len, options) = (fields.numbers("response")?.len(), parts.fields("options")?);
    let (records, smoother) = (parts.records("geometries")?, model::smoother(&options)?);
    let rival = Rival {
        smoother: smoother.as_ref(),
        prior: model::prior(&options)?,
        geometries: (records.iter().map(model::geometry)).collect::<Outcome<_>>()?,
        design: parts.matrix("design")?,
        widths: &parts.counts("widths")?,
        groups: &nesting(&fields, len)?.held_out(),
    };
    let is_square = rival.geometries.iter().all(|own| own.shape() == (len, len));
    require(is_square && !records.is_empty(), "geometries")?;
    let widest = rival.widths.last().filter(|_| rival.widths.is_sorted());
    require(
        widest.map(|&width| (len, width)) == Some(rival.design.shape()),
        "design",
    )?;
    let (count, bootstrap) = (arguments.count("n_covariates")?, bootstrap(arguments)?);
    require(
        count <= fields.matrix("covariates")?.ncols(),
        "n_covariates",
    )?;
    let found = with_model(&fields, runner, |model| {
        model.j_test(count, &rival, bootstrap)
    })?;
    Ok(list!(
        coefficient = found.coefficient,
        statistic = found.test.statistic,
        p_value = found.test.p_value
    )
    .into())
}
