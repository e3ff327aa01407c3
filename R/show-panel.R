# A panel describes a plot as plain data. draw_panels() renders it with base graphics and
# ggplot_panels() with ggplot2, so a new plot needs only a function that builds its panel.

# * The dots are layers, or lists of them, in the order of drawing.
# * `y2` is a label_axis() on the right, and `y2lab` its title.
# * `notes` are short lines of text, such as key figures.
# * With `forward_dots`, plot() passes the user's arguments to the function that draws the first
#   layer, which must be "lines" or "boxes". Otherwise they affect the frame alone.
new_panel <- function(main, xlab, ylab, ..., x = new_axis(), y = new_axis(), legend = NULL,
                      notes = NULL, y2 = NULL, y2lab = NULL, forward_dots = FALSE) {
  layers <- lapply(list(...), function(part) if (is.null(part$kind)) part else list(part))
  list(
    main = main, xlab = xlab, ylab = ylab, y2lab = y2lab, x = x, y = y, y2 = y2,
    layers = lapply(unlist(layers, recursive = FALSE), with_style, legend$keys),
    legend = legend, notes = notes, forward_dots = forward_dots
  )
}

# fda.usc's default titles say nothing to the reader of a web page.
with_plain_titles <- function(panel) {
  if (identical(panel$xlab, "t")) panel$xlab <- "Wavelength or time"
  if (identical(panel$ylab, "x(t)")) panel$ylab <- "Value"
  panel
}

# The fields of each kind of layer:
# * "points": `x`, `y`;
# * "lines": `x`, `y` with a column for each line, and `piece`, which changes where lines break;
# * "ribbon": `x`, from `y` to `yend`, and `piece`;
# * "segments" and "rects": from `x`, `y` to `xend`, `yend`. Infinite heights reach the edge;
# * "text", centred on the point, and "labels", beside it: `x`, `y`, `label`;
# * "hline": `y`; "vline" and "rug": `x`; "diagonal", the line y = x: none;
# * "boxes": `x`, and the factor `group`, whose codes are the heights of the box plots.
# Any of the `default_style` may be set too, for all elements or for each. An element's `key` is its
# label in the legend, which then supplies its style.
new_layer <- function(kind, x = NULL, y = NULL, xend = NULL, yend = NULL, ...) {
  Filter(Negate(is.null), list(kind = kind, x = x, y = y, xend = xend, yend = yend, ...))
}

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
plot_colours <- c(
  main = "#0072B2", alert = "#D55E00", light = "#56B4E9", bar = "#9AD2F2", band = "#CCE9F8",
  guide = "#999999"
)

# Layers and keys may give these by name, beside any of R's colours.
resolve_colour <- function(colour) {
  named <- which(colour %in% names(plot_colours))
  if (length(named) > 0L) replace(colour, named, plot_colours[colour[named]]) else colour
}

# From white, at a `depth` of 0, to the `colour`, at 1.
tint <- function(colour, depth) {
  grDevices::rgb(grDevices::colorRamp(c("white", colour))(depth), maxColorValue = 255)
}

# In the terms of par(): `size` is cex, `shape` pch, `linetype` lty and `width` lwd.
default_style <- list(
  colour = "main", fill = NA, alpha = 1, size = 1, shape = 16L, linetype = 1L, width = 1
)

with_style <- function(layer, keys) {
  keyed <- if (!is.null(layer$key)) {
    lapply(keys[c("colour", "shape", "linetype", "width")], `[`, match(layer$key, keys$label))
  }
  fields <- c(layer, keyed, default_style)
  fields <- fields[!duplicated(names(fields))]
  replace(fields, c("colour", "fill"), lapply(fields[c("colour", "fill")], resolve_colour))
}

is_empty_layer <- function(layer) {
  any(lengths(layer[names(layer) %in% c("x", "y")]) == 0L)
}

# An axis spans its `limits` and the layers, or with `clip` its `limits` alone.
new_axis <- function(limits = NULL, clip = FALSE, log = FALSE, ticks = NULL) {
  list(limits = limits, clip = clip, log = log, ticks = ticks)
}

# Categories at 1, 2, and so on. With `inside`, the layers leave room for each label above its row.
label_axis <- function(labels, size = 0.9, inside = FALSE) {
  axis <- new_axis(c(0.5, length(labels) + 0.5), ticks = seq_along(labels))
  c(axis, list(labels = labels, size = size, inside = inside))
}

# The dots are legend_keys(). The `place` is "above" the frame, in its "emptiest" corner, or a
# keyword of legend(). If the layers' keys are numbers, they run through the colours of `gradient`.
new_legend <- function(..., title = NULL, place = "above", gradient = NULL) {
  list(keys = rbind(...), title = title, place = place, gradient = gradient)
}

# Markers if they have a `shape`, and otherwise lines.
legend_keys <- function(label, colour, shape = NA, linetype = 1L, width = 1, size = 1) {
  linetype <- ifelse(is.na(shape), 1L, 0L) * linetype
  data.frame(label, colour = resolve_colour(colour), shape, linetype, width, size)
}

# The key of a shaded area.
area_key <- function(label, colour) {
  legend_keys(label, colour, shape = 15L, size = 1.6)
}

# On white, this is the colour `band`.
band_layer <- function(x, lower, upper, piece = 1L) {
  new_layer("ribbon", x, lower, yend = upper, piece = piece, fill = "light", alpha = 0.3)
}

# A line cannot show a piece of the grid that has a single point.
isolated_points <- function(x, y, piece, ...) {
  is_alone <- tabulate(piece)[piece] == 1L
  new_layer("points", x[is_alone], y[is_alone], size = 0.7, ...)
}

# Names the points at the positions `wanted`, unless one wanted earlier is in the way.
label_layer <- function(x, y, names, wanted, scale = identity) {
  labels <- spaced_labels(scale(x), scale(y), as_utf8(names), wanted)
  named <- nzchar(labels)
  new_layer("labels", x[named], y[named], label = labels[named], colour = "black", size = 0.8)
}

spaced_labels <- function(x, y, names, wanted) {
  labels <- character(length(x))
  is_near <- function(values, k, share) abs(values - values[k]) < share * diff(range(values))
  for (k in wanted) {
    # Two labels may point at each other, and a character takes about a fiftieth of the width.
    reach <- 0.04 + 0.02 * (nchar(names[k]) + nchar(labels))
    if (!any(nzchar(labels) & is_near(x, k, reach) & is_near(y, k, 0.05))) {
      labels[k] <- names[k]
    }
  }
  labels
}

# Markers shrink and fade as they crowd.
marker_size <- function(n) {
  min(1, max(0.35, (60 / n)^0.25))
}

marker_opacity <- function(n) {
  min(1, max(0.35, 15 / sqrt(n)))
}

# For what must not hide the rest, however much of it there is.
crowd_opacity <- function(n) {
  min(1, max(0.12, (200 / n)^0.6))
}

three_digits <- function(values) {
  vapply(values, format, "", digits = 3L, scientific = 2L)
}

choose_plots <- function(which, kinds) {
  if (is.numeric(which) && length(which) > 0L) {
    which <- kinds[vapply(which, check_count, 0L, 1L, length(kinds), "which")]
  }
  unique(check_choice(which, kinds, several = TRUE))
}

check_one_plot <- function(which) {
  if (length(which) != 1L) {
    abort_argument("which", "the name or number of one plot", which)
  }
  which
}
