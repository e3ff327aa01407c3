old <- withr::with_seed(1, planted_band(110L))
new <- withr::with_seed(2, planted_band(200L))
ensemble <- fplm_ensemble(old$x, old$y, seed = 1)

test_that("forecasts and their variances are those of universal kriging in plain R", {
  member <- coarse_fit(old$x[1:50, ], old$y[1:50])$fits[[1L]]
  process <- process_of(member)$models[[1L]]
  by_kernel <- sapply(process$hyperparameters, function(own) {
    kernel <- c(own$covariance, noise = own$noise$error)
    points <- t(training_points(member) * sqrt(kernel$weights))
    signal <- exp(-as.matrix(dist(points))^2 / 2) + kernel$linear * tcrossprod(points)
    inverse <- solve(signal + diag(kernel$noise * process$inflation))
    level <- sum(inverse %*% member$y) / sum(inverse)
    deviations <- member$y - level
    weights <- signal %*% inverse
    latent <- diag(signal) - rowSums(weights * signal) + (1 - rowSums(weights))^2 / sum(inverse)
    scale <- sum(deviations * inverse %*% deviations) / 49
    c(level + weights %*% deviations, scale * (latent + kernel$noise))
  })
  expected <- matrix(rowMeans(by_kernel), ncol = 2L)
  found <- forecast_units(member, prepare_new(member$blueprint, old$x[1:50, ]), 1L)
  # Beyond the range of the responses a forecast is shrunk.
  inside <- expected[, 1L] > min(member$y) & expected[, 1L] < max(member$y)
  expect_gt(sum(inside), 45L)
  found <- cbind(found$centre, found$scale^2 * process_of(member)$shrinkage$typical_variance)
  expect_equal(found[inside, 1L], expected[inside, 1L], tolerance = 1e-5)
  expect_equal(found[inside, 2L], expected[inside, 2L], tolerance = 1e-5)
  expect_equal(predict(member, type = "regression"), found[, 1L])
})

test_that("the weights find a planted band, and favour none in pure noise", {
  shares <- coordinate_shares(ensemble$fits[[which.max(weights(ensemble))]])
  expect_gt(sum(shares$share[which(abs(shares$argvals - 32) <= 5)]), 0.8)
  # The rise is N(0, 4), so by Stein's lemma the best line leaves this much of sin(rise). The fit
  # must explain at least a third of that.
  unexplained <- (1 - exp(-8)) / 2 - 4 * exp(-4)
  expect_lt(error_on(ensemble, new)^2, 2 / 3 * unexplained)
  expect_match(printed(ensemble), "the weight peaks near 3[0-4]")

  noise <- withr::with_seed(3, rnorm(110L))
  shares <- coordinate_shares(coarse_fit(old$x, noise)$fits[[1L]])
  expect_lt(max(tapply(shares$share, (shares$argvals - 1) %/% 10, sum)), 0.4)
  # The fine member's prior lets its weights wander, but they must then move no prediction much:
  # its error on new noise is within 5% of the mean's.
  blind <- fplm_ensemble(old$x, noise, semimetric = semimetric_learned(), seed = 1)
  expect_lt(var(predict_unwarned(blind, new$x)), (1.05^2 - 1) * var(noise))
  expect_gt(sd(residuals(blind)), 0.95 * sd(noise))
  expect_match(printed(blind), "no better than the mean")
  expect_false(grepl("the weight peaks", printed(blind)))
})

test_that("a held-out forecast does not move with its own fold's responses", {
  groups <- rep(1:10, each = 6L)
  x <- old$x[1:60, ]
  held_out <- function(y) fitted(coarse_fit(x, y, groups = groups, transform = "none"))[1:6]
  expect_equal(held_out(old$y[1:60] + 10 * (groups == 1L)), held_out(old$y[1:60]))
})

