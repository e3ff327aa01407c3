//! What the chains say of each parameter.

use crate::axis::Axis;
use crate::inference::diagnostics::{batch_standard_error, Mixing};
use crate::inference::sampler::Chain;
use crate::math::stats;
use crate::Context;

pub struct Parameter {
    pub name: String,
    /// The chains, one after another.
    pub draws: Vec<f64>,
    pub estimate: f64,
    pub median: f64,
    pub batch_standard_error: f64,
    /// On the sampler's scale, where heavy tails do no harm.
    pub mixing: Mixing,
    pub acceptance: f64,
}

pub fn summarise(context: &Context, axes: &[Axis], chains: &[Chain]) -> Vec<Parameter> {
    let indexed = axes.iter().enumerate();
    indexed
        .map(|(index, axis)| summarise_one(context, axis, chains, index))
        .collect()
}

fn summarise_one(context: &Context, axis: &Axis, chains: &[Chain], index: usize) -> Parameter {
    let positions: Vec<&[f64]> = chains
        .iter()
        .map(|chain| &chain.positions[index][..])
        .collect();
    let draws: Vec<f64> = positions
        .iter()
        .flat_map(|chain| chain.iter().map(|&position| axis.value(position)))
        .collect();
    let by_chain: Vec<&[f64]> = draws.chunks(positions[0].len()).collect();
    let median = stats::quantile(&mut draws.clone(), 0.5);
    Parameter {
        name: axis.name.clone(),
        estimate: axis.estimate(&draws, median),
        median,
        batch_standard_error: batch_standard_error(&by_chain),
        mixing: Mixing::new(context, &positions),
        acceptance: chains
            .iter()
            .map(|chain| chain.acceptance[index])
            .sum::<f64>()
            / chains.len() as f64,
        draws,
    }
}
