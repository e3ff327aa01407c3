test_that("the repeatability is the spread within samples, to which copies add nothing", {
  set.seed(1)
  fresh <- new_mixtures(30L)
  known <- new_mixtures(50L)
  fit <- coarse_fit(scan_mixtures(known), known$y)
  sample <- rep(1:30, rep(c(3L, 1L), c(20L, 10L)))
  scans <- scan_mixtures(list(amounts = fresh$amounts[sample, ]))
  by_anova <- sigma(lm(predict_unwarned(fit, scans) ~ factor(sample)))
  rows <- c(seq_along(sample), 61:70)
  report <- fplm_validate(fit, scans[rows], fresh$y[sample[rows]], groups = sample[rows])
  expect_equal(report$repeatability, c(sd = by_anova, n = 20))
  expect_match(printed(report), "between the scans of 20 samples")
  expect_null(fplm_validate(fit, scans[61:70], fresh$y[21:30])$repeatability)
})

test_that("for many samples the limits are 3.3 and 10 standard deviations over the slope", {
  set.seed(1)
  measured <- runif(20000L, 0, 10)
  found <- detection_limits(measured, 0.3 + 0.8 * measured + rnorm(20000L, sd = 0.2), 1:20000)
  expected <- c(critical = 0.3 + qnorm(0.95) * 0.2, lod = 2 * qnorm(0.95) * 0.25, loq = 2.5)
  expect_equal(found[1:3], expected, tolerance = 0.05)
})

test_that("limits are given only where the values reach them", {
  set.seed(1)
  limits <- function(measured, sd = 0.1, sample = seq_along(measured)) {
    detection_limits(measured, measured + rnorm(length(measured), sd = sd), sample)
  }
  expect_null(limits(runif(100L, 11, 14)))
  expect_null(limits(runif(100L, -1, 3)))
  expect_null(limits(rep(0:8 / 8, 3L), sample = rep(1:9, 3L)))
  expect_null(limits(numeric(20L)))
  expect_null(limits(runif(100L), sd = 10))
  expect_identical(
    is.na(limits(runif(100L), sd = 0.2)[c("lod", "loq")]), c(lod = FALSE, loq = TRUE)
  )
})

test_that("fresh scans are detected and quantified as the limits promise", {
  designs <- bench_script("daily-designs")
  trials <- suppressWarnings(suppressMessages(
    sapply(1:20, designs$detection_trial, design = designs$trace_designs$skewed)
  ))
  found <- rowMeans(trials, na.rm = TRUE)
  # From about 30 low samples, one trial's rates have a standard deviation of about 0.04.
  expect_lt(abs(found[["blanks_detected"]] - 0.05), 0.035)
  expect_lt(abs(found[["detected_at_lod"]] - 0.95), 0.035)
  expect_equal(found[["rsd_at_loq"]], 0.1, tolerance = 0.15)
})
