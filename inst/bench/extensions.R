# Seeded simulations of the band for beta(t), heteroscedastic and autoregressive errors, and the
# J test. From the package's root, with the package installed:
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

# Forecasts and tests need only the bulk of the posterior, which one short chain finds.
short_fit <- function(..., fitter = fplm_bayes) {
  suppressWarnings(
    suppressMessages(fitter(..., n_iter = 500, burn_in = 200, chains = 1, threads = 1)),
    classes = "fplm_warning_convergence"
  )
}

partial_linear <- function(x, y, ..., semimetric = "deriv1", n_components = 3) {
  short_fit(x, y, ..., semimetric = semimetric, n_components = n_components)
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

# x and z are distinct but correlated. beta(t) is a sum of the curves' three shapes, so three
# components span it; with two, the band misses what was cut off.
simulate_band <- function(n = 200) {
  weights <- draw_weights(n)
  x <- curves_from(0.3 * weights + 0.7 * draw_weights(n))
  beta <- drop(curves_from(rbind(c(2, -2, 1)))$data)
  trapezoid <- diff(x$argvals)[1] * c(0.5, rep(1, length(beta) - 2), 0.5)
  w <- weights[, 1] + rnorm(n)
  y <- drop(x$data %*% (trapezoid * beta)) + w + signal(weights) + rt(n, 5)
  fit_with <- function(k) {
    partial_linear(x, y, z = curves_from(weights), covariates = cbind(w), n_components = k)
  }
  covers <- function(limits, truth) mean(limits[, 1] <= truth & truth <= limits[, 2])
  fit <- fit_with(3)
  map <- fplmbayes:::coefficient_map(fit$linear, "x")
  spread <- sqrt(diag(map %*% fit$linear$spread %*% t(map)))
  c(
    "beta(t): 95% coverage" = covers(confint(fit), beta),
    "covariate: 95% coverage" = covers(confint(fit, "w"), 1),
    "beta(t), spread over h alone: 95% coverage" =
      covers(coef(fit) + outer(spread, qnorm(c(0.025, 0.975))), beta),
    "beta(t), one component too few: 95% coverage" = covers(confint(fit_with(2)), beta)
  )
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

# Each case gives the fit to test and its rival. `other` curves are correlated with `x`, and when
# the null hypothesis is false their own part of the weights matters too.
j_cases <- list(
  "linear against nonparametric" = function(x, other, y) {
    list(short_fit(x, y, fitter = fpcr), partial_linear(x, y, n_components = 0))
  },
  "partial linear against other curves" = function(x, other, y) {
    list(partial_linear(x, y), partial_linear(other, y))
  },
  "nonparametric against other curves" = function(x, other, y) {
    list(partial_linear(x, y, n_components = 0), partial_linear(other, y, n_components = 0))
  },
  "nonparametric against linear in other curves" = function(x, other, y) {
    list(partial_linear(x, y, n_components = 0), short_fit(other, y, fitter = fpcr))
  },
  "nearest neighbours against other curves" = function(x, other, y) {
    list(partial_linear(x, y, smoother = "knn"), partial_linear(other, y))
  },
  "local linear against other curves" = function(x, other, y) {
    list(partial_linear(x, y, smoother = "local_linear"), partial_linear(other, y))
  },
  "Gaussian process against other curves" = function(x, other, y) {
    list(partial_linear(x, y, smoother = "gp"), partial_linear(other, y))
  }
)

simulate_j_test <- function(case, is_null, n = 100) {
  weights <- draw_weights(n)
  own <- draw_weights(n)
  mean <- if (startsWith(case, "linear")) {
    if (is_null) 10 * (weights[, 1] - weights[, 2]) else signal(weights)
  } else {
    signal(weights) + if (is_null) 0 else 1.5 * (own[, 1] - own[, 2])
  }
  other <- curves_from(0.7 * weights + 0.3 * own)
  fits <- j_cases[[case]](curves_from(weights), other, mean + rt(n, 5))
  test <- j_test(fits[[1]], fits[[2]], n_boot = 199, threads = 1)
  figures <- c(test$p.value <= 0.05, test$statistic > qnorm(0.95))
  names(figures) <- paste0(if (is_null) "size" else "power", c("", " without the bootstrap"))
  prefixed(case, if (is_null) figures else figures[1])
}

j_test_study <- function(case, null_replications, other_replications) {
  rbind(
    average("J test at 5%", function() simulate_j_test(case, TRUE), null_replications, seed = 4),
    average("J test at 5%", function() simulate_j_test(case, FALSE), other_replications, seed = 5)
  )
}

all_studies <- function() {
  results <- rbind(
    average("confidence band", simulate_band, 400, seed = 1),
    average("heteroscedastic errors", simulate_scale, 40, seed = 2),
    average("autoregressive errors", simulate_autoregression, 100, seed = 3),
    coefficient_study("nw", 300, 40),
    coefficient_study("gp", 300, 20),
    coefficient_study("local_linear", 2000, 20),
    do.call(rbind, lapply(head(names(j_cases), -1), j_test_study, 500, 100)),
    j_test_study("Gaussian process against other curves", 200, 40)
  )
  results[c("value", "se")] <- round(results[c("value", "se")], 3)
  results
}

if (sys.nframe() == 0L) {
  source("inst/bench/record.R")
  record_results(all_studies(), "extensions")
}
