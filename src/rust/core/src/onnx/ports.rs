//! A graph's inputs and outputs, and the requirements that a sample must meet to get numbers.

use super::graph::Value;
use super::{Graph, Mask, Tensor};

impl Graph {
    /// A row of `width` numbers for each sample, all of which must be finite.
    pub fn input(&self, name: &str, width: usize) -> Tensor<'_> {
        let name = name.into();
        let given = Tensor::new(self, self.add(Value::Input { name, width }), width);
        given.requiring(given.is_finite())
    }

    /// Rows of one number become a vector, unless the output `is_table`. Every requirement must be
    /// known by now.
    pub fn output(&self, name: &str, values: Tensor<'_>, is_table: bool) {
        let requirements = self.requirements.borrow();
        let masks = requirements.iter().map(|&id| Mask::new(self, id, 1));
        let is_valid = masks.reduce(|all, own| all & own);
        let id = is_valid
            .map_or(values, |own| own.select(values, f64::NAN))
            .id;
        let width = is_table.then_some(values.width);
        let shape: Vec<i64> = [-1]
            .into_iter()
            .chain(width.map(|own| own as i64))
            .collect();
        let id = self.node("Reshape", &[id, self.integers(&shape)], None);
        self.outputs.borrow_mut().push((name.into(), id, width));
    }

    /// Unless all of a sample's row of `mask` is true, every output for that sample is NaN.
    pub(crate) fn require(&self, mask: Mask<'_>) {
        self.requirements.borrow_mut().push((!(!mask).any()).id());
    }

    /// A row of zeros for each sample. A constant has one row for them all.
    pub(crate) fn zeros(&self, width: usize) -> Tensor<'_> {
        self.has_first_input().number() * vec![0.0; width].as_slice()
    }

    pub(super) fn has_first_input(&self) -> Mask<'_> {
        Mask::new(self, self.requirements.borrow()[0], 1)
    }
}
