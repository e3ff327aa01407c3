#' Predict from a fit
#'
#' Point forecasts are averages over the draws. A prediction interval adds quantiles of the errors
#' to the point forecast. A curve far from all training curves gets a finite value and a warning.
#'
#' @section Intervals:
#' `"prediction"` takes the quantiles from the kernel error density. It follows skewed errors, and
#' is a little wide, as the kernels add their own spread.
#'
#' `"conformal"` takes an order statistic of the absolute leave-one-out residuals, with one unit of
#' each set of twins. It is symmetric, and closer to its level for curves that are exchangeable with
#' the training curves. It needs at least `level / (1 - level)` distinct units, and is infinite with
#' fewer.
#'
#' @section Autoregressive errors:
#' With `ar_order` above 0, the new curves are the next steps in time after the training curves.
#' The forecasts use the last residuals, and the intervals widen with each step. Give `observed` to
#' forecast one step ahead each time.
#'
#' @param object A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param newdata New curves or, for a fit from a formula, an object like its `data`. Curves on
#'   another grid are interpolated. Without it, the results are for the training units, each
#'   predicted from the others.
#' @param z,covariates Those of the new units, if the fit had them.
#' @param interval The kind of interval, if any.
#' @param level The probability that an interval holds the response.
#' @param type The point forecast: the conditional `"mean"`, `"median"` or `"mode"`, the
#'   `"quantile"` at each of `p`, or the `"regression"` function. The last differs from the mean in
#'   ignoring autoregression and, without `newdata`, in letting each unit predict itself.
#' @param p Probabilities, for `type = "quantile"`.
#' @param distances For a fit to a precomputed distance matrix, the distances from each new curve
#'   (a row) to each training curve.
#' @param observed For a fit with autoregressive errors, the responses of the new units, or `NA`.
#'   Each is used only for the forecasts after it.
#' @inheritParams fplm_bayes
#' @param ... Must be empty.
#' @return A value for each new unit, in order, with `NA` for an incomplete one. That is a numeric
#'   vector, or for `type = "quantile"` a matrix with a column for each of `p`. With an interval it
#'   is a data frame of class `fplm_prediction` with the columns `fit`, `lwr` and `upr`.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' predict(fit, x[161:163])
#' predict(fit, x[161:163], interval = "prediction", level = 0.8)
#' predict(fit, x[161:163], type = "quantile", p = c(0.1, 0.5, 0.9))
#' @export
predict.fplm_bayes <- function(object, newdata = NULL, z = NULL, covariates = NULL,
                               interval = c("none", "prediction", "conformal"), level = 0.95,
                               type = c("mean", "median", "mode", "quantile", "regression"),
                               p = c(0.025, 0.5, 0.975), distances = NULL, observed = NULL,
                               threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  interval <- check_interval(interval)
  type <- check_choice(type, c("mean", "median", "mode", "quantile", "regression"))
  level <- check_level(level)
  threads <- check_threads(threads)
  if (interval != "none" && type %in% c("quantile", "regression")) {
    abort("unsupported", "`interval` cannot be used with `type = \"", type, "\"`.")
  }
  forecast <- if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates, distances = distances, observed = observed))
    in_sample_forecast(fit, type, threads)
  } else {
    units <- prepare_new(fit$blueprint, newdata, z, covariates)
    new_forecast(fit, units, threads, distances, observed)
  }
  values <- point_forecast(fit, forecast, type, p)
  if (interval == "none") values else with_interval(fit, forecast, values, interval, level)
}

# Users of lm() shorten "confidence" to "conf", which must not pass for "conformal".
check_interval <- function(interval) {
  if (is.character(interval) && isTRUE(startsWith("confidence", interval))) {
    interval <- "confidence"
  }
  check_choice(interval, c("none", "prediction", "conformal"))
}

check_unused <- function(arguments) {
  given <- names(Filter(Negate(is.null), arguments))
  if (length(given) > 0L) {
    abort("argument", "`", given[1L], "` describes new units, so `newdata` is needed too.")
  }
}

in_sample_forecast <- function(fit, type, threads) {
  forecast <- training_forecast(fit)
  if (type == "regression") {
    forecast$regression <- training_regression(fit, threads)
  }
  lapply(forecast, by_training_row, fit = fit)
}

# Names a value for each training unit, and pads it as `na.action` asks.
by_training_row <- function(values, fit) {
  values <- stats::naresid(fit$na.action, stats::setNames(values, fit$row_names))
  if (is.null(fit$row_names)) unname(values) else values
}

# The forecast for every new unit, usable or not, under its name.
new_forecast <- function(fit, units, threads, distances = NULL, observed = NULL) {
  usable <- units$usable
  distances <- usable_distances(distances, fit, usable)
  observed <- check_observed(observed, fit, length(usable))
  forecast <- forecast_units(fit, units, threads, distances)
  far <- which(usable)[forecast$far]
  if (length(far) > 0L) {
    warn(
      "extrapolation", "The forecast extrapolates in ", name_rows(far, units$row_names),
      " of `newdata`, far from all training units. Do not trust it, or its interval."
    )
  }
  forecast <- lapply(forecast[c("regression", "scale")], function(values) {
    replace(rep(NA_real_, length(usable)), usable, values)
  })
  forecast <- carry_errors_forward(fit, forecast, observed)
  lapply(forecast, stats::setNames, units$row_names)
}

usable_distances <- function(distances, fit, usable) {
  if (is.null(distances)) {
    return(NULL)
  }
  if (!"user_matrix" %in% vapply(fit$options$semimetrics, `[[`, "", "kind")) {
    abort("argument", "`distances` was given, but the model was not fitted to a distance matrix.")
  }
  has_every_row <- is.matrix(distances) && nrow(distances) == length(usable)
  if (has_every_row) distances[usable, , drop = FALSE] else distances
}

check_observed <- function(observed, fit, n) {
  if (is.null(observed)) {
    return(rep(NA_real_, n))
  }
  if (length(fit$errors$ar) == 0L) {
    abort("unsupported", "`observed` is only used by a fit with `ar_order` above 0.")
  }
  observed <- check_response(observed, "observed")
  if (length(observed) != n) {
    abort("length", "`observed` has length ", length(observed), ", not ", n, " as `newdata` has.")
  }
  observed
}

point_forecast <- function(fit, forecast, type, p) {
  switch(type,
    mean = forecast$mean,
    regression = forecast$regression,
    median = forecast$mean + forecast$scale * error_quantile(fit, 0.5),
    mode = forecast$mean + forecast$scale * error_mixture(fit, "mode", 0),
    quantile = {
      quantiles <- forecast$mean + outer(forecast$scale, error_quantile(fit, p))
      colnames(quantiles) <- paste0(signif(100 * p, 7L), "%")
      quantiles
    }
  )
}

with_interval <- function(fit, forecast, values, interval, level) {
  offsets <- if (interval == "conformal") {
    c(-1, 1) * conformal_radius(fit, level)
  } else {
    error_quantile(fit, c(1 - level, 1 + level) / 2)
  }
  bounds <- lapply(offsets, function(offset) unname(forecast$mean + forecast$scale * offset))
  prediction <- list2DF(list(fit = unname(values), lwr = bounds[[1L]], upr = bounds[[2L]]))
  if (!is.null(names(values)) && !anyNA(names(values))) {
    rownames(prediction) <- make.unique(names(values))
  }
  structure(
    prediction,
    class = c("fplm_prediction", "data.frame"), level = level, interval = interval
  )
}
