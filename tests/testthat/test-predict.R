meat <- meat_rows(1:80)
new <- meat_rows(161:166)$x
fit <- fit_deriv2(meat$x, meat$y, error_bandwidth = "local")

test_that("the error distribution is the kernel mixture of the residuals", {
  r <- residuals(fit)
  widths <- bandwidths(fit)[["tau"]] * (sd(r) + bandwidths(fit)[["tau_eps"]] * abs(r - mean(r)))
  at <- c(-30, -1, 0.2, 4)
  expect_equal(error_density(fit, at), sapply(at, function(e) mean(dnorm(e, r, widths))))
  expect_equal(error_cdf(fit, at), sapply(at, function(e) mean(pnorm(e, r, widths))))
  p <- c(1e-10, 0.1, 0.5, 0.999)
  expect_equal(error_cdf(fit, error_quantile(fit, p)) / p, rep(1, 4L))
  expect_identical(error_quantile(fit, c(0, NA, 1)), c(-Inf, NA, Inf))
  expect_identical(error_cdf(fit, c(-Inf, Inf)), c(0, 1))
  expect_identical(error_density(fit, numeric()), numeric())
  expect_refusal(error_quantile(fit, 80), "argument", "`p`")
  expect_refusal(error_density(fit, "0"), "argument", "`at`")
})

test_that("intervals, quantiles, the median and the mode shift the point forecast", {
  centre <- predict(fit, new)
  forecast <- predict(fit, new, interval = "prediction", level = 0.8)
  expect_s3_class(forecast, c("fplm_prediction", "data.frame"), exact = TRUE)
  expect_equal(error_cdf(fit, forecast$lwr - centre), rep(0.1, 6L))
  expect_equal(error_cdf(fit, forecast$upr - centre), rep(0.9, 6L))
  quantiles <- predict(fit, new, type = "quantile", p = c(0.1, 0.5))
  expect_equal(unname(quantiles[, "10%"]), forecast$lwr)
  expect_equal(quantiles[, "50%"], predict(fit, new, type = "median"))
  grid <- seq(-3, 3, by = 1e-3)
  peak <- grid[which.max(error_density(fit, grid))]
  expect_within(predict(fit, new, type = "mode"), centre + peak, 1e-3)
})

test_that("conformal intervals take an order statistic of the distinct residuals", {
  scores <- sort(abs(residuals(fit))[!duplicated(meat$twins)])
  forecast <- predict(fit, new, interval = "conformal", level = 0.8)
  radius <- unname(scores[ceiling(0.8 * (length(scores) + 1))])
  expect_equal(c(forecast$upr - forecast$fit, forecast$fit - forecast$lwr), rep(radius, 12L))
  expect_warning(
    forecast <- predict(fit, new, interval = "conformal", level = 0.999), "999 distinct",
    class = "fplm_warning_conformal"
  )
  expect_identical(forecast$upr, rep(Inf, 6L))
})

test_that("without new data the forecasts are leave-one-out, unless the regression is asked for", {
  expect_identical(predict(fit), fitted(fit))
  expect_equal(predict(fit, type = "regression"), predict_any_level(fit, meat$x))
  expect_refusal(predict(fit, z = new), "argument", "`z`.*`newdata`")
})

test_that("autoregressive forecasts are conditional means, given the residuals", {
  serial <- fit_deriv2(meat$x, meat$y, ar_order = 1)
  phi <- bandwidths(serial)[["pacf1"]]
  white <- serial$model$errors$white_share
  covariance <- (1 - white) * phi^abs(outer(1:86, 1:86, `-`)) + diag(white, 86L)
  weights_on <- function(known, time) solve(covariance[known, known], covariance[known, time])
  regression <- unname(predict(serial, new, type = "regression"))
  forecast <- predict(serial, new, interval = "prediction")
  expect_equal(forecast$fit - regression, drop(residuals(serial) %*% weights_on(1:80, 81:86)))
  widths <- forecast$upr - forecast$lwr
  variances <- 1 - colSums(covariance[1:80, 81:86] * weights_on(1:80, 81:86))
  growth <- serial$model$errors$far_inflation * (variances / variances[1L] - 1)
  expect_equal(widths / widths[1L], sqrt(1 + growth))
  stepwise <- unname(predict(serial, new, observed = regression + 1:6))
  errors <- c(residuals(serial), 1:6)
  expected <- vapply(80:85, function(last) sum(errors[1:last] * weights_on(1:last, last + 1L)), 0)
  expect_equal(stepwise - regression, expected)
  expect_refusal(predict(serial, new, observed = 1), "length", "`observed`")
})

test_that("a bad argument is named", {
  expect_refusal(predict(fit, new, interval = "credible"), "argument", "`interval`")
  expect_refusal(predict(fit, new, interval = "prediction", level = 80), "argument", "`level`")
  expect_refusal(predict(fit, new, levle = 0.8), "argument", "`levle`")
  expect_refusal(predict(fit, new, type = "quantile", interval = "pred"), "unsupported", "quantile")
  expect_refusal(predict(fit, new, observed = 1:6), "unsupported", "`observed`")
  expect_refusal(predict(fit, new, distances = diag(6L)), "argument", "`distances`")
})
