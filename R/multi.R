#' Several responses
#'
#' With several columns in `y`, or `cbind(a, b)` on the left of a formula, [fplm_bayes()] and
#' [fplm_ensemble()] fit a model for each response. Each is the model that the response would get
#' alone, and leaves out its own missing rows. For an ensemble, any of them may hold classes. With
#' the future package the fits follow your `future::plan()`, and the results do not depend on it.
#'
#' The result is a named list of fits, of class `fplm_multi`: `fit$a` or `fit[["a"]]` is an ordinary
#' fit, for every function that takes one. The methods below take the whole list, and so do
#' [curve_importance()], [curve_novelty()], [simulate()][simulate.fplm_bayes] and [update()].
#' [fplm_validate()] takes a column of `observed` for each response, and gives a list of reports.
#'
#' @param object,x Fits to several responses.
#' @param newdata,z,covariates New samples, as for [predict.fplm_bayes()].
#' @param digits The number of significant digits.
#' @param ... For `predict()`, arguments of [predict.fplm_bayes()] and [predict.fplm_classifier()].
#'   Each response gets those that apply to it, so `type = "prob"` leaves quantities as they are.
#'   `observed` has a column for each response. For `plot()`, graphical arguments. Otherwise passed
#'   to the method of each fit.
#' @return `predict()`, `fitted()` and `residuals()` give a column for each response: a matrix, or a
#'   data frame if any holds classes. Where a response has several columns of its own (intervals,
#'   quantiles, probabilities or sets), the result is a list with an element for each response.
#'   Training samples that only some responses lack are `NA` in those.
#'
#' `nobs()` and `sigma()` give a named vector, and `coef()` a named list. `summary()` gives a data
#' frame with a row for each response: its `nobs`, its `transform`, and the held-out `rmse` and
#' `r_squared` of a quantity or `accuracy` of classes. `print()` shows that table, `plot()` shows
#' each response against its held-out predictions, and both return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y[1:160, c("Fat", "Protein")])
#' fit
#' predict(fit, x[161:163])
#' predict(fit, x[161:163], interval = "prediction")$Protein
#' bandwidths(fit$Fat)
#' @name fplm_multi
NULL

is_multi <- function(fit) {
  inherits(fit, "fplm_multi")
}

# The checked fits to one response or to several, named by their responses.
each_response <- function(fit, arg = "fit") {
  if (is_multi(fit)) {
    return(lapply(fit, check_any_fit, arg))
  }
  fit <- check_any_fit(fit, arg)
  stats::setNames(list(fit), response_name(fit))
}

abort_several <- function(fits, arg) {
  abort(
    "argument", "`", arg, "` holds fits to ", count_of(length(fits), "response"), ". Give one of ",
    "them at a time, such as `", arg, "[[\"", names(fits)[1L], "\"]]`."
  )
}

# One fit, or an `fplm_multi`, from the result of prepare_responses() or prepare_formula(). Each
# fit's call would make it alone: by its own formula, or by its one of the `expressions` as `y`.
fit_responses <- function(prepared, fit, announce, options, call, expressions = NULL) {
  if (length(prepared) == 1L) {
    return(announce(fit(prepared[[1L]], options), call))
  }
  outcome_of <- on_future_plan(lapply(prepared, response_task, fit, options), options$threads)
  # Responses with the same rows share one copy of the training data.
  predictors <- lapply(prepared, `[`, c("blocks", "covariates", "known"))
  training <- lapply(prepared, keep_training)[first_identical(predictors)]
  fits <- for_each_response(stats::setNames(seq_along(prepared), names(prepared)), function(k) {
    if (is.null(expressions)) {
      call$formula <- portable_call(prepared[[k]]$blueprint$formula)
    } else {
      call$y <- expressions[[k]]
    }
    own <- with_members(with_training(outcome_of(k), training[[k]]), function(own) {
      own$options[c("threads", "control")] <- options[c("threads", "control")]
      own
    })
    announce(own, call)
  })
  structure(fits, call = call, formula = attr(prepared, "formula"), class = "fplm_multi")
}

# The task has its own seed, so that its result does not depend on where it runs, and it travels to
# a worker with its own data alone.
response_task <- function(data, fit, options) {
  force(data)
  force(fit)
  options$seed <- options$seed %||% draw_seed(NULL)
  options$control$progress <- options$control$progress && !has_parallel_plan()
  function(threads) {
    options$threads <- threads
    fit(data, options)
  }
}

# For each of the `items`, the place of the first that is identical to it.
first_identical <- function(items) {
  vapply(items, function(own) Position(function(other) identical(other, own), items), 0L)
}
