//! Routines that split a text into a store of cells, and answer R's questions about them.

use std::ffi::{c_char, CStr};
use std::mem::take;

use extendr_api::prelude::*;
use fplm_formats::{decimal_mark, is_code, Block, Cells, Fault, Kind, Mark, Notation};
use fplm_formats::{Numbers, Output, Pace, RowSurvey, Text};

use crate::convert::{r_doubles, require, Failure, Fields, Outcome};
use crate::files::store;
use crate::runner::Runner;
use crate::vectors::{r_flags, r_integers, r_strings, r_written_doubles};
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("all_values", all_values),
    ("cell_text", cell_text),
    ("cell_values", cell_values),
    ("cells_are", cells_are),
    ("close_gaps", close_gaps),
    ("count_cells", count_cells),
    ("decimal_marks", decimal_marks),
    ("first_alike", first_alike),
    ("free_cells", free_cells),
    ("new_cells", new_cells),
    ("split_cells", split_cells),
    ("survey_rows", survey_rows),
    ("take_values", take_values),
];

extern "C" {
    fn R_strtod(text: *const c_char, end: *mut *mut c_char) -> f64;
}

fn numbers(mark: Mark) -> Numbers {
    // SAFETY: the end pointer may be null, and the routines here stay on R's thread.
    Numbers::new(mark, |text: &CStr| unsafe {
        R_strtod(text.as_ptr(), std::ptr::null_mut())
    })
}

fn given_mark(fields: &Fields) -> Option<Mark> {
    Mark::from_byte(fields.text("dec").ok()?.bytes().next()?)
}

/// Which cells are filled, and their text, can be asked before the mark is known.
fn mark(fields: &Fields) -> Mark {
    given_mark(fields).unwrap_or(Mark::Point)
}

/// `na` has a cell on each line.
fn notation(fields: &Fields) -> Outcome<Notation<'_>> {
    Ok(Notation::new(
        given_mark(fields),
        fields.text("na")?.split('\n'),
    ))
}

fn kind(fields: &Fields) -> Outcome<Kind> {
    match fields.text("kind")? {
        "filled" => Ok(Kind::Filled),
        "number" => Ok(Kind::Number),
        "text" => Ok(Kind::Text),
        _ => Err(Failure::malformed("kind")),
    }
}

/// Like [`Fields::places`], for as many as a file has rows.
fn places(fields: &Fields, name: &str, most: usize) -> Outcome<Vec<usize>> {
    let given = (fields.value(name)?.as_integer_slice()).ok_or_else(|| Failure::malformed(name))?;
    require(
        given
            .iter()
            .all(|&own| (1..=most).contains(&(own as usize))),
        name,
    )?;
    let mut places = reserved(given.len())?;
    places.extend(given.iter().map(|&own| own as usize - 1));
    Ok(places)
}

fn reserved<T>(len: usize) -> Outcome<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(Fault::from)?;
    Ok(items)
}

/// The cells that R asks about.
struct Query {
    cells: ExternalPtr<Cells>,
    rows: Vec<usize>,
    columns: Vec<usize>,
    mark: Mark,
}

impl Query {
    fn new(fields: &Fields) -> Outcome<Self> {
        let cells = store::<Cells>(fields)?;
        Ok(Self {
            rows: places(fields, "rows", cells.n_rows())?,
            columns: places(fields, "columns", i32::MAX as usize)?,
            mark: mark(fields),
            cells,
        })
    }

