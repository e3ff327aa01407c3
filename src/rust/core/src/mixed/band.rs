//! A band for β(t), from its posterior when no principal component is cut off.
//!
//! The coefficients shrink with their rank by an unknown power, from an unknown size. The posterior
//! is a mixture of normals over a grid of both, so the band allows for those too small to show.

use std::f64::consts::FRAC_1_SQRT_2;

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::component::decaying;
use super::posterior::Posterior;
use super::reml::Reml;
use super::MixedModel;
use crate::math::matrix::{from_row_bands, scale_columns, symmetric_eigen, times_vector};
use crate::math::stats::{self, bisect, dot};
use crate::{parallel, Result};

/// From smooth to rough: at a half, β would no longer be square integrable. Each is this many times
/// as probable beforehand as the one before it.
const POWERS: [f64; 5] = [3.0, 2.0, 1.5, 1.0, 0.6];
const ROUGHER_ODDS: f64 = 0.6;

/// The variance of the linear effect, summed over the samples and in units of σ², is log-uniform
/// from 1, which cannot be told from none, in this many steps of this size.
const SIZE_STEPS: usize = 60;
const LOG_SIZE_STEP: f64 = 0.5;

const NEGLIGIBLE_WEIGHT: f64 = 1e-5;

/// Draws that set a simultaneous band. Its level is then within about 0.003 of 0.95.
const DRAWS: usize = 5000;

/// Grid points whose draws are held at once.
const POINTS_AT_ONCE: usize = 64;

pub struct BandRequest<'a> {
    /// The space of scores whose coefficients make β. The others' effects are adjusted for.
    pub space: usize,
    /// The function of each component, in a column.
    pub functions: MatRef<'a, f64>,
    pub level: f64,
    pub is_simultaneous: bool,
}

pub struct Band {
    /// The posterior mean and covariance of the components' coefficients.
    pub coefficients: Vec<f64>,
    pub covariance: Mat<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// A normal posterior, in which the coefficients are a `rotation` of independent ones.
struct Node {
    rotation: usize,
    weight: f64,
    means: Vec<f64>,
    spreads: Vec<f64>,
}

struct Mixture {
    rotations: Vec<Mat<f64>>,
    nodes: Vec<Node>,
}

impl MixedModel<'_> {
    /// A nonlinear effect of the same curves counts as error, so β is their best linear effect.
    pub fn band(&self, request: &BandRequest<'_>) -> Result<Band> {
        let mixture = self.mixture(request.space)?;
        let functions = request.functions;
        let work_per_point = 1000 * mixture.nodes.len();
        let shape = (functions.nrows(), 2);
        let mut limits = from_row_bands(self.context, shape, work_per_point, |first, mut band| {
            band.copy_from(mixture.limits(functions.subrows(first, band.nrows()), request.level));
            Ok(())
        })?;
        if request.is_simultaneous {
            self.widen_to_hold_whole_draws(&mut limits, &mixture.draws(), request)?;
        }
        let (coefficients, covariance) = mixture.moments();
        Ok(Band {
            coefficients,
            covariance,
            lower: limits.col_as_slice(0).to_vec(),
            upper: limits.col_as_slice(1).to_vec(),
        })
    }

    fn mixture(&self, space: usize) -> Result<Mixture> {
        let mut others =
            Reml::new(self, |own| own.space != space || own.is_linear).of_response()?;
        for (variance, component) in others.components.iter_mut().zip(&self.components) {
            *variance *= f64::from(component.space != space);
        }
        let posterior = Posterior::new(self, others, self.fixed.ncols())?;
        let residuals = posterior.residuals();
        let scores = posterior.whitened(self.points[space].as_ref());
        let information = scores.transpose() * posterior.residualise(scores.as_ref());
        let products = times_vector(scores.transpose(), &residuals.values);
        let squares = dot(&residuals.values, residuals.response.col_as_slice(0));
        let (width, degrees) = (
            scores.ncols(),
            self.len().saturating_sub(self.fixed.ncols()) as f64,
        );

        let (mut rotations, mut nodes) = (Vec::new(), Vec::new());
        for (rotation, power) in POWERS.into_iter().enumerate() {
            let prior = decaying(width, power);
            let size = scale_columns(scores.as_ref(), |j| prior[j]).norm_l2();
            let prior = Mat::from_fn(width, width, |i, j| f64::from(i == j) * prior[j] / size);
            let (gains, vectors) = symmetric_eigen((&prior * &information * &prior).as_ref())?;
            rotations.push(prior * vectors);
            let evidence = times_vector(rotations[rotation].transpose(), &products);
            for step in 0..SIZE_STEPS {
                let size = (LOG_SIZE_STEP * step as f64).exp();
                let shrunk = |gain: &f64| size / (1.0 + size * gain.max(0.0));
                let variances: Vec<f64> = gains.iter().map(shrunk).collect();
                let means: Vec<f64> = variances
                    .iter()
                    .zip(&evidence)
                    .map(|(v, z)| v * z)
                    .collect();
                let left = (squares - dot(&means, &evidence)).max(f64::EPSILON * squares);
                let occam: f64 = variances.iter().map(|own| (own / size).ln()).sum();
                let noise = left / (degrees - 2.0).max(1.0);
                nodes.push(Node {
                    rotation,
                    weight: rotation as f64 * ROUGHER_ODDS.ln()
                        + 0.5 * (occam - degrees * left.max(f64::MIN_POSITIVE).ln()),
                    spreads: variances.iter().map(|own| (own * noise).sqrt()).collect(),
                    means,
                });
            }
        }
        let total = stats::log_sum_exp(&nodes.iter().map(|own| own.weight).collect::<Vec<_>>());
        (nodes.iter_mut()).for_each(|node| node.weight = (node.weight - total).exp());
        nodes.retain(|node| node.weight > NEGLIGIBLE_WEIGHT);
        let kept: f64 = nodes.iter().map(|node| node.weight).sum();
        nodes.iter_mut().for_each(|node| node.weight /= kept);
        crate::error::require(!nodes.is_empty(), "response")?;
        Ok(Mixture { rotations, nodes })
    }

