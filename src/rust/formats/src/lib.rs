//! Parsers for the files that instruments write.

mod checksum;
mod delimited;
pub mod jcamp;

pub use checksum::crc32;
pub use delimited::{plain_number, split_cells, Cells, Notation};
