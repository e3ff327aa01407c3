# The local polynomial's derivative of this order, at each point of an unbroken grid.
plain_filter <- function(values, grid, order, window, degree) {
  vapply(seq_along(grid), function(j) {
    points <- min(max(j - window %/% 2L, 1L), length(grid) - window + 1L) + seq_len(window) - 1L
    powers <- outer(grid[points] - grid[j], 0:degree, `^`)
    factorial(order) * qr.solve(powers, t(values[, points]))[order + 1L, ]
  }, numeric(nrow(values)))
}

test_that("smoothing, detrending and absorbance follow their formulas", {
  x <- uneven_curves(3L, cumsum(1 + sin(1:40) / 3))
  for (degree in 0:3) {
    expected <- plain_filter(x$data, x$argvals, 0L, 7L, degree)
    expect_equal(treated(x, preprocess_smooth(7, degree)), expected)
    trend <- lm.fit(outer(x$argvals, 0:degree, `^`), t(x$data))
    expect_equal(treated(x, preprocess_detrend(degree)), t(trend$residuals), ignore_attr = TRUE)
  }
  expect_identical(treated(x, preprocess_smooth(1, 0)), x$data)
  expect_equal(treated(c(1, 0.1, 0.01), "absorbance"), t(0:2))
  expect_equal(treated(c(100, 10, 1), preprocess_absorbance(percent = TRUE)), t(0:2))
  expect_refusal(treated(rbind(1:3, 0:2), "absorbance"), "preprocess", "row 2")
  expect_refusal(treated(1:3, "detrend"), "preprocess", "3 grid points")
})

test_that("bands keep or drop the points between their ends", {
  x <- uneven_curves(3L, 1:20)
  grid <- function(...) preprocess_curves(x, preprocess_bands(...))$argvals
  expect_equal(grid(c(3, 5), c(Inf, 18.5)), c(3:5, 19:20))
  expect_equal(grid(list(c(3, 5), c(4, 7))), 3:7)
  expect_equal(grid(rbind(c(1, 8), c(11, 20)), exclude = TRUE), 9:10)
  expect_identical(treated(x, preprocess_bands(c(3, 5))), x$data[, 3:5])
  expect_refusal(grid(c(3, 5), c(900, 950)), "preprocess", "band 900 to 950.*from 1 to 20")
  expect_refusal(grid(c(3, 3)), "preprocess", "1 grid point")
  expect_refusal(grid(3, 5), "argument", "pair")
  expect_refusal(grid(), "argument", "at least one")
})

test_that("a filter never reaches across a gap, however it came about", {
  whole <- uneven_curves(3L, 1:41)
  sides <- list(1:20, 22:41)
  for (order in 0:2) {
    filter <- if (order == 0L) preprocess_smooth(7) else preprocess_derivative(order, 7)
    expected <- lapply(sides, function(j) plain_filter(whole$data[, j], j, order, 7L, 2L))
    without <- preprocess_bands(c(21, 21), exclude = TRUE)
    expect_equal(treated(whole, list(without, filter)), do.call(cbind, expected))
    apart <- as_curves(whole$data[, -21L], c(1:20, 122:141))
    expect_equal(treated(apart, filter), do.call(cbind, expected))
  }
  lone <- as_curves(whole$data, c(1:20, 60, 101:120))
  expect_equal(preprocess_curves(lone, "deriv1")$argvals, c(1:20, 101:120))
  expect_identical(treated(lone, preprocess_smooth())[, 21L], whole$data[, 21L])
})

test_that("a derivative that was saved by version 0.1.0 still crosses a gap", {
  x <- uneven_curves(3L, c(1:15, 41:55))
  saved <- list(steps = list(
    list(kind = "derivative", label = "deriv1", order = 1L, window = 11L, degree = 2L)
  ))
  saved <- with_filter_limits(list(x = saved), list(x = x))$x
  expect_equal(apply_preprocess(saved, x, 1L)$data, plain_filter(x$data, x$argvals, 1L, 11L, 2L))
})

