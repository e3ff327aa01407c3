random_walks <- function(n = 150L, p = 120L) {
  t(apply(matrix(rnorm(n * p), n), 1L, cumsum))
}

share_within <- function(importance, from, to) {
  sum(importance$importance[importance$argvals >= from & importance$argvals <= to])
}

test_that("a planted band holds most of the importance", {
  for (seed in 1:2) {
    withr::local_seed(seed)
    x <- random_walks()
    rise <- x[, 34] - x[, 28]
    y <- sin(rise / 2) + rise^2 / 8 + rnorm(150, sd = 0.2)
    importance <- curve_importance(fplm_ensemble(x, y, threads = 1), threads = 1)
    expect_named(importance, c("argvals", "importance"))
    expect_equal(importance$argvals, 1:120)
    expect_equal(sum(importance$importance), 1)
    expect_gte(min(importance$importance), 0)
    expect_gt(share_within(importance, 21, 41), 0.9)

    single <- suppressMessages(brief_fit(x, tanh(rise / 3), semimetric = "pca", n_components = 25))
    expect_gt(share_within(curve_importance(single), 21, 41), 0.6)
  }
})

test_that("for a linear model of white noise, importance follows the squared coefficients", {
  withr::local_seed(1)
  x <- matrix(rnorm(300 * 40), 300)
  fit <- fpcr(x, 2 * x[, 11] + x[, 30] + rnorm(300, sd = 0.01), n_components = 40, seed = 1)
  importance <- curve_importance(fit, x)
  expect_equal(share_within(importance, 8, 14), 4 / 5, tolerance = 0.1)
  expect_gt(share_within(importance, 8, 14) + share_within(importance, 27, 33), 0.999)
})

test_that("on pure noise nothing stands out, even if a covariate predicts well", {
  withr::local_seed(2)
  x <- random_walks(100L, 60L)
  w <- rnorm(100)
  fits <- suppressMessages(list(
    fplm_ensemble(x, rnorm(100), threads = 1), brief_fit(x, rnorm(100)),
    fpcr(x, rnorm(100), n_components = 30), brief_fit(x, 3 * w + rnorm(100), covariates = w)
  ))
  for (fit in fits) {
    importance <- with_message(curve_importance(fit), "uninformative", "Nothing stands out")
    expect_equal(importance$importance, rep(1 / 60, 60))
    expect_match(printed(importance), "Nothing stands out")
  }
  expect_true("Nothing stands out" %in% drawn_text(plot(importance)))
})

test_that("a classifier's importance is where the classes differ, and nowhere for random labels", {
  withr::local_seed(4)
  x <- random_walks(90L, 60L)
  kind <- cut(x[, 45] - x[, 41], c(-Inf, -1, 1, Inf))
  importance <- curve_importance(fplm_ensemble(x, kind, threads = 1), threads = 1)
  expect_gt(share_within(importance, 36, 50), 0.8)
  with_message(curve_importance(fplm_ensemble(x, sample(kind), threads = 1)), "uninformative")
})

test_that("every smoother finds the fat band of meat, without using random numbers", {
  for (smoother in c("nw", "knn", "local_linear", "gp")) {
    fit <- suppressMessages(brief_fit(smoother = smoother, n_components = 0))
    withr::local_seed(1)
    before <- .Random.seed
    importance <- curve_importance(fit)
    expect_identical(.Random.seed, before)
    expect_lt(abs(importance$argvals[which.max(importance$importance)] - 930), 8)
  }
})

test_that("importance is on the raw grid, and dropped points have none", {
  x <- 10^-tecator$absorp.fdata[1:100]
  fit <- brief_fit(x, preprocess = list("absorbance", preprocess_bands(c(900, 960))))
  importance <- curve_importance(fit)
  expect_identical(importance$argvals, x$argvals)
  expect_equal(share_within(importance, 900, 960), 1)
})

test_that("several sets of curves share the importance, and each has its panel", {
  withr::local_seed(3)
  data <- list(a = random_walks(80L, 30L), b = as_curves(random_walks(80L, 20L), c(1:10, 31:40)))
  data$y <- data$b$data[, 15] - data$b$data[, 13] + rnorm(80, sd = 0.05)
  fit <- fplm_ensemble(y ~ linear(a) + smooth_by(b), data, threads = 1)
  importance <- curve_importance(fit)
  expect_identical(importance$set, rep(c("a", "b"), c(30, 20)))
  expect_gt(share_within(importance[importance$set == "b", ], 31, 40), 0.9)
  expect_match(printed(importance), "from to peak share set 3")
  expect_true("b: What the predictions depend on" %in% drawn_text(plot(importance)))
  skip_if_not_installed("ggplot2")
  line <- ggplot2::layer_data(ggplot2::autoplot(importance), 2)
  expect_equal(line$y, importance$importance)
  expect_identical(line$group[line$PANEL == 2], rep(1:2, each = 10))
})

test_that("the plot has the user's axis, and a part of the table prints as a table", {
  importance <- curve_importance(brief_fit())
  expect_true("Wavelength (nm)" %in% drawn_text(plot(importance)))
  means <- unname(colMeans(tecator$absorp.fdata$data[1:100, ]))
  expect_equal(drop(attr(importance, "mean_curves")$x$data), means)
  expect_match(printed(head(importance)), "argvals importance")
  expect_refusal(plot(head(importance)), "argument", "every row")
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::autoplot(importance)$labels$x, "Wavelength (nm)")
})

test_that("a fit that keeps no curves asks for them, and other faults are named", {
  case <- saved_fits(1L)$default
  expect_refusal(curve_importance(case$fit), "argument", "`newdata`")
  expect_true(attr(curve_importance(case$fit, case$newdata), "informative"))
  x <- tecator$absorp.fdata[1:100]
  expect_refusal(curve_importance(brief_fit(), x[1:2]), "too_few", "at least 3")
  expect_refusal(curve_importance(brief_fit(), n_bands = 1), "argument", "`n_bands`")
  given <- suppressMessages(brief_fit(semimetric = semimetric_custom(dist(x$data))))
  expect_refusal(curve_importance(given), "unsupported", "precomputed")
  expect_refusal(curve_importance(1), "argument")
})

test_that("importance agrees with swapping stretches of the grid between samples", {
  for (design in grep("^importance", names(edges$edge_designs), value = TRUE)) {
    expect_edge(design, 1:2)
  }
})

test_that("a broad band outweighs a noisy end, and counts as much as a narrow one", {
  withr::local_seed(4)
  amounts <- matrix(runif(160L), 80L)
  x <- amounts %*% rbind(edges$band(1100, 70), edges$band(1370, 8)) + rnorm(6400L, sd = 0.002)
  x[, 75:80] <- x[, 75:80] + rnorm(480L, sd = 0.3)
  importance <- function(y) curve_importance(fplm_ensemble(x, y + rnorm(80L, sd = 0.005), seed = 1))
  expect_gt(share_within(importance(amounts[, 1L]), 1, 50), 0.9)
  expect_within(share_within(importance(rowSums(amounts)), 1, 50), 0.5, 0.25)
})
