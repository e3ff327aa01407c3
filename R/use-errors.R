# A fit's residuals, its error density, and draws from that.

#' @rdname coef.fplm_bayes
#' @export
fitted.fplm_bayes <- function(object, ...) {
  fit <- with_faulty_rows(check_any_fit(object))
  by_training_row(held_out_values(fit), fit)
}

#' @export
fitted.fplm_ensemble <- fitted.fplm_bayes

#' @rdname coef.fplm_bayes
#' @export
residuals.fplm_bayes <- function(object, type = c("response", "working", "pearson", "deviance"),
                                 ...) {
  fit <- with_faulty_rows(check_any_fit(object))
  values <- switch(check_choice(type, c("response", "working", "pearson", "deviance")),
    response = held_out_errors(fit),
    working = fit$residuals,
    fit$residuals / training_scales(fit)
  )
  by_training_row(values, fit)
}

#' @export
residuals.fplm_classifier <- function(object, type = "response", ...) {
  residuals.fplm_bayes(object, check_choice(type, "response"))
}

#' @export
residuals.fplm_ensemble <- residuals.fplm_bayes

#' @rdname coef.fplm_bayes
#' @importFrom stats nobs
#' @export
nobs.fplm_bayes <- function(object, ...) {
  length(with_faulty_rows(check_any_fit(object))$y)
}

#' @export
nobs.fplm_ensemble <- nobs.fplm_bayes

#' @export
nobs.fplm_learned <- nobs.fplm_bayes

#' @rdname coef.fplm_bayes
#' @importFrom stats sigma
#' @export
sigma.fplm_bayes <- function(object, ...) {
  fit <- check_any_fit(object)
  n_fitted <- if (is_leave_one_out(fit)) 0L else length(fit$linear$term) + 1L
  errors <- reported_errors(fit)
  sqrt(sum(errors^2) / (length(errors) - n_fitted))
}

#' @export
sigma.fplm_ensemble <- sigma.fplm_bayes

#' @export
sigma.fplm_classifier <- function(object, ...) {
  abort("unsupported", "A classifier has no residual standard deviation; see its accuracy.")
}

#' The estimated distribution of the errors
#'
#' The error density is a mixture with a Gaussian kernel at each held-out residual. With
#' heteroscedastic errors it is that of an error of average scale, with autoregressive errors that
#' of the innovations, and for an ensemble that of a typical sample on which the members agree. With
#' a `transform` it is that of a prediction of the median response.
#'
#' @param fit A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param at Values of the error, in the units of the response.
#' @param p Probabilities.
#' @return A numeric vector as long as `at` or `p`.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' error_density(fit, at = c(-1, 0, 1))
#' error_cdf(fit, at = 0)
#' error_quantile(fit, p = c(0.1, 0.9))
#' @export
error_density <- function(fit, at) {
  fit <- check_has_density(fit)
  centre <- typical_forecast(fit, 1L)$centre[1L]
  at <- to_user(fit, centre) + check_numbers(at)
  call_core("response_density", model = fit$model, centre = centre, at = at)
}

#' @rdname error_density
#' @export
error_cdf <- function(fit, at) {
  fit <- check_has_density(fit)
  at <- check_numbers(at)
  forecast <- typical_forecast(fit, length(at))
  c(summarise(fit, forecast, list(pit = to_user(fit, c(forecast$centre)) + at))$pit)
}

#' @rdname error_density
#' @export
error_quantile <- function(fit, p) {
  fit <- check_has_density(fit)
  wanted <- list(quantile = check_probabilities(p), regression = NULL)
  found <- summarise(fit, typical_forecast(fit, 1L), wanted)
  c(found$quantile) - c(found$regression)
}

# Without a transform the errors are the same everywhere, and at zero they keep all their digits.
typical_forecast <- function(fit, n) {
  centre <- if (fit$transform == "none") 0 else stats::median(fit$y)
  list(centre = matrix(centre, n, 1L), scale = rep(1, n))
}

check_has_density <- function(fit) {
  fit <- check_any_fit(fit)
  if (inherits(fit, "fplm_classifier")) {
    abort("unsupported", "A classifier has no error density. Use predict(type = \"prob\").")
  }
  fit
}

