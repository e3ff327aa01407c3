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
      ensemble = "Ensemble of Bayesian Functional Partial Linear Models",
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
  if (!is.null(case_weights)) {
    abort("unsupported", "fplm_caret() cannot use case `weights`.")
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
    fplm_ensemble(x, y, ..., preprocess = if (length(preprocess$steps) > 0L) preprocess)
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
