# Plots of predictions, validations and cross-validations.

#' @rdname fplm_prediction
#' @export
plot.fplm_prediction <- function(x, observed = NULL, sort = TRUE, centre = FALSE, ...) {
  response <- argument_name(substitute(observed))
  draw_panels(list(interval_panel(x, observed, sort, centre, response = response)), ...)
  invisible(x)
}

#' @rdname autoplot.fplm_bayes
#' @method autoplot fplm_prediction
#' @exportS3Method ggplot2::autoplot fplm_prediction
autoplot.fplm_prediction <- function(object, observed = NULL, # nolint: object_name_linter.
                                     sort = TRUE, centre = FALSE, ...) {
  check_dots_empty(...)
  response <- argument_name(substitute(observed))
  ggplot_panels(list(interval_panel(object, observed, sort, centre, "object", response)))
}

interval_panel <- function(prediction, observed, sort, centre, arg = "x", response = NULL) {
  data <- interval_rows(prediction, observed, sort, centre, arg)
  known <- data[!is.na(data$inside), ]
  response <- c(attr(prediction, "response"), response, "Response")[1L]
  covered <- if (nrow(known) > 0L) sprintf(": %d of %d cover", sum(known$inside), nrow(known))
  main <- paste0(describe_intervals(prediction), covered)
  xlab <- if (sort) "Sample, in order of prediction" else "Sample"
  ylab <- if (centre) paste(response, "less prediction") else response
  n <- nrow(data)
  if (n == 0L) {
    bare <- new_axis(0:1, ticks = numeric())
    note <- new_layer("text", 0.5, 0.5, label = "No predictions", colour = "black")
    return(new_panel(main, xlab, ylab, note, x = bare, y = bare))
  }
  # Bars nearly fill their places. A few stay slim, and a crowd joins into a band.
  half <- if (n > 150L) 0.5 else min(0.4, n / 50)
  left <- data$position - half
  right <- data$position + half
  new_panel(
    main, xlab, ylab,
    new_layer("rects", left, data$lwr, right, data$upr, fill = "bar", colour = "bar", width = 0.5),
    new_layer("segments", left, data$fit, right, data$fit),
    new_layer(
      "points", known$position, known$observed,
      key = ifelse(known$inside, "Inside", "Outside"),
      size = observed_size(data) * ifelse(known$inside, 1, 1.4),
      alpha = ifelse(known$inside, crowd_opacity(n), 1)
    ),
    censored_layer(known$position[known$censored], known$observed[known$censored]),
    x = new_axis(range(data$position) + c(-0.5, 0.5), ticks = unique(round(pretty(data$position)))),
    legend = new_legend(
      area_key("Interval", "bar"), legend_keys("Prediction", "main"),
      if (nrow(known) > 0L) legend_keys(c("Inside", "Outside"), c("black", "alert"), 16:17),
      censored_key(known$censored)
    )
  )
}

# The rows that have a prediction, each with its `position` and, if observed, whether `inside`.
interval_rows <- function(prediction, observed, sort, centre, arg) {
  absent <- setdiff(prediction_columns, names(prediction))
  if (length(absent) > 0L) {
    abort("argument", "`", arg, "` has lost its ", name_some("column", backtick(absent)), ".")
  }
  n <- nrow(prediction)
  observed <- check_measurements(observed %||% rep(NA_real_, n), "observed")
  if (length(observed) != n) {
    abort(
      "length", "`observed` has length ", length(observed), ", but `", arg, "` has ",
      count_of(n, "prediction"), "."
    )
  }
  data <- as.data.frame(prediction)[prediction_columns]
  data[c("observed", "censored")] <- list(as.double(observed), is_censored(observed))
  data$inside <- is_covered(data, observed)
  data$position <- if (check_flag(sort)) rank(data$fit, ties.method = "first") else seq_len(n)
  data <- data[!is.na(data$fit), ]
  if (check_flag(centre)) {
    values <- c(prediction_columns, "observed")
    data[values] <- lapply(data[values], `-`, data$fit)
  }
  data
}

# Censored values are drawn at their limits, each in a square.
censored_layer <- function(x, y) {
  new_layer("points", x, y, colour = "grey40", shape = 0L, alpha = marker_opacity(length(x)))
}

censored_key <- function(is_censored) {
  if (any(is_censored)) legend_keys("Censored", "grey40", 0L)
}