test_that("the result depends on neither units, the grid's direction nor the threads", {
  few <- function(x, y, ...) fplm_ensemble(x[1:50, ], y[1:50], seed = 1, ...)
  limits <- function(fit, x) as.matrix(predict_unwarned(fit, x[51:60, ], interval = "prediction"))
  expected <- limits(few(old$x, old$y, threads = 2), old$x)
  expect_identical(limits(few(old$x, old$y, threads = 1), old$x), expected)
  other <- as_curves(1e4 * old$x[, 60:1], seq(0.9, 1.1, length.out = 60L))
  expect_equal(1e3 * limits(few(other, old$y / 1e3), other), expected, tolerance = 1e-5)
})

test_that("in single precision threads change nothing, and units far less than the error", {
  many <- withr::with_seed(2, planted_band(200L))
  expected <- fplm_ensemble(many$x, many$y, seed = 1, threads = 2)
  expect_identical(fitted(fplm_ensemble(many$x, many$y, seed = 1, threads = 1)), fitted(expected))
  for (unit in c(1e-25, 1e25)) {
    other <- fplm_ensemble(unit * many$x, many$y / unit, seed = 1)
    found <- unit * predict_unwarned(other, unit * new$x)
    expect_within(found, predict_unwarned(expected, new$x), 0.05 * sigma(expected))
  }
})

test_that("a response that is nearly free of noise is learned to that noise", {
  x <- withr::with_seed(3, random_walks(250L, 30L))
  y <- x[, 20L] - x[, 10L] + withr::with_seed(4, rnorm(250L, sd = 1e-4))
  fit <- fplm_ensemble(x[1:200, ], y[1:200], semimetric = semimetric_learned(), seed = 1)
  expect_lt(sqrt(mean((predict_unwarned(fit, x[201:250, ]) - y[201:250])^2)), 2e-4)
})

test_that("wild responses and wild curves do little harm, and no forecast is absurd", {
  y <- replace(old$y, c(5L, 40L), c(500, -30))
  misled <- fplm_ensemble(old$x, y, seed = 1)
  expect_lt(error_on(misled, new), 1.5 * error_on(ensemble, new))
  expect_match(printed(misled), "does not fit its curve in rows 5, 40")

  x <- old$x
  x[7L, ] <- 100 * x[7L, ]
  x[9L, 32L] <- 60
  unscreened <- fplm_ensemble(x, old$y, seed = 1, control = fplm_control(screen = FALSE))
  expect_lt(error_on(unscreened, new), 1.5 * error_on(ensemble, new))

  foreign <- rbind(1e3 * new$x[1:20, ], new$x[1:20, ]^2)
  expect_warning(
    far <- predict(ensemble, foreign, interval = "prediction", flags = TRUE), "extrapolates"
  )
  expect_true(all(far$novel))
  expect_lt(max(abs(far$fit - mean(old$y))), diff(range(old$y)))
  # Each is less sure than 19 in 20 ordinary curves, away from the abrupt ends of the responses. Of
  # curves in other units nothing is known, so their intervals must span the responses' own spread.
  usual <- predict_unwarned(ensemble, new$x, interval = "prediction")
  usual <- usual[abs(usual$fit - mean(range(old$y))) < diff(range(old$y)) / 4, ]
  expect_gt(min(far$upr - far$lwr), quantile(usual$upr - usual$lwr, 0.95))
  expect_gt(min(far$upr[1:20] - far$lwr[1:20]), 2 * qnorm(0.975) * sd(old$y))
})

test_that("a sure forecast may leave the range of the training responses", {
  amounts <- withr::with_seed(4, matrix(runif(120L), 40L))
  bands <- outer(c(10, 20, 30), 1:40, function(at, t) exp(-(t - at)^2 / 20))
  y <- amounts[, 1L] + withr::with_seed(5, rnorm(40L, sd = 1e-3))
  fit <- fplm_ensemble(amounts %*% bands, y, seed = 1)
  expect_within(unname(predict_unwarned(fit, c(1.5, 0.5, 0.5) %*% bands)), 1.5, 0.05)
})

