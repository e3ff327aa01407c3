# Panels of one kind, as facets if there are several.
ggplot_panels <- function(panels) {
  panel <- if (length(panels) == 1L) panels[[1L]] else join_panels(panels)
  facets <- if (length(panels) > 1L) ggplot2::facet_wrap("panel", scales = "free")
  new_ggplot(panel) + panel_painters(panels[[1L]]$kind)$layers(panel) + facets
}

new_ggplot <- function(panel) {
  ggplot2::ggplot(panel$data) + ggplot2::labs(title = panel$main, x = panel$xlab, y = panel$ylab)
}

# A mapping from the names of columns, which R CMD check would take for variables if bare.
aes_named <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

# The titles become facets, and an axis keeps its label if all panels share it.
join_panels <- function(panels) {
  titles <- vapply(panels, `[[`, "", "main")
  data <- lapply(panels, function(panel) cbind(panel$data, panel = factor(panel$main, titles)))
  shared <- function(label, otherwise) {
    labels <- unique(lapply(panels, `[[`, label))
    if (length(labels) == 1L) labels[[1L]] else otherwise
  }
  list(
    data = do.call(rbind, data), xlab = shared("xlab", "t"), ylab = shared("ylab", "Value"),
    note = toString(unique(unlist(lapply(panels, `[[`, "note"))))
  )
}

fitted_layers <- function(panel) {
  n <- nrow(panel$data)
  limits <- range(panel$data$fitted, panel$data$observed)
  list(
    ggplot2::geom_abline(colour = plot_colours[["guide"]]),
    ggplot2::geom_point(
      aes_named(x = "fitted", y = "observed", colour = "wild", shape = "wild"),
      size = ifelse(panel$data$wild, 2, 2 * marker_size(n)),
      alpha = ifelse(panel$data$wild, 1, marker_opacity(n)), show.legend = FALSE
    ),
    ggplot2::geom_text(
      aes_named(x = "fitted", y = "observed", label = "label"),
      hjust = "inward", vjust = 1.6, size = 3
    ),
    ggplot2::scale_colour_manual(values = unname(plot_colours[c("main", "alert")])),
    ggplot2::scale_shape_manual(values = c(16, 17)),
    ggplot2::expand_limits(x = limits, y = limits)
  )
}

beta_layers <- function(panel) {
  list(
    ggplot2::geom_ribbon(
      aes_named(x = "t", ymin = "lower", ymax = "upper", group = "piece"),
      fill = plot_colours[["light"]], alpha = 0.4
    ),
    ggplot2::geom_hline(yintercept = 0, colour = plot_colours[["guide"]]),
    ggplot2::geom_line(
      aes_named(x = "t", y = "estimate", group = "piece"),
      colour = plot_colours[["main"]]
    )
  )
}

density_layers <- function(panel) {
  curves <- data.frame(
    error = panel$data$error, density = c(panel$data$kernel, panel$data$normal),
    kind = rep(c("Estimate", "Normal"), each = nrow(panel$data))
  )
  list(
    ggplot2::geom_line(
      aes_named(x = "error", y = "density", colour = "kind", linetype = "kind"), curves
    ),
    ggplot2::geom_rug(
      aes_named(x = "error"), data.frame(error = panel$errors),
      colour = plot_colours[["guide"]]
    ),
    ggplot2::scale_colour_manual(NULL, values = unname(plot_colours[c("main", "alert")])),
    ggplot2::scale_linetype_manual(NULL, values = 1:2)
  )
}

trace_layers <- function(panel) {
  n_chains <- nlevels(panel$data$chain)
  list(
    ggplot2::geom_line(aes_named(x = "iteration", y = "value", colour = "chain"), alpha = 0.7),
    ggplot2::scale_colour_manual("Chain", values = chain_colours(n_chains))
  )
}

acf_layers <- function(panel) {
  ggplot2::geom_col(
    aes_named(x = "lag", y = "correlation"),
    fill = plot_colours[["main"]], width = 0.4
  )
}

evidence_layers <- function(panel) {
  list(
    ggplot2::geom_point(
      aes_named(x = "log_bayes_factor", y = "label"),
      colour = plot_colours[["main"]], size = 3
    ),
    ggplot2::scale_y_discrete(limits = rev(panel$data$label))
  )
}

weights_layers <- function(panel) {
  data <- panel$data
  list(
    aes_named(x = "weight", y = "height"),
    ggplot2::geom_segment(aes_named(yend = "height"), xend = 0, colour = plot_colours[["light"]]),
    ggplot2::geom_point(shape = 21, size = 3, colour = plot_colours[["main"]], fill = data$fill),
    ggplot2::expand_limits(x = 0),
    ggplot2::scale_y_continuous(
      breaks = data$height, labels = data$member, minor_breaks = NULL,
      expand = ggplot2::expansion(add = 0.5),
      sec.axis = ggplot2::dup_axis(name = "Held-out RMSE", labels = data$rmse)
    ),
    ggplot2::labs(x = panel$xlab, y = NULL)
  )
}

effects_layers <- function(panel) {
  list(
    aes_named(x = "effect", y = "height"),
    ggplot2::geom_vline(xintercept = 0, colour = plot_colours[["guide"]]),
    ggplot2::geom_linerange(
      aes_named(xmin = "lower", xmax = "upper"),
      colour = plot_colours[["light"]]
    ),
    ggplot2::geom_point(size = 3, colour = plot_colours[["main"]]),
    ggplot2::scale_y_continuous(
      NULL,
      breaks = panel$data$height, labels = panel$data$label, minor_breaks = NULL,
      expand = ggplot2::expansion(add = 0.5)
    )
  )
}

