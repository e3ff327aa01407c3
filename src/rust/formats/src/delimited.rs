//! Delimited text as cells, and cells as numbers.

/// All cells in one string, since a string for each would cost R far more than the numbers do.
#[derive(Debug, Default)]
pub struct Cells {
    /// The cells end to end, trimmed and without their quotes.
    pub text: String,
    /// Where each cell ends in `text`.
    pub ends: Vec<u32>,
    /// The number of cells in each row.
    pub fields: Vec<u32>,
    /// The line, from 1, on which each row starts. A quoted cell may run over several.
    pub lines: Vec<u32>,
}

/// Splits at the ASCII `separator`, or else at white space. Gives `None` past `most_cells`.
pub fn split_cells(text: &str, separator: Option<u8>, most_cells: usize) -> Option<Cells> {
    let is_blank = |c: char| (c == ' ' || c == '\t') && Some(c as u8) != separator;
    let ends_cell = |byte: u8| match separator {
        Some(separator) => byte == separator || byte == b'\n',
        None => matches!(byte, b' ' | b'\t' | b'\n'),
    };
    let mut cells = Cells::default();
    let (mut rest, mut line) = (text, 1);
    while !rest.is_empty() {
        cells.lines.push(line);
        let before = cells.ends.len();
        loop {
            rest = rest.trim_start_matches(is_blank);
            let quoted = split_quoted(rest).filter(|(_, after)| {
                let after = separator.map_or(*after, |_| after.trim_start_matches(is_blank));
                after.bytes().next().is_none_or(ends_cell)
            });
            if let Some((inside, after)) = quoted {
                line += inside.matches('\n').count() as u32;
                cells
                    .text
                    .push_str(&inside.trim_ascii().replace("\"\"", "\""));
                rest = after;
            } else {
                // An inch mark, as in `5" dish`, opens no quotation.
                let length = rest.bytes().position(ends_cell).unwrap_or(rest.len());
                cells.text.push_str(rest[..length].trim_ascii());
                rest = &rest[length..];
            }
            if cells.ends.len() == most_cells {
                return None;
            }
            cells.ends.push(cells.text.len().try_into().ok()?);
            rest = rest.trim_start_matches(is_blank);
            if rest.is_empty() || rest.starts_with('\n') {
                break;
            }
            rest = &rest[usize::from(separator.is_some())..];
        }
        cells.fields.push((cells.ends.len() - before) as u32);
        rest = rest.strip_prefix('\n').unwrap_or(rest);
        line += 1;
    }
    Some(cells)
}

/// What stands inside the quotes at the start of `text`, and what follows them.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('"')?;
    let mut end = text.find('"')?;
    while text[end + 1..].starts_with('"') {
        end += 2 + text[end + 2..].find('"')?;
    }
    Some((&text[..end], &text[end + 1..]))
}

/// How a table writes its numbers.
#[derive(Clone, Copy)]
pub struct Notation {
    pub decimal_comma: bool,
    /// Whether the other mark may separate thousands.
    pub thousands: bool,
}

/// Whether `cell` is a number. If so, `plain` holds it with a decimal point and no other mark.
pub fn plain_number(cell: &str, notation: Notation, plain: &mut String) -> bool {
    let (decimal, other) = if notation.decimal_comma {
        (',', '.')
    } else {
        ('.', ',')
    };
    // A space or an apostrophe is never a decimal mark, so it may always separate thousands.
    let other = cell
        .chars()
        .find(|c| matches!(c, ' ' | '\''))
        .unwrap_or(other);
    let may_group = notation.thousands || !matches!(other, '.' | ',');
    if cell.contains(other) && !(may_group && is_grouped(cell, decimal, other)) {
        return false;
    }
    plain.clear();
    plain
        .extend((cell.chars().filter(|&c| c != other)).map(|c| if c == decimal { '.' } else { c }));
    plain.parse::<f64>().is_ok()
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

    fn joined(text: &str, separator: Option<u8>) -> (String, Vec<u32>, Vec<u32>) {
        let cells = split_cells(text, separator, 100).unwrap();
        let starts = [0].iter().chain(&cells.ends);
        let pieces = starts
            .zip(&cells.ends)
            .map(|(&start, &end)| &cells.text[start as usize..end as usize]);
        (
            pieces.collect::<Vec<_>>().join("|"),
            cells.fields,
            cells.lines,
        )
    }

    #[test]
    fn quotes_hold_separators_and_line_breaks() {
        let found = joined("5\" é, \"a,\"\"b\"\"\nc\" ,\n\"x\"y,7\"", Some(b','));
        assert_eq!(
            found,
            (
                "5\" é|a,\"b\"\nc||\"x\"y|7\"".into(),
                vec![3, 2],
                vec![1, 3]
            )
        );
    }

    #[test]
    fn white_space_collapses_unless_it_is_the_separator() {
        assert_eq!(joined(" 1 \t \"a b\" 2 \n3", None).0, "1|a b|2|3");
        assert_eq!(joined("\t\t1 \t", Some(b'\t')).0, "||1|");
        assert!(split_cells(",,,", Some(b','), 3).is_none());
    }

    #[test]
    fn only_whole_groups_pass_for_thousands() {
        let read = |cell, decimal_comma, thousands| {
            let mut plain = String::new();
            plain_number(
                cell,
                Notation {
                    decimal_comma,
                    thousands,
                },
                &mut plain,
            )
            .then_some(plain)
        };
        assert_eq!(read("-1.204,5", true, true).as_deref(), Some("-1204.5"));
        for cell in ["1,20", "0,204", "1234,567", "1.2,345", "0x1A", "1e", ""] {
            assert_eq!(read(cell, false, true), None, "{cell}");
        }
        assert_eq!(read("1,204", false, false), None);
        assert_eq!(read("4 000,5", true, false).as_deref(), Some("4000.5"));
        assert_eq!(read("12'345.5", false, false).as_deref(), Some("12345.5"));
        assert_eq!(read("4 000.5", true, false), None);
        assert_eq!(read("4 00", false, false), None);
    }
}
