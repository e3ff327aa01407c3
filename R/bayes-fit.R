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

# The model at its median bandwidths, for the core.
fixed_model <- function(fit, threads) {
  list(
    design = fit$linear$design, geometry = training_geometry(fit, threads),
    smoother = smoother_argument(fit$options), values = unname(fit$parameters$median)
  )
}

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
