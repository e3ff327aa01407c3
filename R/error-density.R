#' The estimated distribution of the errors
#'
#' The error density is a mixture with a Gaussian kernel at each held-out residual. With
#' heteroscedastic errors it is that of an error of average scale, with autoregressive errors that
#' of the innovations, and for an ensemble that of a typical unit on which the members agree. With a
#' `transform` it is that of a forecast of the median response.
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
  fit <- check_any_fit(fit)
  at <- model_errors(fit, check_numbers(at))
  error_mixture(fit, "density", at$errors) * at$slopes
}

#' @rdname error_density
#' @export
error_cdf <- function(fit, at) {
  fit <- check_any_fit(fit)
  error_mixture(fit, "cdf", model_errors(fit, check_numbers(at))$errors)
}

#' @rdname error_density
#' @export
error_quantile <- function(fit, p) {
  fit <- check_any_fit(fit)
  errors <- error_mixture(fit, "quantile", check_probabilities(p))
  if (fit$transform == "none") {
    return(errors)
  }
  centre <- stats::median(fit$y)
  to_user(fit, centre + errors) - to_user(fit, centre)
}

# The `errors` on the model's scale that these of the user's stand for at the median response, and
# the `slopes` of that map.
model_errors <- function(fit, at) {
  transform <- transforms[[fit$transform]]
  if (fit$transform == "none") {
    return(list(errors = at, slopes = transform$slope(at)))
  }
  centre <- stats::median(fit$y)
  values <- transform$back(centre) + at
  list(
    errors = replace(transform$forward(pmax(values, 0)) - centre, which(values < 0), -Inf),
    slopes = replace(transform$slope(pmax(values, 0)), which(values <= 0), 0)
  )
}

error_mixture <- function(fit, quantity, at) {
  if (is.null(fit$errors$widths)) {
    abort("unsupported", "A classifier has no error density. Use predict(type = \"prob\").")
  }
  call_core(
    "error_mixture",
    centres = fit$errors$innovations, widths = fit$errors$widths, quantity = quantity, at = at
  )
}
