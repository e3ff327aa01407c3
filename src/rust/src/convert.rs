//! R values as Rust views, and back.

use std::any::Any;

use extendr_api::prelude::*;
use fplm_core::{Error, MatRef};

pub type Outcome<T> = std::result::Result<T, Failure>;

/// What R turns into a condition of class `fplm_error_<kind>`.
pub struct Failure {
    pub kind: &'static str,
    pub message: String,
}

impl Failure {
    /// R validates users' input, so only a damaged fit or a bug gets this far.
    pub fn malformed(name: &str) -> Self {
        Self {
            kind: "malformed",
            message: format!("`{name}` is missing or malformed. Was the fitted object altered?"),
        }
    }

    pub fn internal(cause: &str) -> Self {
        Self {
            kind: "internal",
            message: format!("The numerical core failed: {cause}"),
        }
    }

    pub fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Self::internal(text.or(panic.downcast_ref().copied()).unwrap_or("unknown"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Interrupted => "interrupted",
            Error::NoSpread => "no_spread",
            Error::NeedsCoordinates | Error::NoTrainingSamples | Error::WrongKindOfResponse => {
                "unsupported"
            }
            Error::NotExportable(_) => "unsupported",
            Error::ExportTooLarge => "export_size",
            Error::NotPositive => "preprocess",
            Error::EmptyPosterior | Error::Decomposition => "numerical",
        };
        Self {
            kind,
            message: error.to_string(),
        }
    }
}

/// A named R list. Vectors and matrices are borrowed, never copied.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(list: List) -> Self {
        Self(list.iter().collect())
    }

    fn get<'a, T>(&'a self, name: &str, view: impl Fn(&'a Robj) -> Option<T>) -> Outcome<T> {
        let found = self.0.iter().find(|(known, _)| *known == name);
        (found.and_then(|(_, value)| view(value))).ok_or_else(|| Failure::malformed(name))
    }

    /// Whether the field is there and not `NULL`.
    pub fn has(&self, name: &str) -> bool {
        (self.0.iter()).any(|(known, value)| *known == name && !value.is_null())
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> + '_ {
        self.0.iter().map(|&(name, _)| name)
    }

    pub fn value(&self, name: &str) -> Outcome<&Robj> {
        self.get(name, Some)
    }

    pub fn flag(&self, name: &str) -> Outcome<bool> {
        self.get(name, Robj::as_bool)
    }

    pub fn text(&self, name: &str) -> Outcome<&str> {
        self.get(name, |value| value.as_str())
    }

    pub fn number(&self, name: &str) -> Outcome<f64> {
        self.get(name, Robj::as_real)
    }

    pub fn numbers(&self, name: &str) -> Outcome<&[f64]> {
        self.get(name, |value| value.as_real_slice())
    }

    /// Two numbers, the lower first.
    pub fn interval(&self, name: &str) -> Outcome<(f64, f64)> {
        match *self.numbers(name)? {
            [lower, upper] if lower <= upper => Ok((lower, upper)),
            _ => Err(Failure::malformed(name)),
        }
    }

    /// A non-negative R integer.
    pub fn count(&self, name: &str) -> Outcome<usize> {
        self.get(name, |value| value.as_integer()?.try_into().ok())
    }

    pub fn counts(&self, name: &str) -> Outcome<Vec<usize>> {
        self.get(name, |value| {
            let integers = value.as_integer_slice()?;
            integers
                .iter()
                .map(|&count| count.try_into().ok())
                .collect()
        })
    }

    /// R's positions, which count from one, as Rust's.
    pub fn places(&self, name: &str) -> Outcome<Vec<usize>> {
        let places = self.counts(name)?.into_iter().map(|own| own.checked_sub(1));
        (places.collect::<Option<_>>()).ok_or_else(|| Failure::malformed(name))
    }

    pub fn matrix(&self, name: &str) -> Outcome<MatRef<'_, f64>> {
        self.get(name, as_matrix)
    }

    /// Every field, as a matrix.
    pub fn matrices(&self) -> Outcome<Vec<MatRef<'_, f64>>> {
        let view = |(name, value)| as_matrix(value).ok_or_else(|| Failure::malformed(name));
        self.0
            .iter()
            .map(|(name, value)| (*name, value))
            .map(view)
            .collect()
    }

    pub fn fields(&self, name: &str) -> Outcome<Self> {
        self.get(name, |value| value.as_list().map(Self::new))
    }

    /// A named list that may be `NULL`, as `convert` reads it.
    pub fn optional<T>(&self, name: &str, convert: fn(&Self) -> Outcome<T>) -> Outcome<Option<T>> {
        self.has(name)
            .then(|| convert(&self.fields(name)?))
            .transpose()
    }

    /// Each of the [`Self::records`], as `convert` reads it.
    pub fn each<T>(&self, name: &str, convert: impl Fn(&Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        self.records(name)?.iter().map(convert).collect()
    }

    /// An unnamed list of named lists.
    pub fn records(&self, name: &str) -> Outcome<Vec<Self>> {
        self.get(name, |value| {
            let items = value.as_list()?;
            items
                .values()
                .map(|item| item.as_list().map(Self::new))
                .collect()
        })
    }
}

fn as_matrix(value: &Robj) -> Option<MatRef<'_, f64>> {
    let shape = value.get_attrib(dim_symbol())?;
    let &[rows, columns] = shape.as_integer_slice()? else {
        return None;
    };
    let values = value.as_real_slice()?;
    Some(MatRef::from_column_major_slice(
        values,
        rows as usize,
        columns as usize,
    ))
}

pub fn r_matrix(matrix: MatRef<'_, f64>) -> Robj {
    RMatrix::new_matrix(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)]).into()
}

/// Rust's positions as R's, which count from one.
pub fn r_places(places: impl IntoIterator<Item = usize>) -> Robj {
    let places: Vec<i32> = places.into_iter().map(|place| place as i32 + 1).collect();
    places.into()
}
