//! The variance components: each a covariance of the curves' effect, up to a factor.

use faer::{Mat, MatRef};

use super::SpaceKind;
use crate::math::matrix::{row_lengths, scale_columns, select_rows};
use crate::{Context, Error, Geometry, Result};

/// The nonlinear kernels on each distance, with their bandwidths in median distances.
const NONLINEAR: [(Shape, f64); 4] = [
    (Shape::Gaussian, 0.5),
    (Shape::Gaussian, 1.0),
    (Shape::Gaussian, 2.0),
    (Shape::Exponential, 2.0),
];

/// The exponential kernel's tip is rounded over this distance, or the root would magnify rounding.
const TIP: f64 = 0.01;

/// The powers at which the coefficients of the principal components may shrink with their rank.
const DECAYS: [f64; 3] = [0.0, 1.0, 2.0];

/// How many leading scores get a kernel of their own, as they are and at equal variances.
const LEADING: [usize; 2] = [2, 3];
const LEADING_STANDARDISED: usize = 5;
const LEADING_STANDARDISED_LINEAR: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Linear,
    Gaussian,
    /// For effects with corners.
    Exponential,
}

#[derive(Clone, Debug)]
pub struct Component {
    pub space: usize,
    /// A factor for each of the leading coordinates that it uses.
    scales: Vec<f64>,
    shape: Shape,
}

impl Component {
    pub fn is_linear(&self) -> bool {
        self.shape == Shape::Linear
    }

    /// The covariances of two sets of centred points.
    pub fn between(&self, left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
        let (left, right) = (scaled(left, &self.scales), scaled(right, &self.scales));
        let mut values = &left * right.transpose();
        let exponent: fn(f64) -> f64 = match self.shape {
            Shape::Linear => return values,
            Shape::Gaussian => |square| -0.5 * square,
            Shape::Exponential => |square| TIP - (square + TIP * TIP).sqrt(),
        };
        let lengths = row_lengths(left.as_ref());
        for (j, own) in row_lengths(right.as_ref()).into_iter().enumerate() {
            for (value, length) in values.col_as_slice_mut(j).iter_mut().zip(&lengths) {
                *value = exponent((length * length + own * own - 2.0 * *value).max(0.0)).exp();
            }
        }
        values
    }

    pub fn variances(&self, points: MatRef<'_, f64>) -> Vec<f64> {
        if !self.is_linear() {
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
    let (linear, nonlinear): (Vec<_>, Vec<_>) = match kind {
        SpaceKind::Scores => {
            let leading = LEADING.into_iter().filter(|&own| own < width).map(plain);
            let others = [plain(width), standardised(LEADING_STANDARDISED)];
            (of_scores(), leading.chain(others).collect())
        }
        SpaceKind::LinearScores => (of_scores(), Vec::new()),
        SpaceKind::LinearMap => (vec![plain(width)], vec![plain(width)]),
        SpaceKind::Distances => (Vec::new(), vec![plain(width)]),
    };
    let component = |scales: &[f64], unit: f64, shape| Component {
        space,
        scales: scales.iter().map(|scale| scale / unit).collect(),
        shape,
    };
    let mut components = Vec::new();
    for scales in linear {
        let size = scaled(points, &scales).norm_l2() / (len as f64).sqrt();
        components.extend((size > 0.0).then(|| component(&scales, size, Shape::Linear)));
    }
    let subsample = select_rows(points, rows);
    for scales in nonlinear {
        match Geometry::within(scaled(subsample.as_ref(), &scales).as_ref())
            .typical_distance(context)
        {
            Ok(unit) => {
                components.extend(NONLINEAR.map(|(shape, h)| component(&scales, h * unit, shape)))
            }
            Err(Error::NoSpread) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(components)
}

fn scaled(points: MatRef<'_, f64>, scales: &[f64]) -> Mat<f64> {
    scale_columns(points.subcols(0, scales.len()), |j| scales[j])
}
