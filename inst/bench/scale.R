# The default ensemble on many curves, beside the PLS search. From the package's root folder,
# `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/scale.R` writes inst/bench/results/scale.csv. Sizes as
# arguments are only printed. Each size runs in a new process, whose peak memory Linux reports.
library(fplmbayes)
source("inst/bench/pls-search.R")
source("inst/bench/record.R")

# Mixtures of 30 bands on a drifting baseline. The truth is nonlinear in six of them.
many_spectra <- function(n, n_points = 175L) {
  grid <- seq(0, 1, length.out = n_points)
  bands <- outer(seq(0.02, 0.98, length.out = 30L), grid, function(at, t) exp(-((t - at) / 0.02)^2))
  amounts <- matrix(stats::rnorm(30L * n), n)
  a <- function(k) amounts[, 5L * k - 2L]
  list(
    x = 1 + 0.05 * amounts %*% bands + stats::rnorm(n, sd = 0.1) +
      outer(stats::rnorm(n, sd = 0.1), grid) + stats::rnorm(n * n_points, sd = 2e-4),
    truth = sin(a(1) + a(2)) + 0.5 * a(3) * a(4) + tanh(2 * a(5)) + 0.5 * abs(a(6))
  )
}

seconds <- function(work) {
  system.time(work)[["elapsed"]]
}

measure_size <- function(n, noise = 0.1) {
  set.seed(1)
  new <- many_spectra(1000L)
  old <- many_spectra(n)
  y <- old$truth + stats::rnorm(n, sd = noise)
  error <- function(forecasts) sqrt(mean((forecasts - new$truth)^2))
  fitting <- seconds(fit <- fplm_ensemble(old$x, y, seed = 1, threads = 1))
  forecast <- function(x) suppressWarnings(predict(fit, x, threads = 1))
  first <- seconds(forecast(new$x[1L, ]))
  forecasting <- seconds(forecasts <- forecast(new$x))
  peak <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  searching <- seconds(peer <- pls_search(old$x, y))
  heaviest <- fit$fits[[which.max(weights(fit))]]
  data.frame(
    n = n, fit_seconds = fitting, first_call_seconds = first, predict_seconds = forecasting,
    peak_mb = as.double(gsub("\\D", "", peak)) / 1024, error = error(forecasts),
    last_gain = heaviest$approximation_error,
    landmarks = heaviest$model$members[[1L]]$models[[1L]]$size$landmarks,
    pls_seconds = searching, pls_error = error(peer(new$x)), over_search = fitting / searching
  )
}

asked <- as.integer(commandArgs(trailingOnly = TRUE))
sizes <- if (length(asked) > 0L) asked else c(2e3, 2e4, 1e5)
results <- do.call(rbind, lapply(sizes, function(n) {
  parallel::mccollect(parallel::mcparallel(measure_size(n)))[[1L]]
}))
results[-1L] <- signif(results[-1L], 3L)
if (length(asked) > 0L) print(results, row.names = FALSE) else record_results(results, "scale")
