# Plots of fits: the paper's model, ensembles, classifiers, and fits to several responses.

#' Plot a fit
#'
#' @section The plots:
#' 1. `"fitted"`: observed against held-out fitted values. [Wild rows][summary.fplm_bayes] are
#'    triangles, and the wildest carry their row names or numbers.
#' 2. `"beta"`: \eqn{\beta(t)}{beta(t)} for each linear term, with the band of
#'    [confint()][confint.fplm_bayes]. Both break at gaps in the grid.
#' 3. `"density"`: the error density, beside the normal density with the same mean and standard
#'    deviation as the residuals, which are marked below.
#' 4. `"trace"`: each parameter's draws, with a colour for each chain, thinned to 2,000. The chains
#'    should overlap, with no trend.
#' 5. `"acf"`: their autocorrelations, averaged over the chains. These should fall quickly to zero.
#' 6. `"evidence"`: each semi-metric's log Bayes factor against the best, with its number of
#'    components, K.
#' 7. `"smooth"`: the curves that the smoother compares, up to 500, coloured by their value of m.
#' 8. `"partial"`: each [term][predict.fplm_bayes] as a line, among its partial residuals. Points
#'    that bend away from a covariate's line say that its effect is not linear.
#'
#' Panels share a page, up to six at a time, unless you have already divided it with `par(mfrow =)`.
#'
#' @param x A fit from [fplm_bayes()] or [fpcr()].
#' @param which The plots wanted, by name or number. The default is `"fitted"` and `"density"`, with
#'   `"beta"` if there is a linear term and `"evidence"` if there was a choice of semi-metric.
#' @param level The level of the band for \eqn{\beta(t)}{beta(t)}.
#' @param ask Whether to wait before each new page, if there are several.
#' @param ... Arguments of [plot.default()] for the frame of each panel, such as `main` or `xlim`.
#' @return `x`, invisibly.
#' @seealso [autoplot()][autoplot.fplm_bayes] draws the same with ggplot2.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat)
#' plot(fit)
#' plot(fit, which = c("trace", "acf"))
#' plot(fit, which = c("smooth", "partial"))
#' plot(fit, which = 2, level = 0.8, main = "Fat")
#' @export
plot.fplm_bayes <- function(x, which = NULL, level = 0.95, ask = grDevices::dev.interactive(TRUE),
                            ...) {
  fit <- check_fit(x)
  which <- check_which(which, fit)
  ask <- check_flag(ask)
  level <- check_level(level)
  draw_panels(fit_panels(fit, which, level), ..., ask = ask)
  invisible(x)
}

#' Plot a fit or its intervals with ggplot2
#'
#' The same pictures as `plot()` draws for [a fit][plot.fplm_bayes] and for
#' [its intervals][fplm_prediction], as ggplot objects that you can add to. Several linear terms or
#' parameters become facets.
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()], or a data frame of class `fplm_prediction`.
#' @param which One plot, by name or number: `"fitted"`, `"beta"`, `"density"`, `"trace"`, `"acf"`,
#'   `"evidence"`, `"smooth"` or `"partial"`.
#' @inheritParams plot.fplm_bayes
#' @inheritParams fplm_prediction
#' @param ... Must be empty.
#' @return A `ggplot` object.
#' @examplesIf requireNamespace("ggplot2")
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' ggplot2::autoplot(fit, which = "beta") + ggplot2::theme_bw()
#' predicted <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' ggplot2::autoplot(predicted, observed = fat[161:215])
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

check_which <- function(which, fit) {
  if (is.null(which)) {
    return(c(
      "fitted", if (length(plotted_terms(fit)) > 0L) "beta", "density",
      if (length(fit$evidence$lml) > 1L) "evidence"
    ))
  }
  which <- choose_plots(
    which, c("fitted", "beta", "density", "trace", "acf", "evidence", "smooth", "partial")
  )
  if ("beta" %in% which && length(plotted_terms(fit)) == 0L) {
    cause <- "The fit has no principal components, so there is no beta(t) to plot."
    if (length(which) == 1L) abort("unsupported", cause) else inform("no_beta", cause)
  }
  which
}

plotted_terms <- function(fit) {
  intersect(names(fit$linear$bases), fit$linear$term)
}

