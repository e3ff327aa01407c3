//! The covariance within classes, as main components and a ridge (probabilistic PCA), and the
//! Mahalanobis distances by it. A single class is a special case.

use faer::{Mat, MatRef};

use super::Labels;
use crate::curves::Subspace;
use crate::math::matrix::{column, column_means, scale_columns, subtract_centre, symmetric_eigen};
use crate::math::simd::add_scaled;
use crate::math::stats::{dot, largest, sum_by};
use crate::onnx::Tensor;
use crate::{Context, Result};

/// Points are about 1 long. Variation within classes below this is rounding, or none at all.
const LEAST_VARIANCE: f64 = 1e-12;

pub struct WithinClasses {
    subspace: Subspace,
    /// Of each class's mean from the centre, in a column.
    offsets: Mat<f64>,
    pub sizes: Vec<f64>,
    /// In all directions beyond the components together.
    left_variance: f64,
}

/// A squared distance is a quadratic form of the point, less a linear term and plus a constant for
/// each class. So a class costs one product more.
pub struct Mahalanobis {
    pub centre: Vec<f64>,
    /// The components, each scaled by the root of the share of a score that its variance excuses.
    pub axes: Mat<f64>,
    /// Whether the axes are instead the canonical variates, and only they count.
    pub is_canonical: bool,
    /// The variance that is added in every direction.
    pub ridge: f64,
    /// A column for each class, if there are several.
    pub directions: Mat<f64>,
    pub constants: Vec<f64>,
    /// The independent samples behind each class's mean.
    pub sizes: Vec<f64>,
}

