//! References that R's own functions cannot make: see `R/handles.R`.

use std::ffi::c_void;

use extendr_api::prelude::*;
use extendr_api::SEXP;

use crate::convert::{Fields, Outcome};
use crate::model::require;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("handle_value", handle_value),
    ("new_handle", new_handle),
    ("weak_reference", weak_reference),
    ("weak_value", weak_value),
];

// A `SEXP` points to an opaque struct, which the lint takes for an unknown layout.
#[allow(improper_ctypes)]
extern "C" {
    fn R_MakeExternalPtr(address: *mut c_void, tag: SEXP, protected: SEXP) -> SEXP;
    fn R_ExternalPtrProtected(pointer: SEXP) -> SEXP;
    fn R_MakeWeakRef(key: SEXP, value: SEXP, finaliser: SEXP, on_exit: i32) -> SEXP;
    fn R_WeakRefValue(reference: SEXP) -> SEXP;
}

fn new_handle(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (value, nil) = (arguments.value("value")?, nil_value());
    // SAFETY: this is R's thread, and the arguments are protected.
    Ok(unsafe {
        Robj::from_sexp(R_MakeExternalPtr(
            std::ptr::null_mut(),
            nil.get(),
            value.get(),
        ))
    })
}

fn handle_value(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let handle = arguments.value("handle")?;
    require(handle.is_external_pointer(), "handle")?;
    // SAFETY: this is R's thread, and `handle` is an external pointer.
    Ok(unsafe { Robj::from_sexp(R_ExternalPtrProtected(handle.get())) })
}

/// A reference that keeps the environment `value` for as long as the environment `key` lives. It is
/// serialised as empty.
fn weak_reference(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let (key, value) = (arguments.value("key")?, arguments.value("value")?);
    require(key.is_environment() && value.is_environment(), "key")?;
    // SAFETY: this is R's thread, and the arguments are protected environments.
    Ok(unsafe { Robj::from_sexp(R_MakeWeakRef(key.get(), value.get(), nil_value().get(), 0)) })
}

fn weak_value(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let reference = arguments.value("reference")?;
    require(reference.rtype() == Rtype::WeakRef, "reference")?;
    // SAFETY: this is R's thread, and `reference` is a weak reference.
    Ok(unsafe { Robj::from_sexp(R_WeakRefValue(reference.get())) })
}