    /// Stretches pointwise `limits` about their middle, until they hold enough `draws` throughout.
    fn widen_to_hold_whole_draws(
        &self,
        limits: &mut Mat<f64>,
        draws: &Mat<f64>,
        request: &BandRequest<'_>,
    ) -> Result<()> {
        let (middles, reaches): (Vec<f64>, Vec<f64>) = (limits.row_iter())
            .map(|own| (0.5 * (own[1] + own[0]), 0.5 * (own[1] - own[0])))
            .unzip();
        let furthest_of = |first: usize| {
            self.context.check()?;
            let len = POINTS_AT_ONCE.min(middles.len() - first);
            let curves = request.functions.subrows(first, len) * draws;
            let excess = |i, j| (curves[(i, j)] - middles[first + i]).abs() / reaches[first + i];
            let furthest = |j| (0..len).map(|i| excess(i, j)).fold(1.0, f64::max);
            Ok((0..DRAWS).map(furthest).collect::<Vec<f64>>())
        };
        let parts = parallel::map((0..middles.len()).step_by(POINTS_AT_ONCE), furthest_of)?;
        let overall = |j: usize| stats::largest(parts.iter().map(|own| own[j]));
        let factor = stats::quantile(
            &mut (0..DRAWS).map(overall).collect::<Vec<_>>(),
            request.level,
        );
        for (row, (middle, reach)) in middles.iter().zip(&reaches).enumerate() {
            (limits[(row, 0)], limits[(row, 1)]) =
                (middle - factor * reach, middle + factor * reach);
        }
        Ok(())
    }
}

impl Mixture {
    /// The equal-tailed interval of each row of `functions` times the coefficients.
    fn limits(&self, functions: MatRef<'_, f64>, level: f64) -> Mat<f64> {
        let rotated: Vec<_> = (self.rotations.iter())
            .map(|rotation| rotation.transpose() * functions.transpose())
            .collect();
        let mut limits = Mat::zeros(functions.nrows(), 2);
        for point in 0..functions.nrows() {
            let normal_of = |node: &Node| {
                let weights = rotated[node.rotation].col_as_slice(point);
                let squares = weights
                    .iter()
                    .zip(&node.spreads)
                    .map(|(w, s)| (w * s).powi(2));
                (
                    node.weight,
                    dot(weights, &node.means),
                    squares.sum::<f64>().sqrt(),
                )
            };
            let normals: Vec<_> = self.nodes.iter().map(normal_of).collect();
            let reach = stats::largest(normals.iter().map(|own| own.1.abs() + 10.0 * own.2));
            for (end, side) in [-1.0, 1.0].into_iter().enumerate() {
                let tail = |limit: f64| -> f64 {
                    let beyond = |(weight, mean, spread): &(f64, f64, f64)| {
                        0.5 * weight * libm::erfc(side * (limit - mean) / spread * FRAC_1_SQRT_2)
                    };
                    normals.iter().map(beyond).sum()
                };
                let is_past = |limit| tail(limit) < 0.5 * (1.0 - level);
                limits[(point, end)] = bisect(-side * reach, side * reach, is_past);
            }
        }
        limits
    }

    fn moments(&self) -> (Vec<f64>, Mat<f64>) {
        let width = self.rotations[0].nrows();
        let means = Mat::from_fn(width, self.nodes.len(), |i, node| {
            let node = &self.nodes[node];
            let row = self.rotations[node.rotation].row(i);
            row.iter().zip(&node.means).map(|(a, b)| a * b).sum::<f64>()
        });
        let weights: Vec<f64> = self.nodes.iter().map(|node| node.weight).collect();
        let mean = times_vector(means.as_ref(), &weights);
        let offsets = Mat::from_fn(width, weights.len(), |i, node| {
            (means[(i, node)] - mean[i]) * weights[node].sqrt()
        });
        let mut covariance = &offsets * offsets.transpose();
        for (index, rotation) in self.rotations.iter().enumerate() {
            let own = || self.nodes.iter().filter(|node| node.rotation == index);
            let spread = |j: usize| {
                own()
                    .map(|node| node.weight * node.spreads[j].powi(2))
                    .sum::<f64>()
                    .sqrt()
            };
            let root = scale_columns(rotation.as_ref(), spread);
            covariance += &root * root.transpose();
        }
        (mean, covariance)
    }

    /// From a fixed stream, so that a band is the same each time.
    fn draws(&self) -> Mat<f64> {
        let mut rng = Pcg64::seed_from_u64(0);
        let mut draws = Mat::zeros(self.rotations[0].nrows(), DRAWS);
        let (mut share, mut first) = (0.0, 0);
        for node in &self.nodes {
            share += node.weight;
            let count = ((share * DRAWS as f64).round() as usize).min(DRAWS) - first;
            let independent = Mat::from_fn(node.means.len(), count, |i, _| {
                node.means[i] + node.spreads[i] * rng.sample::<f64, _>(StandardNormal)
            });
            (draws.subcols_mut(first, count))
                .copy_from(&self.rotations[node.rotation] * independent);
            first += count;
        }
        draws
    }
}
