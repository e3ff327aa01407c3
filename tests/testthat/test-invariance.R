# Predictions must not depend on how the same data are written down. Each seed draws a data set and
# a model, and then the change that must make no difference.

random_case <- function() {
  rows <- sample(215L, 48L)
  channels <- sort(sample(100L, sample(30:50, 1L)))
  smoother <- sample(c("nw", "nw", "knn", "local_linear"), 1L)
  error_bandwidth <- sample(c("global", "local"), 1L)
  # Only the cheap models choose among candidates, to keep the tests quick.
  is_cheap <- error_bandwidth == "global"
  semimetrics <- c(
    "deriv1", "deriv2", "pca", "l2", "fourier",
    if (smoother != "local_linear") c("l1", "pls", "hshift")
  )
  list(
    x = unname(tecator$absorp.fdata$data[rows, channels]),
    grid = tecator$absorp.fdata$argvals[channels],
    y = tecator$y$Fat[rows], protein = tecator$y$Protein[rows],
    training = 1:40, new = 41:48,
    settings = list(
      smoother = smoother, semimetric = sample(semimetrics, if (is_cheap) 2L else 1L),
      n_components = if (is_cheap) "auto" else sample(0:3, 1L), error_bandwidth = error_bandwidth
    )
  )
}

fit_case <- function(case) {
  rows <- case$training
  data <- list(on_grid(case$x[rows, ], case$grid), case$y[rows], covariates = case$protein[rows])
  do.call(quick_fit, c(data, case$settings))
}

forecast_case <- function(case, fit = fit_case(case), rows = case$new) {
  intervals <- suppressWarnings(
    predict(
      fit, on_grid(case$x[rows, , drop = FALSE], case$grid),
      covariates = case$protein[rows], interval = "prediction", level = 0.8
    ),
    classes = "fplm_warning_extrapolation"
  )
  unname(as.matrix(intervals[c("fit", "lwr", "upr")]))
}

for_random_cases <- function(seeds, check) {
  for (seed in seeds) {
    withr::with_seed(seed, check(random_case(), paste("seed", seed)))
  }
}

expect_same_forecast <- function(changed, case, label) {
  expect_equal(forecast_case(changed), forecast_case(case), tolerance = 1e-5, label = label)
}

test_that("predictions do not depend on the order of the training rows", {
  for_random_cases(1:8, function(case, label) {
    expect_same_forecast(modifyList(case, list(training = sample(case$training))), case, label)
  })
})

test_that("predictions do not depend on the units of the curves, grid or covariates", {
  for_random_cases(11:18, function(case, label) {
    factor <- function() sample(c(1e-6, 1e-3, 1e3, 1e6), 1L)
    changed <- modifyList(case, list(
      x = (case$x + runif(1L, -100, 100)) * factor(),
      grid = (case$grid + runif(1L, -2000, 2000)) * factor(),
      protein = (case$protein + runif(1L, -100, 100)) * factor()
    ))
    expect_same_forecast(changed, case, label)
  })
})

test_that("interpolation does not depend on the units of the grid", {
  from <- c(0, 2, 9, 11, 13)
  values <- rbind(sin(from))
  for (unit in c(0.001, 0.1, 1 / 3, 0.7, 1e6)) {
    expect_equal(
      regrid_rows(values, 3 + unit * from, 3 + unit * 0:13),
      regrid_rows(values, from, 0:13)
    )
  }
})

test_that("predictions follow the units of the response", {
  for_random_cases(21:28, function(case, label) {
    factor <- sample(c(1e-6, 1e6), 1L)
    shift <- runif(1L, -1e4, 1e4)
    converted <- forecast_case(modifyList(case, list(y = (case$y + shift) * factor)))
    expect_equal(converted / factor - shift, forecast_case(case), tolerance = 1e-5, label = label)
  })
})

test_that("predictions do not depend on the direction of the grid", {
  for_random_cases(31:38, function(case, label) {
    backwards <- rev(seq_along(case$grid))
    descending <- modifyList(case, list(x = case$x[, backwards], grid = case$grid[backwards]))
    expect_same_forecast(descending, case, label)
  })
})

test_that("predictions do not depend on the size or order of the batch", {
  for_random_cases(41:48, function(case, label) {
    fit <- fit_case(case)
    alone <- t(vapply(case$new, function(row) forecast_case(case, fit, row), numeric(3L)))
    for (size in c(2L, 7L, 301L)) {
      batch <- sample(8L, size, replace = TRUE)
      expect_equal(forecast_case(case, fit, case$new[batch]), alone[batch, ], label = label)
    }
  })
})

test_both_methods("a descending grid in micrometres and other units give the same predictions", {
  convert <- function(values) on_grid(1e6 * values[, 34:1] + 5, rev(meat$grid) / 1000)
  for (smoother in c("nw", "gp")) {
    converted <- fit_and_forecast(convert, y = 1e-6 * meat$y + 1, smoother = smoother)
    expect_equal((converted - 1) * 1e6, fit_and_forecast(smoother = smoother), tolerance = 1e-5)
  }
})
