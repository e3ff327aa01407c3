//! Whether a sample is the material that it is said to be: a member that scores it for each
//! material, and a head that turns scores into conformal p-values.

use faer::Mat;

use super::{
    Batch, BatchNodes, Discriminating, Estimate, EstimateNodes, Forecast, ForecastNodes, Head,
    Member, Output, Summary,
};
use crate::classes::Library;
use crate::curves::{Lomax, Tail};
use crate::math::matrix::join_columns;
use crate::math::stats::{argmax, order, pick};
use crate::onnx::{Operand, Tensor};
use crate::{Context, Error, Groups, Result};

/// Keeps a p-value such as 1 / 20 from passing a level of 0.95 by rounding.
const SLACK: f64 = 1e-9;

/// No material is less likely than this, so that the scores rank those that are all unlikely.
const LEAST_PROBABILITY: f64 = 1e-9;

/// More than any preference, so that a material that accepts a sample goes before all that do not.
const REJECTION: f64 = 1e9;

const BATCH_SIZE: usize = 64;

/// Its estimate has each material's score, and then each one's *preference*, which is largest for
/// the best match. Similar materials are told apart far better by a discriminant than by scores.
pub struct Identifier {
    pub library: Library,
    /// For more than one material.
    pub discriminant: Option<Discriminating>,
}

impl Identifier {
    pub(crate) fn table(scores: Mat<f64>, probabilities: Option<&Mat<f64>>) -> Mat<f64> {
        let preferences = Mat::from_fn(scores.nrows(), scores.ncols(), |i, j| {
            probabilities.map_or(0.0, |own| (own[(i, j)] + LEAST_PROBABILITY).ln()) - scores[(i, j)]
        });
        join_columns([scores.as_ref(), preferences.as_ref()].into_iter())
    }
}

impl Member for Identifier {
    fn estimate(&self, batch: &Batch<'_>) -> Result<Estimate> {
        let scores = self.library.scores(|source| source.points(batch))?;
        let likely = self
            .discriminant
            .as_ref()
            .map(|own| own.probabilities(batch));
        let variances = vec![1.0; scores.nrows()];
        let table = Self::table(scores, likely.transpose()?.as_ref());
        Ok(Estimate::new(table, variances, None))
    }

    fn export<'g>(&self, batch: &BatchNodes<'g, '_>) -> Result<EstimateNodes<'g>> {
        let scores = self.library.export(|source| source.export(batch))?;
        let preferences = match &self.discriminant {
            Some(own) => (own.export_probabilities(batch)? + LEAST_PROBABILITY).ln() - scores,
            None => -scores,
        };
        let table = Tensor::join([scores, preferences]);
        Ok(EstimateNodes::new(table, batch.graph.zeros(1) + 1.0, None))
    }

    fn estimate_training(&self, _: &Batch<'_>) -> Result<Estimate> {
        Err(Error::NoTrainingSamples)
    }

    fn batch_size(&self) -> usize {
        BATCH_SIZE
    }

    fn is_whole(&self) -> bool {
        true
    }

    fn bytes(&self) -> usize {
        self.library.bytes()
    }
}

/// The held-out scores of good samples, with which a new one is compared.
#[derive(Clone)]
pub struct Reference {
    /// Ascending.
    pub scores: Vec<f64>,
    /// Those of a cluster sum to 1.
    pub weights: Vec<f64>,
    /// Beyond the last score, if the clusters are too few to reject anything without one.
    pub tail: Option<Lomax>,
}

impl Reference {
    /// Of rows that belong to these `clusters`.
    pub(crate) fn new(scores: &[f64], clusters: &[usize], level: f64) -> Self {
        let (clusters, ranking) = (Groups::new(clusters, false), order(scores));
        let scores = pick(scores, &ranking);
        let is_short = !Self::suffices(clusters.count(), level);
        Self {
            weights: (ranking
                .iter()
                .map(|&row| 1.0 / clusters.of(row).len() as f64))
            .collect(),
            tail: is_short.then(|| {
                Tail::fit(&scores, &pick(clusters.labels(), &ranking))
                    .beyond(scores[scores.len() - 1])
            }),
            scores,
        }
    }

