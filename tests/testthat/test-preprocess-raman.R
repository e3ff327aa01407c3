# Two peaks on a fluorescence background, with noise.
raman_curves <- function(n = 4L, grid = 1:120) {
  peaks <- outer(runif(n, 1, 2), dnorm(grid, 40, 3)) + outer(runif(n), dnorm(grid, 85, 2))
  background <- outer(runif(n, 1, 3), exp(-grid / 300))
  as_curves(peaks + background + rnorm(n * length(grid), sd = 0.002), grid)
}

by_curve <- function(values, treat, ...) t(apply(values, 1L, treat, ...))

plain_asls <- function(y, lambda, p) {
  penalty <- lambda * crossprod(diff(diag(length(y)), differences = 2L))
  weights <- rep(1, length(y))
  for (round in 1:50) {
    baseline <- solve(diag(weights) + penalty, weights * y)
    weights <- ifelse(y > baseline, p, 1 - p)
  }
  y - baseline
}

plain_rolling_ball <- function(y, reach) {
  roll <- function(values, f) sapply(seq_along(y), \(j) f(values[abs(seq_along(y) - j) <= reach]))
  y - roll(roll(roll(y, min), max), mean)
}

test_that("both baselines follow their formulas, and leave the peaks", {
  set.seed(1)
  x <- raman_curves()
  expect_equal(
    treated(x, preprocess_baseline(lambda = 1e4, p = 0.05)),
    by_curve(x$data, plain_asls, 1e4, 0.05),
    tolerance = 1e-6
  )
  for (reach in c(1L, 12L, 200L)) {
    step <- preprocess_baseline("rolling_ball", window = 2L * reach + 1L)
    expect_equal(treated(x, step), by_curve(x$data, plain_rolling_ball, reach))
  }
  peak <- dnorm(1:300, 150, 4) / dnorm(0, 0, 4)
  expect_lt(max(abs(treated(peak + 50 + (1:300) / 100, "baseline") - peak)), 0.05)
  expect_equal(c(treated(rep(7, 30L), "baseline")), rep(0, 30L))
})

test_that("a baseline is as stiff as is asked, up to the largest penalty", {
  set.seed(2)
  y <- c(raman_curves(1L)$data)
  # With even weights and no freedom to bend, the baseline is the least-squares line.
  found <- treated(y, preprocess_baseline(lambda = 1e12, p = 0.5))
  expect_equal(c(found), unname(residuals(lm(y ~ seq_along(y)))), tolerance = 1e-3)
})

test_that("EMSC is the regression on a polynomial and the mean training curve", {
  set.seed(3)
  grid <- cumsum(1 + sin(1:120) / 3)
  x <- raman_curves(6L, grid)
  new <- raman_curves(2L, grid)
  for (degree in c(0L, 2L, 5L)) {
    powers <- outer(grid / 120, 0:degree, `^`)
    correct <- function(y) {
      found <- lm.fit(cbind(colMeans(x$data), powers), y)$coefficients
      c(y - powers %*% found[-1L]) / found[[1L]]
    }
    expect_equal(treated(x, preprocess_emsc(degree), new), by_curve(new$data, correct))
  }
  expect_equal(treated(x, preprocess_emsc(0)), treated(x, "msc"))
  expect_true(all(is.finite(treated(x, "emsc", as_curves(t(0 * grid), grid)))))
  expect_refusal(treated(outer(1:3, (1:20)^2), "emsc"), "preprocess", "polynomial of degree 2")
})

test_that("despiking follows its formula, and leaves curves without spikes alone", {
  set.seed(4)
  clean <- outer(runif(5L), sin(1:200 / 20)) + rnorm(1000L, sd = 0.02)
  expect_identical(treated(clean, "despike"), clean)
  spiked <- clean
  spiked[cbind(c(1, 2, 2, 3), c(50, 120, 121, 200))] <- c(5, 3, 9, -4)
  despike <- function(y) {
    steps <- diff(y)
    is_suspect <- c(FALSE, abs(0.6745 * (steps - median(steps)) / mad(steps, constant = 1)) > 6)
    near <- function(j) mean(y[abs(seq_along(y) - j) <= 5L & !is_suspect])
    replace(y, is_suspect, vapply(which(is_suspect), near, 0))
  }
  expect_equal(treated(spiked, "despike"), by_curve(spiked, despike))
  spiked[4L, 1L] <- 6
  expect_lt(max(abs(treated(spiked, "despike") - clean)), 0.3)
  expect_equal(c(treated(replace(rep(3, 50L), 20L, 900), "despike")), rep(3, 50L))
})

test_that("no baseline or spike is sought across a gap", {
  set.seed(5)
  x <- raman_curves()
  x$data[, 61:120] <- x$data[, 61:120] + 10
  apart <- as_curves(x$data, c(1:60, 201:260))
  for (step in list("baseline", preprocess_baseline("rolling_ball", window = 21), "despike")) {
    sides <- cbind(treated(x$data[, 1:60], step), treated(x$data[, 61:120], step))
    expect_equal(treated(apart, step), sides)
  }
  lone <- as_curves(x$data[, 1:43], c(1:20, 60, 101:120, 200:201))
  expect_true(all(is.finite(treated(lone, c("despike", "baseline")))))
})

test_that("the steps are replayed by a saved fit, and refuse what they cannot use", {
  x <- tecator$absorp.fdata
  steps <- list("despike", "emsc", preprocess_baseline(lambda = 1e6))
  fit <- fit_deriv2(x[1:60], tecator$y$Fat[1:60], preprocess = steps)
  expect_identical(fit$options$preprocess$label, "despike+emsc+baseline_lambda1e06")
  by_hand <- fit_deriv2(preprocess_curves(x[1:60], steps), tecator$y$Fat[1:60])
  expect_equal(
    predict_unwarned(unserialize(serialize(fit, NULL)), x[4:9]),
    predict_unwarned(by_hand, preprocess_curves(x[1:60], steps, x[4:9]))
  )
  expect_refusal(preprocess_baseline(window = 51), "argument", "`window` does not apply")
  expect_refusal(preprocess_baseline("rolling_ball", p = 0.1), "argument", "`p` does not apply")
  expect_refusal(preprocess_baseline(lambda = 1e13), "argument", "`lambda`")
  expect_refusal(preprocess_baseline(p = 1), "argument", "`p`")
  expect_refusal(preprocess_despike(window = 4), "argument", "odd")
  expect_refusal(preprocess_despike(0), "argument", "`threshold`")
})
