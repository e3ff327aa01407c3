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

draw_curves <- function(panel, ..., type = "l", lty = 1, col = NULL) {
  lines <- broken_lines(panel$curves)
  n <- nrow(panel$curves$data)
  if (!is.null(panel$colour_by)) {
    key <- colour_key(panel$colour_by)
    mixed <- mixed_order(n)
    lines$values <- lines$values[, mixed, drop = FALSE]
    lty <- rep_len(lty, n)[mixed]
    col <- grDevices::adjustcolor(key$colours[mixed], line_opacity(n))
  } else if (is.null(col)) {
    col <- grDevices::adjustcolor(plain_colours(n), line_opacity(n))
  }
  graphics::matplot(
    lines$argvals, lines$values,
    type = type, lty = lty, col = col, main = panel$main, xlab = panel$xlab, ylab = panel$ylab, ...
  )
  if (!is.null(panel$colour_by) && !isFALSE(panel[["legend"]])) {
    draw_key(key, panel$legend_title, panel[["legend"]], panel$curves)
  }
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

long_curves <- function(panel) {
  curves <- panel$curves
  mixed <- mixed_order(nrow(curves$data))
  pieces <- grid_pieces(curves$argvals)
  data <- data.frame(
    curve = rep(mixed, each = length(pieces)), argvals = curves$argvals,
    value = as.vector(t(curves$data[mixed, , drop = FALSE])),
    line = rep(seq_along(mixed) - 1L, each = length(pieces)) * max(pieces) + pieces
  )
  data$colour <- panel$colour_by[data$curve]
  data
}

curve_layers <- function(panel) {
  opacity <- line_opacity(nrow(panel$curves$data))
  line <- function(...) ggplot2::geom_line(..., alpha = opacity, na.rm = TRUE)
  layers <- if (is.null(panel$colour_by)) {
    list(line(colour = plot_colours[["main"]]))
  } else {
    list(line(aes_named(colour = "colour")), colour_scale(panel$data$colour, panel$legend_title))
  }
  mapping <- aes_named(x = "argvals", y = "value", group = "line")
  c(list(mapping, ggplot2::labs(x = panel$xlab, y = panel$ylab)), layers)
}

# The grid, and the values with a column for each curve. A row of NA lifts the pen at each gap.
broken_lines <- function(curves) {
  places <- seq_along(curves$argvals) + grid_pieces(curves$argvals) - 1L
  points <- match(seq_len(max(places)), places)
  list(argvals = curves$argvals[points], values = t(curves$data)[points, , drop = FALSE])
}
