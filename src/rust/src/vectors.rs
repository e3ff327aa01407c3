//! R vectors that are written in place, and whose failure to fit in memory comes back as a value.

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::mem::MaybeUninit;

use extendr_api::prelude::*;
use extendr_api::SEXP;
use fplm_formats::Fault;

use crate::convert::Outcome;

/// Catching an error takes longer than filling fewer bytes than this.
const LONG: usize = 1 << 19;

const LOGICALS: c_uint = 10;
const INTEGERS: c_uint = 13;
const DOUBLES: c_uint = 14;
const STRINGS: c_uint = 16;
const UTF8: c_uint = 1;

// A `SEXP` points to an opaque struct, which the lint takes for an unknown layout.
#[allow(improper_ctypes, clashing_extern_declarations)]
extern "C" {
    fn R_tryCatchError(
        body: unsafe extern "C" fn(*mut c_void) -> SEXP,
        body_data: *mut c_void,
        handler: Option<unsafe extern "C" fn(SEXP, *mut c_void) -> SEXP>,
        handler_data: *mut c_void,
    ) -> SEXP;
    fn Rf_allocVector(kind: c_uint, len: isize) -> SEXP;
    fn Rf_mkCharLenCE(bytes: *const c_char, len: c_int, encoding: c_uint) -> SEXP;
    fn Rf_protect(value: SEXP) -> SEXP;
    fn Rf_unprotect(count: c_int);
    fn SET_STRING_ELT(vector: SEXP, place: isize, value: SEXP);
    fn INTEGER(vector: SEXP) -> *mut i32;
    fn REAL(vector: SEXP) -> *mut f64;
}

/// If R fails to `allocate` these `bytes`, it jumps out of that function alone. So the function
/// must own nothing, and must not panic.
fn guarded(bytes: usize, mut allocate: &dyn Fn() -> SEXP) -> Outcome<Robj> {
    unsafe extern "C" fn call(allocate: *mut c_void) -> SEXP {
        (*allocate.cast::<&dyn Fn() -> SEXP>())()
    }
    // SAFETY: this is R's thread, and `allocate` outlives the call. Without a handler, an error
    // gives `NULL`.
    let vector = unsafe {
        Robj::from_sexp(match bytes < LONG {
            true => allocate(),
            false => R_tryCatchError(call, (&raw mut allocate).cast(), None, std::ptr::null_mut()),
        })
    };
    match vector.is_null() {
        true => Err(Fault::OutOfMemory.into()),
        false => Ok(vector),
    }
}

/// `data` must give the elements of a vector of this `kind`.
fn written<T>(
    (kind, data): (c_uint, unsafe extern "C" fn(SEXP) -> *mut T),
    len: usize,
    write: impl FnOnce(&mut [MaybeUninit<T>]) -> Outcome<()>,
) -> Outcome<Robj> {
    // SAFETY: this is R's thread.
    let vector = guarded(len * size_of::<T>(), &|| unsafe {
        Rf_allocVector(kind, len as isize)
    })?;
    if len > 0 {
        // SAFETY: the vector is protected, has `len` elements, and is known to nothing else.
        write(unsafe { std::slice::from_raw_parts_mut(data(vector.get()).cast(), len) })?;
    }
    Ok(vector)
}

/// `write` must set every value. Until it does, the system has given them no memory.
pub fn r_written_doubles(
    len: usize,
    write: impl FnOnce(&mut [MaybeUninit<f64>]) -> Outcome<()>,
) -> Outcome<Robj> {
    written((DOUBLES, REAL), len, write)
}

fn whole_numbers(kind: c_uint, len: usize, value: &dyn Fn(usize) -> i32) -> Outcome<Robj> {
    written((kind, INTEGER), len, |places| {
        for (k, place) in places.iter_mut().enumerate() {
            place.write(value(k));
        }
        Ok(())
    })
}

pub fn r_integers(len: usize, value: impl Fn(usize) -> usize) -> Outcome<Robj> {
    whole_numbers(INTEGERS, len, &|k| value(k) as i32)
}

pub fn r_flags(len: usize, value: impl Fn(usize) -> bool) -> Outcome<Robj> {
    whole_numbers(LOGICALS, len, &|k| value(k).into())
}

/// Each `text` is UTF-8, with no zero byte.
pub fn r_strings<'a>(len: usize, text: &dyn Fn(usize) -> &'a [u8]) -> Outcome<Robj> {
    // If `text` can panic, it does so here and not under R's frames.
    let bytes = (0..len).map(|k| size_of::<SEXP>() + text(k).len()).sum();
    // SAFETY: this is R's thread, and the vector is protected while its strings are made.
    guarded(bytes, &|| unsafe {
        let vector = Rf_protect(Rf_allocVector(STRINGS, len as isize));
        for (k, own) in (0..len)
            .map(text)
            .enumerate()
            .filter(|(_, own)| !own.is_empty())
        {
            let string = Rf_mkCharLenCE(own.as_ptr().cast(), own.len() as c_int, UTF8);
            SET_STRING_ELT(vector, k as isize, string);
        }
        Rf_unprotect(1);
        vector
    })
}
