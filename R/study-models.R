# What simulation_study() and resampling_study() share: their data, their models and their table.

check_models <- function(models) {
  labels <- names(models)
  if (!is.list(models) || length(labels) == 0L || !all(nzchar(labels)) || anyDuplicated(labels)) {
    abort_argument("models", "a list with a different name for each model", models)
  }
  Map(check_model, models, paste0("models$", labels))
}

check_model <- function(model, arg) {
  if (is.function(model)) {
    return(model)
  }
  if (!is.list(model) || is.object(model) || sum(nzchar(names(model))) < length(model)) {
    abort_argument(arg, "a function, or a list of named arguments for fplm_bayes()", model)
  }
  supplied <- intersect(names(model), c("x", "y", "covariates", "groups", "seed", "threads"))
  if (length(supplied) > 0L) {
    abort("argument", "`", arg, "` must not set `", supplied[1L], "`, which the study supplies.")
  }
  if (!is.null(model[["z"]])) {
    check_flag(model[["z"]], paste0(arg, "$z"))
  }
  model
}

check_levels <- function(levels) {
  unique(vapply(levels, check_level, 0, arg = "levels", USE.NAMES = FALSE))
}

# Complete data. `twins` has a code for each set of identical units, `given_groups` holds the
# user's groups, and `groups` those that a fit would leave out together.
study_units <- function(x, y, z, covariates, groups) {
  data <- prepare_training(x, y, z, covariates, groups, na.action = stats::na.fail)
  holdout <- function(...) without_advice(with_nesting(...))$nesting$holdout
  list(
    x = data$blocks$x, y = data$response$value, z = data$blocks$z, covariates = covariates,
    twins = holdout(replace(data, "known", list(list())), fplm_control(replicates = FALSE)),
    given_groups = data$known$holdout, groups = holdout(data, fplm_control())
  )
}

take_units <- function(units, rows) {
  lapply(units, function(part) {
    if (inherits(part, "fplm_curves")) {
      curve_rows(part, rows)
    } else if (is.data.frame(part)) {
      part[rows, , drop = FALSE]
    } else if (is.list(part)) {
      lapply(part, take_rows, rows)
    } else {
      take_rows(part, rows)
    }
  })
}

# A row for each model. `measure` turns a model's result into a list of numbers.
assess_models <- function(models, train, test, levels, threads, measure) {
  assess <- function(model, label) {
    result <- keeping_random_state(without_advice(if (is.function(model)) {
      run_own_model(model, label, train, test)
    } else {
      run_fplm_model(model, train, test, levels, threads)
    }))
    c(list(model = label), measure(result), result$columns)
  }
  unname(Map(assess, models, names(models)))
}

run_own_model <- function(model, label, train, test) {
  predictors <- c("x", "z", "covariates")
  result <- model(train[c(predictors, "y", "groups")], test[predictors])
  if (!is.list(result)) {
    result <- list(forecast = result)
  }
  numbers <- function(part, n) {
    values <- result[[part]]
    if (!is.numeric(values) || length(values) != n || !all(is.finite(values))) {
      abort("model", "`models$", label, "` must return ", n, " finite `", part, "` values.")
    }
    as.double(values)
  }
  list(
    fit = NULL, forecast = numbers("forecast", length(test$y)),
    fitted = if (!is.null(result[["fitted"]])) numbers("fitted", length(train$y))
  )
}

run_fplm_model <- function(arguments, train, test, levels, threads) {
  uses_z <- isTRUE(arguments[["z"]])
  if (uses_z && is.null(train$z)) {
    abort("model", "A model has `z = TRUE`, but the data have no `z`.")
  }
  fit_with <- function(...) {
    fplm_bayes(
      train$x, train$y,
      z = if (uses_z) train$z, covariates = train$covariates, groups = train$given_groups,
      threads = threads, ...
    )
  }
  fit <- do.call(fit_with, arguments[names(arguments) != "z"])
  forecast <- function(...) {
    stats::predict(
      fit, test$x,
      z = if (uses_z) test$z, covariates = test$covariates, threads = threads, ...
    )
  }
  intervals <- lapply(levels, function(level) forecast(interval = "prediction", level = level))
  coverage <- lapply(intervals, function(range) mean(is_covered(range, test$y)))
  list(
    fit = fit, fitted = stats::fitted(fit),
    forecast = if (length(levels) > 0L) intervals[[1L]]$fit else forecast(),
    columns = c(
      stats::setNames(coverage, sprintf("coverage_%g", 100 * levels)),
      semimetric_table(fit)[1L, c("semimetric", "n_components", "lml")], bandwidths(fit)
    )
  )
}

# These would be given for hundreds of fits.
without_advice <- function(code) {
  notes <- paste0("fplm_message_", c("replicates", "plateau", "few_samples", "batches"))
  collect_conditions(code, c("fplm_warning_extrapolation", notes))$value
}

