meat <- meat_rows(1:100)

test_that("forecasts in blocks are those made at once", {
  fit <- suppressMessages(fplm_bayes(meat$x, meat$y, semimetric = "l1", n_iter = 1000, seed = 1))
  rows <- rep_len(1:215, block_size(fit) + 5L)
  expected <- predict_unwarned(fit, tecator$absorp.fdata)
  expect_equal(unname(predict_unwarned(fit, tecator$absorp.fdata[rows])), unname(expected)[rows])
})

test_that("every kind of fit names foreign curves", {
  ordinary <- meat_rows(161:162)$x$data
  new <- rbind(ordinary, 10^-ordinary, 0 * ordinary)
  fits <- list(brief_fit(), coarse_fit(meat$x, meat$y), coarse_fit(meat$x, meat$y > 20))
  for (fit in fits) {
    expect_warning(predict(fit, unname(new)), "rows 3, 4, 5, 6 of", class = "fplm_warning")
  }
})

test_that("a formula with only linear terms is a linear model", {
  data <- list(fat = meat$y, x = meat$x)
  fit <- fplm_bayes(fat ~ linear(x), data, n_components = 4, seed = 1)
  scores <- prcomp(meat$x$data)$x[, 1:4]
  expect_equal(unname(predict(fit, data)), unname(fitted(lm(meat$y ~ scores))))
})

test_that("a fit made by do.call() does not keep its caller's frame", {
  size_with <- function(fit, n_values) {
    big <- numeric(n_values)
    made <- do.call(fit, list(y ~ smooth_by(x), list(x = meat$x, y = meat$y), seed = 1))
    length(serialize(made, NULL)) + 0 * length(big)
  }
  for (fit in list(fplm_bayes, fplm_ensemble)) {
    expect_lt(size_with(fit, 5e6) - size_with(fit, 0), 1e5)
  }
})
