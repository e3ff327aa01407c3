# The contract's forecasts for any number of units, in blocks. A unit that is unlike the training
# curves counts as `far` too. `distances` and `rows` are for locate_curves().
forecast_units <- function(fit, units, threads, distances = NULL, rows = NULL) {
  forecast_block <- function(units, rows) {
    forecast <- model_methods(fit)$forecast(fit, units, threads, distances, rows)
    if (!is.null(fit$novelty)) {
      forecast$far <- forecast$far | judge_novelty(fit$novelty, units, threads)$flagged
    }
    forecast
  }
  n <- nrow(units$covariates)
  size <- block_size(fit)
  if (n <= size || !is.null(distances)) {
    return(forecast_block(units, rows))
  }
  blocks <- unname(split(seq_len(n), (seq_len(n) - 1L) %/% size))
  parts <- lapply(blocks, function(block) forecast_block(some_units(units, block), rows[block]))
  do.call(Map, c(list(function(...) if (is.matrix(..1)) rbind(...) else c(...)), parts))
}

# A block holds about `values` numbers in its curves, and in its table of distances if it has one.
block_size <- function(fit, values = 8e6) {
  width <- sum(vapply(fit$blueprint$layouts, function(layout) length(layout$argvals), 0L))
  max(100L, values %/% max(width, if (has_table(fit$options$semimetrics)) length(fit$y)))
}

# The forecast for every new unit, usable or not, under its name and on the model's scale.
new_forecast <- function(fit, units, threads, distances = NULL, observed = NULL) {
  observed <- check_observed(observed, fit, length(units$usable))
  forecast <- forecast_new_units(fit, units, threads, distances)
  forecast <- lapply(forecast[c("regression", "scale")], `[`, usable_places(units))
  forecast <- carry_errors_forward(fit, forecast, observed)
  lapply(forecast, stats::setNames, units$row_names)
}

# For the usable units from prepare_new(), with a warning that names those not to trust.
forecast_new_units <- function(fit, units, threads, distances = NULL) {
  distances <- usable_distances(distances, fit, units$usable)
  forecast <- forecast_units(fit, units, threads, distances)
  far <- which(units$usable)[forecast$far]
  if (length(far) > 0L) {
    warn(
      "extrapolation", "The forecast extrapolates in ", name_rows(far, units$row_names),
      " of `newdata`, unlike the training units. Do not trust it, or its interval.",
      if (!is.null(fit$novelty)) " See curve_novelty(), which flags 1 in 100 ordinary curves too."
    )
  }
  forecast
}

in_sample_forecast <- function(fit, type, threads) {
  forecast <- training_forecast(fit)
  if (type == "regression") {
    forecast$regression <- model_methods(fit)$regression(fit, threads)
  }
  lapply(forecast, by_training_row, fit = fit)
}

# Names a value for each training unit, and pads it as `na.action` asks.
by_training_row <- function(values, fit) {
  values <- stats::naresid(fit$na.action, stats::setNames(values, fit$row_names))
  if (is.null(fit$row_names)) unname(values) else values
}

usable_distances <- function(distances, fit, usable) {
  if (is.null(distances)) {
    return(NULL)
  }
  if (!has_user_matrix(fit$options$semimetrics)) {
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
  to_model(fit$transform, observed, "observed")
}
