#' Which parts of the curves matter?
#'
#' Measures how much the forecasts depend on each part of the raw curves, through the preprocessing,
#' the derivatives and every member of an ensemble.
#'
#' The grid is covered with overlapping bands. In one band at a time, curves are moved a little in
#' the way that real curves differ there, and the change in their forecasts is recorded. The
#' movement is the difference between two curves, less the straight line that joins its flanks, and
#' fades out smoothly. So a baseline is not mistaken for a peak, and no sharp edge is made. The
#' importance of a band is its squared mean absolute change, on the model's scale or in the
#' probabilities of the classes. No random numbers are used.
#'
#' Importance describes the model, not the chemistry: of two bands that carry the same information,
#' a model may use one.
#'
#' @section When nothing stands out:
#' A model of pure noise depends on some bands too, by chance. So the held-out forecasts must first
#' agree with the response, beyond any linear effect of covariates, with a p-value below 0.002 for
#' their rank correlation. Otherwise every point gets the same importance, with a message.
#'
#' @param fit A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()], unless its semi-metric is a
#'   precomputed matrix.
#' @param newdata,z,covariates At least three units, as for [predict()][predict.fplm_bayes], of
#'   which up to 100 are used. By default, 24 training units from across the range of the
#'   response. Fits saved by version 0.1.0 kept none.
#' @param n_bands About how many bands cover each grid. More give finer detail and take longer.
#'   Their centres are at least two grid points apart.
#' @param threads The number of threads.
#' @return A data frame of class `fplm_importance`, with a row for each grid point:
#' * `argvals`: the point.
#' * `importance`: its share, which is not negative. The shares sum to 1.
#' * `set`: the name of the curves, only for a fit with several sets of them.
#'
#' The attribute `informative` is `FALSE` if nothing stands out, and `mean_curves` holds the mean of
#' each set of curves. [Several responses][fplm_multi] give a list of such tables, of class
#' `fplm_importance_list`, which `as.data.frame()` stacks under a `response` column.
#' @seealso [plot.fplm_importance()]
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat)
#' importance <- curve_importance(fit)
#' importance
#' plot(importance)
#' @export
curve_importance <- function(fit, newdata = NULL, z = NULL, covariates = NULL, n_bands = 50,
                             threads = getOption("mc.cores", 2L)) {
  if (is_multi(fit)) {
    each <- for_each_response(fit, curve_importance, newdata, z, covariates, n_bands, threads)
    return(structure(each, class = "fplm_importance_list"))
  }
  fit <- check_any_fit(fit)
  n_bands <- check_count(n_bands, min = 2L, max = 10000L)
  threads <- check_threads(threads)
  if (has_user_matrix(fit$options$semimetrics)) {
    abort(
      "unsupported", "The semi-metric of `fit` is a precomputed matrix, which does not say how ",
      "distances depend on the curves. Give semimetric_custom() a function instead."
    )
  }
  sample <- importance_sample(fit, newdata, z, covariates)
  grids <- lapply(sample$sets, `[[`, "argvals")
  shares <- lapply(grids, function(grid) numeric(length(grid)))
  if (sample$skill_p_value < 0.002) {
    shares[] <- lapply(names(grids), set_importance, fit, sample, n_bands, threads)
  }
  new_importance(unlist(shares, use.names = FALSE), grids, sample$means)
}

new_importance <- function(shares, grids, mean_curves) {
  informative <- sum(shares) > 0
  if (!informative) {
    inform("uninformative", nothing_stands_out)
    shares[] <- 1
  }
  table <- data.frame(argvals = unlist(grids, use.names = FALSE), importance = prop.table(shares))
  table$set <- if (length(grids) > 1L) rep(names(grids), lengths(grids))
  structure(
    table,
    informative = informative, mean_curves = mean_curves, class = c("fplm_importance", "data.frame")
  )
}

nothing_stands_out <- paste(
  "Nothing stands out: the model gains no more from the curves than chance would give, so every",
  "point has the same importance."
)

# The importance of each grid point of one set of curves, before scaling.
set_importance <- function(set, fit, sample, n_bands, threads) {
  curves <- sample$sets[[set]]
  bands <- cover_with_bands(curves$argvals, seen_pieces(fit, curves$argvals), n_bands)
  probes <- probe_units(sample, set)
  n <- nrow(probes$covariates)
  # The first band is empty, so that the unmoved forecasts need no call of their own.
  moves <- c(list(NULL), bands)
  blocks <- split(moves, (seq_along(moves) - 1L) %/% max(1L, block_size(fit) %/% n))
  forecasts <- do.call(rbind, lapply(blocks, moved_forecasts, fit, probes, set, threads))
  changes <- forecasts - forecasts[rep(seq_len(n), length(moves)), , drop = FALSE]
  sizes <- matrix(sqrt(rowSums(changes^2)), n)[, -1L, drop = FALSE]
  # Rounding alone must not count as dependence.
  sizes[sizes < 1e-13 * max(abs(forecasts))] <- 0
  effects <- colMeans(sizes)^2
  shares <- numeric(length(curves$argvals))
  for (k in seq_along(bands)) {
    points <- bands[[k]]$points
    shares[points] <- shares[points] + effects[k] * prop.table(bands[[k]]$taper)
  }
  shares
}

# Each unit of the sample, twice if they are few, with its `differences` from another unit.
probe_units <- function(sample, set) {
  n <- nrow(sample$covariates)
  lags <- if (n > 50L) n %/% 3L else c(n %/% 3L, -max(1L, n %/% 5L))
  rows <- rep(seq_len(n), length(lags))
  others <- (rows + rep(lags, each = n) - 1L) %% n + 1L
  values <- sample$sets[[set]]$data
  list(
    sets = lapply(sample$sets, curve_rows, rows),
    covariates = sample$covariates[rows, , drop = FALSE],
    differences = values[others, , drop = FALSE] - values[rows, , drop = FALSE]
  )
}

# A row for each probe under each band in turn.
moved_forecasts <- function(bands, fit, probes, set, threads, step = 0.2) {
  n <- nrow(probes$covariates)
  rows <- rep(seq_len(n), length(bands))
  sets <- lapply(probes$sets, curve_rows, rows)
  values <- sets[[set]]$data
  # Positive curves must stay so, as the preprocessing may take their logarithm.
  is_positive <- min(values) > 0
  for (k in which(lengths(bands) > 0L)) {
    points <- bands[[k]]$points
    block <- (k - 1L) * n + seq_len(n)
    moved <- values[block, points] + step * local_variation(probes$differences, bands[[k]])
    values[block, points] <- if (is_positive) pmax(moved, values[block, points] / 2) else moved
  }
  sets[[set]]$data <- values
  units <- list(
    x = sets[fit$blueprint$linear], z = sets[[fit$blueprint$smooth]],
    covariates = probes$covariates[rows, , drop = FALSE]
  )
  forecast_units(fit, as_new_units(units), threads, check_novelty = FALSE)$centre
}
