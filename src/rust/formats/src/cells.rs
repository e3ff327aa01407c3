//! A table's cells, and what can be asked of them without a string or a double for each.

use std::mem::MaybeUninit;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::kinds::{Kind, Kinds, Notation};
use crate::number::{Mark, Numbers};
use crate::work::{push, Fault, Pace};

/// Rows of cells, which take five bytes each beside their text. A row may be of any length, and is
/// empty beyond it. Rows and columns count from 0.
#[derive(Debug)]
pub struct Cells {
    /// The cells end to end, row after row.
    text: Vec<u8>,
    /// Where each cell starts in `text`, and where the last ends.
    bounds: Vec<u32>,
    kinds: Vec<Kinds>,
    /// The first cell of each row, and the number of cells.
    row_bounds: Vec<u32>,
    /// The line, from 1, on which each row starts. A quoted cell may run over several.
    lines: Vec<u32>,
}

impl Default for Cells {
    fn default() -> Self {
        Self {
            text: Vec::new(),
            bounds: vec![0],
            kinds: Vec::new(),
            row_bounds: vec![0],
            lines: Vec::new(),
        }
    }
}

/// Some of the cells, as a matrix that is stored column after column.
pub struct Block<'a> {
    pub rows: &'a [usize],
    pub columns: &'a [usize],
    /// Whether the matrix has a column for each of the `rows`.
    pub transposed: bool,
}

/// Where a block's numbers go.
pub struct Output<'a> {
    /// Memory that has not been written to takes no room yet.
    pub values: &'a mut [MaybeUninit<f64>],
    pub numbers: Numbers,
    /// What stands for a cell that is not a number.
    pub other: f64,
}

/// Where a row has something, and where it has numbers.
#[derive(Debug, PartialEq, Eq)]
pub struct RowSurvey {
    pub n_filled: usize,
    pub n_numbers: usize,
    /// The first and the last cell that is not empty.
    pub filled: Option<(usize, usize)>,
    pub numbers: Option<(usize, usize)>,
    /// Whether the first cell that is not empty is text.
    pub is_worded: bool,
}

