//! Means over equal bins of a grid. The bins mirror each other, so its direction does not matter.

/// The bins, of `count`, that grid point `point` of `len` lies in, each with the point's weight.
pub fn shares(point: usize, len: usize, count: usize) -> impl Iterator<Item = (usize, f64)> {
    // In units of which a grid point has `count` and a bin has `len`.
    let (start, end) = (point * count, (point + 1) * count);
    (start / len..end.div_ceil(len)).map(move |bin| {
        let overlap = end.min((bin + 1) * len) - start.max(bin * len);
        (bin, overlap as f64 / len as f64)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_on_an_edge_is_shared() {
        let of = |point| shares(point, 5, 2).collect::<Vec<_>>();
        assert_eq!([of(1), of(3)], [[(0, 0.4)], [(1, 0.4)]]);
        assert_eq!(of(2), [(0, 0.2), (1, 0.2)]);
    }
}
