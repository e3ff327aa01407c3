//! A linear function of some features.

use super::{Batch, Source};
use crate::learned::Ridge;
use crate::Result;

pub struct Linear {
    pub source: Source,
    pub ridge: Ridge,
}

impl Linear {
    /// A row for each sample.
    pub(super) fn means(&self, batch: &Batch<'_>) -> Result<faer::Mat<f64>> {
        Ok(self.ridge.predict(self.source.points(batch)?.as_ref()))
    }
}