test_that("a custom step gets the grid and its arguments, and may change the grid", {
  x <- uneven_curves(5L, (1:12) / 3)
  weigh <- function(x, argvals, power) sweep(x, 2L, argvals^power, `*`)
  expect_equal(treated(x, preprocess_custom(weigh, power = 2)), weigh(x$data, x$argvals, 2))
  rises <- preprocess_curves(x, preprocess_custom(function(x) x[, -1] - x[, -12]), x[2L])
  expect_identical(rises$argvals, x$argvals[-1L])
  expect_equal(rises$data, t(diff(x$data[2L, ])))
  thinned <- list(preprocess_custom(function(x) x[, c(TRUE, FALSE)]), "deriv1", "msc")
  expect_equal(treated(x, thinned), treated(x[, c(TRUE, FALSE)], c("deriv1", "msc")))

  refused <- function(fun, cause) {
    expect_refusal(treated(x, preprocess_custom(fun)), "preprocess", cause)
  }
  refused(function(x) x / max(x), "on its own")
  refused(function(x) sweep(x, 2L, colMeans(x)), "on its own")
  refused(function(x) apply(x, 1L, rev), "transposing")
  refused(function(x) unname(x[, 1:3]), "3 columns for 12 grid points")
  refused(function(x) x / 0, "infinite")
  refused(function(x) stop("No luck."), "failed: No luck")
  expect_refusal(preprocess_custom("sqrt"), "argument", "`fun`")
})

test_that("preprocess_curves() learns from x, and keeps a row for each curve", {
  x <- spectra(1:10)
  new <- spectra(11:13)
  new$data[2L, ] <- NA
  found <- with_message(preprocess_curves(x, "msc", new), "unusable", "row 2")
  line <- coef(lm(new$data[3L, ] ~ colMeans(x$data)))
  expect_equal(found$data[3L, ], (new$data[3L, ] - line[[1L]]) / line[[2L]])
  expect_identical(is.na(found$data), is.na(new$data))
  expect_identical(found$names$main, "After msc")
})

test_that("a fit stores the steps, and replays them on raw curves", {
  x <- tecator$absorp.fdata
  x$data <- 10^-x$data
  fat <- tecator$y$Fat[1:60]
  steps <- list(
    "absorbance", preprocess_bands(c(870, 960), c(1000, 1040)), preprocess_smooth(5), "msc",
    preprocess_custom(function(x) x^2), "detrend"
  )
  fit <- fit_deriv2(x[1:60], fat, preprocess = steps)
  before <- preprocess_curves(x[1:60], steps)
  by_hand <- fit_deriv2(before, fat)
  saved <- unserialize(serialize(fit, NULL))
  expect_equal(
    suppressWarnings(predict(saved, x[61:70])),
    suppressWarnings(predict(by_hand, preprocess_curves(x[1:60], steps, x[61:70])))
  )
  expect_equal(coef(fit), coef(by_hand))
  expect_length(predict(fit, x[0L]), 0L)
  expect_gt(length(drawn_text(plot(fit, which = "beta"))), 2L)
})

test_that("the steps between detectors are removed, and the fixed detector keeps its values", {
  grid <- c(seq(900, 1000, by = 2), seq(1003.7, 1200, by = 3.7))
  truth <- outer(1:3, grid / 1000)
  offsets <- rbind(c(0.1, -0.2, 0.05), c(0, 0.3, 0.3), c(-1, 0, 2))
  x <- as_curves(truth + offsets[, 1L + (grid > 1000) + (grid > 1100)], grid)
  for (fixed in 1:3) {
    step <- preprocess_splice(c(1100, 1000), fixed = fixed)
    expect_equal(treated(x, step), truth + offsets[, fixed])
  }
  expect_equal(treated(x, preprocess_splice(c(1000, 1100), window = 500)), truth + offsets[, 1L])
  # On an even grid, a parabola misleads both lines alike.
  bent <- rbind((1:40 - 12)^2)
  expect_equal(treated(bent + 7 * (1:40 > 20), preprocess_splice(20)), bent)
  expect_identical(preprocess_splice(1000, window = 3)$label, "splice_1000_window3")
})

test_that("a splice needs a detector on both sides", {
  for (at in list(500, 887, c(860, 861))) {
    expect_refusal(treated(wave_curves(), preprocess_splice(at)), "preprocess", "850 to 888")
  }
  expect_refusal(preprocess_splice(NA_real_), "argument", "`at`")
  expect_refusal(preprocess_splice(1000, window = 1), "argument", "`window`")
  expect_refusal(preprocess_splice(1000, fixed = 3), "argument", "`fixed`")
})
