# Random walks, whose response is `link` of a smooth linear functional plus noise of sd 0.05.
index_samples <- function(link) {
  withr::local_seed(1)
  grid <- seq(0, 1, length.out = 60)
  curves <- t(apply(matrix(rnorm(60 * 200), 60), 2, cumsum))
  truth <- link(drop(scale(curves %*% sin(2 * pi * grid))))
  x <- as_curves(curves, grid)
  list(
    train = list(x = x[1:150], y = truth[1:150] + rnorm(150, sd = 0.05), groups = 1:150),
    test = list(x = x[151:200]), truth = truth[151:200]
  )
}

forecast_errors <- function(models, data) {
  withr::local_seed(2)
  sapply(models, function(model) sqrt(mean((model(data$train, data$test) - data$truth)^2)))
}

test_that("the linear rivals find a linear truth to within the noise", {
  skip_without_rivals()
  models <- load_study()$rival_models()[c(1:4, 7:8)]
  expect_lt(max(forecast_errors(models, index_samples(function(index) 3 + index))), 0.05)
})

test_that("the single-index rivals find a curved link, which a linear model cannot", {
  skip_without_rivals()
  models <- load_study()$rival_models()[c(1, 5, 6)]
  errors <- forecast_errors(models, index_samples(function(index) index + sin(2 * index) / 2))
  expect_gt(errors[[1]], 0.2)
  expect_lt(max(errors[2:3]), 0.05)
})

test_that("twins share a fold", {
  groups <- withr::with_seed(1, sample(40, 100, replace = TRUE))
  folds <- load_study()$fold_labels(groups, 5)
  expect_identical(folds, folds[match(groups, groups)])
  expect_setequal(folds, 1:5)
})
