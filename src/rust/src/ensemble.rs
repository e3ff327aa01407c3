//! The routines that fit an ensemble, and look into its learned members.

use extendr_api::prelude::*;
use fplm_core::ensemble::{
    self, Combination, Ensemble, Fitted, HeldOut, MemberFit, MemberPlan, Plan, TransformPlan,
    Weighting,
};
use fplm_core::features::Origin;
use fplm_core::predictor::{FeaturePlan, Source, Views};
use fplm_core::Error;

use crate::convert::{r_list, r_matrix, r_places, require, Failure, Fields, Outcome};
use crate::dataset::DatasetParts;
use crate::description;
use crate::errors::{describe_parameters, error_settings};
use crate::runner::Runner;
use crate::stored::{named, record, variants, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("choose_transform", choose_transform),
    ("ensemble_memory", ensemble_memory),
    ("feature_origins", feature_origins),
    ("fit_ensemble", fit_ensemble),
    ("locate_rows", locate_rows),
];

record! {
    HeldOut { residuals, scales, rmse, log_marginal_likelihood }
}

variants! {
    MemberPlan {
        "learned" => Process { features }
        "patterns" => Ridge { features }
        "discriminant" => Discriminant { features }
        "bayes" => Given { held_out }
    }
    TransformPlan {
        "fixed" => Fixed { transform }
        "auto" => Auto { features }
    }
}

named! {
    Weighting { "accuracy" => Accuracy, "stacking" => Stacking, "marginal" => Marginal }
}

/// From the field `plan`.
fn plan(arguments: &Fields, table: &ViewTable) -> Outcome<Plan<'static>> {
    let fields = &arguments.fields("plan")?;
    let members: Vec<MemberPlan> = Stored::read(fields, "members", table)?;
    let teams = fields.places("teams")?;
    require(teams.len() == members.len(), "teams")?;
    Ok(Plan {
        members,
        teams,
        fallbacks: fields.each("fallbacks", |own| own.places("teams"))?,
        are_alike: fields.flag("are_alike")?,
        transform: Stored::read(fields, "transform", table)?,
        bounds: fields.interval("bounds")?,
        weighting: fields.read("weighting")?,
        errors: error_settings(&fields.fields("options")?)?,
    })
}

/// For a dataset of `len` rows and `classes`, and this many `workers`.
fn ensemble_memory(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let plan = plan(arguments, &ViewTable::default())?;
    let size = (arguments.count("len")?, arguments.count("classes")?);
    let bytes = plan.memory(size, arguments.count("workers")?)?;
    Ok(list!(
        features = bytes.features,
        process = bytes.process,
        ridge = bytes.ridge,
        classes = bytes.classes,
        factors = bytes.factors
    )
    .into())
}

fn fit_ensemble(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let (data, plan) = (parts.dataset()?, plan(arguments, table)?);
    let (views, room) = (views(table, &parts)?, arguments.number("room")? as usize);
    let fit = runner.run(|context| Ensemble::fit(context, &data, &views, &plan, room))?;
    let column =
        |field: fn(&MemberFit) -> Option<f64>| fit.members.iter().map(field).collect_robj();
    Ok(list!(
        transform = fit.transform.write(table)?,
        n_folds = fit.fold_count as i32,
        run_error_ratio = fit.run_error_ratio.write(table)?,
        places = r_places(fit.members.iter().map(|member| member.place)),
        lml = column(|member| member.log_marginal_likelihood),
        rmse = column(|member| Some(member.rmse)),
        learned = r_list((0..fit.members.len()).map(|index| describe_learned(&fit, index, table)))?,
        failure = (!fit.without_spread.is_empty())
            .then(|| Error::NoSpread.to_string())
            .write(table)?,
        combined = describe_combination(&fit.combined, table)?,
        fallbacks = r_list(fit.fallbacks.iter().map(|own| match own {
            Some(own) => describe_combination(own, table),
            None => Ok(().into()),
        }))?
    )
    .into())
}

fn describe_combination(combination: &Combination, table: &ViewTable) -> Outcome<Robj> {
    Ok(list!(
        weights = combination.weights.write(table)?,
        fitted = describe_fitted(&combination.fitted, table)?
    )
    .into())
}

/// `NULL` for a member that was given, or has no weight in any combination.
fn describe_learned(fit: &Ensemble, index: usize, table: &ViewTable) -> Outcome<Robj> {
    let mut combinations = fit.fallbacks.iter().flatten().chain([&fit.combined]);
    let is_used = combinations.any(|own| own.weights[index] > 0.0);
    let Some(own) = fit.members[index].learned.as_ref().filter(|_| is_used) else {
        return Ok(().into());
    };
    Ok(list!(
        alone = describe_fitted(&own.alone, table)?,
        approximation_error = own.diagnostics.approximation_error,
        serial_correlation = own.diagnostics.serial_correlation.write(table)?
    )
    .into())
}

fn describe_fitted(fitted: &Fitted, table: &ViewTable) -> Outcome<List> {
    Ok(list!(
        model = description::write(&fitted.description, table)?,
        residuals = fitted.residuals.write(table)?,
        completed = fitted.completed.write(table)?,
        set_aside = fitted.set_aside.write(table)?,
        probabilities = fitted.probabilities.write(table)?,
        posterior = describe_parameters(&fitted.parameters)?
    ))
}

fn choose_transform(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let features: Vec<FeaturePlan> = Stored::read(arguments, "features", table)?;
    let (data, views, in_time) = (
        parts.dataset()?,
        views(table, &parts)?,
        arguments.flag("in_time")?,
    );
    (runner
        .run(|context| ensemble::choose_transform(context, &data, &views, &features, in_time))?)
    .write(table)
}

/// The points that a member's `source` makes of the `data`, with a column for each row.
fn locate_rows(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let source: Source = Stored::read(arguments, "source", table)?;
    let (inputs, views) = (parts.inputs()?, views(table, &parts)?);
    r_matrix(
        runner
            .run(|context| source.locate(context, &views, &inputs))?
            .as_ref(),
    )
}

/// Each coordinate's `order` of derivative and its grid point. A single number has order 3.
fn feature_origins(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let describe = |origin: &Origin| match *origin {
        Origin::Band { order, grid_point } => (order as i32, grid_point),
        Origin::Scalar => (3, f64::NAN),
    };
    let source: Source = arguments.read("source")?;
    let (orders, argvals): (Vec<i32>, Vec<f64>) = source.origins().iter().map(describe).unzip();
    Ok(list!(order = orders, argvals = argvals).into())
}

fn views(table: &ViewTable, parts: &DatasetParts) -> Outcome<Views> {
    Ok(table.resolve(&parts.fields)?.0)
}
