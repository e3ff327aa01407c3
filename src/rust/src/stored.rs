//! The one writer and the one reader of the core's types as plain R lists.
//!
//! A type is declared once, by [`record!`], [`variants!`] or [`named!`], which give both
//! directions. The compiler refuses a declaration that misses a field or a variant.

use extendr_api::prelude::*;
use fplm_core::predictor::ViewId;
use fplm_core::Mat;

use crate::convert::{r_doubles, r_list, r_matrix, r_places, Fields, Outcome};
use crate::views::ViewTable;

/// A value that can be a field of an R list.
pub trait Stored: Sized {
    fn write(&self, views: &ViewTable) -> Outcome<Robj>;

    /// From the field of this `name`.
    fn read(owner: &Fields, name: &str, views: &ViewTable) -> Outcome<Self>;
}

/// A value that is a named list.
pub trait Record: Sized {
    fn to_fields(&self, views: &ViewTable) -> Outcome<Vec<(&'static str, Robj)>>;

    fn from_fields(fields: &Fields, views: &ViewTable) -> Outcome<Self>;
}

/// Structs, as lists with the names of their fields.
macro_rules! record {
    ($($type:ident { $($field:ident),* $(,)? })*) => {$(
        impl $crate::stored::Record for $type {
            fn to_fields(&self, views: &ViewTable) -> Outcome<Vec<(&'static str, Robj)>> {
                let Self { $($field),* } = self;
                Ok(vec![$((stringify!($field), $field.write(views)?)),*])
            }

            fn from_fields(fields: &Fields, views: &ViewTable) -> Outcome<Self> {
                Ok(Self { $($field: Stored::read(fields, stringify!($field), views)?),* })
            }
        }
    )*};
}

/// Enums with fields, as lists that start with their `kind`.
macro_rules! variants {
    ($($type:ident { $($kind:literal => $variant:ident { $($field:ident),* $(,)? })* })*) => {$(
        impl $crate::stored::Record for $type {
            fn to_fields(&self, views: &ViewTable) -> Outcome<Vec<(&'static str, Robj)>> {
                Ok(match self {$(
                    Self::$variant { $($field),* } => {
                        let kind = ("kind", $kind.into());
                        vec![kind, $((stringify!($field), $field.write(views)?)),*]
                    }
                )*})
            }

            fn from_fields(fields: &Fields, views: &ViewTable) -> Outcome<Self> {
                match fields.text("kind")? {
                    $($kind => Ok(Self::$variant {
                        $($field: Stored::read(fields, stringify!($field), views)?),*
                    }),)*
                    _ => Err(Failure::malformed("kind")),
                }
            }
        }
    )*};
}

/// Enums without fields, as strings.
macro_rules! named {
    ($($type:ident { $($name:literal => $variant:ident),* $(,)? })*) => {$(
        impl Stored for $type {
            fn write(&self, _: &ViewTable) -> Outcome<Robj> {
                Ok(match self { $(Self::$variant => $name.into()),* })
            }

            fn read(owner: &Fields, name: &str, _: &ViewTable) -> Outcome<Self> {
                match owner.text(name)? {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(Failure::malformed(name)),
                }
            }
        }
    )*};
}

pub(crate) use {named, record, variants};

macro_rules! plain {
    ($($type:ty: $write:expr, $read:expr;)*) => {$(
        impl Stored for $type {
            fn write(&self, _: &ViewTable) -> Outcome<Robj> {
                let write: fn(&Self) -> Outcome<Robj> = $write;
                write(self)
            }

            fn read(owner: &Fields, name: &str, _: &ViewTable) -> Outcome<Self> {
                let read: fn(&Fields, &str) -> Outcome<Self> = $read;
                read(owner, name)
            }
        }
    )*};
}

// One `usize` is a count. Several are positions or labels, which count from one in R.
plain! {
    bool: |&flag| Ok(flag.into()), Fields::flag;
    f64: |&number| Ok(number.into()), Fields::number;
    usize: |&count| Ok((count as i32).into()), Fields::count;
    String: |text| Ok(text.into()), |owner, name| Ok(owner.text(name)?.to_owned());
    (f64, f64): |&(lower, upper)| Ok([lower, upper].into()), Fields::interval;
    Vec<usize>: |places| Ok(r_places(places.iter().copied())), Fields::places;
    Vec<f64>:
        |values| r_doubles(values.len(), values.iter().copied()),
        |owner, name| Ok(owner.numbers(name)?.to_vec());
    Mat<f64>: |values| r_matrix(values.as_ref()), |owner, name| Ok(owner.matrix(name)?.to_owned());
}

impl Fields {
    /// A field whose views are of no further use.
    pub fn read<T: Stored>(&self, name: &str) -> Outcome<T> {
        T::read(self, name, &ViewTable::default())
    }
}

impl<T: Record> Stored for T {
    fn write(&self, views: &ViewTable) -> Outcome<Robj> {
        Ok(List::from_pairs(self.to_fields(views)?).into())
    }

    fn read(owner: &Fields, name: &str, views: &ViewTable) -> Outcome<Self> {
        Self::from_fields(&owner.fields(name)?, views)
    }
}

impl<T: Record> Stored for Vec<T> {
    fn write(&self, views: &ViewTable) -> Outcome<Robj> {
        Ok(r_list(self.iter().map(|item| item.write(views)))?.into())
    }

    fn read(owner: &Fields, name: &str, views: &ViewTable) -> Outcome<Self> {
        owner.each(name, |item| T::from_fields(item, views))
    }
}

impl<T: Stored> Stored for Option<T> {
    fn write(&self, views: &ViewTable) -> Outcome<Robj> {
        self.as_ref().map_or(Ok(().into()), |own| own.write(views))
    }

    fn read(owner: &Fields, name: &str, views: &ViewTable) -> Outcome<Self> {
        (owner.has(name).then(|| T::read(owner, name, views))).transpose()
    }
}

/// A view is written out in full, so that each part of a description stands on its own.
impl Stored for ViewId {
    fn write(&self, views: &ViewTable) -> Outcome<Robj> {
        Ok(views.get(*self))
    }

    fn read(owner: &Fields, name: &str, views: &ViewTable) -> Outcome<Self> {
        Ok(views.place(owner.value(name)?))
    }
}