fit_panels <- function(fit, which, level) {
  do.call(c, lapply(which, function(kind) {
    switch(kind,
      fitted = list(fitted_panel(fit, wildest_first(fit))),
      beta = lapply(plotted_terms(fit), beta_panel, fit, level),
      smooth = list(smooth_panel(fit)),
      partial = partial_panels(fit),
      density = list(density_panel(fit)),
      trace = lapply(colnames(fit$draws), trace_panel, fit),
      acf = lapply(colnames(fit$draws), acf_panel, fit),
      evidence = list(evidence_panel(fit))
    )
  }))
}

# `outliers` is a list of sets of samples to mark, each with its worst first.
fitted_panel <- function(fit, outliers = list(), most_labels = 5L) {
  fitted <- held_out_values(fit)
  n <- length(fitted)
  is_outlier <- seq_len(n) %in% unlist(outliers)
  marked <- function(usual, outlying) ifelse(is_outlier, outlying, usual)
  labelled <- union(
    unlist(lapply(outliers, utils::head, most_labels)), worst_rows(proven_errors(fit))
  )
  axis <- new_axis(range(fitted, fit$observed))
  censored <- is_censored(given_responses(fit))
  new_panel(
    "Predicted against measured", paste("Measured", response_name(fit)),
    paste0("Predicted ", response_name(fit), " (", describe_residuals(fit), ")"),
    new_layer("diagonal", colour = "guide"),
    new_layer(
      "points", fit$observed, fitted,
      shape = marked(16L, 17L), size = marked(marker_size(n), 1),
      colour = marked("main", "alert"), alpha = marked(marker_opacity(n), 1)
    ),
    censored_layer(fit$observed[censored], fitted[censored]),
    label_layer(fit$observed, fitted, unit_ids(fit), labelled),
    x = axis, y = axis, legend = if (any(censored)) new_legend(censored_key(censored))
  )
}

beta_panel <- function(term, fit, level) {
  basis <- fit$linear$bases[[term]]
  new_panel(
    paste0("Coefficient of ", term, "\n", percent(level), " pointwise band"),
    basis$names$xlab, quote(beta(t)), estimate_layers(basis$argvals, beta_table(fit, term, level)),
    notes = if (can_absorb(fit, term)) "Not identified apart from m"
  )
}

# m is a function of a whole curve, so it is shown as the curves' colour.
smooth_panel <- function(fit, most_curves = 500L) {
  if (check_has_terms(fit)$options$smoother == "none") {
    abort("unsupported", "The fit has no smoother, so there is no m to plot.")
  }
  block <- fit$blueprint$smooth
  m <- training_terms(fit)[, length(fit$linear$bases) + 1L]
  rows <- order(m)[spread_over(length(m), most_curves)]
  data <- as_fit_treats(dataset_rows(training_data(fit, "to plot m"), rows), fit, 1L)
  panel <- curves_panel(data$blocks[[block]], "x", m[rows], paste0("m(", block, ")"))
  utils::modifyList(panel, list(main = "Nonparametric part", forward_dots = FALSE))
}

# Each term plus the residuals: against its covariate if that is one column, or else against itself.
partial_panels <- function(fit) {
  terms <- training_terms(fit)
  owners <- covariate_terms(fit$blueprint$coding)
  n <- nrow(terms)
  is_used <- apply(terms, 2L, function(values) any(values != 0))
  if (!any(is_used)) {
    abort("unsupported", "The fit has no term but its intercept, so it has no partial residuals.")
  }
  lapply(which(unname(is_used)), function(k) {
    label <- colnames(terms)[k]
    column <- which(owners == label)
    x <- if (length(column) == 1L) fit$linear$design[, column] else terms[, k]
    ends <- c(which.min(x), which.max(x))
    new_panel(
      paste("Partial residuals of", label),
      if (length(column) == 1L) colnames(fit$linear$design)[column] else paste("Fitted", label),
      "Term plus residual",
      new_layer(
        "points", x, terms[, k] + fit$residuals,
        size = marker_size(n), alpha = marker_opacity(n)
      ),
      new_layer("lines", x[ends], terms[ends, k], piece = c(1L, 1L), colour = "alert", width = 2)
    )
  })
}

