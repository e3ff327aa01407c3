//! The data: what was measured, which rows are independent of each other, and how they are held
//! out.

mod assays;
mod dataset;
pub mod folds;
pub(crate) mod groups;
mod inputs;
mod links;
mod nesting;
mod replicates;
mod response;

pub use assays::Assays;
pub use dataset::Dataset;
pub use inputs::{Inputs, Table};
pub use nesting::{KnownNesting, Nesting, NestingReport, NestingSearch};
pub use replicates::Rescans;
pub use response::Response;
