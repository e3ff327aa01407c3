# The control chart of a calibration in use.

#' Is the calibration still right?
#'
#' The control chart of routine use. One chart follows the errors of the samples that have a
#' laboratory value. A second follows the [novelty][curve_novelty] of all the curves, and cannot
#' show a bias.
#'
#' Each sample gets a `score` that is standard normal while all is well. For a number it is the
#' error over its expected size, allowing for that size being estimated. With `ar_order` it is the
#' part of the error that the earlier ones do not predict. For a class it comes from the rank of the
#' true class's probability among the held-out ones, and for novelty from the p-value; only high
#' scores of those two count.
#'
#' An `alarm` is raised by one extreme score, or by a lasting shift. A cumulative sum (CUSUM)
#' detects the shift, and then starts afresh. `docs/accuracy.md`, in the package's sources, has the
#' rates of detection and of false alarms.
#'
#' | Setting | Value |
#' |---|---|
#' | Warning and action limits | 2 and 3.5 |
#' | The CUSUM's reference value and decision interval | 0.6 and 4.3 |
#' | The most that one score adds to it, so that an outlier is not a shift | 3 |
#'
#' After a shift the chart stays out of control until the scores are back to normal. A second CUSUM
#' with the same limit detects that, after about eight ordinary samples, and dates the return to the
#' first of them.
#'
#' @section Replicate scans:
#' The scans of a sample get one score, the mean of their own. They are known from `groups` or
#' [join_curves()], or are found as in [fplm_validate()], which also says how check samples are
#' recognised as training samples.
#'
#' A control sample that is measured again later gets a new score. A scan starts a new measurement
#' if it has a later date, or if its `time` is later by twice the usual step between samples.
#' Without `time`, up to six scans of a sample count as one measurement wherever they stand. A
#' control sample's own error recurs each time, so it may be signalled as a shift.
#'
#' @param fit A fit from [fplm_ensemble()] or [fplm_bayes()], for one response or for
#'   [several][fplm_multi].
#' @param newdata,z,covariates The routine samples, as for [predict()][predict.fplm_bayes].
#' @param observed Their laboratory values, which may be [lab_values()], with `NA` where there is
#'   none, and with a named column for each of several responses. A fit with a formula also looks
#'   for them in `newdata`, and says so if they are not there.
#' @param time When each was measured, as numbers, dates or times. The default is the order of the
#'   rows.
#' @param threads The number of threads.
#' @param groups A label for each curve, shared by the scans of one sample.
#' @return A data frame of class `fplm_monitor`, with a row for each curve in order of time:
#' * `row` in `newdata`, `time`, the prediction `fit`, and `observed` if any was given;
#' * `novel`: whether `predict()` would flag the curve;
#' * `chart`, which is `"error"` for a sample with a laboratory value and otherwise `"novelty"`, and
#'   the sample's `score` on that chart;
#' * `cusum`: the larger sum as a share of its limit, negative for a shift downwards;
#' * `warning`, `action` and `shift`: whether each limit is passed. Only a sample's first scan says
#'   so, so that their sums count samples;
#' * `alarm`: `action` or `shift`;
#' * `out_of_control`: `TRUE` for every scan from an alarm until the scores have returned. A shift
#'   in the errors also holds for the samples between the check samples;
#' * `sample`: a number for each measurement of a sample, or `NA` for an incomplete curve;
#' * `novelty`: the sample's score on the novelty chart.
#'
#' The attribute `shifts` is a data frame with a row for each lasting shift on either `chart`: the
#' rows of `newdata` at its estimated `start`, its first `signal` and its `end`, which is `NA` while
#' it lasts; its `direction`, 1 or -1; its number `n` of samples; and for the errors of a number its
#' `size`, the 10% trimmed mean of observed less predicted, in the response's units. The attribute
#' `overlap` is the number of check samples that the fit has seen.
#'
#' For several responses the result is a list of class `fplm_monitors`, with a chart under the name
#' of each. `as.data.frame()` stacks them, with a `response` column.
#' @seealso [plot.fplm_monitor()], [fplm_transfer()]
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:150], fat[1:150], semimetric = "deriv2")
#' new <- setdiff(151:215, which(duplicated(x$data))) # some repeat a training curve
#' chart <- fplm_monitor(fit, x[new], fat[new] + 4 * (seq_along(new) > 30))
#' chart
#' attr(chart, "shifts")
#' plot(chart)
#' @export
fplm_monitor <- function(fit, newdata, observed = NULL, time = NULL, z = NULL, covariates = NULL,
                         threads = getOption("mc.cores", 2L), groups = NULL) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata)))
  threads <- check_threads(threads)
  monitor <- function(fit, observed, units) {
    fit <- check_any_fit(fit)
    units <- new_units(fit, units %||% newdata, z, covariates)
    units$groups <- check_groups(groups %||% units$groups, length(units$usable))
    control_chart(fit, units, laboratory_values(fit, newdata, observed, units), time, threads)
  }
  if (!is_multi(fit)) {
    return(monitor(fit, observed, NULL))
  }
  units <- if (!is.null(attr(fit, "total"))) prepare_for_each(fit, newdata, z, covariates)
  charts <- with_own_observed(fit, observed, function(fit, observed, name) {
    monitor(fit, observed, units[[name]])
  })
  structure(charts, class = "fplm_monitors")
}

