//! A cell as a number.

use std::ffi::CStr;
use std::ops::Range;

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
/// R rounds twice, through a `long double`, so about one number in 4,000 is not the nearest double.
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
    pub(crate) fn usual_value(&mut self, text: &[u8], cell: Range<usize>) -> f64 {
        (Decimal::parse(&text[cell.start..], cell.len()).and_then(Decimal::rounded))
            .unwrap_or_else(|| self.any_value(&text[cell]))
    }

    #[cold]
    pub(crate) fn any_value(&mut self, cell: &[u8]) -> f64 {
        make_plain(cell, self.mark, true, &mut self.plain);
        self.plain.push('\0');
        CStr::from_bytes_until_nul(self.plain.as_bytes()).map_or(f64::NAN, self.strtod)
    }
}

/// The end and the mark of the number that starts `at` a place, if it has the usual form: a sign,
/// digits around at most one mark, and an exponent. A `separator` is never its mark.
#[inline(always)]
pub(crate) fn usual_form(text: &[u8], at: usize, separator: u8) -> Option<(usize, Option<Mark>)> {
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
        end = after_digits(end + 1);
    }
    let n_digits = end - start - usize::from(mark.is_some());
    if matches!(byte(end), b'e' | b'E') && byte(after_sign(end + 1)).is_ascii_digit() {
        end = after_digits(after_sign(end + 1));
    }
    (n_digits > 0 && end - at <= LONGEST_NUMBER).then_some((end, mark))
}

/// The mark, if any, of a whole `cell` that has the [`usual_form`].
pub(crate) fn usual_cell(cell: &[u8]) -> Option<Option<Mark>> {
    usual_form(cell, 0, b'\n').and_then(|(end, mark)| (end == cell.len()).then_some(mark))
}

/// `digits` times a power of ten.
#[derive(Clone, Copy)]
struct Decimal {
    is_negative: bool,
    digits: u64,
    exponent: i64,
}

impl Decimal {
    const MOST_DIGITS: usize = 19;

    /// From the first `length` bytes of the `text`, unless they have too many digits.
    #[inline(always)]
    fn parse(text: &[u8], length: usize) -> Option<Self> {
        let cell = &text[..length];
        let first = *cell.first()?;
        let (mut at, mut digits, mut exponent) =
            (usize::from(matches!(first, b'-' | b'+')), 0u64, 0);
        while let Some(digit @ b'0'..=b'9') = cell.get(at) {
            digits = digits.wrapping_mul(10).wrapping_add((digit - b'0').into());
            at += 1;
        }
        if let Some(b'.' | b',') = cell.get(at) {
            let decimals = append_digits(&text[at + 1..], length - at - 1, &mut digits);
            (at, exponent) = (at + 1 + decimals, -(decimals as i64));
        }
        if at > Self::MOST_DIGITS && significant_digits(&cell[..at]) > Self::MOST_DIGITS {
            return None;
        }
        if at < length {
            exponent += written_exponent(&cell[at + 1..])?;
        }
        Some(Self {
            is_negative: first == b'-',
            digits,
            exponent,
        })
    }

    /// The nearest double, unless the number is extreme or lies almost halfway between two.
    #[inline(always)]
    fn rounded(self) -> Option<f64> {
        let &(power, scale) = POWERS.get(usize::try_from(self.exponent + MOST_POWER).ok()?)?;
        let sign = u64::from(self.is_negative) << 63;
        if self.digits == 0 {
            return Some(f64::from_bits(sign));
        }
        let zeros = self.digits.leading_zeros();
        let product = ((u128::from(self.digits << zeros) * u128::from(power)) >> 64) as u64;
        // The number's first 64 bits, less than 4 too low. A double keeps 53 of them.
        let shift = (product >> 63) ^ 1;
        let bits = product << shift;
        if (0x400 - 5..=0x400 + 1).contains(&(bits & 0x7ff)) {
            return None;
        }
        let mantissa = ((bits >> 10) + 1) >> 1;
        // The mantissa's leading bit adds one to this.
        let exponent = (1022 + 127 + scale) as u64 - u64::from(zeros) - shift;
        Some(f64::from_bits(sign | ((exponent << 52) + mantissa)))
    }
}

/// The last power of ten that a `long double` holds exactly.
const MOST_POWER: i64 = 27;

/// Each power of ten from `-MOST_POWER`, as its first 64 bits and the power of two that scales them.
const POWERS: [(u64, i32); 2 * MOST_POWER as usize + 1] = {
    let mut powers = [(0, 0); 2 * MOST_POWER as usize + 1];
    let mut k = 0;
    while k < powers.len() {
        let exponent = k as i32 - MOST_POWER as i32;
        let fives = 5u128.pow(exponent.unsigned_abs());
        let (wide, scale) = match exponent < 0 {
            true => (u128::MAX / fives, -128),
            false => (fives, 0),
        };
        let zeros = wide.leading_zeros() as i32;
        powers[k] = ((wide << zeros >> 64) as u64, exponent + scale + 64 - zeros);
        k += 1;
    }
    powers
};

/// Appends to `value` the digits that start the `text`, up to the `most`, and counts them. It takes
/// eight at a time, so the text should go on beyond them.
#[inline(always)]
fn append_digits(text: &[u8], most: usize, value: &mut u64) -> usize {
    const TENS: [u64; 9] = [
        1,
        10,
        100,
        1_000,
        10_000,
        100_000,
        1_000_000,
        10_000_000,
        100_000_000,
    ];
    let mut taken = 0;
    while taken < most {
        let word = word_at(text, taken) ^ each_byte(b'0');
        let others = (word | word.wrapping_add(each_byte(0x80 - 10))) & each_byte(0x80);
        let count = (others.trailing_zeros() as usize / 8).min(most - taken);
        let digits = word.checked_shl(64 - 8 * count as u32).unwrap_or(0);
        *value = (value.wrapping_mul(TENS[count])).wrapping_add(eight_digits(digits));
        taken += count;
        if count < 8 {
            break;
        }
    }
    taken
}

fn significant_digits(number: &[u8]) -> usize {
    let rest = number
        .iter()
        .skip_while(|byte| !matches!(byte, b'1'..=b'9'));
    rest.filter(|byte| byte.is_ascii_digit()).count()
}

#[inline(always)]
fn written_exponent(text: &[u8]) -> Option<i64> {
    let (sign, digits) = match text {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    let size = || (digits.iter()).fold(0, |size, digit| 10 * size + i64::from(digit - b'0'));
    (digits.len() <= 3).then(|| sign * size())
}

const fn each_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Eight bytes with the first lowest, and zeros past the end of the `text`.
#[inline(always)]
fn word_at(text: &[u8], at: usize) -> u64 {
    let rest = &text[at..];
    let padded = || std::array::from_fn(|k| rest.get(k).copied().unwrap_or(0));
    u64::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(padded))
}

/// Joins a digit in each byte into pairs, then fours, then one number.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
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
