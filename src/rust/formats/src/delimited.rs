//! Delimited text as cells.

use std::ops::Range;

use crate::cells::{Cells, Notation};
use crate::number::{each_byte, word_at};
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
            if cells.n_cells() == most {
                return Err(Fault::TooManyCells(most));
            }
            let cell = self.next_cell();
            let kinds = notation.kinds(&self.bytes, cell.clone());
            self.keep(cell);
            cells.end_cell(self.written, kinds)?;
            if self.separator.is_none() {
                self.at = self.after_blanks(self.at);
            }
            if self.byte(self.at) == b'\n' {
                return Ok(());
            }
            self.at += usize::from(self.separator.is_some());
        }
    }

    /// Where the next cell is, trimmed and without its quotes. Stops at what ends it.
    #[inline(always)]
    fn next_cell(&mut self) -> Range<usize> {
        let start = self.after_blanks(self.at);
        // An inch mark, as in `5" dish`, opens no quotation.
        let quoted = (self.byte(start) == b'"').then(|| self.quoted_cell(start + 1));
        quoted.flatten().unwrap_or_else(|| {
            self.at = self.find(start, self.separator.map_or(*b" \t", |own| [own; 2]));
            self.trimmed(start..self.at)
        })
    }

    /// `None` unless a quote closes the cell whose content begins at `start`.
    #[inline(always)]
    fn quoted_cell(&mut self, start: usize) -> Option<Range<usize>> {
        let first = self.find(start, [b'"'; 2]);
        if self.byte(first) == b'"' && self.close_quote(first) {
            return Some(self.trimmed(start..first));
        }
        self.escaped_cell(start)
    }

    /// Likewise, for a cell with line breaks or doubled quotes.
    #[cold]
    fn escaped_cell(&mut self, start: usize) -> Option<Range<usize>> {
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
    #[inline(always)]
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
    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(b'\n')
    }

    #[inline(always)]
    fn after_blanks(&self, mut at: usize) -> usize {
        while matches!(self.byte(at), b' ' | b'\t') && Some(self.byte(at)) != self.separator {
            at += 1;
        }
        at
    }

    /// The next of two bytes or of a line break. Cells are too short for `memchr` to pay.
    #[inline(always)]
    fn find(&self, mut at: usize, [one, other]: [u8; 2]) -> usize {
        loop {
            let word = word_at(&self.bytes, at);
            let flag = |byte| {
                let difference = word ^ each_byte(byte);
                difference.wrapping_sub(each_byte(1)) & !difference
            };
            let found = (flag(one) | flag(other) | flag(b'\n')) & each_byte(0x80);
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
    }

    #[inline(always)]
    fn trimmed(&self, cell: Range<usize>) -> Range<usize> {
        let rest = self.bytes[cell.clone()].trim_ascii_start();
        let start = cell.end - rest.len();
        start..start + rest.trim_ascii_end().len()
    }

    #[inline(always)]
    fn keep(&mut self, cell: Range<usize>) {
        // A copy of fixed length needs no call, but must not reach what is yet to be split.
        const SHORT: usize = 32;
        let ends = (self.written + SHORT, cell.start + SHORT);
        if cell.len() <= SHORT && ends.0 <= cell.start && ends.1 <= self.bytes.len() {
            self.bytes.copy_within(cell.start..ends.1, self.written);
        } else {
            self.bytes.copy_within(cell.clone(), self.written);
        }
        self.written += cell.len();
    }
}
