singletons <- function(n) list(labels = seq_len(n), only_twins = TRUE)

errors_of <- function(residuals, groups = singletons(length(residuals)), ..., geometry = NULL) {
  fit_errors(residuals, groups, fit_options(..., n_iter = 2000, seed = 1, threads = 1), geometry)
}

test_that("the error model of given residuals has the evidence of its formula, and their mean", {
  residuals <- withr::with_seed(1, 3 + rt(120L, 5))
  fit <- errors_of(residuals)
  model <- list(left_out = diag(120L) == 1)
  log_density <- vapply(exp(seq(-8, 2, by = 0.1) / 2), function(b) {
    plain_log_likelihood(model, residuals, b) + plain_log_prior(b, c(1e-3, 10))
  }, 0)
  expect_within(fit$lml, log(0.1 * sum(exp(log_density))), 0.01)
  expect_equal(fit$errors$innovations, residuals)
  expect_equal(fit$errors$widths, rep(sd(residuals) * sqrt(mean(fit$draws[, "b"]^2)), 120L))
  expect_identical(error_scale(fit, list(queries = matrix(0, 3L, 2L)), 1L), rep(1, 3L))
  expect_refusal(errors_of(c(residuals, NaN)), "numerical", "not finite")
})

test_that("the scale of new units follows the residuals' own", {
  withr::local_seed(2)
  place <- matrix(runif(300L))
  residuals <- rnorm(300L, sd = ifelse(place > 0.5, 4, 1))
  fit <- errors_of(residuals, heteroscedastic = TRUE, geometry = list(training = place))
  scales <- error_scale(fit, list(queries = matrix(c(0.2, 0.8)), training = place), 1L)
  expect_within(log(scales[2L] / scales[1L]), log(4), 0.4)
})

test_that("an autoregression is recovered from under white noise", {
  withr::local_seed(3)
  residuals <- c(arima.sim(list(ar = 0.8), 1500L)) + rnorm(1500L)
  errors <- errors_of(residuals, ar_order = 1)$errors
  expect_within(c(errors$ar, errors$white_share), c(0.8, 0.36 / 1.36), 0.07)
})

test_that("intervals from few independent units cover, and ties do not collapse them", {
  withr::local_seed(4)
  coverage <- function(n_groups, size) {
    labels <- rep(seq_len(n_groups), each = size)
    residuals <- sqrt(0.96) * rnorm(n_groups)[labels] + rnorm(length(labels), sd = 0.2)
    fit <- errors_of(residuals, list(labels = labels, only_twins = size == 1L))
    diff(pnorm(error_mixture(fit, "quantile", c(0.05, 0.95))))
  }
  expect_within(mean(replicate(40L, coverage(6L, 15L))), 0.92, 0.05)
  expect_within(mean(replicate(40L, coverage(25L, 1L))), 0.92, 0.04)
  expect_gt(min(errors_of(round(rnorm(200L)))$errors$widths), 0.1)
})

test_that("conformal intervals give each group one vote", {
  labels <- rep(1:9, c(92L, rep(1L, 8L)))
  fit <- list(
    groups = list(labels = labels, only_twins = FALSE),
    errors = list(innovations = as.double(labels), n_units = 9)
  )
  expect_identical(conformal_radius(fit, 0.8), 8)
  expect_warning(conformal_radius(fit, 0.95), "not 9", class = "fplm_warning_conformal")
})
