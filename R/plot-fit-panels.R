# The panels of a fit: see panel_painters().

plot_kinds <- c("fitted", "beta", "density", "trace", "acf", "evidence")

check_which <- function(which, fit) {
  if (is.null(which)) {
    return(c(
      "fitted", if (length(plotted_terms(fit)) > 0L) "beta", "density",
      if (length(fit$evidence$lml) > 1L) "evidence"
    ))
  }
  which <- choose_plots(which, plot_kinds)
  if ("beta" %in% which && length(plotted_terms(fit)) == 0L) {
    cause <- "The fit has no principal components, so there is no beta(t) to plot."
    if (length(which) == 1L) abort("unsupported", cause) else inform("no_beta", cause)
  }
  which
}

plotted_terms <- function(fit) {
  intersect(names(fit$linear$bases), fit$linear$term)
}

# `wild` is a list of sets of units to mark, each with its wildest first.
fitted_panel <- function(fit, wild, most_labels = 5L) {
  labelled <- unlist(lapply(wild, utils::head, most_labels))
  units <- seq_along(fit$y)
  names <- unit_ids(fit)
  fitted <- held_out_values(fit)
  list(
    data = data.frame(
      fitted = fitted, observed = fit$observed, wild = units %in% unlist(wild),
      label = spaced_labels(fitted, fit$observed, names, labelled)
    ),
    main = "Observed against fitted",
    xlab = paste0("Fitted ", response_name(fit), " (", describe_residuals(fit), ")"),
    ylab = paste("Observed", response_name(fit))
  )
}

# The same for one of several responses, whose name is its title.
response_panel <- function(fit, name) {
  labels <- list(kind = "fitted", main = name, xlab = "Held-out prediction", ylab = "Measured")
  utils::modifyList(fitted_panel(fit, list()), labels)
}

beta_panels <- function(fit, level) {
  covariance <- coefficient_covariance(fit)
  lapply(stats::setNames(nm = plotted_terms(fit)), function(term) {
    basis <- fit$linear$bases[[term]]
    list(
      data = data.frame(
        t = basis$argvals, piece = grid_pieces(basis$argvals),
        coefficient_table(fit, term, level, covariance)
      ),
      main = paste0("Coefficient of ", term, "\n", percent(level), " pointwise band"),
      xlab = basis$names$xlab, ylab = quote(beta(t))
    )
  })
}

# The grid is dense where the errors are, and at each outlier, so a narrow peak is never missed.
density_panel <- function(fit) {
  untransformed <- replace(fit, "transform", "none")
  errors <- fit$errors$innovations
  reach <- range(errors - 3 * fit$errors$widths, errors + 3 * fit$errors$widths)
  at <- sort(c(
    seq(reach[1L], reach[2L], length.out = 300L),
    error_quantile(untransformed, stats::ppoints(200L)),
    utils::head(errors[order(-abs(errors))], 20L)
  ))
  kind <- if (length(fit$errors$ar) > 0L) "Innovation" else "Error"
  list(
    data = data.frame(
      error = at, kernel = error_density(untransformed, at),
      normal = stats::dnorm(at, mean(errors), stats::sd(errors))
    ),
    errors = errors, main = "Error density", ylab = "Density",
    xlab = paste0(
      kind, " in ", if (fit$transform != "none") paste0(fit$transform, " "), response_name(fit),
      if (length(fit$errors$scales) > 0L) ", scaled"
    )
  )
}

# A parameter's draws, with a column for each chain.
chain_draws <- function(fit, parameter) {
  matrix(fit$draws[, parameter], ncol = fit$options$chains)
}

trace_panels <- function(fit, most_draws = 2000L) {
  kept <- seq(1L, fit$options$n_iter, by = ceiling(fit$options$n_iter / most_draws))
  lapply(stats::setNames(nm = colnames(fit$draws)), function(parameter) {
    draws <- chain_draws(fit, parameter)[kept, , drop = FALSE]
    list(
      data = data.frame(iteration = kept, chain = factor(col(draws)), value = c(draws)),
      main = paste("Trace of", parameter), xlab = "Iteration after burn-in", ylab = parameter
    )
  })
}

acf_panels <- function(fit, longest_lag = 40L) {
  lags <- 0:min(longest_lag, fit$options$n_iter - 1L)
  correlations <- function(draws) stats::acf(draws, max(lags), plot = FALSE)$acf
  lapply(stats::setNames(nm = colnames(fit$draws)), function(parameter) {
    by_chain <- apply(chain_draws(fit, parameter), 2L, correlations)
    # A chain that never moved has no variance, and the longest possible memory.
    by_chain[is.na(by_chain)] <- 1
    list(
      data = data.frame(lag = lags, correlation = rowMeans(by_chain)),
      main = paste("Autocorrelation of", parameter), xlab = "Lag", ylab = "Autocorrelation"
    )
  })
}

evidence_panel <- function(fit) {
  table <- semimetric_table(fit)
  table$label <- paste0(table$semimetric, ", K = ", table$n_components)
  list(
    data = table, main = "Evidence by semi-metric", xlab = "Log Bayes factor against the best",
    ylab = ""
  )
}

# The panels of the plots in `which`.
fit_panels <- function(fit, which, level = 0.95) {
  panels_of <- function(kind) {
    panels <- switch(kind,
      fitted = list(fitted_panel(fit, wildest_first(fit))),
      beta = beta_panels(fit, level),
      density = list(density_panel(fit)),
      trace = trace_panels(fit),
      acf = acf_panels(fit),
      evidence = list(evidence_panel(fit)),
      weights = list(weights_panel(fit))
    )
    lapply(panels, c, list(kind = kind))
  }
  do.call(c, lapply(which, panels_of))
}
