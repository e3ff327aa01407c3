#' Coefficients, fitted values and residuals
#'
#' Fitted values and residuals are as a rule held out, so the residuals show the size of the errors
#' to expect on new curves. What that means depends on the model:
#' * [fplm_bayes()] predicts each sample without itself, its twins or its group. Where that shortcut
#'   would flatter the model, it is refitted without each of several folds instead: see `refit` in
#'   [fplm_control()].
#' * [fplm_ensemble()] combines its members' held-out predictions. A member that learns its
#'   semi-metric learns it again without each of 5 or 10 folds.
#' * [fpcr()] has the in-sample residuals of least squares. With few samples for its components it
#'   is also refitted by folds, and has their residuals if the in-sample ones are under 0.8 times as
#'   large. With `fplm_control(leverage = FALSE)`, the linear part of any fit has seen every sample.
#'
#' The `Accuracy` line of `print()` says which kind a fit has.
#'
#' An ensemble has no coefficients: see [curve_importance()].
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()]. All but `coef()` also take an ensemble.
#' @param term The name of a `linear()` term, by default the first, or `"covariates"`.
#' @param type `"response"` residuals are in the response's own units, and `"working"` ones on the
#'   scale of the `transform`. `"pearson"`, or `"deviance"`, divides the latter by each sample's
#'   relative error scale. A classifier has the first kind only.
#' @param ... Ignored.
#' @return `coef()` gives \eqn{\beta(t)}{beta(t)} as a numeric vector named by the grid points, or
#'   the named coefficients of the covariates. With preprocessing, \eqn{\beta}{beta} applies to the
#'   preprocessed curves. With no components it is zero, and a message says so.
#'
#' `fitted()` and `residuals()` give a value for each training sample, and `nobs()` their number.
#' `sigma()` is the root mean square of the residuals, less those of [faulty curves][fplm_ensemble].
#' If they are not held out, it allows for the coefficients' degrees of freedom, as for [lm()].
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x, tecator$y$Fat, covariates = tecator$y["Water"], semimetric = "deriv2")
#' head(coef(fit))
#' coef(fit, term = "covariates")
#' sigma(fit)
#' @export
coef.fplm_bayes <- function(object, term = NULL, ...) {
  linear <- check_fit(object)$linear
  map <- coefficient_map(linear, term)
  if (ncol(map) == 0L || nrow(map) > 0L && all(map == 0)) {
    inform(
      "no_linear_part", "The fit has no linear part",
      if (ncol(map) > 0L) " in these curves", ", so there are no coefficients to estimate. ",
      "curve_importance() shows what its predictions depend on."
    )
  }
  stats::setNames(drop(map %*% linear$coefficients), rownames(map))
}

#' @export
coef.fplm_ensemble <- function(object, ...) {
  abort(
    "unsupported", "An ensemble has no coefficients. curve_importance() shows what its ",
    "predictions depend on, and weights() how it combines its members."
  )
}

#' @export
vcov.fplm_ensemble <- coef.fplm_ensemble

#' @export
confint.fplm_ensemble <- function(object, parm, level = 0.95, ...) {
  coef.fplm_ensemble(object)
}

# The matrix that turns the design's coefficients into those of one term, with its rows named.
coefficient_map <- function(linear, term) {
  terms <- c(names(linear$bases), "covariates")
  term <- if (is.null(term)) terms[1L] else check_choice(term, terms)
  basis <- linear$bases[[term]]
  columns <- which(linear$term %in% if (is.null(basis)) NA else term)
  labels <- if (is.null(basis)) colnames(linear$design)[columns] else signif(basis$argvals, 7L)
  map <- matrix(0, length(labels), length(linear$term), dimnames = list(labels, NULL))
  map[, columns] <- if (is.null(basis)) diag(length(columns)) else basis$functions
  map
}

#' @rdname coef.fplm_bayes
#' @export
fitted.fplm_bayes <- function(object, ...) {
  fit <- with_faulty_rows(check_any_fit(object))
  by_training_row(held_out_values(fit), fit)
}

#' @export
fitted.fplm_ensemble <- fitted.fplm_bayes

#' @rdname coef.fplm_bayes
#' @export
residuals.fplm_bayes <- function(object, type = c("response", "working", "pearson", "deviance"),
                                 ...) {
  fit <- with_faulty_rows(check_any_fit(object))
  values <- switch(check_choice(type, c("response", "working", "pearson", "deviance")),
    response = held_out_errors(fit),
    working = fit$residuals,
    fit$residuals / training_scales(fit)
  )
  by_training_row(values, fit)
}

#' @export
residuals.fplm_classifier <- function(object, type = "response", ...) {
  residuals.fplm_bayes(object, check_choice(type, "response"))
}

#' @export
residuals.fplm_ensemble <- residuals.fplm_bayes

#' @rdname coef.fplm_bayes
#' @importFrom stats nobs
#' @export
nobs.fplm_bayes <- function(object, ...) {
  length(with_faulty_rows(check_any_fit(object))$y)
}

#' @export
nobs.fplm_ensemble <- nobs.fplm_bayes

#' @export
nobs.fplm_learned <- nobs.fplm_bayes

#' @rdname coef.fplm_bayes
#' @importFrom stats sigma
#' @export
sigma.fplm_bayes <- function(object, ...) {
  fit <- check_any_fit(object)
  n_fitted <- if (is_leave_one_out(fit)) 0L else length(fit$linear$term) + 1L
  sqrt(sum(reported_errors(fit)^2) / (length(fit$y) - n_fitted))
}

#' @export
sigma.fplm_ensemble <- sigma.fplm_bayes

#' @export
sigma.fplm_classifier <- function(object, ...) {
  abort("unsupported", "A classifier has no residual standard deviation; see its accuracy.")
}
