#' Print and plot a control chart
#'
#' `print()` says whether there is trouble, when it began and what to do. The plot shows each score
#' against time, with the warning limits dotted and the action limits dashed. The grey line is the
#' cumulative sum, scaled so that it signals at the action limit. Alarms are orange triangles.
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
  draw_panels(chart_panels(x), ...)
  invisible(x)
}

#' @rdname plot.fplm_monitor
#' @method autoplot fplm_monitor
#' @exportS3Method ggplot2::autoplot fplm_monitor
autoplot.fplm_monitor <- function(object, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(chart_panels(object))
}

#' @rdname plot.fplm_monitor
#' @export
print.fplm_monitor <- function(x, n = 10, ...) {
  table <- as.data.frame(x)
  n <- check_count(n)
  cat(
    "Control chart of ", count_of(nrow(x), "sample"), ": ", count_of(sum(x$alarm), "alarm"), "\n",
    sep = ""
  )
  if (any(x$alarm)) {
    shown <- setdiff(names(table), c("warning", "alarm", "cusum"))
    print(utils::head(table[table$alarm, shown], n), digits = 3L)
  } else {
    cat("Nothing suggests that the calibration has changed.\n")
  }
  findings <- lapply(split(table, table$chart), chart_finding, attr(x, "sides"))
  print_findings(unlist(findings, use.names = FALSE))
  invisible(x)
}

# A part of the table is no longer a chart.
#' @export
`[.fplm_monitor` <- function(x, ...) {
  as.data.frame(x)[...]
}

# Describes the latest trouble. Signals on one side belong together unless `quiet` samples part
# them.
chart_finding <- function(table, sides, quiet = 20L) {
  table <- table[!is.na(table$score), ]
  is_error <- identical(table$chart[1L], "error")
  has_times <- any(as.double(table$time) != table$row)
  at <- function(k) {
    paste0("row ", table$row[k], if (has_times) sprintf(" (%s)", format(table$time[k])))
  }
  if (!any(table$shift)) {
    return(if (any(table$action)) {
      paste0(
        "There is no lasting shift, but ", name_some("row", table$row[table$action]),
        " passed the action limit. Scan ", if (is_error) "and analyse ", "such a sample again."
      )
    })
  }
  signals <- which(table$shift)
  is_new <- c(TRUE, diff(signals) > quiet | diff(sign(table$cusum[signals])) != 0)
  signal <- max(signals[is_new])
  earlier <- table$row[signals[signals < signal]]
  direction <- sign(table$cusum[signal])
  # Page's estimate of the start: just after the sum last stood at zero.
  start <- max(0L, which(direction * table$cusum[seq_len(signal)] <= 0)) + 1L
  trouble <- if (!is_error) {
    "The curves have become unlike the training curves"
  } else if (length(sides) == 1L) {
    "The true classes have become less probable than they were"
  } else {
    paste("The predictions have become too", if (direction > 0) "low" else "high")
  }
  paste0(
    trouble, ". That began at about ", at(start), ", and was signalled at ", at(signal),
    ". Check the instrument",
    if (is_error) " and the laboratory" else ", and analyse a few samples",
    ". If the change is to stay, move the fit with fplm_transfer().",
    if (length(earlier) > 0L) paste0(" There was also a signal at ", name_some("row", earlier), ".")
  )
}

chart_panels <- function(x) {
  table <- as.data.frame(x)
  table <- table[!is.na(table$score), ]
  if (nrow(table) == 0L) {
    abort("argument", "There is no usable curve to plot.")
  }
  lapply(unname(split(table, table$chart)), function(own) {
    is_error <- own$chart[1L] == "error"
    data <- data.frame(
      time = own$time, score = own$score, sum = chart_limits[["action"]] * own$cusum,
      state = ifelse(own$alarm, "Alarm", "In control"),
      side = if (is_error && length(attr(x, "sides")) > 1L) -1 else 1
    )
    list(
      kind = "chart", data = data, xlab = if (identical(own$time, own$row)) "Sample" else "Time",
      main = if (is_error) "Errors of the check samples" else "Novelty of the curves",
      ylab = if (is_error) "Standardised error" else "Novelty score"
    )
  })
}

draw_chart <- function(panel, ...) {
  data <- panel$data
  limits <- outer(chart_limits, unique(c(1, data$side)))
  draw_frame(panel, data$time, c(data$score, data$sum, limits), ..., defaults = list(xaxt = "n"))
  graphics::Axis(data$time, side = 1L)
  graphics::abline(h = limits, lty = 3:2)
  colours <- plot_colours[c("main", "alert", "guide")]
  graphics::lines(data$time, data$sum, col = colours[3L])
  is_alarm <- data$state == "Alarm"
  graphics::points(
    data$time, data$score,
    pch = ifelse(is_alarm, 17L, 16L), col = colours[is_alarm + 1L],
    cex = ifelse(is_alarm, 1.2, marker_size(nrow(data)))
  )
  draw_legend(
    c("In control", "Alarm", "CUSUM"),
    col = colours, pch = c(16L, 17L, NA), lty = c(0L, 0L, 1L)
  )
}

chart_layers <- function(panel) {
  data <- panel$data
  limit <- function(name, type) {
    lines <- unique(data[intersect(c("side", "panel"), names(data))])
    lines <- rbind(lines, replace(lines, "side", 1))
    lines$height <- lines$side * chart_limits[[name]]
    ggplot2::geom_hline(aes_named(yintercept = "height"), unique(lines), linetype = type)
  }
  list(
    aes_named(x = "time"), limit("warning", 3L), limit("action", 2L),
    ggplot2::geom_line(aes_named(y = "sum"), colour = plot_colours[["guide"]]),
    ggplot2::geom_point(aes_named(y = "score", colour = "state", shape = "state")),
    ggplot2::scale_colour_manual(
      NULL,
      values = c(`In control` = plot_colours[["main"]], Alarm = plot_colours[["alert"]])
    ),
    ggplot2::scale_shape_manual(NULL, values = c(`In control` = 16, Alarm = 17)),
    if ("panel" %in% names(data)) ggplot2::labs(x = "Sample or time", y = "Score")
  )
}
