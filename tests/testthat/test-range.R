amount <- withr::with_seed(1, runif(60L, 0.02, 1))
x <- withr::with_seed(2, edges$absorbances(amount))
y <- withr::with_seed(3, edges$proportional_error(amount))
fit <- fplm_ensemble(x, y, seed = 1)
high <- withr::with_seed(4, edges$absorbances(c(0.5, 1.5, 2, 3)))

test_that("Beer's law is followed beyond the training range, with intervals that hold", {
  found <- predict_unwarned(fit, high, interval = "prediction")
  truth <- c(5, 15, 20, 30)
  expect_within(found$fit / truth, rep(1, 4L), 0.1)
  expect_true(all(found$lwr < truth & truth < found$upr))
  expect_match(printed(fit), "follow a straight line [a-z ]*above the range")
  for (design in c("above the range, proportional errors", "below the range", "skewed response")) {
    expect_edge(design, 1:4)
  }
})

test_that("the line is followed whatever the members' features and the transform", {
  for (transform in c("log", "sqrt")) {
    scatter <- semimetric_learned("coarse", separate_scatter = TRUE)
    other <- fplm_ensemble(x, y, semimetric = scatter, transform = transform, seed = 1)
    expect_within(unname(predict_unwarned(other, high))[3:4] / c(20, 30), c(1, 1), 0.1)
  }
})

test_that("a response that levels off is not continued by a line", {
  plateau <- coarse_fit(x, pmax(y - 6, 0), transform = "none")
  low <- withr::with_seed(5, edges$absorbances(rep(0.05, 20L)))
  expect_lt(max(abs(predict_unwarned(plateau, low))), 0.05 * max(y - 6))
  expect_match(printed(plateau), "predictions below (or above )?the range are rough")
})

test_that("a foreign curve is drawn back, and says so", {
  expect_warning(
    found <- predict(fit, 100 * high[1L, ], interval = "prediction", flags = TRUE), "drawn back"
  )
  expect_lt(found$fit, 2 * max(y))
  expect_true(found$novel && found$out_of_range)
  expect_gt(found$upr - found$lwr, diff(range(y)))
})

test_that("every prediction outside the range is warned of, and flags survive a CSV file", {
  expect_no_warning(predict(fit, high[1L, ]))
  expect_warning(
    found <- suppressMessages(predict(fit, rbind(high, NA), interval = "prediction", flags = TRUE)),
    "rows 2, 3, 4 of `newdata` is outside the range",
    class = "fplm_warning_out_of_range"
  )
  file <- withr::local_tempfile(fileext = ".csv")
  write.csv(found, file, row.names = FALSE)
  saved <- read.csv(file)
  expect_named(saved, c("fit", "lwr", "upr", "novel", "out_of_range"))
  expect_identical(saved$out_of_range, c(FALSE, TRUE, TRUE, TRUE, NA))
  expect_identical(saved$novel[1:4], curve_novelty(fit, high)$flagged)

  quartiles <- predict_unwarned(fit, high, type = "quantile", p = c(0.25, 0.75), flags = TRUE)
  expect_named(quartiles, c("25%", "75%", "novel", "out_of_range"))
  expect_identical(quartiles$out_of_range, saved$out_of_range[1:4])
  expect_identical(predict(fit, flags = TRUE)$novel, curve_novelty(fit)$flagged)
  linear <- predict_unwarned(fpcr(x, y, n_components = 5), high, flags = TRUE)
  expect_identical(linear$out_of_range, quartiles$out_of_range)
  expect_refusal(predict(fit, high, flags = NA), "argument", "`flags`")
})

test_that("classes and several responses have flags too", {
  both <- coarse_fit(x, data.frame(y, is_high = y > 5))
  found <- predict_unwarned(both, rbind(high[1L, ], 10^-high[1L, ]), flags = TRUE)
  expect_identical(lapply(found, `[[`, "novel"), list(y = c(FALSE, TRUE), is_high = c(FALSE, TRUE)))
  expect_identical(found$is_high$out_of_range, c(FALSE, FALSE))
  expect_s3_class(found$is_high$fit, "factor")
})

test_that("bounds cut off predictions, intervals and draws, and change nothing between them", {
  bounded <- fplm_ensemble(x, y, seed = 1, bounds = c(0, 18))
  new <- rbind(high, withr::with_seed(6, edges$absorbances(c(-0.2, 0.001))))
  for (interval in c("prediction", "conformal")) {
    limits <- function(fit) as.matrix(predict_unwarned(fit, new, interval = interval))
    expect_equal(limits(bounded), pmin(pmax(limits(fit), 0), 18))
  }
  expect_identical(range(suppressWarnings(simulate(bounded, 50, 1, new))), c(0, 18))
  expect_equal(residuals(bounded), y - pmax(fitted(fit), 0))
  expect_refusal(fplm_ensemble(x, y, bounds = c(0, 5)), "response", "outside the `bounds`.* rows")
  expect_refusal(fplm_ensemble(x, y, bounds = c(5, 0)), "argument", "`bounds`")
  expect_refusal(fplm_ensemble(x, y > 5, bounds = 0:1), "unsupported", "`bounds`")
})

test_that("intervals hold beyond a cut in the training responses, and widen only there", {
  draw <- function(n) {
    amount <- rnorm(n, 10)
    x <- outer(amount, sin(1:30 / 5)) + rnorm(30L * n, sd = 0.8)
    list(x = x, y = amount + rnorm(n, sd = 0.2))
  }
  old <- withr::with_seed(1, draw(400L))
  new <- withr::with_seed(2, draw(3000L))
  kept <- old$y < 10.5
  cut <- coarse_fit(old$x[kept, ], old$y[kept])
  found <- predict_unwarned(cut, new$x, interval = "prediction", level = 0.9)
  is_covered <- found$lwr <= new$y & new$y <= found$upr
  expect_gt(mean(is_covered[new$y > 10.5]), 0.8)
  expect_within(mean(is_covered[abs(found$fit - 9) < 0.5]), 0.9, 0.06)
  expect_exports(cut, as_curves(new$x[1:100, ]))
  highest <- new$x[which.max(new$y), , drop = FALSE]
  draws <- unlist(suppressWarnings(simulate(cut, 4000L, seed = 1, newdata = highest)))
  limits <- found[which.max(new$y), ]
  expect_within(mean(limits$lwr <= draws & draws <= limits$upr), 0.9, 0.02)

  logged <- uncut <- coarse_fit(old$x[kept, ], old$y[kept], transform = "log")
  uncut$model$head$truncation <- NULL
  forecast <- list(centre = matrix(log(10.5)), scale = 1)
  both <- lapply(list(logged, uncut), summarise, forecast, list(mean = NULL, quantile = 0.95))
  expect_identical(both[[1L]]$mean, both[[2L]]$mean)
  expect_gt(both[[1L]]$quantile, both[[2L]]$quantile)
})

test_that("a normal sample, an end at zero and a bound are no cuts", {
  truncation <- function(y, ...) {
    coarse_fit(outer(y, sin(1:30)) + rnorm(30L * length(y), sd = 0.5), y, ...)$model$head$truncation
  }
  set.seed(1)
  expect_null(truncation(qnorm(ppoints(200L))))
  even <- ppoints(100L) * 10
  ends <- truncation(even, transform = "none")
  expect_identical(c(ends$below, ends$above) > 0, c(FALSE, TRUE))
  expect_null(truncation(even, transform = "none", bounds = c(0, 10)))
})
