//! A file's bytes as lines of plain UTF-8. They are rewritten in place, so as to be held only once.

use std::io::Read;

use crate::work::{prefer_large_pages, push, Fault, Pace};

/// Positions are kept in 32 bits, and R's integers must hold them.
const MOST_BYTES: usize = i32::MAX as usize;

/// UTF-8 whose lines end in `\n`, and whose digits, signs and spaces are ASCII.
#[derive(Debug, Default)]
pub struct Text {
    bytes: Vec<u8>,
    line_starts: Vec<u32>,
    /// Whether the bytes were not UTF-8, and were taken for Windows-1252.
    pub was_latin: bool,
}

impl Text {
    /// `size` is the number of bytes to expect.
    pub fn read(mut source: impl Read, size: usize, pace: &mut Pace) -> Result<Self, Fault> {
        let (mut bytes, mut seen) = (Vec::new(), Seen::default());
        // With room for Latin-1 to grow into UTF-8, which would otherwise copy it.
        bytes.try_reserve_exact(size + size / 64)?;
        prefer_large_pages(bytes.spare_capacity_mut());
        while bytes.len() < size {
            let start = bytes.len();
            let most = Pace::STEP.min(size - start) as u64;
            if source.by_ref().take(most).read_to_end(&mut bytes)? == 0 {
                break;
            }
            seen.add(&bytes[start..]);
            pace.advance(bytes.len() - start)?;
        }
        Self::decode(bytes, seen)
    }

    fn decode(mut bytes: Vec<u8>, seen: Seen) -> Result<Self, Fault> {
        if seen.control {
            return Err(Fault::NotText);
        }
        // Fixed-width exports pad text with zero bytes.
        if seen.zero {
            bytes.retain(|&byte| byte != 0);
        }
        let was_latin = seen.beyond_ascii && std::str::from_utf8(&bytes).is_err();
        if was_latin {
            latin_to_utf8(&mut bytes)?;
        }
        if seen.beyond_ascii || seen.dos {
            simplify(&mut bytes);
        }
        Ok(Self {
            line_starts: line_starts(&bytes)?,
            bytes,
            was_latin,
        })
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.bytes).unwrap_or_default()
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub fn n_lines(&self) -> usize {
        self.line_starts.len()
    }

    /// Lines count from 0. Those past the last are empty, and start where the text ends.
    pub(crate) fn line_start(&self, line: usize) -> usize {
        (self.line_starts.get(line)).map_or(self.bytes.len(), |&start| start as usize)
    }

    /// At most `width` characters of a line.
    pub fn line(&self, line: usize, width: usize) -> &[u8] {
        let bytes = &self.bytes[self.line_start(line)..self.line_start(line + 1)];
        let bytes = bytes.strip_suffix(b"\n").unwrap_or(bytes);
        if bytes.len() <= width {
            return bytes;
        }
        let mut characters = (0..bytes.len()).filter(|&at| bytes[at] & 0xc0 != 0x80);
        &bytes[..characters.nth(width).unwrap_or(bytes.len())]
    }

    /// The first byte of a line that is not white space.
    pub fn initial(&self, line: usize) -> Option<u8> {
        let mut bytes = self.line(line, usize::MAX).iter().copied();
        bytes.find(|&byte| !is_space(byte))
    }
}

/// White space within a line.
pub(crate) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c)
}

const DOS_END: u8 = 0x1a;

/// The kinds of byte that call for a further pass. Most files have none.
#[derive(Clone, Copy, Default)]
struct Seen {
    zero: bool,
    control: bool,
    dos: bool,
    beyond_ascii: bool,
}

impl Seen {
    fn add(&mut self, bytes: &[u8]) {
        for run in runs(bytes).filter(|run| has(run, |byte| is_unusual(byte) | (byte < b'\t'))) {
            self.zero |= has(run, |byte| byte == 0);
            self.control |= has(run, |byte| (1..b'\t').contains(&byte));
            self.dos |= has(run, |byte| (byte == b'\r') | (byte == DOS_END));
            self.beyond_ascii |= !run.is_ascii();
        }
    }
}

fn is_unusual(byte: u8) -> bool {
    (byte == b'\r') | (byte == DOS_END) | !byte.is_ascii()
}

const RUN: usize = 64;

