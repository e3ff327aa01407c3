#' Cross-validate the whole procedure
#'
#' Estimates the error on new curves, and the quality of the intervals. Each fold is predicted by a
#' fit to the other folds that repeats everything: preprocessing, principal components, and the
#' choice of the semi-metric, `n_components` and the bandwidths. Only the coding of covariates, such
#' as a factor's levels, is learned once from all the data.
#'
#' Twins, and units that share a label in `groups`, always stay in one fold. With the future package
#' the folds follow your `future::plan()`, and the results do not depend on it. `ar_order` is not
#' supported, as folds would break the series.
#'
#' @inheritParams fplm_bayes
#' @param model Whether each fold is fitted by [fplm_bayes()] or by [fplm_ensemble()].
#' @param folds The number of random folds, or a label for each row of the data, such as its batch.
#'   Each label is then a fold.
#' @param interval,level The kind and level of intervals, as for [predict()][predict.fplm_bayes].
#' @param ... Further arguments of that model, such as `semimetric` and `preprocess`. For the
#'   formula method, those of the default method too.
#' @return A list of class `fplm_cv`, with methods for [print() and plot()][print.fplm_cv]:
#' * `metrics`: a named vector over all held-out units.
#'   * `rmse`, `mae`: the root mean squared and the mean absolute error.
#'   * `r_squared`: the share of the response's variance that the forecasts explain.
#'   * `coverage`, `width`: the share of intervals that hold the response, and their mean width.
#'   * `interval_score`: the width, plus `2 / (1 - level)` times the distance by which the response
#'     falls outside, on average. Smaller is better.
#' * `predictions`: a data frame of class [fplm_prediction], in the order of the data, with each
#'   unit's `row` in the data that you gave, `fold`, `observed` response, `fit`, `lwr` and `upr`,
#'   and whether it was `far` from that fold's training data.
#' * `folds`: a data frame with each `fold`, its size `n`, the `semimetric` and `n_components`
#'   chosen without it, whether those chains `converged`, and its `rmse` and `coverage`. For an
#'   ensemble, the choice is the heaviest `member` and its `weight`.
#' * `call`.
#' @examples
#' x <- tecator$absorp.fdata
#' cv <- fplm_cv(x, tecator$y$Fat, folds = 5, level = 0.8, seed = 1, n_iter = 2000)
#' cv
#' cv$folds
#' plot(cv)
#' @export
fplm_cv <- function(x, ...) {
  UseMethod("fplm_cv")
}

#' @rdname fplm_cv
#' @export
fplm_cv.default <- function(x, y, z = NULL, covariates = NULL, groups = NULL, ...,
                            model = c("bayes", "ensemble"), folds = 10,
                            interval = c("prediction", "conformal"), level = 0.95, seed = NULL,
                            na.action = getOption("na.action")) {
  plan <- cv_plan(
    ...,
    model = model, folds = folds, interval = interval, level = level, seed = seed
  )
  check_supplied(c(x = missing(x), y = missing(y)))
  data <- prepare_training(x, y, z, covariates, groups, na.action)
  cross_validate(data, plan, generic_call(match.call(), "fplm_cv", parent.frame()))
}

#' @rdname fplm_cv
#' @export
fplm_cv.formula <- function(formula, data = NULL, subset = NULL,
                            na.action = getOption("na.action"), groups = NULL, ...) {
  plan <- cv_plan(...)
  data <- formula_training(formula, data, substitute(subset), na.action, substitute(groups))
  cross_validate(data, plan, generic_call(match.call(), "fplm_cv", parent.frame()))
}

# The arguments of fplm_cv() that are not data, checked. The defaults are the same.
cv_plan <- function(..., model = c("bayes", "ensemble"), folds = 10,
                    interval = c("prediction", "conformal"), level = 0.95, seed = NULL) {
  model <- switch(check_choice(model, c("bayes", "ensemble")),
    bayes = list(options = fit_options(...), fit = fit_bayes),
    ensemble = list(options = ensemble_options(...), fit = fit_ensemble)
  )
  if (model$options$ar_order > 0L) {
    abort(
      "unsupported", "fplm_cv() cannot be used with `ar_order`, as folds would break the series. ",
      "Fit to its start, and predict the rest with `observed`."
    )
  }
  c(model, list(
    folds = folds, interval = check_choice(interval, c("prediction", "conformal")),
    level = check_level(level),
    seed = if (!is.null(seed)) check_count(seed, min = -.Machine$integer.max)
  ))
}

