//! JCAMP-DX, the exchange format for spectra: labelled records in blocks, which may be linked.

mod blocks;
mod ordinates;
mod table;
mod tokens;

use std::fmt;

/// The most values that the repeat counts of one file may add. All else is linear in its size.
pub const MOST_REPEATS: usize = 10_000_000;

/// A block's curve, in the file's order and in real units. A missing value is NaN.
#[derive(Debug)]
pub struct Curve {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub x_units: String,
    pub y_units: String,
}

#[derive(Debug)]
pub enum Content {
    Curve(Curve),
    /// What the block holds instead, such as "a peak table".
    Other(&'static str),
}

#[derive(Debug)]
pub struct DataBlock {
    pub title: String,
    pub content: Content,
}

#[derive(Debug, PartialEq)]
pub enum JcampFault {
    Damaged,
    TooLarge,
}

#[derive(Debug)]
pub struct JcampError {
    pub fault: JcampFault,
    /// Counted from 1.
    pub line: usize,
    pub cause: String,
}

impl fmt::Display for JcampError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "in line {}, {}", self.line, self.cause)
    }
}

impl std::error::Error for JcampError {}

type Parsed<T> = std::result::Result<T, JcampError>;

fn damaged(line: usize, cause: impl Into<String>) -> JcampError {
    JcampError {
        fault: JcampFault::Damaged,
        line,
        cause: cause.into(),
    }
}

/// The blocks that hold data, in the file's order.
pub fn read(text: &str) -> Parsed<Vec<DataBlock>> {
    let mut repeats_left = MOST_REPEATS;
    let mut found = Vec::new();
    for block in blocks::split(text)? {
        if let Some(content) = table::content(&block, &mut repeats_left)? {
            found.push(DataBlock {
                title: block.text("TITLE"),
                content,
            });
        }
    }
    Ok(found)
}
