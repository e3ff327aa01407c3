set.seed(1)
known <- new_mixtures(90L)
x <- scan_mixtures(known)
fresh <- new_mixtures(400L)
new <- scan_mixtures(fresh)
sd <- rep(c(0, 2, 2), 30L)
noisy <- known$y + rnorm(90L, sd = sd)
weights <- 1 / (0.01 + sd^2)
error_of <- function(fit) root_mean_square(predict_unwarned(fit, new) - fresh$y)

test_that("values that are marked as noisy spoil neither the fit nor its intervals", {
  precise_alone <- error_of(coarse_fit(x[sd == 0], noisy[sd == 0]))
  expect_gt(error_of(coarse_fit(x, noisy)), 2 * precise_alone)
  marked <- list(coarse_fit(x, lab_values(noisy, sd)), coarse_fit(x, noisy, case_weights = weights))
  for (fit in marked) {
    expect_lt(error_of(fit), 1.2 * precise_alone)
    report <- fplm_validate(fit, new, fresh$y, level = 0.8)
    expect_lt(abs(report$metrics[["coverage"]] - 0.8), 0.15)
    expect_match(printed(fit), "like the 30 most precise")
    expect_gt(fplm_cv(fit, folds = 3, seed = 1)$metrics[["coverage"]], 0.85)
  }
  rough <- lab_values(fresh$y + rnorm(400L, sd = 2), sd = 2)
  expect_lt(abs(fplm_validate(marked[[1L]], new, rough)$metrics[["coverage"]] - 0.95), 0.045)
  expect_exports(marked[[1L]], new[1:20])
})

test_that("only the ratios of weights matter, and errors that are all alike change nothing", {
  predictions <- function(...) predict_unwarned(coarse_fit(...), new[1:5], interval = "prediction")
  expect_equal(
    predictions(x, noisy, case_weights = 64 * weights),
    predictions(x, noisy, case_weights = weights)
  )
  plain <- predictions(x, known$y)
  expect_equal(predictions(x, known$y, case_weights = rep(3, 90L)), plain)
  expect_equal(predictions(x, lab_values(known$y, 0.1), transform = "none"), plain)
  expect_equal(
    suppressMessages(predictions(x, known$y, case_weights = rep(0:1, c(5L, 85L)))),
    predictions(x[-(1:5)], known$y[-(1:5)])
  )
  data <- list(df = data.frame(y = noisy, w = weights), curves = x)
  by_formula <- fplm_ensemble(y ~ curves + ., data, subset = 1:40, case_weights = w)
  expect_identical(by_formula$assays$weight, weights[1:40])
  expect_length(by_formula$blueprint$coding$kept, 0L)
})

test_that("weights are checked, and refused by name where they cannot count", {
  fit <- function(weights, y = noisy) coarse_fit(x, y, case_weights = weights)
  expect_refusal(
    fit(replace(weights, c(4L, 9L), -1)), "response", "negative or infinite in rows 4, 9"
  )
  expect_refusal(fit(weights[-1L]), "argument", "`case_weights`")
  expect_refusal(fit(weights, noisy > 5), "unsupported", "classifier cannot take `case_weights`")
  expect_refusal(fplm_bayes(x, noisy, case_weights = weights), "unsupported", "`case_weights`")
  expect_refusal(fplm_bayes(x, lab_values(noisy, sd)), "unsupported", "known errors")
})

test_that("the laboratory's error is printed beside the SEP", {
  pairs <- known$y + matrix(rnorm(180L, sd = 0.05), 90L)
  sel <- format(sqrt(mean((pairs[, 1L] - pairs[, 2L])^2) / 2), digits = 3L)
  beside <- paste0("SEP [0-9.]+ \\(SEL ", sel, ", from the repeated analyses of 90 samples\\)")
  twice <- rep(1:90, 2L)
  fit <- coarse_fit(rescan(x[twice]), lab_values(pairs)[twice], groups = twice)
  expect_match(printed(summary(fit)), beside)
  expect_match(printed(fplm_validate(fit, new, fresh$y)), beside)
  expect_match(printed(brief_fit(x, lab_values(pairs))), paste("SEL", sel))
})

test_that("a swapped pair is set aside from the intervals, and reported with and without", {
  pair <- c(which.min(known$y[1:70]), which.max(known$y[1:70]))
  fits <- lapply(list(pair, rev(pair)), function(from) {
    fplm_ensemble(x[1:70], replace(known$y[1:70], pair, known$y[from]), seed = 1)
  })
  for (interval in c("prediction", "conformal")) {
    widths <- vapply(fits, function(fit) {
      with(predict_unwarned(fit, new, interval = interval), median(upr - lwr))
    }, 0)
    expect_lt(widths[2L] / widths[1L], 1.3)
  }
  errors <- residuals(fits[[2L]])
  shown <- format_number(c(root_mean_square(errors), root_mean_square(errors[-pair])), 3L)
  for (text in c(printed(fits[[2L]]), printed(summary(fits[[2L]])))) {
    expect_match(text, paste0(shown[1L], ",.* ", shown[2L], " without the 2 rows set aside"))
  }
  checks <- attr(summary(fits[[2L]]), "to_check")
  expect_setequal(checks$row[checks$culprit == "laboratory"][1:2], pair)
})

test_that("errors that are truly heavy-tailed are still covered", {
  designs <- bench_script("laboratory-designs")
  for (errors in designs$heavy_tails[c("t2", "contaminated")]) {
    coverage <- vapply(1:20, function(seed) {
      suppressWarnings(suppressMessages(designs$tail_trial(errors, seed)))
    }, 0)
    # One calibration's coverage has a standard deviation of about sqrt(0.05 * 0.95 / 70).
    expect_lt(abs(mean(coverage) - 0.95), 4 * 0.026 / sqrt(20))
  }
})

test_that("a bad scan is blamed on the scan", {
  culprits <- function(fit) attr(summary(fit), "to_check")
  thrice <- rep(1:40, each = 3L)
  scans <- rescan(x[thrice])
  scans$data[5L, ] <- x$data[which.max(abs(known$y - known$y[2L])), ]
  found <- culprits(coarse_fit(scans, known$y[thrice], groups = thrice))
  expect_identical(found$reason[found$row %in% 4:6], "the scan disagrees with its replicates")
  expect_identical(found$row[1L], 5L)

  # A stray band, where the response's own is.
  stray <- x
  stray$data[8L, ] <- x$data[8L, ] + 0.25 * exp(-(x$argvals - 1210)^2 / 400)
  fit <- coarse_fit(stray, known$y, control = fplm_control(screen = FALSE))
  expect_identical(
    as.list(culprits(fit)[1L, c("row", "culprit")]), list(row = 8L, culprit = "scan")
  )
  expect_match(printed(fit), "The scan in row 8 is unusual")
})
