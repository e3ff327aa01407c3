//! The inputs as the members see them. Each view is computed once for a batch of samples.

use std::cell::OnceCell;

use faer::{Mat, MatRef};

use crate::curves::{apply_steps, preprocess, Step};
use crate::onnx::{Graph, Tensor};
use crate::samples::{Inputs, Table};
use crate::{parallel, Context, Result, Stage};

/// An input after some steps. It may be curves, covariates, or a table of distances.
pub struct View {
    /// Its place among the tables of the [`Inputs`].
    pub input: usize,
    pub steps: Vec<Step>,
}

pub struct Views(pub Vec<View>);

/// A place among the [`Views`], by which the other parts name a view.
#[derive(Clone, Copy)]
pub struct ViewId(pub usize);

/// Some of the samples, few enough to stay in the processor's cache from step to step.
pub struct Batch<'a> {
    pub context: &'a Context,
    views: &'a Views,
    inputs: Vec<MatRef<'a, f64>>,
    computed: Vec<OnceCell<Mat<f64>>>,
}

/// All the samples of a graph, in each view.
pub struct BatchNodes<'g, 'a> {
    pub context: &'a Context,
    pub graph: &'g Graph,
    views: Vec<Tensor<'g>>,
}

impl Views {
    /// All the rows at once, as fitting needs them.
    pub(crate) fn treat<'a>(
        &self,
        context: &Context,
        id: ViewId,
        inputs: &'a Inputs<'_>,
    ) -> Result<Table<'a>> {
        let View { input, steps } = &self.0[id.0];
        let given = inputs.tables()[*input];
        if steps.is_empty() {
            return Ok(Table::Borrowed(given));
        }
        preprocess(context, steps, given).map(Table::Owned)
    }

    /// The result of `work` for each batch of `size` samples. There is at least one sample.
    pub(super) fn in_batches<T: Send>(
        &self,
        context: &Context,
        inputs: &Inputs<'_>,
        size: usize,
        work: impl Fn(&Batch<'_>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (len, inputs) = (inputs.row_count(), inputs.tables());
        if len > size {
            context.begin(Stage::Predicting, len);
        }
        parallel::map((0..len).step_by(size), |first| {
            context.check()?;
            let count = size.min(len - first);
            let rows = inputs.iter().map(|input| input.subrows(first, count));
            let result = work(&Batch::new(context, self, rows.collect()));
            context.advance(Stage::Predicting, count);
            result
        })
    }

    pub(super) fn export<'g, 'a>(
        &self,
        context: &'a Context,
        inputs: &[Tensor<'g>],
    ) -> Result<BatchNodes<'g, 'a>> {
        let view = |View { input, steps }: &View| {
            (steps.iter()).try_fold(inputs[*input], |curves, step| step.export(curves))
        };
        Ok(BatchNodes {
            context,
            graph: inputs[0].graph,
            views: self.0.iter().map(view).collect::<Result<_>>()?,
        })
    }
}

impl<'g> BatchNodes<'g, '_> {
    pub fn view(&self, id: ViewId) -> Tensor<'g> {
        self.views[id.0]
    }
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        context: &'a Context,
        views: &'a Views,
        inputs: Vec<MatRef<'a, f64>>,
    ) -> Self {
        Self {
            context,
            views,
            inputs,
            computed: vec![OnceCell::new(); views.0.len()],
        }
    }

    pub fn view(&self, ViewId(index): ViewId) -> Result<MatRef<'_, f64>> {
        if let Some(known) = self.computed[index].get() {
            return Ok(known.as_ref());
        }
        let View { input, steps } = &self.views.0[index];
        let treated = apply_steps(self.context, steps, self.inputs[*input])?;
        Ok(self.computed[index].get_or_init(|| treated).as_ref())
    }
}
