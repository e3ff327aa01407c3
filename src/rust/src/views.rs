//! R's views, as the core's.
//!
//! In R a view is `list(block =, derived =, steps =)`. Its `steps` are applied to the table that R
//! has `derived` in this way, or else to the block of this name, or else to the covariates.

use std::cell::RefCell;

use extendr_api::prelude::*;
use fplm_core::predictor::{View, ViewId, Views};

use crate::convert::{Failure, Fields, Outcome};
use crate::steps::steps;

/// The distinct views that have been read. Parts that name the same one share its result.
#[derive(Default)]
pub struct ViewTable(RefCell<Vec<Robj>>);

impl ViewTable {
    pub fn place(&self, view: &Robj) -> ViewId {
        ViewId(place_among(&mut self.0.borrow_mut(), view))
    }

    pub fn get(&self, id: ViewId) -> Robj {
        self.0.borrow()[id.0].clone()
    }

    /// For inputs like those of R's dataset, `data`. Also returns the recipes of the derived tables
    /// that such inputs need, which start with those that `data` has.
    pub fn resolve(&self, data: &Fields) -> Outcome<(Views, Vec<Robj>)> {
        let blocks: Vec<&str> = data.fields("blocks")?.names().collect();
        let mut recipes = data.each("derived", |own| own.value("recipe").cloned())?;
        let mut resolve = |view: &Robj| {
            let view = Fields::new(view.as_list().ok_or_else(|| Failure::malformed("view"))?);
            let input = if view.has("derived") {
                blocks.len() + 1 + place_among(&mut recipes, view.value("derived")?)
            } else if view.has("block") {
                let name = view.text("block")?;
                (blocks.iter().position(|&own| own == name))
                    .ok_or_else(|| Failure::malformed("block"))?
            } else {
                blocks.len()
            };
            Ok(View {
                input,
                steps: steps(&view)?,
            })
        };
        let views = self
            .0
            .borrow()
            .iter()
            .map(&mut resolve)
            .collect::<Outcome<_>>()?;
        Ok((Views(views), recipes))
    }
}

/// The place of the item that is `identical()` to `value`, which is added if there is none.
fn place_among(items: &mut Vec<Robj>, value: &Robj) -> usize {
    (items.iter().position(|item| item == value)).unwrap_or_else(|| {
        items.push(value.clone());
        items.len() - 1
    })
}