mean_square <- function(estimate, truth) {
  if (length(estimate) == 0L) NA_real_ else mean((estimate - truth)^2)
}

run_study <- function(n, task, seed, threads, progress, checkpoint) {
  results <- run_replications(n, task, seed, threads, progress, checkpoint)
  failed <- vapply(results, inherits, NA, "error")
  if (all(failed)) {
    stop(results[[1L]])
  }
  rows <- do.call(c, results[!failed])
  columns <- unique(unlist(lapply(rows[order(-lengths(rows))], names)))
  table <- lapply(stats::setNames(nm = columns), function(column) {
    unlist(lapply(rows, function(row) c(row[[column]], NA)[1L]), use.names = FALSE)
  })
  table$model <- factor(table$model, unique(table$model))
  structure(
    data.frame(replication = rep(which(!failed), lengths(results[!failed])), table),
    failures = stats::setNames(results[failed], which(failed)),
    class = c("fplm_study", "data.frame")
  )
}

#' Summarise and plot a study
#'
#' `summary()` averages a study's measures over its replications. `plot()` draws a box plot of one
#' measure for each model.
#'
#' @param object,x The result of [simulation_study()] or [resampling_study()].
#' @param measures,measure The names of numeric columns. By default `summary()` takes the errors,
#'   coverages and log marginal likelihood, and `plot()` the prediction error.
#' @param xlab The label of the measure's axis.
#' @param ... For `plot()`, passed to [graphics::boxplot()].
#' @return `summary()` returns a data frame with a row for each `model` and `measure` that applies
#'   to it: the `mean`, its Monte Carlo standard error `se`, the `median`, and the number of
#'   replications `n`. `plot()` returns `x`, invisibly.
#' @examples
#' models <- list(
#'   deriv1 = list(semimetric = "deriv1", n_components = 3),
#'   deriv2 = list(semimetric = "deriv2", n_components = 3)
#' )
#' study <- simulation_study(simulate_curves, models, n_replications = 3, seed = 1)
#' summary(study, c("mspe", "lml"))
#' plot(study, "lml")
#' @export
summary.fplm_study <- function(object, measures = NULL, ...) {
  check_dots_empty(...)
  available <- study_measures(object)
  measures <- if (is.null(measures)) {
    grep("^(r?msp?e|ise$|kl$|coverage_|lml$)", available, value = TRUE)
  } else {
    check_choice(measures, available, several = TRUE)
  }
  cells <- expand.grid(model = unique(object$model), measure = measures, stringsAsFactors = FALSE)
  values <- Map(
    function(model, measure) stats::na.omit(object[[measure]][object$model == model]),
    cells$model, cells$measure, USE.NAMES = FALSE
  )
  cells$mean <- vapply(values, mean, 0)
  cells$se <- vapply(values, stats::sd, 0) / sqrt(lengths(values))
  cells$median <- vapply(values, stats::median, 0)
  cells$n <- lengths(values)
  data.frame(cells[cells$n > 0L, ], row.names = NULL)
}

#' @rdname summary.fplm_study
#' @export
plot.fplm_study <- function(x, measure = NULL, xlab = NULL, ...) {
  available <- study_measures(x)
  if (is.null(measure)) {
    measure <- c(intersect(c("mspe", "rmspe"), available), available)[1L]
  }
  measure <- check_choice(measure, available)
  if (is.null(xlab)) {
    xlab <- if (measure %in% names(measure_labels)) measure_labels[[measure]] else measure
  }
  kept <- !is.na(x[[measure]])
  models <- factor(x$model[kept], rev(unique(x$model[kept])))
  boxes <- new_layer("boxes", x[[measure]][kept], group = models, colour = "black", fill = "light")
  axis <- label_axis(levels(models), size = 1)
  draw_panels(list(new_panel(NULL, xlab, NULL, boxes, y = axis, forward_dots = TRUE)), ...)
  invisible(x)
}

study_measures <- function(study) {
  has_numbers <- vapply(study, function(column) is.numeric(column) && !all(is.na(column)), NA)
  measures <- setdiff(names(study)[has_numbers], "replication")
  if (is.null(study[["model"]]) || length(measures) == 0L) {
    abort("argument", "The study must keep its `model` column and at least one measure.")
  }
  measures
}

measure_labels <- c(
  mse = "Mean squared error", mse_loo = "Leave-one-out mean squared error",
  mspe = "Mean squared prediction error", rmse = "Root mean squared error",
  rmspe = "Root mean squared prediction error",
  rmspe_unseen = "Root mean squared prediction error, unseen samples",
  ise = "Integrated squared error", kl = "Kullback-Leibler divergence",
  lml = "Log marginal likelihood"
)
