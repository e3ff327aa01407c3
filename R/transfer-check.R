# How the old fit fares on the new instrument.

# Returns the error `before` the transfer; whether the instrument `is_alike`, and if so the
# `uncertainty` that is left, as a share of the squared error; and the `gain` that references show.
check_old_fit <- function(fit, samples, significance = 0.01) {
  layouts <- samples$blueprint$layouts
  if (!all(unlist(Map(spans_grid, layouts, fit$blueprint$layouts)))) {
    return(list(before = NA_real_, is_alike = FALSE, gain = 1))
  }
  threads <- fit$options$threads
  by_sample <- function(values) rowsum(values, samples$labels) / tabulate(samples$labels)
  new <- for_old_fit(fit, samples, samples$new, layouts)
  forecast <- forecast_units(fit, new, threads)
  found <- by_sample(forecast_matrix(fit, forecast))
  held_out <- response_matrix(fit, fit$y) - forecast_matrix(fit, held_out_forecast(fit))
  usual <- allowed <- max(mean(held_out^2), .Machine$double.xmin)
  if (is.null(samples$old)) {
    truth <- by_sample(response_matrix(fit, to_model(fit$transform, samples$y, "observed")))
    check <- list(before = error_against(fit, forecast, samples$y))
    check$gain <- if (ncol(truth) == 1L) fitted_gain(fit, c(truth), c(found)) else 1
  } else {
    old <- for_old_fit(fit, samples, samples$originals, fit$blueprint$layouts)
    as_before <- forecast_units(fit, old, threads)
    truth <- by_sample(forecast_matrix(fit, as_before))
    check <- list(before = error_beside(fit, forecast, as_before), gain = 1)
    # Each of a standard's two scans may be as far off as a usual one.
    allowed <- 2 * usual
  }
  errors <- truth - found
  n <- nrow(errors)
  novelty <- by_sample(novelty_p_values(fit, new, threads))
  p_values <- c(
    fisher = stats::pchisq(-2 * sum(log(novelty)), 2 * n, lower.tail = FALSE),
    size = stats::pchisq(n * mean(errors^2) / allowed, n, lower.tail = FALSE),
    bias = ncol(errors) * apply(errors, 2L, unbiased_p_value, floor = usual / 10)
  )
  c(check, list(is_alike = all(p_values > significance), uncertainty = mean(errors^2) / n / usual))
}

# The RMSE of a forecast, or the share of its classes that are wrong.
error_against <- function(fit, forecast, values) {
  errors <- as.double(point_values(fit, forecast)) - values
  if (is.null(fit$levels)) root_mean_square(errors) else mean(errors != 0)
}

# The same where the truth is unknown, but an `other` forecast has the fit's usual error.
error_beside <- function(fit, forecast, other) {
  changed <- error_against(fit, forecast, as.double(point_values(fit, other)))
  usual <- reported_error(fit)[[1L]]
  if (is.null(fit$levels)) sqrt(usual^2 + changed^2) else max(usual, changed)
}

# Whether the `new` layout reaches to within a step of both ends of the `old`.
spans_grid <- function(new, old) {
  max(abs(range(new$argvals) - range(old$argvals))) <= 1.01 * max(diff(new$argvals))
}

# These `values` of the transfer samples, on these `layouts`, as new units for the old fit.
# Standards have no covariates, so they get those of the median training sample.
for_old_fit <- function(fit, samples, values, layouts) {
  sets <- Map(function(own, from, to) {
    new_curves(values_at(new_curves(own, from$argvals), to), to$argvals)
  }, values, layouts[names(values)], fit$blueprint$layouts[names(values)])
  covariates <- samples$covariates
  if (is.null(samples$y)) {
    rows <- rep(order(fit$y)[length(fit$y) %/% 2L], length(samples$labels))
    covariates <- take_rows(training_data(fit, "to transfer it")$covariates, rows)
  }
  as_new_units(new_dataset(sets, covariates, fit$blueprint))
}

# The t test of a mean of zero. A variance under `floor` counts as that, so a trifle does not tell.
unbiased_p_value <- function(errors, floor) {
  n <- length(errors)
  2 * stats::pt(-abs(mean(errors)) / sqrt(max(stats::var(errors), floor) / n), n - 1)
}

# The slope of the predictions on the responses, over the fit's own. It is 1 unless it differs from
# that by about three standard errors, and is shrunk towards 1 then.
fitted_gain <- function(fit, truth, found) {
  line <- line_of(found, truth)
  own <- line_of(fit$y - fit$residuals, fit$y)$slope
  change <- line$slope / own - 1
  limit <- stats::qt(0.99, line$df) * line$se / own
  if (isTRUE(own > 0.5 && abs(change) > limit && abs(change + 1) > 0.2)) {
    1 + change * (1 - (line$se / own / change)^2)
  } else {
    1
  }
}
