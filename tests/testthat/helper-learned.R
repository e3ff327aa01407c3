random_walks <- function(n, n_points = 60L) {
  t(apply(matrix(stats::rnorm(n * n_points), n), 1L, cumsum))
}

# The response depends on the rise from point 30 to point 34, and on nothing else.
planted_band <- function(n, noise = 0.1, n_points = 60L) {
  x <- random_walks(n, n_points)
  rise <- x[, 34L] - x[, 30L]
  truth <- rise + sin(rise)
  list(x = x, truth = truth, y = truth + stats::rnorm(n, sd = noise))
}

# The quickest learned ensemble, of one member.
coarse_fit <- function(x, y, ..., seed = 1) {
  fplm_ensemble(x, y, ..., semimetric = semimetric_learned("coarse"), seed = seed)
}

error_on <- function(fit, new, ...) {
  sqrt(mean((predict_unwarned(fit, new$x, ...) - new$truth)^2))
}
