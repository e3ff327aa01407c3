//! The variance components: each a covariance of the curves' effect, up to a factor.

use faer::{Mat, MatRef};

use super::SpaceKind;
use crate::math::matrix::{row_lengths, scale_columns, select_rows};
use crate::{Context, Error, Geometry, Result};

/// The Gaussian kernels' bandwidths, in median distances. A rougher kernel would pass a covariate's
/// own noise for an effect of the curves, and leave nothing to estimate its coefficient from.
const BANDWIDTHS: [f64; 3] = [0.5, 1.0, 2.0];

/// The powers at which the coefficients of the principal components may shrink with their rank.
const DECAYS: [f64; 3] = [0.0, 1.0, 2.0];

/// How many leading scores get a kernel of their own, as they are and at equal variances.
const LEADING: [usize; 2] = [2, 3];
const LEADING_STANDARDISED: usize = 5;
const LEADING_STANDARDISED_LINEAR: usize = 10;

#[derive(Clone, Debug)]
pub struct Component {
    pub space: usize,
    /// A factor for each of the leading coordinates that it uses.
    scales: Vec<f64>,
    /// Otherwise the kernel is Gaussian.
    pub is_linear: bool,
}

impl Component {
    /// The covariances of two sets of centred points.
    pub fn between(&self, left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
        let (left, right) = (scaled(left, &self.scales), scaled(right, &self.scales));
        let mut values = &left * right.transpose();
        if !self.is_linear {
            let lengths = row_lengths(left.as_ref());
            for (j, own) in row_lengths(right.as_ref()).into_iter().enumerate() {
                for (value, length) in values.col_as_slice_mut(j).iter_mut().zip(&lengths) {
                    *value = (*value - 0.5 * (length * length + own * own)).exp();
                }
            }
        }
        values
    }

    pub fn variances(&self, points: MatRef<'_, f64>) -> Vec<f64> {
        if !self.is_linear {
            return vec![1.0; points.nrows()];
        }
        let lengths = row_lengths(scaled(points, &self.scales).as_ref());
        lengths.into_iter().map(|own| own * own).collect()
    }
}

/// The prior standard deviation of each component's coefficient, up to a factor.
pub fn decaying(count: usize, power: f64) -> Vec<f64> {
    (0..count).map(|k| (k as f64 + 3.0).powf(-power)).collect()
}

/// The components of one space, each of variance 1. Typical distances are those of these `rows`.
pub fn components_of(
    context: &Context,
    space: usize,
    kind: SpaceKind,
    points: MatRef<'_, f64>,
    rows: &[usize],
) -> Result<Vec<Component>> {
    let (len, width) = points.shape();
    let plain = |count: usize| vec![1.0; count.min(width)];
    let standardised = |count: usize| -> Vec<f64> {
        let lengths = points.col_iter().take(count).map(|own| own.norm_l2());
        (lengths.map(|own| if own > 0.0 { own.recip() } else { 0.0 })).collect()
    };
    let of_scores = || {
        let decays = DECAYS.map(|power| decaying(width, power)).into_iter();
        (decays.chain([standardised(LEADING_STANDARDISED_LINEAR)])).collect()
    };
    let (linear, gaussian): (Vec<_>, Vec<_>) = match kind {
        SpaceKind::Scores => {
            let leading = LEADING.into_iter().filter(|&own| own < width).map(plain);
            let others = [plain(width), standardised(LEADING_STANDARDISED)];
            (of_scores(), leading.chain(others).collect())
        }
        SpaceKind::LinearScores => (of_scores(), Vec::new()),
        SpaceKind::LinearMap => (vec![plain(width)], vec![plain(width)]),
        SpaceKind::Distances => (Vec::new(), vec![plain(width)]),
    };
    let component = |scales: &[f64], unit: f64, is_linear| Component {
        space,
        scales: scales.iter().map(|scale| scale / unit).collect(),
        is_linear,
    };
    let mut components = Vec::new();
    for scales in linear {
        let size = scaled(points, &scales).norm_l2() / (len as f64).sqrt();
        components.extend((size > 0.0).then(|| component(&scales, size, true)));
    }
    let subsample = select_rows(points, rows);
    for scales in gaussian {
        match Geometry::within(scaled(subsample.as_ref(), &scales).as_ref())
            .typical_distance(context)
        {
            Ok(unit) => components.extend(BANDWIDTHS.map(|h| component(&scales, h * unit, false))),
            Err(Error::NoSpread) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(components)
}

fn scaled(points: MatRef<'_, f64>, scales: &[f64]) -> Mat<f64> {
    scale_columns(points.subcols(0, scales.len()), |j| scales[j])
}
