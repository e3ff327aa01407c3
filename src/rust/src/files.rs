//! Routines that read files.

use std::ffi::c_char;

use extendr_api::prelude::*;
use fplm_formats::jcamp::{self, Content, JcampFault};
use fplm_formats::{plain_number, Notation};

use crate::convert::{r_doubles, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("parse_cells", parse_cells),
    ("read_jcamp", read_jcamp),
    ("split_cells", split_cells),
];

extern "C" {
    fn R_strtod(text: *const c_char, end: *mut *mut c_char) -> f64;
}

fn split_cells(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (separator, most) = (fields.text("sep")?.bytes().next(), fields.count("most")?);
    let cells =
        fplm_formats::split_cells(fields.text("text")?, separator, most).ok_or(Failure {
            kind: "size",
            message: format!(
                "it has more than the limit of {} million cells",
                most / 1_000_000
            ),
        })?;
    let integers = |values: Vec<u32>| values.into_iter().map(|value| value as i32).collect_robj();
    Ok(list!(
        text = cells.text,
        ends = integers(cells.ends),
        fields = integers(cells.fields),
        line = integers(cells.lines)
    )
    .into())
}

/// Each cell as a number, NA if it is among `na`, and NaN if it is other text.
fn parse_cells(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let text = fields.text("text")?;
    let missing: Vec<_> = fields.text("na")?.split('\n').collect();
    let notation = Notation {
        decimal_comma: fields.text("dec")? == ",",
        thousands: fields.flag("thousands")?,
    };
    let (mut start, mut plain) = (0, String::new());
    let ends = fields.counts("ends")?;
    let values = ends.iter().map(|&end| {
        let cell = text.get(start..end).unwrap_or("");
        start = end;
        if cell.is_empty() || missing.contains(&cell) {
            f64::na()
        } else if plain_number(cell, notation, &mut plain) {
            plain.push('\0');
            // R's own parser, so that a value equals the same digits typed in R.
            // SAFETY: `plain` ends in a zero byte, the end pointer may be null, and this is R's
            // thread.
            unsafe { R_strtod(plain.as_ptr().cast(), std::ptr::null_mut()) }
        } else {
            f64::NAN
        }
    });
    r_doubles(ends.len(), values)
}

fn read_jcamp(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let blocks = jcamp::read(fields.text("text")?).map_err(|error| Failure {
        kind: match error.fault {
            JcampFault::Damaged => "jcamp",
            JcampFault::TooLarge => "size",
        },
        message: error.to_string(),
    })?;
    let blocks = blocks.into_iter().map(|block| match block.content {
        Content::Curve(curve) => list!(
            title = block.title,
            argvals = curve.x,
            values = curve.y,
            x_units = curve.x_units,
            y_units = curve.y_units
        ),
        Content::Other(holds) => list!(title = block.title, holds = holds),
    });
    Ok(List::from_values(blocks).into())
}
