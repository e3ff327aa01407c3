# Coefficients of the paper's model, their intervals, and the test of one fit against another.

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

# The design less its training means.
centre_design <- function(linear, design) {
  design - rep(colMeans(linear$design), each = nrow(design))
}

# The covariance of the coefficients: that of least squares at the median bandwidths, plus their
# spread over the bandwidths.
coefficient_covariance <- function(fit, threads = fit$options$threads) {
  if (ncol(fit$linear$design) == 0L) {
    return(fit$linear$spread)
  }
  fit$linear$spread + call_core(
    "coefficient_covariance",
    model = fixed_model(fit, threads), residuals = fit$residuals, nesting = fit$nesting,
    leverage = fit$leverage, threads = threads
  )
}

# The model at its median bandwidths, for the core.
fixed_model <- function(fit, threads) {
  list(
    design = fit$linear$design, geometry = locator_geometry(sole_member(fit)$locator, threads),
    options = fit$options, values = unname(fit$parameters$median)
  )
}

#' Uncertainty of the linear part
#'
#' Confidence intervals for the coefficients of the covariates, and a pointwise band for
#' \eqn{\beta(t)}{beta(t)}.
#'
#' The covariance is the sum of two parts. The first, and usually much the larger, is the sandwich
#' estimate for least squares after smoothing, at the median bandwidths. It uses the fit's
#' [residuals][coef.fplm_bayes], which are held out singly, by group or by fold, and allows unequal
#' variances and correlation within twins and `groups`. The second is the spread of the coefficients
#' over the draws of the bandwidths. Intervals use Student's t, with the number of distinct samples
#' or groups, less one for each coefficient and one for the intercept, as its degrees of freedom.
#' With more than 400 such samples, the sandwich is estimated from 400 fixed random projections,
#' which gives a standard error a relative error of about 3.5%.
#'
#' The simulated coverage is in
#' `system.file("bench", "results", "extensions.csv", package = "fplmbayes")`.
#'
#' @section What the band does not cover:
#' * **Truncation.** It is a band for the part of \eqn{\beta}{beta} that the first `n_components`
#'   principal components span, not for the rest.
#' * **Smoothing bias.** What the smoother misses of m can leak into the coefficients. If `z` is
#'   `x`, the smoother can also take over a linear effect, so \eqn{\beta}{beta} is then a device for
#'   prediction, and not the effect of a wavelength.
#' * **Selection.** The semi-metric and `n_components` are taken as given.
#' * **Autocorrelation.** Groups are taken as independent, even with `ar_order`.
#' * **The whole curve.** Each point is covered with probability `level`, not all at once.
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()].
#' @param parm The names or positions of the coefficients wanted. By default, all of `term`.
#' @param level The confidence level.
#' @param term The name of a `linear()` term or `"covariates"`, as for [coef()][coef.fplm_bayes]. By
#'   default the first `linear()` term, or the covariates if `parm` names only covariates.
#' @param ... Must be empty.
#' @return `confint()` gives a matrix of lower and upper limits, and `vcov()` the covariance matrix.
#'   Each has a row for each value of `coef(object, term)`: a grid point or a covariate.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x, tecator$y$Fat, covariates = tecator$y["Water"], semimetric = "deriv2")
#' confint(fit, "Water")
#' vcov(fit, term = "covariates")
#' head(confint(fit, level = 0.9))
#' @export
confint.fplm_bayes <- function(object, parm = NULL, level = 0.95, term = NULL, ...) {
  check_dots_empty(...)
  fit <- check_fit(object)
  level <- check_level(level)
  if (is.null(term) && is.character(parm) && all(parm %in% covariate_names(fit$linear))) {
    term <- "covariates"
  }
  table <- coefficient_table(fit, term, level)
  limits <- cbind(table$lower, table$upper)
  dimnames(limits) <- list(
    names(stats::coef(fit, term)), paste(signif(50 * c(1 - level, 1 + level), 7L), "%")
  )
  if (is.null(parm)) {
    return(limits)
  }
  wanted <- resolve_index(parm, nrow(limits), rownames(limits), "parm", "coefficients")
  limits[wanted, , drop = FALSE]
}

