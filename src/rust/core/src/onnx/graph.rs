//! The nodes and constants of a graph, and the file that they make.

use std::cell::{Cell, RefCell};

use prost::bytes::Bytes;
use prost::Message;
use rustc_hash::FxHashMap;

use super::proto;
use crate::{Error, Result};

/// Protocol Buffers allow no larger message.
const MOST_BYTES: usize = i32::MAX as usize;

/// A value's place in its graph.
pub(super) type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Input {
        name: String,
        width: usize,
    },
    Constant {
        data_type: i32,
        dims: Vec<i64>,
        data: Bytes,
    },
    Node {
        operator: &'static str,
        inputs: Vec<Id>,
        attribute: Option<(&'static str, i64)>,
    },
}

/// Equal values are stored once, so members and responses share the work that they have in common.
#[derive(Default)]
pub struct Graph {
    values: RefCell<Vec<Value>>,
    ids: RefCell<FxHashMap<Value, Id>>,
    /// Each with its name, and its width unless it is a vector.
    pub(super) outputs: RefCell<Vec<(String, Id, Option<usize>)>>,
    /// Masks that a sample must pass to get numbers.
    pub(super) requirements: RefCell<Vec<Id>>,
    bytes: Cell<usize>,
    most_bytes: usize,
}

impl Graph {
    pub fn new(most_bytes: usize) -> Self {
        Self {
            most_bytes: most_bytes.min(MOST_BYTES),
            ..Self::default()
        }
    }

    /// Lets a large model be refused before all of it is held in memory.
    pub fn check_size(&self) -> Result<()> {
        (self.bytes.get() <= self.most_bytes)
            .then_some(())
            .ok_or(Error::ExportTooLarge)
    }

    /// The bytes of the file. `producer` is a name and a version.
    pub fn encode(self, producer: (&str, &str), metadata: &[(&str, &str)]) -> Result<Vec<u8>> {
        let entry = |&(key, value): &(&str, &str)| proto::Entry {
            key: key.into(),
            value: value.into(),
        };
        let model = proto::ModelProto {
            ir_version: proto::IR_VERSION,
            producer_name: producer.0.into(),
            producer_version: producer.1.into(),
            graph: Some(self.describe(producer.0)),
            opset_import: vec![proto::OperatorSet {
                version: proto::OPSET_VERSION,
            }],
            metadata_props: metadata.iter().map(entry).collect(),
        };
        self.bytes.set(model.encoded_len());
        self.check_size()?;
        Ok(model.encode_to_vec())
    }

