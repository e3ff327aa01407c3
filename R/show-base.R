draw_panels <- function(panels, ..., ask = FALSE) {
  restore <- divide_page(length(panels), ask)
  on.exit(restore())
  for (panel in panels) {
    panel_painters(panel$kind)$draw(panel, ...)
  }
}

# Names beside the points that have one, on the side with more room.
draw_labels <- function(x, y, labels) {
  named <- nzchar(labels)
  if (any(named)) {
    side <- ifelse(graphics::grconvertX(x[named], to = "npc") > 0.5, 2L, 4L)
    graphics::text(x[named], y[named], labels[named], pos = side, cex = 0.8)
  }
}

# An infinite limit would not be drawn, so it runs to the edge instead.
within_frame <- function(values) {
  edges <- range(graphics::grconvertY(0:1, "npc"))
  pmin(pmax(values, edges[1L]), edges[2L])
}

# Makes room for the panels, and returns a function that undoes that.
divide_page <- function(n_panels, ask = FALSE) {
  settings <- list()
  if (n_panels > 1L && all(graphics::par("mfrow") == 1L)) {
    # Setting mfrow resets cex and mex, so they are restored after it.
    settings <- graphics::par(c("mfrow", "cex", "mex", "mar", "mgp", "cex.main"))
    shape <- if (n_panels == 2L) 1:2 else c(min(3L, ceiling(n_panels / 2)), 2L)
    graphics::par(mfrow = shape, mar = c(3.6, 3.8, 3.2, 1), mgp = c(2.2, 0.7, 0), cex.main = 1)
  }
  asked <- grDevices::devAskNewPage()
  grDevices::devAskNewPage(asked || (ask && n_panels > prod(graphics::par("mfrow"))))
  function() {
    graphics::par(settings)
    grDevices::devAskNewPage(asked)
  }
}

# Empty axes that span `x` and `y`. The user's arguments, in the dots, overrule the `defaults`.
draw_frame <- function(panel, x, y, ..., defaults = list()) {
  defaults <- c(panel[c("main", "xlab", "ylab")], defaults)
  given <- list(...)
  frame <- list(range(x, finite = TRUE), range(y, finite = TRUE), type = "n")
  arguments <- c(frame, given, defaults[setdiff(names(defaults), names(given))])
  do.call(graphics::plot.default, arguments, quote = TRUE)
}

# One row between the title and the frame, where it cannot hide any data.
draw_legend <- function(legend, ...) {
  widths <- graphics::strwidth(paste0(legend, "m"), cex = 0.8)
  graphics::legend(
    "bottom",
    legend = legend, ..., inset = c(0, 1), horiz = TRUE, xpd = NA, bty = "n", cex = 0.8,
    text.width = widths, y.intersp = 0.3
  )
}

draw_fitted <- function(panel, ...) {
  data <- panel$data
  limits <- range(data$fitted, data$observed)
  draw_frame(panel, limits, limits, ...)
  graphics::abline(0, 1, col = plot_colours[["guide"]])
  usual <- grDevices::adjustcolor(plot_colours[["main"]], marker_opacity(nrow(data)))
  graphics::points(
    data$fitted, data$observed,
    pch = ifelse(data$wild, 17L, 16L), col = ifelse(data$wild, plot_colours[["alert"]], usual),
    cex = ifelse(data$wild, 1, marker_size(nrow(data)))
  )
  draw_labels(data$fitted, data$observed, data$label)
}

draw_beta <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$t, c(data$lower, data$upper), ...)
  pieces <- split(data, data$piece)
  for (piece in pieces) {
    draw_band(piece$t, piece$lower, piece$upper)
  }
  graphics::abline(h = 0, col = plot_colours[["guide"]])
  for (piece in pieces) {
    type <- if (nrow(piece) > 1L) "l" else "p"
    graphics::lines(piece$t, piece$estimate, type, col = plot_colours[["main"]], lwd = 2, pch = 20L)
  }
}

draw_band <- function(x, lower, upper) {
  colour <- plot_colours[["band"]]
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = colour, border = colour)
}

draw_density <- function(panel, ...) {
  data <- panel$data
  colours <- plot_colours[c("main", "alert")]
  draw_frame(panel, data$error, c(0, data$kernel, data$normal), ...)
  graphics::matlines(data$error, data[c("kernel", "normal")], col = colours, lty = 1:2, lwd = 2:1)
  graphics::rug(panel$errors, col = plot_colours[["guide"]], quiet = TRUE)
  draw_legend(c("Estimate", "Normal"), col = colours, lty = 1:2, lwd = 2:1)
}

