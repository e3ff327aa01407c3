# Each way of weighting members gives their `weights`, and the held-out `residuals` of the
# combination, from a column of residuals for each of the `fits`.
weightings <- function() {
  list(stacking = weigh_by_stacking, marginal = weigh_by_evidence, accuracy = weigh_by_accuracy)
}

# Learned members are few and alike, and stacking them fits the noise in their residuals.
choose_weighting <- function(options, data) {
  if (options$weights != "auto") {
    options$weights
  } else if (any_learned(options$members) && is.null(data$levels)) {
    "accuracy"
  } else {
    "stacking"
  }
}

weigh_by_stacking <- function(residuals, fits, groups) {
  # A response that every member finds wild has little say.
  doubt <- sqrt(least_noise_factors(fits))
  stacked <- call_core("stack", residuals = residuals / doubt, groups = groups)
  list(weights = stacked$weights, residuals = stacked$residuals * doubt)
}

weigh_by_evidence <- function(residuals, fits, groups) {
  lml <- vapply(fits, log_marginal_likelihood, 0)
  weights <- exp(lml - max(lml))
  weights <- prop.table(replace(weights, weights < 1e-6, 0))
  list(weights = weights, residuals = drop(residuals %*% weights))
}

# A unit that most members miss by over `limit` standard deviations counts as if missed by that
# much.
weigh_by_accuracy <- function(residuals, fits, groups, power = 4, limit = 2.5, least = 0.01) {
  misses <- sqrt(apply(residuals^2, 1L, stats::median))
  cap <- limit * stats::mad(misses, center = 0)
  squares <- (residuals * ifelse(misses > cap & cap > 0, cap / misses, 1))^2
  from_sums <- function(sums) {
    sums <- pmax(sums, .Machine$double.xmin)
    weights <- prop.table((apply(sums, 1L, min) / sums)^power, 1L)
    prop.table(weights * (weights >= pmin(least, apply(weights, 1L, max))), 1L)
  }
  own <- rowsum(squares, groups$labels)
  without_own <- from_sums(by_unit(colSums(own), own) - own)[groups$labels, , drop = FALSE]
  list(
    weights = drop(from_sums(t(colSums(own)))), residuals = unname(rowSums(without_own * residuals))
  )
}
