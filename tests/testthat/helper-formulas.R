# The model in plain R, written from its formulas, for comparison with the Rust core.

# Everything that does not depend on the bandwidths. `left_out[i, j]` says whether unit j is left
# out when unit i is predicted.
plain_model <- function(x, y, n_components, covariates = NULL, left_out = diag(length(y)) == 1,
                        distances = curve_distances(x, semimetric = "deriv2")) {
  steps <- diff(x$argvals)
  roots <- sqrt((c(steps, 0) + c(0, steps)) / 2)
  pca <- stats::prcomp(t(t(x$data) * roots), rank. = n_components)
  list(
    y = y, design = cbind(covariates, pca$x), left_out = left_out, distances = distances,
    typical = stats::median(distances[distances > 0]), functions = pca$rotation / roots,
    new_scores = function(new) stats::predict(pca, t(t(new$data) * roots))
  )
}

plain_weights <- function(distances, h, kernel = "gaussian") {
  squares <- distances^2
  weights <- switch(kernel,
    gaussian = exp(-(squares - apply(squares, 1L, min)) / (2 * h^2)),
    quadratic = pmax(1 - squares / h^2, 0),
    knn = pmax(1 - squares / apply(squares, 1L, function(row) sort(row)[h + 1L]), 0)
  )
  weights / rowSums(weights)
}

# The coefficients and the leave-out residuals, for a smoother matrix `weights`. The errors are
# linear in the responses. A `complete` correction finds those of a group that make its errors 0.
plain_regression <- function(model, weights, leverage = TRUE, complete = FALSE) {
  design <- model$design - weights %*% model$design
  decomposition <- qr(design)
  response <- drop(model$y - weights %*% model$y)
  residuals <- errors <- qr.resid(decomposition, response)
  hat <- tcrossprod(qr.Q(decomposition))
  slopes <- diag(length(errors)) - hat
  if (complete) {
    slopes <- slopes - slopes %*% weights
  }
  for (i in seq_along(errors)[leverage]) {
    group <- which(model$left_out[i, ])
    residuals[group] <- solve(slopes[group, group], errors[group])
  }
  list(coefficients = qr.coef(decomposition, response), residuals = unname(residuals))
}

plain_fit <- function(model, h, leverage = TRUE, kernel = "gaussian", complete = FALSE) {
  distances <- replace(model$distances, model$left_out, Inf)
  plain_regression(model, plain_weights(distances, h, kernel), leverage, complete)
}

plain_log_likelihood <- function(model, residuals, tau, tau_eps = 0) {
  widths <- tau * (stats::sd(residuals) + tau_eps * abs(residuals - mean(residuals)))
  kernels <- stats::dnorm(outer(residuals, residuals, `-`), sd = widths, log = TRUE)
  kernels[model$left_out] <- -Inf
  peaks <- apply(kernels, 2L, max)
  sum(peaks + log(rowSums(exp(t(kernels) - peaks)) / rowSums(!model$left_out)))
}

# The density of log(value^2), when value^2 is inverse gamma and `value` lies within `range`.
plain_log_prior <- function(value, range, shape = 1e-3, scale = 1e-3) {
  mass <- abs(diff(stats::pgamma(1 / range^2, shape, scale, lower.tail = FALSE)))
  stats::dgamma(1 / value^2, shape, scale, log = TRUE) - log(value^2) - log(mass)
}

plain_log_posterior <- function(model, residuals, h, tau, tau_eps = 0) {
  plain_log_likelihood(model, residuals, tau, tau_eps) +
    plain_log_prior(h / model$typical, c(1e-3, 100)) + plain_log_prior(tau, c(1e-3, 10))
}

# Rows of tecator, with the pairs of them that are twins.
meat_rows <- function(rows) {
  x <- fplmbayes::tecator$absorp.fdata[rows]
  y <- fplmbayes::tecator$y$Fat[rows]
  list(x = x, y = y, twins = unname(as.matrix(stats::dist(cbind(x$data, y)))) == 0)
}

# One short, quiet, seeded fit on the second derivative.
fit_deriv2 <- function(x, y, ..., n_components = 3, n_iter = 2000, seed = 1) {
  suppressMessages(fplm_bayes(
    x, y, ...,
    semimetric = "deriv2", n_components = n_components, n_iter = n_iter, seed = seed
  ))
}

expect_within <- function(actual, expected, tolerance) {
  testthat::expect_identical(length(actual), length(expected))
  testthat::expect_lt(max(abs(actual - expected)), tolerance)
}

formula_training <- function(formula, data = NULL, subset = NULL, na.action = stats::na.omit,
                             groups = NULL) {
  prepare_formula(formula, data, subset, na.action, groups)[[1L]]
}
