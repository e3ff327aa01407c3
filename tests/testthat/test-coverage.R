draw <- function(class) {
  taint <- outer(class == "rare", 0.04 * edges$band(1020, 15))
  edges$absorbances(runif(length(class)), 0.02) + taint
}
class <- rep(c("common", "rare"), c(140L, 10L))
new_class <- rep(c("common", "rare"), each = 150L)
classifier <- withr::with_seed(1, coarse_fit(draw(class), class))
new <- withr::with_seed(2, draw(new_class))

test_that("a validation shows the class that its sets miss", {
  report <- fplm_validate(classifier, new, new_class)
  sets <- predict_unwarned(classifier, new, type = "set")
  expect_identical(report$coverage$part, c("common", "rare"))
  expect_equal(report$coverage$coverage, c(mean(sets[1:150, 1L]), mean(sets[151:300, 2L])))
  expect_match(printed(report), "by class:.*too few of the class rare .*`by_class = TRUE`")
})

test_that("sets by class use that class's own order statistic, or say that it is too small", {
  sets <- predict_unwarned(classifier, new, type = "set", level = 0.8, by_class = TRUE)
  probabilities <- predict_unwarned(classifier, new, type = "prob")
  # The ninth of ten, as 0.8 of eleven is 8.8.
  threshold <- sort(residuals(classifier)[class == "rare"])[9L]
  expect_identical(sets[, 2L], 1 - probabilities[, 2L] <= threshold | probabilities[, 2L] > 0.5)
  report <- fplm_validate(classifier, new, new_class, level = 0.8, by_class = TRUE)
  expect_equal(report$predictions$set, sets, ignore_attr = TRUE)
  expect_warning(
    sets <- predict_unwarned(classifier, new, type = "set", by_class = TRUE),
    "at least 19 .* too few of the class \"rare\"",
    class = "fplm_warning_conformal"
  )
  expect_true(all(sets[, "rare"]))
  expect_edge("rare class", 1:4)
})

test_that("a validation shows the level of the predictions at which intervals fail", {
  withr::local_seed(3)
  amount <- pmax(runif(500L, -4, 1), 0)
  x <- edges$absorbances(amount)
  y <- amount * exp(rnorm(500L, sd = 0.2))
  fit <- fpcr(x[1:100, ], y[1:100], n_components = 5)
  report <- fplm_validate(fit, x[101:500, ], y[101:500], level = 0.9)
  top <- report$predictions[rank(report$predictions$fit) > 320L, ]
  expect_identical(report$coverage$n, rep(80L, 5L))
  expect_equal(report$coverage$coverage[5L], with(top, mean(lwr <= observed & observed <= upr)))
  expect_match(printed(report), paste("too few where the prediction is", report$coverage$part[5L]))
})
