//! A Savitzky–Golay derivative and its means over bins, as one filter.
//!
//! The windows grow with the grid, so filtering first would take quadratic time. Here a window's
//! weights are a quadratic in the grid point, found from running sums, and the whole is linear.

use std::ops::Range;

use crate::curves::{Filter, SavitzkyGolay, Taps};
use crate::math::bins;
use crate::math::simd::add_scaled;

/// Windows up to this long are quick to fit one by one.
const SHORT_WINDOW: usize = 16;

/// Running sums lose digits over a span of many windows, so none is longer than this many.
const LONGEST_SPAN: f64 = 4.0;

/// Derivatives of a quadratic, per mean step of the grid. Order 0 does not smooth. No window spans
/// a gap, and a piece that is too short for the order counts as zero.
pub fn binned_derivative(
    points: &[f64],
    pieces: &[usize],
    derivative: SavitzkyGolay,
    count: usize,
) -> Filter {
    let len = points.len();
    let step = (points[len - 1] - points[0]) / (len - 1).max(1) as f64;
    let steps: Vec<f64> = points.iter().map(|t| (t - points[0]) / step).collect();
    let mut bins: Vec<Taps> = (0..count)
        .map(|bin| Taps {
            first: (bin * len / count).saturating_sub(derivative.window),
            weights: Vec::new(),
            anchor: bin * len / count,
            gain: f64::from(derivative.order == 0),
        })
        .collect();
    let mut start = 0;
    for piece in pieces.chunk_by(|a, b| a == b) {
        let stretch = start..start + piece.len();
        start = stretch.end;
        if stretch.len() <= derivative.order {
            continue;
        }
        let mut shares: Vec<(usize, Share)> = (stretch.clone())
            .flat_map(|point| {
                bins::shares(point, len, count)
                    .map(move |(bin, weight)| (bin, Share { point, weight }))
            })
            .collect();
        shares.sort_by_key(|&(bin, _)| bin);
        let piece = Piece {
            grid: &steps,
            stretch,
            derivative,
        };
        for own in shares.chunk_by(|a, b| a.0 == b.0) {
            let members: Vec<Share> = own.iter().map(|&(_, share)| share).collect();
            piece.add(&mut bins[own[0].0], &members);
        }
    }
    for taps in &mut bins {
        let unused = taps.weights.iter().take_while(|&&w| w == 0.0).count();
        taps.weights.drain(..unused);
        taps.first += unused;
    }
    Filter(bins)
}

/// A grid point's weight in a bin.
#[derive(Clone, Copy)]
struct Share {
    point: usize,
    weight: f64,
}

struct Piece<'a> {
    grid: &'a [f64],
    stretch: Range<usize>,
    derivative: SavitzkyGolay,
}

