//! Delimited text as cells.

use std::ops::Range;

use crate::cells::Cells;
use crate::kinds::Notation;
use crate::number::{usual_form, Form};
use crate::text::{is_space, Text};
use crate::work::{Fault, Pace};

/// Splits the lines after the first `skip` at the ASCII `separator`, or else at white space. Blank
/// lines give no row. The cells take the place of the `text`, each moving up to the one before.
pub fn split_cells(
    text: Text,
    skip: usize,
    separator: Option<u8>,
    notation: &Notation,
    most_cells: usize,
    pace: &mut Pace,
) -> Result<Cells, Fault> {
    let mut splitter = Splitter {
        at: text.line_start(skip),
        line: skip + 1,
        bytes: text.into_bytes(),
        written: 0,
        separator,
    };
    let mut cells = Cells::default();
    while splitter.find_row() {
        let (start, line) = (splitter.at, splitter.line);
        splitter.split_row(&mut cells, notation, most_cells)?;
        cells.end_row(line)?;
        pace.advance(splitter.at - start)?;
    }
    splitter.bytes.truncate(splitter.written);
    Ok(cells.with_text(splitter.bytes))
}

struct Splitter {
    /// The cells so far, up to `written`, and from `at` the text that is yet to be split.
    bytes: Vec<u8>,
    written: usize,
    at: usize,
    line: usize,
    separator: Option<u8>,
}

impl Splitter {
    /// Moves to the start of the next line that is not blank, if there is one.
    fn find_row(&mut self) -> bool {
        loop {
            let rest = &self.bytes[self.at..];
            match rest.iter().position(|&byte| !is_space(byte)) {
                Some(end) if rest[end] == b'\n' => self.at += end + 1,
                found => return found.is_some(),
            }
            self.line += 1;
        }
    }

    /// Stops at the line break that ends the row.
    fn split_row(
        &mut self,
        cells: &mut Cells,
        notation: &Notation,
        most: usize,
    ) -> Result<(), Fault> {
        loop {
            // A sign in a number could not be told from such a separator.
            if !matches!(self.separator, Some(b'+' | b'-')) {
                self.split_numbers(cells, notation)?;
            }
            let cell = self.next_cell();
            let kinds = notation.kinds(&self.bytes[cell.clone()]);
            self.written = move_cell(&mut self.bytes, cell, self.written);
            cells.end_cell(self.written, kinds)?;
            if cells.n_cells() > most {
                return Err(Fault::TooManyCells(most));
            }
            if self.separator.is_none() {
                self.at = self.after_blanks(self.at);
            }
            if self.byte(self.at) == b'\n' {
                return Ok(());
            }
            self.at += usize::from(self.separator.is_some());
        }
    }

    /// Takes cells for as long as each is a usual number with another cell after it. Checking such
    /// a number also finds its end. Most of a table passes through this loop alone.
    #[inline(never)]
    fn split_numbers(&mut self, cells: &mut Cells, notation: &Notation) -> Result<(), Fault> {
        let (bytes, mut at, mut written) = (&mut self.bytes[..], self.at, self.written);
        while let Some((cell, form, next)) = leading_number(bytes, at, self.separator) {
            let Some(kinds) = notation.usual_kinds(&bytes[cell.clone()], form) else {
                break;
            };
            (at, written) = (next, move_cell(bytes, cell, written));
            cells.end_cell(written, kinds)?;
        }
        (self.at, self.written) = (at, written);
        Ok(())
    }

    /// Where the next cell is, trimmed and without its quotes. Stops at what ends it.
    fn next_cell(&mut self) -> Range<usize> {
        let start = self.after_blanks(self.at);
        // An inch mark, as in `5" dish`, opens no quotation.
        let quoted = (self.byte(start) == b'"').then(|| self.quoted_cell(start + 1));
        quoted.flatten().unwrap_or_else(|| {
            let [one, other] = self.separator.map_or(*b" \t", |own| [own; 2]);
            let length = memchr::memchr3(one, other, b'\n', &self.bytes[start..]);
            self.at = length.map_or(self.bytes.len(), |length| start + length);
            self.trimmed(start..self.at)
        })
    }

