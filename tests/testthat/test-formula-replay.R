walk_data <- function(n = 30L, points = 12L) {
  withr::local_seed(1)
  x <- t(apply(matrix(rnorm(n * points), n), 1L, cumsum))
  list(x = x, y = rnorm(n), w = runif(n), id = rep_len(1:5, n))
}

some_units <- function(data, rows) lapply(data, take_rows, rows)

# New units that are training units must come out as they did in training.
expect_replayed <- function(formula, data, rows = c(4L, 9L, 2L)) {
  training <- expect_no_warning(formula_training(formula, data))
  blueprint <- unserialize(serialize(training$blueprint, NULL))
  for (picked in list(rows, rows[1L])) {
    new <- prepared_new(blueprint, some_units(data, picked))
    expect_equal(smoothed(new)$data, smoothed(training)$data[picked, , drop = FALSE])
    expect_equal(new$covariates, training$covariates[picked, , drop = FALSE])
  }
}

test_that("what a term learns from the training units is not learned again", {
  data <- walk_data()
  expect_replayed(y ~ linear(scale(x)) + smooth_by(scale(x)), data)
  expect_replayed(y ~ smooth_by(base::scale(x, TRUE, FALSE)), data)
  expect_replayed(y ~ smooth_by(as_curves(tanh(scale(x))[, 1:6], 11:16)), data)
  expect_replayed(y ~ smooth_by(scale(t(scale(t(x))))), data)
  expect_replayed(y ~ smooth_by(sweep(x, 2, colMeans(x)) / max(x)), data)
  expect_replayed(y ~ smooth_by(x - rep(apply(x, 2, median), each = nrow(x))), data)
  expect_replayed(y ~ smooth_by(x - rowMeans(x)) + I(w - mean(w)) + I(id / max(id)), data)
  expect_replayed(y ~ smooth_by(x) + exp(scale(w)) + splines::ns(w, 2) + factor(id), data)

  fit <- fplm_bayes(y ~ linear(scale(x)) + smooth_by(scale(x)), data, seed = 1)
  expect_equal(predict(fit, some_units(data, 1:5))[4L], predict(fit, data)[4L])
})

test_that("a term that cannot be repeated for one unit alone gets a warning", {
  data <- walk_data()
  centre <- function(x) sweep(x, 2, colMeans(x))
  for (formula in c(y ~ smooth_by(centre(x)), y ~ smooth_by(x) + rank(w))) {
    expect_warning(formula_training(formula, data), "other samples", class = "fplm_warning_formula")
  }
})

test_that("a grid as long as the sample is not taken for a variable", {
  data <- walk_data(12L, 12L)
  grid <- seq(900, 922, by = 2)
  reference <- sqrt(1:12)
  expect_replayed(y ~ smooth_by(as_curves(x, grid)), data)
  expect_replayed(y ~ smooth_by(t(scale(t(x)))), data)
  expect_replayed(y ~ smooth_by(as_curves(sweep(x, 2, reference) / w, grid)), data)
  expect_replayed(y ~ smooth_by(sweep(x, 2, colMeans(x))), data)
  training <- formula_training(y ~ smooth_by(as_curves(x / w, grid)), data)
  expect_identical(training$blueprint$inputs$required, c("x", "w"))
})

test_that("a random effect is refused with a pointer to groups, and a logical OR is not", {
  data <- walk_data()
  effects <- c(
    y ~ smooth_by(x) + (1 | id), y ~ smooth_by(x) + (w | id), y ~ smooth_by(x) + (1 + w || id),
    y ~ smooth_by(x) | id, y ~ smooth_by(x) + w + (1 | id), y ~ (1 | id) + w + smooth_by(x)
  )
  for (formula in effects) {
    expect_refusal(formula_training(formula, data), "formula", "`groups = id`")
  }
  training <- formula_training(y ~ smooth_by(x) + w + (w > 0.8 | id == 1), data)
  expect_equal(unname(training$covariates), cbind(data$w, data$w > 0.8 | data$id == 1))
})

test_that("a formula may have linear terms only", {
  data <- walk_data()
  training <- formula_training(y ~ linear(x) + linear(x^2) + w, data)
  expect_false(training$blueprint$has_smoother)
  expect_identical(training$blueprint$linear, c("x", "x^2"))
  expect_identical(smoothed(training), training$blocks$x)
  expect_true(formula_training(y ~ smooth_by(x), data)$blueprint$has_smoother)
})

test_that("curves from a file stand for the formula's curves, whatever their name", {
  data <- walk_data()
  colnames(data$x) <- seq(922, 900, by = -2)
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(data.frame(w = data$w, data$x, check.names = FALSE), file, row.names = FALSE)
  samples <- read_curves(file)
  data$df <- data.frame(v = data$y)
  soil <- samples
  trainings <- list(
    formula_training(y ~ smooth_by(x) + w, data),
    formula_training(y ~ smooth_by(scale(x)[, 1:8]) + w, data),
    formula_training(y ~ smooth_by(soil$curves) + soil$df$w, data),
    prepare_training(data$x, data$y, covariates = data["w"])
  )
  for (training in trainings) {
    new <- prepared_new(training$blueprint, samples)
    expect_equal(unname(smoothed(new)$data), unname(smoothed(training)$data))
    expect_equal(new$covariates, training$covariates)
  }
  two <- formula_training(y ~ linear(x) + smooth_by(v), list(y = data$y, x = data$x, v = data$x))
  expect_refusal(prepare_new(two$blueprint, samples), "formula", "`x`, `v`")
})
