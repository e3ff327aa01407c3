#' Show an ensemble and its weights
#'
#' @param x,object The result of [fplm_ensemble()].
#' @param digits The number of significant digits.
#' @param which `"weights"` plots each member's weight and held-out error, and `"density"` the
#'   error density.
#' @param ... For `plot()`, graphical arguments such as `main`. Otherwise ignored.
#' @return `weights()` gives the weights, named by member, and `summary()` the data frame
#'   `members` of [fplm_ensemble()], heaviest first. The others return `x`, invisibly.
#' @examples
#' ensemble <- fplm_ensemble(
#'   tecator$absorp.fdata, tecator$y$Fat,
#'   semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear")
#' )
#' ensemble
#' weights(ensemble)
#' plot(ensemble)
#' @export
print.fplm_ensemble <- function(x, digits = 3, ...) {
  fit <- check_fit(x, class = "fplm_ensemble")
  digits <- check_count(digits, min = 1L, max = 15L)
  print_description(fit, digits)
  shown <- summary(fit)
  shown$weight <- round(shown$weight, digits)
  shown$lml <- round(shown$lml, 1L)
  cat("\n")
  print(shown[shown$weight > 0, ], digits = digits, row.names = FALSE)
  print_findings(fit_findings(fit))
  invisible(x)
}

#' @rdname print.fplm_ensemble
#' @export
summary.fplm_ensemble <- function(object, ...) {
  members <- check_fit(object, class = "fplm_ensemble")$members
  members[order(-members$weight, members$rmse), ]
}

#' @rdname print.fplm_ensemble
#' @importFrom stats weights
#' @export
weights.fplm_ensemble <- function(object, ...) {
  members <- check_fit(object, class = "fplm_ensemble")$members
  labels <- paste0(
    members$smoother, " on ", members$semimetric,
    ifelse(members$preprocess == "none", "", paste(" after", members$preprocess)),
    ifelse(members$n_components == 0L, "", paste0(", K = ", members$n_components))
  )
  stats::setNames(members$weight, labels)
}

#' @rdname print.fplm_ensemble
#' @export
plot.fplm_ensemble <- function(x, which = c("weights", "density"), ...) {
  fit <- check_fit(x, class = "fplm_ensemble")
  if (check_choice(which, c("weights", "density")) == "density") {
    draw_density(density_panel(fit), ...)
  } else {
    draw_weights(fit, ...)
  }
  invisible(x)
}

# The heaviest members, with their names on the left and their errors on the right.
draw_weights <- function(ensemble, ..., most = 20L) {
  shown <- rev(utils::head(order(-ensemble$members$weight, ensemble$members$rmse), most))
  weights <- stats::weights(ensemble)[shown]
  margins <- graphics::par("mai")
  margins[c(2L, 4L)] <- c(max(graphics::strwidth(names(weights), "inches", cex = 0.85)) + 0.3, 0.9)
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))

  heights <- seq_along(weights)
  panel <- list(main = "Members of the ensemble", xlab = "Weight", ylab = "")
  limits <- c(0.5, length(weights) + 0.5)
  draw_frame(panel, c(0, max(weights)), limits, ..., defaults = list(yaxt = "n"))
  graphics::segments(0, heights, weights, col = plot_colours[["light"]], lwd = 3)
  fill <- ifelse(weights > 0, plot_colours[["main"]], "white")
  graphics::points(weights, heights, pch = 21L, col = plot_colours[["main"]], bg = fill)
  label <- function(side, labels) {
    graphics::mtext(labels, side, 0.5, at = heights, las = 1L, cex = 0.85 * graphics::par("cex"))
  }
  label(2L, names(weights))
  label(4L, format_number(ensemble$members$rmse[shown], 3L))
  graphics::mtext("Held-out RMSE", 4L, 3.2, cex = graphics::par("cex"))
}
