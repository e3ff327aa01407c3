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
  codings <- lapply(fits, function(fit) check_any_fit(fit)$blueprint$coding)
  first <- first_identical(codings)
  units <- for_each_response(fits[unique(first)], function(fit) {
    structure(prepare_new(fit$blueprint, newdata, z, covariates), class = "fplm_units")
  })
  stats::setNames(units[names(fits)[first]], names(fits))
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
  lapply(fits, function(fit) {
    if (!is.null(fit$na.action)) {
      class(fit$na.action) <- "exclude"
    }
    fit
  })
}

# Drops from padded `results` the rows that every fit omits, unless `na.action` asks to keep them.
by_common_row <- function(results, fits) {
  omitted <- lapply(fits, function(fit) if (inherits(fit$na.action, "omit")) fit$na.action)
  rows <- setdiff(seq_len(NROW(results[[1L]])), Reduce(intersect, omitted))
  as_columns(lapply(results, function(values) {
    if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
  }))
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
