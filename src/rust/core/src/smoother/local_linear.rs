//! A weighted plane through each curve's neighbours, on the semi-metric's leading coordinates.
//!
//! The plane follows from weighted moments, so it needs only kernel sums of more columns.

use std::ops::{Add, Div, Mul, Neg, Sub};

use faer::{Mat, MatRef};

use super::kernel_spread::kernel_spread;
use super::kernel_sums::{kernel_sums, Kernel, Sums};
use super::{Setting, Smoother, Trained, Training};
use crate::axis::{Axis, Prior};
use crate::distances::{NeighbourNodes, Neighbours};
use crate::math::matrix::{centred, centred_product, column_means, principal_axes};
use crate::math::simd::Block;
use crate::onnx::Tensor;
use crate::{Context, Groups, Result};

/// The number of leading coordinates; those beyond the semi-metric's rank are zero.
const SLOPES: usize = 4;

/// Added to the local variances, as a share of the coordinates' total variance. Where neighbours
/// are too few to fix a slope, the estimate falls back on their weighted mean.
const RIDGE: f64 = 1e-3;

/// The coordinates, then their pairwise products.
const GEOMETRY_COLUMNS: usize = SLOPES + SLOPES * (SLOPES + 1) / 2;

pub struct LocalLinear(pub Kernel);

struct TrainedPlane {
    kernel: Kernel,
    moments: Mat<f64>,
}

impl Smoother for LocalLinear {
    fn axes(&self, groups: &Groups, typical_distance: f64, prior: Prior) -> Vec<Axis> {
        vec![self.0.axis(groups, typical_distance, prior)]
    }

    fn is_analytic(&self) -> bool {
        self.0 == Kernel::Gaussian
    }

    fn train(&self, training: &Training<'_>) -> Result<Box<dyn Trained>> {
        let (_, leading) = leading_coordinates(&training.neighbours)?;
        Ok(Box::new(TrainedPlane {
            kernel: self.0,
            moments: moment_columns(&leading, training.columns.as_ref()),
        }))
    }

    fn predict(
        &self,
        queries: &Neighbours<'_>,
        settings: &[Setting],
        loadings: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        let (at, leading) = leading_coordinates(queries)?;
        let moments: Vec<Mat<f64>> = (0..settings.len())
            .map(|setting| moment_columns(&leading, loadings.subcols(setting, 1)))
            .collect();
        let mut storage = Vec::new();
        let sums = kernel_sums(
            queries,
            self.0,
            settings,
            |i| moments[i].as_ref(),
            &mut storage,
        )?;
        Ok(Mat::from_fn(
            at.nrows(),
            settings.len(),
            |query, setting| Plane::new(&sums, setting, query, at.as_ref()).height(0),
        ))
    }

    fn export<'g>(
        &self,
        queries: &NeighbourNodes<'g, '_>,
        parameters: &[f64],
        loadings: MatRef<'_, f64>,
    ) -> Result<Tensor<'g>> {
        let context = &Context::new();
        let (centre, axes) = leading_axes(context, queries.training)?;
        let leading = centred_product(context, queries.training, &centre, axes.as_ref())?;
        let at = (queries.queries - centre.as_slice()).times(axes.as_ref());
        let means = Tensor::join(parameters.iter().enumerate().map(|(setting, &own)| {
            let moments = moment_columns(&leading, loadings.subcols(setting, 1));
            self.0.export_means(queries, own, moments.as_ref())
        }));
        // A moment has a column for each setting, so all their planes are found together.
        let moment =
            |first| means.pick((first..means.width).step_by(GEOMETRY_COLUMNS + SLOPES + 1));
        let (level, levers) = solve_plane(moment, |a| at.column(a));
        let slopes = (0..SLOPES).map(|a| levers[a] * moment(GEOMETRY_COLUMNS + 1 + a));
        Ok(slopes.fold((level + 1.0) * moment(GEOMETRY_COLUMNS), Add::add))
    }
}

impl Trained for TrainedPlane {
    fn residualise(
        &self,
        training: &Training<'_>,
        settings: &[Setting],
        scratch: &mut Vec<Block>,
        out: &mut [Mat<f64>],
        echoes: &mut [Mat<f64>],
    ) -> Result<()> {
        let moments = self.moments.as_ref();
        let sums = kernel_sums(
            &training.neighbours,
            self.kernel,
            settings,
            |_| moments,
            scratch,
        )?;
        for (setting, out) in out.iter_mut().enumerate() {
            training.neighbours.context.check()?;
            for unit in 0..out.nrows() {
                let plane = Plane::new(&sums, setting, unit, moments);
                for j in 0..out.ncols() {
                    out[(unit, j)] = training.columns[(unit, j)] - plane.height(j);
                }
            }
            if let Some(echo) = echoes.get_mut(setting) {
                *echo = self.echo(training, &sums, (setting, settings[setting]), out)?;
            }
        }
        Ok(())
    }
}