    pub(super) fn node(
        &self,
        operator: &'static str,
        inputs: &[Id],
        attribute: Option<(&'static str, i64)>,
    ) -> Id {
        self.add(Value::Node {
            operator,
            inputs: inputs.to_vec(),
            attribute,
        })
    }

    /// A matrix of this shape, whose `values` come row by row.
    pub(super) fn doubles(&self, shape: (usize, usize), values: impl Iterator<Item = f64>) -> Id {
        let mut data = Vec::with_capacity(shape.0 * shape.1 * size_of::<f64>());
        values.for_each(|value| data.extend_from_slice(&value.to_le_bytes()));
        self.add(Value::Constant {
            data_type: proto::DOUBLE,
            dims: vec![shape.0 as i64, shape.1 as i64],
            data: data.into(),
        })
    }

    pub(super) fn integer(&self, value: i64) -> Id {
        self.shaped_integers(Vec::new(), &[value])
    }

    pub(super) fn integers(&self, values: &[i64]) -> Id {
        self.shaped_integers(vec![values.len() as i64], values)
    }

    fn shaped_integers(&self, dims: Vec<i64>, values: &[i64]) -> Id {
        self.add(Value::Constant {
            data_type: proto::INT64,
            dims,
            data: values.iter().flat_map(|own| own.to_le_bytes()).collect(),
        })
    }

    pub(super) fn add(&self, value: Value) -> Id {
        let (mut ids, mut values) = (self.ids.borrow_mut(), self.values.borrow_mut());
        *ids.entry(value).or_insert_with_key(|value| {
            if let Value::Constant { data, .. } = value {
                self.bytes.set(self.bytes.get() + data.len());
            }
            values.push(value.clone());
            values.len() - 1
        })
    }

    /// The inputs, and whatever the outputs depend on.
    fn is_needed(&self) -> Vec<bool> {
        let values = self.values.borrow();
        let mut is_needed = vec![false; values.len()];
        (self.outputs.borrow().iter()).for_each(|&(_, id, _)| is_needed[id] = true);
        for (id, value) in values.iter().enumerate().rev() {
            match value {
                Value::Input { .. } => is_needed[id] = true,
                Value::Node { inputs, .. } if is_needed[id] => {
                    inputs.iter().for_each(|&input| is_needed[input] = true);
                }
                _ => {}
            }
        }
        is_needed
    }

    fn describe(&self, title: &str) -> proto::GraphProto {
        let (values, is_needed) = (self.values.borrow(), self.is_needed());
        let name_of = |&id: &Id| match &values[id] {
            Value::Input { name, .. } => name.clone(),
            _ => format!("v{id}"),
        };
        let mut graph = proto::GraphProto {
            name: title.into(),
            ..proto::GraphProto::default()
        };
        for id in (0..values.len()).filter(|&id| is_needed[id]) {
            match values[id].clone() {
                Value::Input { name, width } => {
                    (graph.input).push(proto::ValueInfo::by_sample(&name, Some(width)));
                }
                Value::Constant {
                    data_type,
                    dims,
                    data,
                } => graph.initializer.push(proto::TensorProto {
                    name: name_of(&id),
                    raw_data: data,
                    data_type,
                    dims,
                }),
                Value::Node {
                    operator,
                    inputs,
                    attribute,
                } => {
                    let inputs = inputs.iter().map(name_of).collect();
                    (graph.node).push(describe_node(operator, inputs, name_of(&id), attribute));
                }
            }
        }
        for (name, id, width) in self.outputs.take() {
            graph.output.push(proto::ValueInfo::by_sample(&name, width));
            (graph.node).push(describe_node("Identity", vec![name_of(&id)], name, None));
        }
        graph
    }
}

fn describe_node(
    operator: &str,
    input: Vec<String>,
    output: String,
    attribute: Option<(&str, i64)>,
) -> proto::NodeProto {
    // This operator's second output must be named, though nothing reads it.
    let indices = (operator == "TopK").then(|| format!("{output}_indices"));
    let attribute = attribute.map(|(name, value)| proto::Attribute {
        name: name.into(),
        integer: Some(value),
        kind: proto::INT_ATTRIBUTE,
    });
    proto::NodeProto {
        // onnxruntime 1.18 to 1.21 name their own nodes after these, and refuse equal names.
        name: output.clone(),
        input,
        output: [output].into_iter().chain(indices).collect(),
        op_type: operator.into(),
        attribute: attribute.into_iter().collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::onnx::Tensor;

    fn written(
        most_bytes: usize,
        work: impl Fn(Tensor<'_>) -> Tensor<'_>,
    ) -> Result<proto::GraphProto> {
        let graph = Graph::new(most_bytes);
        graph.output("y", work(graph.input("x", 500)), true);
        let bytes = graph.encode(("test", "1"), &[])?;
        Ok(proto::ModelProto::decode(&*bytes).unwrap().graph.unwrap())
    }

    #[test]
    fn repeated_work_is_written_once_and_unused_work_not_at_all() {
        let found = written(MOST_BYTES, |x| {
            let _ = x.sqrt();
            x.exp() + x.exp()
        });
        let nodes = found.unwrap().node;
        let count = |operator| nodes.iter().filter(|own| own.op_type == operator).count();
        assert_eq!([count("Exp"), count("Sqrt")], [1, 0]);
    }

    #[test]
    fn a_graph_past_its_limit_is_refused() {
        let fits = |most_bytes| written(most_bytes, |x| x + [2.0; 500].as_slice()).err();
        assert_eq!(fits(500 * 8), Some(Error::ExportTooLarge));
        assert_eq!(fits(2 * 500 * 8), None);
    }
}
