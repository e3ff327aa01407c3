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

test_that("a shift is out of control until the errors return, and has a start and a size", {
  errors <- 2 * sigma(fit) * (1:60 %in% 21:40)
  chart <- fplm_monitor(fit, x, predicted + errors)
  signal <- which.max(chart$alarm)
  expect_identical(which(chart$out_of_control), signal:40)
  expect_equal(attr(chart, "shifts"), data.frame(
    chart = "error", start = 21L, signal = signal, end = 40L, direction = 1, n = 20L,
    size = 2 * sigma(fit)
  ))
  expect_match(printed(chart), "were for a while too low.*ended after about row 40")
  sparse <- fplm_monitor(fit, x, replace(shifted, 1:30 * 2L, NA))
  expect_identical(which(sparse$out_of_control), which.max(sparse$alarm):60)
  expect_match(printed(sparse), paste("is about", signif(2 * sigma(fit), 3)))
  expect_true("Out of control" %in% drawn_text(plot(chart)))
  expect_false(any(fplm_monitor(fit, x, predicted)$out_of_control))
})

test_that("the scans of a sample get one score, and raise one alarm", {
  once <- fplm_monitor(fit, x, shifted)
  for (sample in list(rep(1:60, each = 3L), rep(1:60, 3L))) {
    scans <- rescan(x[sample])
    chart <- fplm_monitor(fit, scans, shifted[sample])
    expect_identical(chart$sample, sample)
    expect_identical(sample[chart$alarm], which(once$alarm))
    expect_identical(chart$out_of_control, once$out_of_control[sample])
    expect_identical(fplm_monitor(fit, scans)$sample, sample)
  }
  expect_match(printed(chart), "60 samples (180 curves)", fixed = TRUE)
  labelled <- fplm_monitor(fit, x[1:4], c(1, NA, NA, NA), groups = c("a", "a", NA, NA))
  expect_identical(labelled$sample, c(1L, 1:3))
  expect_identical(labelled$chart, rep(c("error", "novelty"), each = 2L))
})

test_that("a control sample gets a new score each time that it is measured", {
  control <- rescan(x[rep(1L, 20L)])
  values <- rep(predicted[1L], 20L)
  expect_identical(fplm_monitor(fit, control, values)$sample, 1:20)
  day <- rep(1:10, each = 2L)
  expect_identical(fplm_monitor(fit, control, values, as.Date("2026-01-01") + day)$sample, day)
})

test_that("there is no all-clear after a check that could not run", {
  by_formula <- fplm_bayes(log(fat) ~ x, list(fat = known$y + 1, x = scan_mixtures(known)))
  misspelt <- with_message(fplm_monitor(by_formula, list(Fat = shifted, x = x)), "unscored", "fat")
  expect_match(printed(misspelt), "Errors: not charted")
  expect_silent(fplm_monitor(by_formula, list(fat = checks$y + 1, x = x)))
  expect_refusal(fplm_monitor(by_formula, list(fat = paste(shifted), x = x)), "formula", "log")
  blank <- suppressMessages(fplm_monitor(fit, NA * x$data, predicted))
  expect_match(printed(blank), "no score for rows 1, 2")
  foreign <- scan_mixtures(checks, instruments$offset)
  novel <- fplm_monitor(fit, foreign, predict_unwarned(fit, foreign))
  expect_false(any(novel$alarm))
  expect_match(printed(novel), "unlike the training curves")
  for (chart in list(misspelt, blank, novel)) {
    expect_no_match(printed(chart), "Nothing suggests")
  }
})

test_that("a value that the transform cannot take is named, and a wild one raises an alarm", {
  logged <- brief_fit(scan_mixtures(known), known$y + 1, transform = "log")
  lowest <- x[which.min(predicted)]
  expect_message(fplm_monitor(logged, lowest, 0), class = "fplm_message_transform")
  expect_identical(expect_silent(fplm_monitor(logged, lowest, -50))$score, -8)
})

test_that("errors that follow each other are charted by what is new in them", {
  set.seed(2)
  series <- new_mixtures(500L)
  scans <- scan_mixtures(series)
  y <- series$y + c(arima.sim(list(ar = 0.9), 500L, sd = 0.5))
  timed <- fpcr(scans[1:200], y[1:200], n_components = 7, ar_order = 1, n_iter = 1000, seed = 1)
  scores <- fplm_monitor(timed, scans[201:500], y[201:500])$score
  expect_lt(abs(cor(scores[-1L], scores[-300L])), 3 / sqrt(200))
})

test_that("several responses get a chart each", {
  fits <- coarse_fit(scan_mixtures(known), data.frame(y = known$y, high = known$y > 5))
  observed <- data.frame(high = checks$y > 5, y = shifted)
  charts <- fplm_monitor(fits, x, observed)
  expect_identical(charts$y, fplm_monitor(fits$y, x, shifted))
  expect_identical(as.data.frame(charts)$alarm, c(charts$y$alarm, charts$high$alarm))
  expect_match(printed(charts), "^y: Control chart.*too low.*high: Control chart")
  expect_true("high: errors of the check samples" %in% drawn_text(plot(charts)))
  expect_refusal(fplm_monitor(fits, x, shifted), "argument", "columns `y`, `high`")
})

test_that("a shift of 1.5 standard deviations is found within ten samples, with few false alarms", {
  skip_unless_slow()
  trial <- function(seed) monitor_trial(120L, seed, semimetric = semimetric_learned("medium"))
  rates <- rowMeans(suppressWarnings(vapply(201:215, trial, numeric(3L))))
  expect_gte(rates[["detected"]], 0.9)
  expect_lte(max(rates[c("false_alarms", "false_novelty")]), 1 / 200)
})
