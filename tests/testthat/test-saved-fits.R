# The fixtures come from data-raw/saved-fits.R, one for each format version.
for (version in seq_len(format_version)) {
  cases <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
  for (name in names(cases)) {
    test_that(sprintf("a fit saved in format %d prints, plots and predicts: %s", version, name), {
      case <- cases[[name]]
      expect_output(print(case$fit), if (name == "several") "Fat +40" else "40 curves")
      expect_gt(length(drawn_text(plot(case$fit))), 3L)
      arguments <- if (version == 1L) list(interval = "prediction") else case$arguments
      forecast <- do.call(predict, c(list(case$fit, case$newdata), arguments))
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
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$ensemble
  fit <- check_any_fit(saved$fit)
  for (part in c(list(fit), used_members(fit))) {
    expect_identical(part$format_version, format_version)
    expect_identical(part$transform, "none")
    expect_identical(part$observed, saved$fit$y)
  }
  expect_identical(unname(residuals(saved$fit)), saved$fit$residuals)
  report <- fplm_validate(saved$fit, saved$newdata, tecator$y$Fat[161:165])
  expect_equal(report$predictions$lwr, saved$forecast$lwr, tolerance = 1e-6)
})
