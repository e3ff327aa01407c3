//! Page's cumulative sum chart, for scores that are standard normal while all is well.

use crate::math::stats::argmax;

/// The reference value k and the decision interval h. They suit a shift of 1.5, and leave room in
/// one false alarm in 200 for action limits and for a spread that is estimated.
const SLACK: f64 = 0.6;
pub const LIMIT: f64 = 4.3;

/// No score counts for more, so that one wild sample is not a lasting shift.
const LARGEST_SCORE: f64 = 3.0;

/// The upper sum after each score. It starts afresh after passing the limit.
pub fn upper_sums(scores: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let next = |&score: &f64| {
        let before = if sum > LIMIT { 0.0 } else { sum };
        sum = f64::max(0.0, before + score.min(LARGEST_SCORE) - SLACK);
        sum
    };
    scores.iter().map(next).collect()
}

/// A run of high scores, by its places among them.
#[derive(Debug, PartialEq)]
pub struct Shift {
    pub start: usize,
    /// Where the sum first passed its limit.
    pub signal: usize,
    /// The last score that was still high.
    pub end: usize,
    /// Whether the scores since then are enough to show a return.
    pub has_ended: bool,
}

/// The shifts that the upper `sums` of these `scores` signal.
pub fn shifts(scores: &[f64], sums: &[f64]) -> Vec<Shift> {
    let (mut found, mut from) = (Vec::new(), 0);
    while let Some(signal) = (from..sums.len()).find(|&place| sums[place] > LIMIT) {
        let zero = (from..signal).rfind(|&place| sums[place] == 0.0);
        let earliest = zero.map_or(from, |place| place + 1);
        let (latest, has_ended) = last_high(scores, signal);
        // The sums' zeros suit a small shift. Beside a large one they take in ordinary scores.
        let start = signal - likeliest_reach(&scores[earliest..=latest], latest - signal, true);
        let end = signal + likeliest_reach(&scores[start..=latest], signal - start, false);
        let last_signal = (signal..=latest).rfind(|&place| sums[place] > LIMIT);
        let end = end.max(last_signal.unwrap_or(signal));
        found.push(Shift {
            start,
            signal,
            end,
            has_ended,
        });
        from = if has_ended { latest + 1 } else { sums.len() };
    }
    found
}

/// A return takes as much evidence as the shift did, from the mirrored sum. Gives the place where
/// that last stood at zero, and whether it then passed the limit.
fn last_high(scores: &[f64], signal: usize) -> (usize, bool) {
    let (mut sum, mut last) = (0.0, signal);
    for (place, score) in scores.iter().enumerate().skip(signal + 1) {
        sum = f64::max(
            0.0,
            sum + SLACK - score.clamp(-LARGEST_SCORE, LARGEST_SCORE),
        );
        if sum > LIMIT {
            return (last, true);
        } else if sum == 0.0 {
            last = place;
        }
    }
    (last, false)
}

/// How many more than `sure + 1` of the `scores` most likely share one high mean, counted from the
/// first or `backwards` from the last.
fn likeliest_reach(scores: &[f64], sure: usize, backwards: bool) -> usize {
    let (mut total, last) = (0.0, scores.len() - 1);
    let standardised: Vec<f64> = (0..=last)
        .map(|count| {
            total += scores[if backwards { last - count } else { count }];
            total / ((count + 1) as f64).sqrt()
        })
        .collect();
    argmax(standardised[sure..].iter().copied())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shifts_of(runs: &[(f64, usize)]) -> Vec<(usize, usize, usize, bool)> {
        let scores: Vec<f64> = runs.iter().flat_map(|&(z, len)| vec![z; len]).collect();
        let found = shifts(&scores, &upper_sums(&scores));
        let places = |own: &Shift| (own.start, own.signal, own.end, own.has_ended);
        found.iter().map(places).collect()
    }

    #[test]
    fn a_shift_lasts_until_the_scores_have_returned() {
        // Each 2 adds 1.4 to the sum, and each 0 adds 0.6 to the mirrored one.
        assert_eq!(
            shifts_of(&[(0.0, 5), (2.0, 20), (0.0, 7)]),
            [(5, 8, 24, false)]
        );
        assert_eq!(
            shifts_of(&[(0.0, 5), (2.0, 20), (0.0, 8), (2.0, 4)]),
            [(5, 8, 24, true), (33, 36, 36, false)]
        );
    }

    #[test]
    fn one_wild_score_neither_starts_nor_ends_a_shift() {
        assert_eq!(shifts_of(&[(0.0, 5), (8.0, 1), (0.0, 5)]), []);
        assert_eq!(
            shifts_of(&[(2.0, 9), (-8.0, 1), (2.0, 9)]),
            [(0, 3, 18, false)]
        );
    }

    #[test]
    fn a_large_shift_leaves_out_the_ordinary_scores_beside_it() {
        assert_eq!(
            shifts_of(&[(1.0, 3), (8.0, 6), (1.0, 3)]),
            [(3, 4, 8, false)]
        );
    }
}