    /// `None` unless a quote closes the cell whose content begins at `start`.
    fn quoted_cell(&mut self, start: usize) -> Option<Range<usize>> {
        let mut end = start + memchr::memchr(b'"', &self.bytes[start..])?;
        while self.byte(end + 1) == b'"' {
            end += 2 + memchr::memchr(b'"', &self.bytes[end + 2..])?;
        }
        self.close_quote(end).then_some(())?;
        self.line += memchr::memchr_iter(b'\n', &self.bytes[start..end]).count();
        let (mut read, mut written) = (start, start);
        while read < end {
            self.bytes[written] = self.bytes[read];
            read += 1 + usize::from(self.bytes[read] == b'"');
            written += 1;
        }
        Some(self.trimmed(start..written))
    }

    /// Moves past the `quote` if the cell ends there.
    fn close_quote(&mut self, quote: usize) -> bool {
        let after = self.after_blanks(quote + 1);
        let byte = self.byte(after);
        let closes = byte == b'\n' || self.separator.map_or(after > quote + 1, |own| own == byte);
        if closes {
            self.at = after;
        }
        closes
    }

    /// The text ends as if in a line break.
    fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(b'\n')
    }

    fn after_blanks(&self, mut at: usize) -> usize {
        while matches!(self.byte(at), b' ' | b'\t') && Some(self.byte(at)) != self.separator {
            at += 1;
        }
        at
    }

    fn trimmed(&self, cell: Range<usize>) -> Range<usize> {
        let rest = self.bytes[cell.clone()].trim_ascii_start();
        let start = cell.end - rest.len();
        start..start + rest.trim_ascii_end().len()
    }
}

/// The usual number from `at`, its form, and where the next cell of its row starts.
#[inline(always)]
fn leading_number(
    bytes: &[u8],
    mut at: usize,
    separator: Option<u8>,
) -> Option<(Range<usize>, Form, usize)> {
    while *bytes.get(at)? == b' ' && separator != Some(b' ') {
        at += 1;
    }
    if bytes[at] == b'"' {
        let (end, form) = usual_form(bytes, at + 1, b'"')?;
        let next = after_separator(bytes, end + 1, separator)?;
        (bytes[end] == b'"').then_some((at + 1..end, form, next))
    } else {
        let (end, form) = usual_form(bytes, at, separator.unwrap_or(b' '))?;
        Some((at..end, form, after_separator(bytes, end, separator)?))
    }
}

/// `None` unless a separator stands `at` this place. White space at the end of a line is none.
#[inline(always)]
fn after_separator(bytes: &[u8], at: usize, separator: Option<u8>) -> Option<usize> {
    if let Some(separator) = separator {
        return (*bytes.get(at)? == separator).then_some(at + 1);
    }
    let blanks = (bytes.get(at..)?.iter()).position(|byte| !matches!(byte, b' ' | b'\t'))?;
    (blanks > 0 && bytes[at + blanks] != b'\n').then_some(at + blanks)
}

/// Moves a cell up `to` an earlier place, and gives its new end.
#[inline(always)]
fn move_cell(bytes: &mut [u8], cell: Range<usize>, to: usize) -> usize {
    // A copy of fixed length needs no call, but must not reach what is yet to be split.
    let (done, rest) = bytes.split_at_mut(cell.start);
    match (done[to..].first_chunk_mut::<32>(), rest.first_chunk()) {
        (Some(target), Some(source)) if cell.len() <= source.len() => *target = *source,
        _ => move_slowly(bytes, cell.clone(), to),
    }
    to + cell.len()
}

/// Apart, or the compiler would make one call of both copies.
#[cold]
#[inline(never)]
fn move_slowly(bytes: &mut [u8], cell: Range<usize>, to: usize) {
    bytes.copy_within(cell, to);
}
