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

draw_importance <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$argvals, c(0, panel$top), ...)
  colours <- plot_colours[c("main", "alert")]
  for (piece in split(data, data$piece)) {
    graphics::polygon(
      c(piece$argvals, rev(range(piece$argvals))), c(piece$importance, 0, 0),
      col = plot_colours[["band"]], border = NA
    )
    graphics::matlines(
      piece$argvals, piece[c("importance", "mean")],
      type = if (nrow(piece) > 1L) "l" else "p", pch = 20L, col = colours, lty = 1:2, lwd = 2:1
    )
  }
  draw_legend(c("Importance", panel$note), col = colours, lty = 1:2, lwd = 2:1)
}

#' @rdname plot.fplm_importance
#' @method autoplot fplm_importance
#' @exportS3Method ggplot2::autoplot fplm_importance
autoplot.fplm_importance <- function(object, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(all_importance_panels(object))
}

importance_layers <- function(panel) {
  list(
    aes_named(x = "argvals", y = "importance", group = "piece"),
    ggplot2::geom_ribbon(aes_named(ymax = "importance"), ymin = 0, fill = plot_colours[["band"]]),
    ggplot2::geom_line(colour = plot_colours[["main"]]),
    ggplot2::geom_line(aes_named(y = "mean"), colour = plot_colours[["alert"]], linetype = 2L),
    ggplot2::labs(x = panel$xlab, y = panel$ylab, caption = paste("Dashed:", panel$note))
  )
}

#' @method autoplot fplm_importance_list
#' @exportS3Method ggplot2::autoplot fplm_importance_list
autoplot.fplm_importance_list <- autoplot.fplm_importance # nolint: object_name_linter.

#' @rdname plot.fplm_importance
#' @export
print.fplm_importance <- function(x, n = 5, ...) {
  n <- check_count(n, min = 1L)
  if (!is_whole_importance(x)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  cat("Importance of ", count_of(nrow(x), "grid point"), "\n", sep = "")
  if (attr(x, "informative")) {
    bands <- utils::head(leading_bands(x), n)
    bands$share <- percent(round(bands$share, 2L))
    print(bands, row.names = FALSE)
  } else {
    cat(strwrap(nothing_stands_out, getOption("width")), sep = "\n")
  }
  invisible(x)
}

#' @export
print.fplm_importance_list <- function(x, ...) {
  for (name in names(x)) {
    cat(if (name != names(x)[1L]) "\n", name, ": ", sep = "")
    print(x[[name]], ...)
  }
  invisible(x)
}

# Rows or columns taken from the table keep its class. Sorted rows are no longer a curve either.
is_whole_importance <- function(x) {
  grid <- unlist(lapply(attr(x, "mean_curves"), `[[`, "argvals"), use.names = FALSE)
  !is.null(x$importance) && !is.null(grid) && identical(x$argvals, grid)
}

# The stretches of points with at least an even share, the most important first.
leading_bands <- function(x) {
  means <- attr(x, "mean_curves")
  pieces <- unlist(lapply(means, function(curve) grid_pieces(curve$argvals)))
  above <- x$importance >= mean(x$importance)
  stretches <- cumsum(c(TRUE, diff(above) != 0L | diff(pieces) != 0L))
  rows <- split(which(above), paste(x$set, stretches)[above])
  bands <- do.call(rbind, lapply(rows, function(i) {
    band <- data.frame(
      from = x$argvals[min(i)], to = x$argvals[max(i)],
      peak = x$argvals[i[which.max(x$importance[i])]], share = sum(x$importance[i])
    )
    band$set <- x$set[i[1L]]
    band
  }))
  bands[order(-bands$share), ]
}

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
