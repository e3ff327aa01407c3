//! Routines that unpack and check archives.

use std::path::Path;

use extendr_api::prelude::*;
use fplm_formats::archive::{self, ArchiveFault};

use crate::convert::{Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("check_zip", check_zip),
    ("survey_tar", survey_tar),
    ("unpack_tar", unpack_tar),
];

fn failure(fault: ArchiveFault) -> Failure {
    let message = match fault {
        ArchiveFault::Damaged => "the archive is damaged, cut short or encrypted".into(),
        ArchiveFault::Outside(name) => format!("its entry {name} points outside the archive"),
    };
    Failure {
        kind: "file",
        message,
    }
}

/// `files` has a path on each line.
fn check_zip(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let files = fields.text("files")?.lines().map(Path::new);
    archive::check_zip(Path::new(fields.text("path")?), files).map_err(failure)?;
    Ok(().into())
}

fn survey_tar(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (path, most) = (Path::new(fields.text("path")?), fields.count("most")?);
    let found = archive::survey_tar(path, most).map_err(failure)?;
    Ok(list!(
        files = found.files as f64,
        bytes = found.bytes as f64,
        skipped = found.skipped
    )
    .into())
}

fn unpack_tar(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (path, folder) = (fields.text("path")?, fields.text("folder")?);
    archive::unpack_tar(Path::new(path), Path::new(folder)).map_err(failure)?;
    Ok(().into())
}
