//! Scans within samples, and samples within batches. Whatever counts, splits or scores asks here.

use faer::{Mat, MatRef};

use super::{replicates, Inputs, Response};
use crate::math::stats::{label_count, pick, variance};
use crate::{Context, Error, Groups, Result};

/// Fewer given groups than this are batches, even if each has one response.
const FEWEST_GIVEN_SAMPLES: usize = 10;

/// No window in time is longer than this, and this many must fit in the series, or too little would
/// be left beside one.
const LONGEST_WINDOW: usize = 64;
const FEWEST_WINDOWS: usize = 12;

/// Four labels for each row, which count from 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Nesting {
    /// Scans of one sample, whose response was measured once.
    pub sample: Vec<usize>,
    /// Rows that share an unknown offset. A row in no batch has one to itself.
    pub batch: Vec<usize>,
    /// What was drawn independently: the batch if there are batches, or else the sample.
    pub cluster: Vec<usize>,
    /// Rows that are left out together. These are the clusters, unless the rows share something
    /// more, as those do that were moved to another instrument by one transfer standard.
    pub holdout: Vec<usize>,
    /// Whether the rows that are left out together are all identical.
    pub only_twins: bool,
    /// For how many steps curves in time order stay alike. Their neighbours are left out too.
    pub window: usize,
}

/// The labels that the caller has. Any that are missing are found.
#[derive(Default)]
pub struct KnownNesting {
    pub sample: Option<Vec<usize>>,
    pub batch: Option<Vec<usize>>,
    pub cluster: Option<Vec<usize>>,
    pub holdout: Option<Vec<usize>>,
}

/// What to look for.
#[derive(Clone, Copy)]
pub struct NestingSearch {
    /// Rows that are identical in inputs and response.
    pub twins: bool,
    pub replicates: bool,
    /// The block whose drift sets the window, if the rows are in time order.
    pub series: Option<usize>,
}

pub struct NestingReport {
    pub nesting: Nesting,
    /// The scans of one of the samples that were found to have several, if any were.
    pub replicates: Vec<usize>,
    /// Whether the levels of a design were spared, although their curves cluster as scans do.
    pub spares_levels: bool,
}

impl Nesting {
    /// Every row on its own.
    pub fn independent(len: usize) -> Self {
        Self::of_samples(&Groups::singletons(len))
    }

    fn of_samples(samples: &Groups) -> Self {
        let labels = samples.labels();
        Self {
            sample: labels.to_vec(),
            batch: (0..labels.len()).collect(),
            cluster: labels.to_vec(),
            holdout: labels.to_vec(),
            only_twins: samples.only_twins(),
            window: 0,
        }
    }

    /// Known groups are samples if each has one response. Otherwise they are batches, within which
    /// samples are sought as if nothing were known.
    pub fn find(
        context: &Context,
        inputs: &Inputs<'_>,
        response: &Response,
        known: KnownNesting,
        search: NestingSearch,
    ) -> Result<NestingReport> {
        let find = |given| find_samples(context, inputs, response, given, search);
        let mut report = find(known.holdout.as_deref())?;
        let nesting = &mut report.nesting;
        if known.holdout.is_some() && known.sample.is_none() && !nesting.is_of_samples(response) {
            let within = find(None)?.nesting.sample;
            let pairs: Vec<_> = nesting.holdout.iter().zip(within).collect();
            nesting.sample = Groups::new(&pairs, false).labels().to_vec();
            nesting.batch.clone_from(&nesting.holdout);
        }
        for (labels, known) in [
            (&mut nesting.sample, known.sample),
            (&mut nesting.batch, known.batch),
            (&mut nesting.cluster, known.cluster),
        ] {
            if let Some(known) = known {
                *labels = known;
            }
        }
        if let Some(block) = search.series {
            let longest = LONGEST_WINDOW.min(inputs.row_count() / FEWEST_WINDOWS);
            nesting.window = replicates::memory(context, &[inputs.blocks()[block]], longest)?;
        }
        Ok(report)
    }

    fn is_of_samples(&self, response: &Response) -> bool {
        let groups = Groups::new(&self.holdout, false);
        let agree =
            |keys: Vec<f64>| (0..keys.len()).all(|row| keys[row] == keys[groups.of(row)[0]]);
        groups.count() >= FEWEST_GIVEN_SAMPLES && response.keys().is_none_or(agree)
    }

    /// Whether there is a label of each kind for this many rows.
    pub fn has_rows(&self, len: usize) -> bool {
        [&self.sample, &self.batch, &self.cluster, &self.holdout].map(Vec::len) == [len; 4]
    }

    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |labels| Groups::new(&pick(labels, rows), false).labels().to_vec();
        Self {
            sample: select(&self.sample),
            batch: select(&self.batch),
            cluster: select(&self.cluster),
            holdout: select(&self.holdout),
            ..*self
        }
    }

    /// What a row's held-out prediction may not see.
    pub fn held_out(&self) -> Groups {
        Groups::new(&self.holdout, self.only_twins).in_time(self.window)
    }

    pub fn cluster_count(&self) -> usize {
        label_count(&self.cluster)
    }

    /// Each row's weight in a conformal quantile. Those of a cluster sum to 1.
    pub fn conformal_weights(&self) -> Vec<f64> {
        self.weights_within(&vec![0; self.cluster.len()])
    }

    /// The same, if each of the `strata` has a quantile of its own.
    pub fn weights_within(&self, strata: &[usize]) -> Vec<f64> {
        let parts = Groups::new(&self.cluster.iter().zip(strata).collect::<Vec<_>>(), false);
        let weight = |row| match parts.of(row) {
            twins if self.only_twins => f64::from(twins[0] == row),
            rows => 1.0 / rows.len() as f64,
        };
        (0..strata.len()).map(weight).collect()
    }

    /// How many independent values would estimate the variance of these as well (Satterthwaite's
    /// rule): the number of held-out groups if their rows agree, and that of the rows if not.
    pub fn effective_size(&self, values: &[f64]) -> f64 {
        let groups = Groups::new(&self.holdout, false);
        let (len, count, total) = (values.len() as f64, groups.count() as f64, variance(values));
        if count == len || total == 0.0 {
            return count;
        }
        let squares = |rows: &[usize]| variance(&pick(values, rows)) * (rows.len() - 1) as f64;
        let within = (groups.shared().map(squares).sum::<f64>() / (len - count) / total).min(1.0);
        let degrees =
            1.0 / ((1.0 - within).powi(2) / (count - 1.0) + within.powi(2) / (len - count));
        (1.0 + degrees).clamp(count, len)
    }
}

