# Fitting the paper's model.

# Fits a dataset with options from fit_options(), without any report.
fit_bayes <- function(data, options) {
  check_exact(data$response, "The paper's model", " Use fplm_ensemble().")
  if (isFALSE(data$blueprint$has_smoother)) {
    options[c("smoother", "semimetrics")] <- list("none", as_semimetrics("pca"))
  }
  if (!is.null(options$bounds)) {
    check_within_bounds(data, options$bounds)
  }
  options$seed <- draw_seed(options$seed)
  data <- with_nesting(data, options$control, options$ar_order > 0L)
  plan <- plan_fit(data, options, settle_transform(data, options))
  fit <- fit_plans(list(plan), options)[[1L]]
  finish_fit(fit, data, list(options$preprocess))
}

fit_plans <- function(plans, options) {
  Map(with_held_out_errors, run_fits(plans, options), plans)
}

# All the work before the core's: `y` on the scale of the `transform`, and the trained `preprocess`,
# `linear` part and `semimetrics`.
plan_fit <- function(data, options, transform) {
  if (options$smoother == "gp") {
    check_process_size(count_rows(data), length(options$semimetrics))
  }
  if (options$ar_order > 0L) {
    check_unbroken_series(data)
  }
  train_plan(data, options, transform)
}

train_plan <- function(data, options, transform) {
  threads <- options$threads
  y <- transforms[[transform]]$forward(data$response$value)
  preprocess <- lapply(data$blocks, train_preprocess, preprocess = options$preprocess, threads)
  treated <- preprocess_blocks(data, preprocess, threads)
  linear <- train_linear(treated, options$n_components, threads, options$smoother != "none")
  list(
    data = data, options = options, transform = transform, y = y, preprocess = preprocess,
    linear = linear, leverage = leverage_correction(data$nesting, ncol(linear$design), options),
    semimetrics = train_candidates(options$semimetrics, treated, y, threads)
  )
}

# A semi-metric that cannot tell the curves apart is dropped.
train_candidates <- function(semimetrics, data, y, threads) {
  curves <- data$blocks[[data$blueprint$smooth]]
  rows <- structure(data$rows, n_given = data$blueprint$n_given)
  trained <- lapply(semimetrics, function(semimetric) {
    tryCatch(
      train_semimetric(semimetric, curves, y, data$nesting$holdout, rows, threads),
      fplm_error_no_spread = identity
    )
  })
  without_failures(trained, "It was dropped.")
}

# The distances among the training curves by a semi-metric that was just `trained`.
geometry <- function(trained) {
  if (trained$euclidean) list(training = trained$positions) else list(table = trained$positions)
}

# How a group is kept out of the linear part. Dropping its "rows" leaves its responses in the other
# rows' smooths, which matters little for a lone unit among many. Otherwise it must be "complete",
# as it always must for a Gaussian process, whose weights can be large.
leverage_correction <- function(nesting, n_columns, options) {
  control <- options$control
  if (!control$leverage) {
    return("ignored")
  }
  is_slight <- nesting$only_twins && nesting$window == 0L && options$smoother != "gp" &&
    8L * n_columns <= max(nesting$holdout) && !identical(control$refit, "always")
  if (is_slight) "rows" else "complete"
}

# Unless they `sample`, the fits take their draws from the quadrature, and are only for forecasts.
run_fits <- function(plans, options, sample = TRUE) {
  jobs <- lapply(plans, function(plan) {
    geometries <- lapply(plan$semimetrics, geometry)
    fit_job(plan$y, plan$linear, geometries, plan$data$nesting, plan$options, plan$leverage, sample)
  })
  results <- call_core(
    "fit",
    jobs = jobs, threads = options$threads, progress = options$control$progress
  )
  Map(new_bayes_fit, results, plans)
}

fit_job <- function(y, linear, geometries, nesting, options, leverage, sample) {
  list(
    response = y, design = linear$design, widths = linear$widths, geometries = geometries,
    nesting = nesting, options = options, leverage = leverage, sample = sample,
    largest_rank = if (options$smoother == "gp") largest_process_rank(length(y)) else 0L
  )
}

new_bayes_fit <- function(result, plan) {
  linear <- plan$linear
  design <- result$designs[result$chosen]
  fit <- c(fit_header(plan$data, plan$options, plan$transform), result$posterior, list(
    preprocess = plan$preprocess,
    n_components = linear$n_components[design],
    linear = c(
      narrow_linear(linear, design),
      list(coefficients = result$coefficients, spread = result$coefficient_spread)
    ),
    semimetric = plan$semimetrics[[result$chosen]], typical_distance = result$typical_distance,
    nearest_distances = result$nearest_distances, serial_correlation = result$serial_correlation,
    residuals = result$residuals, leverage = plan$leverage, n_folds = 0L,
    evidence = list(
      semimetric = vapply(plan$semimetrics, `[[`, "", "label"),
      n_components = linear$n_components[result$designs], lml = result$lml, chib = result$chib
    ),
    rank = result$rank, engine = result$engine, approximation_error = result$approximation_error
  ))
  member <- partial_linear_member(fit, result$smooth)
  fit$model <- new_model(
    list(member), quantity_head(fit), result$errors,
    error_scale = error_scale(member$locator, fit$residuals, fit$parameters)
  )
  fit$semimetric <- fit$semimetric[c("label", "euclidean", "semimetric")]
  structure(fit, class = "fplm_bayes")
}