chart_limits <- c(warning = 2, action = 3.5)

# Beyond this a normal score has no probability left.
largest_score <- 8

# NULL if there are none.
laboratory_values <- function(fit, newdata, observed, units) {
  formula <- fit$blueprint$formula
  if (is.null(observed) && !is.null(formula)) {
    if (holds_response(newdata, formula)) {
      observed <- response_in(newdata, fit)
    } else {
      inform("unscored", describe_absent_response(formula), " Only novelty is charted.")
    }
  }
  if (!is.null(observed)) match_responses(read_observed(observed, fit$levels), units)
}

control_chart <- function(fit, units, observed, time, threads) {
  n <- length(units$usable)
  table <- data.frame(row = seq_len(n), time = check_times(time, n))
  row.names(table) <- as_row_names(units$row_names)
  forecast <- forecast_units(fit, units, threads)
  table$fit <- point_values(fit, continue_series(fit, forecast))
  table$observed <- observed
  table$novel <- forecast$far
  found <- chart_samples(fit, units, observed, threads)
  table <- table[order(table$time), ]
  sample <- measurements(found$sample[table$row], table$time, is_timed = !is.null(time))
  scoring <- scoring_for(fit$levels)
  errors <- if (!is.null(observed)) {
    scoring$chart_scores(fit, lapply(forecast, take_rows, table$row), table$observed)
  }
  novelty <- if (has_novelty(fit) || is.null(observed)) {
    stats::qnorm(pmin(novelty_p_values(fit, units, threads), 0.999), lower.tail = FALSE)[table$row]
  }
  table <- with_scores(table, sample, errors, novelty)
  charts <- charts_of(table, scoring$sides)
  announce_overlap(found$overlap, describe_seen_checks(found$overlap, found$seen))
  structure(
    with_signals(table, charts),
    class = c("fplm_monitor", "data.frame"), sides = scoring$sides, overlap = found$overlap,
    seen = found$seen, shifts = rbind(charts$error$shifts, charts$novelty$shifts)
  )
}

describe_seen_checks <- function(overlap, rows) {
  describe_overlap(overlap, rows, "check sample")
}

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

# One score for each sample ------------------------------------------------------------------------

