meat <- meat_rows(1:60)
water <- tecator$y$Water[1:60]
direct <- fplm_control(engine = "direct")

test_that("residuals and the log posterior follow their formulas", {
  groups <- rep(1:12, each = 5L)
  linked <- outer(groups, groups, `==`) | meat$twins
  for (step in 1:5) {
    linked <- linked %*% linked > 0
  }
  cases <- list(
    list(left_out = meat$twins, leverage = TRUE, twins = TRUE),
    list(left_out = diag(60L) == 1, leverage = FALSE, twins = FALSE),
    list(left_out = linked, leverage = TRUE, twins = TRUE, groups = groups)
  )
  for (case in cases) {
    is_grouped <- !is.null(case$groups)
    model <- plain_model(meat$x, meat$y, 3L, water, case$left_out)
    fit <- fit_deriv2(
      meat$x, meat$y,
      covariates = water, groups = case$groups, error_bandwidth = "local",
      control = fplm_control(twins = case$twins, leverage = case$leverage)
    )
    for (values in list(c(3e-4, 0.4, 0), c(2e-5, 0.05, 0.9), c(0.1, 3, 0.2), c(1e-3, 0.3, 0.5))) {
      residuals <- plain_fit(model, values[1L], case$leverage, complete = is_grouped)$residuals
      expected <- plain_log_posterior(model, residuals, values[1L], values[2L], values[3L])
      actual <- evaluate_posterior(fit, values, "direct")
      expect_within(drop(actual$residuals), residuals, 1e-8)
      expect_within(actual$log_posterior, expected, 1e-8)
    }
  }
})

test_that("an absolute prior is on the bandwidths in the data's units", {
  model <- plain_model(meat$x, meat$y, 3L, left_out = meat$twins)
  fit <- fit_deriv2(meat$x, meat$y, prior = prior_inverse_gamma(1, 0.05, relative = FALSE))
  residuals <- plain_fit(model, 0.1)$residuals
  expected <- plain_log_likelihood(model, residuals, 0.4) +
    plain_log_prior(0.1, model$typical * c(1e-3, 100), 1, 0.05) +
    plain_log_prior(0.4 * sd(residuals), sd(residuals) * c(1e-3, 10), 1, 0.05)
  expect_within(evaluate_posterior(fit, c(0.1, 0.4), "direct")$log_posterior, expected, 1e-8)
})

test_that("heteroscedastic and autoregressive errors follow their formulas", {
  # Shuffled, the curves do not drift, so no window is left out.
  meat <- meat_rows(withr::with_seed(1, sample(60L)))
  model <- plain_model(meat$x, meat$y, 3L, left_out = meat$twins)
  fit <- suppressWarnings(
    fit_deriv2(meat$x, meat$y, heteroscedastic = TRUE, ar_order = 1, n_iter = 10, burn_in = 0)
  )
  residuals <- plain_fit(model, 4e-4)$residuals
  weights <- exp(-model$distances^2 / (2 * 1e-3^2)) * !meat$twins
  scales <- drop(weights %*% abs(residuals) / mean(abs(residuals)) + 1) / (rowSums(weights) + 1)
  scaled <- residuals / scales
  innovations <- c(sqrt(1 - 0.6^2) * scaled[1L], scaled[-1L] - 0.6 * scaled[-60L])
  expected <- plain_log_posterior(model, innovations, 4e-4, 0.5) - sum(log(scales)) +
    0.5 * log(1 - 0.6^2) + plain_log_prior(1e-3 / model$typical, c(1e-3, 100)) - log(2)
  actual <- evaluate_posterior(fit, c(4e-4, 0.5, 1e-3, 0.6), "direct")
  expect_within(actual$log_posterior, expected, 1e-8)
})

test_that("the compact kernels and the Gaussian process follow their formulas", {
  distinct <- meat_rows(which(!duplicated(meat$x$data)))
  model <- plain_model(distinct$x, distinct$y, 3L)
  residuals_at <- function(values, ...) {
    drop(evaluate_posterior(fit_deriv2(distinct$x, distinct$y, ...), values, "direct")$residuals)
  }
  quadratic <- plain_fit(model, 0.004, kernel = "quadratic")$residuals
  expect_within(residuals_at(c(0.004, 0.4), kernel = "quadratic"), quadratic, 1e-7)
  nearest <- plain_fit(model, 5L, kernel = "knn")$residuals
  expect_within(residuals_at(c(5, 0.4), smoother = "knn"), nearest, 1e-7)

  # Universal kriging, refitted without each unit.
  n <- length(distinct$y)
  kernel <- exp(-model$distances^2 / (2 * 0.005^2))
  noisy <- kernel + diag(0.01 * (1 - mean(kernel)), n)
  trend <- cbind(1, model$design)
  process <- vapply(seq_len(n), function(i) {
    system <- rbind(cbind(noisy[-i, -i], trend[-i, ]), cbind(t(trend[-i, ]), matrix(0, 4L, 4L)))
    weights <- solve(system, c(kernel[-i, i], trend[i, ]))[seq_len(n - 1L)]
    distinct$y[i] - sum(weights * distinct$y[-i])
  }, 0)
  expect_within(residuals_at(c(0.005, 0.01, 0.4), smoother = "gp"), process, 1e-7)
})

