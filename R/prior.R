#' The prior of the bandwidths
#'
#' Each squared bandwidth has an inverse gamma prior, restricted to a wide range. See [fplm_model]
#' for the ranges and the reasons.
#'
#' @param shape,scale The parameters of the inverse gamma distribution.
#' @param relative If `TRUE`, the prior is free of units: it is on `h` over the median distance
#'   between training curves, and on the error bandwidth over the residuals' standard deviation.
#'   If `FALSE`, it is on the bandwidths in the data's own units.
#' @return A list of class `fplm_prior` with the arguments as its fields.
#' @examples
#' x <- tecator$absorp.fdata
#' prior <- prior_inverse_gamma(shape = 1, scale = 0.05)
#' bandwidths(fplm_bayes(x, tecator$y$Fat, semimetric = "deriv2", prior = prior))
#' @export
prior_inverse_gamma <- function(shape = 1e-3, scale = 1e-3, relative = TRUE) {
  prior <- list(
    shape = check_positive(shape), scale = check_positive(scale), relative = check_flag(relative)
  )
  class(prior) <- "fplm_prior"
  prior
}