# A function on a grid: the `table` has its `estimate`, and the `lower` and `upper` ends of a band.
estimate_layers <- function(grid, table) {
  piece <- grid_pieces(grid)
  list(
    band_layer(grid, table$lower, table$upper, piece),
    new_layer("hline", y = 0, colour = "guide"),
    new_layer("lines", grid, table$estimate, piece = piece, width = 2),
    isolated_points(grid, table$estimate, piece)
  )
}

# The grid is dense where the errors are, and at each outlier, so a narrow peak is never missed.
density_panel <- function(fit) {
  untransformed <- replace(fit, "transform", "none")
  errors <- fit$model$errors$innovations
  reach <- range(errors - 3 * fit$model$errors$widths, errors + 3 * fit$model$errors$widths)
  at <- sort(c(
    seq(reach[1L], reach[2L], length.out = 300L),
    error_quantile(untransformed, stats::ppoints(200L)),
    utils::head(errors[order(-abs(errors))], 20L)
  ))
  densities <- cbind(
    error_density(untransformed, at), stats::dnorm(at, mean(errors), stats::sd(errors))
  )
  keys <- legend_keys(c("Estimate", "Normal"), c("main", "alert"), NA, 1:2, 2:1)
  xlab <- paste0(
    if (is_autoregressive(fit)) "Innovation" else "Error", " in ",
    if (fit$transform != "none") paste0(fit$transform, " "), response_name(fit),
    if (length(fit$model$errors$scales) > 0L) ", scaled"
  )
  new_panel(
    "Error density", xlab, "Density",
    new_layer("lines", at, densities, key = keys$label),
    new_layer("rug", errors, colour = "guide"),
    y = new_axis(0), legend = new_legend(keys)
  )
}

# A parameter's draws, with a column for each chain.
chain_draws <- function(fit, parameter) {
  matrix(fit$draws[, parameter], ncol = fit$options$chains)
}

trace_panel <- function(parameter, fit, most_draws = 2000L) {
  kept <- seq(1L, fit$options$n_iter, by = ceiling(fit$options$n_iter / most_draws))
  draws <- chain_draws(fit, parameter)[kept, , drop = FALSE]
  colours <- c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
  keys <- legend_keys(paste("Chain", seq_len(ncol(draws))), rep_len(colours, ncol(draws)))
  new_panel(
    paste("Trace of", parameter), "Iteration after burn-in", parameter,
    new_layer("lines", kept, draws, key = keys$label, width = 0.5),
    y = new_axis(log = min(draws) > 0 && max(draws) > 100 * min(draws)), legend = new_legend(keys)
  )
}

acf_panel <- function(parameter, fit, longest_lag = 40L) {
  lags <- 0:min(longest_lag, fit$options$n_iter - 1L)
  correlations <- function(draws) stats::acf(draws, max(lags), plot = FALSE)$acf
  by_chain <- apply(chain_draws(fit, parameter), 2L, correlations)
  # A chain that never moved has no variance, and the longest possible memory.
  by_chain[is.na(by_chain)] <- 1
  new_panel(
    paste("Autocorrelation of", parameter), "Lag", "Autocorrelation",
    new_layer("hline", y = 0, colour = "guide"),
    new_layer("segments", lags, 0, lags, rowMeans(by_chain), width = 2)
  )
}

evidence_panel <- function(fit) {
  table <- semimetric_table(fit)
  rows <- rev(seq_len(nrow(table)))
  labels <- paste0(table$semimetric, ", K = ", table$n_components)
  new_panel(
    "Evidence by semi-metric", "Log Bayes factor against the best", NULL,
    new_layer("hline", y = rows, colour = "guide", linetype = 3L),
    new_layer("points", table$log_bayes_factor, rows, size = 1.2),
    x = new_axis(c(-5, 0)), y = label_axis(rev(labels), inside = TRUE)
  )
}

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

ensemble_panels <- function(fit, which) {
  transfer <- if (!is.null(fit$transfer)) "transfer"
  which <- which %||% c("fitted", if (has_effects(fit)) "covariates", transfer %||% "weights")
  kinds <- c("weights", "density", "fitted", "covariates", transfer)
  lapply(choose_plots(which, kinds), function(kind) {
    switch(kind,
      weights = weights_panel(fit),
      density = density_panel(fit),
      fitted = held_out_agreement_panel(fit),
      covariates = effects_panel(fit),
      transfer = transfer_panel(fit)
    )
  })
}

