//! A block's table as a curve, checked against what its header declares.

use super::blocks::{Record, Records};
use super::ordinates::{self, Mark};
use super::tokens::{self, Style, Token};
use super::{damaged, Content, Curve, Parsed};

const NO_CURVES: [(&str, &str); 5] = [
    ("PEAKTABLE", "a peak table"),
    ("PEAKASSIGNMENTS", "peak assignments"),
    (
        "NTUPLES",
        "an NTUPLES table of complex or multidimensional data",
    ),
    ("RADATA", "a raw interferogram"),
    ("JCAMPCS", "a chemical structure"),
];

/// What the block holds, or `None` if it only links or describes others.
pub fn content(block: &Records, repeats_left: &mut usize) -> Parsed<Option<Content>> {
    let mut tables = block.records.iter().filter(|record| record.is_table());
    let table = tables.next();
    if let Some(second) = tables.next() {
        return Err(damaged(
            second.line,
            "a second table starts in the same block",
        ));
    }
    // A mass spectrum is a list of peaks, unless it is declared continuous.
    let kind = block.text("DATATYPE").to_uppercase();
    let has_peaks = kind.contains("PEAK")
        || kind.starts_with("MASS") && table.is_some_and(|table| !table.value.contains("++"));
    let Some(table) = table.filter(|_| !has_peaks) else {
        let other = NO_CURVES
            .iter()
            .find(|(label, _)| block.find(label).is_some());
        let name = other
            .map(|(_, name)| *name)
            .or(table.map(|_| NO_CURVES[0].1));
        return Ok(name.map(Content::Other));
    };
    let form = table.value.replace(' ', "").to_uppercase();
    let (x, y) = if form.contains("++") {
        in_any_style(table, |style| {
            evenly_spaced(block, table, style, repeats_left)
        })?
    } else if matches!(form.replace(['.', ','], "").as_str(), "(XYXY)" | "(XY)") {
        in_any_style(table, |style| pairs(block, table, style))?
    } else {
        return Err(damaged(
            table.line,
            "the table is neither (X++(Y..Y)) nor (XY..XY)",
        ));
    };
    check_first_y(block, &y)?;
    let y = scaled(y, factor(block, "YFACTOR")?);
    if x.len() < 2 {
        return Err(damaged(table.line, "the table has fewer than two points"));
    }
    if !x.iter().all(|x| x.is_finite()) || y.iter().any(|y| y.is_infinite()) {
        return Err(damaged(
            table.line,
            "the table has a missing x, or a number that overflows",
        ));
    }
    let (x_units, y_units) = (block.text("XUNITS"), block.text("YUNITS"));
    Ok(Some(Content::Curve(Curve {
        x,
        y,
        x_units,
        y_units,
    })))
}

type Points = (Vec<f64>, Vec<f64>);

/// The file does not declare its style, so the first that passes the checks is taken. If none
/// does, the likeliest one's error stands.
fn in_any_style(table: &Record, mut read: impl FnMut(Style) -> Parsed<Points>) -> Parsed<Points> {
    let count = |marks: &dyn Fn(char) -> bool| {
        table
            .body
            .iter()
            .filter(|(_, text)| text.contains(marks))
            .count()
    };
    let n_compressed =
        count(&|c| matches!(c, '@' | '%') || c.is_ascii_alphabetic() && !"Ee".contains(c));
    if 2 * n_compressed > table.body.len() {
        return read(Style::Compressed);
    }
    let has_commas = count(&|c| c == ',') > 0 && count(&|c| c == '.') == 0;
    let mut result = read(Style::Plain);
    if has_commas {
        result = result.or_else(|error| read(Style::DecimalComma).or(Err(error)));
    }
    result.or_else(|plain| {
        // The right style gets further.
        read(Style::Compressed).map_err(|error| {
            if error.line > plain.line {
                error
            } else {
                plain
            }
        })
    })
}

fn evenly_spaced(
    block: &Records,
    table: &Record,
    style: Style,
    repeats_left: &mut usize,
) -> Parsed<Points> {
    let declared = block.number("NPOINTS")?;
    let most = declared.map_or(usize::MAX, |n| n as usize);
    let decoded = ordinates::decode(&table.body, style, most, *repeats_left)?;
    let n = decoded.y.len();
    check_count(declared, n, table)?;
    let x_factor = factor(block, "XFACTOR")?;
    let stated = || scaled(decoded.marks.iter().map(|mark| mark.x).collect(), x_factor);
    // With an x for every y, the grid needs no header and may be uneven.
    let all_stated = decoded.marks.len() == n && runs_one_way(&stated());
    let x = match even_grid(block, table, n) {
        Ok(x) if all_stated && first_stray(&decoded.marks, &x, x_factor, 1e-6).is_some() => {
            stated()
        }
        // After differences, some writers give the x of the next point.
        Ok(x) => match first_stray(&decoded.marks, &x, x_factor, 1.5) {
            None => x,
            Some(mark) => {
                let (stated, expected) = (mark.x * x_factor, x[mark.index]);
                let cause = format!("the x check fails: it is {stated}, but the header puts that point at {expected}");
                return Err(damaged(mark.line, cause));
            }
        },
        Err(_) if all_stated => stated(),
        Err(error) => return Err(error),
    };
    *repeats_left = decoded.repeats_left;
    Ok((x, decoded.y))
}