impl WithinClasses {
    /// From these `rows`, whose points are columns, with up to `count` components.
    pub fn learn(
        context: &Context,
        points: MatRef<'_, f64>,
        (labels, rows): (Labels<'_>, &[usize]),
        count: usize,
    ) -> Result<Self> {
        let width = points.nrows();
        let (mut means, mut scans) = (Mat::zeros(width, labels.count), vec![0.0; labels.count]);
        rows.iter()
            .for_each(|&row| scans[labels.classes[row]] += 1.0);
        for (&row, class) in rows.iter().map(|row| (row, labels.classes[*row])) {
            let share = f64::recip(scans[class]);
            add_scaled(means.col_as_slice_mut(class), share, column(points, row));
        }
        let mut deviations = Mat::zeros(width, rows.len());
        for (index, &row) in rows.iter().enumerate() {
            let own = deviations.col_as_slice_mut(index);
            own.copy_from_slice(column(points, row));
            add_scaled(own, -1.0, means.col_as_slice(labels.classes[row]));
        }
        let count = count.min(rows.len()).min(width);
        let (mut subspace, rest) =
            Subspace::learn(context, deviations.transpose().to_owned(), count)?;
        let mut offsets = means.transpose().to_owned();
        subspace.centre = column_means(offsets.as_ref());
        subtract_centre(&mut offsets, &subspace.centre);
        Ok(Self {
            subspace,
            offsets: offsets.transpose().to_owned(),
            sizes: labels.sizes(rows),
            left_variance: rest.squared_norm_l2() / rows.len() as f64,
        })
    }

    /// For each coordinate.
    pub fn mean_variance(&self) -> f64 {
        self.per_coordinate(sum_by(&self.subspace.deviations, |own| own * own))
    }

    /// The same of what the components leave. The last of them counts too, as a few samples leave
    /// nothing.
    pub fn noise_variance(&self) -> f64 {
        self.per_coordinate(self.subspace.deviations.last().map_or(0.0, |own| own * own))
    }

    fn per_coordinate(&self, within: f64) -> f64 {
        (within + self.left_variance).max(LEAST_VARIANCE) / self.offsets.nrows() as f64
    }

    pub fn with_ridge(&self, ridge: f64) -> Mahalanobis {
        let Subspace {
            centre,
            axes,
            deviations,
            ..
        } = &self.subspace;
        let axes = scale_columns(axes.as_ref(), |k| {
            deviations[k] / (deviations[k].powi(2) + ridge).sqrt()
        });
        let count = offset_count(&self.sizes);
        let offsets = self.offsets.subcols(0, count);
        let directions = offsets - &axes * (axes.transpose() * offsets);
        Mahalanobis {
            constants: (0..count)
                .map(|class| dot(column(offsets, class), directions.col_as_slice(class)))
                .collect(),
            centre: centre.clone(),
            axes,
            is_canonical: false,
            ridge,
            directions,
            sizes: self.sizes.clone(),
        }
    }

    /// Only along the directions in which the means of two or more classes differ. A close relative
    /// of the classes stands out there, where all the other directions would drown it.
    pub fn canonical(&self, ridge: f64) -> Result<Mahalanobis> {
        let whole = self.with_ridge(ridge);
        if self.offsets.ncols() > self.offsets.nrows() {
            return Ok(whole);
        }
        let between = self.offsets.transpose() * &whole.directions;
        let (values, vectors) = symmetric_eigen(between.as_ref())?;
        let least = LEAST_VARIANCE * largest(values.iter().copied()).max(LEAST_VARIANCE);
        let scale = |k: usize| f64::from(values[k] > least) / values[k].max(least).sqrt();
        Ok(Mahalanobis {
            axes: &whole.directions * scale_columns(vectors.as_ref(), scale),
            is_canonical: true,
            ..whole
        })
    }
}

/// A single class is at the centre.
fn offset_count(sizes: &[f64]) -> usize {
    sizes.len() * usize::from(sizes.len() > 1)
}

impl Mahalanobis {
    /// The logarithm of one plus the squared distance, with a row for each column of `points` and a
    /// column for each class. It is infinite for a class that had no samples.
    pub fn log_distances(&self, points: MatRef<'_, f64>) -> Mat<f64> {
        let mut centred = points.to_owned();
        let len = centred.ncols();
        (0..len).for_each(|index| add_scaled(centred.col_as_slice_mut(index), -1.0, &self.centre));
        let (scores, products) = (
            self.axes.transpose() * &centred,
            self.directions.transpose() * &centred,
        );
        let squares = |table: &Mat<f64>, index| sum_by(table.col_as_slice(index), |own| own * own);
        let forms: Vec<f64> = (0..len)
            .map(|index| match self.is_canonical {
                true => squares(&scores, index),
                false => squares(&centred, index) - squares(&scores, index),
            })
            .collect();
        let factors = self.factors();
        Mat::from_fn(len, factors.len(), |index, class| {
            let constant = self.constants.get(class);
            let square =
                forms[index] + constant.map_or(0.0, |own| own - 2.0 * products[(class, index)]);
            // `min` turns the NaN of an overflow into the largest number.
            let square = (square * factors[class]).min(f64::MAX);
            match self.sizes[class] > 0.0 {
                true => square.max(0.0).ln_1p(),
                false => f64::INFINITY,
            }
        })
    }

    pub fn export<'g>(&self, points: Tensor<'g>) -> Tensor<'g> {
        let centred = points - self.centre.as_slice();
        let along_axes = || centred.times(self.axes.as_ref()).squared_norm();
        let mut squares = match (self.is_canonical, self.axes.ncols()) {
            (true, _) => along_axes(),
            (false, 0) => centred.squared_norm(),
            (false, _) => centred.squared_norm() - along_axes(),
        };
        if !self.constants.is_empty() {
            let products = centred.times(self.directions.as_ref());
            squares = squares + (products * -2.0 + self.constants.as_slice());
        }
        ((squares * self.factors().as_slice()).max(0.0) + 1.0).ln()
    }

    /// The error of a class's mean adds to the distance of a new sample from it.
    fn factors(&self) -> Vec<f64> {
        let factor = |size: &f64| size / (size + 1.0) / self.ridge;
        self.sizes.iter().map(factor).collect()
    }

    /// Whether its parts agree, for points of this `width`.
    pub(crate) fn suits(&self, width: usize) -> bool {
        let count = offset_count(&self.sizes);
        [
            self.centre.len(),
            self.axes.nrows(),
            self.directions.nrows(),
        ] == [width; 3]
            && [self.directions.ncols(), self.constants.len()] == [count; 2]
    }

    pub(crate) fn bytes(&self) -> usize {
        self.centre.len() * (1 + self.axes.ncols() + self.directions.ncols()) * size_of::<f64>()
    }
}
