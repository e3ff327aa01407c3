//! Parsers for the files that instruments write.

pub mod archive;
mod cells;
mod delimited;
mod digits;
pub mod jcamp;
mod kinds;
mod number;
mod text;
mod work;

pub use cells::{Block, Cells, Output, RowSurvey};
pub use delimited::split_cells;
pub use kinds::{Kind, Notation};
pub use number::{decimal_mark, is_code, Mark, Numbers};
pub use text::Text;
pub use work::{Fault, Pace};