    /// Whether so many clusters can give a conformal p-value of `1 - level`.
    pub(crate) fn suffices(clusters: usize, level: f64) -> bool {
        1.0 / (clusters + 1) as f64 <= 1.0 - level + SLACK
    }
}

/// A [`Reference`] that is ready for many scores.
struct Ranking {
    reference: Reference,
    /// For a score just below each of the reference's, and then for one beyond them all.
    p_values: Vec<f64>,
}

impl Ranking {
    /// The new sample counts too.
    fn new(reference: Reference) -> Self {
        let total = reference.weights.iter().sum::<f64>().round() + 1.0;
        let mut p_values = vec![1.0; reference.weights.len() + 1];
        for (index, weight) in reference.weights.iter().enumerate().rev() {
            p_values[index] = p_values[index + 1] + weight;
        }
        p_values
            .iter_mut()
            .for_each(|own| *own = f64::min(*own / total, 1.0));
        Self {
            reference,
            p_values,
        }
    }

    fn last(&self) -> (f64, f64) {
        let len = self.reference.scores.len();
        (self.reference.scores[len - 1], self.p_values[len])
    }

    fn p_value(&self, score: f64) -> f64 {
        let Reference { scores, tail, .. } = &self.reference;
        let conformal = self.p_values[scores.partition_point(|&known| known < score)];
        match tail {
            _ if score.is_nan() => score,
            Some(tail) => conformal * tail.survival(score - self.last().0),
            None => conformal,
        }
    }

    /// The largest score that is accepted.
    fn limit(&self, level: f64) -> f64 {
        let (Reference { scores, tail, .. }, (last, least)) = (&self.reference, self.last());
        if let Some(tail) = tail {
            return last + tail.excess((1.0 - level) / least);
        }
        let accepted = (self.p_values).partition_point(|&own| own > 1.0 - level + SLACK);
        scores[accepted.clamp(1, scores.len()) - 1]
    }

    /// Of one column of scores, given the reference's as `known`.
    fn export<'g>(&self, score: Tensor<'g>, known: Tensor<'g>) -> Tensor<'g> {
        let (last, least) = self.last();
        let below = score.gt(known).number().dot(&self.reference.weights);
        let conformal = 1.0 - below * least;
        (self.reference.tail).map_or(conformal, |tail| {
            conformal * tail.export_survival(score - last)
        })
    }
}

pub struct Identity {
    rankings: Vec<Ranking>,
    /// For each material, its place among those, and the largest score that it accepts.
    places: Vec<usize>,
    pub limits: Vec<f64>,
}

impl Identity {
    /// `places` has the reference of each material.
    pub(crate) fn new(references: Vec<Reference>, places: Vec<usize>, level: f64) -> Option<Self> {
        let is_whole =
            |own: &Reference| !own.scores.is_empty() && own.scores.len() == own.weights.len();
        if !references.iter().all(is_whole) {
            return None;
        }
        let rankings: Vec<Ranking> = references.into_iter().map(Ranking::new).collect();
        let limit = |&place: &usize| Some(rankings.get(place)?.limit(level));
        Some(Self {
            limits: places.iter().map(limit).collect::<Option<_>>()?,
            rankings,
            places,
        })
    }
}

impl Head for Identity {
    /// A sample is far if no material accepts it.
    fn combine(&self, _: &[f64], estimates: &[Estimate]) -> Forecast {
        let table = &estimates[0].means;
        let is_far = |row| (self.limits.iter().enumerate()).all(|(j, &own)| table[(row, j)] > own);
        Forecast {
            far: (0..table.nrows()).map(is_far).collect(),
            ..Forecast::new(table.clone(), None)
        }
    }

