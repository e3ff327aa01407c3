# What print() and plot() show of a control chart.

#' Print and plot a control chart
#'
#' `print()` says which charts were drawn and what went unscored. Of any trouble it says when it
#' began, how large it is, whether it lasts, and what to do.
#'
#' The plot has a panel for the errors and one for novelty. It shows each sample's score against
#' time, with the warning limits dotted and the action limits dashed. The grey line is the
#' cumulative sum, scaled so that it signals at the action limit. Samples that are out of control
#' are orange, and those that raise an alarm are triangles.
#'
#' @param x,object The result of [fplm_monitor()].
#' @param n The most alarms to list.
#' @param ... For `plot()`, passed to [graphics::plot.default()].
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:150], tecator$y$Fat[1:150], semimetric = "deriv2")
#' plot(fplm_monitor(fit, x[151:215]))
#' @export
plot.fplm_monitor <- function(x, ...) {
  draw_panels(chart_panels(x), ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
}

#' @export
plot.fplm_monitors <- plot.fplm_monitor

#' @rdname plot.fplm_monitor
#' @method autoplot fplm_monitor
#' @exportS3Method ggplot2::autoplot fplm_monitor
autoplot.fplm_monitor <- function(object, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  panels <- chart_panels(object)
  # Facets share one subtitle, so each note must say whose it is.
  if (length(panels) > 1L) {
    notes <- unlist(lapply(panels, function(panel) sprintf("%s: %s", panel$main, panel$notes)))
    panels[[1L]]$notes <- if (length(notes) > 0L) paste(notes, collapse = "\n")
  }
  ggplot_panels(panels, xlab = "Sample or time", ylab = "Score")
}

#' @method autoplot fplm_monitors
#' @exportS3Method ggplot2::autoplot fplm_monitors
autoplot.fplm_monitors <- autoplot.fplm_monitor # nolint: object_name_linter.

chart_titles <- c(error = "Errors of the check samples", novelty = "Novelty of the curves")

chart_panels <- function(x) {
  monitors <- if (inherits(x, "fplm_monitors")) x else list(x)
  panels <- do.call(c, lapply(seq_along(monitors), function(k) {
    charts <- charts_of(as.data.frame(monitors[[k]]), attr(monitors[[k]], "sides"))
    titles <- chart_titles[names(charts)]
    if (length(monitors) > 1L) {
      titles <- sprintf("%s: %s", names(monitors)[k], tolower(titles))
    }
    Map(chart_panel, charts, titles, attr(monitors[[k]], "overlap") %||% 0L)
  }))
  if (length(panels) == 0L) {
    abort("argument", "There is no usable curve to plot.")
  }
  unname(panels)
}

chart_panel <- function(chart, title, overlap) {
  points <- chart$points
  is_error <- chart$name == "error"
  censored <- points$is_censored & is_error
  states <- c("In control", "Out of control", "Alarm")
  size <- utils::tail(chart$shifts$size[is.na(chart$shifts$end) & !is.na(chart$shifts$size)], 1L)
  new_panel(
    title, if (identical(points$time, points$row)) "Sample" else "Time",
    if (is_error) "Standardised error" else "Novelty score",
    new_layer("hline", y = c(outer(chart_limits, chart$sides)), colour = "black", linetype = 3:2),
    new_layer("lines", points$time, chart_limits[["action"]] * points$cusum, colour = "guide"),
    new_layer(
      "points", points$time, points$score,
      key = states[ifelse(points$alarm, 3L, 1L + points$is_shifted)],
      size = ifelse(points$alarm, 1.2, marker_size(nrow(points)))
    ),
    censored_layer(points$time[censored], points$score[censored]),
    legend = new_legend(
      legend_keys(c(states, "CUSUM"), c("main", "alert", "alert", "guide"), c(16L, 1L, 17L, NA)),
      censored_key(censored)
    ),
    notes = c(
      if (length(size) > 0L) paste("Bias", format_number(size, 3L)),
      if (is_error) overlap_note(overlap)
    )
  )
}

#' @rdname plot.fplm_monitor
#' @export
print.fplm_monitor <- function(x, n = 10, ...) {
  n <- check_count(n)
  table <- as.data.frame(x)
  charts <- charts_of(table, attr(x, "sides"))
  sample <- table[["sample"]] %||% table$row
  n_samples <- length(unique(stats::na.omit(sample)))
  cat(
    "Control chart of ", count_of(n_samples, "sample"),
    if (n_samples < nrow(x)) paste0(" (", count_of(nrow(x), "curve"), ")"), ": ",
    count_of(sum(x$alarm), "alarm"), "\n",
    sep = ""
  )
  print_fields(describe_charts(charts, n_samples))
  findings <- c(unlist(lapply(unname(charts), chart_finding)), unchecked_findings(x, charts))
  if (any(x$alarm) && n > 0L) {
    shown <- c("row", "time", "fit", "observed", "novel", "chart", "score", "action", "shift")
    cat("\n")
    print(utils::head(table[table$alarm, intersect(shown, names(table))], n), digits = 3L)
  }
  if (length(findings) == 0L && length(charts) == 2L) {
    cat("Nothing suggests that the calibration has changed, in the errors or in the curves.\n")
  }
  print_findings(findings)
  invisible(x)
}

#' @export
print.fplm_monitors <- function(x, ...) {
  print_each_response(x, ...)
}

describe_charts <- function(charts, n_samples) {
  describe <- function(points) {
    paste0(
      "charted for ", count_of(nrow(points), "sample"), ", with ",
      count_of(sum(points$alarm), "alarm"),
      if (any(points$is_shifted)) {
        paste(" and", sum(points$is_shifted | points$alarm), "out of control")
      },
      if (nrow(points) < n_samples) paste0("; ", n_samples - nrow(points), " without a value")
    )
  }
  fields <- c(
    error = "not charted, for want of a laboratory value with a curve, so a bias would not show",
    novelty = if (n_samples > 0L) "not charted, as this fit cannot judge curves" else "not charted"
  )
  fields[names(charts)] <- vapply(charts, function(chart) describe(chart$points), "")
  stats::setNames(fields, c("Errors", "Novelty"))
}

# Reasons for care that are no alarm. About one ordinary sample in 100 is flagged as novel.
unchecked_findings <- function(x, charts, significance = 0.02) {
  unscored <- sort(x$row[is.na(x$score)])
  is_novel <- tapply(x$novel, x[["sample"]] %||% x$row, mean) >= 0.5
  chance <- stats::pbinom(sum(is_novel, na.rm = TRUE) - 1L, length(is_novel), 0.01, FALSE)
  c(
    if (length(unscored) > 0L) {
      cause <- if (anyNA(x$fit)) "values are missing" else "there is no laboratory value"
      paste0("There is no score for ", name_some("row", unscored), ", where ", cause, ".")
    },
    if (chance < significance && !any(charts$novelty$points$alarm)) {
      paste0("The prediction extrapolates in ", name_some("row", sort(x$row[which(x$novel)])), ".")
    },
    describe_seen_checks(attr(x, "overlap") %||% 0L, attr(x, "seen"))
  )
}

# Describes the shift that lasts, or else the latest, and then any other alarm.
chart_finding <- function(chart) {
  points <- chart$points
  shifts <- chart$shifts
  is_error <- chart$name == "error"
  wild <- points$row[points$action & !points$is_shifted]
  if (nrow(shifts) == 0L) {
    return(if (length(wild) > 0L) {
      paste0(
        "There is no lasting shift, but ", name_some("row", wild), " passed the action limit for ",
        if (is_error) "errors. Scan and analyse" else "novelty. Scan", " such a sample again."
      )
    })
  }
  latest <- utils::tail(order(is.na(shifts$end)), 1L)
  before <- match(c(shifts$start[latest], shifts$signal[latest]), points$row)
  wild <- setdiff(wild, points$row[before[1L]:before[2L]])
  others <- points$row[points$row %in% c(shifts$signal[-latest], wild)]
  paste0(
    describe_shift(shifts[latest, ], chart),
    if (length(others) > 0L) paste0(" There was also a signal at ", name_some("row", others), ".")
  )
}

describe_shift <- function(shift, chart) {
  points <- chart$points
  has_times <- any(as.double(points$time) != points$row)
  at <- function(row) {
    paste0("row ", row, if (has_times) sprintf(" (%s)", format(points$time[points$row == row])))
  }
  lasts <- is.na(shift$end)
  trouble <- if (chart$name == "novelty") {
    "The curves %s unlike the training curves"
  } else if (length(chart$sides) == 1L) {
    "The true classes %s less probable than in training"
  } else {
    paste("The predictions %s too", if (shift$direction > 0) "low" else "high")
  }
  paste0(
    sprintf(trouble, if (lasts) "have become" else "were for a while"), ". That began at about ",
    at(shift$start), ", and was signalled at ", at(shift$signal), ".",
    if (!is.na(shift$size)) {
      paste0(
        " Over ", count_of(shift$n, "sample"), ", observed less predicted is about ",
        format_number(shift$size, 3L), "."
      )
    },
    if (lasts) {
      paste0(
        " Check the instrument",
        if (chart$name == "error") " and the laboratory" else ", and analyse a few samples",
        ". If the change is to stay, move the fit with fplm_transfer(), or add the samples ",
        "with fplm_update()."
      )
    } else {
      paste0(" It ended after about ", at(shift$end), ".")
    }
  )
}
