use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// Why a computation stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// [`Context::cancel`](crate::Context::cancel) was called.
    Interrupted,
    /// The semi-metric puts every training curve at the same place.
    NoSpread,
    /// A smoother was given a table of distances where it needs Euclidean coordinates.
    NeedsCoordinates,
    /// A member that keeps no training samples was asked for its fit to them.
    NoTrainingSamples,
    /// Classes were asked for a summary that only a number has, or the reverse.
    WrongKindOfResponse,
    /// The posterior is zero, or not a number, wherever it was evaluated.
    EmptyPosterior,
    /// Absorbance was asked of a value that is not above zero.
    NotPositive,
    /// This part of a predictor has no form in ONNX.
    NotExportable(&'static str),
    /// The ONNX file would be larger than is allowed.
    ExportTooLarge,
    /// Identical rows link all the groups that are left out into one.
    OneGroup,
    /// No class has enough independent samples to show how it varies.
    TooFewOfAClass,
    /// A held-out prediction is infinite, or not a number.
    NotFinite,
    /// This part of a description does not fit the rest.
    Malformed(&'static str),
    /// A matrix decomposition failed.
    Decomposition,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Interrupted => "The computation was interrupted.",
            Self::NoSpread => "All distances between the training curves are zero.",
            Self::NeedsCoordinates => "This smoother needs a Euclidean semi-metric.",
            Self::NoTrainingSamples => "This member keeps no training samples.",
            Self::WrongKindOfResponse => "This kind of response has no such summary.",
            Self::EmptyPosterior => {
                "The posterior is zero at every bandwidth; check the prior and the scale of the data."
            }
            Self::NotPositive => "Absorbance needs values above zero.",
            Self::NotExportable(part) => return write!(formatter, "ONNX cannot hold {part}."),
            Self::ExportTooLarge => "The ONNX file would be too large.",
            Self::OneGroup => {
                "Identical samples link all the `groups` into one, so nothing is left when it is \
                 left out. Remove the duplicates, or use fplm_control(twins = FALSE)."
            }
            Self::TooFewOfAClass => {
                "There are too few independent samples of one material to show how it varies. It \
                 takes three of one, or two each of two. Replicate scans and `groups` count once."
            }
            Self::NotFinite => {
                "A held-out prediction is not finite, so the errors cannot be estimated."
            }
            Self::Malformed(part) => return write!(formatter, "`{part}` does not fit the rest."),
            Self::Decomposition => {
                "A matrix decomposition failed; the data may hold extremely large or small values."
            }
        })
    }
}

impl std::error::Error for Error {}

pub(crate) fn require(holds: bool, part: &'static str) -> Result<()> {
    holds.then_some(()).ok_or(Error::Malformed(part))
}