fn even_grid(block: &Records, table: &Record, n: usize) -> Parsed<Vec<f64>> {
    let required = |label| {
        (block.number(label)?).ok_or_else(|| {
            damaged(
                table.line,
                format!("a table starts, but {label} is missing"),
            )
        })
    };
    let (first, last) = (required("FIRSTX")?, required("LASTX")?);
    required("NPOINTS")?;
    if first == last && n > 1 {
        return Err(damaged(
            table.line,
            "a table starts, but FIRSTX equals LASTX",
        ));
    }
    let step = (last - first) / (n.max(2) - 1) as f64;
    Ok((0..n)
        .map(|i| {
            if i + 1 == n {
                last
            } else {
                first + i as f64 * step
            }
        })
        .collect())
}

/// The first line whose x is further from the grid than its rounding and `steps` steps.
fn first_stray<'a>(marks: &'a [Mark], x: &[f64], factor: f64, steps: f64) -> Option<&'a Mark> {
    let step = (x.get(1)? - x[0]).abs();
    marks.iter().find(|mark| {
        let error = (mark.x * factor - x[mark.index]).abs();
        error.is_nan() || error > steps * step + 0.51 * mark.precision * factor.abs()
    })
}

fn pairs(block: &Records, table: &Record, style: Style) -> Parsed<Points> {
    let (mut x, mut y) = (Vec::new(), Vec::new());
    for &(line, mut rest) in &table.body {
        let plain = if style == Style::Compressed {
            Style::Plain
        } else {
            style
        };
        while let Some(Token::Value(value)) =
            tokens::next(&mut rest, plain).map_err(|at| tokens::unexpected(line, at))?
        {
            if x.len() == y.len() { &mut x } else { &mut y }.push(value);
        }
        if x.len() != y.len() {
            return Err(damaged(line, "an x value has no y value"));
        }
    }
    check_count(block.number("NPOINTS")?, x.len(), table)?;
    if !runs_one_way(&x) {
        return Err(damaged(
            table.line,
            "a table starts whose x values neither rise nor fall",
        ));
    }
    Ok((scaled(x, factor(block, "XFACTOR")?), y))
}

/// A few steps may go back, where detectors overlap.
fn runs_one_way(x: &[f64]) -> bool {
    let rises = x.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let falls = x.windows(2).filter(|pair| pair[1] < pair[0]).count();
    5 * rises.min(falls) <= rises.max(falls)
}

fn check_count(declared: Option<f64>, found: usize, table: &Record) -> Parsed<()> {
    match declared {
        Some(declared) if declared != found as f64 => Err(damaged(
            table.body.last().map_or(table.line, |(line, _)| *line),
            format!("the table ends after {found} points, but NPOINTS is {declared}"),
        )),
        _ => Ok(()),
    }
}

/// A wrong or missing YFACTOR shows only in FIRSTY. Writers round that, and some give the last
/// value, the unscaled one, or zero.
fn check_first_y(block: &Records, stored: &[f64]) -> Parsed<()> {
    let (Some(record), Ok(Some(declared)), [first, .., last]) =
        (block.find("FIRSTY"), block.number("FIRSTY"), stored)
    else {
        return Ok(());
    };
    let factor = factor(block, "YFACTOR")?;
    let is_whole = stored.iter().all(|y| y.is_nan() || y.fract() == 0.0);
    let step = if is_whole { factor.abs() } else { 0.0 };
    let differs = |y: f64| (y - declared).abs() > step + 0.4 * y.abs().max(declared.abs());
    if declared != 0.0
        && [first * factor, last * factor, *first]
            .into_iter()
            .all(differs)
    {
        let found = first * factor;
        let cause = format!("FIRSTY is {declared}, but the table and YFACTOR give {found}");
        return Err(damaged(record.line, cause));
    }
    Ok(())
}

fn factor(block: &Records, label: &str) -> Parsed<f64> {
    match (block.number(label)?, block.find(label)) {
        (Some(0.0), Some(record)) => Err(damaged(record.line, format!("{label} is zero"))),
        (factor, _) => Ok(factor.unwrap_or(1.0)),
    }
}

/// Dividing by 1000 gives the double nearest to 0.41, and multiplying by 0.001 does not.
fn scaled(mut values: Vec<f64>, factor: f64) -> Vec<f64> {
    let divisor = (1.0 / factor).round();
    for value in &mut values {
        *value = if 1.0 / divisor == factor {
            *value / divisor
        } else {
            *value * factor
        };
    }
    values
}
