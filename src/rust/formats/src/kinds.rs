//! What a cell holds: a number, text, a missing value or nothing.

use crate::number::{is_number, usual_cell, Form, Mark};

/// What a cell may be. One that stands for a missing value is filled, but no number and no text.
#[derive(Clone, Copy)]
pub enum Kind {
    Filled = 1,
    Number = 2,
    Text = 4,
}

/// A cell's kinds under each decimal mark, since the mark is only found once the cells are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub const EMPTY: Self = Self(0);
    const MISSING: Self =
        Self::bit(Kind::Filled, Mark::Point).or(Self::bit(Kind::Filled, Mark::Comma));

    /// A number of the usual form, which is parsed without further checks.
    pub const USUAL: Self = Self(0x08);
    /// Such a number has an exponent.
    pub const EXPONENT: Self = Self(0x80);

    /// The low half of the byte is for a decimal point, and the high half for a comma.
    const fn bit(kind: Kind, mark: Mark) -> Self {
        Self((kind as u8) << (4 * mark as u8))
    }

    const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    fn present(is_number_with: impl Fn(Mark) -> bool) -> Self {
        let under = |mark| match is_number_with(mark) {
            true => Self::bit(Kind::Number, mark),
            false => Self::bit(Kind::Text, mark),
        };
        Self::MISSING.or(under(Mark::Point)).or(under(Mark::Comma))
    }

    pub fn is(self, kind: Kind, mark: Mark) -> bool {
        self.has(Self::bit(kind, mark))
    }

    pub fn has(self, bit: Self) -> bool {
        self.0 & bit.0 != 0
    }
}

/// How a table writes its values.
pub struct Notation<'a> {
    /// If the decimal mark is given, the other one may separate thousands.
    mark: Option<Mark>,
    missing: Vec<&'a [u8]>,
    /// The codes such as -9999 among the `missing`, which a table may write as -9999.00.
    missing_numbers: Vec<f64>,
}

impl<'a> Notation<'a> {
    pub fn new(mark: Option<Mark>, missing: impl IntoIterator<Item = &'a str>) -> Self {
        let missing: Vec<_> = missing.into_iter().map(str::as_bytes).collect();
        let numbers = missing.iter().filter(|code| usual_cell(code).is_some());
        Self {
            mark,
            missing_numbers: numbers.filter_map(|code| short_value(code)).collect(),
            missing,
        }
    }

    /// The kinds of a `cell` of a usual `form`, if that settles them.
    #[inline(always)]
    pub(crate) fn usual_kinds(&self, cell: &[u8], form: Form) -> Option<Kinds> {
        let kinds = match (form.mark, self.mark) {
            (None, _) => Kinds::present(|_| true),
            (Some(Mark::Point), None | Some(Mark::Point)) => {
                Kinds::present(|mark| mark == Mark::Point)
            }
            (Some(Mark::Comma), None | Some(Mark::Comma)) => {
                Kinds::present(|mark| mark == Mark::Comma)
            }
            // The other mark than the given one may separate thousands.
            _ => return None,
        };
        let exponent = if form.has_exponent {
            Kinds::EXPONENT
        } else {
            Kinds::EMPTY
        };
        let is_missing = !self.missing_numbers.is_empty() && self.is_missing_number(cell);
        (!is_missing).then_some(kinds.or(Kinds::USUAL).or(exponent))
    }

    #[inline(never)]
    fn is_missing_number(&self, cell: &[u8]) -> bool {
        short_value(cell).is_some_and(|value| self.missing_numbers.contains(&value))
    }

    pub(crate) fn kinds(&self, cell: &[u8]) -> Kinds {
        let is_code = || usual_cell(cell).is_some() && self.is_missing_number(cell);
        if let Some(kinds) = usual_cell(cell).and_then(|form| self.usual_kinds(cell, form)) {
            kinds
        } else if cell.is_empty() {
            Kinds::EMPTY
        } else if self.missing.contains(&cell) || is_code() {
            Kinds::MISSING
        } else {
            Kinds::present(|mark| is_number(cell, mark, self.mark.is_some()))
        }
    }
}

/// The value of a `cell` of the usual form, under either mark, unless it is too long for a code.
fn short_value(cell: &[u8]) -> Option<f64> {
    let mut buffer = [0; 64];
    let plain = buffer.get_mut(..cell.len())?;
    for (target, &byte) in plain.iter_mut().zip(cell) {
        *target = if byte == b',' { b'.' } else { byte };
    }
    std::str::from_utf8(plain).ok()?.parse().ok()
}