impl TrainedPlane {
    /// A plane gives each neighbour its kernel weight times a linear function of its coordinates,
    /// so the transpose is a kernel spread for each term of that function.
    fn echo(
        &self,
        training: &Training<'_>,
        sums: &Sums<'_>,
        (index, setting): (usize, Setting),
        values: &Mat<f64>,
    ) -> Result<Mat<f64>> {
        const TERMS: usize = SLOPES + 1;
        let (len, width) = values.shape();
        let planes: Vec<_> = (0..len)
            .map(|unit| Plane::new(sums, index, unit, self.moments.as_ref()).combination)
            .collect();
        let terms = Mat::from_fn(len, width * TERMS, |i, j| {
            values[(i, j / TERMS)] * planes[i][j % TERMS]
        });
        let spread = &kernel_spread(&training.neighbours, self.kernel, &[setting], &[terms])?[0];
        Ok(Mat::from_fn(len, width, |i, j| {
            let slopes = (0..SLOPES).map(|a| self.moments[(i, a)] * spread[(i, j * TERMS + a + 1)]);
            values[(i, j)] - spread[(i, j * TERMS)] - slopes.sum::<f64>()
        }))
    }
}

/// The centre of the `training` coordinates, and their leading principal axes, which are scaled to
/// a total variance of 1.
fn leading_axes(context: &Context, training: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let centre = column_means(training);
    let deviations = centred(training, &centre);
    let scale = (training.nrows() as f64).sqrt() / deviations.norm_l2();
    let mut axes = principal_axes(context, deviations.as_ref(), SLOPES)? * scale;
    axes.resize_with(axes.nrows(), SLOPES, |_, _| 0.0);
    Ok((centre, axes))
}

/// Of the queries and of the training curves, along those axes.
fn leading_coordinates(neighbours: &Neighbours<'_>) -> Result<(Mat<f64>, Mat<f64>)> {
    let context = neighbours.context;
    let (queries, training) = neighbours.geometry.coordinates()?;
    let (centre, axes) = leading_axes(context, training)?;
    let project = |points| centred_product(context, points, &centre, axes.as_ref());
    Ok((project(queries)?, project(training)?))
}

/// The geometry columns, then for each of `values` the column and its products with the
/// coordinates.
fn moment_columns(leading: &Mat<f64>, values: MatRef<'_, f64>) -> Mat<f64> {
    let pairs: Vec<(usize, usize)> = (0..SLOPES)
        .flat_map(|a| (0..=a).map(move |b| (a, b)))
        .collect();
    let width = GEOMETRY_COLUMNS + values.ncols() * (SLOPES + 1);
    Mat::from_fn(leading.nrows(), width, |i, j| {
        if j < SLOPES {
            leading[(i, j)]
        } else if j < GEOMETRY_COLUMNS {
            let (a, b) = pairs[j - SLOPES];
            leading[(i, a)] * leading[(i, b)]
        } else {
            let j = j - GEOMETRY_COLUMNS;
            let factor = (j % (SLOPES + 1)).checked_sub(1);
            values[(i, j / (SLOPES + 1))] * factor.map_or(1.0, |a| leading[(i, a)])
        }
    })
}

/// Solves (covariance + ridge) · levers = query − centre by elimination, in numbers or in a graph.
/// Also returns what the levers add to the weight of the mean.
fn solve_plane<T>(moment: impl Fn(usize) -> T, query: impl Fn(usize) -> T) -> (T, [T; SLOPES])
where
    T: Copy + Add<f64, Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
    T: Neg<Output = T>,
{
    let centre: [T; SLOPES] = std::array::from_fn(&moment);
    let mut system: [[T; SLOPES]; SLOPES] = std::array::from_fn(|a| {
        std::array::from_fn(|b| {
            let (high, low) = (a.max(b), a.min(b));
            let ridge = if a == b { RIDGE } else { 0.0 };
            moment(SLOPES + high * (high + 1) / 2 + low) - centre[a] * centre[b] + ridge
        })
    });
    let mut offsets: [T; SLOPES] = std::array::from_fn(|a| query(a) - centre[a]);
    for pivot in 0..SLOPES {
        let pivot_row = system[pivot];
        for row in (0..SLOPES).filter(|&row| row != pivot) {
            let factor = system[row][pivot] / pivot_row[pivot];
            system[row] = std::array::from_fn(|b| system[row][b] - factor * pivot_row[b]);
            offsets[row] = offsets[row] - factor * offsets[pivot];
        }
    }
    let levers: [T; SLOPES] = std::array::from_fn(|a| offsets[a] / system[a][a]);
    let first = -(levers[0] * centre[0]);
    (
        (1..SLOPES).fold(first, |level, a| level - levers[a] * centre[a]),
        levers,
    )
}

/// The plane at one query, as a combination of a column's weighted moments.
struct Plane<'a> {
    sums: &'a Sums<'a>,
    setting: usize,
    query: usize,
    combination: [f64; SLOPES + 1],
}

impl<'a> Plane<'a> {
    fn new(sums: &'a Sums<'a>, setting: usize, query: usize, at: MatRef<'_, f64>) -> Self {
        let moment = |column| sums.mean(setting, query, column);
        let (level, levers) = solve_plane(moment, |a| at[(query, a)]);
        let mut combination = [1.0 + level; SLOPES + 1];
        combination[1..].copy_from_slice(&levers);
        Self {
            sums,
            setting,
            query,
            combination,
        }
    }

    fn height(&self, column: usize) -> f64 {
        let first = GEOMETRY_COLUMNS + column * (SLOPES + 1);
        (self.combination.iter().enumerate())
            .map(|(a, factor)| factor * self.sums.mean(self.setting, self.query, first + a))
            .sum()
    }
}
