#' Show an ensemble and its weights
#'
#' @param x,object The result of [fplm_ensemble()].
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return `weights()` gives the weights, named by member, and `summary()` the data frame
#'   `members` of [fplm_ensemble()], heaviest first. `print()` returns `x`, invisibly.
#' @seealso [plot()][plot.fplm_ensemble]
#' @examples
#' ensemble <- fplm_ensemble(
#'   tecator$absorp.fdata, tecator$y$Fat,
#'   semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear")
#' )
#' ensemble
#' weights(ensemble)
#' @export
print.fplm_ensemble <- function(x, digits = 3, ...) {
  fit <- check_ensemble(x)
  digits <- check_digits(digits)
  print_description(fit, digits)
  shown <- summary(fit)
  shown$smoother <- fit$model_names[match(row.names(shown), row.names(fit$members))]
  shown$weight <- round(shown$weight, digits)
  shown$lml <- round(shown$lml, 1L)
  cat("\n")
  print(shown[shown$weight > 0, ], digits = digits, row.names = FALSE)
  print_findings(fit_findings(fit))
  invisible(x)
}

#' @rdname print.fplm_ensemble
#' @export
summary.fplm_ensemble <- function(object, ...) {
  members <- check_ensemble(object)$members
  members[order(-members$weight, members$rmse), ]
}

#' @rdname print.fplm_ensemble
#' @importFrom stats weights
#' @export
weights.fplm_ensemble <- function(object, ...) {
  fit <- check_ensemble(object)
  members <- fit$members
  labels <- paste0(
    fit$model_names, " on ", members$semimetric,
    ifelse(members$preprocess == "none", "", paste(" after", members$preprocess)),
    ifelse(members$n_components == 0L, "", paste0(", K = ", members$n_components))
  )
  stats::setNames(members$weight, labels)
}
