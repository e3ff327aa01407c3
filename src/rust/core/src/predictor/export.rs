//! The outputs of a graph that holds one predictor or several.

use super::Output;
use crate::onnx::{Graph, Tensor};

const ORDER: [&str; 9] = [
    "fit",
    "lwr",
    "upr",
    "probabilities",
    "score",
    "p_value",
    "accepted",
    "best",
    "novel",
];

/// Outputs of one name stand side by side, by response. A single response's numbers are vectors.
pub fn write_outputs(graph: &Graph, by_response: &[Vec<Output<'_>>]) {
    for name in ORDER {
        let named = by_response.iter().flatten().filter(|own| own.0 == name);
        let parts: Vec<Tensor<'_>> = named.map(|own| own.1).collect();
        if !parts.is_empty() {
            let values = Tensor::join(parts);
            graph.output(name, values, values.width > 1 || by_response.len() > 1);
        }
    }
}