draw_trace <- function(panel, ...) {
  data <- panel$data
  n_chains <- nlevels(data$chain)
  draw_frame(
    panel, data$iteration, data$value, ...,
    defaults = list(log = if (spans_decades(data$value)) "y" else "")
  )
  graphics::matlines(
    unique(data$iteration), matrix(data$value, ncol = n_chains),
    col = chain_colours(n_chains), lty = 1L, lwd = 0.5
  )
  if (n_chains %in% 2:4) {
    draw_legend(paste("Chain", seq_len(n_chains)), col = chain_colours(n_chains), lty = 1L)
  }
}

draw_acf <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$lag, c(0, data$correlation), ...)
  graphics::abline(h = 0, col = plot_colours[["guide"]])
  graphics::lines(data$lag, data$correlation, type = "h", col = plot_colours[["main"]], lwd = 2)
}

# Each label sits above its own line, so that a long one needs no margin.
draw_evidence <- function(panel, ...) {
  factors <- panel$data$log_bayes_factor
  heights <- rev(seq_along(factors))
  left <- min(-5, factors[is.finite(factors)])
  draw_frame(panel, c(left, 0), c(0.6, length(factors) + 0.8), ..., defaults = list(yaxt = "n"))
  graphics::abline(h = heights, col = plot_colours[["guide"]], lty = 3L)
  graphics::points(factors, heights, pch = 19L, col = plot_colours[["main"]])
  for (k in seq_along(factors)) {
    place <- max(factors[k], left)
    justification <- c(1 - place / left, -0.8)
    graphics::text(place, heights[k], panel$data$label[k], adj = justification, cex = 0.9)
  }
}

# Each name sits above its own line, so that a long one needs no margin.
draw_weights <- function(panel, ...) {
  data <- panel$data
  before <- graphics::par(mar = replace(graphics::par("mar"), c(2L, 4L), c(1.5, 5)))
  on.exit(graphics::par(before))
  limits <- c(0.6, nrow(data) + 0.7)
  draw_frame(panel, c(0, max(data$weight)), limits, ..., defaults = list(yaxt = "n"))
  graphics::segments(0, data$height, data$weight, col = plot_colours[["light"]], lwd = 3)
  graphics::points(
    data$weight, data$height,
    pch = 21L, col = plot_colours[["main"]], bg = data$fill
  )
  size <- if (nrow(data) > 10L) 0.7 else 0.85
  graphics::text(0.02 * max(data$weight), data$height, data$member, adj = c(0, -0.8), cex = size)
  scale <- graphics::par("cex")
  graphics::mtext(data$rmse, 4L, 0.5, at = data$height, las = 1L, cex = size * scale)
  graphics::mtext("Held-out RMSE", 4L, 3.5, cex = scale)
}

# Each name sits above its own line, so that a long one needs no margin.
draw_effects <- function(panel, ...) {
  data <- panel$data
  limits <- range(0, data$effect, data$lower, data$upper)
  draw_frame(panel, limits, c(0.6, nrow(data) + 0.7), ..., defaults = list(yaxt = "n"))
  graphics::abline(v = 0, col = plot_colours[["guide"]])
  graphics::segments(data$lower, data$height, data$upper, col = plot_colours[["light"]], lwd = 3)
  graphics::points(data$effect, data$height, pch = 19L, col = plot_colours[["main"]])
  graphics::text(limits[1L], data$height, data$label, adj = c(0, -0.8), cex = 0.85)
}

draw_intervals <- function(panel, ...) {
  data <- panel$data
  if (nrow(data) == 0L) {
    draw_frame(panel, 0:1, 0:1, ..., defaults = list(xaxt = "n", yaxt = "n"))
    graphics::text(0.5, 0.5, "No predictions")
    return(invisible())
  }
  values <- unlist(data[c(prediction_columns, "observed")])
  ticks <- unique(round(pretty(data$position)))
  draw_frame(panel, range(data$position) + c(-0.5, 0.5), values, ..., defaults = list(xaxt = "n"))
  graphics::axis(1L, ticks)
  graphics::rect(
    data$left, within_frame(data$lwr), data$right, within_frame(data$upr),
    col = plot_colours[["bar"]], border = plot_colours[["bar"]], lwd = 0.5
  )
  graphics::segments(data$left, data$fit, data$right, col = plot_colours[["main"]])
  colours <- c("black", plot_colours[["alert"]])
  shades <- c(grDevices::adjustcolor("black", crowd_opacity(nrow(data))), colours[2L])
  place <- 2L - data$inside
  graphics::points(
    data$position, data$observed,
    pch = c(16L, 17L)[place], col = shades[place], cex = observed_size(data) * c(1, 1.4)[place]
  )
  keys <- seq_len(if (all(is.na(data$inside))) 2L else 4L)
  draw_legend(
    c("Interval", "Prediction", "Inside", "Outside")[keys],
    pch = c(15L, 45L, 16L, 17L), col = c(plot_colours[c("bar", "main")], colours),
    pt.cex = c(1.6, 1.6, 0.8, 0.9)
  )
}