#' @rdname confint.fplm_bayes
#' @export
vcov.fplm_bayes <- function(object, term = NULL, ...) {
  check_dots_empty(...)
  fit <- check_fit(object)
  map <- coefficient_map(fit$linear, term)
  covariance <- map %*% tcrossprod(coefficient_covariance(fit), map)
  (covariance + t(covariance)) / 2
}

covariate_names <- function(linear) {
  colnames(linear$design)[is.na(linear$term)]
}

# The `estimate`, `se`, `lower` and `upper` of each coefficient of a term. `covariance` is computed
# only if the term has coefficients.
coefficient_table <- function(fit, term, level, covariance = coefficient_covariance(fit)) {
  map <- coefficient_map(fit$linear, term)
  estimate <- drop(map %*% fit$linear$coefficients)
  se <- if (any(map != 0)) sqrt(pmax(0, rowSums(map %*% covariance * map))) else 0 * estimate
  degrees <- max(1, max(fit$nesting$holdout) - ncol(map) - 1)
  margin <- stats::qt((1 + level) / 2, degrees) * se
  data.frame(
    estimate, se,
    lower = estimate - margin, upper = estimate + margin,
    row.names = make.unique(as.character(rownames(map)))
  )
}

# The J test ---------------------------------------------------------------------------------------

#' Test one fit against another that it does not nest
#'
#' Davidson and MacKinnon's J test. If `fit` is the right model, the fitted values of `rival` can
#' add nothing to it. So they join its linear part, and a positive coefficient speaks against it.
#' Run the test both ways: either model may be rejected, or both, or neither.
#'
#' The rival's fitted values are leave-one-out, both models keep their median bandwidths, and the
#' statistic is the coefficient over its sandwich standard error. The fitted values depend on the
#' responses, so that ratio is not normal, and the p-value comes from a wild bootstrap. Each
#' replicate gives the residuals of `fit` a random sign for each sample, set of twins or group, and
#' refits both models. That allows for unequal variances. The residuals are those left after fitting
#' the model twice, to the responses and then to its own residuals, so that the replicates have as
#' much smoothing bias as the data.
#'
#' Where the smoother of `fit` follows the data closely, few residuals are left to resample, and the
#' test loses power: a large p-value is then no proof that `fit` is right. The simulated size and
#' power are in `system.file("bench", "results", "extensions.csv", package = "fplmbayes")`.
#'
#' Ensembles, autoregressive errors and semi-metrics that are learned from the responses, such as
#' PLS, are not supported.
#'
#' @param fit The fit to test, from [fplm_bayes()] or [fpcr()].
#' @param rival Another fit to the same responses, with other curves, covariates, semi-metric or
#'   smoother.
#' @param n_boot The number of bootstrap replicates.
#' @inheritParams fplm_bayes
#' @return A list of class `htest`:
#' * `statistic`: the ratio, J.
#' * `p.value`: the share of replicates, with the data as one more, whose J is at least as large.
#' * `estimate`: the coefficient of the rival's fitted values, near 0 if `fit` is right and near 1
#'   if `rival` is.
#' * `parameter`: `n_boot`.
#' * `null.value`, `alternative`, `method`, `data.name`: what `print()` needs besides.
#' @references Davidson, R. and MacKinnon, J. G. (1981). Several tests for model specification in
#'   the presence of alternative hypotheses. *Econometrica*, 49, 781-793.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' linear <- fpcr(x, fat, n_components = 6)
#' nonparametric <- fplm_bayes(x, fat, n_components = 0)
#' j_test(linear, nonparametric, seed = 1)
#' @export
j_test <- function(fit, rival, n_boot = 999, seed = NULL, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), rival = missing(rival)))
  labels <- c(describe_argument(substitute(fit)), describe_argument(substitute(rival)))
  fit <- check_testable(fit, "fit")
  rival <- check_testable(rival, "rival")
  check_same_responses(fit, rival)
  check_not_nested(fit, rival)
  n_boot <- check_count(n_boot, min = 19L, max = 1e6)
  seed <- check_seed(seed)
  threads <- check_threads(threads)
  result <- call_core(
    "j_test",
    model = fixed_model(fit, threads), rival = fixed_model(rival, threads),
    nesting = pool_nestings(fit$nesting, rival$nesting), response = fit$y,
    replicates = n_boot, seed = draw_seed(seed),
    threads = threads, progress = shows_progress(fit)
  )
  if (!is.finite(result$statistic)) {
    abort(
      "nested", "The J test is undefined: `fit` has no residual error, or the fitted values of ",
      "`rival` lie within its linear part."
    )
  }
  n_larger <- sum(result$replicates >= result$statistic | is.na(result$replicates))
  test <- list(
    statistic = c(J = result$statistic), parameter = c(n_boot = n_boot),
    p.value = (1 + n_larger) / (1 + n_boot),
    estimate = c(`weight of the rival` = result$coefficient),
    null.value = c(`weight of the rival` = 0), alternative = "greater",
    method = "Davidson-MacKinnon J test, by wild bootstrap",
    data.name = paste(labels, collapse = " against ")
  )
  class(test) <- "htest"
  test
}

