#' Summarise and plot a study
#'
#' `summary()` averages a study's measures over its replications. `plot()` draws a box plot of one
#' measure for each model.
#'
#' @param object,x The result of [simulation_study()] or [resampling_study()].
#' @param measures,measure The names of numeric columns. By default `summary()` takes the errors,
#'   coverages and log marginal likelihood, and `plot()` the prediction error.
#' @param xlab The label of the measure's axis.
#' @param ... For `plot()`, passed to [graphics::boxplot()].
#' @return `summary()` returns a data frame with a row for each `model` and `measure` that applies
#'   to it: the `mean`, its Monte Carlo standard error `se`, the `median`, and the number of
#'   replications `n`. `plot()` returns `x`, invisibly.
#' @examples
#' models <- list(
#'   deriv1 = list(semimetric = "deriv1", n_components = 3),
#'   deriv2 = list(semimetric = "deriv2", n_components = 3)
#' )
#' study <- simulation_study(simulate_curves, models, n_replications = 3, seed = 1)
#' summary(study, c("mspe", "lml"))
#' plot(study, "lml")
#' @export
summary.fplm_study <- function(object, measures = NULL, ...) {
  check_dots_empty(...)
  available <- study_measures(object)
  measures <- if (is.null(measures)) {
    grep("^(r?msp?e|ise$|kl$|coverage_|lml$)", available, value = TRUE)
  } else {
    check_choice(measures, available, several = TRUE)
  }
  cells <- expand.grid(model = unique(object$model), measure = measures, stringsAsFactors = FALSE)
  values <- Map(
    function(model, measure) stats::na.omit(object[[measure]][object$model == model]),
    cells$model, cells$measure, USE.NAMES = FALSE
  )
  cells$mean <- vapply(values, mean, 0)
  cells$se <- vapply(values, stats::sd, 0) / sqrt(lengths(values))
  cells$median <- vapply(values, stats::median, 0)
  cells$n <- lengths(values)
  data.frame(cells[cells$n > 0L, ], row.names = NULL)
}

#' @rdname summary.fplm_study
#' @export
plot.fplm_study <- function(x, measure = NULL, xlab = NULL, ...) {
  available <- study_measures(x)
  if (is.null(measure)) {
    measure <- c(intersect(c("mspe", "rmspe"), available), available)[1L]
  }
  measure <- check_choice(measure, available)
  if (is.null(xlab)) {
    xlab <- if (measure %in% names(measure_labels)) measure_labels[[measure]] else measure
  }
  kept <- !is.na(x[[measure]])
  models <- factor(x$model[kept], rev(unique(x$model[kept])))
  boxes <- new_layer("boxes", x[[measure]][kept], group = models, colour = "black", fill = "light")
  axis <- label_axis(levels(models), size = 1)
  draw_panels(list(new_panel(NULL, xlab, NULL, boxes, y = axis, forward_dots = TRUE)), ...)
  invisible(x)
}

study_measures <- function(study) {
  has_numbers <- vapply(study, function(column) is.numeric(column) && !all(is.na(column)), NA)
  measures <- setdiff(names(study)[has_numbers], "replication")
  if (is.null(study[["model"]]) || length(measures) == 0L) {
    abort("argument", "The study must keep its `model` column and at least one measure.")
  }
  measures
}

measure_labels <- c(
  mse = "Mean squared error", mse_loo = "Leave-one-out mean squared error",
  mspe = "Mean squared prediction error", rmse = "Root mean squared error",
  rmspe = "Root mean squared prediction error",
  rmspe_unseen = "Root mean squared prediction error, unseen samples",
  ise = "Integrated squared error", kl = "Kullback-Leibler divergence",
  lml = "Log marginal likelihood"
)
