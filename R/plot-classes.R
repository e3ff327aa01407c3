# The panels of held-out classes: see panel_painters().

# The first class is at the top left, as in the printed table.
confusion_panel <- function(confusion, title, response) {
  classes <- rownames(confusion)
  share <- c(confusion / pmax(rowSums(confusion), 1))
  is_right <- c(row(confusion) == col(confusion))
  # Mistakes are rare, and would be too pale to find on an even scale.
  depth <- ifelse(is_right, share, sqrt(share))
  shade <- function(colour) {
    grDevices::rgb(grDevices::colorRamp(c("white", colour))(depth), maxColorValue = 255)
  }
  list(
    kind = "confusion", classes = classes, text_size = min(1, 3 / sqrt(length(classes))),
    data = data.frame(
      x = c(col(confusion)), y = length(classes) + 1L - c(row(confusion)), count = c(confusion),
      fill = ifelse(is_right, shade(plot_colours[["main"]]), shade(plot_colours[["alert"]])),
      ink = ifelse(depth > 0.6, "white", ifelse(share > 0, "black", plot_colours[["guide"]]))
    ),
    main = sprintf("%s: accuracy %.1f%%", title, 100 * sum(diag(confusion)) / sum(confusion)),
    xlab = paste("Predicted", response), ylab = paste("Observed", response)
  )
}

held_out_confusion_panel <- function(fit, response = "class") {
  confusion <- confusion_table(fit$observed, most_probable(fit, fit$probabilities))
  confusion_panel(confusion, "Held-out classes", response)
}

calibration_panel <- function(probabilities, observed, n_bins = 10L) {
  happened <- col(probabilities) == as.integer(observed)
  bins <- pmin(floor(c(probabilities) * n_bins), n_bins - 1L)
  sums <- rowsum(cbind(1, c(probabilities), c(happened)), bins)
  count <- sums[, 1L]
  share <- sums[, 3L] / count
  # Wilson's interval stays between 0 and 1, and keeps a width there.
  pull <- stats::qnorm(0.975)^2 / count
  centre <- (share + pull / 2) / (1 + pull)
  radius <- sqrt(pull * share * (1 - share) + pull^2 / 4) / (1 + pull)
  list(
    kind = "calibration",
    data = data.frame(
      probability = sums[, 2L] / count, share = share, count = count, lower = centre - radius,
      upper = centre + radius, size = 0.7 + 1.1 * sqrt(count / max(count)), row.names = NULL
    ),
    main = "Calibration of the probabilities", xlab = "Predicted probability of a class",
    ylab = "Share that were of that class"
  )
}

draw_confusion <- function(panel, ...) {
  data <- panel$data
  places <- seq_along(panel$classes)
  # Ends tell similar names apart, so a long one loses its middle.
  labels <- sub("^(.{12}).{3,}(.{10})$", "\\1..\\2", panel$classes)
  size <- 0.9 * panel$text_size
  width <- max(graphics::strwidth(labels, "inches", cex = size))
  lines <- width / graphics::par("csi") + 1
  is_upright <- width > 0.8 * (graphics::par("pin")[1L] - width) / length(places)
  depths <- c(if (is_upright) lines else 2, lines) + 0.3
  before <- graphics::par(mar = replace(graphics::par("mar"), 1:2, depths + 1.6))
  on.exit(graphics::par(before))

  given <- list(...)
  titles <- utils::modifyList(panel[c("xlab", "ylab")], given[names(given) %in% c("xlab", "ylab")])
  given[c("xlab", "ylab")] <- ""
  limits <- range(places) + c(-0.5, 0.5)
  given$defaults <- list(axes = FALSE, xaxs = "i", yaxs = "i")
  do.call(draw_frame, c(list(panel, limits, limits), given), quote = TRUE)
  graphics::rect(
    data$x - 0.5, data$y - 0.5, data$x + 0.5, data$y + 0.5,
    col = data$fill, border = "grey85"
  )
  graphics::text(data$x, data$y, data$count, col = data$ink, cex = panel$text_size)
  scale <- size * graphics::par("cex")
  graphics::mtext(labels, 1L, 0.5, at = places, las = if (is_upright) 2L else 1L, cex = scale)
  graphics::mtext(labels, 2L, 0.5, at = rev(places), las = 1L, cex = scale)
  graphics::title(xlab = titles$xlab, line = depths[1L])
  graphics::title(ylab = titles$ylab, line = depths[2L])
}

confusion_layers <- function(panel) {
  data <- panel$data
  places <- seq_along(panel$classes)
  is_crowded <- max(nchar(panel$classes)) * length(places) > 50L
  list(
    ggplot2::geom_tile(aes_named(x = "x", y = "y"), fill = data$fill, colour = "grey85"),
    ggplot2::geom_text(
      aes_named(x = "x", y = "y", label = "count"),
      colour = data$ink, size = 4 * panel$text_size
    ),
    ggplot2::scale_x_continuous(
      breaks = places, labels = panel$classes, expand = c(0, 0),
      guide = ggplot2::guide_axis(angle = if (is_crowded) 45)
    ),
    ggplot2::scale_y_continuous(breaks = rev(places), labels = panel$classes, expand = c(0, 0))
  )
}

draw_calibration <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, 0:1, 0:1, ...)
  graphics::segments(
    data$probability, data$lower, data$probability, data$upper,
    col = plot_colours[["bar"]], lwd = 3, lend = "butt"
  )
  graphics::abline(0, 1, col = "grey30")
  graphics::points(
    data$probability, data$share,
    pch = 16L, col = plot_colours[["main"]], cex = data$size
  )
  draw_legend(
    c("Bin, larger if fuller", "95% interval"),
    pch = c(16L, 15L), col = plot_colours[c("main", "bar")]
  )
}

calibration_layers <- function(panel) {
  list(
    ggplot2::geom_linerange(
      aes_named(x = "probability", ymin = "lower", ymax = "upper"),
      colour = plot_colours[["light"]]
    ),
    ggplot2::geom_abline(colour = "grey30"),
    ggplot2::geom_point(
      aes_named(x = "probability", y = "share"),
      colour = plot_colours[["main"]], size = 2 * panel$data$size
    ),
    ggplot2::coord_cartesian(0:1, 0:1),
    ggplot2::labs(caption = "Fuller bins have larger points. Lines: 95% intervals")
  )
}
