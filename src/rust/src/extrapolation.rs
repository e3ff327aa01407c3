//! The handover to a straight line, to R and back.

use extendr_api::prelude::*;
use fplm_core::predictor::{Blending, End, Extrapolation, HeldOut, LineError};

use crate::convert::{Failure, Fields, Outcome};
use crate::head::{forecast, transform};
use crate::members::linear;
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("hand_over", hand_over), ("learn_handover", learn_handover)];

/// From the members' held-out `centre` and `scale`, and the `line`'s, of the `observed` responses.
fn learn_handover(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let held_out = HeldOut {
        observed: arguments.numbers("observed")?,
        line: arguments.numbers("line")?,
        members: &forecast(arguments)?,
    };
    let lengths = [held_out.observed.len(), held_out.line.len()];
    require(lengths == [held_out.members.scales.len(); 2], "line")?;
    let found = Blending::new(transform(arguments)?, &held_out);
    let describe = |end: &End| list!(start = end.start, full = end.full, support = end.support);
    let error = found.error;
    Ok(list!(
        transform = arguments.text("transform")?,
        ends = List::from_values(found.ends.iter().map(describe)),
        centre = error.centre,
        spread = error.spread,
        constant = error.constant,
        proportional = error.proportional,
        slope = error.slope,
        bend = error.bend,
        unit_variance = found.unit_variance
    )
    .into())
}

/// The `centre` and `scale` with the `line`'s predictions mixed in.
fn hand_over(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (mut forecast, line) = (forecast(arguments)?, arguments.numbers("line")?);
    require(line.len() == forecast.scales.len(), "line")?;
    handover(&arguments.fields("handover")?)?.apply(&mut forecast, line);
    let centres = forecast.centres.col_as_slice(0);
    Ok(list!(centre = centres, scale = forecast.scales).into())
}

fn handover(fields: &Fields) -> Outcome<Blending> {
    let ends = fields.each("ends", |end| {
        Ok(End {
            start: end.number("start")?,
            full: end.number("full")?,
            support: end.number("support")?,
        })
    })?;
    Ok(Blending {
        transform: transform(fields)?,
        ends: ends.try_into().map_err(|_| Failure::malformed("ends"))?,
        error: LineError {
            centre: fields.number("centre")?,
            spread: fields.number("spread")?,
            constant: fields.number("constant")?,
            proportional: fields.number("proportional")?,
            slope: fields.number("slope")?,
            bend: fields.number("bend")?,
        },
        unit_variance: fields.number("unit_variance")?,
    })
}

pub fn extrapolation(fields: &Fields) -> Outcome<Extrapolation> {
    let handover = handover(&fields.fields("handover")?)?;
    Ok(Extrapolation::new(
        linear(fields)?,
        handover,
        fields.numbers("y")?,
    ))
}
