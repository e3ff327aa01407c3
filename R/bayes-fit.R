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

# The model at its median bandwidths, for the core.
fixed_model <- function(fit, threads) {
  list(
    design = fit$linear$design, geometry = locator_geometry(sole_member(fit)$locator, threads),
    options = fit$options, values = unname(fit$parameters$median)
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