test_that("awkward grids, covariates, formulas and tiny samples work", {
  amounts <- withr::with_seed(6, matrix(rnorm(360L), 120L))
  truth <- amounts[, 1L] + sin(amounts[, 1L])
  error_with <- function(grid, n = 50L) {
    bands <- outer(c(0.2, 0.35, 0.8), grid, function(at, t) exp(-((t - at) / 0.15)^2))
    x <- as_curves(amounts %*% bands + withr::with_seed(7, rnorm(120L * length(grid))) / 1e3, grid)
    y <- truth[1:n] + withr::with_seed(8, rnorm(n, sd = 0.05))
    error_on(fplm_ensemble(x[1:n], y, seed = 1), list(x = x[61:120], truth = truth[61:120]))
  }
  even <- function(n_points) seq(0, 1, length.out = n_points)
  for (grid in list(even(10L), even(10000L), even(50L)^2, even(100L)[-c(25:40, 42:70)])) {
    expect_lt(error_with(grid), 0.1 * sd(truth))
  }
  expect_lt(error_with(even(50L), n = 20L), 0.25 * sd(truth))

  kind <- function(n) rep_len(c("a", "b"), n)
  data <- list(y = old$y + 5 * (kind(110L) == "b"), x = old$x, kind = kind(110L))
  by_formula <- fplm_ensemble(y ~ linear(x) + smooth_by(x) + kind, data, seed = 1)
  forecasts <- predict_unwarned(by_formula, list(x = new$x, kind = kind(200L)))
  expect_lt(sd(forecasts - new$truth - 5 * (kind(200L) == "b")), 1.5 * error_on(ensemble, new))
})

test_that("the documented fields describe learned members too", {
  expect_named(
    ensemble$members,
    c("smoother", "semimetric", "preprocess", "n_components", "lml", "rmse", "weight")
  )
  expect_identical(unique(ensemble$members$smoother), "gp")
  used <- ensemble$members$weight > 0
  expect_identical(lengths(ensemble$fits) > 0L, used)
  units <- prepare_new(ensemble$blueprint, new$x)
  scales <- sapply(ensemble$fits[used], function(fit) forecast_units(fit, units, 1L)$scale)
  is_agreed <- apply(scales, 1L, max) < 1.5 * apply(scales, 1L, min)
  # Towards the ends of the range the straight line would have a say too.
  ensemble$model$extrapolation <- NULL
  ordinary <- new$x[is_agreed, ]
  expect_gt(nrow(ordinary), 100L)
  forecasts <- sapply(ensemble$fits[used], predict_unwarned, ordinary)
  expect_equal(drop(forecasts %*% weights(ensemble)[used]), predict_unwarned(ensemble, ordinary))
  expect_equal(sapply(ensemble$fits[used], log_marginal_likelihood), ensemble$members$lml[used])
  expect_length(predict(ensemble, old$x[0L, ]), 0L)
  expect_refusal(fplm_bayes(old$x, old$y, semimetric = "learned"), "unsupported", "fplm_ensemble")

  ensemble$members$weight[order(-weights(ensemble))] <- c(0.9999, 0.0001, 0, 0, 0)
  expect_length(grep("^ +ard_gp ", capture.output(print(ensemble))), 1L)
})

test_that("many curves are forecast nearly as by the exact process", {
  skip_unless_slow()
  many <- withr::with_seed(7, planted_band(3200L, n_points = 40L))
  unseen <- withr::with_seed(8, planted_band(500L, n_points = 40L))
  exact <- fit <- coarse_fit(many$x, many$y)
  expect_gt(process_of(fit$fits[[1L]])$models[[1L]]$size$landmarks, 0L)
  exact$fits[[1L]]$model$members[[1L]]$models[[1L]]$size <- list(cell = 3200L, landmarks = 0L)
  expect_lt(error_on(fit, unseen), 1.03 * error_on(exact, unseen))
})

test_that("of the default members, only the best on a trial go on with many curves", {
  skip_unless_slow()
  many <- withr::with_seed(1, planted_band(1501L))
  members <- fplm_ensemble(many$x, many$y, seed = 1)$members
  expect_lte(nrow(members), 2L)
  # The band is narrow.
  expect_identical(members$semimetric[1L], "learned")
})

