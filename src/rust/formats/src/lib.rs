//! Parsers for the files that instruments write.

pub mod archive;
mod cells;
mod delimited;
pub mod jcamp;
mod number;
mod text;
mod work;

pub use cells::{Block, Cells, Kind, Notation, Output, RowSurvey};
pub use delimited::split_cells;
pub use number::{decimal_mark, is_code, Mark, Numbers};
pub use text::Text;
pub use work::{Fault, Pace};
