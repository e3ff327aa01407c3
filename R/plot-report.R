# The panels of a validation or a cross-validation of numbers: see panel_painters().

# Forecasts `y` with their limits against `x`, in the order of drawing: the exceptions last.
marked_units <- function(report, x, y, lower, upper, most_labels = 5L) {
  units <- report$predictions
  worst <- intersect(order(-abs(units$observed - units$fit)), which(units$far))
  data <- data.frame(
    x = x, y = y, lower = lower, upper = upper, far = units$far,
    inside = is_covered(units, units$observed),
    label = spaced_labels(x, y, reported_ids(units), utils::head(worst, most_labels))
  )
  data[order(!data$inside, data$far), ]
}

agreement_panel <- function(report) {
  units <- report$predictions
  metrics <- report$metrics
  shown <- as.list(format_number(metrics, 3L))
  limits <- range(units$observed, units$fit)
  list(
    kind = "errors", data = marked_units(report, units$observed, units$fit, units$lwr, units$upr),
    line = c(0, 1), xlim = limits, ylim = with_usual_limits(limits, units$lwr, units$upr),
    intervals = describe_intervals(units),
    figures = c(
      sprintf("R\u00b2 %.3f", metrics[["r_squared"]]), sprintf("Bias %s", shown$bias),
      sprintf("RPD %s", shown$rpd), sprintf("Coverage %.0f%%", 100 * metrics[["coverage"]]),
      count_of(nrow(units), "curve")
    ),
    main = paste0(report_title(report), ": RMSE ", shown$rmse),
    xlab = paste("Measured", report$response),
    ylab = paste("Predicted", report$response)
  )
}

residual_panel <- function(report) {
  units <- report$predictions
  errors <- units$observed - units$fit
  data <- marked_units(report, units$fit, errors, units$lwr - units$fit, units$upr - units$fit)
  list(
    kind = "errors", data = data, line = c(0, 0), bias = mean(errors), xlim = range(units$fit),
    ylim = with_usual_limits(range(0, errors), data$lower, data$upper),
    intervals = describe_intervals(units), main = "Residuals against predictions",
    xlab = paste("Predicted", report$response),
    ylab = paste("Measured less predicted", report$response)
  )
}

# The huge interval of one wild curve must not squash the others, so it may run off the frame.
with_usual_limits <- function(limits, lower, upper) {
  reach <- max(diff(limits) / 4, 2 * stats::median(upper - lower))
  ends <- c(lower, upper)
  range(limits, ends[is.finite(ends) & ends > limits[1L] - reach & ends < limits[2L] + reach])
}

report_interval_panel <- function(report, sort, centre) {
  interval_panel(report$predictions, report$predictions$observed, sort, centre)
}

# The band comes from the beta distribution of each order statistic of uniform values.
quantile_panel <- function(report, farthest = 6) {
  pit <- report$predictions$pit
  if (is.null(pit)) {
    abort("format", "This result is from an earlier version. Run fplm_cv() again for this plot.")
  }
  ranks <- seq_along(pit)
  limit <- function(p) stats::qnorm(stats::qbeta(p, ranks, rev(ranks)))
  list(
    kind = "quantiles",
    data = data.frame(
      expected = stats::qnorm(stats::ppoints(length(pit))),
      residual = pmin(pmax(stats::qnorm(pmin(sort(pit), 1)), -farthest), farthest),
      lower = limit(0.025), upper = limit(0.975)
    ),
    main = "Errors against their prediction spread", xlab = "Normal quantile",
    ylab = paste("Quantile residual of", report$response)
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

marked_label <- function(panel) {
  panel$marked %||% "Extrapolates"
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