test_that("a series, and a response with two values, get advice", {
  walk <- withr::with_seed(9, apply(matrix(rnorm(600L), 200L), 2L, cumsum))
  x <- walk %*% outer(1:3, 1:20, function(k, t) sin(k * t / 6))
  with_message(coarse_fit(x, walk[, 1L] + sin(1:200)), "series", "`ar_order = 1`")
  lone <- with_message(coarse_fit(old$x[1:40, ], c(numeric(39L), 1)), "two_values", "factor")
  expect_gt(sqrt(mean(residuals(lone)^2)), sqrt(1 / 40) - 1e-6)
})

test_that("the order of the rows moves forecasts by rounding only, where samples are thinned too", {
  for (n in c(320L, 700L)) {
    many <- withr::with_seed(10, planted_band(n))
    turn <- withr::with_seed(11, sample(n))
    forecast <- function(rows) predict_unwarned(coarse_fit(many$x[rows, ], many$y[rows]), new$x)
    expect_equal(forecast(turn), forecast(seq_len(n)), tolerance = 1e-6)
  }
})

test_that("steps that look like a sequence get a warning that says how to chain them", {
  without <- preprocess_bands(c(28, 36), exclude = TRUE)
  labels <- function(preprocess) {
    members <- ensemble_options(preprocess = preprocess)$members
    unique(vapply(members, function(own) own$preprocess$label, ""))
  }
  expect_warning(apart <- labels(list(without, "snv")), "list\\(list\\(first, second\\)\\)")
  expect_identical(apart, c("without_28-36", "snv"))
  expect_identical(expect_silent(labels(list(list(without, "snv")))), "without_28-36+snv")
  meant <- list(c("snv", "msc"), c("none", "snv", "deriv1"), list(list(without), list("snv")))
  for (alternatives in meant) {
    expect_length(expect_silent(labels(alternatives)), length(alternatives))
  }
})

test_that("a member removes a baseline as the step of that name does", {
  set.seed(1)
  x <- random_walks(30L, 96L)
  y <- rnorm(30L)
  points <- function(x, remove_baseline) {
    semimetric <- semimetric_learned("medium", remove_baseline = remove_baseline)
    member <- fplm_ensemble(x, y, semimetric = semimetric, transform = "none")$fits[[1L]]
    training_points(member) / process_of(member)$source$scaling$factors
  }
  less <- treated(x, preprocess_baseline("rolling_ball", window = 9))
  expect_equal(points(x, TRUE), points(less, FALSE))
})

test_that("weak peaks are read under fluorescence, and beside a saturated region", {
  set.seed(2)
  simulate <- function(n) {
    grid <- 1:600
    amounts <- matrix(runif(3L * n), n)
    peaks <- amounts %*% t(outer(grid, c(120, 135, 300), function(at, to) exp(-(at - to)^2 / 18)))
    glow <- exp(-(outer(runif(n, 0, 400), grid, `-`) / runif(n, 150, 300))^2) * runif(n, 5, 30)
    noise <- rnorm(n * 600L, sd = rep(ifelse(grid > 450, 5, 0.02), each = n))
    list(x = peaks + glow + noise, truth = amounts[, 1L])
  }
  old <- simulate(40L)
  new <- simulate(200L)
  y <- old$truth + rnorm(40L, sd = 0.02)
  # An expert's calibration: the height of the right peak over the dips on both sides of it.
  height <- function(x) cbind(1, x[, 120L], x[, 110L], x[, 128L], x[, 135L], x[, 145L])
  expert <- sqrt(mean((height(new$x) %*% qr.solve(height(old$x), y) - new$truth)^2))
  expect_lt(error_on(fplm_ensemble(old$x, y, seed = 1), new), 1.2 * expert)
})

test_that("thousands of curves without any noise can be fitted", {
  skip_unless_slow()
  data <- withr::with_seed(1, without_noise(3050L))
  fit <- suppressMessages(fplm_ensemble(data$x[1:3000], data$y[1:3000], seed = 1))
  new <- list(x = data$x[3001:3050], truth = data$y[3001:3050])
  expect_lt(error_on(fit, new), 1e-3 * sd(data$y))
})
