//! Routines that turn curves into coordinates, distances or other curves.

use extendr_api::prelude::*;
use fplm_core::curves::{
    self, Components, CrossFittedPls, Embedding, IntegrationRule, Loadings, Profile,
};
use fplm_core::{Context, Geometry, Mat, MatRef};

use crate::convert::{r_matrix, require, Fields, Outcome};
use crate::runner::Runner;
use crate::stored::Record;
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("curve_profile", curve_profile),
    ("euclidean_distances", euclidean_distances),
    ("kennard_stone", kennard_stone),
    ("learn_components", learn_components),
    ("learn_derivative", learn_derivative),
    ("learn_fourier", learn_fourier),
    ("learn_l2", learn_l2),
    ("learn_pls", learn_pls),
    ("lp_distances", lp_distances),
    ("misfit", misfit),
    ("project", project),
    ("shift_distances", shift_distances),
];

fn curves_and_grid(fields: &Fields) -> Outcome<(MatRef<'_, f64>, &[f64])> {
    Ok((fields.matrix("curves")?, fields.numbers("grid")?))
}

fn optional_matrix<'a>(fields: &'a Fields, name: &str) -> Outcome<Option<MatRef<'a, f64>>> {
    fields.has(name).then(|| fields.matrix(name)).transpose()
}

fn to_r(matrix: Mat<f64>) -> Outcome<Robj> {
    r_matrix(matrix.as_ref())
}

fn embedding_to_r((embedding, positions): (Embedding, Mat<f64>), loadings: Robj) -> Outcome<Robj> {
    Ok(list!(
        centre = embedding.centre,
        loadings = loadings,
        span = embedding.span.map_or_else(|| Ok(().into()), to_r)?,
        positions = to_r(positions)?
    )
    .into())
}

fn learn_embedding(
    runner: &Runner,
    curves: MatRef<'_, f64>,
    loadings: impl FnOnce(&Context) -> fplm_core::Result<Mat<f64>> + Send,
) -> Outcome<Robj> {
    let (learned, loadings) = runner.run(|context| {
        let loadings = loadings(context)?;
        let learned = Embedding::learn(context, curves, Loadings::Dense(loadings.as_ref()))?;
        Ok((learned, loadings))
    })?;
    embedding_to_r(learned, to_r(loadings)?)
}

fn learn_components(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let ((curves, grid), count) = (curves_and_grid(fields)?, fields.count("count")?);
    let whole_ends = fields.flag("whole_ends")?;
    let found = runner.run(|context| Components::new(context, curves, grid, count, whole_ends))?;
    Ok(list!(
        centre = found.centre,
        loadings = to_r(found.loadings)?,
        functions = to_r(found.functions)?,
        scores = to_r(found.scores)?
    )
    .into())
}

fn learn_derivative(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, grid) = curves_and_grid(fields)?;
    let (order, knots) = (fields.count("order")?, fields.count("knots")?);
    let quadrature = match fields.text("quadrature")? {
        "six_point" => IntegrationRule::SixPoint,
        _ => IntegrationRule::Exact,
    };
    learn_embedding(runner, curves, |_| {
        curves::derivative_loadings(grid, order, knots, quadrature)
    })
}

fn learn_fourier(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, grid) = curves_and_grid(fields)?;
    let (harmonics, order) = (fields.count("harmonics")?, fields.count("order")?);
    learn_embedding(runner, curves, |context| {
        curves::fourier_loadings(context, grid, harmonics, order)
    })
}

fn learn_l2(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (curves, grid) = curves_and_grid(fields)?;
    let roots = curves::root_weights(grid);
    let learned =
        runner.run(|context| Embedding::learn(context, curves, Loadings::Diagonal(&roots)))?;
    embedding_to_r(learned, roots.into())
}

/// `groups` and the folds that come back count from zero.
fn learn_pls(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let ((curves, grid), response) = (curves_and_grid(fields)?, fields.numbers("response")?);
    let (groups, count) = (fields.counts("groups")?, fields.count("count")?);
    let found = runner
        .run(|context| CrossFittedPls::new(context, curves, grid, response, &groups, count))?;
    let folds: Vec<i32> = found.folds.iter().map(|&fold| fold as i32).collect();
    Ok(list!(
        centre = found.centre,
        loadings = to_r(found.loadings)?,
        folds = folds
    )
    .into())
}

/// `loadings` is a matrix, or a vector that stands for a diagonal one.
fn project(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let curves = fields.matrix("curves")?;
    let loadings = (fields.matrix("loadings").map(Loadings::Dense))
        .or_else(|_| fields.numbers("loadings").map(Loadings::Diagonal))?;
    let embedding = Embedding::from_fields(fields, &ViewTable::default())?;
    runner
        .run(|context| embedding.locate(context, curves, loadings))
        .and_then(to_r)
}

fn euclidean_distances(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let geometry = Geometry::Coordinates {
        queries: fields.matrix("queries")?,
        training: fields.matrix("training")?,
    };
    runner
        .run(|context| geometry.to_table(context))
        .and_then(to_r)
}

fn lp_distances(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (training, grid) = curves_and_grid(fields)?;
    let (queries, power) = (optional_matrix(fields, "queries")?, fields.number("power")?);
    runner
        .run(|context| curves::lp_distances(context, queries, training, grid, power))
        .and_then(to_r)
}

fn shift_distances(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let training = fields.matrix("curves")?;
    let (queries, max_lag) = (
        optional_matrix(fields, "queries")?,
        fields.count("max_lag")?,
    );
    runner
        .run(|context| curves::shift_distances(context, queries, training, max_lag))
        .and_then(to_r)
}

/// `groups`, and those that come back, count from zero.
fn kennard_stone(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (tables, groups) = (fields.fields("tables")?, fields.counts("groups")?);
    let (tables, count) = (tables.matrices()?, fields.count("count")?);
    let chosen = runner.run(|context| curves::kennard_stone(context, &tables, &groups, count))?;
    let chosen: Vec<i32> = chosen.iter().map(|&group| group as i32).collect();
    Ok(chosen.into())
}

fn curve_profile(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let profile = Profile::new(fields.matrix("curves")?);
    Ok(list!(centre = profile.centre, spread = profile.spread).into())
}

fn misfit(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (curves, own) = (fields.matrix("curves")?, fields.fields("profile")?);
    let profile = Profile {
        centre: own.numbers("centre")?.to_vec(),
        spread: own.numbers("spread")?.to_vec(),
    };
    require(profile.centre.len() + 1 == 2 * curves.ncols(), "profile")?;
    Ok(profile.misfit(curves).into())
}
