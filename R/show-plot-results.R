#' @rdname autoplot.fplm_bayes
#' @method autoplot fplm_prediction
#' @exportS3Method ggplot2::autoplot fplm_prediction
autoplot.fplm_prediction <- function(object, observed = NULL, # nolint: object_name_linter.
                                     sort = TRUE, centre = FALSE, ...) {
  check_dots_empty(...)
  response <- argument_name(substitute(observed))
  ggplot_panels(list(interval_panel(object, observed, sort, centre, "object", response)))
}

#' @rdname fplm_prediction
#' @export
plot.fplm_prediction <- function(x, observed = NULL, sort = TRUE, centre = FALSE, ...) {
  response <- argument_name(substitute(observed))
  draw_panels(list(interval_panel(x, observed, sort, centre, response = response)), ...)
  invisible(x)
}

#' @rdname print.fplm_cv
#' @export
plot.fplm_cv <- function(x, which = 1L, ..., sort = TRUE, centre = FALSE) {
  draw_panels(report_panels(x, which, sort, centre), ...)
  invisible(x)
}

#' @rdname print.fplm_cv
#' @export
plot.fplm_validation <- plot.fplm_cv

#' @rdname print.fplm_cv
#' @method autoplot fplm_cv
#' @exportS3Method ggplot2::autoplot fplm_cv
autoplot.fplm_cv <- function(object, which = 1L, ..., # nolint: object_name_linter.
                             sort = TRUE, centre = FALSE) {
  check_dots_empty(...)
  ggplot_panels(report_panels(object, check_one_plot(which), sort, centre))
}

#' @rdname print.fplm_cv
#' @method autoplot fplm_validation
#' @exportS3Method ggplot2::autoplot fplm_validation
autoplot.fplm_validation <- autoplot.fplm_cv # nolint: object_name_linter.

report_panels <- function(report, which, sort, centre) {
  report <- upgrade_report(report)
  report$predictions <- report$predictions[is_sound(report$predictions), ]
  makers <- report_head(report)$panels
  lapply(choose_plots(which, names(makers)), function(kind) {
    if (kind == "intervals") makers[[kind]](report, sort, centre) else makers[[kind]](report)
  })
}

#' @rdname fplm_validate.fplm_multi
#' @export
plot.fplm_validations <- function(x, which = 1L, ..., sort = TRUE, centre = FALSE) {
  panels <- lapply(x, report_panels, which, sort, centre)
  draw_panels(do.call(c, unname(panels)), ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
}

# The rows that have a forecast, each with its `position` and, if observed, whether it is `inside`.
interval_panel <- function(prediction, observed, sort, centre, arg = "x", response = NULL) {
  absent <- setdiff(prediction_columns, names(prediction))
  if (length(absent) > 0L) {
    abort("argument", "`", arg, "` has lost its ", name_some("column", backtick(absent)), ".")
  }
  n <- nrow(prediction)
  observed <- if (is.null(observed)) rep(NA_real_, n) else check_response(observed, "observed")
  if (length(observed) != n) {
    abort(
      "length", "`observed` has length ", length(observed), ", but `", arg, "` has ",
      count_of(n, "prediction"), "."
    )
  }
  data <- as.data.frame(prediction)[prediction_columns]
  data$observed <- unname(observed)
  data$inside <- is_covered(data, data$observed)
  data$position <- if (check_flag(sort)) rank(data$fit, ties.method = "first") else seq_len(n)
  data <- data[!is.na(data$fit), ]
  if (check_flag(centre)) {
    values <- c(prediction_columns, "observed")
    data[values] <- lapply(data[values], `-`, data$fit)
  }
  known <- stats::na.omit(data$inside)
  response <- c(attr(prediction, "response"), response, "Response")[1L]
  list(
    kind = "intervals", data = cbind(data, bar_edges(data$position)),
    main = paste0(
      describe_intervals(prediction),
      if (length(known) > 0L) sprintf(": %d of %d cover", sum(known), length(known))
    ),
    xlab = if (sort) "Sample, in order of prediction" else "Sample",
    ylab = if (centre) paste(response, "less prediction") else response
  )
}

# Bars nearly fill their places. A few stay slim, and a crowd joins into a band.
bar_edges <- function(position) {
  n <- length(position)
  half <- if (n > 150L) 0.5 else min(0.4, n / 50)
  data.frame(left = position - half, right = position + half)
}

# As a share of the usual marker, so that one covers well under half of a typical interval.
observed_size <- function(data) {
  values <- unlist(data[c(prediction_columns, "observed")])
  share <- stats::median(data$upr - data$lwr) / diff(range(values, finite = TRUE))
  max(0.3, min(0.8, 12 * share, sqrt(20 / nrow(data)), na.rm = TRUE))
}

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

marked_label <- function(panel) {
  panel$marked %||% "Extrapolates"
}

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
