# Renders panels with ggplot2: see new_panel().

# Several panels become facets, so they must have the same kinds of layer. An axis whose title
# differs among them is called `xlab` or `ylab`.
ggplot_panels <- function(panels, xlab = "t", ylab = "Value") {
  first <- panels[[1L]]
  facets <- if (length(panels) > 1L) vapply(panels, `[[`, "", "main", USE.NAMES = FALSE)
  shared <- function(read, otherwise) {
    values <- unique(lapply(panels, read))
    if (length(values) == 1L) values[[1L]] else otherwise
  }
  # Invisible layers stretch the axes to their limits.
  by_panel <- lapply(unname(panels), function(panel) {
    across <- new_layer("blank", as.double(panel$x$limits))
    c(panel$layers, list(across, new_layer("blank", y = as.double(panel$y$limits))))
  })
  layers <- Filter(length, lapply(do.call(Map, c(list, by_panel)), stack_layers, facets))
  legend <- first$legend
  legend$keys <- unique(do.call(rbind, lapply(panels, function(panel) panel$legend$keys)))
  # Layers that the user adds inherit the points or lines.
  main <- Find(function(layer) layer$kind %in% c("points", "lines"), layers)
  ggplot2::ggplot(main$data, aes_columns(intersect(c("x", "y", "group"), names(main$data)))) +
    lapply(layers, ggplot_layer) + ggplot_legend(legend) +
    ggplot_scale(shared(function(panel) panel$x, new_axis()), "x") +
    ggplot_scale(shared(function(panel) panel$y, new_axis()), "y", first$y2, first$y2lab) +
    ggplot_layout(first, facets) +
    ggplot2::labs(
      title = if (is.null(facets)) first$main,
      subtitle = if (!is.null(first$notes)) paste(first$notes, collapse = ",  "),
      x = shared(function(panel) panel$xlab, xlab), y = shared(function(panel) panel$ylab, ylab)
    )
}

# One layer of all the panels, as `data` with a row for each point, and its `style`.
stack_layers <- function(layers, facets) {
  kept <- !vapply(layers, is_empty_layer, NA)
  if (!any(kept)) {
    return(NULL)
  }
  layers <- layers[kept]
  frames <- lapply(layers, layer_frame)
  sizes <- vapply(frames, nrow, 0L)
  if (!is.null(facets)) {
    frames <- Map(cbind, frames, panel = factor(facets, facets)[kept])
  }
  data <- do.call(rbind, frames)
  varying <- setdiff(names(default_style), if (!is.null(data$key)) "colour")
  style <- lapply(stats::setNames(nm = varying), function(name) {
    values <- unique(unlist(lapply(layers, `[[`, name)))
    if (length(values) > 1L) unlist(Map(for_each_point, layers, name, sizes)) else values
  })
  list(kind = layers[[1L]]$kind, data = data, style = style)
}

layer_frame <- function(layer) {
  columns <- intersect(c("x", "xend", "y", "yend", "label", "group"), names(layer))
  n <- max(1L, lengths(layer[columns]))
  data <- list2DF(lapply(layer[columns], rep, length.out = n), n)
  data$key <- if (!is.null(layer$key)) for_each_point(layer, "key", n)
  if (layer$kind %in% c("lines", "ribbon")) {
    piece <- layer$piece %||% 1L
    data$group <- (seq_len(n) - 1L) %/% length(layer$x) * max(piece) + piece
  }
  if (layer$kind == "boxes") {
    data$y <- as.integer(data$group)
  }
  data
}

# Lines have one style for all their points.
for_each_point <- function(layer, name, n) {
  each <- if (layer$kind == "lines") length(layer$x) else 1L
  rep(unname(layer[[name]]), each = each, length.out = n)
}

# Maps aesthetics to the columns of their own names, or to those that `renamed` gives. Bare names
# would be undefined variables to R CMD check.
aes_columns <- function(columns, renamed = NULL) {
  aesthetics <- ifelse(columns %in% names(renamed), renamed[columns], columns)
  do.call(ggplot2::aes, stats::setNames(lapply(columns, as.name), aesthetics))
}

