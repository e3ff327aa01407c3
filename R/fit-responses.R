# Fits to several responses.

#' Several responses
#'
#' With several columns in `y`, or `cbind(a, b)` on the left of a formula, [fplm_bayes()] and
#' [fplm_ensemble()] fit a model for each response. Each is the model that the response would get
#' alone, and leaves out its own missing rows. For an ensemble, any of them may hold classes. With
#' the future package the fits follow your `future::plan()`, and the results do not depend on it.
#'
#' The result is a named list of fits, of class `fplm_multi`: `fit$a` or `fit[["a"]]` is an ordinary
#' fit, for every function that takes one. The methods below take the whole list, and so do
#' [curve_importance()], [curve_novelty()], [simulate()][simulate.fplm_bayes] and [update()].
#' [fplm_validate()] takes a column of `observed` for each response, and gives a list of reports.
#'
#' @section A total:
#' With `total` in [fplm_ensemble()], the responses' mean predictions are made to sum to it. Each
#' takes a share of the discrepancy in proportion to its predictive variance, within its `bounds`,
#' and its interval moves along. That holds in the methods below, [fplm_validate()] and
#' [fplm_monitor()], but not for `fit$a` alone. [fplm_export()], [fplm_cv()] and `simulate()` refuse
#' such a list.
#'
#' @param object,x Fits to several responses.
#' @param newdata,z,covariates New samples, as for [predict.fplm_bayes()].
#' @param digits The number of significant digits.
#' @param ... For `predict()`, arguments of [predict.fplm_bayes()] and [predict.fplm_classifier()].
#'   Each response gets those that apply to it, so `type = "prob"` leaves quantities as they are.
#'   `observed` has a column for each response. For `plot()`, graphical arguments. Otherwise passed
#'   to the method of each fit.
#' @return `predict()`, `fitted()` and `residuals()` give a column for each response: a matrix, or a
#'   data frame if any holds classes. Where a response has several columns of its own (intervals,
#'   quantiles, probabilities or sets), the result is a list with an element for each response.
#'   Training samples that only some responses lack are `NA` in those.
#'
#' `nobs()` and `sigma()` give a named vector, and `coef()` a named list. `summary()` gives a data
#' frame with a row for each response: its `nobs`, its `transform`, and the held-out `rmse` and
#' `r_squared` of a quantity or `accuracy` of classes. `print()` shows that table, `plot()` shows
#' each response against its held-out predictions, and both return `x`, invisibly.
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

# The checked fits to one response or to several, named by their responses.
each_response <- function(fit, arg = "fit") {
  if (is_multi(fit)) {
    return(lapply(fit, check_any_fit, arg))
  }
  fit <- check_any_fit(fit, arg)
  stats::setNames(list(fit), response_name(fit))
}

# The same, or an identity model.
each_model <- function(fit) {
  if (is_identity(fit)) list(identity = check_identity(fit)) else each_response(fit)
}

abort_several <- function(fits, arg) {
  abort(
    "argument", "`", arg, "` holds fits to ", count_of(length(fits), "response"), ". Give one of ",
    "them at a time, such as `", arg, "[[\"", names(fits)[1L], "\"]]`."
  )
}

# One fit, or an `fplm_multi`, from the result of prepare_responses() or prepare_formula(). Each
# fit's call would make it alone: by its own formula, or by its one of the `expressions` as `y`.
fit_responses <- function(prepared, fit, announce, options, call, expressions = NULL,
                          total = NULL) {
  each_options <- options_by_response(options, prepared)
  total <- check_total(total, prepared, each_options)
  if (length(prepared) == 1L) {
    return(announce(fit(prepared[[1L]], each_options[[1L]]), call))
  }
  tasks <- Map(response_task, prepared, list(fit), each_options)
  outcome_of <- on_future_plan(tasks, options$threads)
  # Responses with the same rows share one copy of the training data.
  predictors <- lapply(prepared, `[`, kept_fields)
  training <- lapply(prepared, keep_training)[first_identical(predictors)]
  fits <- for_each_response(stats::setNames(seq_along(prepared), names(prepared)), function(k) {
    if (is.null(expressions)) {
      call$formula <- portable_call(prepared[[k]]$blueprint$formula)
    } else {
      call$y <- expressions[[k]]
    }
    call[names(call) %in% c("total", if (is.list(options$bounds)) "bounds")] <- NULL
    if (is.list(options$bounds) && !is.null(each_options[[k]]$bounds)) {
      call$bounds <- each_options[[k]]$bounds
    }
    own <- with_members(with_training(outcome_of(k), training[[k]]), function(own) {
      own$options[c("threads", "control")] <- options[c("threads", "control")]
      own
    })
    announce(own, call)
  })
  new_multi(fits, call, attr(prepared, "formula"), total)
}

new_multi <- function(fits, call, formula, total) {
  structure(fits, call = call, formula = formula, total = total, class = "fplm_multi")
}

# What `work(fit, observed, name)` gives for each of several responses, with its own column.
with_own_observed <- function(fits, observed, work) {
  check_response_columns(observed, fits)
  for_each_response(stats::setNames(nm = names(fits)), function(name) {
    work(fits[[name]], if (!is.null(observed)) observed[, name, drop = FALSE], name)
  })
}

# The task has its own seed, so that its result does not depend on where it runs, and it travels to
# a worker with its own data alone.
response_task <- function(data, fit, options) {
  force(data)
  force(fit)
  options$seed <- options$seed %||% draw_seed(NULL)
  options$control$progress <- options$control$progress && !has_parallel_plan()
  function(threads) {
    options$threads <- threads
    fit(data, options)
  }
}

