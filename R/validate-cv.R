# Cross-validation of a whole procedure.

#' Cross-validate the whole procedure
#'
#' Estimates the error on new curves, and the quality of the intervals. Each fold is predicted by a
#' fit to the other folds that repeats everything: preprocessing, principal components, and the
#' choice of the semi-metric, `n_components` and the bandwidths. Only the coding of covariates, such
#' as a factor's levels, is learned once from all the data.
#'
#' Given a fit, it repeats the procedure that made that fit, on the fit's own training data. Given
#' data, it fits the `model` that you name, which by default is [fplm_bayes()] and not the ensemble.
#'
#' Twins, and samples that share a label in `groups`, always stay in one fold. With the future
#' package the folds follow your `future::plan()`, and the results do not depend on it. `ar_order`
#' is not supported, as folds would break the series.
#'
#' After a [transfer][fplm_transfer] by references, only they show the error on the new instrument.
#' The result is then the transfer's own cross-validation of them, whatever `folds` and `seed` are.
#'
#' @inheritParams fplm_bayes
#' @param x A fit from [fplm_ensemble()], [fplm_bayes()] or [fpcr()], or else the curves, in any
#'   form that [as_curves()] takes.
#' @param by_class Whether a classifier's [sets][predict.fplm_classifier] hold their level within
#'   each class.
#' @param model Whether each fold is fitted by [fplm_bayes()] or by [fplm_ensemble()]. Classes,
#'   censored values, known errors and weights always go to the second.
#' @param case_weights As for [fplm_ensemble()].
#' @param y The response for each curve: a number, or a class as a factor, text or a logical value.
#'   Several columns give a [list of reports][fplm_validate.fplm_multi], as does a fit to several.
#' @param folds The number of random folds, or a label for each row of the data, such as its batch.
#'   Each label is then a fold. Random folds spread each class as evenly as they can.
#' @param interval,level The kind and level of intervals, as for [predict()][predict.fplm_bayes].
#'   For a class, `level` is that of the conformal sets.
#' @param ... Further arguments of that model, such as `semimetric` and `preprocess`. For a
#'   fit, there are none.
#' @inheritSection fplm_validate Figures for a number
#' @inheritSection fplm_validate Figures for a class
#' @return A list of class `fplm_cv`, with methods for [print(), plot() and
#'   autoplot()][print.fplm_cv]:
#' * `metrics`: the named vector of the figures below, over all held-out samples.
#' * `predictions`: a data frame in the order of the data, with each sample's `row` in the data that
#'   you gave, its `fold`, and the other columns of [fplm_validate()]. A sample is `far` if it is
#'   unlike that fold's training data. If an ensemble finds [faulty curves][fplm_ensemble], a column
#'   `faulty` marks them, and no figure counts them.
#' * `folds`: a data frame with each `fold`, its size `n`, the `semimetric` and `n_components`
#'   chosen without it, whether those chains `converged`, and its `rmse` and `coverage`. For an
#'   ensemble, the choice is the heaviest `member` and its `weight`. For a class, `accuracy` and
#'   `log_loss` take the place of `rmse`.
#' * `confusion`, `coverage`, `level`, `response`, `model` and `call`, as for [fplm_validate()].
#' @seealso [fplm_compare()] says whether two cross-validations differ by more than noise.
#' @examples
#' x <- tecator$absorp.fdata
#' cv <- fplm_cv(x, tecator$y$Fat, folds = 5, level = 0.8, seed = 1, n_iter = 2000)
#' cv
#' cv$folds
#' plot(cv)
#'
#' fit <- fplm_ensemble(x[1:60], tecator$y$Fat[1:60])
#' fplm_cv(fit, folds = 3, seed = 1)
#' @export
fplm_cv <- function(x, ...) {
  UseMethod("fplm_cv")
}

#' @rdname fplm_cv
#' @export
fplm_cv.default <- function(x, y, z = NULL, covariates = NULL, groups = NULL, ...,
                            model = c("bayes", "ensemble"), folds = 10,
                            interval = c("prediction", "conformal"), level = 0.95, seed = NULL,
                            na.action = getOption("na.action"), by_class = FALSE,
                            case_weights = NULL) {
  check_supplied(c(x = missing(x), y = missing(y)))
  call <- generic_call(match.call(), "fplm_cv", parent.frame())
  prepared <- prepare_responses(
    x, split_responses(y, call$y)$values, z, covariates, groups, na.action,
    classes = TRUE, case_weights = case_weights
  )
  plan <- cv_plan(
    cv_procedure(model, prepared, ...), folds, interval, level, seed,
    by_class = by_class
  )
  cross_validate_each(prepared, plan_for_each(plan, prepared), call)
}

