#' Tidy a fit
#'
#' Methods for the generics package's `tidy()`, `glance()` and `augment()`, which broom uses too.
#'
#' @param x A fit from [fplm_bayes()] or [fpcr()]. `augment()` also takes an ensemble.
#' @param component What `tidy()` describes: the sampled `"parameters"`, the coefficients of the
#'   `"covariates"`, or `"beta"` at each grid point of each linear term.
#' @param conf.int Whether to include the credible or confidence interval.
#' @param conf.level Its level.
#' @param newdata New units, as for [predict()][predict.fplm_bayes]. Without it, the results are for
#'   the training units, each predicted from the others.
#' @param ... For `augment()`, arguments of [predict()][predict.fplm_bayes], such as `interval`,
#'   `level` and `covariates`. Otherwise ignored.
#' @return A data frame.
#'
#' `tidy()` has the columns `term`, `estimate`, `std.error`, `conf.low` and `conf.high`, and for
#' `"beta"` the grid point `t`. They come from [summary()][summary.fplm_bayes] and
#' [confint()][confint.fplm_bayes].
#'
#' `glance()` has one row: `smoother`, `semimetric`, `n_components`, `lml` (the log marginal
#' likelihood), `rmse` and `r.squared` (of the residuals), `max_rhat`, `min_ess` and `nobs`.
#'
#' `augment()` has a row for each unit, with `.fitted`, and `.lower` and `.upper` if there is an
#' interval. For training units it also has `.row` (in the data that you gave), `.observed` and
#' `.resid`. For new units it starts with the data frame in `newdata`, if there is one, and has
#' `.resid` if that holds the response of the formula.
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
    covariates = tidy_estimates(coefficient_table(fit, "covariates", level)),
    beta = tidy_beta(fit, level)
  )
  if (check_flag(conf.int)) table else table[!startsWith(names(table), "conf.")]
}

#' @rdname fplm_tidiers
#' @method glance fplm_bayes
#' @exportS3Method generics::glance fplm_bayes
glance.fplm_bayes <- function(x, ...) {
  accuracy <- fit_accuracy(check_fit(x))
  data.frame(
    smoother = x$options$smoother, semimetric_table(x)[1L, c("semimetric", "n_components", "lml")],
    rmse = accuracy[["rmse"]], r.squared = accuracy[["r_squared"]],
    max_rhat = max(x$parameters$rhat), min_ess = min(x$parameters$ess), nobs = length(x$y)
  )
}

#' @rdname fplm_tidiers
#' @method augment fplm_bayes
#' @exportS3Method generics::augment fplm_bayes
augment.fplm_bayes <- function(x, newdata = NULL, ...) {
  fit <- check_any_fit(x)
  # Padding would add rows that have no number in the user's data.
  fit["na.action"] <- list(NULL)
  forecast <- stats::predict(fit, newdata, ...)
  if (is.matrix(forecast)) {
    abort("unsupported", "augment() cannot use `type = \"quantile\"`. Use predict().")
  }
  added <- data.frame(forecast)
  names(added) <- c(".fitted", ".lower", ".upper")[seq_along(added)]
  table <- if (is.null(newdata)) {
    data.frame(.row = fit$rows, .observed = fit$observed, row.names = rownames(added))
  } else {
    table_within(newdata, added)
  }
  observed <- if (is.null(newdata)) fit$observed else response_within(table, fit$blueprint$formula)
  table[names(added)] <- added
  table$.resid <- if (!is.null(observed)) observed - added$.fitted
  table
}

#' @method augment fplm_ensemble
#' @exportS3Method generics::augment fplm_ensemble
augment.fplm_ensemble <- augment.fplm_bayes

# nolint end

# The first column of `table` holds the estimates.
tidy_estimates <- function(table, term = rownames(table)) {
  data.frame(
    term = term, estimate = table[[1L]], std.error = table$se,
    conf.low = table$lower, conf.high = table$upper
  )
}

tidy_beta <- function(fit, level) {
  covariance <- coefficient_covariance(fit)
  tables <- lapply(names(fit$linear$bases), function(term) {
    table <- tidy_estimates(coefficient_table(fit, term, level, covariance), term)
    data.frame(table[1L], t = fit$linear$bases[[term]]$argvals, table[-1L])
  })
  if (length(tables) == 0L) {
    abort("unsupported", "The fit has no linear() term, so there is no beta(t) to describe.")
  }
  do.call(rbind, tables)
}

# The data frame that `newdata` is or holds, or else one with no columns and the rows of `added`.
table_within <- function(newdata, added) {
  table <- if (is.list(newdata) && !is.data.frame(newdata)) unclass(newdata)[["df"]] else newdata
  if (is.data.frame(table) && nrow(table) == nrow(added)) table else added[0L]
}

response_within <- function(table, formula) {
  if (!is.null(formula) && all(all.vars(formula[[2L]]) %in% names(table))) {
    unname(check_response(eval(formula[[2L]], table, environment(formula)), "newdata"))
  }
}