# For each of the `items`, the place of the first that is identical to it.
first_identical <- function(items) {
  vapply(items, function(own) Position(function(other) identical(other, own), items), 0L)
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

#' @rdname fplm_multi
#' @export
predict.fplm_multi <- function(object, newdata = NULL, z = NULL, covariates = NULL, ...) {
  arguments <- route_arguments(object, list(...))
  forecast <- function(name, fits, ...) {
    do.call(stats::predict, c(list(fits[[name]], ...), arguments[[name]]))
  }
  names <- stats::setNames(nm = names(object))
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    return(by_common_row(for_each_response(names, forecast, padded_fits(object)), object))
  }
  units <- prepare_for_each(object, newdata, z, covariates)
  as_columns(for_each_response(names, function(name) forecast(name, object, units[[name]])))
}

# The new units for each fit. Fits share them unless their own rows gave the covariates another
# coding.
prepare_for_each <- function(fits, newdata, z, covariates) {
  total <- attr(fits, "total")
  fits <- lapply(fits, check_any_fit)
  codings <- lapply(fits, `[[`, c("blueprint", "coding"))
  first <- first_identical(codings)
  units <- for_each_response(fits[unique(first)], function(fit) {
    structure(new_units(fit, newdata, z, covariates), class = "fplm_units")
  })
  units <- stats::setNames(units[names(fits)[first]], names(fits))
  if (is.null(total)) units else with_reconciled_forecasts(units, fits, total)
}

check_response_columns <- function(observed, fits) {
  if (!is.null(observed) && !all(names(fits) %in% colnames(observed))) {
    abort("argument", "`observed` needs the ", name_some("column", backtick(names(fits))), ".")
  }
}

#' @rdname fplm_multi
#' @export
fitted.fplm_multi <- function(object, ...) {
  by_common_row(for_each_response(padded_fits(object), stats::fitted, ...), object)
}

#' @rdname fplm_multi
#' @export
residuals.fplm_multi <- function(object, ...) {
  by_common_row(for_each_response(padded_fits(object), stats::residuals, ...), object)
}

# For each fit, the `arguments` that its own predict() method takes. One that suits no fit goes to
# them all, to be refused there.
route_arguments <- function(fits, arguments) {
  if (sum(nzchar(names(arguments))) < length(arguments)) {
    abort("argument", "With several responses, the arguments after `covariates` must be named.")
  }
  suits <- vapply(fits, suitable_arguments, logical(length(arguments)), arguments)
  suits <- matrix(suits, ncol = length(fits))
  suits[rowSums(suits) == 0L, ] <- TRUE
  observed <- arguments[["observed"]]
  check_response_columns(observed, fits)
  Map(function(name, k) {
    if (!is.null(observed)) {
      arguments$observed <- observed[, name, drop = FALSE]
    }
    arguments[suits[, k]]
  }, names(fits), seq_along(fits))
}

suitable_arguments <- function(fit, arguments) {
  method <- Find(Negate(is.null), lapply(class(fit), utils::getS3method, f = "predict", TRUE))
  accepted <- formals(method)
  suits <- !is.na(pmatch(names(arguments), names(accepted)))
  suits[names(arguments) == "type"] <- !anyNA(pmatch(arguments[["type"]], eval(accepted$type)))
  suits
}

# Fits whose results have a row for every unit given, so that they line up.
padded_fits <- function(fits) {
  if (!is.null(attr(fits, "total"))) {
    fits <- with_reconciled_training(fits, attr(fits, "total"))
  }
  lapply(fits, function(fit) {
    if (!is.null(fit$na.action)) {
      class(fit$na.action) <- "exclude"
    }
    fit
  })
}

# Drops from padded `results` the rows that every fit omits, unless `na.action` asks to keep them.
by_common_row <- function(results, fits) {
  if (!is.null(fits[[1L]]$transfer %||% fits[[1L]]$history)) {
    return(as_columns(by_recorded_row(results, fits)))
  }
  omitted <- lapply(fits, function(fit) if (inherits(fit$na.action, "omit")) fit$na.action)
  rows <- setdiff(seq_len(NROW(results[[1L]])), Reduce(intersect, omitted))
  as_columns(lapply(results, function(values) {
    if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
  }))
}

# A transfer or an update leaves out rows and adds others, which may differ between responses, and
# keeps no `na.action`. So its results line up by the fits' own `rows`.
by_recorded_row <- function(results, fits) {
  own_rows <- lapply(fits, `[[`, "rows")
  rows <- unique(unlist(own_rows, use.names = FALSE))
  if (!any(vapply(own_rows, is.unsorted, NA))) {
    rows <- sort(rows)
  }
  is_named <- any(lengths(lapply(fits, `[[`, "row_names")) > 0L)
  names <- if (is_named) unlist(lapply(fits, unit_ids))[match(rows, unlist(own_rows))]
  Map(function(values, own) {
    places <- match(rows, own)
    if (is.null(dim(values))) {
      return(stats::setNames(values[places], names))
    }
    `rownames<-`(values[places, , drop = FALSE], as_row_names(unname(names)))
  }, results, own_rows)
}

as_columns <- function(results) {
  if (any(lengths(lapply(results, dim)) > 0L)) {
    return(results)
  }
  if (!any(vapply(results, is.factor, NA))) {
    return(do.call(cbind, results))
  }
  table <- list2DF(lapply(results, unname))
  names <- names(results[[1L]])
  row.names(table) <- as_row_names(names)
  table
}
