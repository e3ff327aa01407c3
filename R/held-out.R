# The one owner of the step from held-out forecasts to reported accuracy and intervals.

# Fits the error model of `options` to held-out `residuals`, whose mean stays in it. Returns the
# `errors` of a fit, the `draws` and `parameters` of the error model, and its `lml`. Heteroscedastic
# errors need the training `geometry`. Ties in `y` limit how narrow the density's kernels may be.
fit_errors <- function(residuals, groups, options, geometry = NULL, y = residuals) {
  residuals <- as.double(residuals)
  if (!all(is.finite(residuals))) {
    abort("numerical", "A held-out prediction is not finite, so the errors cannot be estimated.")
  }
  result <- call_core(
    "fit_errors",
    residuals = residuals, response = as.double(y), groups = groups, geometry = geometry,
    errors = errors_argument(options, white_noise = TRUE), prior = options$prior,
    sampling = sampling_argument(options), engine = options$control$engine,
    threads = options$threads, progress = options$control$progress
  )
  posterior <- name_posterior(result$posterior)
  errors <- complete_errors(result$errors, residuals, groups, posterior$parameters)
  c(list(errors = errors), posterior, list(lml = result$lml, engine = options$control$engine))
}

# Adds to the core's `errors` what forecasts need, and widens the kernels so that the 90% interval
# of normal errors is at least Student's for the number of independent units.
complete_errors <- function(errors, residuals, groups, parameters) {
  innovations <- errors$innovations
  errors$n_units <- independent_units(innovations, groups$labels)
  errors$votes <- conformal_votes(groups)
  errors$widths <- pmax(errors$widths, narrowest_kernel(errors))
  if (length(errors$ar) > 0L) {
    # A persistent series says little of its own level and spread, which far forecasts depend on.
    persistence <- stats::var(innovations) / (1 - sum(errors$ar))^2 / stats::var(residuals)
    errors$far_inflation <- student_inflation(max(4, length(residuals) / persistence, na.rm = TRUE))
  }
  if (length(errors$scales) > 0L) {
    errors$scale_model <- list(residuals = residuals, bandwidth = parameters$estimate[["h_scale"]])
  }
  errors
}

narrowest_kernel <- function(errors) {
  innovations <- errors$innovations
  # A few wild residuals must not set the scale.
  usual <- stats::quantile(abs(innovations - stats::median(innovations)), 0.9, names = FALSE)
  scale <- min(stats::sd(innovations), usual / stats::qnorm(0.95))
  scale * sqrt(student_inflation(errors$n_units) - 1)
}

# Quantiles need less smoothing than a density: widths that fall as n^(-1/3), not as n^(-1/5).
narrow_for_quantiles <- function(errors, constant = 1.2) {
  factor <- min(1, constant * errors$n_units^(-2 / 15))
  errors$widths <- pmax(factor * errors$widths, narrowest_kernel(errors))
  errors
}

# The variance with which a normal 90% interval is as wide as Student's from `n` standard values.
student_inflation <- function(n) {
  (stats::qt(0.95, n - 1) / stats::qnorm(0.95))^2 * (1 + 1 / n)
}

# How many independent values would give as good an estimate of the variance (Satterthwaite's rule):
# the number of groups if their members agree, and the number of units if they do not.
independent_units <- function(values, labels) {
  n <- length(values)
  n_groups <- max(labels)
  if (n_groups == n || stats::var(values) == 0) {
    return(n_groups)
  }
  means <- rowsum(values, labels)[, 1L] / tabulate(labels)
  within <- min(1, sum((values - means[labels])^2) / (n - n_groups) / stats::var(values))
  degrees <- 1 / ((1 - within)^2 / (n_groups - 1) + within^2 / (n - n_groups))
  min(n, max(n_groups, 1 + degrees))
}

training_scales <- function(fit) {
  if (length(fit$errors$scales) > 0L) fit$errors$scales else rep(1, length(fit$y))
}

# Each unit's share in its group's one vote on a conformal interval.
conformal_votes <- function(groups) {
  labels <- groups$voters %||% groups$labels
  if (groups$only_twins) as.double(!duplicated(labels)) else 1 / tabulate(labels)[labels]
}

# The held-out forecasts of the training units, in the user's units.
held_out_values <- function(fit) {
  point_values(fit, held_out_forecast(fit))
}

point_values <- function(fit, forecast) {
  c(summarise(fit, forecast, list(mean = NULL))$mean)
}

held_out_errors <- function(fit) {
  is_plain <- fit$transform == "none" && is.null(fit$options$bounds)
  if (is_plain) fit$residuals else fit$observed - held_out_values(fit)
}

# After a transfer by references, the old curves' errors count only at the size of the new ones'.
reported_errors <- function(fit) {
  held_out_errors(fit) * (fit$transfer$error_factor %||% 1)
}

# The root mean squared residual, and the share of the response's variance that the fit explains.
fit_accuracy <- function(fit) {
  rmse <- root_mean_square(reported_errors(fit))
  c(rmse = rmse, r_squared = 1 - (rmse / error_of_the_mean(fit))^2)
}

error_of_the_mean <- function(fit) {
  root_mean_square(fit$observed - mean(fit$observed))
}

# Without the leverage correction, the linear part has seen the unit that it predicts.
is_leave_one_out <- function(fit) {
  fit$options$control$leverage || fit$n_folds > 0L || identical(ncol(fit$linear$design), 0L)
}

describe_residuals <- function(fit) {
  if (fit$n_folds > 0L) {
    paste0(fit$n_folds, "-fold cross-validated")
  } else if (!is_leave_one_out(fit)) {
    "in-sample"
  } else if (isTRUE(fit$groups$window > 0L)) {
    "leave-window-out"
  } else if (fit$groups$only_twins) {
    "leave-one-out"
  } else {
    "leave-group-out"
  }
}

describe_accuracy <- function(fit, digits) {
  accuracy <- fit_accuracy(fit)
  c(Accuracy = sprintf(
    "%s RMSE %s, against %s for the mean alone (R-squared %.3f)",
    describe_residuals(fit),
    format_number(accuracy[["rmse"]], digits),
    format_number(error_of_the_mean(fit), digits), accuracy[["r_squared"]]
  ))
}

root_mean_square <- function(values) {
  sqrt(mean(values^2))
}
