//! The ways in which a cell may write a number.

use std::ffi::CStr;
use std::ops::Range;

use crate::digits::{after_digits_by_word, Decimal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub fn from_byte(byte: u8) -> Option<Self> {
        match byte {
            b'.' => Some(Self::Point),
            b',' => Some(Self::Comma),
            _ => None,
        }
    }
}

/// Turns cells into the doubles that R makes of the same digits.
///
/// R rounds twice, through a `long double`, so now and then it misses the nearest double.
/// A value that was read should equal one that was typed, so close calls are left to R's `strtod`.
pub struct Numbers {
    pub(crate) mark: Mark,
    strtod: fn(&CStr) -> f64,
    plain: String,
}

impl Numbers {
    pub fn new(mark: Mark, strtod: fn(&CStr) -> f64) -> Self {
        Self {
            mark,
            strtod,
            plain: String::new(),
        }
    }

    /// The `cell` of the `text` is a number of the [`usual_form`].
    #[inline(always)]
    pub(crate) fn usual_value(
        &mut self,
        text: &[u8],
        cell: Range<usize>,
        has_exponent: bool,
    ) -> f64 {
        (Decimal::parse(text, cell.clone(), has_exponent).and_then(Decimal::rounded))
            .unwrap_or_else(|| self.any_value(&text[cell]))
    }

    #[cold]
    pub(crate) fn any_value(&mut self, cell: &[u8]) -> f64 {
        make_plain(cell, self.mark, true, &mut self.plain);
        self.plain.push('\0');
        CStr::from_bytes_until_nul(self.plain.as_bytes()).map_or(f64::NAN, self.strtod)
    }
}

/// What varies among numbers of the [`usual_form`].
#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub mark: Option<Mark>,
    pub has_exponent: bool,
}

/// The end and the form of the number that starts `at` a place, if it has the usual form: a sign,
/// digits around at most one mark, and an exponent. A `separator` is never its mark.
#[inline(always)]
pub(crate) fn usual_form(text: &[u8], at: usize, separator: u8) -> Option<(usize, Form)> {
    let byte = |at: usize| text.get(at).copied().unwrap_or(b'\n');
    let after_sign = |at: usize| at + usize::from(matches!(byte(at), b'-' | b'+'));
    let after_digits = |mut at: usize| {
        while byte(at).is_ascii_digit() {
            at += 1;
        }
        at
    };
    let start = after_sign(at);
    let mut end = after_digits(start);
    let mark = Mark::from_byte(byte(end)).filter(|_| byte(end) != separator);
    if mark.is_some() {
        end = after_digits_by_word(text, end + 1);
    }
    let n_digits = end - start - usize::from(mark.is_some());
    let has_exponent =
        matches!(byte(end), b'e' | b'E') && byte(after_sign(end + 1)).is_ascii_digit();
    if has_exponent {
        end = after_digits(after_sign(end + 1));
    }
    (n_digits > 0 && end - at <= LONGEST_NUMBER).then_some((end, Form { mark, has_exponent }))
}

/// The same of a whole `cell`.
pub(crate) fn usual_cell(cell: &[u8]) -> Option<Form> {
    usual_form(cell, 0, b'\n').and_then(|(end, form)| (end == cell.len()).then_some(form))
}

/// The mark before a number's decimals, if it has any.
pub fn decimal_mark(cell: &[u8]) -> Option<Mark> {
    let at = cell.iter().position(|byte| matches!(byte, b'.' | b','))?;
    let mark = Mark::from_byte(cell[at])?;
    let has_decimals = cell.get(at + 1).is_some_and(u8::is_ascii_digit);
    let is_usual = usual_cell(cell).is_some();
    (has_decimals && (is_usual || is_number(cell, mark, false))).then_some(mark)
}

/// Whether these are digits that would not survive as a number, as in `007` or a long barcode.
pub fn is_code(cell: &[u8]) -> bool {
    (matches!(cell, [b'0', _, ..]) || cell.len() > 15) && cell.iter().all(u8::is_ascii_digit)
}

/// Whether a cell of any form is a number, such as `Inf` or `4 000,5`. With `thousands`, the mark
/// that is not the `decimal` one may part groups of digits.
pub(crate) fn is_number(cell: &[u8], decimal: Mark, thousands: bool) -> bool {
    let may_be_one = matches!(
        cell,
        [b'0'..=b'9' | b'+' | b'-' | b'.' | b',' | b'i' | b'I', ..]
    );
    let mut plain = String::new();
    may_be_one
        && make_plain(cell, decimal, thousands, &mut plain)
        && plain.parse().is_ok_and(|value: f64| !value.is_nan())
}

/// A longer cell is text, and is never copied.
const LONGEST_NUMBER: usize = 2000;

/// Writes the `cell` with a decimal point and no other mark, unless one is out of place.
fn make_plain(cell: &[u8], decimal: Mark, thousands: bool, plain: &mut String) -> bool {
    plain.clear();
    let (Ok(cell), true) = (std::str::from_utf8(cell), cell.len() <= LONGEST_NUMBER) else {
        return false;
    };
    let (decimal, other) = match decimal {
        Mark::Point => ('.', ','),
        Mark::Comma => (',', '.'),
    };
    // A space or an apostrophe is never a decimal mark, so it may always separate thousands.
    let other = (cell.chars().find(|c| matches!(c, ' ' | '\''))).unwrap_or(other);
    let may_group = thousands || !matches!(other, '.' | ',');
    if cell.contains(other) && !(may_group && is_grouped(cell, decimal, other)) {
        return false;
    }
    let kept = cell.chars().filter(|&c| c != other);
    plain.extend(kept.map(|c| if c == decimal { '.' } else { c }));
    true
}

fn is_grouped(cell: &str, decimal: char, mark: char) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(cell);
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    let mut groups = whole.split(mark);
    let first = groups.next().unwrap_or("");
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && digits(first)
        && digits(fraction)
        && groups.all(|group| group.len() == 3 && digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_groups_pass_for_thousands() {
        let read = |cell: &str, mark, thousands| {
            let mut plain = String::new();
            make_plain(cell.as_bytes(), mark, thousands, &mut plain);
            is_number(cell.as_bytes(), mark, thousands).then_some(plain)
        };
        assert_eq!(
            read("-1.204,5", Mark::Comma, true).as_deref(),
            Some("-1204.5")
        );
        for cell in ["1,20", "0,204", "1234,567", "1.2,345", "0x1A", "1e", ""] {
            assert_eq!(read(cell, Mark::Point, true), None, "{cell}");
        }
        assert_eq!(read("1,204", Mark::Point, false), None);
        assert_eq!(
            read("4 000,5", Mark::Comma, false).as_deref(),
            Some("4000.5")
        );
        assert_eq!(
            read("12'345.5", Mark::Point, false).as_deref(),
            Some("12345.5")
        );
        assert_eq!(read("4 000.5", Mark::Comma, false), None);
        assert_eq!(read("4 00", Mark::Point, false), None);
    }

    #[test]
    fn the_usual_form_is_that_of_the_standard_library() {
        let letters = b"07.+-eEx";
        for code in 0..8usize.pow(6) {
            let word: Vec<u8> = (0..6).map(|k| letters[code >> (3 * k) & 7]).collect();
            for cell in (0..=6).map(|length| &word[..length]) {
                let text = std::str::from_utf8(cell).unwrap();
                assert_eq!(
                    usual_cell(cell).is_some(),
                    text.parse::<f64>().is_ok(),
                    "{text}"
                );
            }
        }
    }
}
