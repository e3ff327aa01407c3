//! Routines that read a file's text. It stays in Rust, as a *store* that R holds a pointer to.

use std::fs::File;
use std::path::PathBuf;

use extendr_api::prelude::*;
use fplm_formats::jcamp::{self, Content, JcampFault};
use fplm_formats::{Fault, Pace, Text};

use crate::convert::{Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::vectors::{r_integers, r_strings};
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("new_text", new_text),
    ("read_jcamp", read_jcamp),
    ("read_text", read_text),
    ("text_lines", text_lines),
    ("whole_text", whole_text),
];

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        let (kind, message) = match fault {
            Fault::Interrupted => ("interrupted", "reading was interrupted".into()),
            Fault::OutOfMemory => ("size", "it does not fit in the memory that is left".into()),
            Fault::TooManyBytes => ("size", "it holds more than the limit of 2 GB".into()),
            Fault::TooManyCells(most) => (
                "size",
                format!(
                    "it has more than the limit of {} million cells",
                    most / 1_000_000
                ),
            ),
            Fault::NotText => (
                "file",
                "it is neither text nor an Excel workbook. Export it as CSV or JCAMP-DX, or if it \
                 is text, give its `encoding`"
                    .into(),
            ),
            Fault::Unreadable(reason) => ("file", reason),
        };
        Self { kind, message }
    }
}

pub fn store<T: 'static>(fields: &Fields) -> Outcome<ExternalPtr<T>> {
    (fields.value("store")?.try_into()).map_err(|_| Failure::malformed("store"))
}

/// `path` comes as bytes, since a file's name need not be valid text.
fn native_path(fields: &Fields) -> Outcome<PathBuf> {
    let bytes = (fields.value("path")?.as_raw_slice()).ok_or_else(|| Failure::malformed("path"))?;
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    #[cfg(not(unix))]
    let path = String::from_utf8_lossy(bytes).into_owned();
    Ok(path.into())
}

fn read_text(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let file = File::open(native_path(fields)?).map_err(Fault::from)?;
    let size = fields.number("size")? as usize;
    describe_text(Text::read(file, size, &mut Pace::new(runner.poller()))?)
}

fn new_text(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let bytes = fields.text("text")?.as_bytes();
    describe_text(Text::read(
        bytes,
        bytes.len(),
        &mut Pace::new(runner.poller()),
    )?)
}

fn describe_text(text: Text) -> Outcome<Robj> {
    let initials = r_integers(text.n_lines(), |line| {
        text.initial(line).unwrap_or(0).into()
    })?;
    let was_latin = text.was_latin;
    Ok(list!(
        store = ExternalPtr::new(text),
        initials = initials,
        was_latin = was_latin
    )
    .into())
}

/// The first `width` characters of some `lines`.
fn text_lines(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (text, lines) = (store::<Text>(fields)?, fields.value("lines")?);
    let lines = lines
        .as_integer_slice()
        .ok_or_else(|| Failure::malformed("lines"))?;
    let width = fields.number("width")? as usize;
    r_strings(lines.len(), &|k| text.line((lines[k] - 1) as usize, width))
}

fn whole_text(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let text = store::<Text>(fields)?;
    let whole = text.as_str().as_bytes();
    r_strings(1, &|_| whole)
}

fn read_jcamp(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let store = store::<Text>(fields)?;
    let text = store.as_str();
    let blocks = jcamp::read(text.strip_suffix('\n').unwrap_or(text)).map_err(|error| Failure {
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
