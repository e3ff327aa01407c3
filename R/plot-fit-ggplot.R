#' Plot a fit or its intervals with ggplot2
#'
#' The same pictures as `plot()` draws for [a fit][plot.fplm_bayes] and for
#' [its intervals][fplm_prediction], as ggplot objects that you can add to. Several linear terms or
#' parameters become facets.
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()], or a data frame of class `fplm_prediction`.
#' @param which One plot, by name or number: `"fitted"`, `"beta"`, `"density"`, `"trace"`, `"acf"`
#'   or `"evidence"`.
#' @inheritParams plot.fplm_bayes
#' @inheritParams fplm_prediction
#' @param ... Must be empty.
#' @return A `ggplot` object.
#' @examplesIf requireNamespace("ggplot2")
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' ggplot2::autoplot(fit, which = "beta") + ggplot2::theme_bw()
#' forecast <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' ggplot2::autoplot(forecast, observed = fat[161:215])
#' @method autoplot fplm_bayes
#' @exportS3Method ggplot2::autoplot fplm_bayes
autoplot.fplm_bayes <- function(object, which = "fitted", # nolint: object_name_linter.
                                level = 0.95, ...) {
  check_dots_empty(...)
  fit <- check_fit(object)
  which <- check_which(check_one_plot(which), fit)
  level <- check_level(level)
  ggplot_panels(fit_panels(fit, which, level))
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