/// The `given` groups joined by twins, or without any, twins joined by replicates.
fn find_samples(
    context: &Context,
    inputs: &Inputs<'_>,
    response: &Response,
    given: Option<&[usize]>,
    search: NestingSearch,
) -> Result<NestingReport> {
    let rows: Vec<usize> = (0..inputs.row_count()).collect();
    let labels = given.unwrap_or(&rows);
    let twins = if search.twins {
        let keys = response
            .keys()
            .map(|keys| Mat::from_fn(keys.len(), 1, |i, _| keys[i]));
        let mut tables: Vec<MatRef<'_, f64>> = inputs.measured();
        tables.extend(keys.as_ref().map(Mat::as_ref));
        Some(Groups::with_twins(labels, &tables))
            .filter(|joined| joined.count() > 1)
            .ok_or(Error::OneGroup)?
    } else {
        Groups::new(labels, Groups::new(labels, false).count() == labels.len())
    };
    let mut report = NestingReport {
        nesting: Nesting::of_samples(&twins),
        replicates: Vec::new(),
        spares_levels: false,
    };
    if given.is_none() && search.replicates {
        // Clusters within one class cannot be classes.
        let telling = if response.varies() || matches!(response, Response::Classes { .. }) {
            response
        } else {
            &Response::Unknown
        };
        let found = replicates::join_replicates(context, &inputs.blocks(), telling, &twins)?;
        let are_distinct = |scans: &&[usize]| scans.len() > twins.of(scans[0]).len();
        report = NestingReport {
            nesting: Nesting::of_samples(&found.groups),
            replicates: (found.groups.shared().find(are_distinct)).map_or(Vec::new(), Vec::from),
            spares_levels: found.spares_levels,
        };
    }
    Ok(report)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normal, random_matrix};

    const EVERYTHING: NestingSearch = NestingSearch {
        twins: true,
        replicates: true,
        series: None,
    };

    /// Three close scans of each of 24 samples, and what is found of them with these groups known.
    fn found(holdout: Option<Vec<usize>>) -> NestingReport {
        let (samples, noise) = (random_matrix(1, 24, 8), random_matrix(2, 72, 8));
        let scans = Mat::from_fn(72, 8, |i, j| samples[(i / 3, j)] + 1e-3 * noise[(i, j)]);
        let values = normal(3, 24);
        let response = Response::Quantity((0..72).map(|row| values[row / 3]).collect());
        let inputs = Inputs::new(&[scans.as_ref()], scans.subcols(0, 0), &[]).unwrap();
        let known = KnownNesting {
            holdout,
            ..KnownNesting::default()
        };
        Nesting::find(&Context::new(), &inputs, &response, known, EVERYTHING).unwrap()
    }

    fn runs_of(len: usize) -> Vec<usize> {
        (0..72).map(|row| row / len).collect()
    }

    #[test]
    fn samples_are_the_same_whether_found_given_or_within_batches() {
        let (alone, given) = (found(None), found(Some(runs_of(3))));
        assert_eq!(
            alone.nesting,
            Nesting::of_samples(&Groups::new(&runs_of(3), false))
        );
        assert_eq!(alone.nesting, given.nesting);
        assert_eq!(
            (alone.replicates, given.replicates),
            (vec![0, 1, 2], vec![])
        );

        let Nesting {
            sample,
            batch,
            cluster,
            holdout,
            ..
        } = found(Some(runs_of(12))).nesting;
        assert_eq!(sample, runs_of(3));
        assert_eq!([batch, cluster, holdout], [12; 3].map(runs_of));
    }

    #[test]
    fn a_cluster_counts_once() {
        let nesting = Nesting::of_samples(&Groups::new(&[0, 0, 0, 1, 2, 2], false));
        let third = 1.0 / 3.0;
        assert_eq!(
            nesting.conformal_weights(),
            [third, third, third, 1.0, 0.5, 0.5]
        );
        assert_eq!(
            nesting.weights_within(&[0, 0, 1, 1, 0, 1]),
            [0.5, 0.5, 1.0, 1.0, 1.0, 1.0]
        );

        let (agreeing, opposed) = (
            [1.0, 1.0, 1.0, 4.0, 2.0, 2.0],
            [-1.0, 0.0, 1.0, 0.0, -1.0, 1.0],
        );
        let sizes = [agreeing, opposed].map(|values| nesting.effective_size(&values));
        // Rows that disagree leave 6 − 3 degrees of freedom within the clusters.
        assert_close(&sizes, &[3.0, 4.0], 1e-12);
    }
}
