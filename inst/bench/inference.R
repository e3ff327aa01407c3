# Size, power and coverage of the tests and intervals. From the package's root, with the package and
# mgcv installed:
#
#   Rscript inst/bench/inference.R
#
# writes inst/bench/results/inference.csv. The slow tests source this file and run it smaller.

library(fplmbayes)
source(system.file("bench", "inference-designs.R", package = "fplmbayes"), local = TRUE)

# The default call, with its choice of semi-metric and components. That choice is made by
# quadrature, so a short chain changes nothing that is measured here.
default_fit <- function(formula, data, ...) {
  quietly(fplm_bayes(formula, data, n_iter = 500, burn_in = 200, chains = 1, threads = 1, ...))
}

quietly <- function(code) {
  suppressWarnings(suppressMessages(code, "fplm_message"), classes = "fplm_warning")
}

covers <- function(limits, truth) {
  limits[, 1L] <= truth & truth <= limits[, 2L]
}

width <- function(limits) {
  mean(limits[, 2L] - limits[, 1L])
}

rejects <- function(fit, term) {
  anova(fit, n_boot = 199, threads = 1)[term, "Pr(>Statistic)"] <= 0.05
}

j_rejects <- function(fit, rival) {
  j_test(fit, rival, n_boot = 199, threads = 1)$p.value <= 0.05
}

# Adds a covariate `w`, half of whose variance is the curves' nonlinear effect.
with_covariate <- function(drawn) {
  c(drawn, list(w = drawn$m + rnorm(length(drawn$m))))
}

with_response <- function(data, mean) {
  replace(data, "y", list(mean + data$errors))
}

# Adds curves `z` that share a third of their variance with `x`, and the effects of the rest.
with_other_curves <- function(drawn, design) {
  other <- draw_design(design, length(drawn$m))
  z <- as_curves(drawn$x$data + sqrt(2) * other$x$data, drawn$x$argvals)
  c(drawn, list(z = z, other = other))
}

covariate_study <- function(design) {
  data <- with_covariate(draw_design(design))
  data <- with_response(data, data$linear + 1.5 * data$m)
  found <- summary(default_fit(y ~ x + w, data))$covariates
  c(
    "covariate: coverage" = covers(found[c("lower", "upper")], 0),
    "covariate: width" = found$upper - found$lower, "covariate: size" = found$p_value <= 0.05,
    "covariate: bias of the coefficient" = found$estimate,
    "covariate: bias when debiased" = found$debiased
  )
}

small_study <- function(design) {
  data <- with_covariate(draw_design(design, 30))
  limits <- confint(default_fit(y ~ x + w, with_response(data, data$linear + 1.5 * data$m)), "w")
  c(
    "covariate, 30 samples: coverage" = covers(limits, 0)[[1L]],
    "covariate, 30 samples: width" = width(limits)
  )
}

ensemble_study <- function(design) {
  data <- with_covariate(draw_design(design))
  data <- with_response(data, data$linear + 1.5 * data$m + 0.5 * data$w)
  limits <- confint(quietly(fplm_ensemble(y ~ x + w, data, threads = 1)))
  c("ensemble: coverage" = covers(limits, 0.5)[[1L]], "ensemble: width" = width(limits))
}

size_study <- function(design) {
  data <- with_other_curves(with_covariate(draw_design(design)), design)
  none <- with_response(data, 0.5 * data$w)
  linear <- with_response(data, 0.5 * data$w + data$linear)
  curved <- with_response(data, data$linear + data$m)
  to_none <- default_fit(y ~ x + w, none)
  to_linear <- default_fit(y ~ x + w, linear)
  without_curves <- default_fit(y ~ linear(x) + w, none, n_components = 0)
  c(
    "curves: size" = rejects(to_none, "curves"),
    "nonlinear: size" = rejects(to_linear, "nonlinear"),
    "J, no effect: size" = j_rejects(without_curves, to_none),
    "J, linear: size" = j_rejects(default_fit(y ~ linear(x) + w, linear), to_linear),
    "J, other curves: size" = j_rejects(default_fit(y ~ x, curved), default_fit(y ~ z, curved))
  )
}

