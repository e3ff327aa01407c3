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

# "Fat" for tecator$y$Fat[rows] or data[, "Fat"].
variable_title <- function(expr) {
  while (is.call(expr) && deparse1(expr[[1L]]) %in% c("$", "[", "[[", "factor", "as.factor")) {
    picked <- as.list(expr)[length(expr)]
    names_it <- identical(expr[[1L]], quote(`$`)) || is.character(picked[[1L]])
    expr <- if (names_it) as.name(picked[[1L]]) else expr[[2L]]
  }
  if (is.language(expr)) strtrim(deparse1(expr), 30L) else ""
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

colour_scale <- function(values, title) {
  grey <- plot_colours[["guide"]]
  if (is.factor(values)) {
    ggplot2::scale_colour_manual(
      title,
      values = class_colours(nlevels(values)), na.value = grey,
      guide = ggplot2::guide_legend(override.aes = list(alpha = 1))
    )
  } else {
    ggplot2::scale_colour_gradientn(title, colours = scale_colours(), na.value = grey)
  }
}
