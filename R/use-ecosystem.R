# Methods for broom and caret.

#' Tidy a fit
#'
#' Methods for the generics package's `tidy()`, `glance()` and `augment()`, which broom uses too.
#'
#' @param x A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param component What `tidy()` describes: the sampled `"parameters"`, the coefficients of the
#'   `"covariates"`, or `"beta"` at each grid point of each linear term.
#' @param conf.int Whether to include the credible or confidence interval.
#' @param conf.level Its level.
#' @param newdata New samples, as for [predict()][predict.fplm_bayes]. Without it, the results are
#'   for the training samples, each predicted from the others.
#' @param data The data to which the model was fitted, for `augment()` to add its columns to: every
#'   row that you gave, or only those that were used.
#' @param ... For `augment()`, arguments of [predict()][predict.fplm_bayes], such as `interval`,
#'   `level` and `covariates`. Otherwise ignored.
#' @return A tibble if that package is installed, and otherwise a data frame.
#'
#' `tidy()` has the columns `term`, `estimate`, `std.error`, `conf.low` and `conf.high`. For
#' `"covariates"` it also has the `debiased` estimate and its `p.value`, and for `"beta"` the grid
#' point `t`. They come from [summary()][summary.fplm_bayes] and [confint()][confint.fplm_bayes].
#' For an ensemble it has a row for each member: its name as `term`,
#' and the columns of `members` in [fplm_ensemble()].
#'
#' `glance()` has one row: `smoother`, `semimetric`, `n_components`, `lml` (the log marginal
#' likelihood), `rmse` and `r.squared` (of the residuals), `max_rhat`, `min_ess` and `nobs`. For an
#' ensemble it has `n_members` (those with any weight), `rmse` and `r.squared` or for classes the
#' held-out `accuracy`, and `nobs`.
#'
#' `augment()` has a row for each sample, with `.fitted`, and `.lower` and `.upper` if there is an
#' interval. For training samples it also has `.row` (in the data that you gave), `.observed` and
#' `.resid`. For new samples it starts with the data frame in `newdata`, if there is one, and has
#' `.resid` if that holds the response of the formula. Classes have no `.resid`.
#'
#' For [several responses][fplm_multi], `tidy()` and `glance()` stack the tables under a first
#' column `response`, and `augment()` takes one fit at a time.
#' @examplesIf requireNamespace("generics")
#' meat <- list(df = tecator$y, absorp = tecator$absorp.fdata)
#' fit <- fplm_bayes(Fat ~ linear(absorp) + smooth_by(absorp) + Water, meat, subset = 1:160)
#' generics::tidy(fit)
#' generics::tidy(fit, component = "covariates")
#' generics::glance(fit)
#' tail(generics::augment(fit, newdata = meat, interval = "prediction"))
#' @name fplm_tidiers
NULL

# nolint start: object_name_linter. The generics and broom fix these names.

#' @rdname fplm_tidiers
#' @method tidy fplm_bayes
#' @exportS3Method generics::tidy fplm_bayes
tidy.fplm_bayes <- function(x, component = c("parameters", "covariates", "beta"), conf.int = TRUE,
                            conf.level = 0.95, ...) {
  fit <- check_fit(x)
  level <- check_level(conf.level)
  table <- switch(check_choice(component, c("parameters", "covariates", "beta")),
    parameters = tidy_estimates(parameter_table(fit, level)),
    covariates = tidy_covariates(fit, level),
    beta = tidy_beta(fit, level)
  )
  as_tidy(if (check_flag(conf.int)) table else table[!startsWith(names(table), "conf.")])
}

#' @method tidy fplm_ensemble
#' @exportS3Method generics::tidy fplm_ensemble
tidy.fplm_ensemble <- function(x, ...) {
  fit <- check_any_fit(x)
  if ("component" %in% ...names()) {
    abort("unsupported", "tidy() describes the members of an ensemble, which has no `component`.")
  }
  as_tidy(data.frame(term = names(stats::weights(fit)), fit$members, row.names = NULL))
}

#' @rdname fplm_tidiers
#' @method glance fplm_bayes
#' @exportS3Method generics::glance fplm_bayes
glance.fplm_bayes <- function(x, ...) {
  fit <- check_fit(x)
  as_tidy(data.frame(
    smoother = fit$options$smoother,
    semimetric_table(fit)[1L, c("semimetric", "n_components", "lml")], tidy_accuracy(fit),
    max_rhat = max(fit$parameters$rhat), min_ess = min(fit$parameters$ess), nobs = length(fit$y),
    row.names = NULL
  ))
}

#' @method glance fplm_ensemble
#' @exportS3Method generics::glance fplm_ensemble
glance.fplm_ensemble <- function(x, ...) {
  fit <- check_any_fit(x)
  n_members <- length(used_members(fit))
  as_tidy(data.frame(n_members, tidy_accuracy(fit), nobs = length(fit$y)))
}

