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
  advice <- c("fplm_warning_extrapolation", "fplm_message_replicates", "fplm_message_plateau")
  collect_conditions(code, advice)$value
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