interval_layers <- function(panel) {
  list(
    ggplot2::geom_rect(
      aes_named(xmin = "left", xmax = "right", ymin = "lwr", ymax = "upr"),
      fill = plot_colours[["bar"]], colour = plot_colours[["bar"]]
    ),
    ggplot2::geom_segment(
      aes_named(x = "left", xend = "right", y = "fit", yend = "fit"),
      colour = plot_colours[["main"]]
    ),
    if (!all(is.na(panel$data$inside))) observed_layers(panel$data)
  )
}

observed_layers <- function(data) {
  known <- data[!is.na(data$inside), ]
  known$place <- factor(known$inside, c(TRUE, FALSE), c("Inside", "Outside"))
  list(
    ggplot2::geom_point(
      aes_named(x = "position", y = "observed", colour = "place", shape = "place"), known,
      size = 1.8 * observed_size(data) * ifelse(known$inside, 1, 1.4),
      alpha = ifelse(known$inside, crowd_opacity(nrow(known)), 1)
    ),
    ggplot2::scale_colour_manual(
      "Observed",
      values = c(Inside = "black", Outside = plot_colours[["alert"]])
    ),
    ggplot2::scale_shape_manual("Observed", values = c(Inside = 16, Outside = 17)),
    ggplot2::guides(colour = ggplot2::guide_legend(override.aes = list(size = 2, alpha = 1)))
  )
}

error_layers <- function(panel) {
  data <- panel$data
  n <- nrow(data)
  data$place <- ifelse(data$inside, "Inside", "Outside")
  data$reach <- ifelse(data$far, marked_label(panel), "Ordinary")
  list(
    ggplot2::geom_linerange(
      aes_named(x = "x", ymin = "lower", ymax = "upper"),
      colour = plot_colours[["bar"]], alpha = crowd_opacity(n)
    ),
    ggplot2::geom_abline(intercept = panel$line[1L], slope = panel$line[2L], colour = "grey30"),
    if (!is.null(panel$bias)) {
      ggplot2::geom_hline(yintercept = panel$bias, colour = "grey30", linetype = 2L)
    },
    ggplot2::geom_point(
      aes_named(x = "x", y = "y", colour = "place", shape = "reach"), data,
      size = 1.5 * marker_size(n), alpha = marker_opacity(n)
    ),
    ggplot2::geom_text(
      aes_named(x = "x", y = "y", label = "label"), data[nzchar(data$label), ],
      hjust = "inward", vjust = 1.6, size = 3
    ),
    ggplot2::scale_colour_manual(
      sub(" intervals", "\ninterval", panel$intervals),
      values = c(Inside = plot_colours[["main"]], Outside = plot_colours[["alert"]]),
      guide = ggplot2::guide_legend(order = 1L, override.aes = list(size = 2, alpha = 1))
    ),
    ggplot2::scale_shape_manual(
      "Prediction",
      values = stats::setNames(c(16, 17), c("Ordinary", marked_label(panel))),
      guide = if (any(data$far)) {
        ggplot2::guide_legend(order = 2L, override.aes = list(size = 2, alpha = 1))
      } else {
        "none"
      }
    ),
    ggplot2::coord_cartesian(panel$xlim, panel$ylim),
    ggplot2::labs(
      subtitle = if (!is.null(panel$figures)) paste(panel$figures, collapse = ",  "),
      caption = if (!is.null(panel$bias)) "Dashed: bias"
    )
  )
}

quantile_layers <- function(panel) {
  list(
    ggplot2::geom_ribbon(
      aes_named(x = "expected", ymin = "lower", ymax = "upper"),
      fill = plot_colours[["light"]], alpha = 0.4
    ),
    ggplot2::geom_abline(colour = "grey30"),
    ggplot2::geom_point(
      aes_named(x = "expected", y = "residual"),
      colour = plot_colours[["main"]], size = 1.5 * marker_size(nrow(panel$data))
    ),
    ggplot2::labs(caption = "Shaded: 95% pointwise band")
  )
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

importance_layers <- function(panel) {
  list(
    aes_named(x = "argvals", y = "importance", group = "piece"),
    ggplot2::geom_ribbon(aes_named(ymax = "importance"), ymin = 0, fill = plot_colours[["band"]]),
    ggplot2::geom_line(colour = plot_colours[["main"]]),
    ggplot2::geom_line(aes_named(y = "mean"), colour = plot_colours[["alert"]], linetype = 2L),
    ggplot2::labs(x = panel$xlab, y = panel$ylab, caption = paste("Dashed:", panel$note))
  )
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

chart_layers <- function(panel) {
  data <- panel$data
  limit <- function(name, type) {
    lines <- unique(data[intersect(c("side", "panel"), names(data))])
    lines <- rbind(lines, replace(lines, "side", 1))
    lines$height <- lines$side * chart_limits[[name]]
    ggplot2::geom_hline(aes_named(yintercept = "height"), unique(lines), linetype = type)
  }
  list(
    aes_named(x = "time"), limit("warning", 3L), limit("action", 2L),
    ggplot2::geom_line(aes_named(y = "sum"), colour = plot_colours[["guide"]]),
    ggplot2::geom_point(aes_named(y = "score", colour = "state", shape = "state")),
    ggplot2::scale_colour_manual(
      NULL,
      values = c(`In control` = plot_colours[["main"]], Alarm = plot_colours[["alert"]])
    ),
    ggplot2::scale_shape_manual(NULL, values = c(`In control` = 16, Alarm = 17)),
    if ("panel" %in% names(data)) ggplot2::labs(x = "Sample or time", y = "Score")
  )
}
