#' Predict from a fit
#'
#' Point forecasts are averages over the draws. A prediction interval adds quantiles of the errors
#' to the point forecast. A curve [unlike the training curves][curve_novelty] gets a finite value
#' and a warning. With a `transform`, every result is in the response's own units, and `"mean"`
#' allows for the skew that the way back brings.
#'
#' @section Intervals:
#' `"prediction"` takes the quantiles from the kernel error density. It follows skewed errors, and
#' is a little wide, as the kernels add their own spread.
#'
#' `"conformal"` takes an order statistic of the absolute held-out residuals, with one vote for
#' each group or set of twins. It is symmetric, and closer to its level for curves that are
#' exchangeable with the training curves. It needs at least `level / (1 - level)` distinct units,
#' and is infinite with fewer.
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

#' @export
predict.fplm_ensemble <- predict.fplm_bayes

# Users of lm() shorten "confidence" to "conf", which must not pass for "conformal".
check_interval <- function(interval) {
  if (is.character(interval) && isTRUE(startsWith("confidence", interval))) {
    interval <- "confidence"
  }
  check_choice(interval, c("none", "prediction", "conformal"))
}

point_forecast <- function(fit, forecast, type, p) {
  switch(type,
    mean = mean_for_user(fit, forecast$mean, forecast$scale),
    regression = to_user(fit, forecast$regression),
    median = forecast_quantiles(fit, forecast, 0.5)[, 1L],
    mode = forecast_modes(fit, forecast),
    quantile = forecast_quantiles(fit, forecast, check_probabilities(p))
  )
}

# A row for each forecast, in the user's units.
forecast_quantiles <- function(fit, forecast, p) {
  errors <- outer(forecast$scale, error_mixture(fit, "quantile", p))
  quantiles <- to_user(fit, forecast$mean + errors)
  colnames(quantiles) <- percent(p)
  quantiles
}

# A transform moves the peak, by a different amount for each forecast.
forecast_modes <- function(fit, forecast, n_points = 500L) {
  if (fit$transform == "none") {
    return(forecast$mean + forecast$scale * error_mixture(fit, "mode", 0))
  }
  errors <- error_mixture(fit, "quantile", stats::ppoints(n_points))
  density <- error_mixture(fit, "density", errors)
  peak <- function(centre, scale) {
    values <- to_user(fit, centre + scale * errors)
    values[which.max(density * transforms[[fit$transform]]$slope(values))][1L]
  }
  stats::setNames(as.double(Map(peak, forecast$mean, forecast$scale)), names(forecast$mean))
}

with_interval <- function(fit, forecast, values, interval, level) {
  offsets <- if (interval == "conformal") {
    c(-1, 1) * conformal_radius(fit, level)
  } else {
    error_mixture(fit, "quantile", c(1 - level, 1 + level) / 2)
  }
  bounds <- lapply(offsets, function(offset) {
    unname(to_user(fit, forecast$mean + forecast$scale * offset))
  })
  prediction <- list2DF(list(fit = unname(values), lwr = bounds[[1L]], upr = bounds[[2L]]))
  rownames(prediction) <- as_row_names(names(values))
  structure(
    prediction,
    class = c("fplm_prediction", "data.frame"), level = level, interval = interval
  )
}
