preprocessed <- function(preprocess, curves, new = curves) {
  apply_preprocess(train_preprocess(as_preprocess(preprocess), curves, 1L), new, 1L)$data
}

test_that("names, objects and lists become one labelled sequence", {
  label <- function(preprocess) as_preprocess(preprocess)$label
  for (nothing in list(NULL, "none", list(), character())) {
    expect_identical(as_preprocess(nothing), new_preprocess(list()))
  }
  expect_identical(label(NULL), "none")
  expect_identical(label(c("SNV", "none", "deriv1")), "snv+deriv1")
  expect_identical(as_preprocess("snv+deriv1"), as_preprocess(c("snv", "deriv1")))
  expect_identical(label(list("msc", preprocess_derivative(2, 7))), "msc+deriv2_window7")
  expect_output(print(preprocess_snv()), "Preprocessing: snv")
  for (bad in list("smooth", NA_character_, "", TRUE, preprocess_snv, list(1), semimetric_lp())) {
    expect_refusal(as_preprocess(bad), "argument", "`preprocess`")
  }
  expect_refusal(preprocess_derivative(window = 10), "argument", "odd")
  expect_refusal(preprocess_derivative(3, degree = 2), "argument", "`degree`")
})

test_that("SNV standardises each curve", {
  expect_equal(preprocessed("snv", spectra()), t(scale(t(spectra()$data))), ignore_attr = TRUE)
  expect_identical(dimnames(preprocessed("snv", spectra())), dimnames(spectra()$data))
})

test_that("MSC corrects new curves towards the training mean, after the earlier steps", {
  reference <- colMeans(preprocessed("deriv1", spectra()))
  new <- preprocessed("deriv1", spectra(161:163))
  line <- stats::coef(stats::lm(t(new) ~ reference))
  found <- preprocessed(c("deriv1", "msc"), spectra(), spectra(161:163))
  expect_equal(found, (new - line[1L, ]) / line[2L, ])
  centred <- with_values(spectra(), scale(spectra()$data, scale = FALSE))
  expect_refusal(preprocessed("msc", centred), "preprocess", "flat")
})

test_that("flat curves stay flat and finite", {
  for (size in c(100L, 5000L)) {
    grid <- seq(0, 100, length.out = size)
    x <- uneven_curves(5L, grid)
    flat <- as_curves(matrix(c(0, 0.1, 1e9 / 3), 3L, size), grid)
    expect_identical(preprocessed("snv", x, flat), matrix(0, 3L, size))
    expect_identical(preprocessed("deriv2", x, flat), matrix(0, 3L, size))
    expect_equal(preprocessed("msc", x, flat), matrix(mean(x$data), 3L, size))
  }
})

test_that("the derivative is that of a local polynomial, on an uneven grid and at its ends", {
  x <- uneven_curves(3L)
  for (order in 1:3) {
    expected <- vapply(1:60, function(j) {
      # The grid has a gap after its 30th point.
      before <- if (j > 30L) 30L else 0L
      window <- before + min(max(j - before - 4L, 1L), 22L) + 0:8
      powers <- outer(x$argvals[window] - x$argvals[j], 0:3, `^`)
      factorial(order) * qr.solve(powers, t(x$data[, window]))[order + 1L, ]
    }, numeric(3L))
    expect_equal(preprocessed(preprocess_derivative(order, 9, 3), x), expected)
  }
})

test_that("short grids and empty sets work", {
  parabola <- as_curves(c(1, 4, 16), c(1, 2, 4))
  expect_equal(preprocessed("deriv1", parabola), t(c(2, 4, 8)))
  expect_refusal(preprocessed("deriv2", parabola[, 1:2]), "preprocess", "3 grid points")
  empty <- preprocessed(c("snv", "msc", "deriv1"), spectra(), spectra(0))
  expect_identical(dim(empty), c(0L, 100L))
})
