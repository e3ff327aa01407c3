# The calls to the core's process with a learned semi-metric, for quantities and for classes alike.

# The trained `preprocess` and the `coordinates` of one member.
plan_learned <- function(data, options) {
  key <- options[c("preprocess", "semimetrics")]
  c(list(options = options), share_work(data, key, train_coordinates(data, options)))
}

train_coordinates <- function(data, options) {
  threads <- options$threads
  preprocess <- lapply(curve_sets(data), train_preprocess, preprocess = options$preprocess, threads)
  predictors <- learned_predictors(data, preprocess, data$blueprint, threads)
  # Three derivatives of at most 240 bins each, held twice in the core and once in R.
  widths <- vapply(predictors$sets, function(set) ncol(set$curves), 0L)
  bytes <- 8 * length(data$y) * sum(9 * pmin(widths, 240) + widths)
  check_memory(bytes, "The coordinates of the learned semi-metric")
  view <- unclass(options$semimetrics[[1L]])[c("resolution", "separate_scatter")]
  coordinates <- call_core(
    "learn_coordinates",
    view = view, sets = predictors$sets, covariates = predictors$covariates, threads = threads
  )
  coordinates$layout <- list2DF(coordinates$layout)
  list(preprocess = preprocess, coordinates = c(list(view = view), coordinates))
}

learned_predictors <- function(units, preprocess, blueprint, threads) {
  sets <- curve_sets(preprocess_units(units, preprocess, blueprint, threads), blueprint)
  list(
    sets = lapply(unname(sets), function(set) {
      list(curves = set$data, grid = set$argvals, pieces = grid_pieces(set$argvals))
    }),
    covariates = units$covariates
  )
}

# The core's labels for scans of one sample, and for batches. One of the user's groups is a sample
# if it has one response; otherwise it is a batch, in which twins and replicates are sought.
related_rows <- function(data, groups, control, fewest_samples = 10L) {
  labels <- groups$labels
  if (is.null(data$groups)) {
    return(list(samples = labels, batches = seq_along(labels)))
  }
  if (all(data$y == data$y[match(labels, labels)]) && max(labels) >= fewest_samples) {
    return(list(samples = labels, batches = seq_along(labels)))
  }
  data["groups"] <- list(NULL)
  found <- suppressMessages(leave_out_groups(data, control))$labels
  list(samples = group_codes(paste(labels, found)), batches = labels)
}

learned_folds <- function(data, groups, options) {
  n_folds <- if (length(data$y) <= 100L || max(groups$labels) <= 25L) 10L else 5L
  deal_folds(groups, n_folds, data, options$ar_order > 0L)
}

# For each plan, the `processes` of each of the vectors in `values`, their `held_out` forecasts as
# from join_forecasts(), and the `approximation_error`.
learn_processes <- function(plans, values, related, folds, options) {
  check_process_memory(length(folds), max(tabulate(folds)), options$threads)
  responses <- lapply(values, function(own) list(responses = c(list(values = own), related)))
  jobs <- lapply(plans, function(plan) lapply(responses, c, plan$coordinates))
  results <- call_core(
    "fit_learned",
    jobs = unlist(jobs, recursive = FALSE), folds = folds - 1L,
    threads = options$threads, progress = options$control$progress
  )
  lapply(unname(split(results, rep(seq_along(plans), each = length(values)))), function(own) {
    list(
      processes = Map(c, lapply(own, `[[`, "process"), responses),
      held_out = join_forecasts(lapply(own, `[[`, "held_out")),
      approximation_error = max(vapply(own, `[[`, 0, "approximation_error"))
    )
  })
}

# The `means`, with a column for each process, and their average `variances`.
join_forecasts <- function(forecasts) {
  list(
    means = field_columns(forecasts, "means"),
    variances = rowMeans(field_columns(forecasts, "variances"))
  )
}

# Each thread holds a few square matrices for learning, or one larger one for a cell. Beyond the
# exact size, each query also holds a number for each landmark.
check_process_memory <- function(n, n_queries, threads) {
  values <- 7 * min(n, 1000)^2 + 3 * min(n, 3000)^2 + (n > 3000) * 1600 * (n_queries + 8000)
  check_memory(8 * threads * values, "The Gaussian process")
}

# What a learned member keeps, beside the fields of every fit.
learned_fields <- function(plan, result) {
  list(
    preprocess = plan$preprocess, semimetric = plan$options$semimetrics[[1L]],
    coordinates = plan$coordinates[names(plan$coordinates) != "basis"],
    processes = result$processes, approximation_error = result$approximation_error
  )
}

# The `means` and `variances` at new units, or without any at the training units.
forecast_process <- function(fit, units, threads) {
  if (!is.null(units) && nrow(units$covariates) == 0L) {
    return(list(means = matrix(0, 0L, length(fit$processes)), variances = numeric()))
  }
  check_process_memory(length(fit$y), max(nrow(units$covariates), 1L), threads)
  new <- if (!is.null(units)) learned_predictors(units, fit$preprocess, fit$blueprint, threads)
  join_forecasts(call_core(
    "forecast_learned",
    coordinates = fit$coordinates, processes = fit$processes,
    sets = new$sets, covariates = new$covariates,
    threads = threads, progress = fit$options$control$progress && interactive()
  ))
}

# The first training curves in the first kernel's weighted coordinates, a row for each.
learned_positions <- function(fit, most = 1000L) {
  points <- fit$coordinates$points[, seq_len(min(length(fit$y), most))]
  t(points * sqrt(fit$processes[[1L]]$kernels[[1L]]$weights))
}
