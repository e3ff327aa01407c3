# Which parts of the curves the predictions depend on.

#' Which parts of the curves matter?
#'
#' Measures how much the predictions depend on each part of the raw curves, through the
#' preprocessing, the derivatives and every member of an ensemble.
#'
#' It is a permutation importance. The grid is covered with overlapping bands. In one band at a
#' time, each curve is moved a fifth of the way to another sample's, fading out smoothly so that no
#' sharp edge is made. A band's importance is the squared mean absolute change in the predictions,
#' on the model's scale or in the probabilities of the classes. No random numbers are used.
#'
#' Two widths of band are used. Wide ones, an eighth of the grid apart, set each region's total, so
#' that a broad peak counts in full. Narrow ones share that total among the grid points. Moving one
#' band can make a baseline look important although the model ignores it. So a polynomial baseline
#' of degree up to 6 is first taken out of the differences between curves, if it makes over 90% of
#' the effects.
#'
#' Importance describes the model, not the chemistry: of two bands that carry the same information,
#' a model may use one.
#'
#' @section When nothing stands out:
#' A model of pure noise depends on some bands too, by chance. So the held-out predictions must
#' first agree with the response, beyond any linear effect of covariates, with a p-value below 0.002
#' for their rank correlation. Otherwise every point gets the same importance, with a message.
#'
#' @param fit A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()], unless its semi-metric is a
#'   precomputed matrix.
#' @param newdata,z,covariates At least three samples, as for [predict()][predict.fplm_bayes], of
#'   which up to 100 are used. By default, 24 training samples from across the range of the
#'   response.
#' @param n_bands About how many narrow bands cover each grid. More give finer detail and take
#'   longer. Their centres are at least two grid points apart.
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
  predict_probes <- function(probes) {
    origins <- call_core("probe_origins", probes = probes)
    take <- function(places) {
      sets <- lapply(sample$sets, curve_rows, origins[places])
      sets[[set]]$data <- call_core("probe_curves", probes = probes, places = as.integer(places))
      new_dataset(sets, sample$covariates[origins[places], , drop = FALSE], fit$blueprint)
    }
    units <- list(usable = rep(TRUE, length(origins)), take = take)
    forecast_units(fit, units, threads, check_novelty = FALSE)$centre
  }
  grid <- curves$argvals
  probes <- list(curves = curves$data, grid = grid, pieces = seen_pieces(fit, grid))
  n_terms <- call_core("probe_baselines", probes = probes, predictions = predict_probes(probes))
  found <- lapply(unique(c(0L, n_terms)), function(n_terms) {
    probes[c("n_terms", "n_bands")] <- list(n_terms, n_bands)
    call_core("probe_importance", probes = probes, predictions = predict_probes(probes))
  })
  # A fitted baseline also takes part of a broad peak, so it goes only if it swamps the rest.
  without <- found[[length(found)]]
  if (sum(without) < 0.1 * sum(found[[1L]])) without else found[[1L]]
}

# Like grid_pieces(), with a break too at each edge of what the preprocessing keeps, so that dropped
# points take no share of their neighbours' importance.
seen_pieces <- function(fit, argvals) {
  models <- c(list(fit$options), fit$options$members)
  steps <- do.call(c, lapply(models, function(model) model$preprocess$steps))
  breaks <- diff(grid_pieces(argvals)) != 0L
  for (step in Filter(function(step) step$kind == "bands", steps)) {
    within <- outer(argvals, step$from, `>=`) & outer(argvals, step$to, `<=`)
    breaks <- breaks | diff(rowSums(within) > 0L) != 0L
  }
  cumsum(c(1L, breaks))
}

# The units whose curves curve_importance() moves: their `sets` of curves and `covariates`, the
# `means` of all the curves, and the fit's `skill_p_value`.
importance_sample <- function(fit, newdata, z, covariates) {
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    return(training_sample(fit))
  }
  units <- new_units(fit, newdata, z, covariates)
  n <- sum(units$usable)
  if (n < 3L) {
    abort(
      "too_few", "`newdata` needs at least 3 complete samples to show how curves vary, not ", n, "."
    )
  }
  # Without its training data, a fit's skill is judged with no regard to the covariates.
  skill <- tryCatch(
    training_sample(fit)$skill_p_value,
    fplm_error_format = function(error) skill_p_value(fit)
  )
  c(sample_units(units$take(seq_len(n)), seq_len(n), 100L), skill_p_value = skill)
}

# A fit without training data may have kept the sample itself.
training_sample <- function(fit, size = 24L) {
  fit$importance_sample %||% derived(fit, "importance_sample", function(fit) {
    purpose <- "to see what it depends on, or give curves like them as `newdata`"
    data <- training_data(fit, purpose, "argument")
    skill <- skill_p_value(fit, data$covariates)
    c(sample_units(data, order_by_response(data), size), skill_p_value = skill)
  })
}

# Of units spread evenly over `rows`.
sample_units <- function(data, rows, size) {
  size <- min(size, length(rows))
  rows <- rows[ceiling((seq_len(size) - 0.5) / size * length(rows))]
  unnamed_rows <- function(values) `rownames<-`(values[rows, , drop = FALSE], NULL)
  sets <- data$blocks
  list(
    sets = lapply(sets, function(curves) with_values(curves, unnamed_rows(curves$data))),
    covariates = unnamed_rows(data$covariates),
    means = lapply(sets, function(curves) with_values(curves, t(unname(colMeans(curves$data)))))
  )
}

# How probable the held-out forecasts' agreement with the response is if the curves say nothing
# about it. Ranks keep a wild unit from deciding.
skill_p_value <- function(fit, covariates = NULL) {
  known <- qr(cbind(rep(1, length(fit$y)), covariates))
  forecasts <- qr.resid(known, forecast_matrix(fit, held_out_forecast(fit)))
  response <- qr.resid(known, response_matrix(fit, fit$y))
  # In-sample forecasts agree by chance once for each coefficient.
  n_fitted <- if (is_leave_one_out(fit)) 1L else max(1L, length(fit$linear$term) - known$rank + 1L)
  p_values <- vapply(seq_len(ncol(response)), function(k) {
    ranks <- scale(cbind(rank(signif(response[, k], 10L)), rank(forecasts[, k])))
    agreement <- min(1, max(0, stats::cov(ranks)[1L, 2L], na.rm = TRUE))^2
    size <- ask_core("effective_size", values = response[, k], nesting = fit$nesting)
    degrees <- max(1, size - known$rank - n_fitted)
    stats::pbeta(agreement, n_fitted / 2, degrees / 2, lower.tail = FALSE)
  }, 0)
  min(1, length(p_values) * p_values)
}