#' @rdname fplm_tidiers
#' @method augment fplm_bayes
#' @exportS3Method generics::augment fplm_bayes
augment.fplm_bayes <- function(x, newdata = NULL, ..., data = NULL) {
  fit <- check_any_fit(x)
  # Padding would add rows that have no number in the user's data.
  if (is.null(newdata)) {
    fit["na.action"] <- list(NULL)
  }
  forecast <- stats::predict(fit, newdata, ...)
  if (is.matrix(forecast)) {
    abort("unsupported", "augment() cannot use a `type` that gives several columns. Use predict().")
  }
  added <- data.frame(forecast)
  names(added) <- c(".fitted", ".lower", ".upper")[seq_along(added)]
  table <- if (is.null(newdata)) {
    fit <- with_faulty_rows(fit)
    known <- if (is.null(data)) added[0L] else training_table(data, fit)
    known[c(".row", ".observed")] <- list(fit$rows, given_responses(fit))
    known
  } else {
    table_within(newdata, added)
  }
  table[names(added)] <- added
  if (is.numeric(added$.fitted)) {
    formula <- fit$blueprint$formula
    observed <- if (is.null(newdata)) given_responses(fit) else response_within(table, formula)
    if (!is.null(observed)) {
      table$.resid <- replace(as.double(observed), is_censored(observed), NA) - added$.fitted
    }
  }
  as_tidy(table)
}

#' @method augment fplm_ensemble
#' @exportS3Method generics::augment fplm_ensemble
augment.fplm_ensemble <- augment.fplm_bayes

#' @method tidy fplm_multi
#' @exportS3Method generics::tidy fplm_multi
tidy.fplm_multi <- function(x, ...) {
  as_tidy(stack_responses(for_each_response(x, generics::tidy, ...)))
}

#' @method glance fplm_multi
#' @exportS3Method generics::glance fplm_multi
glance.fplm_multi <- function(x, ...) {
  as_tidy(stack_responses(for_each_response(x, generics::glance, ...)))
}

#' @method augment fplm_multi
#' @exportS3Method generics::augment fplm_multi
augment.fplm_multi <- function(x, ...) {
  abort_several(x, "x")
}

# nolint end

# Row names stay, as they identify the units.
as_tidy <- function(table) {
  if (!requireNamespace("tibble", quietly = TRUE)) {
    return(table)
  }
  tibble::as_tibble(table, rownames = NA, .name_repair = "minimal")
}

tidy_accuracy <- function(fit) {
  figures <- as.list(fit_accuracy(fit))
  stats::setNames(figures, chartr("_", ".", names(figures)))
}

# A list such as the result of read_curves() keeps its data frame as `df`.
own_table <- function(data) {
  if (is.list(data) && !is.data.frame(data)) unclass(data)[["df"]] else data
}

# The rows of the user's data frame that the fit used.
training_table <- function(data, fit) {
  table <- own_table(data)
  if (!is.data.frame(table)) {
    abort_argument("data", "a data frame, or a list with one as `df`", data)
  }
  sizes <- c(fit$blueprint$n_given, length(fit$y))
  if (!nrow(table) %in% sizes) {
    abort(
      "length", "`data` has ", count_of(nrow(table), "row"), ", not ",
      paste(unique(sizes), collapse = " or "), " as in training. New samples go in `newdata`."
    )
  }
  if (nrow(table) == sizes[1L]) table[fit$rows, , drop = FALSE] else table
}

# The first column of `table` holds the estimates.
tidy_estimates <- function(table, term = rownames(table)) {
  data.frame(
    term = term, estimate = table[[1L]], std.error = table$se,
    conf.low = table$lower, conf.high = table$upper
  )
}

tidy_covariates <- function(fit, level) {
  table <- covariate_table(fit, level)
  report_notes(fit)
  data.frame(tidy_estimates(table), debiased = table$debiased, p.value = table$p_value)
}

tidy_beta <- function(fit, level) {
  tables <- lapply(names(fit$linear$bases), function(term) {
    table <- tidy_estimates(beta_table(fit, term, level), term)
    data.frame(table[1L], t = fit$linear$bases[[term]]$argvals, table[-1L])
  })
  if (length(tables) == 0L) {
    abort("unsupported", "The fit has no linear() term, so there is no beta(t) to describe.")
  }
  report_notes(fit, names(fit$linear$bases))
  do.call(rbind, tables)
}

# The data frame that `newdata` is or holds, or else one with no columns and the rows of `added`.
table_within <- function(newdata, added) {
  table <- own_table(newdata)
  if (is.data.frame(table) && nrow(table) == nrow(added)) table else added[0L]
}

response_within <- function(table, formula) {
  if (!is.null(formula) && all(all.vars(formula[[2L]]) %in% names(table))) {
    unname(check_measurements(eval(formula[[2L]], table, environment(formula)), "newdata"))
  }
}

