//! How the work on a large file stops early, without ending the process.

use std::collections::TryReserveError;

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
