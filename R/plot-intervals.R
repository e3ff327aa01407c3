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

draw_intervals <- function(panel, ...) {
  data <- panel$data
  if (nrow(data) == 0L) {
    draw_frame(panel, 0:1, 0:1, ..., defaults = list(xaxt = "n", yaxt = "n"))
    graphics::text(0.5, 0.5, "No predictions")
    return(invisible())
  }
  values <- unlist(data[c(prediction_columns, "observed")])
  ticks <- unique(round(pretty(data$position)))
  draw_frame(panel, range(data$position) + c(-0.5, 0.5), values, ..., defaults = list(xaxt = "n"))
  graphics::axis(1L, ticks)
  graphics::rect(
    data$left, within_frame(data$lwr), data$right, within_frame(data$upr),
    col = plot_colours[["bar"]], border = plot_colours[["bar"]], lwd = 0.5
  )
  graphics::segments(data$left, data$fit, data$right, col = plot_colours[["main"]])
  colours <- c("black", plot_colours[["alert"]])
  shades <- c(grDevices::adjustcolor("black", crowd_opacity(nrow(data))), colours[2L])
  place <- 2L - data$inside
  graphics::points(
    data$position, data$observed,
    pch = c(16L, 17L)[place], col = shades[place], cex = observed_size(data) * c(1, 1.4)[place]
  )
  keys <- seq_len(if (all(is.na(data$inside))) 2L else 4L)
  draw_legend(
    c("Interval", "Prediction", "Inside", "Outside")[keys],
    pch = c(15L, 45L, 16L, 17L), col = c(plot_colours[c("bar", "main")], colours),
    pt.cex = c(1.6, 1.6, 0.8, 0.9)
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
