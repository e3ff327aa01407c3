# fda.usc, once loaded, supplies the operators.
skip_if_fda_usc_is_loaded <- function() {
  testthat::skip_if(isNamespaceLoaded("fda.usc"), "fda.usc is loaded")
}

test_that("rbind() and c() give more curves", {
  x <- tecator$absorp.fdata
  expect_identical(rbind(x[1:2], NULL, x[5]), x[c(1, 2, 5)])
  expect_identical(c(x[1], plain_fdata(x[2]$data, x$argvals), x$data[3:4, ]), x[1:4])
  expect_identical(do.call(rbind, list(a = x[1], b = x[2]))["b"]$data[1, ], x$data[2, ])
  expect_identical(rbind(x[1], as.matrix(x[2])[, 100:1])$data[2, ], x$data[2, ], ignore_attr = TRUE)
  expect_refusal(rbind(x, x[, -1]), "grid", "`..2` has 99 points.*100 points")
  expect_refusal(c(x, "a"), "curves", "`..2`")
})

test_that("curves convert to a matrix or data frame, and back", {
  x <- tecator$absorp.fdata[c(1, 2, 2)]
  for (converted in list(as.matrix(x), as.data.frame(x), data.frame(x))) {
    expect_identical(unname(as.matrix(converted)), unname(x$data))
    expect_equal(as_curves(converted)$argvals, x$argvals, tolerance = 1e-14)
  }
  expect_identical(rownames(as.data.frame(x)), c("1", "2", "2.1"))
})

test_that("summary() describes the grid and the values", {
  x <- as_curves(rbind(1:8, c(NA, 2:7, NA)), c(1:4, 21:24))
  result <- summary(x)
  expect_identical(result$gaps, data.frame(from = 4, to = 21))
  expect_identical(result$values, summary(c(1:8, 2:7) + 0))
  expect_match(printed(result), "2 curves.*Steps of 1 1 gap: 4 to 21 2 missing values in 1 curve")
})

test_that("arithmetic and mathematical functions keep the grid", {
  skip_if_fda_usc_is_loaded()
  x <- wave_curves(3) + 2
  values <- wave_values(x$argvals, 3) + 2
  like <- function(values) as_curves(values, x$argvals)
  expect_identical(log10(1 / x), like(log10(1 / values)))
  expect_identical(round(-x, 2), like(round(-values, 2)))
  expect_identical(x * 1:3 - values, like(values * 1:3 - values))
  expect_identical(x - mean(x), like(sweep(values, 2, colMeans(values))))
  expect_identical(x[2] / x, like(t(values[2, ] / t(values))))
  expect_identical(cumsum(x)$data[2, ], cumsum(values[2, ]))
  expect_identical(x > 2, values > 2)
  expect_identical(range(x, x + 1), range(values, values + 1))
  expect_refusal(x - values[1, ], "length", "20 values.*3 curves.*as_curves")
  expect_identical(x - as_curves(values[1, ], x$argvals), x - x[1])
  expect_refusal(x + x[1:2], "length", "3 and 2 curves")
  expect_refusal(x + x[, -1], "grid", "19 points")
  expect_refusal(x + "1", "argument", "curves or numbers")
})

test_that("the result of read_curves() stands for its curves", {
  meat <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
  expect_identical(as_curves(meat), meat$curves)
  distances <- function(x) curve_distances(x, x, semimetric = "l2")
  expect_identical(distances(meat), distances(meat$curves))
  fit <- brief_fit(meat, meat$df$fat)
  bare <- brief_fit(meat$curves, meat$df$fat)
  expect_identical(predict_any_level(fit, meat), predict_any_level(bare, meat$curves))
})

