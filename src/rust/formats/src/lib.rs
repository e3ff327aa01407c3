//! Parsers for the files that instruments write.

pub mod archive;
mod delimited;
pub mod jcamp;

pub use delimited::{plain_number, split_cells, Cells, Notation};
