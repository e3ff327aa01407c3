today <- tecator$absorp.fdata[161:164]

test_that("draws have the quantiles of the forecasts, with a scale and a transform", {
  fits <- list(
    brief_fit(heteroscedastic = TRUE, error_bandwidth = "local", transform = "sqrt", n_iter = 2000),
    fplm_ensemble(tecator$absorp.fdata[1:50], tecator$y$Fat[1:50], transform = "log", threads = 1)
  )
  for (fit in fits) {
    draws <- suppressWarnings(simulate(fit, 4000, 1, today), classes = "fplm_warning_extrapolation")
    quantiles <- predict_unwarned(fit, today, type = "quantile", p = c(0.1, 0.5, 0.9))
    below <- apply(quantiles, 2L, function(limit) rowMeans(as.matrix(draws) < limit))
    expect_lt(max(abs(below - rep(c(0.1, 0.5, 0.9), each = 4))), 0.03)
  }
})

test_that("the table and its seed are those of lm(), and missing units stay missing", {
  y <- replace(tecator$y$Fat[1:100], 5, NA)
  fit <- suppressMessages(brief_fit(y = y, na.action = na.exclude))
  withr::local_seed(1)
  before <- .Random.seed
  draws <- simulate(fit, 3, seed = 7)
  expect_identical(.Random.seed, before)
  usual <- simulate(lm(y ~ 1), 3, seed = 7)
  expect_identical(attributes(draws)[c("names", "seed")], attributes(usual)[c("names", "seed")])
  expect_identical(simulate(fit, 3, seed = 7), draws)
  expect_identical(which(is.na(draws$sim_2)), 5L)
  expect_identical(attr(simulate(fit), "seed"), before)
  expect_false(identical(simulate(fit)$sim_1, simulate(fit)$sim_1))
  expect_lt(max(abs(rowMeans(simulate(fit, 2000)) - fitted(fit)), na.rm = TRUE), 0.15 * sigma(fit))
  expect_identical(dim(simulate(fit, 2, newdata = today[0])), c(0L, 2L))
  expect_refusal(simulate(fit, 0), "argument", "`nsim`")
  expect_refusal(simulate(fit, seed = "a"), "argument", "`seed`")
})

test_that("autoregressive draws are series that continue the residuals", {
  withr::local_seed(1)
  x <- simulate_curves(205, n_points = 30)$x
  y <- x$data[1:200, 1] + as.vector(arima.sim(list(ar = 0.8), 200))
  fit <- suppressMessages(fpcr(x[1:200], y, ar_order = 1, seed = 1))
  errors <- as.matrix(simulate(fit, 200)) - fitted(fit)
  expect_equal(cor(c(errors[-1, ]), c(errors[-200, ])), acf(residuals(fit), plot = FALSE)$acf[2],
    tolerance = 0.1
  )
  draws <- as.matrix(simulate(fit, 5000, newdata = x[201:205]))
  expect_lt(max(abs(rowMeans(draws) - predict(fit, x[201:205]))), 0.1)
  widths <- with(predict(fit, x[201:205], interval = "prediction"), upr - lwr)
  expect_equal(sd(draws[5, ]) / sd(draws[1, ]), widths[5] / widths[1], tolerance = 0.06)
})

test_that("classes are drawn by their probabilities, also beside another response", {
  fat <- tecator$y$Fat[1:50]
  kind <- factor(cut(fat, c(0, 8, 20, 60), c("a", "b", "c")), c("a", "unused", "b", "c"))
  fit <- fplm_ensemble(tecator$absorp.fdata[1:50], data.frame(fat, kind), seed = 1, threads = 1)
  draws <- simulate(fit, 1000, seed = 1)
  expect_named(draws, c("fat", "kind"))
  expect_identical(levels(draws$kind$sim_1), levels(kind))
  shares <- sapply(levels(kind), function(level) rowMeans(as.matrix(draws$kind) == level))
  expect_lt(max(abs(shares - predict(fit$kind, type = "prob"))), 0.06)
  expect_identical(sum(shares[, "unused"]), 0)
})