classifier_panels <- function(fit, which) {
  kinds <- c("confusion", "calibration", "weights", if (!is.null(fit$transfer)) "transfer")
  lapply(choose_plots(which, kinds), function(kind) {
    switch(kind,
      confusion = held_out_confusion_panel(fit, response_name(fit, "class")),
      calibration = calibration_panel(fit$probabilities, fit$observed),
      weights = weights_panel(check_ensemble(fit, "x")),
      transfer = transfer_panel(fit)
    )
  })
}

held_out_agreement_panel <- function(fit) {
  report <- held_out_report(fit)
  report$predictions$far <- report$predictions$row %in% fit$rows[outlying_numbers(fit)]
  panel <- agreement_panel(report, marked = "To check")
  panel$main <- paste("RMSECV", format_number(report$metrics[["rmse"]], 3L))
  if (!is.null(fit$faults)) {
    faulty <- unit_ids(with_faulty_rows(fit))[fit$faults$place]
    panel$notes <- c(panel$notes, paste("Faulty, left out:", list_some(faulty, 3L)))
  }
  panel
}

held_out_confusion_panel <- function(fit, response = "class") {
  confusion <- confusion_table(fit$observed, held_out_values(fit))
  confusion_panel(confusion, "Held-out classes", response)
}

# The heaviest member is at the top, and one without weight is hollow.
weights_panel <- function(ensemble, most = 20L) {
  members <- ensemble$members
  shown <- rev(utils::head(order(-members$weight, members$rmse), most))
  weights <- members$weight[shown]
  rows <- seq_along(shown)
  size <- if (length(shown) > 10L) 0.7 else 0.85
  new_panel(
    "Members of the ensemble", "Weight", NULL,
    new_layer("segments", 0, rows, weights, rows, colour = "light", width = 3),
    new_layer(
      "points", weights, rows,
      shape = 21L, size = 1.1, fill = ifelse(weights > 0, "main", "white")
    ),
    y = label_axis(names(stats::weights(ensemble))[shown], size, inside = TRUE),
    y2 = label_axis(format_number(members$rmse[shown], 3L), size), y2lab = "Held-out RMSE"
  )
}

# Effects are drawn for a step of their own covariate, so that they compare.
effects_panel <- function(fit) {
  effects <- covariate_effects(fit)
  if (is.null(effects)) {
    abort("unsupported", "The fit has no covariates, or was saved without its training data.")
  }
  step <- effects$step
  change <- effects[c("effect", "lower", "upper")] * step
  rows <- rev(seq_along(step))
  labels <- paste0(effects$term, ifelse(step == 1, "", paste(" +", format_number(step, 3L))))
  new_panel(
    "Effects of the covariates",
    paste0("Change in ", response_name(fit), if (!anyNA(change)) " (95% interval)"), NULL,
    new_layer("vline", 0, colour = "guide"),
    if (!anyNA(change)) {
      new_layer("segments", change$lower, rows, change$upper, rows, colour = "light", width = 3)
    },
    new_layer("points", change$effect, rows, size = 1.2),
    y = label_axis(rev(labels), 0.85, inside = TRUE)
  )
}

transfer_panel <- function(fit) {
  difference <- fit$transfer$difference
  new_panel(
    describe_transfer_errors(fit, 2L), fit$axes[[moved_block(fit)]]$xlab,
    paste0("New instrument less old", moved_block_text(fit)),
    estimate_layers(difference$t, difference)
  )
}

#' @rdname fplm_multi
#' @export
plot.fplm_multi <- function(x, ...) {
  panels <- Map(function(fit, name) {
    fit <- check_any_fit(fit)
    presentation_for(fit$levels)$panel(fit, name)
  }, x, names(x))
  draw_panels(panels, ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
}

# For one of several responses, whose name is its title.
response_panel <- function(fit, name) {
  titles <- list(main = name, xlab = "Measured", ylab = "Held-out prediction")
  utils::modifyList(fitted_panel(fit), titles)
}
