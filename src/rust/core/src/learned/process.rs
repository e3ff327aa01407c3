//! Forecasts from a kernel and training rows, in time linear in their number.
//!
//! The process is split into a *global* part, which is its projection on some landmark curves plus
//! the mean, and a remainder that is exact within cells of similar curves and independent between
//! them. With a single cell and no landmarks, that is the exact process.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::cells::{divide, Cell};
use super::kernel::{Kernel, Placed};
use super::{pick, thin, Training};
use crate::math::triangular;
use crate::{parallel, Context, Result};

/// Queries go through a cell's factor this many at a time, between checks for an interrupt.
const QUERIES_AT_ONCE: usize = 256;

/// Cells are summed in order, so this many are held at once whatever the threads.
const CELLS_AT_ONCE: usize = 4;

/// How closely the process is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// The most rows in a cell.
    pub cell: usize,
    pub landmarks: usize,
}

impl Size {
    pub const EXACT: Self = Self {
        cell: i32::MAX as usize,
        landmarks: 0,
    };
}

pub struct Forecast {
    pub means: Vec<f64>,
    /// Of a new response, in a new batch.
    pub variances: Vec<f64>,
    /// The part of those that is the regression function's.
    pub uncertainties: Vec<f64>,
}

impl Forecast {
    pub(super) fn zeros(len: usize) -> Self {
        Self {
            means: vec![0.0; len],
            variances: vec![0.0; len],
            uncertainties: vec![0.0; len],
        }
    }
}

/// The global part: a constant, then features with independent standard normal coefficients.
struct Global {
    landmarks: Placed,
    factor: Mat<f64>,
}

/// What one cell says about the global coefficients and about its queries.
struct Contribution {
    /// The cross-products of the whitened global features and responses, in the lower triangle.
    moments: Mat<f64>,
    batches: Vec<Remainder>,
}

/// Forecasts by the remainder, and the part of the queries' features that it leaves unexplained.
struct Remainder {
    queries: Vec<usize>,
    /// A column for each query: its unexplained features, then its forecast negated.
    columns: Mat<f64>,
    variances: Vec<f64>,
}

pub fn forecast(
    context: &Context,
    kernel: &Kernel,
    size: Size,
    training: Training<'_>,
    queries: MatRef<'_, f64>,
    wanted: &[usize],
) -> Result<Forecast> {
    // Only for the sake of rounding: the constant is estimated below.
    let level = training.responses.values[training.rows[0]];
    let global = Global::new(context, kernel, training, size.landmarks)?;
    let width = global.width();
    let whole = Cell {
        rows: training.rows.to_vec(),
        queries: wanted.to_vec(),
    };
    let cells = divide(kernel, training.points, queries, whole, size.cell);

    let mut moments = Mat::<f64>::zeros(width + 1, width + 1);
    let mut remainders = Vec::new();
    for cells in cells.chunks(CELLS_AT_ONCE) {
        let solve = |cell| contribution(context, kernel, &global, training, level, queries, cell);
        for part in parallel::map(cells.iter(), solve)? {
            moments += part.moments;
            remainders.extend(part.batches);
        }
    }

    // The constant has a flat prior.
    (1..width).for_each(|index| moments[(index, index)] += 1.0);
    let (mut factor, _, cross, squares) = moments.split_at_mut(width, width);
    triangular::factorise(factor.as_mut())?;
    let mut coefficients = cross.transpose().to_owned();
    triangular::whiten(factor.as_ref(), coefficients.as_mut());
    let unexplained = squares[(0, 0)] - coefficients.squared_norm_l2();
    let scale = (unexplained / (training.rows.len() - 1) as f64).max(f64::MIN_POSITIVE);

    let mut places = vec![0; queries.ncols()];
    wanted
        .iter()
        .enumerate()
        .for_each(|(place, &query)| places[query] = place);
    let mut found = Forecast::zeros(wanted.len());
    for mut remainder in remainders {
        context.check()?;
        let (mut features, local) = remainder.columns.split_at_row_mut(width);
        triangular::whiten(factor.as_ref(), features.as_mut());
        let explained = coefficients.transpose() * features.as_ref();
        for (index, &query) in remainder.queries.iter().enumerate() {
            let latent =
                remainder.variances[index] + features.as_ref().col(index).squared_norm_l2();
            found.uncertainties[places[query]] = scale * latent;
            found.variances[places[query]] = scale * (latent + kernel.noise + kernel.batch);
            found.means[places[query]] = level + explained[(0, index)] - local[(0, index)];
        }
    }
    Ok(found)
}

