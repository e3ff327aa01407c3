//! From a number's digits to the nearest double.

use std::ops::Range;

/// `digits` times a power of ten.
#[derive(Clone, Copy)]
pub struct Decimal {
    is_negative: bool,
    digits: u64,
    exponent: i64,
}

impl Decimal {
    const MOST_DIGITS: usize = 19;

    /// From a `cell` of the `text` that has the usual form, unless its digits are too many.
    #[inline(always)]
    pub fn parse(text: &[u8], cell: Range<usize>, has_exponent: bool) -> Option<Self> {
        let (number, mut exponent) = match has_exponent {
            true => split_exponent(&text[cell.clone()])?,
            false => (&text[cell.clone()], 0),
        };
        let (is_negative, mut rest) = split_sign(number);
        if rest.len() > Self::MOST_DIGITS && significant_digits(rest) > Self::MOST_DIGITS {
            return None;
        }
        let mut digits = 0u64;
        while let [digit @ b'0'..=b'9', after @ ..] = rest {
            (digits, rest) = (10 * digits + u64::from(digit - b'0'), after);
        }
        if let [_mark, decimals @ ..] = rest {
            let end = cell.start + number.len();
            digits = append_digits(digits, text, end - decimals.len()..end);
            exponent -= decimals.len() as i64;
        }
        Some(Self {
            is_negative,
            digits,
            exponent,
        })
    }

    /// The nearest double, unless the number is extreme or lies almost halfway between two.
    #[inline(always)]
    pub fn rounded(self) -> Option<f64> {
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

/// Each power of ten from `-MOST_POWER`: its first 64 bits, and the power of two that scales them.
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

/// Appends to `value` the digits in a `range` of the `text`, eight at a time.
#[inline(always)]
fn append_digits(mut value: u64, text: &[u8], mut range: Range<usize>) -> u64 {
    #[rustfmt::skip]
    const TENS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    while !range.is_empty() {
        let count = range.len().min(8);
        let digits = (word_at(text, range.start) ^ each_byte(b'0')) << (64 - 8 * count);
        value = (value.wrapping_mul(TENS[count])).wrapping_add(eight_digits(digits));
        range.start += 8;
    }
    value
}

/// The end of the digits from `at`. Passing eight at a time pays for decimals, which are many.
#[inline(always)]
pub fn after_digits_by_word(text: &[u8], mut at: usize) -> usize {
    loop {
        match leading_digits(word_at(text, at)) {
            8 => at += 8,
            count => return at + count,
        }
    }
}

/// How many of a word's first bytes are digits.
#[inline(always)]
fn leading_digits(word: u64) -> usize {
    let word = word ^ each_byte(b'0');
    let others = (word | word.wrapping_add(each_byte(0x80 - 10))) & each_byte(0x80);
    others.trailing_zeros() as usize / 8
}

fn significant_digits(number: &[u8]) -> usize {
    let rest = number
        .iter()
        .skip_while(|byte| !matches!(byte, b'1'..=b'9'));
    rest.filter(|byte| byte.is_ascii_digit()).count()
}

/// Whether it is a minus, and what follows it.
#[inline(always)]
fn split_sign(number: &[u8]) -> (bool, &[u8]) {
    match number {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

/// `None` if the exponent is too long to matter.
#[inline(always)]
fn split_exponent(number: &[u8]) -> Option<(&[u8], i64)> {
    let at = number.iter().rposition(|&byte| byte > b'9')?;
    let (is_negative, digits) = split_sign(&number[at + 1..]);
    let size = || (digits.iter()).fold(0, |size, digit| 10 * size + i64::from(digit - b'0'));
    (digits.len() <= 3).then(|| (&number[..at], if is_negative { -size() } else { size() }))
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

#[cfg(test)]
mod tests {
    use super::*;

    /// As one of several cells, which lie end to end.
    fn value(cell: &str) -> Option<f64> {
        let text = format!("12{cell}345");
        Decimal::parse(
            text.as_bytes(),
            2..2 + cell.len(),
            cell.contains(['e', 'E']),
        )?
        .rounded()
    }

    #[test]
    fn values_are_those_of_the_standard_library() {
        let (mut state, mut n_declined) = (1u64, 0);
        for k in 0..300_000usize {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            let mut cell = format!("{:019}", state >> 1)[k % 19..].to_owned();
            cell.insert((k / 19) % (cell.len() + 1), '.');
            cell.insert_str(0, ["", "-", "+"][k % 3]);
            cell.push_str(["", "", "e-08", "E+27", "e3"][k % 5]);
            match value(&cell) {
                Some(found) => assert_eq!(Ok(found.to_bits()), cell.parse().map(f64::to_bits)),
                None => n_declined += 1,
            }
        }
        // Seven of the 2,048 patterns of the dropped bits count as halfway.
        assert!(n_declined < 300_000 * 14 / 2048, "{n_declined}");
    }

    #[test]
    fn close_calls_and_extremes_are_declined() {
        let halfway = ["9007199254740993", "1.000000000000000111", "1e23"];
        for cell in halfway
            .iter()
            .chain(&["1e28", "1e-28", "1e00000", "18446744073709551617"])
        {
            assert_eq!(value(cell), None, "{cell}");
        }
        assert_eq!(
            value("0.00001234567890123456789"),
            Some(1.234_567_890_123_456_8e-5)
        );
        assert_eq!(value("0,9999999999999999999"), Some(1.0));
        assert_eq!(value("-0").map(f64::to_bits), Some((-0f64).to_bits()));
    }
}
