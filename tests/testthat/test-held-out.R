singletons <- function(n) list(labels = seq_len(n), only_twins = TRUE)

errors_of <- function(residuals, groups = singletons(length(residuals)), ..., geometry = NULL) {
  fit_errors(residuals, groups, fit_options(..., n_iter = 2000, seed = 1, threads = 1), geometry)
}

around_zero <- function(errors, summary) {
  fit <- list(transform = "none", errors = errors, y = c(0, 1), residuals = errors$innovations)
  c(summarise(fit, list(centre = matrix(0), scale = 1), summary)[[1L]])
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
  expect_null(fit$errors$scale_model)
  expect_refusal(errors_of(c(residuals, NaN)), "numerical", "not finite")
})

test_that("the scale of new units follows the residuals' own", {
  withr::local_seed(2)
  place <- matrix(runif(300L))
  y <- rnorm(300L, sd = ifelse(place > 0.5, 4, 1))
  fit <- brief_fit(place %*% 1:4, y, semimetric = "l2", n_components = 0, heteroscedastic = TRUE)
  scales <- with(predict(fit, c(0.2, 0.8) %o% 1:4, interval = "prediction"), upr - lwr)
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
    diff(pnorm(around_zero(fit$errors, list(quantile = c(0.05, 0.95)))))
  }
  expect_within(mean(replicate(40L, coverage(6L, 15L))), 0.92, 0.05)
  expect_within(mean(replicate(40L, coverage(25L, 1L))), 0.92, 0.04)
  expect_gt(min(errors_of(round(rnorm(200L)))$errors$widths), 0.1)
})

test_that("conformal intervals give each group one vote", {
  labels <- rep(1:9, c(92L, rep(1L, 8L)))
  errors <- list(
    innovations = as.double(labels), widths = rep(1, 100L),
    votes = conformal_votes(list(labels = labels, only_twins = FALSE))
  )
  expect_identical(around_zero(errors, list(conformal = 0.8)), c(-8, 8))
  expect_identical(around_zero(errors, list(conformal = 0.95)), c(-Inf, Inf))
  expect_silent(interval_summary(list(errors = errors), "conformal", 0.9))
  expect_warning(
    interval_summary(list(errors = errors), "conformal", 0.95), "not 9",
    class = "fplm_warning_conformal"
  )
})
