# Renders panels with base graphics: see new_panel().

draw_panels <- function(panels, ..., ask = FALSE) {
  restore <- divide_page(length(panels), ask)
  on.exit(restore())
  for (panel in panels) {
    draw_panel(panel, list(...))
  }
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
  draw_for_page(list(panel))
}

# On a device of their own, as an image in a web page.
draw_for_page <- function(panels) {
  # Text that is not valid in its encoding would stop the device.
  panels <- rapply(panels, as_utf8, "character", how = "replace")
  graphics::par(mar = c(3.6, 3.8, 3.4, 1), mgp = c(2.3, 0.7, 0), cex.main = 1)
  draw_panels(panels)
}

# The user's graphical arguments are `given`, and overrule the panel.
draw_panel <- function(panel, given) {
  titles <- intersect(c("main", "xlab", "ylab"), names(given))
  panel[titles] <- given[titles]
  given[titles] <- NULL
  sides <- labelled_sides(panel)
  if (length(sides) > 0L) {
    margins <- graphics::par("mar")
    margins[vapply(sides, `[[`, 0L, "side")] <- vapply(sides, `[[`, 0, "margin")
    before <- graphics::par(mar = margins)
    on.exit(graphics::par(before))
  }
  layers <- Filter(Negate(is_empty_layer), panel$layers)
  if (panel$forward_dots) {
    draw_layer(layers[[1L]], c(given, panel[c("main", "xlab", "ylab")]))
    lapply(layers[-1L], draw_layer)
  } else {
    draw_frame(panel, given)
    lapply(layers, draw_layer)
    lapply(sides, draw_side)
  }
  draw_notes(panel)
  draw_legend(panel)
}

# Of two arguments with one name, the first counts.
call_with <- function(draw, ...) {
  arguments <- c(...)
  is_overruled <- duplicated(names(arguments)) & nzchar(names(arguments))
  do.call(draw, arguments[!is_overruled], quote = TRUE)
}

draw_frame <- function(panel, given) {
  frame <- panel[c("main", "xlab", "ylab")]
  frame$log <- paste(c("x", "y")[c(panel$x$log, panel$y$log)], collapse = "")
  axes <- panel[c("x", "y")]
  has_labels <- vapply(axes, function(axis) !is.null(axis$labels), NA)
  has_ticks <- vapply(axes, function(axis) axis$log || !is.null(axis$ticks), NA)
  frame[c("xaxt", "yaxt")[has_ticks]] <- "n"
  frame[c("xaxs", "yaxs")[has_labels]] <- "i"
  frame[c("xlab", "ylab")[has_labels]] <- ""
  # The cells of a table would half cover the box.
  frame$frame.plot <- if (all(has_labels)) FALSE
  limits <- list(axis_range(panel, "x"), axis_range(panel, "y"), type = "n")
  call_with(graphics::plot.default, limits, given, frame)
  is_overruled <- c("xaxt", "yaxt") %in% names(given) | isFALSE(given[["axes"]])
  for (side in which(has_ticks & !has_labels & !is_overruled)) {
    ticks <- axes[[side]]$ticks %||% graphics::axTicks(side)
    style <- given[names(given) %in% c("las", "cex.axis", "col.axis", "font.axis")]
    call_with(graphics::axis, list(side, at = ticks, labels = three_digits(ticks)), style)
  }
}

axis_range <- function(panel, name) {
  axis <- panel[[name]]
  if (!is.null(axis$labels)) {
    return(axis$limits + c(0, 0.4 * axis$inside))
  }
  spanned <- if (!axis$clip) lapply(panel$layers, `[`, paste0(name, c("", "end")))
  # c() keeps the class of dates.
  values <- do.call(c, unname(Filter(length, c(do.call(c, spanned %||% list()), axis["limits"]))))
  range(values[is.finite(values)])
}