cross_validate <- function(data, plan, call) {
  seed <- draw_seed(plan$seed)
  folds <- assign_folds(plan$folds, data, seed, control = plan$options$control)
  outcomes <- suppressWarnings(classes = "fplm_warning_replication", run_replications(
    nlevels(folds), fold_task(data, folds, plan), seed, plan$options$threads,
    progress = plan$options$control$progress
  ))
  report_folds(outcomes, levels(folds))
  held_out <- do.call(rbind, lapply(outcomes, `[[`, "forecast"))[order(order(folds)), ]
  predictions <- data.frame(
    row = data$rows, fold = folds, observed = data$y, held_out,
    row.names = if (!is.null(data$row_names) && !anyNA(data$row_names)) make.unique(data$row_names)
  )
  by_fold <- vapply(split(predictions, folds), score_forecasts, numeric(6L), plan$level)
  cv <- list(
    metrics = score_forecasts(predictions, plan$level),
    predictions = structure(
      predictions,
      class = c("fplm_prediction", "data.frame"), level = plan$level, interval = plan$interval
    ),
    folds = data.frame(
      fold = factor(levels(folds), levels(folds)), n = tabulate(folds),
      do.call(rbind, lapply(outcomes, `[[`, "choice")), t(by_fold[c("rmse", "coverage"), ]),
      row.names = NULL
    ),
    call = call
  )
  class(cv) <- "fplm_cv"
  cv
}

# The task travels to workers, so it holds only what it needs.
fold_task <- function(data, folds, plan) {
  force(data)
  force(folds)
  plan$options$control$progress <- FALSE
  function(index, threads) {
    plan$options$threads <- threads
    notes <- list()
    keep_note <- function(note) {
      # Replicates were reported when the folds were assigned.
      if (!inherits(note, "fplm_message_replicates")) {
        notes[[length(notes) + 1L]] <<- note
      }
      invokeRestart("muffleMessage")
    }
    outcome <- withCallingHandlers(
      predict_fold(data, as.integer(folds) == index, plan),
      fplm_message = keep_note
    )
    c(outcome, list(notes = notes))
  }
}

predict_fold <- function(data, is_held_out, plan) {
  training <- subset_training(data, which(!is_held_out))
  check_response_varies(training$y, "y")
  fit <- plan$fit(training, plan$options)
  held_out <- subset_training(data, which(is_held_out))
  forecast <- forecast_units(fit, held_out, plan$options$threads, rows = held_out$rows)
  forecast$mean <- unname(forecast$regression)
  values <- point_forecast(fit, forecast, "mean")
  limits <- with_interval(fit, forecast, values, plan$interval, plan$level)
  choice <- model_methods(fit)$choice(fit)
  list(forecast = data.frame(limits, far = unname(forecast$far)), choice = choice)
}

# A score without the folds that failed would flatter the model, so one failure is an error.
report_folds <- function(outcomes, labels) {
  failed <- which(vapply(outcomes, inherits, NA, "error"))
  if (length(failed) > 0L) {
    error <- outcomes[[failed[1L]]]
    error$message <- paste0("Without fold ", labels[failed[1L]], ": ", conditionMessage(error))
    stop(error)
  }
  notes <- do.call(c, lapply(outcomes, `[[`, "notes"))
  for (note in notes[!duplicated(vapply(notes, conditionMessage, ""))]) {
    message(note)
  }
  poor <- which(vapply(outcomes, function(outcome) isFALSE(outcome$choice$converged), NA))
  if (length(poor) > 0L) {
    warn("convergence", unconverged_folds(labels[poor]))
  }
}

unconverged_folds <- function(labels) {
  paste0("The chains have not converged for ", name_some("fold", labels), ". Raise `n_iter`.")
}

score_forecasts <- function(predictions, level) {
  observed <- predictions$observed
  errors <- observed - predictions$fit
  outside <- pmax(predictions$lwr - observed, observed - predictions$upr, 0)
  width <- mean(predictions$upr - predictions$lwr)
  c(
    rmse = root_mean_square(errors), mae = mean(abs(errors)),
    r_squared = 1 - sum(errors^2) / sum((observed - mean(observed))^2),
    coverage = mean(outside == 0), width = width,
    interval_score = width + 2 / (1 - level) * mean(outside)
  )
}
