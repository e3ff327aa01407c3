#' Functional principal component regression
#'
#' The linear baseline: least squares on the leading principal components of the curves, with no
#' smoother. Its intervals come from a kernel density of the residuals, as those of [fplm_bayes()]
#' do. The residuals are the ordinary ones, and the end points of the grid count as much as the
#' others, so on an even grid the results are those of [lm()] on the scores of [prcomp()].
#' With few curves for the components, the intervals come from refits by folds, and so do the
#' residuals if the ordinary ones are under 0.8 times as large.
#'
#' @inheritParams fplm_bayes
#' @param y The response, a number for each curve.
#' @param n_components The number of principal components. With 0 there is no linear part, and the
#'   result is the nonparametric baseline, `fplm_bayes(x, y, n_components = 0)`.
#' @param ... Further arguments of [fplm_bayes()] that concern the errors, the sampler or the
#'   preprocessing.
#' @return A fit of class `fplm_bayes`.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fpcr(x[1:160], fat[1:160], n_components = 3)
#' sqrt(mean((predict(fit, x[161:215]) - fat[161:215])^2))
#' @export
fpcr <- function(x, y, n_components = 3, covariates = NULL, ...,
                 na.action = getOption("na.action")) {
  options <- fit_options(n_components = check_count(n_components), ...)
  check_supplied(c(x = missing(x), y = missing(y)))
  if (options$n_components > 0L) {
    unused <- intersect(...names(), c("semimetric", "smoother", "kernel"))
    if (length(unused) > 0L) {
      abort("unsupported", "fpcr() has no smoother, so it cannot use `", unused[1L], "`.")
    }
    options[c("smoother", "semimetrics")] <- list("none", as_semimetrics("pca"))
    options$control$leverage <- FALSE
  }
  data <- prepare_training(x, y, covariates = covariates, na.action = na.action)
  announce_fit(fit_bayes(data, options), portable_call(match.call()))
}
