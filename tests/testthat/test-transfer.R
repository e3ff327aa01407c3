set.seed(1)
known <- new_mixtures(50L)
few <- new_mixtures(10L)
test <- new_mixtures(300L)
other <- list(offset = 0.3, wet = 0.3)
x <- scan_mixtures(known)
on_old <- scan_mixtures(few)
on_new <- scan_mixtures(few, other)
test_new <- scan_mixtures(test, other)
medium <- semimetric_learned("medium")
fit <- fplm_ensemble(x, known$y, semimetric = medium, seed = 1)
moved <- fplm_transfer(fit, on_new, original = on_old)

validated <- function(fit, x = test_new, y = test$y, ...) {
  suppressWarnings(fplm_validate(fit, x, y, level = 0.9, ...))
}
rmse_of <- function(...) validated(...)$metrics[["rmse"]]

test_that("standards, references or both restore the error, and the novelty check", {
  at_home <- rmse_of(fit, scan_mixtures(test))
  expect_gt(rmse_of(fit), 3 * at_home)
  by_references <- fplm_transfer(fit, on_new, few$y)
  for (own in list(moved, by_references, fplm_transfer(fit, on_new, few$y, on_old))) {
    report <- validated(own)
    expect_lt(report$metrics[["rmse"]], 1.5 * at_home)
    expect_lt(mean(report$predictions$far), 0.1)
    expect_equal(own$transfer$after, sigma(own))
    expect_true(all(curve_novelty(own, 10^-test_new[1:5])$flagged))
  }
  expect_equal(by_references$transfer$before, rmse_of(fit, on_new, few$y))
  expect_equal(moved$transfer$difference$estimate, colMeans(on_new$data - on_old$data))
  expect_identical(c(nobs(moved), nobs(by_references)), c(50L, 60L))
  expect_identical(sum(attr(summary(by_references), "coverage")$n), 10L)
})

test_that("a transferred fit is an ordinary fit, and can be transferred again", {
  saved <- unserialize(serialize(moved, NULL))
  expect_identical(predict_unwarned(saved, test_new), predict_unwarned(moved, test_new))
  expect_match(printed(moved), "from 10 standards.*RMSE [0-9.]+ before, [0-9.]+ after")
  expect_true(any(grepl("before", drawn_text(plot(moved)))))
  expect_length(curve_importance(moved)$importance, length(mixture_grid))
  expect_identical(nrow(fplm_cv(moved, folds = 2L)$predictions), 50L)
  expect_silent(predict(moved, on_new[1L], interval = "conformal", level = 0.95))
  third <- list(offset = -0.1, gain = 1.1)
  again <- fplm_transfer(moved, scan_mixtures(few, third), original = on_new)
  on_third <- scan_mixtures(test, third)
  expect_lt(rmse_of(again, on_third), rmse_of(moved, on_third) / 3)
  expect_gt(validated(again, on_third)$metrics[["coverage"]], 0.85)
  skip_if_not_installed("ggplot2")
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(moved, "transfer")), "ggplot_built")
})

test_that("where the instruments do not differ, the fit stays as it is", {
  same <- fplm_transfer(fit, scan_mixtures(few), original = on_old)
  expect_match(printed(same), "no difference")
  expect_equal(predict_unwarned(same, on_old), predict_unwarned(fit, on_old))
})

test_that("on another grid the fit learns from the range that the two share", {
  for (name in c("coarser", "shorter")) {
    scan <- function(mixtures) scan_mixtures(mixtures, instruments[[name]])
    own <- with_message(fplm_transfer(fit, scan(few), original = on_old), "regridded", "share")
    grid <- instruments[[name]]$grid
    expect_identical(own$transfer$difference$t, grid[grid <= max(mixture_grid)])
    new <- scan(test)
    expect_lt(rmse_of(own, new), 1.5 * rmse_of(fit, scan_mixtures(test)))
    expect_identical(
      expect_silent(fplm_validate(own, new$data, test$y))$metrics[["rmse"]], rmse_of(own, new)
    )
  }
  expect_identical(own$transfer$before, NA_real_)
  in_microns <- as_curves(on_new$data, mixture_grid / 1000)
  expect_refusal(fplm_transfer(fit, in_microns, few$y), "grid", "same units")
})

test_that("standards are paired by name, and wrong pairs and bad scans are named", {
  named <- function(curves) replace(curves, "data", list(`rownames<-`(curves$data, letters[1:10])))
  shuffled <- fplm_transfer(fit, named(on_new), original = named(on_old)[10:1])
  expect_equal(predict_unwarned(shuffled, test_new), predict_unwarned(moved, test_new))
  with_message(
    fplm_transfer(fit, named(on_new)[-3L], original = named(on_old)), "unmatched", "\"c\""
  )
  expect_refusal(
    fplm_transfer(fit, on_new, original = on_old[c(1L, 7L, 3:6, 2L, 8:10)]),
    "pairs", "rows 2, 7 look like rows 7, 2"
  )
  expect_refusal(fplm_transfer(fit, on_new, original = on_old[10:1]), "pairs")
  spiked <- on_new
  spiked$data[4L, 60L] <- 3
  for (given in list(list(original = on_old), list(observed = few$y))) {
    expect_warning(
      own <- do.call(fplm_transfer, c(list(fit, spiked), given)), "row 4",
      class = "fplm_warning_faulty"
    )
    expect_identical(own$transfer$n, 9L)
  }
})

