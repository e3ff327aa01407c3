//! A Gaussian process given its training data: factorised once, and then queried.
//!
//! This is the partially independent conditional (PIC) approximation. The *global* part is the
//! constant mean plus the projection on some inducing points, the landmarks. The remainder is exact
//! within cells of similar curves and independent between them, so time is linear in the number of
//! curves. One cell and no landmarks give the exact process.

use std::borrow::Cow;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::cells::Partition;
use super::covariance::Placed;
use super::factors::{values_in, Cell, Factors, ProcessPrior};
use super::{pick, Conditioning, Hyperparameters, Kriging};
use crate::math::matrix::squared_column_norms;
use crate::math::triangular;
use crate::onnx::Tensor;
use crate::{parallel, Context, Result, Stage};

/// Queries go through a cell's factor this many at a time, between checks for an interrupt.
const QUERIES_AT_ONCE: usize = 256;

/// Cells are summed in order, so this many are worked on at once whatever the threads.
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

pub struct Process {
    prior: ProcessPrior,
    partition: Partition,
    /// Each with its factors, unless there was no room to keep them.
    cells: Vec<(Cell, Option<Factors>)>,
    /// The Cholesky factor of the posterior precision of the global coefficients.
    precision: Mat<f64>,
    /// Their posterior means, times the transpose of that factor. A column for each response.
    coefficients: Mat<f64>,
    /// What was subtracted from each response, only for the sake of rounding.
    levels: Vec<f64>,
    /// The estimate of σ².
    scale: f64,
}

impl Process {
    /// Keeps the factors of as many cells as fit in `room` bytes. The others are factorised again
    /// for each query, which changes no result.
    pub(super) fn condition(
        context: &Context,
        hyperparameters: &Hyperparameters,
        size: Size,
        given: Conditioning<'_>,
        room: usize,
    ) -> Result<Self> {
        let (values, covariance) = (given.values, &hyperparameters.covariance);
        let levels: Vec<f64> = values.row(given.rows[0]).iter().copied().collect();
        let prior = ProcessPrior::new(context, hyperparameters, given, size.landmarks)?;
        let (partition, members) = Partition::new(covariance, given.points, given.rows, size.cell);
        let (width, columns) = (prior.width(), prior.width() + levels.len());
        let fixed =
            given.rows.len() * covariance.weights.len() + prior.values() + columns * columns;
        let mut room = room.saturating_sub(fixed * size_of::<f64>());

        let mut moments = Mat::<f64>::zeros(columns, columns);
        let mut cells = Vec::new();
        for members in members.chunks(CELLS_AT_ONCE) {
            let parts = parallel::map(members.iter(), |rows| {
                let cell = Cell::new(covariance, given, rows, &levels);
                let factors = prior.factorise(context, &cell)?;
                let mut own = Mat::zeros(columns, columns);
                triangular::gram(own.as_mut(), Accum::Replace, factors.whitened.as_ref(), 1.0);
                Ok((cell, factors, own))
            })?;
            for (cell, factors, own) in parts {
                context.advance(Stage::Predicting, cell.rows.len());
                moments += own;
                let left = room.checked_sub(factors.values() * size_of::<f64>());
                room = left.unwrap_or(room);
                cells.push((cell, left.map(|_| factors)));
            }
        }

        // The constant has a flat prior.
        (1..width).for_each(|index| moments[(index, index)] += 1.0);
        let (mut precision, _, cross, squares) = moments.split_at_mut(width, width);
        triangular::factorise(precision.as_mut())?;
        let mut coefficients = cross.transpose().to_owned();
        triangular::whiten(precision.as_ref(), coefficients.as_mut());
        let total = squares.diagonal().column_vector().sum();
        let degrees = (given.rows.len() - 1) * levels.len();
        let estimate = (total - coefficients.squared_norm_l2()) / degrees as f64;
        Ok(Self {
            scale: (hyperparameters.noise.unit.unwrap_or(estimate)).max(f64::MIN_POSITIVE),
            precision: precision.to_owned(),
            prior,
            partition,
            cells,
            coefficients,
            levels,
        })
    }

    /// The posterior at these columns of `points`.
    pub fn query(
        &self,
        context: &Context,
        points: MatRef<'_, f64>,
        columns: &[usize],
    ) -> Result<Kriging> {
        let mut places = vec![Vec::new(); self.cells.len()];
        for (place, &column) in columns.iter().enumerate() {
            places[self.partition.cell_of(points, column)].push(place);
        }
        self.query_cells(context, &places, |_, _, places| {
            self.prior.covariance.place(points, &pick(columns, places))
        })
    }

    /// The posterior at the training points, if the process was given all the rows.
    pub fn query_training(&self, context: &Context) -> Result<Kriging> {
        let places: Vec<Vec<usize>> =
            (self.cells.iter().map(|(cell, _)| cell.rows.clone())).collect();
        self.query_cells(context, &places, |cell, first, places| {
            cell.placed.part(first, places.len())
        })
    }

    /// How many queries are best asked together.
    pub fn batch_size(&self) -> usize {
        if self.is_whole() {
            QUERIES_AT_ONCE * self.cells.len()
        } else {
            usize::MAX
        }
    }

    /// Whether a query needs no factorisation.
    pub fn is_whole(&self) -> bool {
        self.cells.iter().all(|(_, factors)| factors.is_some())
    }