check_testable <- function(fit, arg) {
  refuse <- function(what) {
    abort("unsupported", "j_test() does not support ", what, ", which `", arg, "` has.")
  }
  if (inherits(fit, "fplm_ensemble")) {
    abort("unsupported", "j_test() does not support ensembles, and `", arg, "` is one.")
  }
  fit <- check_fit(fit, arg)
  if (inherits(fit, "fplm_learned")) {
    refuse("a learned semi-metric")
  }
  if (fit$options$ar_order > 0L) {
    refuse("`ar_order` above 0")
  }
  if (fit$semimetric$semimetric$kind == "pls") {
    refuse("the semi-metric \"pls\"")
  }
  fit
}

check_same_responses <- function(fit, rival) {
  if (length(fit$y) != length(rival$y)) {
    abort(
      "length", "`fit` has ", count_of(length(fit$y), "sample"), ", but `rival` has ",
      length(rival$y), ". They must be fitted to the same responses."
    )
  }
  if (fit$transform != rival$transform) {
    abort(
      "response", "`fit` and `rival` must have the same `transform`, not \"", fit$transform,
      "\" and \"", rival$transform, "\"."
    )
  }
  differ <- which(fit$y != rival$y)
  if (length(differ) > 0L) {
    abort(
      "response", "`fit` and `rival` must be fitted to the same responses in the same order, but ",
      "these differ in ", name_some("row", fit$rows[differ]), "."
    )
  }
}

check_not_nested <- function(fit, rival) {
  smoother_of <- function(fit) {
    own <- sole_member(fit)
    space <- own$locator$positions %||% own$locator$view$derived$semimetric
    list(own[c("smoother", "kernel")], fit$semimetric, space)
  }
  if (rival$options$smoother != "none" && !identical(smoother_of(fit), smoother_of(rival))) {
    return(invisible())
  }
  design <- centre_design(rival$linear, rival$linear$design)
  beyond <- qr.resid(qr(cbind(1, centre_design(fit$linear, fit$linear$design))), design)
  is_spanned <- colSums(beyond^2) <= 1e-12 * colSums(design^2)
  if (all(is_spanned | rival$linear$term %in% shared_terms(rival$linear, fit$linear))) {
    abort(
      "nested", "`rival` is nested in `fit`: it has no predictor or smoother that `fit` lacks. ",
      "Swap them, or compare their log_marginal_likelihood()."
    )
  }
}

# The terms of `linear` of which `other` has the same curves and at least as many components. Their
# scores need not be equal, as fpcr() weighs the ends of the grid differently.
shared_terms <- function(linear, other) {
  holds <- function(larger, basis) {
    identical(larger$centre, basis$centre) && ncol(larger$functions) >= ncol(basis$functions)
  }
  names(Filter(function(basis) any(vapply(other$bases, holds, NA, basis)), linear$bases))
}
