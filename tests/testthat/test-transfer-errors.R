# Beer's law: an analyte, two interferents, an offset and white noise.
points <- seq(0, 1, length.out = 60L)
peak <- function(centre, width) exp(-(points - centre)^2 / (2 * width^2))
scans <- function(amount) {
  n <- length(amount)
  outer(amount, 0.1 * peak(0.3, 0.05)) + outer(stats::runif(n), peak(0.4, 0.1)) +
    outer(stats::runif(n), peak(0.7, 0.08)) + stats::rnorm(n, 1, 0.05) +
    stats::rnorm(n * 60L, 0, 0.002)
}
ripple <- function(curves, size = 0.1) curves + rep(size * sin(8 * points), each = nrow(curves))
elsewhere <- function(amount, gain = 1.15) ripple(gain * scans(amount))
measure <- function(amount) amount + stats::rnorm(length(amount), 0, 0.1)
again <- function(curves, times) {
  rows <- rep(seq_len(nrow(curves)), each = times)
  curves[rows, ] + stats::rnorm(length(rows) * 60L, 0, 0.002)
}
limits <- function(fit, curves, ...) {
  suppressWarnings(predict(fit, curves, interval = "prediction", level = 0.9, ...))
}
error_of <- function(fit, curves, y, ...) root_mean_square(limits(fit, curves, ...)$fit - y)

set.seed(1)
amount <- stats::runif(60L, 0, 10)
x <- `rownames<-`(scans(amount), paste0("S", 1:60))
y <- measure(amount)
fit <- coarse_fit(x, y)
later <- stats::runif(300L, 0, 10)
wide <- seq(0.5, 9.5, by = 1)
references <- elsewhere(wide)
measured <- measure(wide)
moved <- fplm_transfer(fit, references, measured)

test_that("an ordinary transfer is silent, and counts each of its samples", {
  set.seed(2)
  old <- scans(wide)
  expect_identical(expect_silent(fplm_transfer(fit, references, measured))$transfer$n, 10L)
  expect_identical(expect_silent(fplm_transfer(fit, ripple(old), original = old))$transfer$n, 10L)
  tied <- rep(c(1, 3, 5, 7, 9), 2L)
  apart <- elsewhere(tied) + outer(rep(0:1, each = 5L), peak(0.7, 0.08) - peak(0.4, 0.1)) / 2
  expect_identical(suppressWarnings(fplm_transfer(fit, apart, tied))$transfer$n, 10L)
  expect_match(printed(moved), "after \\(90% range [0-9.]+ to [0-9.]+\\)\\. Weights")
})

test_that("replicate scans count as one sample", {
  set.seed(3)
  four <- c(1, 4, 6, 9)
  old <- scans(four)
  classes <- coarse_fit(x, factor(amount > 5))
  calls <- list(
    list(fit, again(ripple(old), 3L), rep(measure(four), each = 3L)),
    list(fit, again(ripple(old), 3L), original = again(old, 3L)),
    list(classes, again(ripple(old), 3L), factor(rep(four > 5, each = 3L)))
  )
  for (arguments in calls) {
    own <- with_message(do.call(fplm_transfer, arguments), "replicates", "12 .* of 4 samples")
    expect_identical(own$transfer$n, 4L)
  }
  expect_refusal(
    suppressMessages(fplm_transfer(fit, again(ripple(old[1:2, ]), 3L), rep(c(1, 4), each = 3L))),
    "too_few", "are 2"
  )
})

test_that("references from a narrow span give a warning, and intervals that widen away from them", {
  set.seed(4)
  narrow <- seq(1.5, 2.5, length.out = 10L)
  expect_warning(
    own <- fplm_transfer(fit, elsewhere(narrow), measure(narrow)), "span too little",
    class = "fplm_warning_narrow"
  )
  found <- limits(own, elsewhere(later))
  width <- found$upr - found$lwr
  expect_gt(mean(width[later > 8]), 2 * mean(width[abs(later - 2) < 0.5]))
  expect_match(printed(own), "span too little")
})

test_that("over the gains that instruments have, intervals cover and the stated error is true", {
  skip_unless_slow()
  set.seed(5)
  gains <- 1 + 0.15 * stats::qnorm(stats::ppoints(40L))
  for (span in list(c(1.5, 2.5), c(0, 10))) {
    figures <- rowMeans(vapply(gains, function(gain) {
      few <- stats::runif(10L, span[1L], span[2L])
      own <- suppressWarnings(fplm_transfer(fit, elsewhere(few, gain), measure(few)))
      found <- limits(own, elsewhere(later, gain))
      truth <- measure(later)
      real <- root_mean_square(found$fit - truth)
      c(
        coverage = mean(is_covered(found, truth)), stated = sigma(own)^2, real = real^2,
        in_range = findInterval(real, own$transfer$range) == 1L
      )
    }, numeric(4L)))
    expect_within(figures[["coverage"]], 0.9, 0.07)
    expect_within(log(figures[["stated"]] / figures[["real"]]) / 2, 0, log(4 / 3))
    # Three standard errors below 90%.
    expect_gt(figures[["in_range"]], 0.75)
  }
})

