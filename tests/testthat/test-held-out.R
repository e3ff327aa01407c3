nesting_of <- function(labels) {
  list(
    sample = labels, batch = seq_along(labels), cluster = labels, holdout = labels,
    only_twins = anyDuplicated(labels) == 0L, window = 0L
  )
}

errors_of <- function(residuals, labels = seq_along(residuals), ...) {
  options <- replace(fit_options(..., n_iter = 2000, threads = 1), "seed", 1)
  fit <- list(options = options, y = residuals, nesting = nesting_of(labels))
  fit_errors(fit, residuals, "left_out")
}

around_zero <- function(errors, summary) {
  head <- quantity_head(list(transform = "none", y = c(0, 1), residuals = errors$innovations))
  fit <- list(model = list(head = head, errors = errors))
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
  draws <- fit$posterior$draws[, "b"]
  expect_equal(fit$errors$widths, rep(sd(residuals) * sqrt(mean(draws^2)), 120L))
  expect_length(fit$errors$scales, 0L)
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
    fit <- errors_of(residuals, labels)
    diff(pnorm(around_zero(fit$errors, list(quantile = c(0.05, 0.95)))))
  }
  expect_within(mean(replicate(40L, coverage(6L, 15L))), 0.92, 0.05)
  expect_within(mean(replicate(40L, coverage(25L, 1L))), 0.92, 0.04)
  expect_gt(min(errors_of(round(rnorm(200L)))$errors$widths), 0.1)
})

test_that("conformal intervals count each group once", {
  labels <- rep(1:9, c(92L, rep(1L, 8L)))
  errors <- errors_of(as.double(labels), labels)$errors
  fit <- list(model = list(errors = errors))
  expect_identical(around_zero(errors, list(conformal = 0.8)), c(-8, 8))
  expect_identical(around_zero(errors, list(conformal = 0.95)), c(-Inf, Inf))
  expect_silent(interval_summary(fit, "conformal", 0.9))
  expect_warning(
    interval_summary(fit, "conformal", 0.95), "not 9",
    class = "fplm_warning_conformal"
  )
})

test_that("the core's quantiles of Student's t are R's", {
  for (n in c(2L, 3L, 7L, 40L, 5000L)) {
    expected <- (qt(0.95, n - 1) / qnorm(0.95))^2 * (1 + 1 / n)
    expect_equal(ask_core("student_inflation", n = n), expected, tolerance = 1e-8)
  }
})
