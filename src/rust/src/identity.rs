//! The routines that fit an identity model, and find where curves depart from a material.

use extendr_api::prelude::*;
use fplm_core::classes::{classes_of, Departures, Runs, ViewPlan};
use fplm_core::identity::{IdentityPlan, MaterialFit};

use crate::convert::{r_matrix, require, Fields, Outcome};
use crate::dataset::DatasetParts;
use crate::description;
use crate::runner::Runner;
use crate::stored::{record, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("find_departures", find_departures),
    ("fit_identity", fit_identity),
];

/// The usual size of a departure is cross-validated in this many folds.
const DEPARTURE_FOLDS: usize = 10;

record! {
    ViewPlan { features, is_canonical }
    IdentityPlan { views, discriminants, level }
    Runs { pairs, adjacent, expected }
    Departures { residuals, usual }
}

fn fit_identity(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (parts, table) = (DatasetParts::new(arguments)?, &ViewTable::default());
    let plan: IdentityPlan = Stored::read(arguments, "plan", table)?;
    let (data, (views, _)) = (parts.dataset()?, table.resolve(&parts.fields)?);
    let fit = runner.run(|context| plan.fit(context, &data, &views))?;
    let each = fit.materials.iter();
    let flags = |field: fn(&MaterialFit) -> bool| each.clone().map(field).collect_robj();
    let materials = list!(
        limit = each.clone().map(|own| own.limit).collect_robj(),
        own_model = flags(|own| own.has_own_model),
        own_limit = flags(|own| own.has_own_limit),
        reference = each
            .clone()
            .map(|own| own.reference_size as i32)
            .collect_robj()
    );
    Ok(list!(
        model = description::write(&fit.description, table)?,
        held_out = r_matrix(fit.held_out.as_ref())?,
        materials = materials,
        runs = fit.runs.write(table)?
    )
    .into())
}

/// Of new `curves` from the class that is `claimed`, which counts from 0 among those of the `data`.
fn find_departures(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let parts = DatasetParts::new(arguments)?;
    let (data, new) = (parts.dataset()?, arguments.matrix("curves")?);
    let (curves, claimed) = (data.inputs.blocks()[0], arguments.count("claimed")?);
    let (classes, folds) = (classes_of(&data)?, data.folds(DEPARTURE_FOLDS, false));
    require(
        curves.ncols() == new.ncols() && classes.contains(&claimed),
        "curves",
    )?;
    runner
        .run(|context| Departures::find(context, curves, (&classes, &folds), (new, claimed)))?
        .write(&ViewTable::default())
}
