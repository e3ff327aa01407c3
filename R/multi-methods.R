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
    own <- head_for(fit$levels)$figures(fit)
    figures[names(own)] <- own
    data.frame(nobs = length(fit$y), transform = fit$transform, t(figures))
  })
  Filter(function(column) !all(is.na(column)), do.call(rbind, rows))
}

#' @rdname fplm_multi
#' @export
print.fplm_multi <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  print_heading(paste("A model for each of", count_of(length(x), "response")), attr(x, "call"))
  cat("Held-out accuracy:\n")
  print_by_response(summary(x), names(x), digits)
  print_findings(unlist(Map(attribute_findings, x, names(x))))
  invisible(x)
}

print_by_response <- function(table, responses, digits) {
  figures <- vapply(table, is.double, NA)
  table[figures] <- lapply(table[figures], function(values) {
    ifelse(is.na(values), "", format_number(values, digits))
  })
  print(`row.names<-`(table, responses))
}

# The responses' `tables` under a first column `response`. A column that some lack is NA in those.
stack_responses <- function(tables) {
  columns <- unique(unlist(lapply(tables, names)))
  do.call(rbind, unname(Map(function(table, response) {
    table[setdiff(columns, names(table))] <- NA
    data.frame(response = rep(response, nrow(table)), table[columns])
  }, tables, names(tables))))
}

attribute_findings <- function(fit, response) {
  sprintf("%s: %s", response, fit_findings(check_any_fit(fit)))
}

#' @rdname fplm_multi
#' @export
plot.fplm_multi <- function(x, ...) {
  panels <- Map(function(fit, name) {
    fit <- check_any_fit(fit)
    head_for(fit$levels)$panel(fit, name)
  }, x, names(x))
  draw_panels(panels, ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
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
