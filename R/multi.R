#' Several responses
#'
#' With several columns in `y`, or `cbind(a, b)` on the left of a formula, [fplm_bayes()] and
#' [fplm_ensemble()] fit a model for each response. Each is the model that the response would get
#' alone, and leaves out its own missing rows. For an ensemble, any of them may hold classes.
#'
#' The result is a named list of fits, of class `fplm_multi`: `fit$a` or `fit[["a"]]` is an ordinary
#' fit, for every function that takes one. The methods below take the whole list, and so do
#' [curve_importance()], [curve_novelty()], [simulate()][simulate.fplm_bayes] and [update()].
#' [fplm_validate()] takes a column of `observed` for each response, and gives a list of reports.
#'
#' @param object,x Fits to several responses.
#' @param newdata,z,covariates New units, as for [predict.fplm_bayes()].
#' @param digits The number of significant digits.
#' @param ... For `predict()`, arguments of [predict.fplm_bayes()] and [predict.fplm_classifier()].
#'   Each response gets those that apply to it, so `type = "prob"` leaves quantities as they are.
#'   `observed` has a column for each response. For `plot()`, graphical arguments. Otherwise passed
#'   to the method of each fit.
#' @return `predict()`, `fitted()` and `residuals()` give a column for each response: a matrix, or a
#'   data frame if any holds classes. Where a response has several columns of its own (intervals,
#'   quantiles, probabilities or sets), the result is a list with an element for each response.
#'   Training units that only some responses lack are `NA` in those.
#'
#' `nobs()` and `sigma()` give a named vector, and `coef()` a named list. `summary()` gives a data
#' frame with a row for each response: its `nobs`, its `transform`, and the held-out `rmse` and
#' `r_squared` of a quantity or `accuracy` of classes. `print()` shows that table, `plot()` shows
#' each response against its held-out forecasts, and both return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y[1:160, c("Fat", "Protein")])
#' fit
#' predict(fit, x[161:163])
#' predict(fit, x[161:163], interval = "prediction")$Protein
#' bandwidths(fit$Fat)
#' @name fplm_multi
NULL

is_multi <- function(fit) {
  inherits(fit, "fplm_multi")
}

abort_several <- function(fits, arg) {
  abort(
    "argument", "`", arg, "` holds fits to ", count_of(length(fits), "response"), ". Give one of ",
    "them at a time, such as `", arg, "[[\"", names(fits)[1L], "\"]]`."
  )
}

# One fit, or an `fplm_multi`, from the result of prepare_responses() or prepare_formula(). Each
# fit's call would make it alone: by its own formula, or by its one of the `expressions` as `y`.
fit_responses <- function(prepared, fit, announce, options, call, expressions = NULL) {
  if (length(prepared) == 1L) {
    return(announce(fit(prepared[[1L]], options), call))
  }
  shared <- new.env(parent = emptyenv())
  fits <- for_each_response(stats::setNames(seq_along(prepared), names(prepared)), function(k) {
    data <- c(prepared[[k]], list(shared = shared))
    if (is.null(expressions)) {
      call$formula <- portable_call(data$blueprint$formula)
    } else {
      call$y <- expressions[[k]]
    }
    announce(fit(data, options), call)
  })
  structure(fits, call = call, formula = attr(prepared, "formula"), class = "fplm_multi")
}

# The `value` of work that does not depend on the response. It is computed once for all the
# responses that have the same rows and the same `key`.
share_work <- function(data, key, value) {
  shared <- data[["shared"]]
  if (is.null(shared)) {
    return(value)
  }
  key <- list(key, data$rows, data$row_names, data$covariates)
  done <- Find(function(work) identical(work$key, key), shared$done)
  if (is.null(done)) {
    done <- list(key = key, value = value)
    shared$done <- c(shared$done, list(done))
  }
  done$value
}

# Like lapply(), but each kind of message or warning comes once, and says whose it is.
for_each_response <- function(items, action, ...) {
  if (length(items) == 1L) {
    return(lapply(items, action, ...))
  }
  conditions <- list()
  on.exit(report_once(conditions, names(items)))
  lapply(stats::setNames(nm = names(items)), function(name) {
    hold <- function(condition) {
      conditions[[length(conditions) + 1L]] <<- list(condition = condition, response = name)
      invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    withCallingHandlers(
      action(items[[name]], ...),
      fplm_message = hold, fplm_warning = hold, fplm_error = function(error) {
        error$message <- attribute_to(error$message, name)
        stop(error)
      }
    )
  })
}

report_once <- function(held, responses) {
  kinds <- vapply(held, function(item) class(item$condition)[1L], "")
  for (alike in split(held, factor(kinds, unique(kinds)))) {
    texts <- vapply(alike, function(item) trimws(item$condition$message), "")
    owners <- split(vapply(alike, `[[`, "", "response"), factor(texts, unique(texts)))
    lines <- Map(function(text, own) {
      if (setequal(own, responses)) text else attribute_to(text, unique(own))
    }, names(owners), owners)
    condition <- alike[[1L]]$condition
    is_warning <- inherits(condition, "warning")
    condition$message <- paste0(paste(lines, collapse = "\n"), if (!is_warning) "\n")
    if (is_warning) warning(condition) else message(condition)
  }
}

attribute_to <- function(text, responses) {
  if (length(responses) == 1L && grepl(backtick(responses), text, fixed = TRUE)) {
    return(text)
  }
  paste0("For ", list_some(backtick(responses)), ": ", text)
}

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

held_out_figures <- function(fit) {
  if (is.null(fit$levels)) fit_accuracy(fit) else c(accuracy = held_out_accuracy(fit))
}

#' @rdname fplm_multi
#' @export
print.fplm_multi <- function(x, digits = 3, ...) {
  digits <- check_count(digits, min = 1L, max = 15L)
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
