//! Squared distances from query curves to the training curves, sixteen queries at a time.
//!
//! Only one such strip for each thread is held at once, so memory is linear in the sample size.

use std::sync::OnceLock;

use faer::Mat;
use pulp::Simd;

use super::order::alike_together;
use super::Geometry;
use crate::math::matrix::column;
use crate::math::simd::{blocks_for, vectorized, Block, Pack, WIDTH};
use crate::{parallel, Context, Groups, Result};

/// Pairs in the smallest piece of work that is worth handing to another thread.
const PAIRS_PER_TASK: usize = 1 << 16;

/// Sixteen queries against every training curve.
#[derive(Clone, Debug, Default)]
pub struct Strip {
    /// Each query's smallest squared distance.
    pub nearest: Block,
    /// Squared distances less `nearest`, so that some weight is always 1 and a far query never
    /// gives 0/0. Infinite for curves that are left out.
    pub gaps: Vec<Block>,
    /// Each training curve's smallest gap.
    pub closest: Vec<f64>,
}

/// A source of strips.
pub struct Neighbours<'a> {
    pub context: &'a Context,
    pub geometry: Geometry<'a>,
    /// The training coordinates with a curve in each column.
    points: Mat<f64>,
    /// The query in each lane of the strips, and the lane of each query.
    queries: Vec<usize>,
    lanes: Vec<usize>,
    left_out: Option<&'a Groups>,
    cache: Vec<Strip>,
    /// Each strip's `nearest`, noted by the first pass that needs the strip anyway.
    nearest: Vec<OnceLock<Block>>,
}

impl<'a> Neighbours<'a> {
    /// The strips hold the queries in their own order.
    pub fn new(context: &'a Context, geometry: Geometry<'a>) -> Self {
        Self::in_order(context, geometry, (0..geometry.shape().0).collect())
    }

    /// Similar queries share a strip, so that a narrow kernel can skip most training curves.
    pub fn sorted(context: &'a Context, geometry: Geometry<'a>) -> Self {
        match geometry {
            Geometry::Coordinates { queries, .. } => {
                Self::in_order(context, geometry, alike_together(queries))
            }
            Geometry::Table(_) => Self::new(context, geometry),
        }
    }

    fn in_order(context: &'a Context, geometry: Geometry<'a>, queries: Vec<usize>) -> Self {
        let mut lanes = vec![0; queries.len()];
        for (lane, &query) in queries.iter().enumerate() {
            lanes[query] = lane;
        }
        let points = geometry.coordinates().map_or_else(
            |_| Mat::new(),
            |(_, training)| training.transpose().to_owned(),
        );
        Self {
            context,
            geometry,
            points,
            queries,
            lanes,
            left_out: None,
            cache: Vec::new(),
            nearest: vec![OnceLock::new(); blocks_for(geometry.shape().0)],
        }
    }

    /// The training curves against themselves, each without its own group.
    pub fn leaving_out(
        context: &'a Context,
        geometry: Geometry<'a>,
        groups: &'a Groups,
    ) -> Result<Self> {
        let mut neighbours = Self::sorted(context, geometry);
        neighbours.left_out = Some(groups);
        // Beyond the processor's cache, short coordinates are quicker to compare again than to
        // read.
        let len = geometry.shape().1;
        if len <= 1024 || (len <= 4096 && neighbours.points.nrows() > 48) {
            let mut cache = vec![Strip::default(); blocks_for(len)];
            let strips = cache.iter_mut().enumerate();
            parallel::for_each(
                strips,
                neighbours.strips_per_thread(),
                |(block, strip), ()| context.check().map(|()| neighbours.fill(block, strip)),
            )?;
            neighbours.cache = cache;
        }
        Ok(neighbours)
    }

    /// Where each query lies in the strips, counting lanes from the first.
    pub fn lanes(&self) -> &[usize] {
        &self.lanes
    }

    /// Calls `visit` on each strip with its `share` blocks of `output`, in parallel. A workspace
    /// serves many strips.
    pub fn for_each_strip<Workspace: Default>(
        &self,
        output: &mut [Block],
        share: usize,
        visit: impl Fn(&Strip, &mut [Block], &mut Workspace) + Sync,
    ) -> Result<()> {
        parallel::for_each(
            output.chunks_mut(share).enumerate(),
            self.strips_per_thread(),
            |(block, output), (spare, workspace): &mut (Strip, Workspace)| {
                self.context.check()?;
                let strip = self.cache.get(block).unwrap_or_else(|| {
                    self.fill(block, spare);
                    spare
                });
                visit(strip, output, workspace);
                Ok(())
            },
        )
    }