#' @rdname fplm_cv
#' @export
fplm_cv.formula <- function(formula, data = NULL, subset = NULL,
                            na.action = getOption("na.action"), groups = NULL, ...,
                            model = c("bayes", "ensemble"), folds = 10,
                            interval = c("prediction", "conformal"), level = 0.95, seed = NULL,
                            by_class = FALSE, case_weights = NULL) {
  prepared <- prepare_formula(
    formula, data, substitute(subset), na.action, substitute(groups),
    classes = TRUE, case_weights = substitute(case_weights)
  )
  plan <- cv_plan(cv_procedure(model, prepared, ...), folds, interval, level, seed, by_class)
  call <- generic_call(match.call(), "fplm_cv", parent.frame())
  cross_validate_each(prepared, plan_for_each(plan, prepared), call)
}

#' @rdname fplm_cv
#' @export
fplm_cv.fplm_ensemble <- function(x, folds = 10, interval = c("prediction", "conformal"),
                                  level = 0.95, seed = NULL, by_class = FALSE,
                                  threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  check_no_total(x, "fplm_cv()")
  fits <- each_response(x, "x")
  plans <- lapply(fits, function(fit) {
    cv_plan(own_procedure(fit, check_threads(threads)), folds, interval, level, seed, by_class)
  })
  prepared <- lapply(lapply(fits, with_faulty_rows), training_data, "to cross-validate it")
  call <- generic_call(match.call(), "fplm_cv", parent.frame())
  result <- cross_validate_each(prepared, plans, call)
  if (is_multi(x)) result else for_response(result, names(fits), call)
}

#' @export
fplm_cv.fplm_bayes <- fplm_cv.fplm_ensemble

#' @export
fplm_cv.fplm_learned <- fplm_cv.fplm_ensemble

#' @export
fplm_cv.fplm_multi <- fplm_cv.fplm_ensemble

# So that it is refused by name, and not taken for curves.
#' @export
fplm_cv.fplm_identity <- fplm_cv.fplm_ensemble

plan_for_each <- function(plan, prepared) {
  each <- options_by_response(plan$options, prepared)
  lapply(each, function(own) replace(plan, "options", list(own)))
}

# One report, or a list of them for several responses.
cross_validate_each <- function(prepared, plans, call) {
  if (length(prepared) == 1L) {
    return(cross_validate(prepared[[1L]], plans[[1L]], call))
  }
  names(plans) <- names(prepared)
  reports <- for_each_response(stats::setNames(nm = names(prepared)), function(name) {
    for_response(cross_validate(prepared[[name]], plans[[name]], call), name, call)
  })
  structure(reports, class = "fplm_validations")
}

cross_validate <- function(data, plan, call) {
  if (!is.null(plan$moved)) {
    return(cv_of_references(plan$moved, plan, call))
  }
  seed <- draw_seed(plan$seed)
  data <- with_nesting(data, replace(plan$options$control, "twins", TRUE))
  # A fold may have too few samples for its fit to recognise their replicates.
  if (is.null(data$known$holdout) && !data$nesting$only_twins) {
    data$known <- data$nesting[nesting_labels]
  }
  groups <- data$nesting$holdout
  folds <- assign_folds(plan$folds, data, seed)
  outcomes <- suppressWarnings(classes = "fplm_warning_replication", run_replications(
    nlevels(folds), fold_task(data, folds, plan), seed, plan$options$threads,
    progress = plan$options$control$progress
  ))
  report_folds(outcomes, levels(folds))
  held_out <- do.call(rbind, lapply(outcomes, `[[`, "forecast"))[order(order(folds)), ]
  predictions <- cbind(row = data$rows, fold = folds, held_out, group = groups)
  if (plan$model == "fplm_ensemble") {
    faulty <- ensemble_faults(data, plan$options)$place
    predictions$faulty <- if (length(faulty) > 0L) seq_along(groups) %in% faulty
  }
  choices <- do.call(rbind, lapply(outcomes, `[[`, "choice"))
  new_cv(predictions, data, choices, plan, call)
}

