# Plots of curves, of the importance of their parts, and of their novelty.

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
  title <- legend_title %||% variable_title(substitute(colour_by))
  panel <- curves_panel(x, "x", colour_by, title, legend, col, lty)
  draw_panels(list(panel), type = type, main = main, xlab = xlab, ylab = ylab, ...)
  invisible(x)
}

#' @rdname plot.fplm_curves
#' @method autoplot fplm_curves
#' @exportS3Method ggplot2::autoplot fplm_curves
autoplot.fplm_curves <- function(object, colour_by = NULL, # nolint: object_name_linter.
                                 legend_title = NULL, ...) {
  check_dots_empty(...)
  title <- legend_title %||% variable_title(substitute(colour_by))
  ggplot_panels(list(curves_panel(object, "object", colour_by, title)))
}

curves_panel <- function(curves, arg, colour_by, title, place = NULL, colour = NULL,
                         linetype = 1L) {
  if (!any(is.finite(curves$data))) {
    abort("curves", "`", arg, "` has no values to plot.")
  }
  n <- nrow(curves$data)
  drawn <- seq_len(n)
  alpha <- if (is.null(colour)) min(1, max(0.15, 10 / sqrt(n))) else 1
  legend <- NULL
  if (!is.null(colour_by)) {
    drawn <- interleaved_order(n)
    colour_by <- check_colour_by(colour_by, n)[drawn]
    key <- colour_key(colour_by)
    colour <- key$colours
    legend <- if (!isFALSE(place)) {
      new_legend(
        legend_keys(key$labels, key$swatches, width = 4),
        title = if (nzchar(title[1L])) title[1L], place = check_legend_place(place),
        gradient = if (is.numeric(colour_by)) gradient_colours()
      )
    }
  }
  lines <- new_layer(
    "lines", curves$argvals, t(curves$data)[, drawn, drop = FALSE],
    piece = grid_pieces(curves$argvals), key = if (!is.null(legend)) colour_by,
    colour = colour %||% plain_colours(n), alpha = alpha, width = 1,
    linetype = if (length(linetype) > 1L) rep_len(linetype, n)[drawn] else linetype
  )
  titles <- curves$names
  new_panel(titles$main, titles$xlab, titles$ylab, lines, legend = legend, forward_dots = TRUE)
}

#' Plot irregular curves
#'
#' Shows each subject's points, its completed curve, and a pointwise band for that curve. The
#' completion is learned from all the subjects of `x`.
#'
#' @param x,object The result of [irregular_curves()].
#' @param which The places or ids of the subjects to show. By default up to six, from the lowest
#'   curve to the highest.
#' @param level The level of the bands. They take the completion's mean and covariance as known.
#' @param ... For `plot()`, graphical parameters such as `main` or `xlab`.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @examples
#' set.seed(1)
#' weighed <- ChickWeight[runif(578) < 0.4, ]
#' plot(with(weighed, irregular_curves(Chick, Time, weight)), which = c("1", "21", "35"))
#' @export
plot.fplm_irregular <- function(x, which = NULL, level = 0.95, ...) {
  draw_panels(list(irregular_panel(x, "x", which, level)), ...)
  invisible(x)
}

#' @rdname plot.fplm_irregular
#' @method autoplot fplm_irregular
#' @exportS3Method ggplot2::autoplot fplm_irregular
autoplot.fplm_irregular <- function(object, which = NULL, # nolint: object_name_linter.
                                    level = 0.95, ...) {
  check_dots_empty(...)
  ggplot_panels(list(irregular_panel(object, "object", which, level)))
}

