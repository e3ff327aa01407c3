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

draw_fitted <- function(panel, ...) {
  data <- panel$data
  limits <- range(data$fitted, data$observed)
  draw_frame(panel, limits, limits, ...)
  graphics::abline(0, 1, col = plot_colours[["guide"]])
  usual <- grDevices::adjustcolor(plot_colours[["main"]], marker_opacity(nrow(data)))
  graphics::points(
    data$fitted, data$observed,
    pch = ifelse(data$wild, 17L, 16L), col = ifelse(data$wild, plot_colours[["alert"]], usual),
    cex = ifelse(data$wild, 1, marker_size(nrow(data)))
  )
  draw_labels(data$fitted, data$observed, data$label)
}

draw_beta <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$t, c(data$lower, data$upper), ...)
  pieces <- split(data, data$piece)
  for (piece in pieces) {
    draw_band(piece$t, piece$lower, piece$upper)
  }
  graphics::abline(h = 0, col = plot_colours[["guide"]])
  for (piece in pieces) {
    type <- if (nrow(piece) > 1L) "l" else "p"
    graphics::lines(piece$t, piece$estimate, type, col = plot_colours[["main"]], lwd = 2, pch = 20L)
  }
}

draw_band <- function(x, lower, upper) {
  colour <- plot_colours[["band"]]
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = colour, border = colour)
}

draw_density <- function(panel, ...) {
  data <- panel$data
  colours <- plot_colours[c("main", "alert")]
  draw_frame(panel, data$error, c(0, data$kernel, data$normal), ...)
  graphics::matlines(data$error, data[c("kernel", "normal")], col = colours, lty = 1:2, lwd = 2:1)
  graphics::rug(panel$errors, col = plot_colours[["guide"]], quiet = TRUE)
  draw_legend(c("Estimate", "Normal"), col = colours, lty = 1:2, lwd = 2:1)
}

draw_trace <- function(panel, ...) {
  data <- panel$data
  n_chains <- nlevels(data$chain)
  draw_frame(
    panel, data$iteration, data$value, ...,
    defaults = list(log = if (spans_decades(data$value)) "y" else "")
  )
  graphics::matlines(
    unique(data$iteration), matrix(data$value, ncol = n_chains),
    col = chain_colours(n_chains), lty = 1L, lwd = 0.5
  )
  if (n_chains %in% 2:4) {
    draw_legend(paste("Chain", seq_len(n_chains)), col = chain_colours(n_chains), lty = 1L)
  }
}

spans_decades <- function(values) {
  min(values) > 0 && max(values) > 100 * min(values)
}

draw_acf <- function(panel, ...) {
  data <- panel$data
  draw_frame(panel, data$lag, c(0, data$correlation), ...)
  graphics::abline(h = 0, col = plot_colours[["guide"]])
  graphics::lines(data$lag, data$correlation, type = "h", col = plot_colours[["main"]], lwd = 2)
}

# Each label sits above its own line, so that a long one needs no margin.
draw_evidence <- function(panel, ...) {
  factors <- panel$data$log_bayes_factor
  heights <- rev(seq_along(factors))
  left <- min(-5, factors[is.finite(factors)])
  draw_frame(panel, c(left, 0), c(0.6, length(factors) + 0.8), ..., defaults = list(yaxt = "n"))
  graphics::abline(h = heights, col = plot_colours[["guide"]], lty = 3L)
  graphics::points(factors, heights, pch = 19L, col = plot_colours[["main"]])
  for (k in seq_along(factors)) {
    place <- max(factors[k], left)
    justification <- c(1 - place / left, -0.8)
    graphics::text(place, heights[k], panel$data$label[k], adj = justification, cex = 0.9)
  }
}
