//! What predictions are made from, in training and afterwards.

use faer::{Mat, MatRef};

use crate::math::matrix::select_rows;

/// A matrix with a row for each scan. The caller's own is never copied.
pub enum Table<'a> {
    Borrowed(MatRef<'a, f64>),
    Owned(Mat<f64>),
}

impl Table<'_> {
    pub fn values(&self) -> MatRef<'_, f64> {
        match self {
            Self::Borrowed(values) => *values,
            Self::Owned(values) => values.as_ref(),
        }
    }
}

/// Blocks of curves, then the covariates, then any tables that the caller derived from the blocks.
pub struct Inputs<'a> {
    tables: Vec<Table<'a>>,
    block_count: usize,
}

impl<'a> Inputs<'a> {
    /// `None` unless all have the same rows.
    pub fn new(
        blocks: &[MatRef<'a, f64>],
        covariates: MatRef<'a, f64>,
        derived: &[MatRef<'a, f64>],
    ) -> Option<Self> {
        let tables = [blocks, &[covariates], derived].concat();
        (tables.iter().all(|own| own.nrows() == covariates.nrows())).then(|| Self {
            tables: tables.into_iter().map(Table::Borrowed).collect(),
            block_count: blocks.len(),
        })
    }

    pub fn row_count(&self) -> usize {
        self.tables[0].values().nrows()
    }

    pub fn tables(&self) -> Vec<MatRef<'_, f64>> {
        self.tables.iter().map(Table::values).collect()
    }

    pub fn blocks(&self) -> Vec<MatRef<'_, f64>> {
        self.tables()[..self.block_count].to_vec()
    }

    /// The blocks and the covariates.
    pub fn measured(&self) -> Vec<MatRef<'_, f64>> {
        self.tables()[..=self.block_count].to_vec()
    }

    pub fn select(&self, rows: &[usize]) -> Inputs<'static> {
        let select = |table: &Table<'_>| Table::Owned(select_rows(table.values(), rows));
        Inputs {
            tables: self.tables.iter().map(select).collect(),
            block_count: self.block_count,
        }
    }
}