#' A method for caret
#'
#' Lets `caret::train()` fit, resample and compare these models, for a quantity or for classes.
#' Each column of its `x` is a grid point. Further arguments of `train()` go to the model function.
#'
#' The one tuning parameter is `preprocess`, a name from [preprocessing] or several joined by `+`,
#' such as `"snv+detrend"`. The models tune themselves, so only `"none"` is tried unless `tuneGrid`
#' lists others. `caret::varImp()` gives [curve_importance()]. Case weights are not supported.
#' Nor can caret resample `groups`, `covariates` or `z`, so they are refused: use [fplm_cv()].
#'
#' @param model `"ensemble"` for [fplm_ensemble()], or `"bayes"` for [fplm_bayes()], which cannot
#'   classify.
#' @param argvals The grid, if it is not in the column names: see [as_curves()].
#' @return A list for the `method` argument of `caret::train()`, with the elements that caret
#'   defines: `label`, `library`, `type`, `parameters`, `grid`, `fit`, `predict`, `prob`, `levels`,
#'   `varImp` and `sort`. The `finalModel` that `train()` returns is an ordinary fit.
#' @examples
#' method <- fplm_caret("bayes")
#' method$parameters
#' @examplesIf interactive() && requireNamespace("caret")
#' spectra <- as.data.frame(tecator$absorp.fdata)
#' caret::train(
#'   spectra, tecator$y$Fat,
#'   method = method, tuneGrid = data.frame(preprocess = c("none", "snv")),
#'   trControl = caret::trainControl("cv", number = 5)
#' )
#' @export
fplm_caret <- function(model = c("ensemble", "bayes"), argvals = NULL) {
  model <- check_choice(model, c("ensemble", "bayes"))
  if (!is.null(argvals)) {
    argvals <- check_numbers(argvals)
  }
  curves <- function(x) if (is.null(argvals)) x else as_curves(x, argvals)
  forecast <- function(fit, newdata, ...) {
    # A resample's held-out curves are there to be scored, however unusual.
    suppressWarnings(
      stats::predict(fit, curves(newdata), ..., threads = fit$options$threads),
      classes = if (isTRUE(fit$is_resample)) "fplm_warning_extrapolation" else character()
    )
  }
  # nolint start: object_name_linter. caret fixes these names.
  list(
    label = c(
      ensemble = "Ensemble of Functional Models with Learned Semi-Metrics",
      bayes = "Bayesian Functional Partial Linear Model"
    )[[model]],
    library = "fplmbayes", type = c("Regression", if (model == "ensemble") "Classification"),
    parameters = data.frame(parameter = "preprocess", class = "character", label = "Preprocessing"),
    grid = function(x, y, len = NULL, search = "grid") data.frame(preprocess = "none"),
    fit = function(x, y, wts, param, lev, last, classProbs, ...) {
      if (!isTRUE(last)) check_resampled_arguments(...names())
      fit <- fit_for_caret(model, curves(x), y, wts, as.character(param$preprocess), ...)
      fit$is_resample <- !isTRUE(last)
      fit
    },
    predict = function(modelFit, newdata, submodels = NULL) unname(forecast(modelFit, newdata)),
    prob = function(modelFit, newdata, submodels = NULL) {
      as.data.frame(forecast(modelFit, newdata, type = "prob"))
    },
    levels = function(x) x$levels, varImp = importance_for_caret, sort = identity
  )
  # nolint end
}

# caret hands these on whole, and does not say which rows a resample has.
check_resampled_arguments <- function(names) {
  by_row <- c("groups", "covariates", "z")
  given <- by_row[stats::na.omit(pmatch(names, by_row))]
  if (length(given) > 0L) {
    abort(
      "unsupported", "caret cannot resample `", given[1L], "` along with the curves. Use ",
      "fplm_cv() instead",
      if (given[1L] == "groups") ", or give trainControl(index = groupKFold(groups))", "."
    )
  }
}

fit_for_caret <- function(model, x, y, case_weights, tuned, ..., preprocess = NULL) {
  if (!is.null(case_weights) && model != "ensemble") {
    abort("unsupported", "fplm_caret(\"bayes\") cannot use case `weights`.")
  }
  if (tuned != "none") {
    if (!is.null(preprocess)) {
      abort("argument", "Give `preprocess` either in `tuneGrid` or as an argument, not both.")
    }
    preprocess <- strsplit(tuned, "+", fixed = TRUE)[[1L]]
  }
  # As one object, the steps are a sequence, and not a member of the ensemble each.
  preprocess <- as_preprocess(preprocess)
  if (model == "ensemble") {
    steps <- if (length(preprocess$steps) > 0L) preprocess
    fplm_ensemble(x, y, ..., preprocess = steps, case_weights = case_weights)
  } else {
    fplm_bayes(x, y, ..., preprocess = preprocess)
  }
}

# A row for each of caret's columns, in their order.
importance_for_caret <- function(object, ...) {
  table <- curve_importance(object, ...)
  points <- match(object$blueprint$layouts[[1L]]$column_points, table$argvals)
  data.frame(Overall = table$importance[points], row.names = object$xNames)
}
