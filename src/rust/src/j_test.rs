//! The routine that tests one fit against another.

use extendr_api::prelude::*;
use fplm_core::{FixedModel, JTest, Smoother};

use crate::convert::{Fields, Outcome};
use crate::model::{self, require};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("j_test", j_test)];

/// What a [`FixedModel`] borrows from.
struct Side {
    fields: Fields,
    geometry: Fields,
    smoother: Box<dyn Smoother>,
}

impl Side {
    fn new(fields: Fields) -> Outcome<Self> {
        Ok(Self {
            geometry: fields.fields("geometry")?,
            smoother: model::smoother(&fields.fields("smoother")?)?,
            fields,
        })
    }

    fn model(&self, len: usize) -> Outcome<FixedModel<'_>> {
        let (design, values) = (
            self.fields.matrix("design")?,
            self.fields.numbers("values")?,
        );
        let geometry = model::geometry(&self.geometry)?;
        require(design.nrows() == len, "design")?;
        require(geometry.shape() == (len, len), "geometry")?;
        Ok(FixedModel {
            smoother: self.smoother.as_ref(),
            setting: std::array::from_fn(|index| values.get(index).copied().unwrap_or(0.0)),
            geometry,
            design,
        })
    }
}

/// The J test's `coefficient` and `statistic`, and the statistics of the bootstrap's `replicates`.
fn j_test(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (model, rival) = (
        Side::new(arguments.fields("model")?)?,
        Side::new(arguments.fields("rival")?)?,
    );
    let (response, groups) = (
        arguments.numbers("response")?,
        model::groups(&arguments.fields("groups")?)?,
    );
    let count = arguments.count("replicates")?;
    let seed = arguments.number("seed")? as i64 as u64;
    let len = response.len();
    require(len > 0 && groups.labels().len() == len, "groups")?;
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