#' Simulate responses from a fit
#'
#' Each draw is a prediction plus an error from the fitted [error density][error_density], at that
#' sample's own scale, taken back through any `transform`. A classifier draws classes by their
#' probabilities. As for [lm()], the estimates are taken as known.
#'
#' With autoregressive errors each simulation is a series. For new samples it continues from the
#' training residuals.
#'
#' @param object A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param nsim The number of simulations.
#' @param seed `NULL` to go on with R's generator, or a whole number for [set.seed()]. The
#'   generator is then left as it was found.
#' @param newdata,z,covariates,distances New samples, as for [predict()][predict.fplm_bayes].
#'   Without them, the draws lie around the held-out predictions of the training samples.
#' @param threads The number of threads.
#' @param ... Must be empty.
#' @return A data frame with a row for each sample and the columns `sim_1`, `sim_2` and so on:
#'   numbers, or factors from a classifier. Its attribute `seed` is as described in [simulate()].
#'   [Several responses][fplm_multi] give a list of these, drawn independently of each other.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y$Fat[1:160])
#' simulate(fit, nsim = 4, seed = 1, newdata = x[161:163])
#' @importFrom stats simulate
#' @export
simulate.fplm_bayes <- function(object, nsim = 1, seed = NULL, newdata = NULL, z = NULL,
                                covariates = NULL, distances = NULL,
                                threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  nsim <- check_count(nsim, min = 1L)
  threads <- check_threads(threads)
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates, distances = distances))
    whole <- with_faulty_rows(fit)
    centre <- by_training_row(whole$y - whole$residuals, whole)
    scale <- by_training_row(training_scales(whole), whole)
  } else {
    units <- new_units(fit, newdata, z, covariates)
    forecast <- forecast_units(fit, units, threads, distances = distances)
    warn_of_flags(fit, prediction_flags(fit, forecast$far), forecast$shrunk, units, threads)
    centre <- stats::setNames(c(forecast$centre), units$row_names)
    scale <- forecast$scale
  }
  check_memory(56 * as.double(length(centre)) * nsim, "The simulation")
  scale <- c(summarise(fit, list(centre = matrix(centre), scale = scale), list(scale = NULL))$scale)
  with_simulation_seed(seed, {
    errors <- random_errors(fit, length(centre), nsim, continues = !is.null(newdata))
    values <- to_user(fit, unname(centre) + scale * errors)
    simulation_table(lapply(seq_len(nsim), function(k) values[, k]), names(centre))
  })
}

#' @export
simulate.fplm_ensemble <- simulate.fplm_bayes

#' @export
simulate.fplm_classifier <- function(object, nsim = 1, seed = NULL, newdata = NULL, z = NULL,
                                     covariates = NULL, threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  nsim <- check_count(nsim, min = 1L)
  probabilities <- stats::predict(fit, newdata, z, covariates, type = "prob", threads = threads)
  check_memory(8 * as.double(nrow(probabilities)) * nsim, "The simulation")
  present <- present_classes(fit)
  below <- probabilities[, present, drop = FALSE] %*% upper.tri(diag(length(present)))
  draw <- function(k) as_observed(present[rowSums(below <= stats::runif(nrow(below)))], fit$levels)
  with_simulation_seed(seed, simulation_table(lapply(seq_len(nsim), draw), rownames(probabilities)))
}

#' @export
simulate.fplm_multi <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_total(object, "simulate()")
  with_simulation_seed(seed, for_each_response(object, simulate, nsim, NULL, ...))
}

# Errors of scale 1, with a column for each simulation.
random_errors <- function(fit, n, nsim, continues) {
  if (!is_autoregressive(fit) || n == 0L) {
    return(random_innovations(fit, n, nsim))
  }
  weights <- weights_of_the_past(fit)
  # A series that does not continue the residuals runs until it has forgotten its start.
  lead_in <- if (continues) 0L else length(weights)
  innovations <- random_innovations(fit, lead_in + n, nsim)
  if (continues) {
    innovations <- innovations + expected_errors(fit, numeric(n))
  }
  series <- unclass(stats::filter(innovations, weights, "recursive"))
  series[lead_in + seq_len(n), , drop = FALSE]
}

random_innovations <- function(fit, n, nsim) {
  centres <- fit$model$errors$innovations
  widths <- rep_len(fit$model$errors$widths, length(centres))
  kernels <- sample.int(length(centres), n * nsim, replace = TRUE)
  matrix(stats::rnorm(n * nsim, centres[kernels], widths[kernels]), n, nsim)
}

# The forecast of each of the next `errors` from the residuals and the errors before it.
expected_errors <- function(fit, errors) {
  neutral <- list(centre = matrix(0 * errors), scale = rep(1, length(errors)))
  c(continue_series(fit, neutral, errors)$centre)
}

# That forecast is linear. With white noise beside the autoregression, every lag has a weight.
weights_of_the_past <- function(fit, n_lags = 200L) {
  (expected_errors(fit, c(1, numeric(n_lags))) - expected_errors(fit, numeric(n_lags + 1L)))[-1L]
}

simulation_table <- function(columns, row_names) {
  table <- list2DF(stats::setNames(columns, paste0("sim_", seq_along(columns))))
  row.names(table) <- as_row_names(row_names)
  table
}

# The value of `code`, with the `seed` attribute that stats::simulate() documents.
with_simulation_seed <- function(seed, code) {
  if (!exists(".Random.seed", globalenv())) {
    stats::runif(1L)
  }
  before <- get(".Random.seed", globalenv())
  record <- before
  if (!is.null(seed)) {
    set.seed(check_seed(seed))
    on.exit(list2env(list(.Random.seed = before), globalenv()))
    record <- structure(seed, kind = as.list(RNGkind()))
  }
  structure(code, seed = record)
}
