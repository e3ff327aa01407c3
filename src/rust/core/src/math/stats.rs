//! Summaries of a vector.

use crate::onnx::Tensor;

/// Sums in four running totals, which lets the additions overlap.
pub fn sum_by(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let mut totals = [0.0; 4];
    let quads = values.chunks_exact(4);
    let rest: f64 = quads.remainder().iter().map(|&value| term(value)).sum();
    for quad in quads {
        for (total, &value) in totals.iter_mut().zip(quad) {
            *total += term(value);
        }
    }
    totals.iter().sum::<f64>() + rest
}

/// One logarithm for every sixteen values, which must lie between 1e-19 and 1e19.
pub fn sum_of_logs(values: &[f64]) -> f64 {
    let log_product = |chunk: &[f64]| chunk.iter().product::<f64>().ln();
    values.chunks(16).map(log_product).sum()
}

pub fn mean(values: &[f64]) -> f64 {
    sum_by(values, |value| value) / values.len() as f64
}

pub fn mean_square(values: &[f64]) -> f64 {
    sum_by(values, |value| value * value) / values.len() as f64
}

pub fn median(values: &[f64]) -> f64 {
    quantile(&mut values.to_vec(), 0.5)
}

/// Over the values within `reach` of each.
pub fn rolling_mean(values: &[f64], reach: usize) -> Vec<f64> {
    let mut sums = vec![0.0; values.len() + 1];
    (0..values.len()).for_each(|j| sums[j + 1] = sums[j] + values[j]);
    let mean = |j: usize| {
        let (start, end) = (j.saturating_sub(reach), values.len().min(j + reach + 1));
        (sums[end] - sums[start]) / (end - start) as f64
    };
    (0..values.len()).map(mean).collect()
}

pub fn export_rolling_mean(values: Tensor<'_>, reach: usize) -> Tensor<'_> {
    let sums = Tensor::join([values.graph.zeros(1), values.cumulative_sums()]);
    let starts = (0..values.width).map(|j| j.saturating_sub(reach));
    let ends = (0..values.width).map(|j| values.width.min(j + reach + 1));
    let counts: Vec<f64> = (ends.clone().zip(starts.clone()))
        .map(|(end, start)| (end - start) as f64)
        .collect();
    (sums.pick(ends) - sums.pick(starts)) / counts.as_slice()
}

pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    sum_by(values, |value| (value - centre).powi(2)) / (values.len() - 1) as f64
}

pub fn sd(values: &[f64]) -> f64 {
    variance(values).sqrt()
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let len = left.len().min(right.len());
    super::real::dot(pulp::Scalar::new(), &left[..len], &right[..len])
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

pub fn smallest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// The smallest and the largest of values that are not NaN, in eight running comparisons.
#[inline(always)]
pub fn range(values: &[f64]) -> (f64, f64) {
    let (mut lows, mut highs) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
    let mut include = |chunk: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(chunk) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    };
    let chunks = values.chunks_exact(8);
    let rest = chunks.remainder();
    chunks.for_each(&mut include);
    include(rest);
    (smallest(lows), largest(highs))
}

/// The position of the first largest value.
pub fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (index, value) in values.into_iter().enumerate() {
        if value > best.1 {
            best = (index, value);
        }
    }
    best.0
}

/// The position of the first smallest value.
pub fn argmin(values: impl IntoIterator<Item = f64>) -> usize {
    argmax(values.into_iter().map(|value| -value))
}

/// The positions of the values from the smallest up. Ties keep their order.
pub fn order(values: &[f64]) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..values.len()).collect();
    positions.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    positions
}

/// The `values` at these `places`.
pub fn pick<T: Copy>(values: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| values[place]).collect()
}

/// The number of labels that count from zero.
pub fn label_count(labels: &[usize]) -> usize {
    labels.iter().max().map_or(0, |last| last + 1)
}

pub fn log_sum_exp(values: &[f64]) -> f64 {
    let peak = largest(values.iter().copied());
    if peak == f64::NEG_INFINITY {
        return peak;
    }
    peak + sum_by(values, |value| (value - peak).exp()).ln()
}

/// The mean of `values` whose weights are known by their logarithms, up to a constant.
pub fn mean_by_log_weights(values: &[f64], logs: &[f64]) -> f64 {
    let top = largest(logs.iter().copied());
    let weights: Vec<f64> = logs.iter().map(|log| (log - top).exp()).collect();
    dot(&weights, values) / weights.iter().sum::<f64>()
}

/// Interpolates between order statistics, as R's `quantile()` does. Reorders `values`.
pub fn quantile(values: &mut [f64], probability: f64) -> f64 {
    let rank = probability * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let above = rest.iter().copied().reduce(f64::min).unwrap_or(below);
    below + rank.fract() * (above - below)
}

/// The median, and how far above it the values lie at one standard deviation. Reorders `values`.
pub fn median_and_spread(values: &mut [f64]) -> (f64, f64) {
    let median = quantile(values, 0.5);
    let upper = quantile(values, 0.84) - median;
    // In a small sample either side can be narrow by chance.
    let both = 0.5 * (median + upper - quantile(values, 0.16));
    (median, upper.max(both))
}

/// Where `is_past` turns true between `inside` and `outside`, which may come in either order.
pub fn bisect(mut inside: f64, mut outside: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (inside + outside);
        if is_past(middle) {
            outside = middle;
        } else {
            inside = middle;
        }
    }
    outside
}

/// As [`thin`], but up to half of the choice are the items that `are_favoured`.
pub fn thin_favouring<T: Clone>(
    items: &[T],
    (most, phase): (usize, f64),
    are_favoured: impl Fn(&T) -> bool,
) -> Vec<T> {
    let (favoured, others): (Vec<usize>, Vec<usize>) =
        (0..items.len()).partition(|&place| are_favoured(&items[place]));
    let mut places = thin(
        &favoured,
        (most / 2).max(most.saturating_sub(others.len())),
        phase,
    );
    places.extend(thin(&others, most - places.len(), phase));
    places.sort_unstable();
    places
        .into_iter()
        .map(|place| items[place].clone())
        .collect()
}

/// At most `most` of `items`, evenly spaced. `phase`, in [0, 1), shifts the choice.
pub fn thin<T: Clone>(items: &[T], most: usize, phase: f64) -> Vec<T> {
    let count = most.min(items.len());
    let step = items.len() as f64 / count as f64;
    (0..count)
        .map(|rank| items[((rank as f64 + phase) * step) as usize].clone())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate_between_order_statistics() {
        let mut values = [4.0, 1.0, 10.0, 2.0];
        assert_eq!(quantile(&mut values, 0.5), 3.0);
        assert_eq!(quantile(&mut values, 0.0), 1.0);
        assert_eq!(quantile(&mut values, 1.0), 10.0);
    }

    #[test]
    fn log_sum_exp_survives_extreme_values() {
        assert!((log_sum_exp(&[-1e4, -1e4]) + 1e4 - 2f64.ln()).abs() < 1e-9);
        assert_eq!(log_sum_exp(&[f64::NEG_INFINITY]), f64::NEG_INFINITY);
    }
}
