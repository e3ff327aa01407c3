//! Which rows are independent of each other, and how they are held out.

pub mod folds;
pub(crate) mod groups;
mod links;
pub mod replicates;
