test_that("clean input passes through unchanged and in silence", {
  x <- wave_curves()
  data <- expect_silent(prepare_training(x, 1:12))
  expect_identical(data$blocks, list(x = x))
  expect_identical(smoothed(data), x)
  expect_identical(data$response$value, as.double(1:12))
  expect_identical(dim(data$covariates), c(12L, 0L))
  expect_identical(data$rows, 1:12)
  expect_null(data$known$holdout)
  expect_null(data$na.action)
})

test_that("a subset has the shape of the whole, with its groups numbered afresh", {
  data <- prepare_training(
    wave_curves(), wave_response(),
    z = wave_curves(grid = 1:7), covariates = cbind(age = (1:12)^2), groups = rep(1:6, 2)
  )
  data <- nested(data)
  data$response$variance <- 1:12 / 10
  part <- dataset_rows(data, c(9, 3, 3, 5))
  expect_named(part, names(data))
  expect_identical(part$blocks$x$data, data$blocks$x$data[c(9, 3, 3, 5), ])
  expect_identical(smoothed(part)$data, wave_values(1:7)[c(9, 3, 3, 5), ])
  expect_identical(part$response$value, sqrt(c(9, 3, 3, 5)))
  expect_identical(part$covariates, cbind(age = c(81, 9, 9, 25)))
  expect_identical(part$known$holdout, c(1L, 1L, 1L, 2L))
  expect_identical(part$nesting$batch, c(1L, 1L, 1L, 2L))
  expect_identical(part$nesting$sample, c(1L, 2L, 2L, 3L))
  expect_identical(part$response$variance, c(9, 3, 3, 5) / 10)
  expect_identical(part$rows, c(9L, 3L, 3L, 5L))
})

test_that("clean curves are not copied", {
  skip_if_not(capabilities("profmem"))
  x <- wave_values(1:20)
  data <- prepare_training(x, wave_response())
  expect_identical(tracemem(smoothed(data)$data), tracemem(x))
  untracemem(x)
})

test_that("y may be a one-column table", {
  y <- wave_response()
  for (table in list(cbind(y), data.frame(y), array(y))) {
    expect_identical(prepare_training(wave_curves(), table)$response$value, y)
  }
  expect_refusal(prepare_training(wave_curves(), cbind(y, y)), "argument", "one column, not 2")
})

test_that("sizes that disagree are both named, with t() where it would help", {
  x <- wave_values(1:20)
  expect_refusal(prepare_training(t(x), 1:12), "length", "20 curves of 12 points.*12\\..*t\\(\\)")
  expect_refusal(prepare_training(x, 1:11), "length", "12 curves.*length 11\\.$")
  expect_refusal(prepare_training(x, 1:12, z = x[-1, ]), "length", "`z` has 11 curves")
  expect_refusal(prepare_training(x, 1:12, covariates = 1:5), "length", "`covariates` has 5 rows")
  expect_refusal(prepare_training(x, 1:12, groups = 1:5), "argument", "`groups`.*12 curves")
})

test_that("data that cannot be fitted are refused with the cause", {
  x <- wave_values(1:20)
  y <- wave_response()
  expect_refusal(prepare_training(x, factor(y)), "response", "not a factor")
  expect_refusal(prepare_training(x, replace(y, 4, "<0.1")), "response", "\"<0.1\" in row 4")
  expect_refusal(prepare_training(x, y > 2), "response", "numeric vector")
  expect_refusal(prepare_training(x, rep(3, 12)), "response", "constant")
  expect_refusal(prepare_training(x, replace(y, 2, Inf)), "infinite", "`y`.*row 2")
  expect_refusal(prepare_training(replace(x, 15, -Inf), y), "infinite", "`x`.*row 3")
  expect_refusal(prepare_training(x, y, covariates = cbind(w = 1 / 0:11)), "infinite", "`w`.*row 1")
  expect_refusal(prepare_training(x[c(1:9, 1:3), ], y), "too_few", "only 9 distinct")
  expect_refusal(prepare_training(x[rep(1, 12), ], y), "too_few", "All 12 curves in `x` are equal")
  expect_refusal(prepare_training(x[, 1, drop = FALSE], y), "curves", "one grid point")
  expect_refusal(prepare_training(x, y, groups = rep("a", 12)), "too_few", "one group")
  expect_refusal(prepare_training(x, y, covariates = letters[1:12]), "covariates", "identifier")
})

