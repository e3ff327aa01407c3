# Decisions and limits of detection, where the truth is known.

# The counts of decisions on a test set of a task, for limits at these quantiles of the training
# values. A class conforms if it is the commonest.
decision_trial <- function(task, test, limits = list(c(NA, 0.5), c(0.2, NA), c(0.1, 0.9))) {
  y <- task$y[!test]
  truth <- task$y[test]
  fit <- fplm_ensemble(task$x[!test], y, seed = 1)
  count <- function(limits, conforms) {
    decision <- fplm_results(fit, task$x[test], limits, groups = seq_along(truth))$decision
    c(
      samples = length(truth), passes = sum(decision == "pass"), fails = sum(decision == "fail"),
      wrong_passes = sum(decision == "pass" & !conforms),
      wrong_fails = sum(decision == "fail" & conforms)
    )
  }
  if (is.factor(y)) {
    commonest <- names(which.max(table(y)))
    return(count(commonest, truth == commonest))
  }
  rowSums(sapply(limits, function(shares) {
    ends <- stats::quantile(y, shares, names = FALSE)
    count(ends, !(truth < ends[1L] | truth > ends[2L]) %in% TRUE)
  }))
}

# Spectra of an analyte at these `levels`, under two interferents. The noise may grow with the
# level.
trace_scans <- function(levels, growth) {
  grid <- seq(0, 1, length.out = 40L)
  n <- length(levels)
  bands <- exp(-outer(c(0.4, 0.3, 0.6), grid, `-`)^2 / 0.02)
  seen <- levels * (1 + stats::rnorm(n, sd = growth))
  amounts <- cbind(seen, matrix(stats::runif(2L * n, 0, 10), n))
  as_curves(amounts %*% bands + stats::rnorm(n * length(grid), sd = 0.3), grid)
}

trace_designs <- list(
  even = list(levels = function(n) stats::runif(n, 0, 6), growth = 0),
  skewed = list(levels = function(n) 3 * stats::rexp(n), growth = 0.03),
  blanks = list(levels = function(n) pmax(stats::runif(n, -2, 8), 0), growth = 0)
)

# What the limits of a validation promise, tried on fresh scans. NA if it gives none.
detection_trial <- function(design, seed, n = 80L, n_fresh = 500L) {
  set.seed(seed)
  levels <- replicate(2L, design$levels(n), simplify = FALSE)
  scans <- lapply(levels, trace_scans, design$growth)
  fit <- fplm_ensemble(scans[[1L]], levels[[1L]], seed = 1)
  found <- fplm_validate(fit, scans[[2L]], levels[[2L]])$detection
  if (is.null(found) || anyNA(found)) {
    return(c(given = 0, blanks_detected = NA, detected_at_lod = NA, rsd_at_loq = NA))
  }
  at <- function(level) predict(fit, trace_scans(rep(level, n_fresh), design$growth))
  quantified <- at(found[["loq"]])
  c(
    given = 1, blanks_detected = mean(at(0) > found[["critical"]]),
    detected_at_lod = mean(at(found[["lod"]]) > found[["critical"]]),
    rsd_at_loq = stats::sd(quantified) / mean(quantified)
  )
}
