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
#' @param model Whether each fold is fitted by [fplm_bayes()] or by [fplm_ensemble()]. Classes
#'   always go to the second.
#' @param y The response for each curve: a number, or a class as a factor, text or a logical value.
#' @param folds The number of random folds, or a label for each row of the data, such as its batch.
#'   Each label is then a fold. Random folds spread each class as evenly as they can.
#' @param interval,level The kind and level of intervals, as for [predict()][predict.fplm_bayes].
#'   For a class, `level` is that of the conformal sets.
#' @param ... Further arguments of that model, such as `semimetric` and `preprocess`. For the
#'   formula method, those of the default method too.
#' @inheritSection fplm_validate Figures for a number
#' @inheritSection fplm_validate Figures for a class
#' @return A list of class `fplm_cv`, with methods for
#'   [print(), plot() and autoplot()][print.fplm_cv]:
#' * `metrics`: the named vector of the figures below, over all held-out units.
#' * `predictions`: a data frame in the order of the data, with each unit's `row` in the data that
#'   you gave, its `fold`, and the other columns of [fplm_validate()]. A unit is `far` if it is
#'   unlike that fold's training data.
#' * `folds`: a data frame with each `fold`, its size `n`, the `semimetric` and `n_components`
#'   chosen without it, whether those chains `converged`, and its `rmse` and `coverage`. For an
#'   ensemble, the choice is the heaviest `member` and its `weight`. For a class, `accuracy` and
#'   `log_loss` take the place of `rmse`.
#' * `confusion`, `level`, `response` and `call`, as for [fplm_validate()].
#' @seealso [fplm_compare()] says whether two cross-validations differ by more than noise.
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
  check_supplied(c(x = missing(x), y = missing(y)))
  data <- prepare_training(x, y, z, covariates, groups, na.action, classes = TRUE)
  plan <- cv_plan(
    ...,
    model = cv_model(model, data), folds = folds, interval = interval, level = level, seed = seed
  )
  cross_validate(data, plan, generic_call(match.call(), "fplm_cv", parent.frame()))
}

#' @rdname fplm_cv
#' @export
fplm_cv.formula <- function(formula, data = NULL, subset = NULL,
                            na.action = getOption("na.action"), groups = NULL, ...,
                            model = c("bayes", "ensemble")) {
  data <- formula_training(
    formula, data, substitute(subset), na.action, substitute(groups),
    classes = TRUE
  )
  plan <- cv_plan(..., model = cv_model(model, data))
  cross_validate(data, plan, generic_call(match.call(), "fplm_cv", parent.frame()))
}

cv_model <- function(model, data, models = c("bayes", "ensemble")) {
  able <- head_for(data$levels)$models
  chosen <- if (identical(model, models)) able[1L] else check_choice(model, models)
  if (!chosen %in% able) {
    abort("response", "The response is a class, which only `model = \"ensemble\"` can predict.")
  }
  chosen
}

# The arguments of fplm_cv() that are not data, checked. The defaults are the same.
cv_plan <- function(..., model, folds = 10, interval = c("prediction", "conformal"), level = 0.95,
                    seed = NULL) {
  model <- switch(model,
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
    seed = check_seed(seed)
  ))
}

cross_validate <- function(data, plan, call) {
  seed <- draw_seed(plan$seed)
  groups <- cv_groups(data, plan$options$control)
  folds <- assign_folds(plan$folds, data, seed, groups = groups)
  outcomes <- suppressWarnings(classes = "fplm_warning_replication", run_replications(
    nlevels(folds), fold_task(data, folds, plan), seed, plan$options$threads,
    progress = plan$options$control$progress
  ))
  report_folds(outcomes, levels(folds))
  held_out <- do.call(rbind, lapply(outcomes, `[[`, "forecast"))[order(order(folds)), ]
  predictions <- cbind(row = data$rows, fold = folds, held_out, group = groups)
  head <- head_for(data$levels)
  by_fold <- lapply(split(predictions, folds), function(fold) {
    head$score(fold, plan$level)[head$by_fold]
  })
  response <- response_name(list(blueprint = data$blueprint, call = call))
  cv <- new_report(predictions, data$row_names, plan$interval, plan$level, response)
  cv$folds <- data.frame(
    fold = factor(levels(folds), levels(folds)), n = tabulate(folds),
    do.call(rbind, lapply(outcomes, `[[`, "choice")), do.call(rbind, by_fold),
    row.names = NULL
  )
  cv$call <- call
  structure(cv, class = "fplm_cv")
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
  head <- head_for(data$levels)
  training <- subset_training(data, which(!is_held_out))
  # A class that is rare in one fold's training data need not be so in all.
  suppressMessages(head$check(training$y, data$levels, "y"))
  fit <- plan$fit(training, plan$options)
  on.exit(clear_cache(cache_of(fit)))
  held_out <- subset_training(data, which(is_held_out))
  forecast <- forecast_units(fit, as_new_units(held_out), plan$options$threads)
  observed <- head$as_given(held_out$y, data$levels)
  list(
    forecast = head$assess(fit, forecast, observed, plan$interval, plan$level),
    choice = model_methods(fit)$choice(fit)
  )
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
