//! The boundary between R and the crates `fplm-core` and `fplm-formats`. It only converts.

mod archives;
mod cache;
mod completion;
mod convert;
mod curves;
mod dataset;
mod description;
mod digest;
mod ensemble;
mod errors;
mod export;
mod files;
mod fit;
mod forecast;
mod handles;
mod identity;
mod importance;
mod memory;
mod mixed;
mod model;
mod novelty;
mod predict;
mod rivals;
mod runner;
mod sheets;
mod steps;
mod stored;
mod transfer;
mod upkeep;
mod vectors;
mod views;

use std::panic::{catch_unwind, AssertUnwindSafe};

use extendr_api::prelude::*;

use convert::{Failure, Fields};
use runner::Runner;

type Routine = fn(&Fields, &Runner) -> std::result::Result<Robj, Failure>;

/// A module's routines, under the names that R's `call_core()` gives.
type Routines = &'static [(&'static str, Routine)];

const MODULES: &[Routines] = &[
    archives::ROUTINES,
    cache::ROUTINES,
    completion::ROUTINES,
    curves::ROUTINES,
    dataset::ROUTINES,
    description::ROUTINES,
    digest::ROUTINES,
    ensemble::ROUTINES,
    errors::ROUTINES,
    export::ROUTINES,
    files::ROUTINES,
    fit::ROUTINES,
    forecast::ROUTINES,
    handles::ROUTINES,
    identity::ROUTINES,
    importance::ROUTINES,
    memory::ROUTINES,
    mixed::ROUTINES,
    novelty::ROUTINES,
    predict::ROUTINES,
    rivals::ROUTINES,
    sheets::ROUTINES,
    steps::ROUTINES,
    transfer::ROUTINES,
    upkeep::ROUTINES,
];

/// Returns `list(value = )` or `list(kind = , message = )`. A failure travels as data, because
/// extendr would use its message as a C format.
#[extendr]
fn dispatch(routine: &str, arguments: List, threads: i32, poll: Function) -> List {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let (_, routine) = (MODULES.iter().copied().flatten())
            .find(|(name, _)| *name == routine)
            .ok_or_else(|| Failure::malformed(routine))?;
        routine(&Fields::new(arguments), &Runner::new(threads, poll))
    }));
    match outcome.unwrap_or_else(|panic| Err(Failure::from_panic(panic.as_ref()))) {
        Ok(value) => list!(value = value),
        Err(Failure { kind, message }) => list!(kind = kind, message = message),
    }
}

extendr_module! {
    mod fplmbayes;
    fn dispatch;
}
