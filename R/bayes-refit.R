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
  locator <- sole_member(fit)$locator
  geometry <- if (options$heteroscedastic) locator_geometry(locator, options$threads)
  found <- fit_errors(fit, residuals, if (n_folds > 0L) "refitted" else "left_out", geometry)
  own <- found$posterior
  shared <- intersect(colnames(fit$draws), colnames(own$draws))
  fit$draws[, shared] <- own$draws[, shared]
  merge <- function(joint, alone) replace(joint, shared, alone[shared])
  fit$parameters <- Map(merge, fit$parameters, own$parameters)
  fit$model[c("errors", "error_scale")] <-
    list(found$errors, error_scale(locator, residuals, own$parameters))
  # fpcr() promises the residuals of lm(), and keeps them unless they are far too small.
  is_fair <- root_mean_square(fit$residuals) > 0.8 * root_mean_square(residuals)
  if (options$smoother != "none" || !is_fair) {
    fit[c("residuals", "n_folds")] <- list(residuals, n_folds)
    fit$model$head <- quantity_head(fit)
  }
  fit
}

# The number of folds to refit, or 0.
refit_folds <- function(plan) {
  options <- plan$options
  n_groups <- max(plan$data$nesting$holdout)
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
  n_units <- count_held_out(plan$data$nesting)
  width <- max(plan$linear$widths)
  if (options$smoother == "none") {
    return(10L * (width + 1L) > n_units)
  }
  has_choices <- length(plan$semimetrics) > 1L || length(plan$linear$widths) > 1L ||
    options$smoother == "gp" || 8L * width > n_units
  # The error of a 0/1 response rests on its few mistakes.
  most_units <- if (length(unique(plan$y)) <= 5L) 300L else if (has_choices) 100L else 20L
  options$control$leverage && n_units < most_units
}

refitted_residuals <- function(plan, n_folds) {
  data <- plan$data
  options <- plan$options
  folds <- call_core("systematic_folds", data = data, count = n_folds, in_time = data$nesting$window > 0L)
  # Only forecasts are wanted, which the finer points of the error model hardly move.
  options[c("error_bandwidth", "heteroscedastic", "ar_order")] <-
    list("global", FALSE, min(options$ar_order, 1L))
  options$control$engine <- "auto"
  forecasts <- numeric(length(folds))
  for (fold in seq_len(n_folds)) {
    forecasts[folds == fold] <- forecast_fold(plan, folds == fold, options)
  }
  plan$y - forecasts
}

# If the other folds are too few or too alike for the model, their mean is all that they can say.
forecast_fold <- function(plan, is_held_out, options) {
  training <- dataset_rows(plan$data, which(!is_held_out))
  fit <- tryCatch(
    {
      check_learnable(plan$y[!is_held_out], NULL, "y")
      own <- suppressMessages(train_plan(training, options, plan$transform), "fplm_message")
      run_fits(list(own), options, sample = FALSE)[[1L]]
    },
    fplm_error = function(error) {
      if (inherits(error, c("fplm_error_size", "fplm_error_internal"))) stop(error)
    }
  )
  if (is.null(fit)) {
    return(mean(plan$y[!is_held_out]))
  }
  held_out <- as_new_units(dataset_rows(plan$data, which(is_held_out)))
  c(forecast_units(fit, held_out, options$threads)$centre)
}
