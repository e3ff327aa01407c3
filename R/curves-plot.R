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
  check_drawable(x, "x")
  lines <- broken_lines(x)
  n <- nrow(x$data)
  if (!is.null(colour_by)) {
    if (!is.null(col)) {
      abort("argument", "Give `col` or `colour_by`, not both.")
    }
    legend_title <- c(legend_title, variable_title(substitute(colour_by)))[1L]
    key <- colour_key(check_colour_by(colour_by, n))
    mixed <- mixed_order(n)
    lines$values <- lines$values[, mixed, drop = FALSE]
    lty <- rep_len(lty, n)[mixed]
    col <- grDevices::adjustcolor(key$colours[mixed], line_opacity(n))
  } else if (is.null(col)) {
    col <- grDevices::adjustcolor(plain_colours(n), line_opacity(n))
  }
  graphics::matplot(
    lines$argvals, lines$values,
    type = type, lty = lty, col = col, main = main, xlab = xlab, ylab = ylab, ...
  )
  if (!is.null(colour_by) && !isFALSE(legend)) {
    draw_key(key, legend_title, legend, x)
  }
  invisible(x)
}

#' @rdname plot.fplm_curves
#' @method autoplot fplm_curves
#' @exportS3Method ggplot2::autoplot fplm_curves
autoplot.fplm_curves <- function(object, colour_by = NULL, # nolint: object_name_linter.
                                 legend_title = NULL, ...) {
  check_dots_empty(...)
  check_drawable(object, "object")
  n <- nrow(object$data)
  mixed <- mixed_order(n)
  pieces <- grid_pieces(object$argvals)
  data <- data.frame(
    curve = rep(mixed, each = length(pieces)), argvals = object$argvals,
    value = as.vector(t(object$data[mixed, , drop = FALSE])),
    line = rep(seq_len(n) - 1L, each = length(pieces)) * max(pieces) + pieces
  )
  line <- function(...) ggplot2::geom_line(..., alpha = line_opacity(n), na.rm = TRUE)
  layers <- if (is.null(colour_by)) {
    line(colour = plot_colours[["main"]])
  } else {
    legend_title <- c(legend_title, variable_title(substitute(colour_by)))[1L]
    data$colour <- check_colour_by(colour_by, n)[data$curve]
    list(line(aes_named(colour = "colour")), colour_scale(data$colour, legend_title))
  }
  ggplot2::ggplot(data, aes_named(x = "argvals", y = "value", group = "line")) + layers +
    ggplot2::labs(title = object$names$main, x = object$names$xlab, y = object$names$ylab)
}

check_drawable <- function(curves, arg) {
  if (!any(is.finite(curves$data))) {
    abort("curves", "`", arg, "` has no values to plot.")
  }
}

# The grid, and the values with a column for each curve. A row of NA lifts the pen at each gap.
broken_lines <- function(curves) {
  places <- seq_along(curves$argvals) + grid_pieces(curves$argvals) - 1L
  points <- match(seq_len(max(places)), places)
  list(argvals = curves$argvals[points], values = t(curves$data)[points, , drop = FALSE])
}