    pub fn bytes(&self) -> usize {
        let of_cell = |(cell, factors): &(Cell, Option<Factors>)| {
            values_in(&cell.placed.points) + factors.as_ref().map_or(0, Factors::values)
        };
        let cells: usize = self.cells.iter().map(of_cell).sum();
        (cells + self.prior.values() + values_in(&self.precision)) * size_of::<f64>()
    }

    /// `places` has the rows of the result that fall in each cell. `locate` gets a cell, and some
    /// of its places with the position of the first among them.
    fn query_cells(
        &self,
        context: &Context,
        places: &[Vec<usize>],
        locate: impl Fn(&Cell, usize, &[usize]) -> Placed + Sync,
    ) -> Result<Kriging> {
        let asked: Vec<_> = (self.cells.iter().zip(places))
            .filter(|(_, places)| !places.is_empty())
            .collect();
        let parts = parallel::map(asked.into_iter(), |((cell, kept), places)| {
            let factors = &self.factors(context, cell, kept)?;
            parallel::map(
                places.chunks(QUERIES_AT_ONCE).enumerate(),
                |(index, some)| {
                    context.check()?;
                    let at = locate(cell, index * QUERIES_AT_ONCE, some);
                    Ok((some, self.posterior(context, cell, factors, &at)))
                },
            )
        })?;
        let mut all = Kriging::zeros(places.iter().map(Vec::len).sum(), self.levels.len());
        for (places, part) in parts.iter().flatten() {
            all.fill(places, part);
        }
        Ok(all)
    }

    fn factors<'a>(
        &self,
        context: &Context,
        cell: &Cell,
        kept: &'a Option<Factors>,
    ) -> Result<Cow<'a, Factors>> {
        match kept {
            Some(factors) => Ok(Cow::Borrowed(factors)),
            None => self.prior.factorise(context, cell).map(Cow::Owned),
        }
    }

    fn posterior(&self, context: &Context, cell: &Cell, factors: &Factors, at: &Placed) -> Kriging {
        let (covariance, width) = (&self.prior.covariance, self.prior.width());
        let mut global = self.prior.features(context, at, self.levels.len());
        let projections = global.subrows(1, width - 1);
        let mut local = covariance.between(context, &cell.placed, at);
        match local.ncols() {
            1 => triangular::whiten_one(
                context,
                factors.cholesky.as_ref(),
                local.col_as_slice_mut(0),
            ),
            _ => triangular::whiten(factors.cholesky.as_ref(), local.as_mut()),
        }
        subtract_product(
            &mut local,
            factors.whitened.subcols(1, width - 1),
            projections,
        );
        let known = [projections, local.as_ref()].map(|own| squared_column_norms(context, own));

        // What the remainder leaves of the global features, and then its own means negated.
        subtract_product(&mut global, factors.whitened.transpose(), local.as_ref());
        let (mut unexplained, negated) = global.split_at_row_mut(width);
        triangular::whiten(self.precision.as_ref(), unexplained.as_mut());
        let explained = self.coefficients.transpose() * unexplained.as_ref();
        let mut latent = squared_column_norms(context, unexplained.as_ref());
        for (index, (latent, &norm)) in latent.iter_mut().zip(&at.squared_norms).enumerate() {
            let remainder = covariance.variance(norm) - known[0][index] - known[1][index];
            *latent = self.scale * (*latent + remainder.max(0.0));
        }
        let noise = self.scale * self.prior.noise.total();
        Kriging {
            means: Mat::from_fn(latent.len(), self.levels.len(), |i, k| {
                self.levels[k] + explained[(k, i)] - negated[(k, i)]
            }),
            variances: latent.iter().map(|latent| latent + noise).collect(),
            latent_variances: latent,
        }
    }

    /// The means and variances of [`Self::posterior`]. A graph has no branches, so every point goes
    /// through every cell, and keeps the result of its own.
    pub fn export<'g>(&self, context: &Context, points: Tensor<'g>) -> Result<[Tensor<'g>; 2]> {
        let (covariance, width) = (&self.prior.covariance, self.prior.width());
        let (placed, columns) = (covariance.export_place(points), width + self.levels.len());
        let projections = self.prior.export_projections(placed);
        let of_cell = self.partition.export(points, &|index| {
            context.check()?;
            points.graph.check_size()?;
            let (cell, kept) = &self.cells[index];
            let Factors { cholesky, whitened } = &*self.factors(context, cell, kept)?;
            let local = (covariance.export_between(&cell.placed, placed)).whiten(cholesky.as_ref())
                - projections.times(whitened.subcols(1, width - 1).transpose());
            Ok(Tensor::join([
                local.times(whitened.as_ref()),
                local.squared_norm(),
            ]))
        })?;

        let global = Tensor::join([points.graph.zeros(1) + 1.0, projections]);
        let unexplained = (global - of_cell.columns(0..width)).whiten(self.precision.as_ref());
        let explained = unexplained.times(self.coefficients.as_ref());
        let known = projections.squared_norm() + of_cell.column(columns);
        let latent =
            unexplained.squared_norm() + (covariance.export_variance(placed) - known).max(0.0);
        Ok([
            explained + of_cell.columns(width..columns) + self.levels.as_slice(),
            latent * self.scale + self.scale * self.prior.noise.total(),
        ])
    }
}

fn subtract_product(out: &mut Mat<f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(out, Accum::Add, left, right, -1.0, Par::Seq);
}