# The `sample` of each unit, or NA if it is unusable. Of those with a value, the rows that the fit
# has `seen`, and their number of samples, the `overlap`.
chart_samples <- function(fit, units, observed, threads) {
  n <- length(units$usable)
  has_value <- !is.na(observed %||% rep(NA, n))
  found <- list(sample = rep(NA_integer_, n), seen = integer(), overlap = 0L)
  checks <- which(units$usable & has_value)
  if (length(checks) > 0L) {
    data <- observed_dataset(units, checks, observed)
    nesting <- test_nesting(fit, data, units$groups[checks], threads)
    found$sample[checks] <- nesting$holdout
    found[c("seen", "overlap")] <- list(checks[which(nesting$seen)], count_seen(nesting))
  }
  others <- which(units$usable & !has_value)
  if (length(others) > 0L) {
    data <- units$take(usable_places(units)[others])
    found$sample[others] <- n + holdout_among_new(data, units$groups[others], fit$options$control)
  }
  # A label also joins the scans with a value to those without.
  if (!is.null(units$groups)) {
    rows <- which(units$usable)
    found$sample[rows] <- join_labels(found$sample[rows], label_codes(units$groups[rows]))
  }
  found
}

# Numbers the occasions on which each `sample` was scanned. Both arguments are in order of time.
measurements <- function(sample, time, is_timed, most_replicates = 6L) {
  rows <- which(!is.na(sample))
  own <- sample[rows]
  at <- as.double(time[rows])
  steps <- diff(at)[diff(own) != 0L]
  pause <- if (length(steps) > 0L && !inherits(time, "Date")) 2 * stats::median(steps) else 0
  occasion <- stats::ave(at, own, FUN = function(times) {
    is_apart <- is_timed || length(times) > most_replicates
    cumsum(c(TRUE, is_apart & diff(times) > 0 & diff(times) >= pause))
  })
  replace(sample, rows, group_codes(paste(own, occasion)))
}

# The scans' scores for their `errors` and their `novelty` may each be NULL.
with_scores <- function(table, sample, errors, novelty) {
  by_sample <- function(scores) {
    sample_means(pmin(pmax(scores %||% (NA_real_ * sample), -largest_score), largest_score), sample)
  }
  errors <- by_sample(errors)
  novelty <- by_sample(novelty)
  table$chart <- c("error", "novelty")[1L + is.na(errors)]
  table$score <- replace(errors, is.na(errors), novelty[is.na(errors)])
  table[c("sample", "novelty")] <- list(sample, novelty)
  table
}

# For each scan, the mean of its sample's known `values`, or NA.
sample_means <- function(values, sample) {
  is_known <- !is.na(values) & !is.na(sample)
  sums <- rowsum(cbind(values, rep(1, length(values)))[is_known, , drop = FALSE], sample[is_known])
  unname(sums[, 1L] / sums[, 2L])[match(sample, sort(unique(sample[is_known])))]
}

# The two charts -----------------------------------------------------------------------------------

# Those of the charts "error" and "novelty" that have a point. Tables from earlier versions have
# neither `sample` nor `novelty`.
charts_of <- function(table, sides) {
  points <- data.frame(place = seq_len(nrow(table)), row = table$row, time = table$time)
  points$sample <- table[["sample"]] %||% points$place
  points$is_censored <- is_censored(table[["observed"]] %||% table$row)
  is_error <- table$chart == "error"
  errors <- if (length(sides) > 1L && any(is_error)) {
    measured <- replace(as.double(table$observed), is_censored(table$observed), NA)
    sample_means(measured - table$fit, points$sample)
  }
  novelty <- table[["novelty"]] %||% replace(table$score, is_error, NA)
  Filter(length, list(
    error = run_chart("error", points, replace(table$score, !is_error, NA), sides, errors),
    novelty = run_chart("novelty", points, novelty, 1)
  ))
}

