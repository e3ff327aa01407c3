# A fit's own residuals hold each group out at fixed settings, but those settings were chosen on all
# the responses. Where that would flatter, the whole choice is made again without each fold.

# Gives a fit its final residuals and errors.
with_held_out_errors <- function(fit, plan) {
  options <- plan$options
  n_folds <- refit_folds(plan)
  # The posterior of the bandwidths takes the smoother's own error for part of an autoregression.
  if (n_folds == 0L && options$ar_order == 0L) {
    return(fit)
  }
  residuals <- if (n_folds > 0L) refitted_residuals(plan, n_folds) else fit$residuals
  geometry <- if (options$heteroscedastic) training_geometry(fit, options$threads)
  error_fit <- fit_errors(residuals, fit$groups, options, geometry, fit$y)
  shared <- intersect(colnames(fit$draws), colnames(error_fit$draws))
  fit$draws[, shared] <- error_fit$draws[, shared]
  fit$parameters <- Map(
    function(joint, own) replace(joint, shared, own[shared]), fit$parameters, error_fit$parameters
  )
  fit$errors <- if (n_folds > 0L) narrow_for_quantiles(error_fit$errors) else error_fit$errors
  # fpcr() promises the residuals of lm(), and keeps them unless they are far too small.
  is_fair <- root_mean_square(fit$residuals) > 0.8 * root_mean_square(residuals)
  if (options$smoother != "none" || !is_fair) {
    fit[c("residuals", "n_folds")] <- list(residuals, n_folds)
  }
  fit
}

# The number of folds to refit, or 0.
refit_folds <- function(plan) {
  options <- plan$options
  n_groups <- max(plan$groups$labels)
  is_wanted <- switch(options$control$refit,
    always = TRUE,
    never = FALSE,
    auto = would_flatter(plan)
  )
  is_dear <- options$smoother == "gp" || options$ar_order > 0L
  # A fit needs two groups of its own.
  if (is_wanted && n_groups > 2L) min(n_groups, if (is_dear) 5L else 10L) else 0L
}

# A choice flatters by about its number of free parameters over the number of independent units.
would_flatter <- function(plan) {
  options <- plan$options
  n_units <- count_blocks(plan$groups)
  width <- max(plan$linear$widths)
  if (options$smoother == "none") {
    return(10L * (width + 1L) > n_units)
  }
  has_choices <- length(plan$semimetrics) > 1L || length(plan$linear$widths) > 1L ||
    options$smoother == "gp" || 8L * width > n_units
  # The error of a 0/1 response rests on its few mistakes.
  most_units <- if (length(unique(plan$data$y)) <= 5L) 300L else if (has_choices) 100L else 20L
  options$control$leverage && n_units < most_units
}

refitted_residuals <- function(plan, n_folds) {
  data <- plan$data
  options <- plan$options
  folds <- deal_folds(plan$groups, n_folds, data, in_time = isTRUE(plan$groups$window > 0L))
  # Only forecasts are wanted, which the finer points of the error model hardly move.
  options[c("error_bandwidth", "heteroscedastic", "ar_order")] <-
    list("global", FALSE, min(options$ar_order, 1L))
  options$control$engine <- "auto"
  forecasts <- numeric(length(folds))
  for (fold in seq_len(n_folds)) {
    forecasts[folds == fold] <- forecast_fold(data, plan$groups, folds == fold, options)
  }
  data$y - forecasts
}

# If the other folds are too few or too alike for the model, their mean is all that they can say.
forecast_fold <- function(data, groups, is_held_out, options) {
  training <- subset_training(data, which(!is_held_out))
  groups$labels <- group_codes(groups$labels[!is_held_out])
  groups$voters <- group_codes(groups$voters[!is_held_out])
  fit <- tryCatch(
    {
      check_response_varies(training$y, "y")
      plan <- suppressMessages(train_plan(training, options, groups), classes = "fplm_message")
      run_fits(list(plan), options, sample = FALSE)[[1L]]
    },
    fplm_error = function(error) {
      if (inherits(error, c("fplm_error_size", "fplm_error_internal"))) stop(error)
    }
  )
  if (is.null(fit)) {
    return(mean(training$y))
  }
  held_out <- as_new_units(subset_training(data, which(is_held_out)))
  c(forecast_units(fit, held_out, options$threads)$centre)
}