impl Piece<'_> {
    fn window(&self, share: &Share) -> Range<usize> {
        self.derivative.window_at(share.point, &self.stretch)
    }

    fn extent(&self, points: &Range<usize>) -> f64 {
        self.grid[points.end - 1] - self.grid[points.start]
    }

    /// Adds the derivatives at these neighbouring points to the weights of their `bin`.
    fn add(&self, bin: &mut Taps, shares: &[Share]) {
        let first = self.window(&shares[0]);
        let span = first.start..self.window(&shares[shares.len() - 1]).end;
        let is_too_long =
            |share| self.extent(&span) > LONGEST_SPAN * self.extent(&self.window(share));
        if self.derivative.order == 0 {
            (shares.iter()).for_each(|share| bin.add(share.point, share.weight, &[1.0]));
        } else if first.len() <= SHORT_WINDOW || shares.len() == 1 {
            for share in shares {
                let taps = (self.derivative).taps_at(share.point, &self.stretch, self.grid);
                bin.add(taps.first, share.weight, &taps.weights);
            }
        } else if shares.iter().any(is_too_long) {
            let (lower, upper) = shares.split_at(shares.len() / 2);
            self.add(bin, lower);
            self.add(bin, upper);
        } else {
            bin.add(span.start, 1.0, &self.summed_weights(shares, &span));
        }
    }

    /// The weights on the `span`, which holds the windows of all the `shares`.
    fn summed_weights(&self, shares: &[Share], span: &Range<usize>) -> Vec<f64> {
        let half = 0.5 * self.extent(span);
        let place = |point: usize| (self.grid[point] - self.grid[span.start]) / half - 1.0;
        let mut power_sums = vec![[0.0; 5]];
        for (index, u) in span.clone().map(place).enumerate() {
            let powers = [1.0, u, u * u, u * u * u, u * u * u * u];
            power_sums.push(std::array::from_fn(|k| power_sums[index][k] + powers[k]));
        }
        // Each quadratic is switched on where its window starts, and off where it ends.
        let mut switches = vec![[0.0; 3]; span.len() + 1];
        for share in shares {
            let window = self.window(share);
            let (start, end) = (window.start - span.start, window.end - span.start);
            let moments = std::array::from_fn(|k| power_sums[end][k] - power_sums[start][k]);
            let of_powers = match self.derivative.order {
                1 => [0.0, 1.0 / half, 2.0 * place(share.point) / half],
                _ => [0.0, 0.0, 2.0 / (half * half)],
            };
            let quadratic = solve_normal_equations(moments, of_powers);
            add_scaled(&mut switches[start], share.weight, &quadratic);
            add_scaled(&mut switches[end], -share.weight, &quadratic);
        }
        let mut sum = [0.0; 3];
        let weight = |(point, switch): (usize, [f64; 3])| {
            add_scaled(&mut sum, 1.0, &switch);
            sum[0] + place(point) * (sum[1] + place(point) * sum[2])
        };
        span.clone().zip(switches).map(weight).collect()
    }
}

/// Solves the 3 × 3 Hankel system of these moments, by Gaussian elimination.
fn solve_normal_equations(m: [f64; 5], right: [f64; 3]) -> [f64; 3] {
    let (mean, mean_square) = (m[1] / m[0], m[2] / m[0]);
    let (a, b, c) = (
        m[2] - mean * m[1],
        m[3] - mean * m[2],
        m[4] - mean_square * m[2],
    );
    let (first, second) = (
        right[1] - mean * right[0],
        right[2] - mean_square * right[0],
    );
    let square = (second - b / a * first) / (c - b / a * b);
    let slope = (first - b * square) / a;
    [
        right[0] / m[0] - mean * slope - mean_square * square,
        slope,
        square,
    ]
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::curves::fixtures::{even_grid, uneven_grid};
    use crate::testing::random_matrix;
    use crate::Context;

    #[test]
    fn the_result_is_that_of_filtering_and_then_averaging() {
        let (context, len, count) = (Context::new(), 403, 11);
        let curves = random_matrix(1, 3, len);
        let two_steps = (0..len).map(|j| {
            if j < 200 {
                j as f64 * 1e-4
            } else {
                j as f64 - 199.0
            }
        });
        for points in [even_grid(len), uneven_grid(len), two_steps.collect()] {
            let pieces = (0..len).map(|j| usize::from(j >= 300) + usize::from(j >= 390));
            let pieces: Vec<usize> = pieces.collect();
            let step = (points[len - 1] - points[0]) / (len - 1) as f64;
            for (order, window) in [(1, 5), (1, 25), (2, 51)] {
                let derivative = SavitzkyGolay {
                    order,
                    window,
                    degree: 2,
                };
                let filter = derivative.filter(&points, &[0..300, 300..390, 390..len]);
                let filtered = filter.apply(&context, curves.as_ref());
                let averaging = Mat::from_fn(len, count, |point, bin| {
                    let own = bins::shares(point, len, count).find(|share| share.0 == bin);
                    own.map_or(0.0, |share| share.1 * step.powi(order as i32))
                });
                let expected = filtered * averaging;
                let found = binned_derivative(&points, &pieces, derivative, count);
                let found = found.apply(&context, curves.as_ref());
                for bin in 0..count {
                    let error = (found.col(bin) - expected.col(bin)).norm_max();
                    assert!(error < 1e-9 * expected.col(bin).norm_max(), "{order} {bin}");
                }
            }
        }
    }
}