# The `points`, one for each sample with a score, and their `shifts`. NULL if there is none.
run_chart <- function(name, points, scores, sides, errors = NULL) {
  points$score <- scores
  points$error <- errors %||% rep(NA_real_, nrow(points))
  points <- points[!is.na(scores) & !duplicated(points$sample), ]
  if (nrow(points) == 0L) {
    return(NULL)
  }
  runs <- lapply(sides, function(side) call_core("upper_chart", scores = side * points$score))
  upper <- runs[[1L]]$sums
  lower <- if (length(sides) > 1L) runs[[2L]]$sums else 0
  points$cusum <- ifelse(upper >= lower, upper, -lower)
  size <- if (length(sides) > 1L) abs(points$score) else points$score
  points[names(chart_limits)] <- lapply(chart_limits, function(limit) size > limit)
  points$shift <- abs(points$cusum) > 1
  points$alarm <- points$action | points$shift
  shifts <- do.call(rbind, Map(function(run, side) {
    data.frame(run$shifts, direction = rep(side, length(run$shifts$start)))
  }, runs, sides))
  lasting <- Map(seq, shifts$signal, ifelse(shifts$has_ended, shifts$end, nrow(points)))
  points$is_shifted <- seq_len(nrow(points)) %in% unlist(lasting)
  list(name = name, sides = sides, points = points, shifts = shifts_by_row(name, shifts, points))
}

# From places among the `points` to rows of the user's data.
shifts_by_row <- function(name, shifts, points) {
  shifts <- shifts[order(shifts$signal), ]
  spans <- Map(seq, shifts$start, shifts$end)
  sizes <- vapply(spans, function(span) mean(points$error[span], trim = 0.1, na.rm = TRUE), 0)
  data.frame(
    chart = rep(name, nrow(shifts)), start = points$row[shifts$start],
    signal = points$row[shifts$signal],
    end = points$row[replace(shifts$end, !shifts$has_ended, NA)],
    direction = shifts$direction, n = lengths(spans),
    size = replace(sizes, is.nan(sizes), NA)
  )
}

# Gives each row the state of its own chart.
with_signals <- function(table, charts) {
  signals <- c("warning", "action", "shift", "alarm")
  table$cusum <- rep(NA_real_, nrow(table))
  table[c(signals, "out_of_control")] <- list(logical(nrow(table)))
  for (chart in charts) {
    points <- chart$points
    is_own <- table$chart == chart$name
    point <- replace(match(table$sample, points$sample), !is_own, NA)
    table$cusum[is_own] <- points$cusum[point[is_own]]
    firsts <- is_own[points$place]
    table[points$place[firsts], signals] <- points[firsts, signals]
    # A row without a point has the state of the last one before it.
    latest <- ifelse(is.na(point), findInterval(seq_along(point), points$place), point)
    is_shifted <- c(FALSE, points$is_shifted)[latest + 1L] & (is_own | chart$name == "error")
    table$out_of_control <- table$out_of_control | is_shifted | points$alarm[point] %in% TRUE
  }
  added <- c("sample", "novelty")
  table[c(setdiff(names(table), added), added)]
}

# A part of the table is no longer a chart.
#' @export
`[.fplm_monitor` <- function(x, ...) {
  as.data.frame(x)[...]
}

#' @export
as.data.frame.fplm_monitors <- function(x, ...) {
  tables <- lapply(x, as.data.frame)
  # One column cannot be both numbers and a factor, or both numbers and lab_values().
  is_any <- function(test, column) any(vapply(tables, function(table) test(table[[column]]), NA))
  if (is_any(is_lab_values, "observed") && !is_any(is.factor, "fit")) {
    tables <- lapply(tables, function(table) {
      replace(table, "observed", list(read_analyses(table$observed %||% rep(NA, nrow(table)), "x")))
    })
  }
  if (is_any(is.factor, "fit")) {
    tables <- lapply(tables, function(table) {
      values <- intersect(c("fit", "observed"), names(table))
      replace(table, values, lapply(table[values], as.character))
    })
  }
  `row.names<-`(stack_responses(tables), NULL)
}
