#' Plot curves
#'
#' Draws a line for each curve, coloured by a response or a class if one is given. Lines break at
#' gaps in the grid, and grow fainter as there are more of them.
#'
#' @param x,object [Curves][as_curves].
#' @param colour_by A value for each curve: numbers for a scale of colours, or a factor, text or
#'   logical values for a colour for each class. Curves with a missing value are grey.
#' @param legend_title The title of the legend. By default, the name of `colour_by`.
#' @param legend Where the legend goes, as in [graphics::legend()], or `FALSE` for none. By default,
#'   in the emptiest corner.
#' @param main,xlab,ylab The title and the labels of the axes. By default, those of the curves.
#' @param type,lty,col Passed to [graphics::matplot()]. `col` cannot be used with `colour_by`.
#' @param ... Passed to [graphics::matplot()] by `plot()`. Must be empty for `autoplot()`.
#' @return `plot()` returns `x`, invisibly, and `autoplot()` a `ggplot` object.
#' @examples
#' x <- tecator$absorp.fdata
#' plot(x, colour_by = tecator$y$Fat)
#' plot(x[1:20, x$argvals < 900 | x$argvals > 940], colour_by = tecator$y$Fat[1:20] > 20)
#' @export
plot.fplm_curves <- function(x, type = "l", lty = 1, col = NULL, main = x$names$main,
                             xlab = x$names$xlab, ylab = x$names$ylab, ..., colour_by = NULL,
                             legend_title = NULL, legend = NULL) {
  if (!is.null(colour_by) && !is.null(col)) {
    abort("argument", "Give `col` or `colour_by`, not both.")
  }
  panel <- curves_panel(x, "x", colour_by, legend_title %||% variable_title(substitute(colour_by)))
  panel[c("main", "xlab", "ylab", "legend")] <- list(main, xlab, ylab, legend)
  draw_panels(list(panel), type = type, lty = lty, col = col, ...)
  invisible(x)
}

#' @rdname plot.fplm_curves
#' @method autoplot fplm_curves
#' @exportS3Method ggplot2::autoplot fplm_curves
autoplot.fplm_curves <- function(object, colour_by = NULL, # nolint: object_name_linter.
                                 legend_title = NULL, ...) {
  check_dots_empty(...)
  title <- legend_title %||% variable_title(substitute(colour_by))
  panel <- curves_panel(object, "object", colour_by, title)
  panel$data <- long_curves(panel)
  ggplot_panels(list(panel))
}

# Only ggplot2 needs the `data` in long form, which would be large to make for nothing.
curves_panel <- function(curves, arg, colour_by, legend_title) {
  if (!any(is.finite(curves$data))) {
    abort("curves", "`", arg, "` has no values to plot.")
  }
  c(curves$names, list(
    kind = "curves", curves = curves, legend_title = legend_title[1L],
    colour_by = if (!is.null(colour_by)) check_colour_by(colour_by, nrow(curves$data))
  ))
}

check_colour_by <- function(values, n) {
  values <- only_column(values, "colour_by")
  if (!is.atomic(values) || !(is.numeric(values) || is.factor(values) || !is.object(values))) {
    abort_argument("colour_by", "numbers, a factor, text or logical values", values)
  }
  if (length(values) != n) {
    abort(
      "length", "`colour_by` has ", count_of(length(values), "value"), " for ",
      count_of(n, "curve"), "."
    )
  }
  if (is.numeric(values)) {
    values <- replace(as.double(values), is.infinite(values), NA)
  }
  if (all(is.na(values))) {
    abort("missing", "All values of `colour_by` are missing.")
  }
  if (is.numeric(values)) values else factor(unname(values))
}

# Curves sorted by class would hide under the last class. This mixes them without random numbers.
mixed_order <- function(n) {
  order((seq_len(n) * (sqrt(5) - 1) / 2) %% 1)
}

line_opacity <- function(n) {
  min(1, max(0.15, 10 / sqrt(n)))
}

# Colours tell a few curves apart, but turn many into mud.
plain_colours <- function(n) {
  if (n <= 64L) grDevices::palette.colors(8L)[-5L] else plot_colours[["main"]]
}

# Without the palest yellows, which vanish on white.
scale_colours <- function() {
  grDevices::hcl.colors(110L, "viridis")[1:101]
}

class_colours <- function(n) {
  distinct <- unname(grDevices::palette.colors(8L))[c(6L, 7L, 4L, 8L, 2L, 3L, 1L)]
  if (n <= length(distinct)) distinct[seq_len(n)] else grDevices::hcl.colors(n, "Dark 3")
}