test_that("curves count as distinct when no single column tells them apart", {
  x <- unname(as.matrix(expand.grid(0:1, 0:1, 0:1, 0:1))) + 0
  expect_identical(smoothed(prepare_training(x, 1:16))$data, x)
})

test_that("rows with a missing response, covariate or group follow na.action", {
  x <- wave_curves(15)
  y <- replace(wave_response(15), 2, NA)
  prepare <- function(...) {
    prepare_training(x, y, NULL, cbind(w = replace(cos(1:15), 5, NA)), c(1:14, NA), ...)
  }
  data <- with_message(prepare(), "omitted", "`y` in row 2; `w` in row 5; `groups` in row 15")
  kept <- setdiff(1:14, c(2, 5))
  expect_identical(data$rows, kept)
  expect_identical(smoothed(data)$data, x$data[kept, ])
  expect_identical(data$covariates, cbind(w = cos(kept)))
  expect_s3_class(data$na.action, "omit")

  data <- with_message(prepare("na.exclude"), "omitted")
  expect_identical(naresid(data$na.action, data$response$value), replace(y, c(5, 15), NA))
  expect_refusal(prepare(na.fail), "missing", "`y` in row 2")
  expect_refusal(prepare(na.pass), "missing", "does not omit")
  expect_refusal(prepare("no_such_action"), "argument", "`na.action`")
})

test_that("gaps inside a curve are interpolated", {
  x <- wave_curves()
  truth <- x$data
  x$data[3, c(2, 9, 10)] <- NA
  x$data[7, 19] <- NaN
  data <- with_message(prepare_training(x, 1:12), "interpolated", "4 missing values.*rows 3, 7")
  expect_lt(max(abs(smoothed(data)$data - truth)), 2e-6)
})

test_that("a wide gap is bridged by a straight line", {
  x <- wave_curves()
  x$data[1, 6:13] <- NA
  data <- with_message(prepare_training(x, 1:12), "interpolated")
  expect_equal(smoothed(data)$data[1, ], approx(x$argvals, x$data[1, ], x$argvals)$y)
})

test_that("a curve without an end, or mostly missing, is a missing unit", {
  x <- wave_curves(14)
  x$data[2, 1] <- NA
  x$data[4, 19:20] <- NA
  x$data[6, 3:13] <- NA
  data <- with_message(prepare_training(x, 1:14), "omitted", "`x` in rows 2, 4, 6")
  expect_identical(data$rows, c(1L, 3L, 5L, 7:14))
  x$data[, 1] <- NA
  expect_refusal(prepare_training(x, 1:14), "missing", "No complete rows")
})

test_that("constant and collinear covariates are dropped, whatever their units", {
  w <- cos(1:12)
  prepare <- function(...) prepare_training(wave_curves(), 1:12, covariates = cbind(...))$covariates
  expect_identical(with_message(prepare(k = 0.1, w), "dropped", "`k`: constant"), cbind(w))
  expect_identical(with_message(prepare(w, v = 1e6 * w + 3), "dropped", "`v`: collinear"), cbind(w))
  expect_silent(prepare(tiny = 1e-12 * w, date = 1e9 + 1:12))
})

test_that("factors are coded as in lm(), without their unused levels", {
  covariates <- data.frame(site = factor(rep(c("b", "c", "d"), 4), letters[1:4]), w = cos(1:12))
  expected <- model.matrix(~ site + w, droplevels(covariates))[, -1]
  rownames(expected) <- NULL
  expect_identical(prepare_training(wave_curves(), 1:12, NULL, covariates)$covariates, expected)
})

test_that("the same row names in another order draw a warning", {
  x <- structure(wave_values(1:20), dimnames = list(letters[1:12], NULL))
  y <- setNames(1:12, letters[12:1])
  expect_warning(prepare_training(x, y), "paired by position", class = "fplm_warning_row_order")
})
