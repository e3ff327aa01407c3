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

    /// The `cell` of the `text` is known to be a number.
    #[inline(always)]
    pub(crate) fn value(&mut self, text: &[u8], cell: Range<usize>) -> f64 {
        (Decimal::scan(text, cell.clone()))
            .filter(|decimal| decimal.mark.is_none_or(|mark| mark == self.mark))
            .and_then(Decimal::rounded)
            .unwrap_or_else(|| self.unusual_value(&text[cell]))
    }

    #[cold]
    fn unusual_value(&mut self, cell: &[u8]) -> f64 {
        make_plain(cell, self.mark, true, &mut self.plain);
        self.plain.push('\0');
        CStr::from_bytes_until_nul(self.plain.as_bytes()).map_or(f64::NAN, self.strtod)
    }
}

/// A number in the usual form: a sign, digits around at most one mark, and an exponent.
#[derive(Clone, Copy)]
pub(crate) struct Decimal {
    pub mark: Option<Mark>,
    is_negative: bool,
    /// `u64::MAX` if they are too many.
    digits: u64,
    exponent: i64,
}

impl Decimal {
    /// Takes the whole `text`, so that it may load eight bytes at a time past the end of the `cell`.
    #[inline(always)]
    pub fn scan(text: &[u8], cell: Range<usize>) -> Option<Self> {
        let mut scanner = Scanner { text, rest: cell };
        let is_negative = scanner.sign();
        let mut digits = 0;
        let whole = scanner.few_digits(&mut digits);
        let mark = scanner.take(Mark::from_byte);
        let decimals = scanner.many_digits(&mut digits);
        let exponent = match scanner.rest.is_empty() {
            true => 0,
            false => scanner.exponent()?,
        };
        (whole + decimals > 0).then_some(Self {
            mark,
            is_negative,
            digits,
            exponent: exponent - decimals as i64,
        })
    }

    /// The nearest double, unless the number is extreme or lies almost halfway between two.
    #[inline(always)]
    fn rounded(self) -> Option<f64> {
        let &(power, scale) = POWERS.get(usize::try_from(self.exponent + MOST_POWER).ok()?)?;
        let sign = u64::from(self.is_negative) << 63;
        if matches!(self.digits, 0 | u64::MAX) {
            return (self.digits == 0).then_some(f64::from_bits(sign));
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

struct Scanner<'a> {
    text: &'a [u8],
    rest: Range<usize>,
}

impl Scanner<'_> {
    /// Moves past the next byte if `read` makes something of it.
    #[inline(always)]
    fn take<T>(&mut self, read: impl Fn(u8) -> Option<T>) -> Option<T> {
        if self.rest.is_empty() {
            return None;
        }
        let found = read(self.text[self.rest.start]);
        self.rest.start += usize::from(found.is_some());
        found
    }

    /// Whether it is a minus.
    #[inline(always)]
    fn sign(&mut self) -> bool {
        self.take(|byte| matches!(byte, b'-' | b'+').then_some(byte)) == Some(b'-')
    }

    /// Appends the next digits to `value`, and counts them.
    #[inline(always)]
    fn few_digits(&mut self, value: &mut u64) -> usize {
        let start = self.rest.start;
        while let Some(digit) = self.take(|byte| byte.is_ascii_digit().then(|| byte - b'0')) {
            *value = value.saturating_mul(10).saturating_add(digit.into());
        }
        self.rest.start - start
    }

    /// The same, eight at a time.
    #[inline(always)]
    fn many_digits(&mut self, value: &mut u64) -> usize {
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
        let start = self.rest.start;
        loop {
            let word = word_at(self.text, self.rest.start) ^ each_byte(b'0');
            let others = (word | word.wrapping_add(each_byte(0x80 - 10))) & each_byte(0x80);
            let count = (others.trailing_zeros() as usize / 8).min(self.rest.len());
            let digits = word.checked_shl(64 - 8 * count as u32).unwrap_or(0);
            *value = (value.saturating_mul(TENS[count])).saturating_add(eight_digits(digits));
            self.rest.start += count;
            if count < 8 || self.rest.is_empty() {
                return self.rest.start - start;
            }
        }
    }

    /// `None` unless an exponent is all that is left.
    #[inline(always)]
    fn exponent(&mut self) -> Option<i64> {
        self.take(|byte| matches!(byte, b'e' | b'E').then_some(()))?;
        let (sign, mut size) = (if self.sign() { -1 } else { 1 }, 0);
        let is_whole = self.few_digits(&mut size) > 0 && self.rest.is_empty();
        is_whole.then_some(sign * size.min(u32::MAX.into()) as i64)
    }
}

pub(crate) const fn each_byte(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// Eight bytes with the first lowest. Past the end of the `text`, they are line breaks.
#[inline(always)]
pub(crate) fn word_at(text: &[u8], at: usize) -> u64 {
    let rest = &text[at..];
    let padded = || std::array::from_fn(|k| rest.get(k).copied().unwrap_or(b'\n'));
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
    let is_usual = Decimal::scan(cell, 0..cell.len()).is_some();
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
