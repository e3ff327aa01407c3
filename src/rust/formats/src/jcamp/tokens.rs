//! The numbers on one line of a table.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Value(f64),
    Difference(f64),
    /// How often the token before it occurs, itself included.
    Count(f64),
}

/// `1E2` is a hundred in plain numbers, but 1 and 52 in compressed ones.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Plain,
    /// Not in the standard, but written where the computer's locale has it.
    DecimalComma,
    Compressed,
}

/// Takes the first token off `rest`. The error is the character that starts none.
pub fn next(rest: &mut &str, style: Style) -> Result<Option<Token>, char> {
    *rest = rest.trim_start_matches([' ', '\t', ',', ';']);
    let Some(lead) = rest.chars().next() else {
        return Ok(None);
    };
    let after = |first: char| lead as i32 - first as i32 + 1;
    let (kind, digit): (fn(f64) -> Token, i32) = match lead {
        '?' => {
            *rest = &rest[1..];
            return Ok(Some(Token::Value(f64::NAN)));
        }
        '0'..='9' | '+' | '-' | '.' => return plain(rest, style).map(Some).ok_or(lead),
        _ if style != Style::Compressed => return Err(lead),
        '@'..='I' => (Token::Value, after('A')),
        'a'..='i' => (Token::Value, -after('a')),
        '%' => (Token::Difference, 0),
        'J'..='R' => (Token::Difference, after('J')),
        'j'..='r' => (Token::Difference, -after('j')),
        'S'..='Z' => (Token::Count, after('S')),
        's' => (Token::Count, 9),
        _ => return Err(lead),
    };
    let end = span(rest, 1, |byte| byte.is_ascii_digit() || byte == b'.');
    let number = finite(&format!("{digit}{}", &rest[1..end])).ok_or(lead)?;
    *rest = &rest[end..];
    Ok(Some(kind(number)))
}

fn plain(rest: &mut &str, style: Style) -> Option<Token> {
    let bytes = rest.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let mut end = span(rest, 1, |byte| byte.is_ascii_digit() || byte == b'.');
    if style == Style::DecimalComma && bytes.get(end) == Some(&b',') && is_digit(end + 1) {
        end = span(rest, end + 1, |byte| byte.is_ascii_digit());
    }
    if matches!(bytes.get(end), Some(b'E' | b'e')) {
        let signed = matches!(bytes.get(end + 1), Some(b'+' | b'-'));
        let start = end + 1 + usize::from(signed);
        if is_digit(start) && (style != Style::Compressed || signed && rest[..end].contains('.')) {
            end = span(rest, start, |byte| byte.is_ascii_digit());
        }
    }
    let number = finite(&rest[..end].replace(',', "."))?;
    *rest = &rest[end..];
    Some(Token::Value(number))
}

fn span(text: &str, start: usize, belongs: impl Fn(u8) -> bool) -> usize {
    start
        + text
            .bytes()
            .skip(start)
            .take_while(|&byte| belongs(byte))
            .count()
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The place value of the last digit of a plain number: 0.01 for `2.50`.
pub fn precision(number: &str) -> f64 {
    let (digits, exponent) = number.split_once(['E', 'e']).unwrap_or((number, "0"));
    let decimals = digits
        .split_once(['.', ','])
        .map_or(0, |(_, part)| part.len());
    10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}

pub fn unexpected(line: usize, character: char) -> super::JcampError {
    super::damaged(line, format!("no number can be read at {character:?}"))
}