# Each curve's colour, and the `labels` and `swatches` of the legend.
colour_key <- function(values) {
  if (is.factor(values)) {
    labels <- levels(values)
    swatches <- class_colours(length(labels))
    colours <- swatches[values]
  } else {
    limits <- unique(range(values, na.rm = TRUE))
    marks <- if (length(limits) > 1L) pretty(limits) else limits
    share <- function(values) (values - min(marks)) / max(diff(range(marks)), .Machine$double.xmin)
    colour_of <- function(values) scale_colours()[1L + round(100 * pmin(pmax(share(values), 0), 1))]
    labels <- format(rev(marks), trim = TRUE)
    swatches <- colour_of(rev(marks))
    colours <- colour_of(values)
  }
  grey <- plot_colours[["guide"]]
  list(
    colours = replace(colours, is.na(values), grey),
    labels = c(labels, if (anyNA(values)) "NA"), swatches = c(swatches, if (anyNA(values)) grey)
  )
}

#' Print and plot the importance of the parts of curves
#'
#' `print()` lists the bands that stand out: the unbroken stretches in which every point has more
#' than an even share. The plot shows the importance, with the mean curve behind it and a panel for
#' each set of curves and each response.
#'
#' @param x,object The result of [curve_importance()].
#' @param n The most bands to list.
#' @param ... For `plot()`, passed to [graphics::plot.default()]. For `print()` of a part of the
#'   table, passed to [print.data.frame()].
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, preprocess = "snv")
#' plot(curve_importance(fit))
#' @export
plot.fplm_importance <- function(x, ...) {
  draw_panels(all_importance_panels(x), ...)
  invisible(x)
}

#' @export
plot.fplm_importance_list <- plot.fplm_importance

#' @rdname plot.fplm_importance
#' @method autoplot fplm_importance
#' @exportS3Method ggplot2::autoplot fplm_importance
autoplot.fplm_importance <- function(object, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(all_importance_panels(object))
}

#' @method autoplot fplm_importance_list
#' @exportS3Method ggplot2::autoplot fplm_importance_list
autoplot.fplm_importance_list <- autoplot.fplm_importance # nolint: object_name_linter.

all_importance_panels <- function(x) {
  if (is.data.frame(x)) importance_panels(x) else do.call(c, Map(importance_panels, x, names(x)))
}

# The mean curve is stretched to the height of the importance, which all panels share.
importance_panels <- function(x, subject = NULL) {
  if (!is_whole_importance(x)) {
    abort("argument", "The plot needs every row and column of the result of curve_importance().")
  }
  means <- attr(x, "mean_curves")
  top <- max(x$importance) * if (attr(x, "informative")) 1 else 4
  title <- if (attr(x, "informative")) "What the predictions depend on" else "Nothing stands out"
  Map(function(curve, set) {
    rows <- if (length(means) > 1L) x$set == set else TRUE
    heights <- drop(curve$data) - min(curve$data)
    list(
      kind = "importance",
      data = data.frame(
        argvals = curve$argvals, importance = x$importance[rows],
        mean = top * heights / max(heights, .Machine$double.xmin),
        piece = grid_pieces(curve$argvals)
      ),
      main = paste(c(subject, if (length(means) > 1L) set, title), collapse = ": "),
      xlab = curve$names$xlab, ylab = "Share of the importance", top = top,
      note = paste0("Mean ", curve$names$ylab, ", rescaled")
    )
  }, means, names(means))
}

#' Print and plot the novelty of curves
#'
#' The plot shows each curve's distance against its residual, on logarithmic axes. Curves beyond
#' either dashed limit are flagged, and the most unusual of them are named. A large distance marks
#' an extreme case of a known kind, and a large residual a feature that the training curves lack.
#'
#' @param x,object The result of [curve_novelty()].
#' @param n The most curves to list or to name. A longer table lists its flagged curves only.
#' @param ... For `plot()`, passed to [graphics::plot.default()]; for `print()`, to
#'   [print.data.frame()].
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y$Fat[1:160])
#' plot(curve_novelty(fit, x[161:215]))
#' @export
plot.fplm_novelty <- function(x, n = 10, ...) {
  draw_panels(list(novelty_panel(x, n)), ...)
  invisible(x)
}

#' @rdname plot.fplm_novelty
#' @method autoplot fplm_novelty
#' @exportS3Method ggplot2::autoplot fplm_novelty
autoplot.fplm_novelty <- function(object, n = 10, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(list(novelty_panel(object, n)))
}

novelty_panel <- function(x, n) {
  n <- check_count(n)
  if (!is_whole_novelty(x)) {
    abort("argument", "The plot needs every column of the result of curve_novelty().")
  }
  if (all(is.na(x$flagged))) {
    abort("argument", "There is no usable curve to plot.")
  }
  data <- as.data.frame(x)
  is_known <- !is.na(x$flagged)
  data <- data[is_known, ]
  wanted <- cumsum(is_known)[most_novel(x, n)]
  data$label <- spaced_labels(log(data$distance), log(data$residual), row.names(data), wanted)
  data$kind <- ifelse(data$flagged, "Flagged", "Ordinary")
  list(
    kind = "novelty", data = data, limits = attr(x, "limits"),
    limit_label = paste(percent(attr(x, "level")), "limits"), main = "Novelty of the curves",
    xlab = "Distance (1 is typical)", ylab = "Residual (1 is typical)"
  )
}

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
