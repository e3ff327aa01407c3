# The distribution of ordinary curves' novelty scores: their own quantiles up to a threshold, and
# beyond it an exponential tail. The tail's rate is uncertain, with a gamma posterior, which makes
# it a Lomax tail: the fewer the independent curves, the heavier.

# The prior counts as `count` excesses of mean `excess`, a little more than normal scores have.
# Among few groups, the spread that scales the scores can be narrow by chance, so it expects more.
novelty_tail_prior <- function(n_groups) {
  c(count = 4, excess = 0.65 + 7 / max(n_groups, 20))
}

fit_novelty_tail <- function(scores, groups) {
  n <- length(scores)
  n_tail <- max(1L, min(n %/% 3L, max(20L, n %/% 20L)))
  order <- order(scores, decreasing = TRUE)
  sorted <- scores[order]
  threshold <- sorted[n_tail + 1L]
  # The largest excesses only count as large, so that wild training curves do not stretch the tail.
  excess <- sorted[seq_len(n_tail)] - threshold
  cap <- min(excess[n_tail %/% 4L + 1L], 4)
  independent <- length(unique(groups[order[seq_len(n_tail)]])) / n_tail
  ranks <- unique(round(seq(n, n_tail + 1L, length.out = 100L)))
  ranks <- ranks[!duplicated(sorted[ranks], fromLast = TRUE)]
  prior <- novelty_tail_prior(max(groups))
  list(
    scores = c(sorted[n] - 1, sorted[ranks]), p_values = c(1, ranks / (n + 1)),
    shape = prior[["count"]] + independent * (n_tail - n_tail %/% 4L),
    scale = prod(prior) + independent * sum(pmin(excess, cap))
  )
}

novelty_p_values <- function(tail, scores) {
  excess <- pmax(scores - max(tail$scores), 0)
  body <- stats::approx(tail$scores, tail$p_values, scores, rule = 2L, ties = "ordered")$y
  body * (1 + excess / tail$scale)^-tail$shape
}

# The score with the p-value `p`.
novelty_quantile <- function(tail, p) {
  beyond <- pmax(min(tail$p_values) / p, 1)
  body <- stats::approx(tail$p_values, tail$scores, p, rule = 2L)$y
  body + tail$scale * (beyond^(1 / tail$shape) - 1)
}