# The effects are a fraction of the errors' standard deviation, so that no test always finds them.
power_study <- function(design) {
  data <- with_other_curves(with_covariate(draw_design(design)), design)
  covariate <- with_response(data, data$linear + 1.5 * data$m + 0.2 * data$w)
  weak <- with_response(data, 0.5 * data$w + 0.2 * data$linear)
  bent <- with_response(data, 0.5 * data$w + data$linear + 0.4 * data$m)
  wider <- with_response(data, data$linear + data$m + 0.3 * data$other$linear)
  to_weak <- default_fit(y ~ x + w, weak)
  to_bent <- default_fit(y ~ x + w, bent)
  without_curves <- default_fit(y ~ linear(x) + w, weak, n_components = 0)
  with_z <- default_fit(y ~ linear(x) + linear(z) + smooth_by(x), wider)
  c(
    "covariate: power" = summary(default_fit(y ~ x + w, covariate))$covariates$p_value <= 0.05,
    "curves: power" = rejects(to_weak, "curves"),
    "nonlinear: power" = rejects(to_bent, "nonlinear"),
    "J, no effect: power" = j_rejects(without_curves, to_weak),
    "J, linear: power" = j_rejects(default_fit(y ~ linear(x) + w, bent), to_bent),
    "J, other curves: power" = j_rejects(default_fit(y ~ x, wider), with_z)
  )
}

# The model of refund's pfr(): a penalised spline for beta(t), with its smoothness by REML.
spline_band <- function(x, y) {
  grid <- x$argvals
  steps <- diff(grid)
  weighted <- sweep(x$data, 2L, (c(steps, 0) + c(0, steps)) / 2, "*")
  data <- list(y = y, t = matrix(grid, length(y), length(grid), byrow = TRUE), l = weighted)
  fit <- mgcv::gam(y ~ s(t, by = l, k = 30, bs = "ps"), data = data, method = "REML")
  found <- predict(fit, list(t = grid, l = rep(1, length(grid))), "terms", se.fit = TRUE)
  c(found$fit) + outer(c(found$se.fit), qnorm(c(0.025, 0.975)))
}

# Widths are in root mean squares of beta(t).
band_study <- function(design) {
  data <- draw_design(design)
  data$z <- (other <- draw_design(design))$x
  linear <- with_response(data, data$linear)
  fit <- default_fit(y ~ x, linear)
  beside <- default_fit(y ~ linear(x) + smooth_by(z), with_response(data, data$linear + other$m))
  judge <- function(name, limits, over = mean) {
    figures <- c(over(covers(limits, data$beta)), width(limits) / sqrt(mean(data$beta^2)))
    setNames(figures, paste0(name, c(": coverage", ": width")))
  }
  c(
    judge("band", quietly(confint(fit))), judge("mgcv", spline_band(data$x, linear$y)),
    judge("simultaneous band", quietly(confint(fit, simultaneous = TRUE)), all),
    judge("band beside m(z)", confint(beside))
  )
}

mean_study <- function(design) {
  data <- draw_design(design, 190)
  truth <- data$linear + data$m
  fit <- default_fit(y ~ x, list(x = data$x[1:150], y = (truth + data$errors)[1:150]))
  limits <- quietly(predict(fit, list(x = data$x[151:190]), interval = "confidence", threads = 1))
  limits <- limits[c("lwr", "upr")]
  c("mean: coverage" = mean(covers(limits, truth[151:190])), "mean: width" = width(limits))
}

speed_study <- function(design) {
  data <- with_covariate(draw_design(design))
  data <- with_response(data, data$linear + data$m)
  fitting <- system.time(fit <- quietly(fplm_bayes(y ~ x + w, data, threads = 1)))[["elapsed"]]
  c("anova: time in fits" = system.time(anova(fit, threads = 1))[["elapsed"]] / fitting)
}

# The mean of each figure of a `study` on one design, with its Monte Carlo standard error.
run_study <- function(study, design, seeds, cores = 1L) {
  once <- function(seed) {
    set.seed(seed)
    study(inference_designs[[design]])
  }
  figures <- do.call(rbind, parallel::mclapply(seeds, once, mc.cores = cores))
  labels <- do.call(rbind, strsplit(colnames(figures), ": ", fixed = TRUE))
  data.frame(
    design,
    subject = labels[, 1L], measure = labels[, 2L], value = round(colMeans(figures), 3L),
    se = round(apply(figures, 2L, sd) / sqrt(length(seeds)), 3L), replications = length(seeds)
  )
}

if (sys.nframe() == 0L) {
  source("inst/bench/record.R")
  studies <- c(
    covariate_study, small_study, size_study, power_study, ensemble_study, band_study, mean_study,
    speed_study
  )
  results <- Map(function(study, replications) {
    seeds <- 100000 + seq_len(replications)
    do.call(rbind, lapply(names(inference_designs), run_study, study = study, seeds, cores = 2L))
  }, studies, c(600, 200, 400, 100, 200, 200, 50, 10))
  record_results(do.call(rbind, results), "inference")
}
