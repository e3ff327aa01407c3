#' @importFrom stats getCall
#' @export
getCall.fplm_multi <- function(x, ...) {
  attr(x, "call")
}

#' @importFrom stats formula
#' @export
formula.fplm_multi <- function(x, ...) {
  if (is.null(attr(x, "formula"))) {
    abort("unsupported", "The model was fitted without a formula.")
  }
  attr(x, "formula")
}

#' @rdname fplm_multi
#' @export
summary.fplm_multi <- function(object, ...) {
  check_dots_empty(...)
  rows <- lapply(object, function(fit) {
    fit <- check_any_fit(fit)
    figures <- c(rmse = NA, r_squared = NA, accuracy = NA)
    own <- fit_accuracy(fit)
    figures[names(own)] <- own
    data.frame(nobs = length(fit$y), transform = fit$transform, t(figures))
  })
  Filter(function(column) !all(is.na(column)), do.call(rbind, rows))
}

# The responses' `tables` under a first column `response`. A column that some lack is NA in those.
stack_responses <- function(tables) {
  columns <- unique(unlist(lapply(tables, names)))
  do.call(rbind, unname(Map(function(table, response) {
    table[setdiff(columns, names(table))] <- NA
    data.frame(response = rep(response, nrow(table)), table[columns])
  }, tables, names(tables))))
}

#' @rdname fplm_multi
#' @export
nobs.fplm_multi <- function(object, ...) {
  vapply(object, stats::nobs, 0L)
}

#' @rdname fplm_multi
#' @export
coef.fplm_multi <- function(object, ...) {
  for_each_response(object, stats::coef, ...)
}

#' @rdname fplm_multi
#' @export
sigma.fplm_multi <- function(object, ...) {
  unlist(for_each_response(object, stats::sigma, ...))
}
