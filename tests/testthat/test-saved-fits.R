for (version in seq_len(format_version)) {
  cases <- saved_fits(version)
  for (name in names(cases)) {
    test_that(sprintf("a fit saved in format %d prints, plots and predicts: %s", version, name), {
      case <- cases[[name]]
      shows <- case$shows %||% if (name == "several") "Fat +40" else "40 curves"
      expect_output(print(case$fit), shows)
      expect_gt(length(drawn_text(plot(case$fit))), 3L)
      arguments <- if (version == 1L) list(interval = "prediction") else case$arguments
      forecast <- do.call(quiet_prediction, c(list(case$fit, case$newdata), arguments))
      expect_equal(forecast, case$forecast, tolerance = 1e-6)
      if (inherits(case$fit, "fplm_bayes")) {
        expect_identical(rownames(summary(case$fit)$parameters), names(bandwidths(case$fit)))
      }
    })
  }
}

test_that("a fit from a newer format gets a clear message", {
  for (case in cases[c("default", "ensemble")]) {
    case$fit$format_version <- format_version + 1L
    expect_refusal(predict(case$fit, case$newdata), "format", "newer version of fplmbayes")
    expect_refusal(print(case$fit), "format", "update the package")
    expect_refusal(plot(case$fit), "format")
  }
})

test_that("a fit in format 1 is upgraded whole, members included", {
  saved <- saved_fits(1L)$ensemble
  fit <- check_any_fit(saved$fit)
  for (part in c(list(fit), used_members(fit))) {
    expect_identical(part$format_version, format_version)
    expect_identical(part$transform, "none")
    expect_identical(part$observed, saved$fit$y)
  }
  expect_identical(unname(residuals(saved$fit)), saved$fit$residuals)
  fat <- tecator$y$Fat[161:165]
  report <- with_message(fplm_validate(saved$fit, saved$newdata, fat), "overlap")
  expect_identical(report$overlap, NA_integer_)
  chart <- with_message(fplm_monitor(saved$fit, saved$newdata, fat), "overlap")
  for (result in list(report, chart, fplm_compare(report, report))) {
    expect_match(printed(result), "Overlap with the training samples could not be checked")
    expect_no_match(printed(result), "Nothing suggests|no curve was recognised")
  }
  expect_equal(report$predictions$lwr, saved$forecast$lwr, tolerance = 1e-6)
})

test_that("a fit in format 2 keeps its novelty, its importance and its members", {
  saved <- saved_fits(2L)$learned
  fit <- saved$fit
  expect_identical(curve_novelty(fit, 10^-saved$newdata$data)$flagged, rep(TRUE, 5L))
  expect_true(attr(curve_importance(fit, n_bands = 5), "informative"))
  expect_match(printed(fit), "told apart by.* gp +learned")
  used <- fit$members$weight > 0
  expect_equal(sapply(fit$fits[used], log_marginal_likelihood), fit$members$lml[used])
  roots <- sqrt(sapply(fit$fits[used], predict, type = "regression"))
  expect_equal(drop(roots %*% fit$members$weight[used])^2, predict(fit, type = "regression"))
  expect_match(printed(summary(fit$fits[used][[1L]])), "learned semi-metric")
})

test_that("a fit in format 3 is upgraded once, and its members still predict", {
  saved <- saved_fits(3L)$learned
  predict_unwarned(saved$fit, saved$newdata)
  fit <- check_any_fit(saved$fit)
  expect_false(is.null(cache_of(fit)$predictor))
  used <- fit$members$weight > 0
  expect_equal(sapply(saved$fit$fits[used], log_marginal_likelihood), fit$members$lml[used])
  for (member in saved$fit$fits[used]) {
    expect_equal(sigma(member), sqrt(mean((fitted(member) - fit$observed)^2)))
    expect_within(predict_unwarned(member, saved$newdata), saved$forecast$fit, 3 * sigma(member))
  }
})

test_that("in format 3, a custom step's novelty scores skip the faulty rows", {
  fit <- saved_fits(3L)$custom$fit
  expected <- curve_novelty(fit)$p_value
  fit$whole <- c(fit[c("groups", "observed", "y")], list(rows = 1:41))
  fit$whole$forecast <- list(centre = matrix(fit$y), scale = rep(1, 40L))
  fit$left_out <- 7L
  expect_identical(curve_novelty(fit)$p_value, append(expected, NA, 6L))
})

test_that("what needs the training curves asks for a refit of an old fit", {
  for (version in 1:2) {
    cases <- saved_fits(version)
    expect_refusal(model.frame(cases$ensemble$fit), "format", "Refit the model")
    member <- heaviest_member(cases$ensemble$fit)
    expect_refusal(curve_importance(member), "format", "Refit.*`newdata`")
  }
})

test_that("a fit in format 3 can be refitted, moved and reported on", {
  saved <- saved_fits(3L)$learned
  expect_identical(dim(model.frame(saved$fit)[[2L]]), c(40L, 34L))
  expect_identical(nrow(fplm_cv(saved$fit, folds = 2)$predictions), 40L)
  moved <- fplm_transfer(saved$fit, saved$newdata + 0.1, original = saved$newdata)
  expect_within(predict_unwarned(moved, saved$newdata + 0.1), saved$forecast$fit, sigma(saved$fit))
  expect_identical(saved$fit$package_version, "0.3.0")
})
