//! Page's cumulative sum chart, for scores that are standard normal while all is well.

/// The reference value k and the decision interval h. They suit a shift of 1.5, and leave room in
/// one false alarm in 200 for action limits and for a spread that is estimated.
const SLACK: f64 = 0.6;
pub const LIMIT: f64 = 4.3;

/// No score counts for more, so that one wild sample is not a lasting shift.
const LARGEST_SCORE: f64 = 3.0;

/// The upper sum after each score. It starts afresh after passing the limit, and NaN leaves it as
/// it is.
pub fn upper_sums(scores: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let next = |&score: &f64| {
        if score.is_nan() {
            return f64::NAN;
        }
        let before = if sum > LIMIT { 0.0 } else { sum };
        sum = f64::max(0.0, before + score.min(LARGEST_SCORE) - SLACK);
        sum
    };
    scores.iter().map(next).collect()
}
