# All the work before the core's: the `groups`, and the trained `preprocess`, `linear` part and
# `semimetrics`.
plan_fit <- function(data, options,
                     groups = leave_out_groups(data, options$control, options$ar_order > 0L)) {
  check_data_support(data, options)
  train_plan(data, options, groups)
}

train_plan <- function(data, options, groups) {
  threads <- options$threads
  preprocess <- lapply(curve_sets(data), train_preprocess, preprocess = options$preprocess, threads)
  units <- preprocess_units(data, preprocess, data$blueprint, threads)
  linear <- train_linear(
    units, options$n_components, max(groups$labels), threads,
    is_smoothed = options$smoother != "none"
  )
  list(
    data = data, options = options, groups = groups, preprocess = preprocess, linear = linear,
    leverage = leverage_correction(groups, ncol(linear$design), options),
    semimetrics = train_candidates(options$semimetrics, units, groups, threads)
  )
}

# Unless they `sample`, the fits take their draws from the quadrature, and are only for forecasts.
run_fits <- function(plans, options, sample = TRUE) {
  seed <- if (sample) draw_seed(options$seed)
  jobs <- lapply(plans, function(plan) {
    geometries <- lapply(plan$semimetrics, function(trained) geometry(trained, trained$positions))
    job <- fit_job(plan$data$y, plan$linear, geometries, plan$groups, plan$options, plan$leverage)
    c(job, list(sampling = if (sample) sampling_argument(plan$options, seed)))
  })
  results <- call_core(
    "fit",
    jobs = jobs, threads = options$threads, progress = options$control$progress
  )
  Map(new_fit, results, plans)
}

fit_job <- function(y, linear, geometries, groups, options, leverage) {
  list(
    response = y, design = linear$design, widths = linear$widths, geometries = geometries,
    groups = groups, smoother = smoother_argument(options), errors = errors_argument(options),
    prior = options$prior, leverage = leverage, engine = options$control$engine,
    largest_rank = if (options$smoother == "gp") largest_process_rank(length(y)) else 0L
  )
}

new_fit <- function(result, plan) {
  linear <- plan$linear
  design <- result$designs[result$chosen]
  semimetric <- plan$semimetrics[[result$chosen]]
  if (!semimetric$euclidean) {
    semimetric$positions <- NULL
  }
  posterior <- name_posterior(result$posterior)
  fit <- c(fit_header(plan$data, plan$options, plan$groups), list(
    preprocess = plan$preprocess,
    n_components = linear$n_components[design],
    linear = c(
      narrow_linear(linear, design),
      list(coefficients = result$coefficients, spread = result$coefficient_spread)
    ),
    semimetric = semimetric, typical_distance = result$typical_distance,
    nearest_distances = result$nearest_distances, predictor = result$predictor,
    residuals = result$residuals, leverage = plan$leverage, n_folds = 0L,
    errors = complete_errors(result$errors, result$residuals, plan$groups, posterior$parameters),
    draws = posterior$draws, parameters = posterior$parameters,
    evidence = list(
      semimetric = vapply(plan$semimetrics, `[[`, "", "label"),
      n_components = linear$n_components[result$designs], lml = result$lml, chib = result$chib
    ),
    rank = result$rank, engine = result$engine, approximation_error = result$approximation_error
  ))
  class(fit) <- "fplm_bayes"
  fit
}

check_data_support <- function(data, options) {
  if (options$smoother == "gp") {
    check_process_size(length(data$y), length(options$semimetrics))
  }
  gaps <- which(diff(data$rows) != 1L)
  if (options$ar_order > 0L && length(gaps) > 0L) {
    abort(
      "unsupported", "`ar_order` needs an unbroken series in time order, but rows are left out or ",
      "out of order after ", name_some("row", data$rows[gaps]), "."
    )
  }
}

# Each distinct set of curves of the training or new units, by name.
curve_sets <- function(units, blueprint = units$blueprint) {
  sets <- units$x
  sets[[blueprint$smooth]] <- units$z
  sets
}

preprocess_units <- function(units, preprocess, blueprint, threads) {
  sets <- curve_sets(units, blueprint)
  sets <- Map(apply_preprocess, preprocess[names(sets)], sets, threads)
  units[c("x", "z")] <- list(sets[blueprint$linear], sets[[blueprint$smooth]])
  units
}

# A semi-metric that cannot tell the curves apart is dropped.
train_candidates <- function(semimetrics, data, groups, threads) {
  rows <- structure(data$rows, n_given = data$blueprint$n_given)
  trained <- lapply(semimetrics, function(semimetric) {
    tryCatch(
      train_semimetric(semimetric, data$z, data$y, groups$labels, rows, threads),
      fplm_error_no_spread = identity
    )
  })
  without_failures(trained, "It was dropped.")
}

# Reports and drops the `outcomes` that are errors, unless that leaves none.
without_failures <- function(outcomes, consequence) {
  failed <- vapply(outcomes, inherits, NA, "error")
  if (all(failed)) {
    stop(outcomes[[1L]])
  }
  for (cause in unique(vapply(outcomes[failed], conditionMessage, ""))) {
    inform("dropped", cause, " ", consequence)
  }
  outcomes[!failed]
}

# How the core gets distances from the curves at `positions` to the training curves.
geometry <- function(trained, positions) {
  if (trained$euclidean) {
    list(queries = positions, training = trained$positions)
  } else {
    list(table = positions)
  }
}

training_geometry <- function(fit, threads) {
  geometry(fit$semimetric, training_positions(fit$semimetric, threads))
}

# Fits that do not record their correction are from before there was a complete one.
fit_leverage <- function(fit) {
  c(fit$leverage, if (fit$options$control$leverage) "rows" else "ignored")[1L]
}

draw_seed <- function(seed) {
  as.double(if (is.null(seed)) sample.int(.Machine$integer.max, 1L) else seed)
}

# The `log_posterior` and the `residuals` of a fit's model at each row of parameter `values`. The
# density is that of the log squared bandwidths.
evaluate_posterior <- function(fit, values, engine = fit$options$control$engine) {
  options <- fit$options
  options$control$engine <- engine
  linear <- list(design = fit$linear$design, widths = ncol(fit$linear$design))
  geometries <- list(training_geometry(fit, options$threads))
  job <- fit_job(fit$y, linear, geometries, fit$groups, options, fit_leverage(fit))
  values <- matrix(as.double(values), ncol = ncol(fit$draws))
  call_core("evaluate", job = job, values = values, threads = options$threads)
}
