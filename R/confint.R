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
