//! Each class as a normal distribution of features: to tell classes apart, and to judge whether a
//! sample belongs to one at all.
//!
//! Classes count from zero here, and each of them occurs.

mod covariance;
mod departure;
mod discriminant;
mod library;
mod runs;
#[cfg(test)]
mod tests;

pub use covariance::Mahalanobis;
pub use departure::Departures;
pub use discriminant::Discriminant;
pub use library::{HeldOutScores, Library, LibraryView, ViewPlan};
pub use runs::Runs;

use crate::math::stats::label_count;
use crate::samples::Dataset;
use crate::{Error, Groups, Result};

/// The class of each row, and which rows are independent evidence of it.
#[derive(Clone, Copy)]
pub struct Labels<'a> {
    pub classes: &'a [usize],
    pub count: usize,
    pub clusters: &'a [usize],
}

/// Each row's class, among those that occur.
pub fn classes_of(data: &Dataset<'_>) -> Result<Vec<usize>> {
    data.response.classes().ok_or(Error::WrongKindOfResponse)
}

impl<'a> Labels<'a> {
    pub fn new(classes: &'a [usize], clusters: &'a [usize]) -> Self {
        Self {
            classes,
            count: label_count(classes),
            clusters,
        }
    }

    /// How many clusters of each class these `rows` have.
    fn sizes(&self, rows: &[usize]) -> Vec<f64> {
        let pair = |&row: &usize| (self.classes[row], self.clusters[row]);
        let pairs: Vec<_> = rows.iter().map(pair).collect();
        let mut sizes = vec![0.0; self.count];
        (Groups::new(&pairs, false).leaders()).for_each(|first| sizes[pairs[first].0] += 1.0);
        sizes
    }
}
