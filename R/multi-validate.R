#' Validate fits to several responses
#'
#' Validates each response of an [fplm_multi] on its own rows, as [fplm_validate()] does for one.
#'
#' @param fit Fits to several responses.
#' @param observed A data frame or matrix with a column named for each response. It may be left out
#'   if the fit has a formula whose responses are in `newdata`.
#' @inheritParams fplm_validate
#' @inheritParams print.fplm_cv
#' @param x The result of `fplm_validate()` for several responses.
#' @param digits The number of significant digits.
#' @param ... Other arguments of [fplm_validate()]. For `plot()`, those of
#'   [plot()][print.fplm_cv] for one validation.
#' @return A list of class `fplm_validations`, with the `fplm_validation` of each response under its
#'   name. [as.data.frame()][print.fplm_cv] gives their figures in one table with a `response`
#'   column. `print()` shows the main ones, `plot()` draws a panel for each response, and both
#'   return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y[1:160, c("Fat", "Protein")], semimetric = "deriv2")
#' reports <- fplm_validate(fit, x[161:215], tecator$y[161:215, ])
#' reports
#' reports$Protein
#' plot(reports)
#' @export
fplm_validate.fplm_multi <- function(fit, newdata, # nolint: object_name_linter.
                                     observed = NULL, ...) {
  check_response_columns(observed, fit)
  call <- generic_call(match.call(), "fplm_validate", parent.frame())
  curves <- if (!missing(newdata)) newdata
  reports <- for_each_response(stats::setNames(nm = names(fit)), function(name) {
    own <- if (!is.null(observed)) observed[, name, drop = FALSE]
    for_response(fplm_validate(fit[[name]], curves, own, ...), name, call)
  })
  structure(reports, class = "fplm_validations")
}

for_response <- function(report, name, call) {
  report[c("response", "call")] <- list(name, call)
  if (!is.null(attr(report$predictions, "response"))) {
    attr(report$predictions, "response") <- name
  }
  report
}

#' @export
as.data.frame.fplm_validations <- function(x, ...) {
  stack_responses(lapply(x, function(report) as.data.frame(report)[-1L]))
}

#' @export
as.data.frame.fplm_importance_list <- function(x, ...) {
  stack_responses(lapply(x, as.data.frame))
}
