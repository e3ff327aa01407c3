rival_sample <- function(n = 40) {
  withr::local_seed(1)
  points <- matrix(runif(2 * (n + 6)), ncol = 2)
  distances <- unname(as.matrix(dist(points)))
  y <- 5 * sin(3 * points[, 1]) + rexp(n + 6)
  # The last two training units are twins of the first two.
  train <- c(seq_len(n - 2), 1:2)
  list(
    within = distances[train, train], new = distances[n + 1:6, train], y = y[train], groups = train
  )
}

quadratic_weights <- function(distances, reach, nearest) {
  h <- if (nearest) sort(distances)[reach + 1] else reach
  weights <- pmax(1 - (distances / h)^2, 0)
  if (sum(weights) < 1e-12) weights <- distances == min(distances)
  weights / sum(weights)
}

test_that("the kernel mean and k nearest neighbours match their formulas and are tuned", {
  data <- rival_sample()
  for (nearest in c(FALSE, TRUE)) {
    mean_at <- function(distances, reach) sum(quadratic_weights(distances, reach, nearest) * data$y)
    score <- function(reach) {
      left_out <- replace(data$within, outer(data$groups, data$groups, `==`), Inf)
      mean((apply(left_out, 1, mean_at, reach) - data$y)^2)
    }
    result <- do.call(kernel_rival, c(data, nearest = nearest))
    expect_equal(result$forecast, apply(data$new, 1, mean_at, result$reach), tolerance = 1e-6)
    expect_equal(result$score, score(result$reach), tolerance = 1e-6)
    others <- if (nearest) 1:10 else result$reach * c(0.5, 2)
    expect_lte(result$score, min(sapply(others, score)) + 1e-6)
  }
})

test_that("the kernel median halves the conditional distribution, and the mode tops its density", {
  data <- rival_sample()
  fit <- function(statistic) do.call(kernel_rival, c(data, statistic = statistic, nearest = TRUE))
  density_at <- function(result, unit) {
    weights <- quadratic_weights(data$new[unit, ], result$reach, TRUE)
    Vectorize(function(level) {
      sum(weights * 0.75 * pmax(1 - ((level - data$y) / result$width)^2, 0)) / result$width
    })
  }
  median <- fit("median")
  mode <- fit("mode")
  for (unit in 1:6) {
    levels <- seq(min(data$y) - median$width, median$forecast[unit], length.out = 2000)
    below <- sum(density_at(median, unit)(levels)) * diff(levels[1:2])
    expect_equal(below, 0.5, tolerance = 0.01)
    density <- density_at(mode, unit)
    highest <- max(density(seq(min(data$y), max(data$y), length.out = 2000)))
    expect_equal(density(mode$forecast[unit]), highest, tolerance = 0.01)
  }
})

test_that("design points are found, and forecast by a weighted plane", {
  withr::local_seed(2)
  x <- matrix(runif(130 * 8, -1, 1), ncol = 8)
  y <- x[, 3]^2 + x[, 7] + rnorm(130, sd = 0.05)
  train <- 1:120
  result <- design_points_rival(x[train, ], x[-train, ], y[train], train)
  expect_setequal(result$points, c(3, 7))

  chosen <- x[, result$points]
  chosen <- scale(chosen, scale = apply(chosen[train, ], 2, sd) * sqrt(119 / 120))
  plane_at <- function(unit) {
    rows <- setdiff(train, unit)
    offsets <- sweep(chosen[rows, ], 2, chosen[unit, ])
    weights <- pmax(1 - rowSums(offsets^2) / result$bandwidth^2, 0)
    scatter <- sum(weights) * cov.wt(offsets, weights, method = "ML")$cov
    coef(lm(if (det(scatter) < 1e-8) y[rows] ~ 1 else y[rows] ~ offsets, weights = weights))[[1]]
  }
  expect_equal(result$forecast, sapply(121:130, plane_at), tolerance = 1e-6)
  covering <- apply(apply(as.matrix(dist(chosen[train, ])), 1, sort)[1 + c(3, 17, 32), ], 1, max)
  expect_lt(min(abs(covering - result$bandwidth)), 1e-9)
  expect_equal(
    result$score, mean((sapply(train, plane_at) - y[train])^2) * (1 + 2 / log(120)),
    tolerance = 1e-6
  )
})

test_that("a design point that later ones make redundant is deleted", {
  withr::local_seed(3)
  x <- matrix(rnorm(300), ncol = 2)
  x <- cbind(x, x[, 1] + x[, 2] + rnorm(150))
  y <- x[, 1] + x[, 2] + rnorm(150, sd = 0.02)
  expect_identical(design_points_rival(x, x, y, 1:150, most = 1)$points, 3L)
  expect_setequal(design_points_rival(x, x, y, 1:150)$points, 1:2)
})