# Limits of the Gaussian process -------------------------------------------------------------------

# What `smoother = "gp"` may take. It works on matrices with a row for each curve and a column for
# each unit of its rank, which the core starts at 300 and doubles while that helps.

check_process_size <- function(n_curves, n_semimetrics) {
  most <- smoothers$gp$max_curves
  if (n_curves > most) {
    abort(
      "size", "`x` has ", count_of(n_curves, "curve"), ", but the limit for `smoother = \"gp\"` ",
      "is ", count_of(most, "curve"), ". Use another smoother, or fplm_ensemble()."
    )
  }
  # Each semi-metric also remembers its decompositions, up to 200 MB of them.
  one <- 8 * n_curves * min(n_curves, 300)
  check_memory(
    5 * one + n_semimetrics * min(2e8, 60 * one),
    paste("A Gaussian process on", count_of(n_curves, "curve")),
    "Use fewer semi-metrics, or another smoother."
  )
}

# No matrix may pass 20 million values, and eight of them must fit in memory.
largest_process_rank <- function(n_curves) {
  if (n_curves <= 500L) {
    return(n_curves)
  }
  as.integer(max(0, min(2400, 2e7 / n_curves, min(memory_room()) / (64 * n_curves))))
}

# The linear part ----------------------------------------------------------------------------------

# The linear part: the covariates, then the first component of each block of curves, then the second
# of each, and so on. Every candidate design is then a number of leading columns.

# Returns the `bases`, the `design`, each column's `term` (NA for a covariate) and `component`, and
# for each candidate its `n_components` and its number of columns, `widths`.
train_linear <- function(data, n_components, threads, is_smoothed) {
  blocks <- data$blocks[data$blueprint$linear]
  automatic <- identical(n_components, "auto")
  if (automatic) {
    n_components <- c(0:4, 6L, 8L, 10L, 12L, 15L)
    n_components <- n_components[n_components <= max(3, count_rows(data) / 10)]
  }
  # Least squares needs a few more distinct units than columns. After a smoother it needs a third
  # of them, or the error swings so wildly with the bandwidth that no refit could estimate it.
  n_units <- max(data$nesting$holdout, count_rows(data) %/% 2L)
  spare <- if (is_smoothed) max(3L, n_units %/% 3L) else 3L
  room <- max(0L, n_units - spare - ncol(data$covariates))
  most <- min(max(n_components), room %/% max(1L, length(blocks)))
  bases <- lapply(blocks, function(curves) {
    c(train_basis(curves, most, threads, !is_smoothed), unclass(curves)[c("argvals", "names")])
  })
  ranks <- vapply(bases, function(basis) ncol(basis$scores), 0L)
  usable <- max(0L, ranks)
  if (!automatic && max(n_components) > usable && length(bases) > 0L) {
    cause <- if (usable < most) "the rank of the curves" else "the most that these samples can fit"
    inform(
      "rank", "Reduced `n_components` from ", max(n_components), " to ", usable, ", ", cause, "."
    )
  }
  n_components <- unique(pmin(n_components, usable))

  n_covariates <- ncol(data$covariates)
  component <- c(integer(n_covariates), sequence(ranks))
  order <- order(component)
  list(
    bases = lapply(bases, function(basis) basis[names(basis) != "scores"]),
    design = join_columns(data$covariates, lapply(bases, `[[`, "scores"))[, order, drop = FALSE],
    term = c(rep(NA_character_, n_covariates), rep(names(bases), ranks))[order],
    component = component[order],
    n_components = n_components,
    widths = vapply(n_components, function(k) sum(component <= k), 0L)
  )
}

join_columns <- function(covariates, scores) {
  do.call(cbind, c(list(covariates), unname(scores)))
}

# Only what one of the candidate designs needs.
narrow_linear <- function(linear, candidate) {
  columns <- seq_len(linear$widths[candidate])
  term <- linear$term[columns]
  bases <- Map(function(basis, name) {
    for (field in c("loadings", "functions")) {
      basis[[field]] <- basis[[field]][, seq_len(sum(term %in% name)), drop = FALSE]
    }
    basis
  }, linear$bases, names(linear$bases))
  list(
    bases = bases, design = linear$design[, columns, drop = FALSE], term = term,
    component = linear$component[columns]
  )
}

# Refitting ----------------------------------------------------------------------------------------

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
  in_time <- data$nesting$window > 0L
  folds <- call_core("systematic_folds", data = data, count = n_folds, in_time = in_time)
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
  c(forecast_as_whole(fit, dataset_rows(plan$data, which(is_held_out)), options$threads)$centre)
}
