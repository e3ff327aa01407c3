set.seed(1)
known <- new_mixtures(80L)
fit <- coarse_fit(scan_mixtures(known), known$y, transform = "none")
checks <- new_mixtures(60L)
x <- scan_mixtures(checks)
predicted <- predict_unwarned(fit, x)
shifted <- predicted + 2 * sigma(fit) * (1:60 > 40)

test_that("a lasting shift is signalled, with its start and direction", {
  chart <- fplm_monitor(fit, x, shifted)
  sums <- Reduce(
    function(sum, score) max(0, sum * (sum <= 4.3) + min(score, 3) - 0.6), chart$score, 0,
    accumulate = TRUE
  )
  expect_equal(chart$cusum, sums[-1L] / 4.3)
  expect_true(which.max(chart$alarm) %in% 42:46)
  expect_match(printed(chart), "too low. That began at about row 41.*fplm_transfer")
  expect_match(printed(fplm_monitor(fit, x, 2 * predicted - shifted)), "too high")
  twice <- fplm_monitor(fit, x, shifted - 3 * sigma(fit) * (1:60 %in% 5:7))
  expect_match(printed(twice), "too low. That began at about row 41.*also a signal at row [67]")
  expect_match(printed(fplm_monitor(fit, x, predicted)), "0 alarms.*Nothing suggests")
})

test_that("one wild sample passes the action limit, and is no shift", {
  chart <- fplm_monitor(fit, x, replace(predicted, 7L, 100))
  expect_identical(which(chart$alarm), 7L)
  expect_false(any(chart$shift))
  expect_match(printed(chart), "no lasting shift, but row 7")
})

test_that("rows come in order of time, and those without a value follow novelty", {
  days <- as.Date("2026-01-01") + 60:1
  chart <- fplm_monitor(fit, x, shifted, time = days)
  expect_identical(chart$row, 60:1)
  expect_match(printed(chart), "row 60 \\(2026-01-02\\)")
  drifted <- rbind(x[1:30], scan_mixtures(checks, instruments$offset)[31:60])
  blind <- fplm_monitor(fit, drifted)
  expect_true(which.max(blind$alarm) %in% 31:33)
  expect_match(printed(blind), "unlike the training curves")
  drifted$data[2L, ] <- NA
  mixed <- suppressMessages(fplm_monitor(fit, drifted, replace(shifted, 1:30 * 2L, NA)))
  expect_identical(mixed$chart, rep(c("error", "novelty"), 30L))
  expect_false(mixed$alarm[2L])
  expect_true(
    all(c("Errors of the check samples", "Novelty of the curves") %in% drawn_text(plot(mixed)))
  )
  expect_refusal(fplm_monitor(fit, x, time = "today"), "argument", "`time`")
  skip_if_not_installed("ggplot2")
  for (own in list(chart, mixed)) {
    expect_silent(ggplot2::ggplot_build(ggplot2::autoplot(own)))
  }
})

test_that("a classifier is monitored by the probabilities of the true classes", {
  classifier <- coarse_fit(scan_mixtures(known), known$y > 5)
  chart <- fplm_monitor(classifier, x, (checks$y > 5) != (1:60 > 40))
  expect_true(which.max(chart$alarm) %in% 41:46)
  expect_match(printed(chart), "less probable")
})

test_that("a shift of 1.5 standard deviations is found within ten samples, with few false alarms", {
  skip_unless_slow()
  trial <- function(seed) monitor_trial(120L, seed, semimetric = semimetric_learned("medium"))
  rates <- rowMeans(suppressWarnings(vapply(201:215, trial, numeric(3L))))
  expect_gte(rates[["detected"]], 0.9)
  expect_lte(max(rates[c("false_alarms", "false_novelty")]), 1 / 200)
})