# Each label_axis(), with the `line` for its title and the `margin` that it needs.
labelled_sides <- function(panel) {
  sides <- Map(function(axis, title, side) {
    if (is.null(axis$labels)) {
      return(NULL)
    }
    width <- max(graphics::strwidth(axis$labels, "inches", cex = axis$size))
    is_level <- side == 1L && width < 0.8 * (graphics::par("pin")[1L] - width) / length(axis$labels)
    line <- if (axis$inside) 0.5 else if (is_level) 2.3 else width / graphics::par("csi") + 1.3
    c(axis, list(
      side = side, title = title, las = if (is_level) 1L else 2L, line = line,
      margin = line + if (is.null(title)) 0.8 else 1.6
    ))
  }, panel[c("x", "y", "y2")], panel[c("xlab", "ylab", "y2lab")], c(1L, 2L, 4L))
  Filter(length, sides)
}

# Unlike axis(), mtext() never leaves a label out.
draw_side <- function(axis) {
  scale <- graphics::par("cex")
  if (axis$inside) {
    left <- graphics::grconvertX(0.05, "npc")
    graphics::text(left, axis$ticks, axis$labels, adj = c(0, -0.8), cex = axis$size)
  } else {
    graphics::mtext(
      axis$labels, axis$side, 0.5,
      at = axis$ticks, las = axis$las, cex = axis$size * scale
    )
  }
  if (!is.null(axis$title)) {
    graphics::mtext(as.expression(axis$title), axis$side, axis$line, las = 0L, cex = scale)
  }
}

# A layer that starts the plot is given the arguments for its `frame`.
draw_layer <- function(layer, frame = NULL) {
  x <- layer[["x"]]
  y <- layer[["y"]]
  colour <- with_alpha(layer$colour, layer$alpha)
  stroke <- list(col = colour, lty = layer$linetype, lwd = layer$width)
  switch(layer$kind,
    points = graphics::points(
      x, y,
      pch = layer$shape, col = colour, bg = layer$fill, cex = layer$size
    ),
    lines = {
      lines <- broken_lines(layer)
      # matplot() deparses its arguments, so it must see names rather than values.
      draw <- function(...) graphics::matplot(lines$x, lines$y, ...)
      call_with(draw, frame %||% list(add = TRUE), stroke, list(type = "l"))
    },
    ribbon = draw_ribbon(layer),
    segments = call_with(
      graphics::segments,
      list(x, within_frame(y), layer$xend, within_frame(layer$yend), lend = "butt"), stroke
    ),
    rects = graphics::rect(
      x, within_frame(y), layer$xend, within_frame(layer$yend),
      col = layer$fill, border = colour, lwd = layer$width
    ),
    text = graphics::text(x, y, layer$label, col = colour, cex = layer$size),
    labels = graphics::text(
      x, y, layer$label,
      pos = ifelse(graphics::grconvertX(x, to = "npc") > 0.5, 2L, 4L), col = colour,
      cex = layer$size
    ),
    hline = call_with(graphics::abline, list(h = y), stroke),
    vline = call_with(graphics::abline, list(v = x), stroke),
    diagonal = call_with(graphics::abline, list(0, 1), stroke),
    rug = graphics::rug(x, col = colour, quiet = TRUE),
    boxes = call_with(
      graphics::boxplot, list(split(x, layer$group)), frame %||% list(add = TRUE, axes = FALSE),
      list(horizontal = TRUE, las = 1L, col = layer$fill, border = colour)
    ),
    stop("Unknown kind of layer: ", layer$kind)
  )
}

with_alpha <- function(colour, alpha) {
  if (all(alpha == 1)) {
    return(colour)
  }
  grDevices::rgb(t(grDevices::col2rgb(colour)) / 255, alpha = alpha)
}

# Mixed with white instead of translucent, since postscript() would leave that out.
draw_ribbon <- function(layer) {
  fill <- tint(layer$fill, layer$alpha)
  lower <- rep_len(layer$y, length(layer$x))
  for (k in split(seq_along(layer$x), layer$piece %||% 1L)) {
    heights <- c(lower[k], rev(layer$yend[k]))
    graphics::polygon(layer$x[c(k, rev(k))], heights, col = fill, border = fill)
  }
}

