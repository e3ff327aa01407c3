# A member of an ensemble that learns its semi-metric. It is an `fplm_bayes` fit too, with no
# separate linear part and the error density's parameters as its draws.

learned_kind <- function() {
  list(
    forecast = function(fit, units, threads, ...) learned_forecast(fit, units, threads),
    regression = function(fit, threads) learned_forecast(fit, NULL, threads)$regression,
    title = function(fit) "Gaussian process with a learned semi-metric",
    describe = function(fit, digits) {
      c(
        Preprocessing = describe_preprocess(fit), `Semi-metric` = fit$semimetric$description,
        Errors = describe_errors(fit$options), describe_accuracy(fit, digits)
      )
    },
    findings = function(fit) c(outlier_finding(fit), size_finding(fit), no_skill_finding(fit)),
    choice = bayes_choice,
    # The learned semi-metric has seen the responses, so principal components stand in for it.
    space = function(fit) list(positions = learned_positions(fit), semimetric = semimetric_pca())
  )
}

fit_learned <- function(plans, data, groups, options) {
  related <- related_rows(data, groups, options$control)
  folds <- learned_folds(data, groups, options)
  results <- learn_processes(plans, list(data$y), related, folds, options)
  Map(new_learned, plans, results, MoreArgs = list(data, groups, folds))
}

new_learned <- function(plan, result, data, groups, folds) {
  fit <- c(fit_header(data, plan$options, groups), learned_fields(plan, result))
  fit$typical_variance <- stats::median(result$held_out$variances)
  held_out <- restrain_forecast(fit, result$held_out, folds)
  fit[c("residuals", "n_folds")] <- list(data$y - held_out$regression, max(folds))
  fitted <- fit_errors(fit$residuals / held_out$scale, groups, plan$options, y = data$y)
  fitted$errors$scales <- held_out$scale
  lml <- fitted$lml - sum(log(held_out$scale))
  none <- matrix(0, length(data$y), 0L)
  fit <- c(fit, fitted[c("errors", "draws", "parameters")], list(
    n_components = 0L, engine = plan$options$control$engine,
    linear = list(
      bases = list(), design = none, term = character(), coefficients = numeric(),
      spread = none[0L, ]
    ),
    evidence = list(
      semimetric = fit$semimetric$label, n_components = 0L, lml = lml, chib = NA_real_
    )
  ))
  structure(fit, class = c("fplm_learned", "fplm_bayes"))
}

learned_forecast <- function(fit, units, threads) {
  restrain_forecast(fit, forecast_process(fit, units, threads))
}

# Draws a forecast back to the range of the responses as far as it is unsure of itself, and adds the
# distance to its error. Held-out forecasts go by the responses outside their own `folds`.
restrain_forecast <- function(fit, process, folds = NULL) {
  means <- drop(process$means)
  # A fold whose training responses are all equal has seen no variance at all.
  variances <- pmax(process$variances, fit$typical_variance / 100)
  limits <- if (is.null(folds)) {
    matrix(range(fit$y), 2L)
  } else {
    vapply(seq_len(max(folds)), function(fold) range(fit$y[folds != fold]), c(0, 0))[, folds]
  }
  excess <- means - pmin(pmax(means, limits[1L, ]), limits[2L, ])
  tolerated <- (0.1 * (limits[2L, ] - limits[1L, ]))^2
  kept <- excess * tolerated / (tolerated + variances)
  if (fit$transform == "log") {
    # The response itself, not its logarithm, goes on linearly.
    kept <- pmin(kept, log1p(pmax(kept, 0)))
  }
  list(
    regression = means - excess + kept,
    scale = sqrt((variances + (excess - kept)^2) / fit$typical_variance),
    far = variances > 4 * max(stats::var(fit$y), fit$typical_variance)
  )
}

# How many times an ordinary response's noise variance a model grants each training unit.
noise_factors <- function(fit) {
  if (is.null(fit$processes)) rep(1, length(fit$y)) else fit$processes[[1L]]$noise_factors
}

least_noise_factors <- function(fits) {
  do.call(pmin, lapply(fits, noise_factors))
}

size_finding <- function(fit, noteworthy = 0.03) {
  if (fit$approximation_error > noteworthy) {
    paste0(
      "The process is at its largest size, although its last doubling should cut its error by ",
      percent(round(fit$approximation_error, 2L)), ". The reported accuracy holds, but the exact ",
      "process may forecast better."
    )
  }
}
