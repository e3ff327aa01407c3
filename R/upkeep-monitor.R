# The control chart of a calibration in use.

#' Is the calibration still right?
#'
#' The control chart of routine use. With check samples it follows their errors, and without
#' laboratory values it follows the [novelty][curve_novelty] of the curves.
#'
#' Each sample gets a `score` that is standard normal while all is well. For a number it is the
#' error over its expected size, allowing for that size being estimated. For a class it comes from
#' the rank of the true class's probability among the held-out ones, and for novelty from the
#' p-value; only high scores of those two count. In a mixed table, samples with a value are on one
#' chart and the others on the second.
#'
#' The warning limit is 2, and the action limit 3.5. A cumulative sum (CUSUM) with reference value
#' 0.6 and decision interval 4.3 detects a lasting shift, and starts afresh after it. No score adds
#' more than 3 to that sum, so one wild sample is not a shift. There is an `alarm` for either.
#' `docs/accuracy.md`, in the package's sources, has the rates of detection and of false alarms.
#'
#' @param fit A fit from [fplm_ensemble()] or [fplm_bayes()], for one response.
#' @param newdata,z,covariates The routine samples, as for [predict()][predict.fplm_bayes].
#' @param observed Their laboratory values, with `NA` where there is none. A fit with a formula also
#'   looks for them in `newdata`.
#' @param time When each was measured, as numbers, dates or times. The default is the order of the
#'   rows.
#' @param threads The number of threads.
#' @return A data frame of class `fplm_monitor`, with a row for each curve in order of time:
#' * `row` in `newdata`, `time`, the prediction `fit`, and `observed` if any was given;
#' * `novel`: whether `predict()` would flag the curve;
#' * `chart`, which is `"error"` or `"novelty"`, and the `score`;
#' * `cusum`: the larger sum as a share of its limit, negative for a shift downwards;
#' * `warning`, `action` and `shift`: whether each limit is passed;
#' * `alarm`: `action` or `shift`.
#' @seealso [plot.fplm_monitor()], [fplm_transfer()]
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:150], fat[1:150], semimetric = "deriv2")
#' chart <- fplm_monitor(fit, x[151:200], fat[151:200] + 4 * (1:50 > 30))
#' chart
#' plot(chart)
#' @export
fplm_monitor <- function(fit, newdata, observed = NULL, time = NULL, z = NULL, covariates = NULL,
                         threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata)))
  fit <- check_any_fit(fit)
  threads <- check_threads(threads)
  scoring <- scoring_for(fit$levels)
  units <- prepare_new(fit$blueprint, newdata, z, covariates)
  n <- length(units$usable)
  time <- check_times(time, n)
  if (is.null(observed) && !is.null(fit$blueprint$formula)) {
    observed <- tryCatch(response_in(newdata, fit), fplm_error = function(error) NULL)
  }
  forecast <- continue_series(fit, forecast_units(fit, units, threads))
  table <- data.frame(row = seq_len(n), time = time, fit = point_values(fit, forecast))
  row.names(table) <- as_row_names(units$row_names)
  scores <- rep(NA_real_, n)
  if (!is.null(observed)) {
    table$observed <- match_responses(read_observed(observed, fit$levels), units)
    scores <- scoring$chart_scores(fit, forecast, table$observed)
  }
  table[c("novel", "chart")] <- list(forecast$far, ifelse(is.na(scores), "novelty", "error"))
  if (anyNA(scores[units$usable])) {
    novelty <- stats::qnorm(pmin(novelty_p_values(fit, units, threads), 0.999), lower.tail = FALSE)
    scores <- ifelse(is.na(scores), novelty, scores)
  }
  table$score <- pmin(pmax(scores, -largest_score), largest_score)
  table <- with_limits(table[order(time), ], scoring$sides)
  structure(table, class = c("fplm_monitor", "data.frame"), sides = scoring$sides)
}

chart_limits <- c(warning = 2, action = 3.5)

# Beyond this a normal score has no probability left.
largest_score <- 8

check_times <- function(time, n) {
  if (is.null(time)) {
    return(seq_len(n))
  }
  time <- if (inherits(time, "POSIXlt")) as.POSIXct(time) else time
  is_time <- is.numeric(time) || inherits(time, c("Date", "POSIXct"))
  if (!is_time || length(time) != n || anyNA(time)) {
    abort_argument("time", paste("a number, Date or POSIXct for each of the", n, "curves"), time)
  }
  time
}

with_limits <- function(table, sides) {
  table$cusum <- rep(NA_real_, nrow(table))
  for (chart in unique(table$chart)) {
    own <- table$chart == chart
    signs <- if (chart == "error") sides else 1
    sums <- lapply(signs, function(sign) call_core("upper_sums", scores = sign * table$score[own]))
    lower <- if (length(sums) > 1L) sums[[2L]] else 0
    table$cusum[own] <- ifelse(sums[[1L]] >= lower, sums[[1L]], -lower)
  }
  size <- ifelse(table$chart == "error" & length(sides) > 1L, abs(table$score), table$score)
  passes <- function(values, limit) !is.na(values) & values > limit
  table[names(chart_limits)] <- lapply(chart_limits, passes, values = size)
  table$shift <- passes(abs(table$cusum), 1)
  table$alarm <- table$action | table$shift
  table
}

# A part of the table is no longer a chart.
#' @export
`[.fplm_monitor` <- function(x, ...) {
  as.data.frame(x)[...]
}