# A row of NA lifts the pen between pieces.
broken_lines <- function(layer) {
  places <- seq_along(layer$x) + (layer$piece %||% 1L) - 1L
  rows <- match(seq_len(max(places)), places)
  list(x = as.double(layer$x)[rows], y = as.matrix(layer$y)[rows, , drop = FALSE])
}

# An infinite height would not be drawn, so it runs to the edge instead.
within_frame <- function(values) {
  edges <- range(graphics::grconvertY(0:1, "npc"))
  pmin(pmax(values, edges[1L]), edges[2L])
}

# The other two corners lie on the diagonal.
draw_notes <- function(panel) {
  if (!is.null(panel$notes)) {
    notes <- list(legend = panel$notes, bty = "n", cex = 0.85, x.intersp = 0)
    call_with(graphics::legend, emptiest_corner(panel, notes, c("topleft", "bottomright")), notes)
  }
}

draw_legend <- function(panel, most_keys = 24L) {
  legend <- panel$legend
  if (is.null(legend)) {
    return()
  }
  keys <- legend$keys
  if (nrow(keys) > most_keys) {
    keys <- rbind(keys[seq_len(most_keys), ], legend_keys("and more", NA))
  }
  arguments <- c(
    list(legend = paste(keys$label), col = keys$colour, pch = keys$shape, pt.cex = keys$size),
    if (any(keys$linetype > 0L)) list(lty = keys$linetype, lwd = keys$width, pt.lwd = 1)
  )
  if (legend$place == "above") {
    return(draw_legend_row(arguments))
  }
  arguments <- c(arguments, list(
    title = legend$title, ncol = ceiling(nrow(keys) / 9), seg.len = 1.2, cex = 0.85, inset = 0.01,
    bg = with_alpha("white", 0.8), box.col = NA
  ))
  place <- if (legend$place == "emptiest") emptiest_corner(panel, arguments) else legend$place
  call_with(graphics::legend, place, arguments)
}

# Between the title and the frame, where it hides no data. It shrinks to fit the figure.
draw_legend_row <- function(arguments) {
  draw <- function(size, plot) {
    call_with(graphics::legend, "bottom", arguments, list(
      inset = c(0, 1), horiz = TRUE, xpd = NA, bty = "n", cex = size, y.intersp = 0.3, plot = plot,
      seg.len = 1.5, text.width = graphics::strwidth(paste0(arguments$legend, "m"), cex = size)
    ))
  }
  width <- abs(draw(0.8, FALSE)$rect$w / diff(graphics::par("usr")[1:2]))
  room <- 1 + 2 * min(graphics::par("mai")[c(2L, 4L)]) / graphics::par("pin")[1L]
  draw(0.8 * min(1, room / width), TRUE)
}

# Where a legend() with these `arguments` covers the fewest points and bars.
emptiest_corner <- function(panel, arguments,
                            corners = c("topleft", "topright", "bottomright", "bottomleft")) {
  overlaps <- function(from, to, ends, is_log) {
    ends <- if (is_log) 10^ends else ends
    to <- to %||% from
    (from > min(ends) | to > min(ends)) & (from < max(ends) | to < max(ends))
  }
  covered <- function(corner) {
    box <- call_with(graphics::legend, corner, arguments, list(plot = FALSE))$rect
    sum(vapply(panel$layers, function(layer) {
      across <- overlaps(layer[["x"]], layer$xend, box$left + c(0, box$w), graphics::par("xlog"))
      up <- overlaps(layer[["y"]], layer$yend, box$top - c(0, box$h), graphics::par("ylog"))
      sum(across & up, na.rm = TRUE)
    }, 0L))
  }
  corners[which.min(vapply(corners, covered, 0L))]
}