# The other training curves of a fit that was `moved` by references are simulated, and would flatter
# it. The transfer has been repeated without each fold of the references already.
cv_of_references <- function(moved, plan, call) {
  trial <- moved$transfer$trial
  inform(
    "references", "Only the ", moved$transfer$n, " references come from the new instrument, so ",
    "this is the transfer's own cross-validation of them, in ", count_of(max(trial$fold), "fold"),
    "."
  )
  predictions <- reference_predictions(moved, plan$settings)
  predictions <- cbind(predictions[1L], fold = factor(trial$fold), predictions[-1L])
  data <- c(moved[c("levels", "blueprint")], trial["row_names"])
  new_cv(predictions, data, trial$choices, plan, call)
}

reference_predictions <- function(moved, settings) {
  trial <- moved$transfer$trial
  forecast <- c(trial$forecast, list(far = logical(length(trial$fold))))
  assessed <- scoring_for(moved$levels)$assess(moved, forecast, trial$observed, settings)
  cbind(row = trial$rows, assessed, group = trial$sample)
}

# From the held-out `predictions` of the rows of `data`, and each fold's `choices`.
new_cv <- function(predictions, data, choices, plan, call) {
  folds <- predictions$fold
  scoring <- scoring_for(data$levels)
  by_fold <- lapply(split(predictions, folds), function(fold) {
    scoring$score(scored(fold), plan$settings$level)[scoring$by_fold]
  })
  response <- response_name(list(blueprint = data$blueprint, call = call))
  cv <- new_report(
    predictions, data$row_names, plan$settings, response, data$nesting$sample %||% predictions$group
  )
  cv$folds <- data.frame(
    fold = factor(levels(folds), levels(folds)), n = tabulate(folds), choices,
    do.call(rbind, by_fold), row.names = NULL
  )
  cv[c("model", "signature")] <- list(plan$model, settings_signature(plan$options))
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
      # These were reported when the folds were assigned, or concern the fold's own error.
      if (!inherits(note, paste0("fplm_message_", c("replicates", "levels", "few_samples")))) {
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
  training <- with_own_completions(dataset_rows(data, which(!is_held_out)), plan$options$threads)
  # A class that is rare in one fold's training data need not be so in all.
  suppressMessages(check_learnable(training$response$value, data$levels, "y"))
  # The report names the faulty curves of all the folds together.
  fit <- suppressWarnings(plan$fit(training, plan$options), "fplm_warning_faulty")
  on.exit(clear_cache(cache_of(fit)))
  held_out <- dataset_rows(data, which(is_held_out))
  forecast <- forecast_units(fit, as_new_units(held_out), plan$options$threads)
  forecast <- with_laboratory_error(forecast, fit, held_out$response)
  observed <- as_observed(response_values(held_out$response), data$levels)
  list(
    forecast = scoring_for(data$levels)$assess(fit, forecast, observed, plan$settings),
    choice = fit_choice(fit)
  )
}

# A data frame with one row, which says what the fit chose.
fit_choice <- function(fit) {
  if (!inherits(fit, "fplm_ensemble")) {
    best <- semimetric_table(fit)[1L, c("semimetric", "n_components")]
    return(data.frame(best, converged = is.null(convergence_finding(fit))))
  }
  weights <- stats::weights(fit)
  data.frame(
    member = names(which.max(weights)), weight = max(weights),
    converged = is.null(ensemble_convergence_finding(fit))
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

# Procedures ---------------------------------------------------------------------------------------

# A procedure is the name of its `model`, its `options`, and the function that will `fit` them.
cv_procedure <- function(model, prepared, ...) {
  models <- c("bayes", "ensemble")
  has_classes <- any(lengths(lapply(prepared, `[[`, "levels")) > 0L)
  inexact <- unlist(lapply(prepared, function(data) describe_inexact(data$response)))
  usual <- if (has_classes || length(inexact) > 0L) "ensemble" else "bayes"
  chosen <- if (identical(model, models)) usual else check_choice(model, models)
  if (has_classes && chosen == "bayes") {
    abort("response", "The response is a class, which only `model = \"ensemble\"` can predict.")
  }
  switch(chosen,
    bayes = list(model = "fplm_bayes", options = fit_options(...), fit = fit_bayes),
    ensemble = list(model = "fplm_ensemble", options = ensemble_options(...), fit = fit_ensemble)
  )
}

own_procedure <- function(fit, threads) {
  if (inherits(fit, "fplm_learned")) {
    abort("unsupported", "`x` is a learned member of an ensemble. Give the ensemble itself.")
  }
  check_curves_show_error(fit)
  # Each fold draws a seed of its own.
  fit$options[c("threads", "seed")] <- list(threads, NULL)
  refit <- if (inherits(fit, "fplm_ensemble")) fit_ensemble else fit_bayes
  moved <- if (!is.null(fit$transfer$trial)) fit
  list(model = model_name(fit), options = fit$options, fit = refit, moved = moved)
}

check_curves_show_error <- function(fit) {
  transfer <- fit$transfer
  if (!is.null(transfer) && !is.null(fit$update)) {
    abort(
      "unsupported", "`x` was updated after a transfer, so most of its curves are simulated and ",
      "would flatter it. print() gives the error of the added samples."
    )
  }
  if (identical(transfer$kinds, "reference") && !transfer$is_alike && is.null(transfer$trial)) {
    abort(
      "format", "`x` was transferred by references in an earlier version of fplmbayes, so most of ",
      "its curves are simulated and would flatter it. Transfer it again to cross-validate it."
    )
  }
  if (isTRUE(transfer$inherits_error)) {
    abort(
      "unsupported", "The curves of `x` do not show the error of its earlier transfer or update, ",
      "so they would flatter it. Test it with fplm_validate()."
    )
  }
}

# A procedure with the other arguments of fplm_cv(), checked.
cv_plan <- function(procedure, folds, interval, level, seed, by_class) {
  if (procedure$options$ar_order > 0L) {
    abort(
      "unsupported", "fplm_cv() cannot be used with `ar_order`, as folds would break the series. ",
      "Fit to its start, and predict the rest with `observed`."
    )
  }
  settings <- report_settings(interval, level, by_class)
  c(procedure, list(folds = folds, settings = settings, seed = check_seed(seed)))
}

# The settings that tell one procedure's predictions from another's.
settings_signature <- function(options) {
  models <- c(list(options), options$members)
  # An ensemble has neither of its own, and saved reports have these in their place.
  options[c("smoother", "n_components")] <-
    list(options$smoother %||% "nw", options$n_components %||% "auto")
  list(
    semimetrics = vapply(options$semimetrics, `[[`, "", "label"),
    preprocess = unique(vapply(models, function(own) own$preprocess$label, "")),
    options[c("smoother", "n_components", "kernel", "transform", "heteroscedastic")],
    bounds = options$bounds
  )
}

# Folds --------------------------------------------------------------------------------------------

# A factor with the fold of each row of `data`. Rows that are left out together are never split.
assign_folds <- function(folds, data, seed, fewest_training = 10L) {
  folds <- if (length(folds) == 1L) {
    random_folds(folds, data, seed)
  } else {
    given_folds(folds, data)
  }
  left <- length(folds) - tabulate(folds)
  if (min(left) < fewest_training) {
    abort(
      "too_few", "`folds` leaves only ", count_of(min(left), "curve"), " to predict fold ",
      levels(folds)[which.min(left)], " from, and a fit needs at least ", fewest_training, "."
    )
  }
  folds
}

given_folds <- function(labels, data) {
  groups <- data$nesting$holdout
  n_given <- data$blueprint$n_given
  if (!is.atomic(labels) || length(labels) != n_given) {
    abort_argument("folds", paste("a number, or a label for each of the", n_given, "rows"), labels)
  }
  labels <- unname(labels[data$rows])
  if (anyNA(labels)) {
    abort("argument", "`folds` is missing in ", name_some("row", data$rows[is.na(labels)]), ".")
  }
  joined <- labels[match(groups, groups)]
  moved <- which(joined != labels)
  if (length(moved) > 0L) {
    inform(
      "folds", "Moved ", name_some("row", data$rows[moved]), " to another fold, so that twins and ",
      "groups stay together."
    )
  }
  if (length(unique(joined)) < 2L) {
    abort("argument", "`folds` must make at least two folds, but it puts every sample in one.")
  }
  factor(joined)
}

# Folds that the seed shuffles, and that spread any classes.
random_folds <- function(n_folds, data, seed) {
  labels <- data$nesting$holdout
  n_folds <- check_count(n_folds, min = 2L, arg = "folds")
  if (n_folds > max(labels)) {
    abort(
      "argument", "`folds` is ", n_folds, ", but there are only ", max(labels),
      " distinct samples or groups."
    )
  }
  order <- shuffle(max(labels), seed)
  factor(call_core("shuffled_folds", data = data, count = n_folds, order = order))
}
