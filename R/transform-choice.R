# Tries the square root and then the logarithm on a quick learned model. Each must make held-out
# responses more probable, and forecast them about as well or better, both in the user's units.
choose_transform <- function(data, options, groups, least_gain = 3, most_loss = 1.05) {
  # Over a narrow range all three scales are nearly the same.
  if (min(data$y) < 0 || max(data$y) < 2 * min(data$y) || length(unique(data$y)) < 10L) {
    return("none")
  }
  trial <- transform_trial(data, options, groups)
  if (is.null(trial)) {
    return("none")
  }
  chosen <- "none"
  best <- trial("none")
  for (name in c("sqrt", if (min(data$y) > 0) "log")) {
    score <- trial(name)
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

# A function that scores a transform on up to `most` units across the range of the response, or NULL
# if the curves allow no learned model.
transform_trial <- function(data, options, groups, most = 200L, n_folds = 4L) {
  n <- length(data$y)
  rows <- sort(order(data$y)[round(seq(1, n, length.out = min(n, most)))])
  data <- subset_training(data, rows)
  groups$labels <- group_codes(groups$labels[rows])
  if (max(groups$labels) == 1L) {
    return(NULL)
  }
  options$semimetrics <- list(semimetric_learned("coarse"))
  plan <- tryCatch(plan_learned(data, options), fplm_error_no_spread = function(error) NULL)
  if (is.null(plan)) {
    return(NULL)
  }
  folds <- deal_folds(groups, n_folds, data, options$ar_order > 0L)
  related <- related_rows(data, groups, options$control)
  y <- data$y
  function(name) {
    values <- list(transforms[[name]]$forward(y))
    held_out <- learn_processes(list(plan), values, related, folds, options)[[1L]]$held_out
    score_transform(name, y, drop(held_out$means), sqrt(held_out$variances))
  }
}

# Student's t keeps a wild response from deciding, and a floor does the same for a zero.
score_transform <- function(name, y, means, spreads) {
  values <- transforms[[name]]$forward(y)
  spreads <- spreads * stats::median(abs(values - means) / spreads) / stats::qt(0.75, 4)
  slopes <- transforms[[name]]$slope(pmax(y, stats::quantile(y[y > 0], 0.02)))
  normal <- stats::qnorm(stats::ppoints(25L))
  list(
    log_density = sum(stats::dt((values - means) / spreads, 4, log = TRUE) + log(slopes / spreads)),
    mse = mean((y - back_transformed_mean(name, means, spreads, normal, stats::sd(values)))^2)
  )
}