ggplot_layer <- function(layer) {
  style <- layer$style
  style$linewidth <- ggplot_width(style$width)
  style$size <- style$size * if (layer$kind == "points") 2.2 else 3.8
  geom <- function(make, styles, ..., renamed = NULL) {
    mapping <- aes_columns(setdiff(names(layer$data), "panel"), c(renamed, key = "colour"))
    # Discrete keys are drawn by ggplot_legend().
    arguments <- list(mapping, layer$data, ..., show.legend = is.numeric(layer$data$key))
    do.call(make, c(arguments, style[intersect(styles, names(style))]))
  }
  own <- function(...) geom(..., inherit.aes = FALSE, na.rm = TRUE)
  stroke <- c("colour", "alpha", "linetype", "linewidth")
  switch(layer$kind,
    points = own(ggplot2::geom_point, c("colour", "fill", "alpha", "shape", "size")),
    lines = own(ggplot2::geom_path, stroke),
    ribbon = own(ggplot2::geom_ribbon, c("fill", "alpha"), renamed = c(y = "ymin", yend = "ymax")),
    segments = own(ggplot2::geom_segment, stroke),
    rects = own(
      ggplot2::geom_rect, c("colour", "fill", "linewidth"),
      renamed = c(x = "xmin", xend = "xmax", y = "ymin", yend = "ymax")
    ),
    text = own(ggplot2::geom_text, c("colour", "size")),
    labels = own(ggplot2::geom_text, c("colour", "size"), hjust = "inward", vjust = 1.6),
    hline = geom(ggplot2::geom_hline, stroke, renamed = c(y = "yintercept")),
    vline = geom(ggplot2::geom_vline, stroke, renamed = c(x = "xintercept")),
    diagonal = do.call(ggplot2::geom_abline, style[stroke]),
    rug = own(ggplot2::geom_rug, "colour"),
    boxes = own(ggplot2::geom_boxplot, c("colour", "fill"), orientation = "y"),
    blank = geom(ggplot2::geom_blank, NULL, inherit.aes = FALSE),
    stop("Unknown kind of layer: ", layer$kind)
  )
}

# Thick lines look heavier than in base graphics.
ggplot_width <- function(width) {
  pmin(0.5 * width, 0.25 + 0.25 * width)
}

ggplot_legend <- function(legend) {
  keys <- legend$keys
  if (is.null(keys)) {
    return(NULL)
  }
  grey <- plot_colours[["guide"]]
  title <- ggplot2::labs(colour = legend$title)
  if (!is.null(legend$gradient)) {
    return(list(ggplot2::scale_colour_gradientn(colours = legend$gradient, na.value = grey), title))
  }
  # Layers without data draw the keys, whichever layers they stand for.
  glyphs <- function(make) {
    none <- data.frame(x = numeric(), y = numeric(), colour = character())
    make(aes_columns(names(none)), none, inherit.aes = FALSE, show.legend = c(colour = TRUE))
  }
  style <- list(
    shape = keys$shape, size = 2.2 * keys$size, linetype = keys$linetype,
    linewidth = ggplot_width(keys$width)
  )
  list(
    if (!all(is.na(keys$shape))) glyphs(ggplot2::geom_point),
    if (anyNA(keys$shape)) glyphs(ggplot2::geom_path),
    ggplot2::scale_colour_manual(
      values = keys$colour[!is.na(keys$label)], limits = keys$label, na.value = grey,
      guide = ggplot2::guide_legend(override.aes = style)
    ),
    title, if (legend$place == "above") ggplot2::theme(legend.position = "bottom")
  )
}

# NULL where ggplot2's own choice will do, as it does for dates.
ggplot_scale <- function(axis, name, second = NULL, second_title = NULL) {
  scale <- function(kind, ...) {
    getExportedValue("ggplot2", paste("scale", name, kind, sep = "_"))(...)
  }
  if (axis$log) {
    scale("log10", labels = three_digits)
  } else if (!is.null(axis$labels)) {
    is_crowded <- name == "x" && max(nchar(axis$labels)) * length(axis$labels) > 50L
    scale(
      "continuous",
      breaks = axis$ticks, labels = axis$labels, minor_breaks = NULL, expand = c(0, 0),
      guide = ggplot2::guide_axis(angle = if (is_crowded) 45),
      sec.axis = if (is.null(second)) {
        ggplot2::waiver()
      } else {
        ggplot2::dup_axis(name = second_title, labels = second$labels)
      }
    )
  } else if (!is.null(axis$ticks)) {
    scale("continuous", breaks = axis$ticks)
  }
}

ggplot_layout <- function(panel, facets) {
  clipped <- function(axis) if (axis$clip) axis$limits
  if (!is.null(facets)) {
    ggplot2::facet_wrap("panel", scales = "free")
  } else if (panel$x$clip || panel$y$clip) {
    ggplot2::coord_cartesian(clipped(panel$x), clipped(panel$y))
  }
}
