//! How the work on a large file stops early, without ending the process.

use std::collections::TryReserveError;
use std::mem::MaybeUninit;

#[derive(Debug, PartialEq, Eq)]
pub enum Fault {
    Interrupted,
    OutOfMemory,
    TooManyBytes,
    /// With the limit.
    TooManyCells(usize),
    /// It has control characters that no text has.
    NotText,
    /// With the system's reason.
    Unreadable(String),
}

impl From<TryReserveError> for Fault {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

/// Like [`Vec::push`], which would abort where memory runs out.
#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), Fault> {
    if items.len() == items.capacity() {
        items.try_reserve(1)?;
    }
    items.push(item);
    Ok(())
}

/// Linux spends longer handing out small pages than copying a file into them.
#[cfg(target_os = "linux")]
pub(crate) fn prefer_large_pages(memory: &mut [MaybeUninit<u8>]) {
    use std::ffi::{c_int, c_void};
    extern "C" {
        fn madvise(start: *mut c_void, length: usize, advice: c_int) -> c_int;
    }
    const MADV_HUGEPAGE: c_int = 14;
    const PAGE: usize = 1 << 21;
    let skipped = memory.as_ptr().align_offset(PAGE).min(memory.len());
    let pages = &mut memory[skipped..];
    if pages.len() >= PAGE {
        // SAFETY: the pages are ours, and this advice changes nothing in them. It may be refused.
        unsafe {
            madvise(
                pages.as_mut_ptr().cast(),
                pages.len() / PAGE * PAGE,
                MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_large_pages(_: &mut [MaybeUninit<u8>]) {}

/// Asks now and then whether the work may continue.
pub struct Pace<'a> {
    may_continue: Box<dyn FnMut() -> bool + 'a>,
    bytes: usize,
}

impl<'a> Pace<'a> {
    pub(crate) const STEP: usize = 1 << 20;

    pub fn new(may_continue: impl FnMut() -> bool + 'a) -> Self {
        Self {
            may_continue: Box::new(may_continue),
            bytes: 0,
        }
    }

    pub(crate) fn advance(&mut self, bytes: usize) -> Result<(), Fault> {
        self.bytes += bytes;
        if self.bytes < Self::STEP {
            return Ok(());
        }
        self.bytes = 0;
        ((self.may_continue)().then_some(())).ok_or(Fault::Interrupted)
    }
}