test_that("a reference that is a training sample is held out with it", {
  own <- fplm_transfer(fit, scan_mixtures(known, other)[1:6], known$y[1:6])
  expect_identical(own$nesting$holdout[51:56], own$nesting$holdout[1:6])
  both <- fplm_transfer(fit, scan_mixtures(known, other)[1:6], known$y[1:6], x[1:6])
  expect_identical(nobs(both), 50L)
})

test_that("classes, several responses, formulas and covariates are transferred", {
  frame <- function(mixtures, curves) {
    df <- data.frame(y = mixtures$y, high = factor(mixtures$y > 5), extra = mixtures$amounts[, 2L])
    list(df = df, curves = curves)
  }
  both <- fplm_ensemble(cbind(y, high) ~ curves + extra, frame(known, x), semimetric = medium)
  transfers <- list(
    fplm_transfer(both, on_new, original = on_old), fplm_transfer(both, frame(few, on_new))
  )
  for (own in transfers) {
    reports <- suppressWarnings(fplm_validate(own, frame(test, test_new), level = 0.9))
    expect_lt(reports$y$metrics[["rmse"]], 1.5 * rmse_of(moved))
    expect_gt(reports$high$metrics[["accuracy"]], 0.9)
    expect_gt(reports$high$metrics[["coverage"]], 0.85)
    expect_match(printed(own$high), "Share wrong")
    expect_true(any(grepl("before", drawn_text(plot(own$high)))))
  }
})

test_that("an ensemble of the paper's models is transferred too", {
  papers <- fplm_ensemble(x, known$y, semimetric = "deriv1", preprocess = "none", seed = 1)
  own <- fplm_transfer(papers, on_new, original = on_old)
  expect_lt(rmse_of(own), rmse_of(papers) / 2)
})

test_that("what cannot be transferred is refused with its cause", {
  expect_refusal(fplm_transfer(fit, on_new[1:2], few$y[1:2]), "too_few", "at least 3")
  expect_refusal(fplm_transfer(fit, on_new[c(1, 1, 2)], few$y[c(1, 1, 2)]), "too_few", "are 2")
  expect_refusal(fplm_transfer(fit, on_new), "argument", "`observed`.*`original`")
  expect_refusal(fplm_transfer(fit, on_new, few$y[-1L]), "length")
  expect_refusal(fplm_transfer(fit, on_new, original = on_old[-1L]), "length")
  single <- fplm_bayes(x, known$y, semimetric = "l2")
  expect_refusal(fplm_transfer(single, on_new, few$y), "unsupported", "fplm_ensemble")
  old <- saved_fits(2L)$learned
  expect_refusal(fplm_transfer(old$fit, old$newdata, 1:5), "format", "Refit")
})

test_that("intervals hold after a transfer, and are wider from three samples", {
  skip_unless_slow()
  for (kind in c("standards", "references")) {
    figures <- function(instrument, m) {
      trial <- function(seed) transfer_trial(instrument, kind, m, seed, semimetric = medium)
      rowMeans(suppressWarnings(vapply(201:208, trial, numeric(4L))))
    }
    coverage <- figures(instruments$wet, 10L)[["coverage_90"]]
    expect_true(coverage > 0.85 && coverage < 0.97)
    expect_gt(figures(instruments$wet, 3L)[["coverage_90"]], 0.85)
    expect_lt(figures(instruments$same, 10L)[["over_first"]], 1.05)
  }
})

test_that("references are not called mistakes for having the new instrument's errors", {
  set.seed(1)
  old <- without_noise(72L)
  y <- old$y + stats::rnorm(72L, sd = 0.002)
  fit <- coarse_fit(old$x[1:60], y[1:60])
  noisy <- old$x[61:72] + matrix(stats::rnorm(12L * 120L, sd = 0.01), 12L) + 0.05
  moved <- suppressWarnings(fplm_transfer(fit, noisy, y[61:72]))
  moved$residuals[61:72] <- 10 * stats::sd(moved$residuals[1:60]) * rep(c(-1, 1), 6L)
  moved$model$errors$scales[] <- 1
  moved$fits[[1L]]$model$members[[1L]]$models[[1L]]$inflation[] <- 1
  expect_false(any(outlying_numbers(moved) > 60L))
  moved$residuals[65L] <- 10 * moved$residuals[65L]
  expect_identical(outlying_numbers(moved)[1L], 65L)
})
