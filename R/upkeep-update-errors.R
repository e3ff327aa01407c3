# The error that an updated fit states: that of all its samples, or of the added ones.

# The old fit's predicted `values` of these `rows` of added data, and whether that `is_new_kind`.
old_fit_on <- function(fit, data) {
  forecast <- forecast_as_whole(fit, data, fit$options$threads, check_novelty = TRUE)
  list(
    rows = data$rows, values = point_values(fit, forecast),
    is_new_kind = differs_from_training(fit, data, forecast)
  )
}

# The places in the updated `data` of the latest kind of sample, or NULL if there is only one.
next_focus <- function(fit, data, arrivals, trial) {
  earlier <- which(data$rows %in% fit$rows[fit$focus %||% fit$transfer$references])
  # A transfer's other curves are simulated, so the added ones always speak for themselves.
  if (isTRUE(trial$is_new_kind)) {
    arrivals
  } else if (length(earlier) > 0L || !is.null(fit$transfer)) {
    c(earlier, arrivals)
  }
}

# Gives the `result` the errors that its focus shows. Its `update` has those on the rows of the
# `trial`, `before` and `after`, and the `range` of the second.
with_update_errors <- function(result, fit, trial) {
  places <- intersect(which(result$rows %in% trial$rows), scored_places(result))
  result$update <- if (length(places) > 0L) {
    added_errors(result, places, trial$values[match(result$rows[places], trial$rows)])
  } else {
    list()
  }
  with_errors_of_focus(result, fit)
}

added_errors <- function(result, places, predicted) {
  n <- length(unique(result$nesting$holdout[places]))
  if (!is.null(result$levels)) {
    observed <- as.character(result$observed[places])
    after <- mean(held_out_values(result)[places] != observed)
    return(list(before = mean(predicted != observed), after = after, range = share_range(after, n)))
  }
  after <- root_mean_square(held_out_errors(result)[places])
  before <- root_mean_square(imputed_responses(result)[places] - predicted)
  list(before = before, after = after, range = error_range(after, n, result))
}

# Whether the `data` are novel to the `fit`, or their errors are not those that it expects.
differs_from_training <- function(fit, data, forecast, significance = 0.05) {
  sample <- data$known$holdout
  # The fit knows its own errors only from so many samples.
  known <- count_behind_sigma(fit)
  scores <- c(by_sample(surprises(fit, forecast, data$response, data$levels, known), sample))
  n <- length(scores)
  novelty <- novelty_p_values(fit, as_new_units(without_points(data)), fit$options$threads)
  p_values <- c(
    fisher_p_value(by_sample(pmax(novelty, 1 / (known + 1)), sample)),
    stats::pf(mean(scores^2), n, known, lower.tail = FALSE),
    if (is.null(fit$levels)) 2 * stats::pnorm(-abs(mean(scores)) / sqrt(1 / n + 1 / known))
  )
  any(p_values < significance / 3)
}

# Normal scores of the errors, by their ranks among as many as are `known`, whatever their tails.
# Only a class that was unlikely is a surprise.
surprises <- function(fit, forecast, response, levels, known) {
  if (!is.null(levels)) {
    return(pmax(class_scores(fit, forecast, response$value), 0))
  }
  forecast <- with_laboratory_error(forecast, fit, response)
  imputed <- imputed_values(fit, forecast, response_values(response))
  ranks <- c(summarise(fit, forecast, list(pit = imputed))$pit)
  stats::qnorm((0.5 + known * replace(ranks, is.na(imputed), 0.5)) / (known + 1))
}

# The errors become Student's, of the size that the rows in focus show. What the old fit expected
# counts as `prior_df` further samples, so that very few cannot make the intervals absurd.
with_errors_of_focus <- function(result, fit, prior_df = 2) {
  counted <- intersect(result$focus, scored_places(result))
  if (length(counted) == 0L) {
    result["focus"] <- list(NULL)
    return(if (is.null(fit$transfer)) result else with_errors_of_transfer(result, fit))
  }
  if (!is.null(fit$levels)) {
    return(result)
  }
  errors <- result$model$errors
  # What looks like a mistake beside the other rows may be usual for these.
  squares <- (result$residuals / training_scales(result))[counted]^2
  squares <- by_sample(squares, group_codes(result$nesting$holdout[counted]))
  n <- length(squares)
  usual <- root_mean_square(errors$innovations)
  expected <- if (fit$transform == result$transform) root_mean_square(fit$model$errors$innovations)
  found <- sqrt((sum(squares) + prior_df * max(usual, expected)^2) / (n + prior_df))
  size <- nearest_plausible(found, usual, n + prior_df)
  result$model$errors <- student_errors(errors, size, n + prior_df)
  result
}

# With no sample to say otherwise, what a transfer added to the errors is still there.
with_errors_of_transfer <- function(result, fit) {
  if (!is.null(fit$levels)) {
    result$transfer$accuracy <- fit$transfer$accuracy
    return(result)
  }
  sizes <- vapply(list(fit, result), function(own) unit_error(own$model), 0)
  result <- with_wider_errors(result, max(1, sizes[1L] / sizes[2L]))
  result$model$head["gain"] <- list(fit$model$head$gain)
  with_stated_error(result, max(reported_error(fit), reported_error(result)))
}
