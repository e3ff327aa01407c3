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
    own <- held_out_figures(fit)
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
  table <- summary(x)
  figures <- vapply(table, is.double, NA)
  table[figures] <- lapply(table[figures], function(values) {
    ifelse(is.na(values), "", format_number(values, digits))
  })
  cat("Held-out accuracy:\n")
  print(table)
  print_findings(unlist(Map(attribute_findings, x, names(x))))
  invisible(x)
}

attribute_findings <- function(fit, response) {
  sprintf("%s: %s", response, fit_findings(check_any_fit(fit)))
}

#' @rdname fplm_multi
#' @export
plot.fplm_multi <- function(x, ...) {
  restore <- divide_page(length(x), grDevices::dev.interactive(TRUE))
  on.exit(restore())
  for (name in names(x)) {
    draw_response(check_any_fit(x[[name]]), name, ...)
  }
  invisible(x)
}

# Classes are counted in a table, whose diagonal is the same line of agreement.
draw_response <- function(fit, name, ...) {
  fit["na.action"] <- list(NULL)
  forecasts <- as.double(stats::fitted(fit))
  observed <- as.double(fit$observed)
  panel <- list(main = name, xlab = "Measured", ylab = "Held-out forecast")
  if (is.null(fit$levels)) {
    limits <- range(observed, forecasts)
    draw_frame(panel, limits, limits, ...)
    graphics::abline(0, 1, col = plot_colours[["guide"]])
    return(graphics::points(observed, forecasts, col = plot_colours[["main"]]))
  }
  places <- seq_along(fit$levels)
  limits <- c(0.5, length(places) + 0.5)
  draw_frame(panel, limits, limits, ..., defaults = list(xaxt = "n", yaxt = "n"))
  lapply(1:2, graphics::axis, at = places, labels = fit$levels)
  counts <- table(factor(observed, places), factor(forecasts, places))
  colours <- plot_colours[ifelse(row(counts) == col(counts) | counts == 0L, "main", "alert")]
  graphics::text(c(row(counts)), c(col(counts)), c(counts), col = colours)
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