for (error_bandwidth in c("global", "local")) {
  test_that(paste("the draws and the evidence match quadrature in R:", error_bandwidth), {
    small <- meat_rows(1:30)
    model <- plain_model(small$x, small$y, 2L, left_out = small$twins)
    midpoints <- function(lower, upper, n) lower + (upper - lower) * (seq_len(n) - 0.5) / n
    log_h2 <- midpoints(2 * log(1e-3), 2 * log(100), 60L)
    grid <- expand.grid(
      log_tau2 = midpoints(-8, 2, 20L),
      tau_eps = if (error_bandwidth == "local") midpoints(0, 1, 6L) else 0
    )
    log_density <- vapply(model$typical * exp(log_h2 / 2), function(h) {
      residuals <- plain_fit(model, h)$residuals
      mapply(
        plain_log_posterior,
        tau = exp(grid$log_tau2 / 2), tau_eps = grid$tau_eps,
        MoreArgs = list(model = model, residuals = residuals, h = h)
      )
    }, grid$tau_eps)
    volume <- diff(log_h2[1:2]) * 10 / nrow(grid)
    mass <- prop.table(exp(log_density))

    fit <- fit_deriv2(
      small$x, small$y,
      n_components = 2, error_bandwidth = error_bandwidth, n_iter = 30000
    )
    expect_within(log_marginal_likelihood(fit), log(volume * sum(exp(log_density))), 0.02)
    draws <- as.matrix(fit)
    expect_moments <- function(draws, values, mass) {
      centre <- sum(mass * values)
      spread <- sqrt(sum(mass * (values - centre)^2))
      expect_within(c(mean(draws), sd(draws)) / spread, c(centre / spread, 1), 0.05)
    }
    expect_moments(2 * log(draws[, "h"] / model$typical), log_h2, colSums(mass))
    expect_moments(2 * log(draws[, 2L]), grid$log_tau2, rowSums(mass))
    if (error_bandwidth == "local") {
      expect_moments(draws[, "tau_eps"], grid$tau_eps, rowSums(mass))
    }
  })
}

test_that("estimates and predictions are averages over the draws", {
  new <- meat_rows(161:170)$x
  model <- plain_model(meat$x, meat$y, 3L, left_out = meat$twins)
  fit <- suppressWarnings(fit_deriv2(meat$x, meat$y, n_iter = 60))
  to_new <- curve_distances(meat$x, new, semimetric = "deriv2")
  by_draw <- lapply(as.matrix(fit)[, "h"], function(h) {
    at_h <- plain_fit(model, h)
    partial <- meat$y - model$design %*% at_h$coefficients
    list(
      residuals = at_h$residuals, beta = model$functions %*% at_h$coefficients,
      new = model$new_scores(new) %*% at_h$coefficients + plain_weights(to_new, h) %*% partial
    )
  })
  average <- function(name) unname(rowMeans(sapply(by_draw, `[[`, name)))
  expect_within(unname(residuals(fit)), average("residuals"), 1e-3)
  expect_within(unname(predict(fit, new)), average("new"), 1e-3)
  expect_equal(unname(coef(fit)), average("beta"), tolerance = 1e-3)
  expect_equal(bandwidths(fit), sqrt(colMeans(as.matrix(fit)^2)))
})

test_that("the draws depend on the seed and not on the threads", {
  draws <- function(...) as.matrix(fplm_bayes(meat$x, meat$y, n_iter = 1000, chains = 3, ...))
  expect_identical(draws(seed = 5, threads = 1), draws(seed = 5, threads = 2))
  expect_identical(
    draws(seed = 5, threads = 1, control = direct), draws(seed = 5, threads = 2, control = direct)
  )
  expect_false(identical(draws(seed = 5), draws(seed = 6)))
  expect_identical(withr::with_seed(1, draws()), withr::with_seed(1, draws()))
  expect_false(identical(withr::with_seed(1, draws()), withr::with_seed(2, draws())))
  by_chain <- matrix(draws(seed = 5)[, "b"], ncol = 3L)
  expect_lt(max(abs(cor(by_chain)[upper.tri(diag(3L))])), 0.25)
})