test_that("cross-validation and the summary score the references alone", {
  cv <- with_message(fplm_cv(moved), "references", "10 references")
  expect_identical(cv$predictions$observed, measured)
  expect_identical(cv$metrics[["rmse"]], attr(summary(moved), "metrics")[["rmse"]])
  expect_identical(findInterval(cv$metrics[["rmse"]], moved$transfer$range), 1L)
  # A reference's own response plays no part in its prediction.
  changed <- fplm_transfer(fit, references, replace(measured, 4L, measured[4L] + 0.2))
  expect_equal(suppressMessages(fplm_cv(changed))$predictions$fit[4L], cv$predictions$fit[4L])
  moved$transfer$trial <- NULL
  expect_refusal(fplm_cv(moved), "format", "Transfer it again")
})

test_that("a transfer's own samples are no test set", {
  set.seed(10)
  old <- scans(wide)
  by_standards <- fplm_transfer(fit, ripple(old), original = old)
  both <- rbind(ripple(scans(later[1:20])), ripple(old))
  expect_warning(
    found <- fplm_validate(by_standards, both, measure(c(later[1:20], wide))),
    class = "fplm_warning_overlap"
  )
  expect_identical(which(found$predictions$seen), 21:30)
  expect_warning(fplm_validate(moved, references, measured), "has seen 10 test samples")
})

test_that("an offset that takes the predictions out of range does not pass for a gain", {
  set.seed(11)
  for (shift in c(-1, 1)) {
    new <- scans(wide) + rep(shift * peak(0.3, 0.05) + 0.1 * (-1)^(1:60), each = 10L)
    samples <- transfer_samples(fit, list(newdata = new), measure(wide))
    expect_identical(reference_gain(fit, samples), 1)
  }
  samples <- transfer_samples(fit, list(newdata = elsewhere(wide, 1.3)), measure(wide))
  expect_within(reference_gain(fit, samples), 1.3, 0.1)
})

test_that("a second transfer keeps the error of the first", {
  set.seed(6)
  noisy <- fplm_transfer(fit, references + stats::rnorm(600L, 0, 0.02), measured)
  second <- suppressWarnings(fplm_transfer(noisy, references + 0.2, original = references))
  expect_gt(sigma(second), 0.9 * sigma(noisy))
  expect_refusal(fplm_cv(second), "unsupported", "earlier transfer")
})

test_that("what covariates explain is not taken for a difference between the instruments", {
  set.seed(7)
  heat <- function(values) data.frame(heat = values)
  known <- stats::runif(60L, 0, 5)
  warm <- coarse_fit(x, y + known, covariates = heat(known))
  hot <- stats::runif(10L, 4, 5)
  own <- fplm_transfer(warm, ripple(scans(wide)), measure(wide) + hot, covariates = heat(hot))
  test <- heat(stats::runif(300L, 0, 5))
  truth <- measure(later) + test$heat
  at_home <- error_of(warm, scans(later), truth, covariates = test)
  expect_lt(error_of(own, ripple(scans(later)), truth, covariates = test), 1.5 * at_home)
})

test_that("a transfer that does harm says so, and keeps the old predictions", {
  set.seed(8)
  # No curve is implied by a response that falls and then rises.
  bowl <- function(amount) measure((amount - 5)^2 / 3)
  old <- coarse_fit(x, bowl(amount))
  high <- seq(6, 9.5, length.out = 10L)
  new <- function(amount) scans(amount) + rep(0.004 * (-1)^(1:60), each = length(amount))
  expect_warning(
    kept <- fplm_transfer(old, new(high), bowl(high)), "did not help",
    class = "fplm_warning_no_help"
  )
  test <- new(later)
  expect_equal(limits(kept, test)$fit, limits(old, test)$fit, tolerance = 1e-3)
  expect_lt(mean(curve_novelty(kept, test)$flagged), 0.1)
  expect_equal(suppressMessages(fplm_cv(kept))$metrics[["rmse"]], kept$transfer$before)
})

test_that("several responses line up after a transfer, whichever rows each lacks", {
  both <- cbind(a = replace(y, 2L, NA), b = replace(20 - 2 * y, 5L, NA))
  fits <- suppressMessages(coarse_fit(x, both))
  new <- `rownames<-`(cbind(a = replace(measured, 1L, NA), b = 20 - 2 * measured), letters[1:10])
  transfers <- list(
    fplm_transfer(fits, ripple(x[1:10, ]), original = x[1:10, ]),
    suppressMessages(fplm_transfer(fits, `rownames<-`(references, letters[1:10]), new))
  )
  truth <- rbind(`rownames<-`(both, rownames(x)), new)
  for (own in transfers) {
    held_out <- fitted(own)
    expect_identical(is.na(held_out), is.na(truth[seq_len(nrow(held_out)), ]))
    expect_equal(held_out + residuals(own), truth[seq_len(nrow(held_out)), ])
    expect_identical(rownames(predict(own, interval = "prediction")$b), rownames(held_out))
  }
})

test_that("standards that are swapped, or from a third instrument, give a warning", {
  set.seed(9)
  old <- scans(wide)
  expect_warning(
    fplm_transfer(fit, old, original = ripple(old)), "swapped",
    class = "fplm_warning_original"
  )
  expect_warning(
    fplm_transfer(fit, ripple(old, 0.2), original = ripple(old)), "another instrument",
    class = "fplm_warning_original"
  )
})

test_that("a wrong laboratory value is called that, and is left out", {
  for (mistake in c(3, 50)) {
    expect_warning(
      own <- fplm_transfer(fit, references, replace(measured, 3L, measured[3L] + mistake)),
      "row 3 .* laboratory value",
      class = "fplm_warning_reference"
    )
    expect_identical(own$transfer$n, 9L)
  }
})
