# Kennard and Stone's rule on a whole table of distances.
plain_kennard_stone <- function(distances, count, groups = seq_len(nrow(distances))) {
  with_groups <- function(rows) which(groups %in% groups[rows])
  chosen <- with_groups(arrayInd(which.max(distances), dim(distances)))
  while (length(chosen) < count) {
    nearest <- apply(distances[, chosen], 1L, min)
    chosen <- with_groups(c(chosen, which.max(replace(nearest, chosen, -1))))
  }
  chosen
}

random_walks <- function(n, points = 21L) t(apply(matrix(rnorm(n * points), n), 1L, cumsum))

relative_distances <- function(values) as.matrix(dist(values) / max(dist(values)))

test_that("Kennard-Stone and SPXY choose what the plain rule chooses", {
  withr::local_seed(1)
  for (points in c(2L, 21L, 150L)) {
    x <- random_walks(80L, points) + 1e6
    y <- cbind(rexp(80L), 1000 * rnorm(80L))
    classes <- sample(letters[1:3], 80L, replace = TRUE)
    chosen <- function(...) split_curves(x, 0.6, ..., groups = 1:80)$train
    expected <- function(extra) plain_kennard_stone(relative_distances(x) + extra, 48L)
    expect_identical(chosen(), expected(0))
    expect_identical(chosen("spxy", y[, 1L]), expected(relative_distances(y[, 1L])))
    expect_identical(chosen("spxy", y), expected(relative_distances(scale(y))))
    expect_identical(chosen("spxy", classes), expected(outer(classes, classes, `!=`)))
  }
})

test_that("a chosen curve brings its group", {
  withr::local_seed(2)
  x <- random_walks(60L)
  groups <- sample(rep(1:20, 3L))
  rows <- split_curves(x, 0.5, groups = groups)
  expect_identical(rows$train, plain_kennard_stone(as.matrix(dist(x)), 30L, groups))
  expect_identical(rows$test, setdiff(1:60, rows$train))
  for (prop in c(0.001, 0.999)) {
    expect_setequal(lengths(split_curves(x, prop, groups = groups)), c(3L, 57L))
  }
})

test_that("twins and replicate scans stay on one side, with or without a response", {
  withr::local_seed(3)
  sample <- sample(rep(1:40, 3L))
  x <- random_walks(40L)[sample, ]
  scans <- x + rnorm(length(x), sd = 0.01)
  shared <- function(rows) intersect(sample[rows$train], sample[rows$test])
  for (method in c("kennard_stone", "random")) {
    expect_length(shared(suppressMessages(split_curves(x, 0.7, method, y = rnorm(120L)))), 0L)
    for (y in list(NULL, sqrt(sample), letters[sample %% 2L + 1L])) {
      expect_length(shared(with_message(split_curves(scans, 0.7, method, y), "replicates")), 0L)
    }
  }
  apart <- split_curves(scans, 0.7, control = fplm_control(replicates = FALSE))
  expect_gt(length(shared(apart)), 0L)
})

test_that("a random split follows its seed, or else R's generator", {
  withr::local_seed(4)
  x <- random_walks(40L)
  before <- .Random.seed
  rows <- split_curves(x, method = "random", seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(lengths(rows), c(train = 30L, test = 10L))
  expect_false(identical(split_curves(x, method = "random"), rows))
  set.seed(1)
  expect_identical(split_curves(x, method = "random"), rows)
})

test_that("unusable rows are in neither set, and bad input is refused", {
  withr::local_seed(5)
  x <- random_walks(22L)
  x[3L, ] <- NA
  y <- replace(rnorm(22L), 7L, NA)
  rows <- with_message(split_curves(x, 0.5, "spxy", y), "omitted", "`x` in row 3; `y` in row 7")
  expect_setequal(unlist(rows), setdiff(1:22, c(3L, 7L)))
  x <- x[-3L, ]
  expect_length(unlist(split_curves(x, y = y[-3L])), 21L)
  expect_refusal(split_curves(x, 75), "argument", "`prop`")
  expect_refusal(split_curves(x, method = "spxy"), "argument", "`y`")
  expect_refusal(split_curves(x, y = y), "length", "21 curves")
  expect_refusal(split_curves(x, groups = rep(1, 21L)), "too_few", "one group")
  expect_refusal(split_curves(x[1L, ]), "too_few", "1 usable curve")
  expect_refusal(split_curves(0 * x), "too_few")
})
