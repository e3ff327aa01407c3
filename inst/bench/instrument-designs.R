# Simulated mixtures, and instruments that scan them differently. upkeep.R and the tests use them.

mixture_grid <- seq(1000, 1595, by = 5)

# Each instrument's departures from the first. `wet` adds a band whose size varies between samples.
instruments <- list(
  same = list(), offset = list(offset = 0.1),
  `gain and shift` = list(gain = 1.15, shift = 3, offset = 0.05),
  wet = list(wet = 0.5), noisy = list(noise = 0.01, offset = 0.02),
  coarser = list(offset = 0.1, grid = seq(1002, 1590, by = 12)),
  shorter = list(offset = 0.1, grid = seq(1100, 1700, by = 5))
)

# Five constituents, of which the first is the response. Its laboratory values have an error.
new_mixtures <- function(n) {
  amounts <- matrix(stats::runif(5L * n), n)
  list(amounts = amounts, y = 10 * amounts[, 1L] + stats::rnorm(n, sd = 0.1))
}

scan_mixtures <- function(mixtures, instrument = list()) {
  settings <- list(gain = 1, shift = 0, offset = 0, wet = 0, noise = 0.003, grid = mixture_grid)
  settings[names(instrument)] <- instrument
  at <- settings$grid + settings$shift
  band <- function(centre, width) exp(-outer(centre, at, `-`)^2 / (2 * width^2))
  pure <- band(c(1210, 1180, 1260, 1400, 1480), 25) +
    0.5 * band(c(1420, 1330, 1100, 1230, 1300), 35)
  n <- nrow(mixtures$amounts)
  baseline <- stats::rnorm(n, sd = 0.05) + outer(stats::rnorm(n, sd = 0.05), (at - 1300) / 300)
  water <- settings$wet * stats::runif(n, 0.5, 1.5) * band(stats::rnorm(n, 1440, 3), 45)
  artefact <- rep(settings$offset * (1 + sin(at / 30)), each = n)
  noise <- stats::rnorm(n * length(at), sd = settings$noise)
  values <- settings$gain * mixtures$amounts %*% pure + baseline + water + artefact + noise
  fplmbayes::as_curves(values, settings$grid)
}

# One transfer from `m` samples, as "standards" or "references", and its figures on new samples.
transfer_trial <- function(instrument, kind, m, seed, ...) {
  set.seed(seed)
  known <- new_mixtures(60L)
  few <- new_mixtures(m)
  test <- new_mixtures(200L)
  fit <- fplmbayes::fplm_ensemble(scan_mixtures(known), known$y, seed = 1, ...)
  moved <- if (kind == "standards") {
    fplmbayes::fplm_transfer(fit, scan_mixtures(few, instrument), original = scan_mixtures(few))
  } else {
    fplmbayes::fplm_transfer(fit, scan_mixtures(few, instrument), few$y)
  }
  at_home <- fplmbayes::fplm_validate(fit, scan_mixtures(test), test$y)$metrics[["rmse"]]
  found <- fplmbayes::fplm_validate(moved, scan_mixtures(test, instrument), test$y, level = 0.9)
  rmse <- found$metrics[["rmse"]]
  c(
    over_first = rmse / at_home, reported = stats::sigma(moved) / rmse,
    coverage_90 = found$metrics[["coverage"]], novel = mean(found$predictions$far)
  )
}

# With limits from `n` training samples: the share of false alarms, and of shifts by 1.5 standard
# deviations of the errors that are signalled within ten samples.
monitor_trial <- function(n, seed, ...) {
  set.seed(seed)
  known <- new_mixtures(n)
  fit <- fplmbayes::fplm_ensemble(scan_mixtures(known), known$y, seed = 1, ...)
  checks <- new_mixtures(1000L)
  x <- scan_mixtures(checks)
  stable <- fplmbayes::fplm_monitor(fit, x, checks$y)
  shifted <- checks$y + 1.5 * stats::sd(checks$y - stable$fit) * rep(c(-1, 1), each = 500L)
  is_found <- function(first) {
    rows <- first + 0:9
    any(fplmbayes::fplm_monitor(fit, x[rows], shifted[rows])$alarm)
  }
  c(
    false_alarms = mean(stable$alarm), detected = mean(vapply(seq(1L, 991L, 20L), is_found, NA)),
    false_novelty = mean(fplmbayes::fplm_monitor(fit, x)$alarm)
  )
}
