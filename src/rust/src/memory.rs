//! The machine's memory, on systems that have no `/proc` for R to read.

use extendr_api::prelude::*;

use crate::convert::{Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("system_memory", system_memory)];

fn system_memory(_: &Fields, _: &Runner) -> Outcome<Robj> {
    Ok(bytes().map_or(f64::INFINITY, |bytes| bytes as f64).into())
}

/// What the process can still commit.
#[cfg(windows)]
fn bytes() -> Option<u64> {
    /// `MEMORYSTATUSEX`.
    #[repr(C)]
    #[derive(Default)]
    struct Status {
        length: u32,
        _load: u32,
        _physical: [u64; 2],
        _total_commit: u64,
        free_commit: u64,
        _address_space: [u64; 3],
    }
    #[link(name = "kernel32")]
    extern "system" {
        fn GlobalMemoryStatusEx(status: *mut Status) -> i32;
    }
    let mut status = Status {
        length: size_of::<Status>() as u32,
        ..Status::default()
    };
    // SAFETY: `status` has the layout that the call expects, and states its own length.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.free_commit)
}

/// All the physical memory, as macOS compresses and swaps on demand.
#[cfg(target_os = "macos")]
fn bytes() -> Option<u64> {
    use std::ffi::{c_char, c_int, c_void};
    extern "C" {
        fn sysctlbyname(
            name: *const c_char,
            value: *mut c_void,
            length: *mut usize,
            new_value: *mut c_void,
            new_length: usize,
        ) -> c_int;
    }
    let (mut total, mut length) = (0u64, size_of::<u64>());
    let (name, value) = (c"hw.memsize".as_ptr(), (&raw mut total).cast());
    // SAFETY: `value` points to `length` writable bytes, and nothing is set.
    (unsafe { sysctlbyname(name, value, &mut length, std::ptr::null_mut(), 0) } == 0)
        .then_some(total)
}

#[cfg(not(any(windows, target_os = "macos")))]
fn bytes() -> Option<u64> {
    None
}
