# What each column of the covariates does to an ensemble's predictions, at fixed curves: the average
# marginal effect over some training samples.

# A data frame with each `term`, its mean `effect`, and the 10% and 90% quantiles of that among the
# samples, `lower` and `upper`. For classes the effect is on the probability of the `class` that it
# moves most. NULL if there are no covariates, or the fit kept no training data.
covariate_effects <- function(fit, threads = fit$options$threads, most = 100L) {
  if (!has_effects(fit)) {
    return(NULL)
  }
  data <- training_data(fit, "to see the effects of its covariates")
  design <- data$covariates
  data <- dataset_rows(data, order_by_response(data)[spread_over(count_rows(data), most)])
  predict_with <- function(covariates) {
    units <- as_new_units(replace(data, "covariates", list(covariates)))
    wanted <- if (is.null(fit$levels)) list(mean = NULL) else list()
    forecast <- forecast_units(fit, units, threads, wanted, check_novelty = FALSE)
    forecast$mean %||% forecast$centre
  }
  do.call(rbind, lapply(seq_len(ncol(design)), function(column) {
    ends <- contrast_ends(data$covariates, design, column)
    changes <- (predict_with(ends$upper) - predict_with(ends$lower)) / ends$step
    moved <- which.max(abs(colMeans(changes)) + 1e-9 * seq_len(ncol(changes)))
    spread <- stats::quantile(changes[, moved], c(0.1, 0.9), names = FALSE)
    effect <- data.frame(
      term = colnames(design)[column], effect = mean(changes[, moved]), lower = spread[1L],
      upper = spread[2L], step = ends$step
    )
    effect$class <- fit$levels[moved]
    effect
  }))
}

has_effects <- function(fit) {
  length(fit$blueprint$coding$kept) > 0L && !is.null(fit$training)
}

# The `covariates` with one column at its `lower` and `upper` value, which are a `step` apart. An
# indicator goes from the reference level to its own, and a number by its standard deviation.
contrast_ends <- function(covariates, design, column) {
  is_indicator <- colSums(design != 0 & design != 1) == 0
  lower <- upper <- covariates
  if (is_indicator[column]) {
    # The other levels of its factor are the indicators that never occur with it.
    same_factor <- is_indicator & c(crossprod(design[, column], design)) == 0
    lower[, same_factor] <- upper[, same_factor] <- 0
    lower[, column] <- 0
    upper[, column] <- 1
    return(list(lower = lower, upper = upper, step = 1))
  }
  step <- stats::sd(design[, column])
  lower[, column] <- lower[, column] - step / 2
  upper[, column] <- upper[, column] + step / 2
  list(lower = lower, upper = upper, step = step)
}