fn runs(bytes: &[u8]) -> std::slice::Chunks<'_, u8> {
    bytes.chunks(RUN)
}

/// Unlike `any()`, this has no early exit, so the compiler tests many bytes at once.
fn has(run: &[u8], test: impl Fn(u8) -> bool) -> bool {
    run.iter().fold(0, |any, &byte| any | u8::from(test(byte))) != 0
}

fn find_unusual(bytes: &[u8]) -> Option<usize> {
    let start = RUN * runs(bytes).position(|run| has(run, is_unusual))?;
    Some(start + bytes[start..].iter().position(|&byte| is_unusual(byte))?)
}

/// The length of the unusual character that starts `bytes`, and the ASCII that stands for it.
fn plain_form(bytes: &[u8]) -> (usize, Option<u8>) {
    match *bytes {
        [b'\r', b'\n', ..] => (2, Some(b'\n')),
        [b'\r', ..] => (1, Some(b'\n')),
        [DOS_END, ..] => (1, None),
        // A byte-order mark.
        [0xef, 0xbb, 0xbf, ..] => (3, None),
        // No-break and thin spaces.
        [0xc2, 0xa0, ..] => (2, Some(b' ')),
        [0xe2, 0x80, 0xaf | 0x89, ..] => (3, Some(b' ')),
        // A typeset minus sign.
        [0xe2, 0x88, 0x92, ..] => (3, Some(b'-')),
        // A full-width point or digit.
        [0xef, 0xbc, last @ (0x8e | 0x90..=0x99), ..] => (3, Some(last - 0x60)),
        _ => (1, bytes.first().copied()),
    }
}

fn simplify(bytes: &mut Vec<u8>) {
    let (mut read, mut written) = (0, 0);
    while let Some(usual) = find_unusual(&bytes[read..]) {
        bytes.copy_within(read..read + usual, written);
        let (length, plain) = plain_form(&bytes[read + usual..]);
        (read, written) = (read + usual + length, written + usual);
        if let Some(plain) = plain {
            bytes[written] = plain;
            written += 1;
        }
    }
    bytes.drain(written..read);
}

/// Windows-1252 from 0x80 to 0x9f, where it differs from Latin-1. Five codes have no character.
const WINDOWS: [&str; 32] = [
    "€", "<81>", "‚", "ƒ", "„", "…", "†", "‡", "ˆ", "‰", "Š", "‹", "Œ", "<8d>", "Ž", "<8f>",
    "<90>", "‘", "’", "“", "”", "•", "–", "—", "˜", "™", "š", "›", "œ", "<9d>", "ž", "Ÿ",
];

fn latin_character(byte: u8, buffer: &mut [u8; 2]) -> &[u8] {
    match byte {
        0x80..=0x9f => WINDOWS[usize::from(byte - 0x80)].as_bytes(),
        _ => char::from(byte).encode_utf8(buffer).as_bytes(),
    }
}

/// The text grows, so it is rewritten from its end.
fn latin_to_utf8(bytes: &mut Vec<u8>) -> Result<(), Fault> {
    let buffer = &mut [0; 2];
    let foreign = runs(bytes).filter(|run| !run.is_ascii()).flatten();
    let growth = (foreign.map(|&byte| latin_character(byte, buffer).len() - 1)).sum();
    let (mut read, mut written) = (bytes.len(), bytes.len() + growth);
    bytes.try_reserve_exact(growth)?;
    bytes.resize(written, 0);
    while read < written {
        let run = read.saturating_sub(RUN)..read;
        read = run.start;
        if bytes[run.clone()].is_ascii() {
            written -= run.len();
            bytes.copy_within(run, written);
            continue;
        }
        for at in run.rev() {
            let character = latin_character(bytes[at], buffer);
            written -= character.len();
            bytes[written..][..character.len()].copy_from_slice(character);
        }
    }
    Ok(())
}

fn line_starts(bytes: &[u8]) -> Result<Vec<u32>, Fault> {
    if bytes.len() > MOST_BYTES {
        return Err(Fault::TooManyBytes);
    }
    let after_breaks = memchr::memchr_iter(b'\n', bytes).map(|at| at + 1);
    let mut starts = Vec::new();
    for start in [0].into_iter().chain(after_breaks) {
        if start < bytes.len() {
            push(&mut starts, start as u32)?;
        }
    }
    Ok(starts)
}
