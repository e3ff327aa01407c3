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

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
plot_colours <- c(
  main = "#0072B2", alert = "#D55E00", light = "#56B4E9", bar = "#9AD2F2", band = "#CCE9F8",
  guide = "#999999"
)

chain_colours <- function(n_chains) {
  rep_len(c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"), n_chains)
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

three_digits <- function(values) {
  vapply(values, format, "", digits = 3L, scientific = 2L)
}
