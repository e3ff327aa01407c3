//! The routine that tests one fit against another.

use extendr_api::prelude::*;
use fplm_core::JTest;

use crate::convert::{require, Fields, Outcome};
use crate::dataset::nesting;
use crate::model::FixedParts;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("j_test", j_test)];

/// The J test's `coefficient` and `statistic`, and the statistics of the bootstrap's `replicates`.
fn j_test(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (model, rival) = (
        FixedParts::new(arguments.fields("model")?)?,
        FixedParts::new(arguments.fields("rival")?)?,
    );
    let response = arguments.numbers("response")?;
    let count = arguments.count("replicates")?;
    let seed = arguments.number("seed")? as i64 as u64;
    let len = response.len();
    require(len > 0, "response")?;
    let groups = nesting(arguments, len)?.held_out();
    let test = JTest {
        model: model.model(len)?,
        rival: rival.model(len)?,
        groups: &groups,
    };
    let (observed, replicates) = runner.run(|context| {
        Ok((
            test.statistic(context, response)?,
            test.bootstrap(context, response, count, seed)?,
        ))
    })?;
    Ok(list!(
        coefficient = observed.coefficient,
        statistic = observed.t,
        replicates = replicates
    )
    .into())
}
