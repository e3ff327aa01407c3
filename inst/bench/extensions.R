# Seeded simulations of heteroscedastic and autoregressive errors. From the package's root, with the
# package installed:
#
#   Rscript inst/bench/extensions.R
#
# writes inst/bench/results/extensions.csv. The slow tests source this file and run it smaller.

library(fplmbayes)

# Curves as in simulate_curves(), from three weights in each row.
curves_from <- function(weights, grid = seq(0, pi, length.out = 40)) {
  shapes <- rbind(cos(2 * grid), sin(4 * grid), grid^2 - pi * grid + 2 * pi^2 / 9)
  as_curves(weights %*% shapes, grid)
}

draw_weights <- function(n) {
  matrix(runif(3 * n), n)
}

signal <- function(weights) {
  10 * (weights[, 1]^2 - weights[, 2]^2)
}

# Forecasts need only the bulk of the posterior, which one short chain finds.
partial_linear <- function(x, y, ...) {
  suppressWarnings(
    suppressMessages(fplm_bayes(
      x, y, ...,
      semimetric = "deriv1", n_components = 3, n_iter = 500, burn_in = 200, chains = 1, threads = 1
    )),
    classes = "fplm_warning_convergence"
  )
}

# The mean of each figure that `simulate()` returns, with its Monte Carlo standard error.
average <- function(study, simulate, replications, seed) {
  set.seed(seed)
  figures <- do.call(rbind, replicate(replications, simulate(), simplify = FALSE))
  labels <- do.call(rbind, strsplit(colnames(figures), ": ", fixed = TRUE))
  data.frame(
    study = study, case = labels[, 1], measure = labels[, 2], value = colMeans(figures),
    se = apply(figures, 2, sd) / sqrt(replications), replications = replications,
    row.names = colnames(figures)
  )
}

prefixed <- function(case, figures) {
  setNames(figures, paste0(case, ": ", names(figures)))
}

quiet_forecast <- function(fit, x, level, ...) {
  suppressWarnings(
    predict(fit, x, interval = "prediction", level = level, threads = 1, ...),
    classes = "fplm_warning_extrapolation"
  )
}

# The errors' standard deviation rises fourfold with the second weight, around its median.
simulate_scale <- function(n = 300, n_new = 1000) {
  weights <- draw_weights(n + n_new)
  x <- curves_from(weights)
  y <- signal(weights) + (0.5 + 1.5 * plogis(20 * (weights[, 2] - 0.5))) * rnorm(n + n_new)
  new <- n + seq_len(n_new)
  noisy <- weights[new, 2] > 0.5
  assess <- function(heteroscedastic) {
    fit <- partial_linear(x[-new], y[-new], heteroscedastic = heteroscedastic)
    unlist(lapply(c(0.8, 0.95), function(level) {
      forecast <- quiet_forecast(fit, x[new], level)
      inside <- forecast$lwr <= y[new] & y[new] <= forecast$upr
      setNames(
        c(
          mean(inside[!noisy]), mean(inside[noisy]),
          mean(fplmbayes:::interval_scores(forecast, y[new], level))
        ),
        paste0(100 * level, "% ", c("coverage, quiet half", "coverage, noisy half", "score"))
      )
    }))
  }
  c(prefixed("constant variance", assess(FALSE)), prefixed("heteroscedastic", assess(TRUE)))
}

# Errors with coefficient 0.6 and innovations of variance 1, so the best possible mean squared
# error is 1 at one step ahead, and 1.5625 without the past. The first step has one future for each
# new curve, which measures it far more exactly than the series' own next value would.
simulate_autoregression <- function(n = 300, n_new = 50) {
  weights <- draw_weights(n + n_new)
  x <- curves_from(weights)
  errors <- as.vector(arima.sim(list(ar = 0.6), n + n_new))
  y <- signal(weights) + errors
  new <- n + seq_len(n_new)
  next_y <- signal(weights)[new] + 0.6 * errors[n] + rnorm(n_new)
  assess <- function(forecast, y) {
    covered <- forecast$lwr <= y & y <= forecast$upr
    c("mean squared error" = mean((y - forecast$fit)^2), "80% coverage" = mean(covered))
  }
  plain <- quiet_forecast(partial_linear(x[-new], y[-new]), x[new], 0.8)
  fit <- partial_linear(x[-new], y[-new], ar_order = 1)
  first_steps <- do.call(rbind, lapply(new, function(unit) quiet_forecast(fit, x[unit], 0.8)))
  c(
    prefixed("independent, 50 steps", assess(plain, y[new])),
    prefixed(
      "autoregressive, 50 steps with observed",
      assess(quiet_forecast(fit, x[new], 0.8, observed = y[new]), y[new])
    ),
    prefixed("autoregressive, 50 steps", assess(quiet_forecast(fit, x[new], 0.8), y[new])),
    prefixed("independent, first step", assess(plain, next_y)),
    prefixed("autoregressive, first step", assess(first_steps, next_y))
  )
}

# The residuals are the errors plus the smoother's own error, which is not autocorrelated. So their
# coefficient is smaller than the errors', by the share of their variance that the errors make up.
simulate_coefficient <- function(smoother, n) {
  weights <- draw_weights(n)
  errors <- as.vector(arima.sim(list(ar = 0.6), n))
  y <- signal(weights) + errors
  fit <- partial_linear(curves_from(weights), y, smoother = smoother, ar_order = 1)
  prefixed(paste0(smoother, ", n = ", n), c(
    coefficient = bandwidths(fit)[["pacf1"]],
    "lag-one autocorrelation of the residuals" = cor(residuals(fit)[-1L], residuals(fit)[-n])
  ))
}

coefficient_study <- function(smoother, n, replications) {
  average("autoregressive errors", function() simulate_coefficient(smoother, n), replications, 6)
}

all_studies <- function() {
  results <- rbind(
    average("heteroscedastic errors", simulate_scale, 40, seed = 2),
    average("autoregressive errors", simulate_autoregression, 100, seed = 3),
    coefficient_study("nw", 300, 40),
    coefficient_study("gp", 300, 20),
    coefficient_study("local_linear", 2000, 20)
  )
  results[c("value", "se")] <- round(results[c("value", "se")], 3)
  results
}

if (sys.nframe() == 0L) {
  source("inst/bench/record.R")
  record_results(all_studies(), "extensions")
}
