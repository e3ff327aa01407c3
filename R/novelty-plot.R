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

draw_novelty <- function(panel, ...) {
  data <- panel$data
  draw_frame(
    panel, c(data$distance, panel$limits[[1L]]), c(data$residual, panel$limits[[2L]]), ...,
    defaults = list(log = "xy", xaxt = "n", yaxt = "n")
  )
  for (side in 1:2) {
    ticks <- graphics::axTicks(side)
    graphics::axis(side, ticks, three_digits(ticks))
  }
  graphics::abline(v = panel$limits[[1L]], h = panel$limits[[2L]], lty = 2L)
  colours <- plot_colours[c("main", "alert")]
  graphics::points(
    data$distance, data$residual,
    pch = ifelse(data$flagged, 17L, 1L), col = colours[data$flagged + 1L],
    cex = if (nrow(data) > 500L) 0.5 else 1
  )
  draw_labels(data$distance, data$residual, data$label)
  draw_legend(
    c("Ordinary", "Flagged", panel$limit_label),
    col = c(colours, "black"), pch = c(1L, 17L, NA), lty = c(0L, 0L, 2L)
  )
}

#' @rdname plot.fplm_novelty
#' @method autoplot fplm_novelty
#' @exportS3Method ggplot2::autoplot fplm_novelty
autoplot.fplm_novelty <- function(object, n = 10, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(list(novelty_panel(object, n)))
}

novelty_layers <- function(panel) {
  list(
    aes_named(x = "distance", y = "residual"),
    ggplot2::geom_vline(xintercept = panel$limits[[1L]], linetype = 2L),
    ggplot2::geom_hline(yintercept = panel$limits[[2L]], linetype = 2L),
    ggplot2::geom_point(aes_named(colour = "kind", shape = "kind")),
    ggplot2::geom_text(
      aes_named(label = "label"), panel$data[nzchar(panel$data$label), ],
      hjust = "inward", vjust = 1.6, size = 3
    ),
    ggplot2::scale_x_log10(labels = three_digits),
    ggplot2::scale_y_log10(labels = three_digits),
    ggplot2::scale_colour_manual(
      NULL,
      values = c(Ordinary = plot_colours[["main"]], Flagged = plot_colours[["alert"]])
    ),
    ggplot2::scale_shape_manual(NULL, values = c(Ordinary = 1, Flagged = 17)),
    ggplot2::labs(x = panel$xlab, y = panel$ylab, caption = paste("Dashed:", panel$limit_label))
  )
}

#' @rdname plot.fplm_novelty
#' @export
print.fplm_novelty <- function(x, n = 20, ...) {
  n <- check_count(n)
  table <- as.data.frame(x)
  if (is_whole_novelty(x)) {
    n_flagged <- sum(x$flagged, na.rm = TRUE)
    cat(
      "Unlike the training curves: ", n_flagged, " of ", count_of(sum(!is.na(x$flagged)), "curve"),
      " (", percent(1 - attr(x, "level")), " expected by chance)\n",
      sep = ""
    )
    if (nrow(x) > n) {
      table <- table[most_novel(x, n), ]
      cat(if (n_flagged > n) paste("The", n, "most unusual:\n"))
    }
    table[c("distance", "residual")] <- lapply(table[c("distance", "residual")], three_digits)
    table$p_value <- format.pval(table$p_value, digits = 2L, eps = 1e-4, scientific = FALSE)
  }
  if (nrow(table) > 0L) {
    print(table, ...)
  }
  invisible(x)
}

three_digits <- function(values) {
  vapply(values, format, "", digits = 3L, scientific = 2L)
}

# Taking columns keeps the class of a data frame, and drops its other attributes.
is_whole_novelty <- function(x) {
  !is.null(attr(x, "limits")) && all(c("distance", "residual", "p_value", "flagged") %in% names(x))
}

most_novel <- function(x, n) {
  utils::head(intersect(order(x$p_value), which(x$flagged)), n)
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
