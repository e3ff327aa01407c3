#' The estimated distribution of the errors
#'
#' The error density is a mixture with a Gaussian kernel at each held-out residual. With
#' heteroscedastic errors it is that of an error of average scale, with autoregressive errors that
#' of the innovations, and for an ensemble that of a typical sample on which the members agree. With
#' a `transform` it is that of a prediction of the median response.
#'
#' @param fit A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param at Values of the error, in the units of the response.
#' @param p Probabilities.
#' @return A numeric vector as long as `at` or `p`.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' error_density(fit, at = c(-1, 0, 1))
#' error_cdf(fit, at = 0)
#' error_quantile(fit, p = c(0.1, 0.9))
#' @export
error_density <- function(fit, at) {
  fit <- check_has_density(fit)
  centre <- typical_forecast(fit, 1L)$centre[1L]
  at <- to_user(fit, centre) + check_numbers(at)
  call_core("response_density", model = fit$model, centre = centre, at = at)
}

#' @rdname error_density
#' @export
error_cdf <- function(fit, at) {
  fit <- check_has_density(fit)
  at <- check_numbers(at)
  forecast <- typical_forecast(fit, length(at))
  c(summarise(fit, forecast, list(pit = to_user(fit, c(forecast$centre)) + at))$pit)
}

#' @rdname error_density
#' @export
error_quantile <- function(fit, p) {
  fit <- check_has_density(fit)
  wanted <- list(quantile = check_probabilities(p), regression = NULL)
  found <- summarise(fit, typical_forecast(fit, 1L), wanted)
  c(found$quantile) - c(found$regression)
}

# Without a transform the errors are the same everywhere, and at zero they keep all their digits.
typical_forecast <- function(fit, n) {
  centre <- if (fit$transform == "none") 0 else stats::median(fit$y)
  list(centre = matrix(centre, n, 1L), scale = rep(1, n))
}

check_has_density <- function(fit) {
  fit <- check_any_fit(fit)
  if (inherits(fit, "fplm_classifier")) {
    abort("unsupported", "A classifier has no error density. Use predict(type = \"prob\").")
  }
  fit
}