irregular_panel <- function(x, arg, which, level, usual = 6L, most = 50L) {
  level <- check_level(level)
  completion <- learn_completion(x, arg)
  seen <- base::which(x$counts > 0L)
  by_level <- seen[order(rowsum(x$value, point_owners(x)) / x$counts[seen])]
  which <- which %||% by_level[spread_over(length(seen), usual)]
  which <- intersect(resolve_index(which, length(x), rownames(x$data), "which", "subjects"), seen)
  if (!length(which) %in% seq_len(most)) {
    abort("argument", "`which` must pick 1 to ", most, " subjects that have points.")
  }
  shown <- x[which]
  curves <- completed_curves(shown, completion)
  margins <- stats::qnorm((1 + level) / 2) * completion_sd(shown, completion)
  colours <- class_colours(length(which))
  bands <- lapply(seq_along(which), function(k) {
    limits <- curves$data[k, ] + outer(margins[k, ], c(-1, 1))
    new_layer(
      "ribbon", curves$argvals, limits[, 1L],
      yend = limits[, 2L], piece = 1L, fill = colours[k], alpha = 0.15
    )
  })
  labels <- make.unique(as.character(rownames(shown$data) %||% which))
  new_panel(
    paste0(
      length(which), " of ", count_of(length(x), "subject"), ", with ", percent(level), " bands"
    ),
    x$names$xlab, x$names$ylab, bands,
    new_layer(
      "lines", curves$argvals, t(rbind(curves$data - margins, curves$data + margins)),
      piece = 1L, colour = rep(colours, 2L), linetype = 3L
    ),
    new_layer("lines", curves$argvals, t(curves$data), piece = 1L, key = labels),
    new_layer("points", shown$argvals, shown$value, colour = colours[point_owners(shown)]),
    legend = new_legend(legend_keys(labels, colours, width = 2), place = "emptiest")
  )
}

check_legend_place <- function(place) {
  corners <- c("topleft", "topright", "bottomright", "bottomleft")
  places <- c(corners, "top", "bottom", "left", "right", "center")
  if (is.null(place)) "emptiest" else check_choice(place, places, arg = "legend")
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

# Curves sorted by class would hide under the last class. The golden ratio shuffles them without
# random numbers.
interleaved_order <- function(n) {
  order((seq_len(n) * (sqrt(5) - 1) / 2) %% 1)
}

# Colours tell a few curves apart, but turn many into mud.
plain_colours <- function(n) {
  if (n <= 64L) grDevices::palette.colors(8L)[-5L] else "main"
}

# Without the palest yellows, which vanish on white.
gradient_colours <- function() {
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
    colour_of <- function(values) {
      gradient_colours()[1L + round(100 * pmin(pmax(share(values), 0), 1))]
    }
    labels <- format(rev(marks), trim = TRUE)
    swatches <- colour_of(rev(marks))
    colours <- colour_of(values)
  }
  grey <- plot_colours[["guide"]]
  list(
    colours = replace(colours, is.na(values), grey),
    labels = c(labels, if (anyNA(values)) NA), swatches = c(swatches, if (anyNA(values)) grey)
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
    importance <- x$importance[if (length(means) > 1L) x$set == set else TRUE]
    heights <- drop(curve$data) - min(curve$data)
    heights <- top * heights / max(heights, .Machine$double.xmin)
    grid <- curve$argvals
    piece <- grid_pieces(grid)
    labels <- c("Importance", paste0("Mean ", curve$names$ylab, ", rescaled"))
    new_panel(
      paste(c(subject, if (length(means) > 1L) set, title), collapse = ": "),
      curve$names$xlab, "Share of the importance",
      band_layer(grid, 0, importance, piece),
      new_layer("lines", grid, importance, piece = piece, key = labels[1L]),
      new_layer("lines", grid, heights, piece = piece, key = labels[2L]),
      isolated_points(grid, importance, piece),
      isolated_points(grid, heights, piece, colour = "alert"),
      y = new_axis(c(0, top)),
      legend = new_legend(legend_keys(labels, c("main", "alert"), NA, 1:2, 2:1))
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
  data <- as.data.frame(x)[!is.na(x$flagged), ]
  limits <- attr(x, "limits")
  new_panel(
    "Novelty of the curves", "Distance (1 is typical)", "Residual (1 is typical)",
    new_layer("vline", limits[[1L]], colour = "black", linetype = 2L),
    new_layer("hline", y = limits[[2L]], colour = "black", linetype = 2L),
    new_layer(
      "points", data$distance, data$residual,
      key = ifelse(data$flagged, "Flagged", "Ordinary"), size = if (nrow(data) > 500L) 0.5 else 1
    ),
    label_layer(data$distance, data$residual, row.names(data), most_novel(data, n), log),
    x = new_axis(log = TRUE), y = new_axis(log = TRUE),
    legend = new_legend(
      legend_keys(c("Ordinary", "Flagged"), c("main", "alert"), c(1L, 17L)),
      legend_keys(paste(percent(attr(x, "level")), "limits"), "black", linetype = 2L)
    )
  )
}
