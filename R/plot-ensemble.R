#' Plot an ensemble or a classifier
#'
#' @section The plots:
#' For an ensemble that predicts a number:
#' 1. `"weights"`: the weight and held-out RMSE of each member, or of the heaviest twenty.
#' 2. `"density"`: the error density, as for [one fit][plot.fplm_bayes].
#' 3. `"fitted"`: the held-out predictions against the measured responses, with their intervals,
#'    RMSECV and bias. The [rows to check][summary.fplm_ensemble] are triangles, and the worst carry
#'    their row names or numbers. Faulty curves are named, but not drawn.
#' 4. `"covariates"`: each covariate's [effect][summary.fplm_ensemble], for a step of one standard
#'    deviation or from the reference level.
#' 5. `"transfer"`: after [fplm_transfer()], how the instruments differ along the grid. The line is
#' the mean difference, and the band holds all the transfer samples.
#'
#' By default `plot()` shows `"fitted"`, then `"covariates"` if there are any, and then `"transfer"`
#' or else `"weights"`.
#'
#' For a classifier, from the held-out probabilities of its training curves:
#' 1. `"confusion"`: the count of each observed and predicted class, shaded by its share of the
#'    observed class.
#' 2. `"calibration"`: the probabilities of all classes, cut into ten bins, against how often the
#'    class was the true one, with 95% Wilson intervals. Honest probabilities follow the diagonal.
#' 3. `"weights"`: as above, with the RMSE of the indicators of the classes.
#' 4. `"transfer"`: as above. It is then shown by default too.
#'
#' @param x,object The result of [fplm_ensemble()].
#' @param which The plots wanted, by name or number, and for `autoplot()` just one.
#' @param ... For `plot()`, arguments of [plot.default()] for the frame, such as `main`. Must be
#'   empty for `autoplot()`.
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object.
#' @examples
#' ensemble <- fplm_ensemble(
#'   tecator$absorp.fdata, tecator$y$Fat,
#'   semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear")
#' )
#' plot(ensemble)
#' plot(ensemble, which = c("fitted", "density"))
#' @export
plot.fplm_ensemble <- function(x, which = NULL, ...) {
  draw_panels(ensemble_panels(check_ensemble(x), which), ...)
  invisible(x)
}

#' @rdname plot.fplm_ensemble
#' @method autoplot fplm_ensemble
#' @exportS3Method ggplot2::autoplot fplm_ensemble
autoplot.fplm_ensemble <- function(object, which = "fitted", ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(ensemble_panels(check_ensemble(object), check_one_plot(which)))
}

#' @rdname plot.fplm_ensemble
#' @export
plot.fplm_classifier <- function(x, which = "confusion", ...) {
  if (missing(which) && !is.null(x$transfer)) {
    which <- c(which, "transfer")
  }
  draw_panels(classifier_panels(check_any_fit(x), which), ...)
  invisible(x)
}

#' @rdname plot.fplm_ensemble
#' @method autoplot fplm_classifier
#' @exportS3Method ggplot2::autoplot fplm_classifier
autoplot.fplm_classifier <- function(object, which = "confusion", # nolint: object_name_linter.
                                     ...) {
  check_dots_empty(...)
  ggplot_panels(classifier_panels(check_any_fit(object), check_one_plot(which)))
}

classifier_panels <- function(fit, which) {
  kinds <- c("confusion", "calibration", "weights", if (!is.null(fit$transfer)) "transfer")
  lapply(choose_plots(which, kinds), function(kind) {
    switch(kind,
      transfer = transfer_panel(fit),
      confusion = held_out_confusion_panel(fit, response_name(fit, "class")),
      calibration = calibration_panel(fit$probabilities, fit$observed),
      weights = fit_panels(check_ensemble(fit, "x"), kind)[[1L]]
    )
  })
}

ensemble_panels <- function(fit, which) {
  has_effects <- length(fit$blueprint$coding$kept) > 0L && !is.null(fit$training)
  transfer <- if (!is.null(fit$transfer)) "transfer"
  which <- which %||% c("fitted", if (has_effects) "covariates", transfer %||% "weights")
  kinds <- c("weights", "density", "fitted", "covariates", transfer)
  lapply(choose_plots(which, kinds), function(kind) {
    switch(kind,
      transfer = transfer_panel(fit),
      fitted = held_out_agreement_panel(fit),
      covariates = effects_panel(fit),
      fit_panels(fit, kind)[[1L]]
    )
  })
}

held_out_agreement_panel <- function(fit) {
  report <- held_out_report(fit)
  report$predictions$far <- report$predictions$row %in% fit$rows[doubted_numbers(fit)]
  panel <- agreement_panel(report)
  panel$main <- paste("RMSECV", format_number(report$metrics[["rmse"]], 3L))
  panel$marked <- "To check"
  if (!is.null(fit$faults)) {
    faulty <- unit_ids(with_faulty_rows(fit))[fit$faults$place]
    panel$figures <- c(panel$figures, paste("Faulty, left out:", list_some(faulty, 3L)))
  }
  panel
}

# The heaviest members, from the bottom of the plot up.
weights_panel <- function(ensemble, most = 20L) {
  members <- ensemble$members
  shown <- rev(utils::head(order(-members$weight, members$rmse), most))
  list(
    data = data.frame(
      height = seq_along(shown), member = names(stats::weights(ensemble))[shown],
      weight = members$weight[shown], rmse = format_number(members$rmse[shown], 3L),
      fill = ifelse(members$weight[shown] > 0, plot_colours[["main"]], "white")
    ),
    main = "Members of the ensemble", xlab = "Weight", ylab = ""
  )
}

# Each name sits above its own line, so that a long one needs no margin.
draw_weights <- function(panel, ...) {
  data <- panel$data
  before <- graphics::par(mar = replace(graphics::par("mar"), c(2L, 4L), c(1.5, 5)))
  on.exit(graphics::par(before))
  limits <- c(0.6, nrow(data) + 0.7)
  draw_frame(panel, c(0, max(data$weight)), limits, ..., defaults = list(yaxt = "n"))
  graphics::segments(0, data$height, data$weight, col = plot_colours[["light"]], lwd = 3)
  graphics::points(
    data$weight, data$height,
    pch = 21L, col = plot_colours[["main"]], bg = data$fill
  )
  size <- if (nrow(data) > 10L) 0.7 else 0.85
  graphics::text(0.02 * max(data$weight), data$height, data$member, adj = c(0, -0.8), cex = size)
  scale <- graphics::par("cex")
  graphics::mtext(data$rmse, 4L, 0.5, at = data$height, las = 1L, cex = size * scale)
  graphics::mtext("Held-out RMSE", 4L, 3.5, cex = scale)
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
