# From a fit's held-out forecasts to its errors, and to the accuracy that it reports.

# Fits the error model of the `fit`'s options to held-out `residuals`, whose mean stays in it.
# `source` says how they were held out: "left_out", "refitted" or "combined". Returns the `errors`,
# the `posterior` and its `lml`. Heteroscedastic errors need the training `geometry`.
fit_errors <- function(fit, residuals, source, geometry = NULL, scales = NULL) {
  options <- fit$options
  call_core(
    "fit_errors",
    residuals = residuals, source = source, scales = scales, response = fit$y,
    nesting = fit$nesting, geometry = geometry, options = options, threads = options$threads,
    progress = options$control$progress
  )
}

# Gives a fit what the core has `fitted`.
with_held_out_results <- function(fit, fitted) {
  fit[c("model", "residuals")] <- fitted[c("model", "residuals")]
  fit$y <- fitted$completed %||% fit$y
  fit$set_aside <- if (length(fitted$set_aside) > 0L) fitted$set_aside
  if (!is.null(fit$levels)) {
    fit$probabilities <- `colnames<-`(fitted$probabilities, fit$levels)
  }
  if (!is.null(fitted$completed)) {
    values <- given_responses(fit)
    fit$unscored <- which(is_foregone(censored_mass(fit, held_out_forecast(fit), values)))
  }
  fit
}

training_scales <- function(fit) {
  scales <- fit$model$errors$scales
  if (length(scales) > 0L) scales else rep(1, length(fit$y))
}

is_autoregressive <- function(fit) {
  length(fit$model$errors$ar) > 0L
}

# The forecast of the training rows, each from the others. It does not use neighbours in time, so it
# has the whole series' spread.
held_out_forecast <- function(fit) {
  scale <- training_scales(fit)
  if (is_autoregressive(fit)) {
    scale <- scale * stats::sd(fit$residuals / scale) / stats::sd(fit$model$errors$innovations)
  }
  centre <- fit[["held_out"]] %||% unname(fit$probabilities) %||% matrix(fit$y - fit$residuals)
  list(centre = centre, scale = scale)
}

# The fit with a row for every scan, faulty or not, for results that line up with the user's data.
with_faulty_rows <- function(fit) {
  if (is.null(fit$whole)) {
    return(fit)
  }
  forecast <- fit$whole$forecast
  fields <- c("rows", "row_names", "nesting", "observed", "y")
  fit[fields] <- fit$whole[fields]
  fit$assays <- fit$whole$assays
  # Without a cache, so that the fit's predictor stays in its own.
  fit[c("whole", "left_out", "cache")] <- NULL
  fit$model$errors$scales <- forecast$scale
  if (is.null(fit$levels)) {
    fit$residuals <- fit$y - c(forecast$centre)
  } else if (is_identity(fit)) {
    fit[c("held_out", "residuals")] <- list(forecast$centre, at_own_class(forecast$centre, fit$y))
  } else {
    fit$probabilities <- `colnames<-`(forecast$centre, fit$levels)
    fit$residuals <- 1 - at_own_class(forecast$centre, fit$y)
  }
  fit
}

# The predicted numbers, in the user's units, or classes.
point_values <- function(fit, forecast) {
  if (is.null(fit$levels)) {
    c(summarise(fit, forecast, list(mean = NULL))$mean)
  } else {
    as_observed(max.col(forecast$centre, "first"), fit$levels)
  }
}

held_out_values <- function(fit) {
  point_values(fit, held_out_forecast(fit))
}

# The training responses in the user's units, with the censored ones imputed.
imputed_responses <- function(fit) {
  censored <- censored_places(fit)
  if (length(censored) == 0L) {
    return(fit$observed)
  }
  replace(fit$observed, censored, to_user(fit, fit$y[censored]))
}

# That of the training responses, and of what the censored ones seem to be.
response_range <- function(fit) {
  range(fit$observed, imputed_responses(fit))
}

held_out_errors <- function(fit) {
  is_plain <- fit$transform == "none" && is.null(fit$options$bounds)
  if (is_plain) fit$residuals else imputed_responses(fit) - held_out_values(fit)
}

# The places of the rows that show an error, which a censored value may not.
scored_places <- function(fit) {
  setdiff(seq_along(fit$y), fit$unscored)
}

scored_errors <- function(fit) {
  held_out_errors(fit)[scored_places(fit)]
}

# Those whose errors the fit reports. After an update with samples of a new kind, only theirs.
reported_places <- function(fit) {
  intersect(fit$focus %||% seq_along(fit$y), scored_places(fit))
}

# After a transfer, the old curves' errors count only at the size that its samples show.
reported_errors <- function(fit) {
  held_out_errors(fit)[reported_places(fit)] * (fit$transfer$error_factor %||% 1)
}

# The number of independent samples from which the fit knows its own error.
count_behind_sigma <- function(fit) {
  samples <- fit$nesting$sample[fit$transfer$references %||% reported_places(fit)]
  min(length(unique(samples)), fit$model$errors$effective_size)
}

# The share of classes that are right, or else the root mean squared residual and the share of the
# response's variance that the fit explains.
fit_accuracy <- function(fit) {
  if (!is.null(fit$levels)) {
    is_right <- (held_out_values(fit) == fit$observed)[reported_places(fit)]
    return(c(accuracy = fit$transfer$accuracy %||% mean(is_right)))
  }
  rmse <- root_mean_square(reported_errors(fit))
  c(rmse = rmse, r_squared = 1 - (rmse / error_of_the_mean(fit))^2)
}

# One number, named for readers.
reported_error <- function(fit) {
  figure <- fit_accuracy(fit)[[1L]]
  if (is.null(fit$levels)) c(RMSE = figure) else c(`Share wrong` = 1 - figure)
}

error_of_the_mean <- function(fit) {
  values <- imputed_responses(fit)
  root_mean_square(values - mean(values))
}

# Whether the fit predicts clearly better than the mean, or the commonest class, would.
has_skill <- function(fit) {
  if (is.null(fit$levels)) {
    return(fit_accuracy(fit)[["r_squared"]] >= 0.05)
  }
  reported_error(fit)[[1L]] <= 0.9 * (1 - max(table(fit$y)) / length(fit$y))
}

present_classes <- function(fit) {
  fit$model$head$softmax$present
}

# Responses on the model's scale, and forecasts of them, as matrices that can be compared: of one
# column, or of one for each class that training had.
response_matrix <- function(fit, y) {
  if (is.null(fit$levels)) matrix(y) else outer(y, present_classes(fit), `==`) + 0
}

forecast_matrix <- function(fit, forecast) {
  forecast$centre[, present_classes(fit) %||% 1L, drop = FALSE]
}

# Without the leverage correction, the linear part has seen the row that it predicts.
is_leave_one_out <- function(fit) {
  fit$options$control$leverage || fit$n_folds > 0L || identical(ncol(fit$linear$design), 0L)
}

describe_residuals <- function(fit) {
  if (!is.null(fit$transfer$trial) && is.null(fit$levels)) {
    "leave-references-out"
  } else if (fit$n_folds > 0L) {
    paste0(fit$n_folds, "-fold cross-validated")
  } else if (!is_leave_one_out(fit)) {
    "in-sample"
  } else if (fit$nesting$window > 0L) {
    "leave-window-out"
  } else if (fit$nesting$only_twins) {
    "leave-one-out"
  } else {
    "leave-group-out"
  }
}

fewest_for_conformal <- function(level) {
  ceiling(level / (1 - level) - 1e-9)
}
