//! The hash that identifies a model.

use extendr_api::prelude::*;
use hmac_sha256::Hash;

use crate::convert::{Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("digest", digest)];

/// This many numbers are hashed between checks for an interrupt.
const AT_ONCE: usize = 1 << 16;

/// The SHA-256 of a `text`, and then of the `values` of each of the `parts` as little-endian doubles.
fn digest(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (text, parts) = (arguments.text("text")?, arguments.records("parts")?);
    let values = parts.iter().map(|own| own.numbers("values"));
    let values = values.collect::<Outcome<Vec<_>>>()?;
    let hash = runner.run(|context| {
        let mut hash = Hash::new();
        hash.update(text);
        for some in values.iter().flat_map(|own| own.chunks(AT_ONCE)) {
            context.check()?;
            hash.update(Vec::from_iter(
                some.iter().flat_map(|own| own.to_le_bytes()),
            ));
        }
        Ok(hash.finalize())
    })?;
    Ok(hash.map(|byte| format!("{byte:02x}")).concat().into())
}