impl Global {
    fn new(
        context: &Context,
        kernel: &Kernel,
        training: Training<'_>,
        most: usize,
    ) -> Result<Self> {
        let landmarks = kernel.place(training.points, &thin(training.rows, most, 0.5));
        let mut factor = kernel.within(context, &landmarks);
        triangular::factorise(factor.as_mut())?;
        Ok(Self { landmarks, factor })
    }

    fn width(&self) -> usize {
        1 + self.factor.nrows()
    }

    /// A column for each point, with a last row of zeros.
    fn features(&self, context: &Context, kernel: &Kernel, at: &Placed) -> Mat<f64> {
        let mut features = Mat::zeros(self.width() + 1, at.points.ncols());
        features.row_mut(0).fill(1.0);
        let mut projections = features.subrows_mut(1, self.factor.nrows());
        projections.copy_from(kernel.between(context, &self.landmarks, at));
        triangular::whiten(self.factor.as_ref(), projections);
        features
    }
}

fn contribution(
    context: &Context,
    kernel: &Kernel,
    global: &Global,
    training: Training<'_>,
    level: f64,
    queries: MatRef<'_, f64>,
    cell: &Cell,
) -> Result<Contribution> {
    context.check()?;
    let (width, rank) = (global.width(), global.width() - 1);
    let placed = kernel.place(training.points, &cell.rows);
    let mut columns = global.features(context, kernel, &placed);
    for (index, &row) in cell.rows.iter().enumerate() {
        columns[(width, index)] = training.responses.values[row] - level;
    }
    let projections = columns.subrows(1, rank);

    context.check()?;
    let mut factor = kernel.within(context, &placed);
    context.check()?;
    triangular::gram(factor.as_mut(), Accum::Add, projections, -1.0);
    let batches = pick(training.responses.batches, &cell.rows);
    kernel.add_noise(
        &mut factor,
        &pick(training.noise_factors, &cell.rows),
        &batches,
    );
    context.check()?;
    triangular::factorise(factor.as_mut())?;
    context.check()?;
    let mut whitened = columns.transpose().to_owned();
    triangular::whiten(factor.as_ref(), whitened.as_mut());
    context.check()?;
    let mut moments = Mat::zeros(whitened.ncols(), whitened.ncols());
    triangular::gram(moments.as_mut(), Accum::Replace, whitened.as_ref(), 1.0);

    let remainder = |batch: &[usize]| {
        context.check()?;
        let at = kernel.place(queries, batch);
        let mut columns = global.features(context, kernel, &at);
        let mut shared = kernel.between(context, &placed, &at);
        let own = columns.subrows(1, rank);
        matmul(
            &mut shared,
            Accum::Add,
            projections.transpose(),
            own,
            -1.0,
            Par::Seq,
        );
        triangular::whiten(factor.as_ref(), shared.as_mut());
        let variances = (at.squared_norms.iter().enumerate())
            .map(|(index, &norm)| {
                let known = own.col(index).squared_norm_l2() + shared.col(index).squared_norm_l2();
                (kernel.variance(norm) - known).max(0.0)
            })
            .collect();
        matmul(
            &mut columns,
            Accum::Add,
            whitened.transpose(),
            &shared,
            -1.0,
            Par::Seq,
        );
        Ok(Remainder {
            queries: batch.to_vec(),
            columns,
            variances,
        })
    };
    Ok(Contribution {
        moments,
        batches: parallel::map(cell.queries.chunks(QUERIES_AT_ONCE), remainder)?,
    })
}
