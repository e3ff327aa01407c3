# The layout of a fit. A change that old fits do not follow needs a new number, and a step in
# check_fit() that brings them up to date.
format_version <- 1L

# The fields that a fit and an ensemble share.
fit_header <- function(data, options, groups) {
  list(
    format_version = format_version, call = NULL, formula = data$blueprint$formula,
    options = options, blueprint = data$blueprint, y = data$y, groups = groups, rows = data$rows,
    row_names = data$row_names, na.action = data$na.action
  )
}

check_fit <- function(fit, arg = deparse(substitute(fit)), class = "fplm_bayes") {
  check_class(fit, class, class[1L], arg)
  if (!is_number(fit$format_version)) {
    abort("malformed", "`", arg, "` has no format version. Was the fitted object altered?")
  }
  if (fit$format_version > format_version) {
    abort(
      "format", "`", arg, "` was saved by a newer version of fplmbayes, in format ",
      fit$format_version, ". This version reads up to format ", format_version,
      ": update the package to use it."
    )
  }
  fit
}

check_any_fit <- function(fit, arg = deparse(substitute(fit))) {
  check_fit(fit, arg, c("fplm_bayes", "fplm_ensemble"))
}

model_methods <- function(fit) {
  switch(class(fit)[1L],
    fplm_bayes = list(forecast = bayes_forecast, regression = bayes_regression),
    fplm_ensemble = list(forecast = ensemble_forecast, regression = ensemble_regression)
  )
}

# The forecast of a fit for new units from prepare_new(): for each usable unit its `regression`
# function, the relative `scale` of its error, and whether it lies `far` from the training data.
# `distances` and `rows` are for locate_curves().
forecast_units <- function(fit, units, threads, distances = NULL, rows = NULL) {
  model_methods(fit)$forecast(fit, units, threads, distances, rows)
}

training_regression <- function(fit, threads) {
  model_methods(fit)$regression(fit, threads)
}
