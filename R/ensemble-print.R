#' Show an ensemble and its weights
#'
#' @param x,object The result of [fplm_ensemble()].
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return `weights()` gives the weights, named by member. `print()` returns `x`, invisibly.
#' @seealso [summary()][summary.fplm_ensemble], [plot()][plot.fplm_ensemble]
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
  cat("\n")
  print_members(member_table(fit), digits)
  print_findings(fit_findings(fit))
  invisible(x)
}

heaviest_first <- function(members) {
  members[order(-members$weight, members$rmse), ]
}

member_table <- function(fit) {
  heaviest_first(replace(fit$members, "smoother", list(fit$model_names)))
}

print_members <- function(table, digits) {
  table$weight <- round(table$weight, digits)
  table$lml <- round(table$lml, 1L)
  print(table[table$weight > 0, ], digits = digits, row.names = FALSE)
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

describe_ensemble <- function(fit, digits) {
  c(
    Weights = sprintf(
      "by %s; %d of %s used", sub("marginal", "evidence", fit$options$weights),
      sum(round(fit$members$weight, digits) > 0), count_of(nrow(fit$members), "member")
    ),
    Learned = describe_learned(fit), Errors = describe_errors(fit$options),
    describe_accuracy(fit, digits), Trust = describe_trust(fit, digits), Range = describe_line(fit)
  )
}

describe_trust <- function(fit, digits) {
  paste0(
    "nine in ten held-out predictions were within ",
    format_number(stats::quantile(abs(reported_errors(fit)), 0.9, names = FALSE), digits),
    " of the response, which ran from ", describe_range(fit$observed, digits),
    ". Expect that of new curves like these; predict() warns of others"
  )
}

ensemble_findings <- function(fit) {
  c(
    ensemble_convergence_finding(fit), outlier_finding(fit),
    unlist(lapply(process_members(fit), size_finding))[1L], no_skill_finding(fit)
  )
}

# Averages need far fewer draws than the credible intervals of a single fit.
ensemble_convergence_finding <- function(ensemble) {
  fits <- c(used_members(ensemble), list(ensemble$error_fit))
  unlist(lapply(fits, convergence_finding, largest_rhat = 1.3, smallest_ess = 10))[1L]
}
