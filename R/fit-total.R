# Responses that must sum to a total.

check_total <- function(total, prepared, options, tolerance = 0.05) {
  if (is.null(total)) {
    return(NULL)
  }
  if (!is_number(total) || !is.finite(total)) {
    abort_argument("total", "one number", total)
  }
  if (length(prepared) < 2L || any(lengths(lapply(prepared, `[[`, "levels")) > 0L)) {
    abort("argument", "`total` needs several responses, all of them numbers.")
  }
  if (options[[1L]]$ar_order > 0L) {
    abort("unsupported", "`total` cannot be used with `ar_order`.")
  }
  reach <- rowSums(vapply(options, function(own) own$bounds %||% c(-Inf, Inf), c(0, 0)))
  if (total < reach[1L] || total > reach[2L]) {
    abort("argument", "Within their `bounds` the responses cannot sum to ", total, ".")
  }
  rows <- Reduce(intersect, lapply(prepared, `[[`, "rows"))
  values <- lapply(prepared, function(data) data$response$value[match(rows, data$rows)])
  usual <- stats::median(Reduce(`+`, values))
  if (isTRUE(abs(usual - total) > tolerance * stats::median(Reduce(`+`, lapply(values, abs))))) {
    abort(
      "response", "`total` is ", total, ", but the responses sum to about ",
      format_number(usual, 3L), ". Is one of them lacking?"
    )
  }
  as.double(total)
}

check_no_total <- function(fit, who) {
  if (!is.null(attr(fit, "total"))) {
    abort(
      "unsupported", who, " cannot keep the responses to their `total`. Give each response's fit ",
      "alone, or fit without `total`."
    )
  }
}

# The centres of these `forecasts` of the same rows, moved so that their means sum to the `total`.
reconciled_centres <- function(fits, forecasts, total) {
  parts <- Map(function(fit, own) c(fit["model"], own[c("centre", "scale")]), fits, forecasts)
  centres <- call_core("reconcile", parts = unname(parts), total = total)
  lapply(seq_along(fits), function(k) centres[, k, drop = FALSE])
}

# Each fit's `units`, with the `forecast` that forecast_units() is to give for them.
with_reconciled_forecasts <- function(units, fits, total, threads = getOption("mc.cores", 2L)) {
  forecasts <- Map(function(fit, own) forecast_units(fit, unclass(own), threads), fits, units)
  Map(function(own, forecast, centre) {
    own$forecast <- replace(forecast, "centre", list(centre))
    own
  }, units, forecasts, reconciled_centres(fits, forecasts, total))
}

# The fits with their held-out forecasts reconciled, in the rows that they all have.
with_reconciled_training <- function(fits, total) {
  wholes <- lapply(fits, with_faulty_rows)
  rows <- Reduce(intersect, lapply(wholes, `[[`, "rows"))
  forecasts <- lapply(wholes, function(own) {
    lapply(held_out_forecast(own), take_rows, match(rows, own$rows))
  })
  Map(function(fit, centre) {
    if (is.null(fit$whole)) {
      places <- match(rows, fit$rows)
      fit$residuals[places] <- fit$y[places] - centre
    } else {
      fit$whole$forecast$centre[match(rows, fit$whole$rows), ] <- centre
    }
    fit
  }, fits, reconciled_centres(fits, forecasts, total))
}
