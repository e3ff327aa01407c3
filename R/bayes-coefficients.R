# The coefficients of the paper's model, and its terms.

#' Coefficients, fitted values and residuals
#'
#' Fitted values and residuals are as a rule held out, so the residuals show the size of the errors
#' to expect on new curves. What that means depends on the model:
#' * [fplm_bayes()] predicts each sample without itself, its twins or its group. Where that shortcut
#'   would flatter the model, it is refitted without each of several folds instead: see `refit` in
#'   [fplm_control()].
#' * [fplm_ensemble()] combines its members' held-out predictions. A member that learns its
#'   semi-metric learns it again without each of 5 or 10 folds.
#' * [fpcr()] has the in-sample residuals of least squares. With few samples for its components they
#'   may be [cross-validated][fpcr] instead. With `fplm_control(leverage = FALSE)`, the linear part
#'   of any fit has seen every sample.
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
#'   preprocessed curves. With no components it is zero, and a message says so. These are what the
#'   fit predicts with: [summary()][summary.fplm_bayes] has the debiased estimates to report.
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

# The matrix that turns the design's coefficients into those of one term, with its rows named.
coefficient_map <- function(linear, term) {
  term <- check_term(term, linear)
  basis <- linear$bases[[term]]
  columns <- which(linear$term %in% if (is.null(basis)) NA else term)
  labels <- if (is.null(basis)) colnames(linear$design)[columns] else signif(basis$argvals, 7L)
  map <- matrix(0, length(labels), length(linear$term), dimnames = list(labels, NULL))
  map[, columns] <- if (is.null(basis)) diag(length(columns)) else basis$functions
  map
}

check_term <- function(term, linear) {
  terms <- c(names(linear$bases), "covariates")
  if (is.null(term)) terms[1L] else check_choice(term, terms)
}

is_curve_term <- function(term, linear) {
  term %in% names(linear$bases)
}

covariate_names <- function(linear) {
  colnames(linear$design)[is.na(linear$term)]
}

# The design less its training means.
centre_design <- function(linear, design) {
  design - rep(colMeans(linear$design), each = nrow(design))
}

# Terms --------------------------------------------------------------------------------------------

#' @importFrom stats terms
#' @export
terms.fplm_bayes <- function(x, ...) {
  fit <- check_any_fit(x)
  formula <- fit$blueprint$formula %||% stats::reformulate(
    c(curve_term_labels(fit), sprintf("`%s`", names(fit$blueprint$coding$levels))),
    as.name(response_name(fit, "y")),
    env = globalenv()
  )
  # The blueprint knows what `.` stood for.
  if ("." %in% all.vars(formula)) {
    labels <- c(curve_term_labels(fit), attr(fit$blueprint$coding$terms, "term.labels"))
    formula <- stats::reformulate(labels, formula[[2L]], env = environment(formula))
  }
  stats::terms(formula, ...)
}

#' @export
terms.fplm_ensemble <- terms.fplm_bayes

#' @export
terms.fplm_multi <- function(x, ...) {
  for_each_response(x, stats::terms, ...)
}

curve_term_labels <- function(fit) {
  smooth <- if (!identical(fit$options$smoother, "none")) fit$blueprint$smooth
  c(sprintf("linear(%s)", fit$blueprint$linear), sprintf("smooth_by(%s)", smooth))
}

# A column for each term of the regression function, from the `design` of some rows and the `centre`
# of their forecasts. The smoother's is what the linear part leaves of that.
term_values <- function(fit, design, centre) {
  linear <- fit$linear
  effects <- centre_design(linear, design) * rep(linear$coefficients, each = nrow(design))
  covariates <- covariate_terms(fit$blueprint$coding)
  owners <- replace(sprintf("linear(%s)", linear$term), is.na(linear$term), covariates)
  labels <- c(curve_term_labels(fit), unique(covariates))
  values <- `colnames<-`(effects %*% outer(owners, labels, `==`), labels)
  if (fit$options$smoother != "none") {
    values[, length(linear$bases) + 1L] <- centre - mean(fit$y) - rowSums(effects)
  }
  values[is.na(centre), ] <- NA
  structure(values, constant = mean(fit$y))
}

training_terms <- function(fit) {
  term_values(check_has_terms(fit), fit$linear$design, c(held_out_forecast(fit)$centre))
}

new_terms <- function(fit, units, centre, threads) {
  linear <- check_has_terms(fit)$linear
  design_of <- function(data, progress) {
    design <- matrix(0, count_rows(data), length(linear$term))
    design[, is.na(linear$term)] <- data$covariates
    for (block in intersect(names(linear$bases), linear$term)) {
      curves <- apply_preprocess(fit$preprocess[[block]], data$blocks[[block]], threads)
      design[, linear$term %in% block] <- basis_scores(linear$bases[[block]], curves, threads)
    }
    list(design)
  }
  design <- matrix(NA_real_, length(centre), length(linear$term))
  if (any(units$usable)) {
    design <- in_chunks(units, chunk_size(fit), FALSE, design_of)[[1L]]
  }
  term_values(fit, design, centre)
}

check_has_terms <- function(fit) {
  if (inherits(fit, c("fplm_ensemble", "fplm_learned"))) {
    abort(
      "unsupported", "An ensemble is not a sum of terms. curve_importance() and summary() show ",
      "what its predictions depend on."
    )
  }
  fit
}