test_that("new values without a grid are taken in the order in which the curves were given", {
  x <- tecator$absorp.fdata
  values <- unname(x$data)
  expected <- unname(predict(brief_fit(), x[161:163]))
  for (order in list(100:1, c(51:100, 1:50), c(1:60, 60:100))) {
    given <- suppressMessages(as_curves(values[, order], x$argvals[order]))
    fit <- brief_fit(given[1:100])
    expect_equal(suppressMessages(predict(fit, values[161:163, order])), expected)
    expect_equal(suppressMessages(predict(fit, values[161, order])), expected[1])
    expect_equal(predict(fit, given$data[161:163, ]), expected)
  }
  given <- abs(as_curves(values[, 100:1], rev(x$argvals)))[, 1:80]
  new <- values[161:163, 80:1]
  expect_equal(rbind(given[1:100], new)$data, values[c(1:100, 161:163), 1:80])
  fit <- fplm_bayes(fat ~ smooth_by(given), list(given = given, fat = tecator$y$Fat), seed = 1)
  expect_equal(predict(fit, new), predict(fit, given[161:163]))
})

test_that("an order that the shape cannot settle, or that looks reversed, gives a warning", {
  noise <- withr::with_seed(1, matrix(rnorm(2000), 50))
  blueprint <- prepare_training(as_curves(noise, 40:1), 1:50)$blueprint
  expect_warning(new <- prepared_new(blueprint, noise), "40 to 1", class = "fplm_warning_order")
  expect_identical(smoothed(new)$data, noise[, 40:1])
  x <- tecator$absorp.fdata
  blueprint <- prepare_training(x, tecator$y$Fat)$blueprint
  expect_warning(prepare_new(blueprint, x$data[1, 100:1]), "reverse", class = "fplm_warning_order")
  expect_silent(prepared_new(blueprint, x$data))
})

test_that("a grid may fall short of the training range by half a step", {
  grid <- seq(850, 888, by = 2)
  blueprint <- prepare_training(wave_curves(), wave_response())$blueprint
  for (other in list(grid + 0.1, grid - 1, seq(850.9, 887.1, by = 0.05))) {
    new <- with_message(prepared_new(blueprint, wave_curves(3, other)), "regridded")
    expect_lt(max(abs(smoothed(new)$data - wave_values(grid, 3))), 1e-5)
  }
  rough <- as_curves(wave_values(other, 3) + rep((-1)^seq_along(other), each = 3) / 1000, other)
  new <- suppressMessages(prepared_new(blueprint, rough))
  expect_lt(max(abs(smoothed(new)$data - wave_values(grid, 3))), 0.02)
  expect_refusal(prepare_new(blueprint, wave_curves(3, grid + 1.1)), "grid", "851.1 to 889.1")
})

test_that("the objects of packages that read binary files convert", {
  block <- function(i) list(data = t(rev(file_values[i, ])), wavenumbers = rev(file_grid))
  file <- function(i) structure(list(sc_ref = block(1), ab = block(i)), class = "opusreader2")
  opus <- structure(lapply(setNames(1:4, file_samples), file), class = "list_opusreader2")
  asd <- lapply(setNames(1:4, file_samples), function(i) {
    list(name = "a", reflectance = file_values[i, ], wavelength = file_grid)
  })
  spectra <- setNames(as.data.frame(t(file_values)), file_samples)
  open <- structure(list(wavenumber = file_grid, spectra = spectra), class = "OpenSpecy")
  for (object in list(opus, asd, open)) {
    curves <- as_curves(object)
    expect_file_curves(list(curves = curves))
    expect_identical(rownames(curves$data), file_samples)
  }
  expect_identical(as_curves(opus[[2]])$data[1, ], file_values[2, ])
  opus[[2]]$ab$wavenumbers <- file_grid + 1
  expect_refusal(as_curves(opus), "grid", "Spectrum 2.*901 to 909")
  opus[[2]]$ab <- NULL
  expect_refusal(as_curves(opus), "curves", "share no block")
  several <- structure(list(), class = c("tfd_mv", "tf_mv", "tf"))
  expect_refusal(as_curves(several), "curves", "several functions for each sample")
})