impl Cells {
    /// Cells that are already apart, as in a workbook, in rows of one `width`.
    pub fn from_rows<'a>(
        texts: impl IntoIterator<Item = &'a str>,
        width: usize,
        notation: &Notation,
    ) -> Result<Self, Fault> {
        let (mut cells, mut text) = (Self::default(), Vec::new());
        for cell in texts.into_iter().map(str::as_bytes) {
            i32::try_from(text.len() + cell.len()).map_err(|_| Fault::TooManyBytes)?;
            text.try_reserve(cell.len())?;
            text.extend_from_slice(cell);
            cells.end_cell(text.len(), notation.kinds(cell))?;
            if cells.n_cells() % width == 0 {
                cells.end_row(cells.n_rows() + 1)?;
            }
        }
        Ok(cells.with_text(text))
    }

    #[inline(always)]
    pub(crate) fn end_cell(&mut self, end: usize, kinds: Kinds) -> Result<(), Fault> {
        push(&mut self.bounds, end as u32)?;
        push(&mut self.kinds, kinds)
    }

    pub(crate) fn end_row(&mut self, line: usize) -> Result<(), Fault> {
        push(&mut self.row_bounds, self.kinds.len() as u32)?;
        push(&mut self.lines, line as u32)
    }

    pub(crate) fn with_text(self, mut text: Vec<u8>) -> Self {
        text.shrink_to_fit();
        Self { text, ..self }
    }

    pub fn n_cells(&self) -> usize {
        self.kinds.len()
    }

    pub fn n_rows(&self) -> usize {
        self.lines.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.lines[row] as usize
    }

    pub fn width(&self, row: usize) -> usize {
        self.row(row).len()
    }

    /// The row's cells, among all.
    #[inline(always)]
    fn row(&self, row: usize) -> Range<usize> {
        self.row_bounds[row] as usize..self.row_bounds[row + 1] as usize
    }

    pub fn is_blank(&self, row: usize) -> bool {
        let cells = self.row(row);
        self.bounds[cells.start] == self.bounds[cells.end]
    }

    fn span(&self, cell: usize) -> Range<usize> {
        self.bounds[cell] as usize..self.bounds[cell + 1] as usize
    }

    pub fn text(&self, row: usize, column: usize) -> &[u8] {
        (self.row(row).nth(column)).map_or(&[], |cell| &self.text[self.span(cell)])
    }

    pub fn is(&self, row: usize, column: usize, kind: Kind, mark: Mark) -> bool {
        (self.row(row).nth(column)).is_some_and(|cell| self.kinds[cell].is(kind, mark))
    }

    /// `None` unless the cell is a number.
    pub fn value(&self, row: usize, column: usize, numbers: &mut Numbers) -> Option<f64> {
        self.cell_value(self.row(row).nth(column)?, numbers)
    }

    #[inline(always)]
    fn cell_value(&self, cell: usize, numbers: &mut Numbers) -> Option<f64> {
        let kinds = self.kinds[cell];
        if !kinds.is(Kind::Number, numbers.mark) {
            None
        } else if kinds.has(Kinds::USUAL) {
            Some(numbers.usual_value(&self.text, self.span(cell), kinds.has(Kinds::EXPONENT)))
        } else {
            Some(numbers.any_value(&self.text[self.span(cell)]))
        }
    }

    pub fn survey(&self, row: usize, mark: Mark) -> RowSurvey {
        let kinds = &self.kinds[self.row(row)];
        let (n_filled, filled) = count_and_ends(kinds, |own| own != Kinds::EMPTY);
        let (n_numbers, numbers) = count_and_ends(kinds, |own| own.is(Kind::Number, mark));
        RowSurvey {
            n_filled,
            n_numbers,
            filled,
            numbers,
            is_worded: filled.is_some_and(|(first, _)| kinds[first].is(Kind::Text, mark)),
        }
    }

    /// Adds one to the `counts` of the columns where the row has a cell of this `kind`.
    pub fn tally(&self, row: usize, kind: Kind, mark: Mark, counts: &mut [i32]) {
        for (count, kinds) in counts.iter_mut().zip(&self.kinds[self.row(row)]) {
            *count += i32::from(kinds.is(kind, mark));
        }
    }

    /// For each of the `rows`, the first among them that has the same text in all the `columns`.
    pub fn first_alike(&self, rows: &[usize], columns: &[usize]) -> Result<Vec<usize>, Fault> {
        let (mut firsts, mut seen) = (Vec::new(), FxHashMap::default());
        firsts.try_reserve_exact(rows.len())?;
        firsts.resize(rows.len(), 0);
        for &column in columns {
            seen.clear();
            for (k, (first, &row)) in firsts.iter_mut().zip(rows).enumerate() {
                seen.try_reserve(1)?;
                *first = *seen.entry((*first, self.text(row, column))).or_insert(k);
            }
        }
        Ok(firsts)
    }

    /// Moves the row's empty cells to its end.
    pub fn close_gaps(&mut self, row: usize) {
        let cells = self.row(row);
        let mut next = cells.start;
        for cell in cells.clone() {
            if self.kinds[cell] != Kinds::EMPTY {
                self.kinds.swap(next, cell);
                self.bounds[next + 1] = self.bounds[cell + 1];
                next += 1;
            }
        }
        let end = self.bounds[next];
        self.bounds[next..cells.end].fill(end);
    }

    /// Writes a value for each cell of the block.
    pub fn numbers(
        &self,
        block: &Block,
        output: &mut Output,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        self.write_rows(block, 0..block.rows.len(), output, pace)
    }

    /// Likewise, but frees the cells from the last row up as their numbers are written, so that a
    /// table is never held whole both as text and as doubles. The block's rows must ascend.
    pub fn into_numbers(
        mut self,
        block: &Block,
        output: &mut Output,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let step = block.rows.len().div_ceil(16).max(1);
        for start in (0..block.rows.len()).step_by(step).rev() {
            self.write_rows(
                block,
                start..block.rows.len().min(start + step),
                output,
                pace,
            )?;
            self.truncate(block.rows[start]);
        }
        Ok(())
    }

    fn write_rows(
        &self,
        block: &Block,
        part: Range<usize>,
        output: &mut Output,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let (down, across) = match block.transposed {
            true => (block.columns.len(), 1),
            false => (1, block.rows.len()),
        };
        for i in part {
            let cells = self.row(block.rows[i]);
            for (j, &column) in block.columns.iter().enumerate() {
                let cell = cells.clone().nth(column);
                let value = cell.and_then(|cell| self.cell_value(cell, &mut output.numbers));
                output.values[i * down + j * across].write(value.unwrap_or(output.other));
            }
            pace.advance(size_of::<f64>() * block.columns.len())?;
        }
        Ok(())
    }

    fn truncate(&mut self, n_rows: usize) {
        fn cut<T>(items: &mut Vec<T>, len: usize) {
            items.truncate(len);
            items.shrink_to_fit();
        }
        let n_cells = self.row_bounds[n_rows] as usize;
        cut(&mut self.text, self.bounds[n_cells] as usize);
        cut(&mut self.bounds, n_cells + 1);
        cut(&mut self.kinds, n_cells);
        cut(&mut self.row_bounds, n_rows + 1);
        cut(&mut self.lines, n_rows);
    }
}

fn count_and_ends(
    kinds: &[Kinds],
    test: impl Fn(Kinds) -> bool,
) -> (usize, Option<(usize, usize)>) {
    // Sums of single bytes fill the vector registers best.
    let count = |run: &[Kinds]| run.iter().map(|&own| u8::from(test(own))).sum::<u8>();
    let total = kinds.chunks(128).map(|run| usize::from(count(run))).sum();
    let first = kinds.iter().position(|&own| test(own));
    (total, first.zip(kinds.iter().rposition(|&own| test(own))))
}
