patterns_fit <- function(x, y, ...) {
  fplm_ensemble(x, y, ..., semimetric = semimetric_patterns(), seed = 1)
}

test_that("the default classifier finds a pattern wherever it lies, and says so", {
  set.seed(1)
  old <- moving_shapes(40L)
  new <- moving_shapes(300L)
  fit <- fplm_ensemble(old$x, old$y, seed = 1)
  scores <- suppressWarnings(fplm_validate(fit, new$x, new$y))$metrics
  expect_gt(scores[["accuracy"]], 0.95)
  expect_gt(scores[["coverage"]], 0.92)
  expect_gt(fit$members$weight[fit$members$semimetric == "patterns"], 0.5)
  expect_output(print(fit), "short patterns")
  without <- fplm_ensemble(old$x, old$y, semimetric = "learned", seed = 1)
  expect_lt(mean(predict_unwarned(without, new$x) == new$y), 0.9)

  expect_identical(
    predict_unwarned(unserialize(serialize(fit, NULL)), new$x, type = "prob"),
    predict_unwarned(fit, new$x, type = "prob")
  )
  expect_equal(
    predict_unwarned(fit, new$x[7L, ], type = "prob")[1L, ],
    predict_unwarned(fit, new$x, type = "prob", threads = 1L)[7L, ]
  )
  foreign <- rbind(new$x[1L, ], 5 * sin(1:100))
  expect_identical(predict_unwarned(fit, foreign, flags = TRUE)$novel, c(FALSE, TRUE))
})

test_that("its held-out errors leave out whole samples", {
  set.seed(2)
  sample <- rep(1:40, each = 3L)
  x <- matrix(rnorm(40L * 60L), 40L)[sample, ] + rnorm(120L * 60L, sd = 0.05)
  y <- sample(rep(c("a", "b"), 20L))[sample]
  # The classes are random, so 40 samples are classed rightly by chance alone, to within 3 SD.
  for (groups in list(sample, NULL)) {
    fit <- suppressMessages(patterns_fit(x, y, groups = groups))
    expect_lt(mean(fitted(fit) == y), 0.5 + 3 * sqrt(0.25 / 40))
  }
})

test_that("importance shows the stretch in which the pattern moves", {
  set.seed(3)
  shapes <- moving_shapes(60L, 50L, noise = 0)
  x <- cbind(matrix(0, 60L, 50L), shapes$x, matrix(0, 60L, 50L)) + rnorm(9000L, sd = 0.1)
  found <- as.data.frame(curve_importance(patterns_fit(x, shapes$y)))
  expect_gt(sum(found$importance[51:100]) / sum(found$importance), 2 / 3)
})

test_that("the units of the curves and the order of the rows do not matter", {
  set.seed(4)
  old <- moving_shapes(40L, noise = 0.4)
  new <- moving_shapes(20L, noise = 0.4)
  expected <- predict_unwarned(patterns_fit(old$x, old$y), new$x, type = "prob")
  rows <- sample(40L)
  for (unit in c(1e-9, 1e9)) {
    fit <- patterns_fit(unit * (old$x[rows, ] + 3), old$y[rows])
    found <- predict_unwarned(fit, unit * (new$x + 3), type = "prob")
    expect_equal(found, expected, tolerance = 1e-6)
  }
})

test_that("it predicts a number, alone or beside learned members, and takes covariates", {
  set.seed(5)
  simulate <- function(n) {
    width <- runif(n, 2, 6)
    x <- exp(-(outer(runif(n, 20, 80), 1:100, `-`) / width)^2) + rnorm(n * 100L, sd = 0.02)
    extra <- data.frame(extra = rnorm(n))
    list(x = x, covariates = extra, y = width + extra$extra + rnorm(n, sd = 0.1))
  }
  old <- simulate(100L)
  new <- simulate(300L)
  both <- list(semimetric_learned("coarse"), semimetric_patterns())
  for (semimetric in list(semimetric_patterns(), both)) {
    fit <- fplm_ensemble(
      old$x, old$y,
      covariates = old$covariates, semimetric = semimetric, groups = seq_along(old$y)
    )
    scores <- suppressWarnings(
      fplm_validate(fit, new$x, new$y, covariates = new$covariates, level = 0.9)
    )$metrics
    # Either the width or the covariate alone would leave an error of 1 or more.
    expect_lt(scores[["rmse"]], 0.4)
    expect_true(scores[["coverage"]] > 0.8 && scores[["coverage"]] < 0.98)
    expect_length(fitted(fit), 100L)
    expect_output(print(summary(fit)), "ridge")
    expect_output(print(fit$fits[[length(fit$fits)]]), "Ridge regression")
  }
  expect_refusal(fplm_bayes(old$x, old$y, semimetric = both[[2L]]), "unsupported", "fplm_ensemble")
})

test_that("beyond 1,500 curves every curve still has a held-out prediction", {
  skip_unless_slow()
  set.seed(6)
  old <- moving_shapes(1700L, 40L, noise = 0.6)
  new <- moving_shapes(3000L, 40L, noise = 0.6)
  fit <- patterns_fit(old$x, old$y)
  accuracy <- mean(predict_unwarned(fit, new$x) == new$y)
  expect_gt(accuracy, 0.7)
  margin <- 3 * sqrt(accuracy * (1 - accuracy) * (1 / 1700 + 1 / 3000))
  expect_lt(abs(mean(fitted(fit) == old$y) - accuracy), margin)
})

test_that("the shortest curves, and flat ones among them, can be classified", {
  set.seed(7)
  y <- rep(c("a", "b"), 15L)
  for (n_points in c(2L, 3L, 9L)) {
    x <- outer(y == "a", seq_len(n_points)) + rnorm(30L * n_points, sd = 0.05)
    fit <- fplm_ensemble(x, y, seed = 1)
    expect_identical(as.character(predict_unwarned(fit, rbind(x[1L, ], 0))), c("a", "b"))
  }
})
