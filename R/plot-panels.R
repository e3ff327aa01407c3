# A panel is what a plot shows, apart from how it is drawn: its `kind`, a data frame `data`, and the
# labels `main`, `xlab` and `ylab`. Each kind has a function that draws it with base graphics, and
# one that gives its ggplot2 layers.
panel_painters <- function(kind) {
  switch(kind,
    fitted = list(draw = draw_fitted, layers = fitted_layers),
    beta = list(draw = draw_beta, layers = beta_layers),
    density = list(draw = draw_density, layers = density_layers),
    trace = list(draw = draw_trace, layers = trace_layers),
    acf = list(draw = draw_acf, layers = acf_layers),
    evidence = list(draw = draw_evidence, layers = evidence_layers),
    weights = list(draw = draw_weights, layers = weights_layers),
    effects = list(draw = draw_effects, layers = effects_layers),
    intervals = list(draw = draw_intervals, layers = interval_layers),
    errors = list(draw = draw_errors, layers = error_layers),
    quantiles = list(draw = draw_quantiles, layers = quantile_layers),
    confusion = list(draw = draw_confusion, layers = confusion_layers),
    calibration = list(draw = draw_calibration, layers = calibration_layers),
    curves = list(draw = draw_curves, layers = curve_layers),
    importance = list(draw = draw_importance, layers = importance_layers),
    chart = list(draw = draw_chart, layers = chart_layers),
    novelty = list(draw = draw_novelty, layers = novelty_layers)
  )
}

draw_panels <- function(panels, ..., ask = FALSE) {
  restore <- divide_page(length(panels), ask)
  on.exit(restore())
  for (panel in panels) {
    panel_painters(panel$kind)$draw(panel, ...)
  }
}

# Panels of one kind, as facets if there are several.
ggplot_panels <- function(panels) {
  panel <- if (length(panels) == 1L) panels[[1L]] else join_panels(panels)
  facets <- if (length(panels) > 1L) ggplot2::facet_wrap("panel", scales = "free")
  new_ggplot(panel) + panel_painters(panels[[1L]]$kind)$layers(panel) + facets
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

# What the user calls the response: the left of the formula, or what the call gave as `y`.
response_name <- function(fit, otherwise = NULL) {
  formula <- fit$blueprint$formula
  given <- if (is.null(formula)) argument_name(fit$call[["y"]]) else deparse1(formula[[2L]])
  c(fit$transfer$response, given, otherwise, "response")[1L]
}

# "nitrogen" for soil$df$nitrogen[train], and NULL for values or a long computation.
argument_name <- function(expr) {
  name <- variable_title(expr)
  if (nzchar(name) && nchar(name) < 30L && !grepl("^(c[(]|[.][.][0-9])", name)) name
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

# A label for each point: its name if it is `wanted`, unless one wanted earlier is in the way.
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

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
plot_colours <- c(
  main = "#0072B2", alert = "#D55E00", light = "#56B4E9", bar = "#9AD2F2", band = "#CCE9F8",
  guide = "#999999"
)

chain_colours <- function(n_chains) {
  rep_len(c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"), n_chains)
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
