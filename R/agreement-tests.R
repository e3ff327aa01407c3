# The three usual tests of a validation: see "Tests" in ?fplm_validate.

agreement_tests <- function(predictions, fit, level = 0.95) {
  pairs <- cbind(observed = predictions$observed, fit = predictions$fit)
  errors <- pairs[, "observed"] - pairs[, "fit"]
  groups <- group_codes(predictions$group)
  # Scans of one sample are one piece of evidence. Twins are most likely samples that agree.
  if (any(pairs != pairs[match(groups, groups), ])) {
    pairs <- rowsum(pairs, groups) / tabulate(groups)
  }
  n <- nrow(pairs)
  if (n < 3L) {
    return(test_table(matrix(NA_real_, 3L, 3L)))
  }
  t_test <- function(estimate, null, se, df) {
    c(estimate, stats::qt((1 + level) / 2, df) * se, 2 * stats::pt(-abs(estimate - null) / se, df))
  }
  means <- pairs[, "observed"] - pairs[, "fit"]
  line <- line_of(pairs[, "observed"], pairs[, "fit"])
  usual <- stats::sigma(fit)
  df <- c(n, length(fit$transfer$references %||% fit$y)) - 1
  sep <- stats::sd(errors)
  test_table(rbind(
    t_test(mean(means), 0, stats::sd(means) / sqrt(n), n - 1),
    t_test(line$slope, 1, line$se, line$df),
    c(
      sep, usual * sqrt(stats::qf(level, df[1L], df[2L])),
      stats::pf((sep / usual)^2, df[1L], df[2L], lower.tail = FALSE)
    )
  ))
}

test_table <- function(values) {
  dimnames(values) <- list(c("bias", "slope", "sep"), c("estimate", "limit", "p_value"))
  as.data.frame(values)
}

# The least-squares `slope` of `y` on `x`, with its standard error `se` and degrees of freedom `df`.
line_of <- function(y, x) {
  slope <- ratio_or_na(stats::cov(y, x), stats::var(x))
  df <- length(x) - 2
  list(slope = slope, se = sqrt(stats::var(y - slope * x) / stats::var(x) / df), df = df)
}

describe_tests <- function(tests) {
  if (is.null(tests) || anyNA(tests$p_value)) {
    return(NULL)
  }
  p_values <- sub("= <", "<", paste("p =", format_p_values(tests$p_value)))
  c(Tests = sprintf(
    "bias against 0, %s; slope against 1, %s; SEP against the fit's own error, %s",
    p_values[1L], p_values[2L], p_values[3L]
  ))
}
