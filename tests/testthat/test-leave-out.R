# Some of tecator's spectra are as alike as two scans: those with equal responses, and 13 and 14.
distinct <- setdiff(which(!duplicated(tecator$y$Fat)), 14L)
spectra <- tecator$absorp.fdata$data[distinct, ]
fat <- tecator$y$Fat[distinct]

found_labels <- function(x, y, ...) {
  suppressMessages(nested(prepare_training(unname(x), y), ...)$nesting$holdout)
}

# Curves that vary in `rank` smooth directions.
smooth_curves <- function(n, rank) {
  scores <- matrix(rnorm(n * rank), n)
  waves <- outer(seq_len(rank), seq(0, 1, length.out = 50L), function(j, t) sin(j * pi * t) / j)
  list(x = scores %*% waves, score = scores[, 1L])
}

noisy <- function(x, sd) x + rnorm(length(x), sd = sd)

test_that("replicate scans are found, however they are counted, ordered and disturbed", {
  withr::local_seed(1)
  sample_of <- sample(rep(1:50, sample(1:5, 50L, replace = TRUE)))
  n <- length(sample_of)
  scans <- noisy(spectra[sample_of, ], 1e-4)
  cases <- list(
    `equal responses` = list(scans, fat[sample_of]),
    `slightly different responses` = list(scans, noisy(fat[sample_of], 0.2)),
    `a 0/1 response` = list(scans, as.double(fat[sample_of] > 15)),
    `equal curves` = list(spectra[sample_of, ], noisy(fat[sample_of], 0.2))
  )
  for (name in names(cases)) {
    expect_identical(do.call(found_labels, cases[[name]]), group_codes(sample_of), label = name)
  }
  # Only the curvature survives these, and in it two samples may be as alike as two scans.
  labels <- found_labels(scans * rlnorm(n, 0, 0.1) + rnorm(n, sd = 0.2), fat[sample_of])
  expect_identical(labels, labels[match(sample_of, sample_of)])
  expect_gte(max(labels), 48L)
})

test_that("scans that are too noisy to cluster are found by their shared response", {
  withr::local_seed(2)
  samples <- smooth_curves(60L, 8L)
  sample_of <- rep(1:60, 3L)
  x <- samples$x[sample_of, ] + 0.35 * smooth_curves(180L, 8L)$x
  expect_identical(found_labels(x, noisy(samples$score, 0.5)[sample_of]), sample_of)
})

test_that("replicates are found in a large sample", {
  withr::local_seed(3)
  samples <- smooth_curves(1500L, 6L)
  sample_of <- sample(rep(1:1500, 2L))
  labels <- found_labels(noisy(samples$x[sample_of, ], 1e-3), round(samples$score, 1L)[sample_of])
  expect_gt(mean(tapply(labels, sample_of, function(own) own[1L] == own[2L])), 0.99)
  expect_gt(max(labels), 1480)
})

test_that("responses that tie by rounding, classes and heaps at zero are not grouped", {
  withr::local_seed(4)
  for (rank in c(1L, 2L, 6L)) {
    for (n in c(30L, 300L)) {
      curves <- smooth_curves(n, rank)
      score <- curves$score
      responses <- list(
        score, round(score), round(5 * score), exp(round(3 * score) / 3), as.double(score > 0),
        pmax(score, 0), round(noisy(score, 0.5), 1L)
      )
      for (y in responses) {
        expect_identical(found_labels(curves$x, y), seq_len(n))
      }
    }
  }
  expect_identical(found_labels(spectra, round(fat)), seq_along(fat))
  class_of <- rep(1:6, 15L)
  apart <- 10 * smooth_curves(6L, 6L)$x[class_of, ] + smooth_curves(90L, 6L)$x
  expect_identical(found_labels(apart, class_of), 1:90)
})

test_that("the message says how to overrule the search, and both ways work", {
  withr::local_seed(5)
  sample_of <- rep(1:20, each = 3L)
  x <- unname(noisy(spectra[sample_of, ], 1e-3))
  data <- prepare_training(x, fat[sample_of])
  expect_message(
    nested(data), "20 samples.*rows 1, 2, 3.*replicates = FALSE",
    class = "fplm_message_replicates"
  )
  expect_identical(found_labels(x, fat[sample_of], replicates = FALSE), 1:60)
  named <- prepare_training(x, fat[sample_of], groups = 1:60)
  expect_identical(expect_silent(nested(named))$nesting$holdout, 1:60)
  folds <- suppressMessages(assign_folds(5, nested(data), seed = 1))
  expect_true(all(tapply(folds, sample_of, function(own) length(unique(own))) == 1L))
})

test_that("only curves that drift get a window in time", {
  withr::local_seed(6)
  window_of <- function(x) {
    nested(prepare_training(x, rnorm(240L)), in_time = TRUE)$nesting$window
  }
  x <- smooth_curves(240L, 6L)$x
  expect_identical(window_of(x), 0L)
  expect_gt(window_of(apply(x, 2L, cumsum)), 10L)
})

test_that("systematic folds are balanced, keep groups whole, and depend on the curves alone", {
  withr::local_seed(7)
  x <- smooth_curves(90L, 6L)$x
  labels <- c(rep(1:15, 3L), 16:60)
  folds_of <- function(x, labels, in_time = FALSE) {
    data <- nested(prepare_training(x, rnorm(90L), groups = labels))
    call_core("systematic_folds", data = data, count = 5L, in_time = in_time)
  }
  folds <- folds_of(x, labels)
  expect_identical(tabulate(folds), rep(18L, 5L))
  expect_identical(folds, folds[match(labels, labels)])
  rows <- sample(90L)
  expect_identical(folds_of(1e3 * x[rows, 50:1] + 7, labels[rows]), folds[rows])
  expect_identical(sort(unique(folds_of(x, rep(1:3, 30L)))), 1:3)
  expect_identical(folds_of(x, 1:90, in_time = TRUE), rep(1:5, each = 18L))
  uneven <- rep(1:5, c(2L, 80L, 2L, 2L, 4L))
  expect_identical(folds_of(x, uneven, in_time = TRUE), uneven)
})

test_that("units that share either of two labels are joined, through any chain", {
  expect_identical(join_labels(c(1L, 2L, 2L, 4L, 5L), c(1L, 1L, 2L, 2L, 3L)), c(1L, 1L, 1L, 1L, 2L))
})

test_that("replicates never swallow a class or a level of a design, and are found within one", {
  for (design in c("small classes, three scans", "designed levels")) {
    expect_edge(design, 1:10)
  }
  withr::local_seed(1)
  class <- rep(1:6, each = 6L)
  x <- outer(class, 1:60, function(k, t) exp(-(t - 9 * k)^2 / 4)) + rnorm(2160L, sd = 0.005)
  expect_identical(unname(fitted(expect_silent(coarse_fit(x, factor(class))))), factor(class))
  cv <- fplm_cv(x, factor(class), semimetric = semimetric_learned("coarse"), folds = 3, seed = 1)
  expect_identical(cv$metrics[["accuracy"]], 1)
  dilution <- with_message(coarse_fit(x, 2^class), "levels", "designed experiment.*`groups`")
  expect_identical(dilution$nesting$holdout, 1:36)
  for (y in list(NULL, factor(class), 2^class)) {
    expect_setequal(class[suppressMessages(split_curves(x, y = y))$train], 1:6)
  }
  measured <- c(9.13, 10.42, 10.98, 12.07, 13.6, 14.21)[class]
  expect_identical(with_message(coarse_fit(x, measured), "replicates")$nesting$holdout, class)
})
