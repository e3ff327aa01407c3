//! From scores to probabilities: temperature scaling of a softmax, with an offset for each class.

use faer::MatRef;

use crate::math::minimise::{Budget, Joint, Minimiser};
use crate::math::stats::{largest, log_sum_exp};
use crate::onnx::Tensor;
use crate::{Context, Result};

const BUDGET: Budget = Budget {
    evaluations: 100,
    tolerance: 0.01,
};

pub struct Calibration {
    pub slope: f64,
    pub offsets: Vec<f64>,
}

impl Calibration {
    /// Maximises the likelihood of the `classes` of these `rows`, with standard normal priors on
    /// the offsets. One imagined row of no class in particular keeps the slope finite where the
    /// scores make no mistake. A `start` only saves time.
    pub fn new(
        context: &Context,
        scores: MatRef<'_, f64>,
        classes: &[usize],
        rows: &[usize],
        start: Option<&Self>,
    ) -> Result<Self> {
        let count = scores.ncols();
        let smoothing = 1.0 / (rows.len() + 1) as f64;
        let by_row: Vec<f64> = (rows.iter())
            .flat_map(|&row| scores.row(row).iter().copied())
            .collect();
        let loss_and_gradient = |parameters: &[f64]| {
            let calibration = Self::from_parameters(parameters);
            let mut loss = 0.5 * calibration.offsets.iter().map(|x| x * x).sum::<f64>();
            let mut gradient = [&[0.0], &calibration.offsets[..]].concat();
            let mut odds = vec![0.0; count];
            for (&row, scores) in rows.iter().zip(by_row.chunks(count)) {
                let logit =
                    |class: usize| calibration.slope * scores[class] + calibration.offsets[class];
                let peak = largest((0..count).map(logit));
                (odds.iter_mut().enumerate()).for_each(|(k, own)| *own = (logit(k) - peak).exp());
                let total: f64 = odds.iter().sum();
                loss += peak + total.ln();
                for (class, own) in odds.iter().enumerate() {
                    let target = smoothing / count as f64
                        + (1.0 - smoothing) * f64::from(class == classes[row]);
                    let excess = own / total - target;
                    loss -= target * logit(class);
                    gradient[0] += excess * calibration.slope * scores[class];
                    gradient[1 + class] += excess;
                }
            }
            loss.is_finite().then_some((loss, gradient))
        };
        let mut minimiser = Minimiser::new(match start {
            Some(near) => [&[near.slope.ln()], &near.offsets[..]].concat(),
            None => [vec![1.0], vec![0.0; count]].concat(),
        });
        minimiser.run(context, BUDGET, &mut Joint::new(loss_and_gradient))?;
        Ok(Self::from_parameters(&minimiser.position))
    }

    fn from_parameters(parameters: &[f64]) -> Self {
        Self {
            slope: parameters[0].exp(),
            offsets: parameters[1..].to_vec(),
        }
    }

    pub(super) fn log_probabilities(&self, scores: MatRef<'_, f64>, row: usize) -> Vec<f64> {
        let terms = scores.row(row).iter().zip(&self.offsets);
        let logits: Vec<f64> = terms
            .map(|(score, offset)| self.slope * score + offset)
            .collect();
        let total = log_sum_exp(&logits);
        logits.into_iter().map(|logit| logit - total).collect()
    }

    pub(super) fn export_probabilities<'g>(&self, scores: Tensor<'g>) -> Tensor<'g> {
        let logits = scores * self.slope + self.offsets.as_slice();
        let odds = (logits - logits.largest()).exp();
        odds / odds.sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, random_matrix, uniform};

    #[test]
    fn calibration_recovers_the_slope_of_a_softmax() {
        let (len, context) = (4000, Context::new());
        let scores = random_matrix(4, len, 2);
        let draws = uniform(5, len, 0.0, 1.0);
        let classes: Vec<usize> = (0..len)
            .map(|i| {
                usize::from(
                    draws[i] < 1.0 / (1.0 + (1.5 * (scores[(i, 0)] - scores[(i, 1)]) + 1.0).exp()),
                )
            })
            .collect();
        let rows: Vec<usize> = (0..len).collect();
        let found = Calibration::new(&context, scores.as_ref(), &classes, &rows, None).unwrap();
        assert_close(
            &[found.slope, found.offsets[0] - found.offsets[1]],
            &[1.5, 1.0],
            0.12,
        );
    }
}
