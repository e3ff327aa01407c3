//! R values as Rust views, and back.

use std::any::Any;

use extendr_api::prelude::*;
use fplm_core::{Error, MatRef};

const LONG_VECTOR: usize = 1 << 16;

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

    fn out_of_memory() -> Self {
        Self {
            kind: "size",
            message: "The computation ran out of memory. Use fewer curves or grid points.".into(),
        }
    }

    /// faer panics where it cannot allocate a matrix.
    pub fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        match text.or(panic.downcast_ref().copied()).unwrap_or("unknown") {
            cause if cause.contains("AllocError") => Self::out_of_memory(),
            cause => Self::internal(cause),
        }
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
            Error::EmptyPosterior | Error::Decomposition | Error::NotFinite => "numerical",
            Error::OneGroup | Error::TooFewOfAClass => "too_few",
            Error::Malformed(part) => return Self::malformed(part),
        };
        Self {
            kind,
            message: error.to_string(),
        }
    }
}

pub fn require(holds: bool, name: &str) -> Outcome<()> {
    holds.then_some(()).ok_or_else(|| Failure::malformed(name))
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

/// A failed allocation in R jumps over Rust's frames, and leaks all that they hold. So R allocates
/// a long vector under `tryCatch()`, which would be too slow for each short one.
pub fn r_doubles(len: usize, values: impl Iterator<Item = f64>) -> Outcome<Robj> {
    let mut vector: Robj = if len < LONG_VECTOR {
        Doubles::new(len).into()
    } else {
        let len = len as f64;
        R!("base::tryCatch(base::double({{len}}), error = base::identity)").unwrap_or_default()
    };
    let places = vector
        .as_real_slice_mut()
        .ok_or_else(Failure::out_of_memory)?;
    (places.iter_mut().zip(values)).for_each(|(place, value)| *place = value);
    Ok(vector)
}

pub fn r_matrix(matrix: MatRef<'_, f64>) -> Outcome<Robj> {
    let (rows, columns) = matrix.shape();
    let by_column = matrix.col_iter().flat_map(|own| own.iter().copied());
    let mut values = r_doubles(rows * columns, by_column)?;
    (values.set_attrib(dim_symbol(), [rows as i32, columns as i32]))
        .map_err(|error| Failure::internal(&error.to_string()))?;
    Ok(values)
}

/// An unnamed list, unless one of the `items` failed.
pub fn r_list<T: Into<Robj>>(items: impl IntoIterator<Item = Outcome<T>>) -> Outcome<List> {
    Ok(List::from_values(
        items.into_iter().collect::<Outcome<Vec<T>>>()?,
    ))
}

/// Rust's positions as R's, which count from one.
pub fn r_places(places: impl IntoIterator<Item = usize>) -> Robj {
    let places: Vec<i32> = places.into_iter().map(|place| place as i32 + 1).collect();
    places.into()
}
