# The fixtures come from data-raw/saved-fits.R, one for each format version.
for (version in 1L) {
  cases <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
  for (name in names(cases)) {
    test_that(sprintf("a fit saved in format %d prints, plots and predicts: %s", version, name), {
      case <- cases[[name]]
      expect_output(print(case$fit), "40 curves")
      expect_gt(length(drawn_text(plot(case$fit))), 3L)
      forecast <- predict(case$fit, case$newdata, interval = "prediction")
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