    /// Calls `visit` on one strip after another, with the queries in its lanes.
    pub fn strips_in_turn(
        &self,
        mut visit: impl FnMut(&Strip, &[usize]) -> Result<()>,
    ) -> Result<()> {
        let mut spare = Strip::default();
        for (block, queries) in self.queries.chunks(WIDTH).enumerate() {
            self.context.check()?;
            let strip = self.cache.get(block).unwrap_or_else(|| {
                self.fill(block, &mut spare);
                &spare
            });
            visit(strip, queries)?;
        }
        Ok(())
    }

    /// Each query's distance to the nearest training curve.
    pub fn nearest_distances(&self) -> Result<Vec<f64>> {
        if self.nearest.iter().any(|noted| noted.get().is_none()) {
            self.for_each_strip(
                &mut vec![[0.0; WIDTH]; self.nearest.len()],
                1,
                |_, _, ()| (),
            )?;
        }
        let squares: Vec<&f64> = self
            .nearest
            .iter()
            .filter_map(OnceLock::get)
            .flatten()
            .collect();
        Ok(self
            .lanes
            .iter()
            .map(|&lane| squares[lane].sqrt())
            .collect())
    }

    fn strips_per_thread(&self) -> usize {
        PAIRS_PER_TASK / (WIDTH * self.geometry.shape().1)
    }

    fn fill(&self, block: usize, strip: &mut Strip) {
        let training = self.geometry.shape().1;
        strip.gaps.resize(training, [0.0; WIDTH]);
        strip.closest.resize(training, 0.0);
        self.measure(block, &mut strip.gaps);
        if let Some(groups) = self.left_out {
            for (lane, unit) in self.queries_of(block).into_iter().enumerate() {
                for &member in groups.hidden_from(unit) {
                    strip.gaps[member][lane] = f64::INFINITY;
                }
            }
        }
        strip.nearest = vectorized!(self.context.arch, |simd| {
            let mut nearest = Pack::splat(simd, f64::MAX);
            for squares in &strip.gaps {
                nearest = nearest.min(Pack::load(simd, squares));
            }
            for (squares, closest) in strip.gaps.iter_mut().zip(&mut strip.closest) {
                let gaps = Pack::load(simd, squares) - nearest;
                (*squares, *closest) = (gaps.lanes, gaps.least());
            }
            nearest.lanes
        });
        self.nearest[block].get_or_init(|| strip.nearest);
    }

    /// Lanes past the last query repeat it.
    fn queries_of(&self, block: usize) -> [usize; WIDTH] {
        std::array::from_fn(|lane| self.queries[(block * WIDTH + lane).min(self.queries.len() - 1)])
    }

    /// Squared distances to the first `squares.len()` training curves.
    pub(crate) fn measure(&self, block: usize, squares: &mut [Block]) {
        let queries = self.queries_of(block);
        let gather = |values: &[f64]| queries.map(|query| values[query]);
        match self.geometry {
            Geometry::Table(table) => {
                for (j, lanes) in squares.iter_mut().enumerate() {
                    *lanes = gather(column(table, j)).map(|distance| distance * distance);
                }
            }
            Geometry::Coordinates { queries, .. } => {
                let queries: Vec<Block> = (0..queries.ncols())
                    .map(|axis| gather(column(queries, axis)))
                    .collect();
                vectorized!(self.context.arch, |simd| {
                    squared_distances(simd, &queries, &self.points, squares)
                });
            }
        }
    }
}

/// Sums squared differences, which gives exact zeros where expanding the square would not.
#[inline(always)]
fn squared_distances<S: Simd>(simd: S, queries: &[Block], points: &Mat<f64>, out: &mut [Block]) {
    for (pair, out) in out.chunks_mut(2).enumerate() {
        let first = points.col_as_slice(2 * pair);
        let second = points.col_as_slice(2 * pair + out.len() - 1);
        let mut totals = [Pack::splat(simd, 0.0); 2];
        for ((query, &a), &b) in queries.iter().zip(first).zip(second) {
            let query = Pack::load(simd, query);
            let (a, b) = (query - a, query - b);
            totals = [a.mul_add(a, totals[0]), b.mul_add(b, totals[1])];
        }
        out[0] = totals[0].lanes;
        out[out.len() - 1] = totals[1].lanes;
    }
}
