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
    units <- prepare_new(fit$blueprint, newdata, z, covariates)
    forecast <- forecast_units(fit, units, threads, distances = distances)
    warn_of_flags(fit, prediction_flags(fit, forecast$far), forecast$shrunk, units$row_names)
    centre <- stats::setNames(c(forecast$centre), units$row_names)
    scale <- forecast$scale
  }
  check_memory(56 * as.double(length(centre)) * nsim, "The simulation")
  with_simulation_seed(seed, {
    errors <- random_errors(fit, length(centre), nsim, continues = !is.null(newdata))
    values <- to_user(fit, unname(centre) + unname(scale) * errors)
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