draw_errors <- function(panel, ...) {
  data <- panel$data
  n <- nrow(data)
  draw_frame(panel, panel$xlim, panel$ylim, ...)
  graphics::segments(
    data$x, within_frame(data$lower), data$x, within_frame(data$upper),
    col = grDevices::adjustcolor(plot_colours[["bar"]], crowd_opacity(n)),
    lwd = 2 * marker_size(n), lend = "butt"
  )
  graphics::abline(coef = panel$line, col = "grey30")
  graphics::abline(h = panel$bias, col = "grey30", lty = 2L)
  colours <- plot_colours[c("main", "alert")]
  graphics::points(
    data$x, data$y,
    pch = ifelse(data$far, 17L, 16L), cex = sqrt(marker_size(n)) * ifelse(data$far, 0.85, 0.6),
    col = grDevices::adjustcolor(colours, marker_opacity(n))[2L - data$inside]
  )
  draw_labels(data$x, data$y, data$label)
  if (!is.null(panel$figures)) {
    draw_figures(panel$figures, data)
  }
  keys <- data.frame(
    text = c(sub(" .* ", " ", panel$intervals), "Outside", marked_label(panel), "Bias"),
    pch = c(15L, 16L, 17L, 45L), col = c(plot_colours[c("bar", "alert", "main")], "grey30")
  )[c(TRUE, !all(data$inside), any(data$far), !is.null(panel$bias)), ]
  draw_legend(keys$text, pch = keys$pch, col = keys$col)
}

# In whichever corner off the diagonal holds less.
draw_figures <- function(figures, data) {
  x <- graphics::grconvertX(data$x, to = "npc")
  height <- function(values) graphics::grconvertY(within_frame(values), to = "npc")
  top_left <- sum(x < 0.3 & height(data$upper) > 0.65)
  bottom_right <- sum(x > 0.7 & height(data$lower) < 0.35)
  graphics::legend(
    if (top_left <= bottom_right) "topleft" else "bottomright",
    legend = figures, bty = "n", cex = 0.85, x.intersp = 0
  )
}

draw_quantiles <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$expected, unlist(data[c("residual", "lower", "upper")]), ...)
  draw_band(data$expected, data$lower, data$upper)
  graphics::abline(0, 1, col = "grey30")
  graphics::points(
    data$expected, data$residual,
    pch = 16L, col = plot_colours[["main"]], cex = 0.8 * marker_size(nrow(data))
  )
  draw_legend("95% pointwise band", pch = 15L, col = plot_colours[["band"]], pt.cex = 1.6)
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

# The grid, and the values with a column for each curve. A row of NA lifts the pen at each gap.
broken_lines <- function(curves) {
  places <- seq_along(curves$argvals) + grid_pieces(curves$argvals) - 1L
  points <- match(seq_len(max(places)), places)
  list(argvals = curves$argvals[points], values = t(curves$data)[points, , drop = FALSE])
}

draw_key <- function(key, title, place, curves) {
  shown <- seq_len(min(length(key$labels), 24L))
  labels <- c(key$labels[shown], if (length(key$labels) > 24L) "and more")
  key_at <- function(place, plot = TRUE) {
    graphics::legend(
      place,
      legend = labels, col = c(key$swatches[shown], NA), lwd = 4, seg.len = 1.2, cex = 0.85,
      title = if (nzchar(title)) title, ncol = ceiling(length(labels) / 9), inset = 0.01,
      bg = grDevices::adjustcolor("white", 0.8), box.col = NA, plot = plot
    )
  }
  covered <- function(place) {
    box <- key_at(place, plot = FALSE)$rect
    inside <- function(values, from, size) (values - from) * (values - from - size) < 0
    columns <- inside(curves$argvals, box$left, box$w)
    sum(inside(curves$data[, columns], box$top, -box$h), na.rm = TRUE)
  }
  corners <- c("topleft", "topright", "bottomright", "bottomleft")
  places <- c(corners, "top", "bottom", "left", "right", "center")
  if (is.null(place)) {
    key_at(corners[which.min(vapply(corners, covered, 0L))])
  } else {
    key_at(check_choice(place, places, arg = "legend"))
  }
}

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

draw_to_png <- function(panel, file, width, height) {
  if (!any(capabilities(c("png", "cairo", "aqua")))) {
    abort("unsupported", "This build of R cannot write PNG images, which the report needs.")
  }
  previous <- grDevices::dev.cur()
  grDevices::png(gsub("%", "%%", file, fixed = TRUE), width, height, "in", 10, res = 180)
  on.exit({
    grDevices::dev.off()
    if (previous > 1L) grDevices::dev.set(previous)
  })
  graphics::par(mar = c(3.6, 3.8, 3.4, 1), mgp = c(2.3, 0.7, 0), cex.main = 1)
  # Text that is not valid in its encoding would stop the device.
  draw_panels(list(rapply(panel, as_utf8, "character", how = "replace")))
}
