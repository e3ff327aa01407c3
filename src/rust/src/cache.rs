//! The predictors that are alive in this process, so that they can give way when memory is short.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use extendr_api::prelude::*;
use fplm_core::predictor::Predictor;

use crate::convert::{Failure, Fields, Outcome};
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[
    ("empty_slot", empty_slot),
    ("lease_slot", lease_slot),
    ("trim_cache", trim_cache),
];

/// Where R holds a predictor. R's garbage collector frees it, unless it was emptied before.
pub struct Slot(RefCell<Option<Arc<Predictor>>>);

thread_local! {
    /// The least recently used first. Only R's thread comes here.
    static SLOTS: RefCell<Vec<Weak<Slot>>> = const { RefCell::new(Vec::new()) };
}

impl Slot {
    pub fn holding(predictor: Arc<Predictor>) -> Robj {
        ExternalPtr::new(Rc::new(Self(RefCell::new(Some(predictor))))).into()
    }

    pub fn read(pointer: &Robj) -> Outcome<Arc<Predictor>> {
        let predictor = Self::behind(pointer)?.0.borrow().clone();
        predictor.ok_or_else(|| Failure::malformed("slot"))
    }

    fn behind(pointer: &Robj) -> Outcome<Rc<Self>> {
        let pointer = <&ExternalPtr<Rc<Self>>>::try_from(pointer);
        Ok(Rc::clone(pointer.map_err(|_| Failure::malformed("slot"))?))
    }

    fn touch(self: &Rc<Self>) {
        SLOTS.with_borrow_mut(|slots| {
            slots.retain(|other| other.strong_count() > 0 && other.as_ptr() != Rc::as_ptr(self));
            slots.push(Rc::downgrade(self));
        });
    }

    fn bytes(&self) -> usize {
        self.0.borrow().as_ref().map_or(0, |own| own.bytes())
    }
}

/// A second slot with the same predictor, which no trimming empties, or `NULL` if it is gone. The
/// first becomes the most recently used.
fn lease_slot(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let slot = Slot::behind(arguments.value("slot")?)?;
    slot.touch();
    let predictor = slot.0.borrow().clone();
    Ok(predictor.map_or_else(nil_value, Slot::holding))
}

fn empty_slot(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    Slot::behind(arguments.value("slot")?)?.0.take();
    Ok(().into())
}

/// Empties slots until the rest hold at most `bytes`, and returns what they hold.
fn trim_cache(arguments: &Fields, _: &Runner) -> Outcome<Robj> {
    let most = arguments.number("bytes")?;
    let slots: Vec<Rc<Slot>> =
        SLOTS.with_borrow(|all| all.iter().filter_map(Weak::upgrade).collect());
    let mut total: usize = slots.iter().map(|slot| slot.bytes()).sum();
    for slot in &slots {
        if total as f64 > most {
            total -= slot.bytes();
            slot.0.take();
        }
    }
    Ok((total as f64).into())
}
