# The rivals of the accuracy benchmark. Each takes matrices of training and test curves on `grid`,
# and returns `fit` for the test curves and, if it has intervals, their `sd`.

# Partial least squares, with the number of components by ten-fold cross-validation.
peer_pls <- function(x, y, new, grid) {
  most <- min(25L, floor(0.8 * length(y)), ncol(x))
  model <- pls::plsr(y ~ x, ncomp = most, validation = "CV", segment.type = "interleaved")
  best <- which.min(model$validation$PRESS)
  list(fit = drop(stats::predict(model, data.frame(x = I(new)), ncomp = best)))
}

# A penalised spline for beta(t), smoothed by restricted maximum likelihood.
peer_pfr <- function(x, y, new, grid) {
  steps <- diff(grid)
  frame <- function(curves) {
    by_row <- function(values) matrix(values, nrow(curves), length(grid), byrow = TRUE)
    list(t = by_row(grid), x = curves * by_row((c(steps, 0) + c(0, steps)) / 2))
  }
  formula <- stats::as.formula(sprintf("y ~ s(t, by = x, k = %d)", min(40L, length(y) - 5L)))
  model <- mgcv::gam(formula, data = c(frame(x), list(y = y)), method = "REML")
  list(fit = as.vector(stats::predict(model, frame(new))))
}

# A Gaussian process on the distance between derivatives. The order (0, 1 or 2), the length scale
# and the noise all maximise the marginal likelihood.
peer_gp <- function(x, y, new, grid) {
  train <- seq_along(y)
  candidates <- lapply(0:2, function(order) {
    derivatives <- fplmbayes:::spline_derivative(rbind(x, new), grid, order)
    squares <- as.matrix(stats::dist(derivatives))^2
    squares <- squares / stats::median(squares[train, train])
    c(tune_gp(squares[train, train], y - mean(y)), list(squares = squares))
  })
  best <- candidates[[which.min(vapply(candidates, `[[`, 0, "deviance"))]]
  kernel <- exp(-best$squares[, train] / (2 * best$scale^2))
  weights <- t(solve(kernel[train, ] + diag(best$noise, length(y)), t(kernel[-train, ])))
  list(
    fit = mean(y) + drop(weights %*% (y - mean(y))),
    sd = sqrt(best$variance * (1 + best$noise - rowSums(weights * kernel[-train, ])))
  )
}

tune_gp <- function(squares, y) {
  at_scale <- function(log_scale) {
    spectrum <- eigen(exp(-squares / (2 * exp(2 * log_scale))), symmetric = TRUE)
    scores <- drop(crossprod(spectrum$vectors, y))^2
    values <- function(log_noise) pmax(spectrum$values, 0) + exp(log_noise)
    variance <- function(log_noise) mean(scores / values(log_noise))
    best <- minimise(seq(-24, 6, by = 1.5), function(log_noise) {
      length(y) * log(variance(log_noise)) + sum(log(values(log_noise)))
    })
    list(
      deviance = best$objective, scale = exp(log_scale), noise = exp(best$minimum),
      variance = variance(best$minimum)
    )
  }
  at_scale(minimise(-3:5, function(log_scale) at_scale(log_scale)$deviance)$minimum)
}

# A search around the best point of an even grid.
minimise <- function(grid, objective) {
  start <- grid[which.min(vapply(grid, objective, 0))]
  stats::optimize(objective, start + c(-1, 1) * (grid[2L] - grid[1L]), tol = 0.02)
}