    fn len(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// The row and the column of an element of R's matrix.
    fn place(&self, k: usize) -> (usize, usize) {
        (
            self.rows[k % self.rows.len()],
            self.columns[k / self.rows.len()],
        )
    }

    fn text(&self, k: usize) -> &[u8] {
        let (row, column) = self.place(k);
        self.cells.text(row, column)
    }

    /// The cells as a matrix of doubles, which `write` fills.
    fn values(
        &self,
        transposed: bool,
        write: impl FnOnce(&Block, &mut Output) -> std::result::Result<(), Fault>,
    ) -> Outcome<Robj> {
        let (rows, columns) = (&self.rows, &self.columns);
        r_written_doubles(self.len(), |values| {
            let mut output = Output {
                values,
                numbers: numbers(self.mark),
                other: f64::na(),
            };
            Ok(write(
                &Block {
                    rows,
                    columns,
                    transposed,
                },
                &mut output,
            )?)
        })
    }
}

/// Uses up the store of text.
fn split_cells(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    describe_cells(fplm_formats::split_cells(
        take(&mut *store::<Text>(fields)?),
        fields.count("skip")?,
        fields.text("sep")?.bytes().next(),
        &notation(fields)?,
        fields.count("most")?,
        &mut Pace::new(runner.poller()),
    )?)
}

/// `text` has the cells of rows of one `width`.
fn new_cells(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let texts = (fields.value("text")?.as_str_iter()).ok_or_else(|| Failure::malformed("text"))?;
    describe_cells(Cells::from_rows(
        texts,
        fields.count("width")?,
        &notation(fields)?,
    )?)
}

fn describe_cells(cells: Cells) -> Outcome<Robj> {
    let fields = r_integers(cells.n_rows(), |row| cells.width(row))?;
    let line = r_integers(cells.n_rows(), |row| cells.line(row))?;
    let blank = r_flags(cells.n_rows(), |row| cells.is_blank(row))?;
    let store = ExternalPtr::new(cells);
    Ok(list!(store = store, fields = fields, line = line, blank = blank).into())
}

/// R's collector does not know how large a store is, and might keep it for long.
fn free_cells(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    *store::<Cells>(fields)? = Cells::default();
    Ok(().into())
}

fn close_gaps(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let mut query = Query::new(fields)?;
    query
        .rows
        .iter()
        .for_each(|&row| query.cells.close_gaps(row));
    Ok(().into())
}

fn cell_text(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    r_strings(query.len(), &|k| query.text(k))
}

fn cells_are(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    if fields.text("kind")? == "code" {
        return r_flags(query.len(), |k| is_code(query.text(k)));
    }
    let kind = kind(fields)?;
    r_flags(query.len(), |k| {
        let (row, column) = query.place(k);
        query.cells.is(row, column, kind, query.mark)
    })
}

/// 1 for a cell with a decimal point, 2 for a comma, and otherwise 0.
fn decimal_marks(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    r_integers(query.len(), |k| {
        decimal_mark(query.text(k)).map_or(0, |mark| mark as usize + 1)
    })
}

fn first_alike(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    let firsts = query.cells.first_alike(&query.rows, &query.columns)?;
    r_integers(firsts.len(), |k| firsts[k] + 1)
}

/// How many cells of a `kind` each column has.
fn count_cells(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (query, kind) = (Query::new(fields)?, kind(fields)?);
    let width = query.columns.iter().max().map_or(0, |last| last + 1);
    let mut counts = reserved(width)?;
    counts.resize(width, 0);
    for &row in &query.rows {
        query.cells.tally(row, kind, query.mark, &mut counts);
    }
    r_integers(query.columns.len(), |k| counts[query.columns[k]] as usize)
}

/// Of whole rows. One that has no such cell counts as reaching from the first column to the last.
fn survey_rows(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    let mut rows = reserved(query.rows.len())?;
    rows.extend(
        query
            .rows
            .iter()
            .map(|&row| query.cells.survey(row, query.mark)),
    );
    let column = |field: &dyn Fn(&RowSurvey) -> usize| r_integers(rows.len(), |k| field(&rows[k]));
    let first = |ends: Option<(usize, usize)>| ends.map_or(1, |(first, _)| first + 1);
    let last = |ends: Option<(usize, usize)>| ends.map_or(query.columns.len(), |ends| ends.1 + 1);
    Ok(list!(
        worded = r_flags(rows.len(), |k| rows[k].is_worded)?,
        key = r_strings(rows.len(), &|k| match rows[k].is_worded {
            true => query.cells.text(query.rows[k], first(rows[k].filled) - 1),
            false => &[],
        })?,
        n_filled = column(&|row| row.n_filled)?,
        extent = column(&|row| last(row.filled))?,
        n_numbers = column(&|row| row.n_numbers)?,
        first_number = column(&|row| first(row.numbers))?,
        last_number = column(&|row| last(row.numbers))?
    )
    .into())
}

/// NA for a cell that is not a number.
fn cell_values(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let query = Query::new(fields)?;
    query.values(false, |block, output| {
        query.cells.numbers(block, output, &mut Pace::new(|| true))
    })
}

/// Likewise, as a matrix with `dimnames` that may be `transposed`. Uses up the store.
fn take_values(fields: &Fields, runner: &Runner) -> Outcome<Robj> {
    let (query, transposed) = (Query::new(fields)?, fields.flag("transposed")?);
    require(query.rows.is_sorted_by(|a, b| a < b), "rows")?;
    // The store keeps the cells until R has allocated, as an interrupt there would leak them.
    let mut values = query.values(transposed, |block, output| {
        take(&mut *query.cells.clone()).into_numbers(block, output, &mut Pace::new(runner.poller()))
    })?;
    let mut shape = [query.rows.len() as i32, query.columns.len() as i32];
    if transposed {
        shape.reverse();
    }
    let dimnames = fields.value("dimnames")?;
    (values.set_attrib(dim_symbol(), shape))
        .and_then(|values| values.set_attrib(dimnames_symbol(), dimnames))
        .map_err(|error| Failure::internal(&error.to_string()))?;
    Ok(values)
}

/// Every cell, row after row: a number, NA if it is empty or missing, and NaN if it is text.
fn all_values(fields: &Fields, _: &Runner) -> Outcome<Robj> {
    let (cells, mark) = (store::<Cells>(fields)?, mark(fields));
    let (cells, mut numbers) = (&*cells, numbers(mark));
    let places = (0..cells.n_rows()).flat_map(|row| (0..cells.width(row)).map(move |k| (row, k)));
    let values = places.map(
        |(row, column)| match cells.is(row, column, Kind::Text, mark) {
            true => f64::NAN,
            false => cells.value(row, column, &mut numbers).unwrap_or(f64::na()),
        },
    );
    r_doubles(cells.n_cells(), values)
}
