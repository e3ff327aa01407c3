# What each column of the covariates does to an ensemble's predictions, at fixed curves: the average
# marginal effect over some training units.

# A data frame with each `term`, its mean `effect`, and the 10% and 90% quantiles of that among the
# units, `lower` and `upper`. For classes the effect is on the probability of the `class` that it
# moves most. NULL if there are no covariates, or the fit kept no training data.
covariate_effects <- function(fit, threads = fit$options$threads, most = 100L) {
  if (length(fit$blueprint$coding$kept) == 0L || is.null(fit$training)) {
    return(NULL)
  }
  data <- training_data(fit, "to see the effects of its covariates")
  design <- data$covariates
  data <- subset_training(data, order_by_response(data)[spread_over(length(data$y), most)])
  predict_with <- function(covariates) {
    units <- as_new_units(replace(data, "covariates", list(covariates)))
    head_for(fit$levels)$expected(fit, forecast_units(fit, units, threads, check_novelty = FALSE))
  }
  do.call(rbind, lapply(seq_len(ncol(design)), function(column) {
    ends <- contrast_ends(data$covariates, design, column)
    changes <- (predict_with(ends$upper) - predict_with(ends$lower)) / ends$step
    moved <- which.max(abs(colMeans(changes)) + 1e-9 * seq_len(ncol(changes)))
    spread <- stats::quantile(changes[, moved], c(0.1, 0.9), names = FALSE)
    effect <- data.frame(
      term = colnames(design)[column], effect = mean(changes[, moved]), lower = spread[1L],
      upper = spread[2L], step = ends$step
    )
    effect$class <- fit$levels[moved]
    effect
  }))
}

# The `covariates` with one column at its `lower` and `upper` value, which are a `step` apart. An
# indicator goes from the reference level to its own, and a number by its standard deviation.
contrast_ends <- function(covariates, design, column) {
  is_indicator <- colSums(design != 0 & design != 1) == 0
  lower <- upper <- covariates
  if (is_indicator[column]) {
    # The other levels of its factor are the indicators that never occur with it.
    rivals <- is_indicator & c(crossprod(design[, column], design)) == 0
    lower[, rivals] <- upper[, rivals] <- 0
    lower[, column] <- 0
    upper[, column] <- 1
    return(list(lower = lower, upper = upper, step = 1))
  }
  step <- stats::sd(design[, column])
  lower[, column] <- lower[, column] - step / 2
  upper[, column] <- upper[, column] + step / 2
  list(lower = lower, upper = upper, step = step)
}

# Effects are drawn for a step of their own covariate, so that they compare.
effects_panel <- function(fit) {
  effects <- covariate_effects(fit)
  if (is.null(effects)) {
    abort("unsupported", "The fit has no covariates, or was saved without its training data.")
  }
  data <- effects[c("effect", "lower", "upper")] * effects$step
  data$height <- rev(seq_len(nrow(data)))
  data$label <- paste0(
    effects$term, ifelse(effects$step == 1, "", paste(" +", format_number(effects$step, 3L)))
  )
  list(
    kind = "effects", data = data, main = "Effects of the covariates", ylab = "",
    xlab = paste("Change in predicted", response_name(fit), "(80% of samples)")
  )
}

# Each name sits above its own line, so that a long one needs no margin.
draw_effects <- function(panel, ...) {
  data <- panel$data
  limits <- range(0, data$effect, data$lower, data$upper)
  draw_frame(panel, limits, c(0.6, nrow(data) + 0.7), ..., defaults = list(yaxt = "n"))
  graphics::abline(v = 0, col = plot_colours[["guide"]])
  graphics::segments(data$lower, data$height, data$upper, col = plot_colours[["light"]], lwd = 3)
  graphics::points(data$effect, data$height, pch = 19L, col = plot_colours[["main"]])
  graphics::text(limits[1L], data$height, data$label, adj = c(0, -0.8), cex = 0.85)
}

effects_layers <- function(panel) {
  list(
    aes_named(x = "effect", y = "height"),
    ggplot2::geom_vline(xintercept = 0, colour = plot_colours[["guide"]]),
    ggplot2::geom_linerange(
      aes_named(xmin = "lower", xmax = "upper"),
      colour = plot_colours[["light"]]
    ),
    ggplot2::geom_point(size = 3, colour = plot_colours[["main"]]),
    ggplot2::scale_y_continuous(
      NULL,
      breaks = panel$data$height, labels = panel$data$label, minor_breaks = NULL,
      expand = ggplot2::expansion(add = 0.5)
    )
  )
}
