//! R's dataset as the core's, and the routines that say which of its rows belong together.

use extendr_api::prelude::*;
use fplm_core::samples::{
    folds, Assays, Dataset, Inputs, KnownNesting, Nesting, NestingReport, NestingSearch, Rescans,
    Response,
};
use fplm_core::{Groups, MatRef};

use crate::convert::{r_places, require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::stored::{record, Stored};
use crate::views::ViewTable;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("effective_size", effective_size),
    ("find_nesting", find_nesting),
    ("find_rescans", find_rescans),
    ("join_labels", join_labels),
    ("order_by_response", order_by_response),
    ("shuffled_folds", shuffled_folds),
    ("systematic_folds", systematic_folds),
];

record! {
    Nesting { sample, batch, cluster, holdout, only_twins, window }
    KnownNesting { sample, batch, cluster, holdout }
    NestingReport { nesting, replicates, spares_levels }
    NestingSearch { twins, replicates, series }
    Rescans { seen, sample }
}

/// The R lists whose matrices a [`Dataset`] borrows.
pub struct DatasetParts {
    pub fields: Fields,
    blocks: Vec<Fields>,
    derived: Vec<Fields>,
}

impl DatasetParts {
    /// From the field `data`.
    pub fn new(owner: &Fields) -> Outcome<Self> {
        let fields = owner.fields("data")?;
        Ok(Self {
            blocks: fields.records("blocks")?,
            derived: fields.records("derived")?,
            fields,
        })
    }

    pub fn inputs(&self) -> Outcome<Inputs<'_>> {
        fn tables(all: &[Fields]) -> Outcome<Vec<MatRef<'_, f64>>> {
            all.iter().map(|own| own.matrix("data")).collect()
        }
        let covariates = self.fields.matrix("covariates")?;
        Inputs::new(&tables(&self.blocks)?, covariates, &tables(&self.derived)?)
            .filter(|inputs| inputs.row_count() > 0)
            .ok_or_else(|| Failure::malformed("blocks"))
    }

    fn response(&self, len: usize) -> Outcome<Response> {
        let columns = self.fields.fields("response")?;
        if !columns.has("value") {
            return Ok(Response::Unknown);
        }
        let values = columns.numbers("value")?;
        require(values.len() == len, "response")?;
        if !self.fields.has("levels") {
            return Ok(Response::Quantity(values.to_vec()));
        }
        let levels = self.fields.value("levels")?.len();
        require(
            values
                .iter()
                .all(|code| (1.0..=levels as f64).contains(code)),
            "levels",
        )?;
        let codes = values.iter().map(|&code| code as usize - 1).collect();
        Ok(Response::Classes { codes, levels })
    }

    fn assays(&self, len: usize) -> Outcome<Assays> {
        let columns = self.fields.fields("response")?;
        let column = |name| match columns.has(name) {
            true => columns.numbers(name).map(<[f64]>::to_vec),
            false => Ok(Vec::new()),
        };
        let assays = Assays {
            lower: column("lower")?,
            upper: column("upper")?,
            variances: column("variance")?,
            weights: column("weight")?,
        };
        require(assays.has_rows(len), "response")?;
        Ok(assays)
    }

    fn focus(&self, len: usize) -> Outcome<Vec<usize>> {
        let rows: Vec<usize> = self.fields.read::<Option<_>>("focus")?.unwrap_or_default();
        require(
            rows.is_sorted() && rows.iter().all(|&row| row < len),
            "focus",
        )?;
        Ok(rows)
    }

    pub fn dataset(&self) -> Outcome<Dataset<'_>> {
        let inputs = self.inputs()?;
        Ok(Dataset {
            response: self.response(inputs.row_count())?,
            assays: self.assays(inputs.row_count())?,
            nesting: nesting(&self.fields, inputs.row_count())?,
            focus: self.focus(inputs.row_count())?,
            inputs,
        })
    }
}

/// From the field `nesting`, which must have `len` rows.
pub fn nesting(owner: &Fields, len: usize) -> Outcome<Nesting> {
    let nesting: Nesting = owner.read("nesting")?;
    require(nesting.has_rows(len), "nesting")?;
    Ok(nesting)
}

/// Completes the `known` nesting of the `data`, by this `search`.
fn find_nesting(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let parts = DatasetParts::new(arguments)?;
    let inputs = parts.inputs()?;
    let response = parts.response(inputs.row_count())?;
    let (known, search) = (parts.fields.read("known")?, arguments.read("search")?);
    let report = runner.run(|context| Nesting::find(context, &inputs, &response, known, search))?;
    report.write(&ViewTable::default())
}

/// Which rows of the `data` are further scans, of each other or of the `data` of the `training`.
fn find_rescans(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let old = DatasetParts::new(&arguments.fields("training")?)?;
    let new = DatasetParts::new(arguments)?;
    let (training, inputs) = (old.dataset()?, new.inputs()?);
    let widths = |own: &Inputs<'_>| own.blocks().iter().map(MatRef::ncols).collect::<Vec<_>>();
    require(widths(&training.inputs) == widths(&inputs), "blocks")?;
    let response = new.response(inputs.row_count())?;
    let found = runner.run(|context| Rescans::find(context, &training, &inputs, &response))?;
    found.write(&ViewTable::default())
}

fn effective_size(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let values = arguments.numbers("values")?;
    Ok(nesting(arguments, values.len())?
        .effective_size(values)
        .into())
}

/// The finest labels that keep together the rows which share a `first` or a `second` label.
fn join_labels(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (first, second) = (arguments.counts("first")?, arguments.matrix("second")?);
    require(first.len() == second.nrows(), "second")?;
    Ok(r_places(
        Groups::with_twins(&first, &[second])
            .labels()
            .iter()
            .copied(),
    ))
}

fn order_by_response(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok(r_places(
        DatasetParts::new(arguments)?.dataset()?.order_by_response(),
    ))
}

fn systematic_folds(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (count, in_time) = (arguments.count("count")?, arguments.flag("in_time")?);
    Ok(r_places(
        DatasetParts::new(arguments)?
            .dataset()?
            .folds(count, in_time),
    ))
}

/// The held-out groups of the `data` join `count` folds in this `order`, and spread any classes.
fn shuffled_folds(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let parts = DatasetParts::new(arguments)?;
    let data = parts.dataset()?;
    let groups = Groups::new(&data.nesting.holdout, false);
    let classes = match &data.response {
        Response::Classes { codes, .. } => Some(Groups::new(codes, false)),
        _ => None,
    };
    let (order, count) = (arguments.places("order")?, arguments.count("count")?);
    Ok(r_places(groups.spread(&folds::in_turn(
        &groups,
        order,
        classes.as_ref().map(Groups::labels),
        count,
    ))))
}
