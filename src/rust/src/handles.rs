//! References that R's own functions cannot make: see "Handles" in `R/utils-core.R`.

use std::ffi::c_void;

use extendr_api::prelude::*;
use extendr_api::SEXP;

use crate::convert::{require, Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("handle_value", handle_value),
    ("new_cache", new_cache),
    ("new_handle", new_handle),
    ("cache_environment", cache_environment),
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
    Ok(handle_to(arguments.value("value")?))
}

fn handle_to(value: &Robj) -> Robj {
    let nil = nil_value();
    // SAFETY: this is R's thread, and the arguments are protected.
    unsafe {
        Robj::from_sexp(R_MakeExternalPtr(
            std::ptr::null_mut(),
            nil.get(),
            value.get(),
        ))
    }
}

fn handle_value(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let handle = arguments.value("handle")?;
    require(handle.is_external_pointer(), "handle")?;
    // SAFETY: this is R's thread, and `handle` is an external pointer.
    Ok(unsafe { Robj::from_sexp(R_ExternalPtrProtected(handle.get())) })
}

/// A handle that has its environment already, so that it is serialised alike before and after its
/// first use.
fn new_cache(_: &Fields, _: &Runner) -> Outcome<Robj> {
    let holder = Environment::new_with_parent(empty_env());
    attach_environment(&holder);
    Ok(handle_to(&holder.into()))
}

/// The environment of a cache, from the `holder` behind its handle and the `reference` in that.
/// After `readRDS()` the reference is empty, and a new environment is made.
fn cache_environment(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let reference = arguments.value("reference")?;
    require(reference.rtype() == Rtype::WeakRef, "cache")?;
    // SAFETY: this is R's thread, and `reference` is a weak reference.
    let kept = unsafe { Robj::from_sexp(R_WeakRefValue(reference.get())) };
    if kept.is_environment() {
        return Ok(kept);
    }
    let holder = arguments.value("holder")?.as_environment();
    Ok(attach_environment(
        &holder.ok_or_else(|| Failure::malformed("cache"))?,
    ))
}

/// A new environment that lives as long as the `holder`, whose weak `reference` to it is serialised
/// as empty. Outside an environment, `object.size()` would follow that reference without end.
fn attach_environment(holder: &Environment) -> Robj {
    let (fresh, nil): (Robj, _) = (
        Environment::new_with_parent(empty_env()).into(),
        nil_value(),
    );
    // SAFETY: this is R's thread, and the key and the value are protected environments.
    let reference =
        unsafe { Robj::from_sexp(R_MakeWeakRef(holder.get(), fresh.get(), nil.get(), 0)) };
    holder.set_local(sym!(reference), reference);
    fresh
}
