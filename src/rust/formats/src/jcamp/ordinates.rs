//! The lines of an `(X++(Y..Y))` table: an x, and then y values in any of the encodings.

use super::tokens::{self, Style, Token};
use super::{damaged, JcampError, JcampFault, Parsed, MOST_REPEATS};

/// The x that starts a line.
pub struct Mark {
    pub line: usize,
    pub x: f64,
    /// How finely `x` was written.
    pub precision: f64,
    /// The position of its y among all.
    pub index: usize,
}

pub struct Ordinates {
    pub y: Vec<f64>,
    pub marks: Vec<Mark>,
    pub repeats_left: usize,
    n_points: usize,
    /// The difference that made the last value. The next line then starts with that value again.
    step: Option<f64>,
}

/// Stops as soon as there are more than `n_points` values.
pub fn decode(
    body: &[(usize, &str)],
    style: Style,
    n_points: usize,
    repeats_left: usize,
) -> Parsed<Ordinates> {
    let mut table = Ordinates {
        y: Vec::new(),
        marks: Vec::new(),
        repeats_left,
        n_points,
        step: None,
    };
    for &(line, text) in body {
        table.add_line(line, text, style)?;
    }
    Ok(table)
}

impl Ordinates {
    fn add_line(&mut self, line: usize, text: &str, style: Style) -> Parsed<()> {
        let next =
            |rest: &mut &str| tokens::next(rest, style).map_err(|at| tokens::unexpected(line, at));
        let mut rest = text;
        let Some(Token::Value(x)) = next(&mut rest)? else {
            return Err(damaged(line, "the x value is missing"));
        };
        let precision = tokens::precision(&text[..text.len() - rest.len()]);
        let Some(Token::Value(mut last)) = next(&mut rest)? else {
            return Err(damaged(line, "no y value follows the x value"));
        };
        match self.step.take().and(self.y.last()) {
            // Some writers close the table with a check of zero.
            Some(_) if last == 0.0 && rest.is_empty() && self.y.len() == self.n_points => {
                return Ok(())
            }
            Some(&reached) => check_y(line, last, reached)?,
            None => self.push(line, last)?,
        }
        self.marks.push(Mark {
            line,
            x,
            precision,
            index: self.y.len() - 1,
        });
        while let Some(token) = next(&mut rest)? {
            let times = match token {
                Token::Value(value) => {
                    (last, self.step) = (value, None);
                    1
                }
                Token::Difference(step) => {
                    self.step = Some(step);
                    1
                }
                Token::Count(count) => self.take_repeats(line, count)?,
            };
            for _ in 0..times {
                last += self.step.unwrap_or(0.0);
                self.push(line, last)?;
            }
        }
        Ok(())
    }

    fn push(&mut self, line: usize, value: f64) -> Parsed<()> {
        if self.y.len() == self.n_points {
            let cause = format!(
                "there are more values than NPOINTS, which is {}",
                self.n_points
            );
            return Err(damaged(line, cause));
        }
        self.y.push(value);
        Ok(())
    }

    fn take_repeats(&mut self, line: usize, count: f64) -> Parsed<usize> {
        if count.fract() != 0.0 {
            return Err(damaged(line, "a repeat count is not a whole number"));
        }
        let times = count as usize - 1;
        self.repeats_left = self
            .repeats_left
            .checked_sub(times)
            .ok_or_else(|| JcampError {
                fault: JcampFault::TooLarge,
                line,
                cause: format!(
                    "repeat counts add more than the limit of {} million values",
                    MOST_REPEATS / 1_000_000
                ),
            })?;
        Ok(times)
    }
}

fn check_y(line: usize, stated: f64, reached: f64) -> Parsed<()> {
    // Sums of fractional differences are rounded.
    if (stated - reached).abs() <= 1e-9 + 1e-12 * stated.abs() {
        return Ok(());
    }
    let cause = format!(
        "the y check fails: it is {stated}, but the differences before it end at {reached}"
    );
    Err(damaged(line, cause))
}