# As a share of the usual marker, so that one covers well under half of a typical interval.
observed_size <- function(data) {
  values <- unlist(data[c(prediction_columns, "observed")])
  share <- stats::median(data$upr - data$lwr) / diff(range(values, finite = TRUE))
  max(0.3, min(0.8, 12 * share, sqrt(20 / nrow(data)), na.rm = TRUE))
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

#' @rdname fplm_validate.fplm_multi
#' @export
plot.fplm_validations <- function(x, which = 1L, ..., sort = TRUE, centre = FALSE) {
  panels <- lapply(x, report_panels, which, sort, centre)
  draw_panels(do.call(c, unname(panels)), ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
}

report_panels <- function(report, which, sort, centre) {
  report <- upgrade_report(report)
  report$predictions <- report$predictions[is_sound(report$predictions), ]
  makers <- report_presentation(report)$panels
  lapply(choose_plots(which, names(makers)), function(kind) {
    if (kind %in% names(report$unavailable)) {
      abort("format", report$unavailable[[kind]])
    }
    make <- makers[[kind]]
    panel <- if (kind == "intervals") make(report, sort, centre) else make(report)
    with_overlap_note(panel, overlap_note(report_overlap(report)), is_full = kind == "confusion")
  })
}

overlap_note <- function(overlap) {
  if (is.na(overlap)) {
    "Overlap not checked"
  } else if (overlap > 0L) {
    paste(count_of(overlap, "sample"), "seen in training")
  }
}

# A panel that `is_full` has no empty corner for notes.
with_overlap_note <- function(panel, note, is_full) {
  if (is_full) {
    panel$xlab <- paste0(panel$xlab, sprintf(" (%s)", tolower(note)))
  } else {
    panel["notes"] <- list(c(panel$notes, note))
  }
  panel
}

agreement_panel <- function(report, marked = "Extrapolates") {
  samples <- report$predictions
  metrics <- report$metrics
  shown <- as.list(format_number(metrics, 3L))
  limits <- range(samples$observed, samples$fit)
  error_bar_panel(
    samples, data.frame(x = samples$observed, y = samples$fit, samples[c("lwr", "upr")]),
    new_layer("diagonal", colour = "grey30"), NULL, limits, marked,
    main = paste0(report_title(report), ": RMSE ", shown$rmse),
    xlab = paste("Measured", report$response), ylab = paste("Predicted", report$response),
    notes = c(
      sprintf("R\u00b2 %.3f", metrics[["r_squared"]]), sprintf("Bias %s", shown$bias),
      sprintf("RPD %s", shown$rpd), sprintf("Coverage %.0f%%", 100 * metrics[["coverage"]]),
      describe_size(samples)
    )
  )
}

residual_panel <- function(report) {
  samples <- report$predictions[is_scored(report$predictions), ]
  errors <- scored(samples)$observed - samples$fit
  references <- list(
    new_layer("hline", y = 0, colour = "grey30"),
    new_layer("hline", y = mean(errors), colour = "grey30", linetype = 2L)
  )
  error_bar_panel(
    samples, data.frame(x = samples$fit, y = errors, samples[c("lwr", "upr")] - samples$fit),
    references, range(samples$fit), range(0, errors), "Extrapolates",
    main = "Residuals against predictions", xlab = paste("Predicted", report$response),
    ylab = paste("Measured less predicted", report$response),
    keys = legend_keys("Bias", "grey30", linetype = 2L)
  )
}

# The `data` place each of the `samples` at `x` and `y`, with a bar from `lwr` to `upr`. Samples
# that are `far` are triangles, which the legend calls `marked`. Without `xlim` the axes are alike.
error_bar_panel <- function(samples, data, references, xlim, ylim, marked, ..., keys = NULL,
                            most_labels = 5L) {
  n <- nrow(data)
  errors <- nearest_possible(reported_values(samples), samples$fit) - samples$fit
  far <- utils::head(intersect(order(-abs(errors)), which(samples$far)), most_labels)
  labels <- label_layer(data$x, data$y, reported_ids(samples), union(worst_rows(errors), far))
  data$far <- samples$far
  data$inside <- is_covered(samples)
  data$censored <- is_censored(reported_values(samples))
  # The exceptions are drawn last, on top.
  data <- data[order(!data$inside, data$far), ]
  bars <- new_layer(
    "segments", data$x, data$lwr, data$x, data$upr,
    colour = "bar", alpha = crowd_opacity(n), width = 2 * marker_size(n)
  )
  points <- new_layer(
    "points", data$x, data$y,
    key = ifelse(data$inside, "Inside", "Outside"), shape = ifelse(data$far, 17L, 16L),
    alpha = marker_opacity(n), size = sqrt(marker_size(n)) * ifelse(data$far, 0.85, 0.6)
  )
  ylim <- with_usual_limits(ylim, data$lwr, data$upr)
  markers <- legend_keys(c("Inside", "Outside", marked), c("main", "alert", "main"), c(16, 16, 17))
  new_panel(
    ..., bars, references, points, censored_layer(data$x[data$censored], data$y[data$censored]),
    labels,
    x = new_axis(xlim %||% ylim), y = new_axis(ylim, clip = TRUE),
    legend = new_legend(
      area_key(sub(" prediction", "", describe_intervals(samples)), "bar"),
      markers[c(any(data$inside), !all(data$inside), any(data$far)), ], censored_key(data$censored),
      keys
    )
  )
}

worst_rows <- function(errors, most = 3L) {
  utils::head(order(-abs(errors)), most)
}

# The huge interval of one outlier must not squash the others, so it may run off the frame.
with_usual_limits <- function(limits, lower, upper) {
  reach <- max(diff(limits) / 4, 2 * stats::median(upper - lower))
  ends <- c(lower, upper)
  range(limits, ends[is.finite(ends) & ends > limits[1L] - reach & ends < limits[2L] + reach])
}

report_interval_panel <- function(report, sort, centre) {
  samples <- report$predictions
  interval_panel(samples, reported_values(samples), sort, centre)
}

# The band comes from the beta distribution of each order statistic of uniform values, as many as
# there are independent samples.
quantile_panel <- function(report, farthest = 6) {
  samples <- scored(report$predictions)
  pit <- samples$pit
  n_groups <- length(unique(samples$group %||% seq_along(pit)))
  ranks <- (seq_along(pit) - 0.5) * n_groups / length(pit) + 0.5
  limit <- function(p) stats::qnorm(stats::qbeta(p, ranks, rev(ranks)))
  expected <- stats::qnorm(stats::ppoints(length(pit)))
  residuals <- pmin(pmax(stats::qnorm(pmin(sort(pit), 1)), -farthest), farthest)
  new_panel(
    "Errors against their prediction spread", "Normal quantile",
    paste("Quantile residual of", report$response),
    band_layer(expected, limit(0.025), limit(0.975)),
    new_layer("diagonal", colour = "grey30"),
    new_layer("points", expected, residuals, size = 0.8 * marker_size(length(pit))),
    legend = new_legend(area_key("95% pointwise band", "band"))
  )
}

confusion_panel <- function(confusion, title, response) {
  tiles_panel(
    confusion / pmax(rowSums(confusion), 1), confusion,
    sprintf("%s: accuracy %.1f%%", title, 100 * sum(diag(confusion)) / sum(confusion)),
    paste("Predicted", response), paste("Observed", response)
  )
}

# A table of classes against classes, shaded by its `shares`. The first class is at the top left, as
# in print. The dots are the titles.
tiles_panel <- function(shares, labels, ...) {
  # Ends tell similar names apart, so a long one loses its middle.
  short <- function(names) sub("^(.{12}).{3,}(.{10})$", "\\1..\\2", as_utf8(names))
  share <- c(shares)
  is_right <- rownames(shares)[row(shares)] == colnames(shares)[col(shares)]
  # Mistakes are rare, and would be too pale to find on an even scale.
  depth <- ifelse(is_right, share, sqrt(share))
  shade <- function(name) tint(plot_colours[[name]], depth)
  x <- c(col(shares))
  y <- nrow(shares) + 1L - c(row(shares))
  size <- min(1, 3 / sqrt(max(dim(shares))))
  new_panel(
    ...,
    new_layer(
      "rects", x - 0.5, y - 0.5, x + 0.5, y + 0.5,
      colour = "grey85", fill = ifelse(is_right, shade("main"), shade("alert"))
    ),
    new_layer(
      "text", x, y,
      label = c(labels), size = size,
      colour = ifelse(depth > 0.6, "white", ifelse(share > 0, "black", "guide"))
    ),
    x = label_axis(short(colnames(shares)), 0.9 * size),
    y = label_axis(short(rev(rownames(shares))), 0.9 * size)
  )
}

calibration_panel <- function(probabilities, observed, groups = NULL, n_bins = 10L) {
  happened <- col(probabilities) == as.integer(observed)
  bins <- pmin(floor(c(probabilities) * n_bins), n_bins - 1L)
  sums <- unname(rowsum(cbind(1, c(probabilities), c(happened)), bins))
  count <- sums[, 1L]
  predicted <- sums[, 2L] / count
  share <- sums[, 3L] / count
  # Wilson's interval stays between 0 and 1, and keeps a width there.
  scans_per_group <- if (is.null(groups)) 1 else length(groups) / length(unique(groups))
  shrinkage <- stats::qnorm(0.975)^2 / pmax(1, count / scans_per_group)
  centre <- (share + shrinkage / 2) / (1 + shrinkage)
  radius <- sqrt(shrinkage * share * (1 - share) + shrinkage^2 / 4) / (1 + shrinkage)
  new_panel(
    "Calibration of the probabilities", "Predicted probability of a class",
    "Share that were of that class",
    new_layer(
      "segments", predicted, centre - radius, predicted, centre + radius,
      colour = "bar", width = 3
    ),
    new_layer("diagonal", colour = "grey30"),
    new_layer("points", predicted, share, size = 0.7 + 1.1 * sqrt(count / max(count))),
    x = new_axis(0:1), y = new_axis(0:1),
    legend = new_legend(
      legend_keys("Bin, larger if fuller", "main", 16L), area_key("95% interval", "bar")
    )
  )
}
