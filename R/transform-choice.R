# Tries the square root and then the logarithm on a quick learned model. Each must make held-out
# responses more probable, and forecast them about as well or better, both in the user's units.
choose_transform <- function(data, options, groups, least_gain = 3, most_loss = 1.05) {
  candidates <- transforms_to_try(data$y)
  if (length(candidates) == 0L) {
    return("none")
  }
  member <- replace(options, "semimetrics", list(list(semimetric_learned("coarse"))))
  trial <- learned_trial(data, list(member), groups, options, most = 200L, n_folds = 4L)
  if (is.null(trial)) {
    return("none")
  }
  chosen <- "none"
  best <- score_transform("none", trial, data)
  for (name in candidates) {
    score <- score_transform(name, trial, data)
    if (!isTRUE(score$log_density > best$log_density + least_gain)) {
      break
    }
    if (score$mse < most_loss * best$mse) {
      chosen <- name
      best <- score
    }
  }
  chosen
}

# Over a narrow range all three scales are nearly the same.
transforms_to_try <- function(y) {
  if (min(y) >= 0 && max(y) >= 2 * min(y) && length(unique(y)) >= 10L) {
    c("sqrt", if (min(y) > 0) "log")
  }
}

# Student's t keeps a wild response from deciding, and a floor does the same for a zero.
score_transform <- function(name, trial, data) {
  y <- data$y[attr(trial, "rows")]
  values <- transforms[[name]]$forward(y)
  held_out <- trial(list(values))[[1L]]
  means <- drop(held_out$means)
  spreads <- sqrt(held_out$variances)
  spreads <- spreads * stats::median(abs(values - means) / spreads) / stats::qt(0.75, 4)
  slopes <- transforms[[name]]$slope(pmax(y, stats::quantile(y[y > 0], 0.02)))
  normal <- stats::qnorm(stats::ppoints(25L))
  list(
    log_density = sum(stats::dt((values - means) / spreads, 4, log = TRUE) + log(slopes / spreads)),
    mse = mean((y - back_transformed_mean(name, means, spreads, normal, stats::sd(values)))^2)
  )
}