    fn export_combined<'g>(&self, _: &[f64], estimates: &[EstimateNodes<'g>]) -> ForecastNodes<'g> {
        let table = estimates[0].means;
        let rejected = table
            .columns(0..self.limits.len())
            .gt(self.limits.as_slice());
        ForecastNodes {
            centres: table,
            scales: estimates[0].variances,
            far: !(!rejected).any(),
        }
    }

    fn export_outputs<'g>(&self, forecast: &ForecastNodes<'g>, _: f64) -> Vec<Output<'g>> {
        let (table, count) = (forecast.centres, self.limits.len());
        let scores = table.columns(0..count);
        let known = |own: &Ranking| own.reference.scores.as_slice().on(table.graph);
        let known: Vec<_> = self.rankings.iter().map(known).collect();
        let p_values = (self.places.iter().enumerate())
            .map(|(j, &place)| self.rankings[place].export(scores.column(j), known[place]));
        let rejected = scores.gt(self.limits.as_slice());
        let mut outputs = vec![
            ("score", scores),
            ("p_value", Tensor::join(p_values)),
            ("accepted", (!rejected).number()),
        ];
        if count > 1 {
            let preferences = table.columns(count..2 * count);
            let preferences = rejected.select(-REJECTION, preferences);
            let numbers: Vec<f64> = (0..count).map(|place| place as f64).collect();
            let is_worse = preferences.lt(preferences.largest());
            let best = is_worse.select(count as f64, numbers.as_slice()).smallest();
            outputs.push(("best", forecast.far.select(-1.0, best)));
        }
        outputs
    }

    fn summarise(
        &self,
        _: &Context,
        forecast: &Forecast,
        summary: Summary<'_>,
    ) -> Result<Mat<f64>> {
        let (table, count) = (&forecast.centres, self.limits.len());
        if table.ncols() != 2 * count {
            return Err(Error::Malformed("centres"));
        }
        let len = table.nrows();
        Ok(match summary {
            Summary::PValues => Mat::from_fn(len, count, |row, j| {
                self.rankings[self.places[j]].p_value(table[(row, j)])
            }),
            Summary::Match => Mat::from_fn(len, 1, |row, _| {
                let is_rejected = |j: usize| f64::from(table[(row, j)] > self.limits[j]);
                let keys = (0..count).map(|j| table[(row, count + j)] - REJECTION * is_rejected(j));
                argmax(keys) as f64
            }),
            _ => return Err(Error::WrongKindOfResponse),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The scores 1, 2 and so on, each this many times from one cluster.
    fn ranking(clusters: usize, scans: usize, level: f64) -> Ranking {
        let labels: Vec<usize> = (0..clusters * scans).map(|row| row % clusters).collect();
        let scores: Vec<f64> = labels.iter().map(|&own| (own + 1) as f64).collect();
        Ranking::new(Reference::new(&scores, &labels, level))
    }

    #[test]
    fn p_values_count_the_clusters_that_score_as_much_and_the_new_one() {
        for scans in [1, 3] {
            let ranking = ranking(39, scans, 0.95);
            let found = [0.0, 30.0, 30.5, 38.0, 38.5, 1e9].map(|own| ranking.p_value(own));
            let expected = [40.0, 11.0, 10.0, 3.0, 2.0, 1.0].map(|own| own / 40.0);
            assert_close(&found, &expected, 1e-12);
            assert_eq!(ranking.limit(0.95), 38.0);
        }
    }

    #[test]
    fn nineteen_clusters_can_reject_at_five_percent_and_fewer_need_a_tail() {
        assert_eq!(ranking(19, 1, 0.95).limit(0.95), 19.0);
        let short = ranking(10, 3, 0.95);
        let limit = short.limit(0.95);
        assert!(limit > 10.0);
        assert_close(&[short.p_value(limit)], &[0.05], 1e-9);
    }
}
