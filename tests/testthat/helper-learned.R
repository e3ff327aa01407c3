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

# A peak or a dip of one size, at any place, so that the mean curves of the classes hardly differ.
moving_shapes <- function(n, n_points = 100L, noise = 0.15) {
  y <- rep_len(c("one", "two"), n)
  bump <- function(place) exp(-(seq_len(n_points) - place)^2 / 4)
  x <- t(vapply(y, function(own) {
    place <- runif(1L, 12, n_points - 12)
    (bump(place - 2) - bump(place + 2)) * if (own == "one") 1 else -1
  }, numeric(n_points)))
  list(x = unname(x) + rnorm(n * n_points, sd = noise), y = y)
}

# Mixtures of three bands, with a smooth response. Their covariance is as singular as any.
without_noise <- function(n) {
  amounts <- matrix(stats::runif(3L * n), n)
  bands <- outer(c(0.2, 0.5, 0.7), 1:120 / 120, function(at, t) exp(-((t - at) / 0.1)^2))
  list(x = as_curves(amounts %*% bands), y = sin(3 * amounts[, 1L]) * amounts[, 2L])
}
