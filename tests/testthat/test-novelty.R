spectra <- unname(tecator$absorp.fdata$data[!duplicated(tecator$absorp.fdata$data), ])

sine_curves <- function(n, points = 80L, noise = 0.01) {
  waves <- outer(1:6, seq(0, 1, length.out = points), function(j, t) sin(j * pi * t) / j)
  matrix(rnorm(n * 6L), n) %*% waves + rnorm(n * points, sd = noise)
}

with_peak <- function(x, height) {
  centres <- runif(nrow(x), 0.1, 0.9) * ncol(x)
  x + height * exp(-outer(centres, seq_len(ncol(x)), "-")^2 / 6)
}

# A function that gives the share of curves that training curves `x` flag.
flagger <- function(x, groups = seq_len(nrow(x)), preprocess = list(), level = 0.99) {
  data <- nested(prepare_training(x, seq_len(nrow(x)), groups = groups), twins = FALSE)
  fit <- structure(fit_header(data, fit_options(), "none"), class = "fplm_bayes")
  fit <- finish_fit(fit, data, lapply(preprocess, as_preprocess))
  function(new) mean(curve_novelty(fit, new, level = level, threads = 1)$flagged)
}

novelty_fit <- function(x, y, ...) {
  fplm_bayes(x, y, semimetric = "deriv2", seed = 1, ...)
}

test_that("about the nominal share of ordinary curves is flagged", {
  withr::local_seed(1)
  walks <- function(n) t(apply(matrix(rnorm(n * 120L), n), 1L, cumsum))
  exact <- function(n) sine_curves(n, noise = 0)
  for (draw in list(sine_curves, walks, exact)) {
    expect_lt(mean(replicate(8L, flagger(draw(20L))(draw(200L)))), 0.03)
    expect_lt(max(replicate(4L, flagger(draw(150L))(draw(200L)))), 0.05)
    expect_lt(abs(flagger(draw(1500L), level = 0.9)(draw(1500L)) - 0.1), 0.035)
  }
})

test_that("the training curves are not foreign, even if their components are mostly noise", {
  withr::local_seed(6)
  x <- sine_curves(40L, points = 2000L, noise = 1)
  expect_lt(flagger(x)(x), 0.05)
  expect_lt(flagger(x, c(1L, rep(2L, 39L)))(x), 0.05)
})

test_that("curves of new batches are ordinary when the batches are named", {
  withr::local_seed(2)
  batches <- function(count, size) {
    shifts <- matrix(rnorm(count * 80L, sd = 0.1), count)
    sine_curves(count * size) + shifts[rep(seq_len(count), each = size), ]
  }
  for (count in c(2L, 5L, 20L)) {
    x <- batches(count, 10L)
    expect_lt(flagger(x, rep(seq_len(count), each = 10L))(batches(200L, 1L)), 0.05)
  }
  expect_gt(flagger(batches(5L, 10L))(batches(200L, 1L)), 0.9)
})

test_that("other units, flat curves and small peaks are flagged", {
  withr::local_seed(3)
  rows <- sample(nrow(spectra), 100L)
  new <- spectra[-rows, ]
  share <- flagger(spectra[rows, ], preprocess = list("snv", "deriv2"))
  expect_lt(share(new), 0.05)
  expect_equal(c(share(10^-new), share(100 * new), share(0 * new), share(1e300 * new)), rep(1, 4L))
  expect_gt(share(with_peak(new, 0.03)), 0.9)

  # These curves have mean zero, so a flat curve lies at their very centre.
  share <- flagger(sine_curves(20L))
  new <- sine_curves(100L)
  expect_equal(c(share(0 * new), share(new / 100), share(with_peak(new, 0.5))), rep(1, 3L))
})

test_that("a wild training curve does not excuse its like", {
  withr::local_seed(4)
  x <- spectra[1:100, ]
  x[1:2, ] <- 10^-x[1:2, ]
  x[3L, 50L] <- 3 * x[3L, 50L]
  share <- flagger(x)
  expect_equal(share(10^-spectra[101:150, ]), 1)
  expect_gt(share(with_peak(spectra[101:150, ], 0.1)), 0.9)
})

test_that("predict() warns of just the curves that curve_novelty() flags", {
  withr::local_seed(5)
  fit <- fpcr(spectra[1:100, ], spectra[1:100, 41L] + rnorm(100L))
  new <- with_peak(spectra[1:60, ], rep(c(0, 0.002, 0.01), 20L))
  flagged <- curve_novelty(fit, new)$flagged
  expect_true(any(flagged) && !all(flagged))
  expect_identical(forecast_units(fit, prepare_new(fit$blueprint, new), 1L)$far, flagged)
})

test_that("curve_novelty() has a row for each curve, flagged beyond its limits", {
  fit <- novelty_fit(tecator$absorp.fdata$data[1:100, ], tecator$y$Fat[1:100])
  new <- tecator$absorp.fdata$data[161:170, ]
  rownames(new) <- letters[1:10]
  new[2L, ] <- NA
  new[4L, ] <- 10^-new[4L, ]
  expect_message(novelty <- curve_novelty(fit, new), class = "fplm_message_unusable")
  expect_named(novelty, c("distance", "residual", "p_value", "flagged"))
  expect_identical(row.names(novelty), letters[1:10])
  expect_identical(novelty$flagged[1:4], c(FALSE, NA, FALSE, TRUE))
  expect_output(print(novelty), "1 of 9 curves")
  expect_output(print(novelty[c("distance", "flagged")]), "distance")
  expect_identical(nrow(curve_novelty(fit, new[0L, ])), 0L)

  training <- curve_novelty(fit, level = 0.8)
  limits <- attr(training, "limits")
  expect_identical(nrow(training), 100L)
  expect_identical(
    training$flagged, training$distance > limits[[1L]] | training$residual > limits[[2L]]
  )
  expect_equal(mean(training$flagged), 0.2, tolerance = 0.15)

  withr::local_pdf(NULL)
  expect_identical(plot(novelty), novelty)
  expect_error(plot(novelty[1:2]), class = "fplm_error_argument")
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::layer_data(ggplot2::autoplot(novelty), 4L)$label, "d")
})

test_that("curve_novelty() names what it cannot do", {
  fit <- novelty_fit(spectra[1:40, ], spectra[1:40, 41L])
  expect_error(curve_novelty(list()), class = "fplm_error_argument")
  expect_error(curve_novelty(fit, level = 99), "`level`", class = "fplm_error_argument")
  expect_error(curve_novelty(fit, z = spectra), "`newdata`", class = "fplm_error_argument")
  old <- saved_fits(1L)$default$fit
  expect_error(curve_novelty(old), "version 0.1.0.*refit", class = "fplm_error_format")
})

test_that("labels in the plot do not overprint", {
  x <- tecator$absorp.fdata$data
  fit <- fpcr(x[1:100, ], tecator$y$Fat[1:100])
  odd <- rbind(x[101:120, ], 50 * x[rep(121L, 3L), ], 5000 * x[122L, ])
  rownames(odd) <- paste0("scan", 1:24)
  expect_length(intersect(drawn_text(plot(curve_novelty(fit, odd))), paste0("scan", 21:24)), 2L)
})
