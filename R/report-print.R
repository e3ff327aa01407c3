#' Print and plot a validation or a cross-validation
#'
#' @section The plots:
#' For a number:
#' 1. `"fitted"`: predicted against measured, with the diagonal, each interval, and the key figures.
#'    A sample outside its interval is orange. A prediction that extrapolates is a triangle, and the
#'    worst of those carry their row names or numbers.
#' 2. `"intervals"`: the [intervals][fplm_prediction] in order of their predictions.
#' 3. `"residuals"`: observed less prediction, against the prediction, with the intervals and the
#' bias. 4. `"qq"`: the quantile residuals, `qnorm(pit)`, against normal quantiles. They follow the
#'    diagonal if the predictive distributions are right, whatever their shape, and rise more
#'    steeply if those are too narrow. The band holds each point 95 times in 100 if the samples are
#'    independent. Residuals beyond 6 are drawn at 6.
#'
#' For a class, `"confusion"` and `"calibration"`, as for [a classifier][plot.fplm_ensemble].
#'
#' @param x,object The result of [fplm_validate()] or [fplm_cv()].
#' @param which The plots wanted, by name or number, and for `autoplot()` just one. The default is
#'   the first.
#' @param digits The number of significant digits.
#' @param sort,centre For `"intervals"`, as for [fplm_prediction].
#' @param ... For `plot()`, arguments of [plot.default()] for the frame, such as `main`. Must be
#'   empty for `autoplot()`.
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object. `as.data.frame()` gives a row for
#'   each response, with its name as `response`, the number `n` of samples, and the `metrics`.
#' @examples
#' x <- tecator$absorp.fdata
#' cv <- fplm_cv(x, tecator$y$Fat, semimetric = "deriv2", folds = 3, seed = 1, n_iter = 2000)
#' print(cv)
#' plot(cv)
#' plot(cv, which = c("residuals", "qq"))
#' @export
print.fplm_cv <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  size <- count_of(nrow(x$predictions), "curve")
  size <- if (is.null(x$folds)) {
    paste("on", size)
  } else {
    paste("of", size, "in", count_of(nrow(x$folds), "fold"))
  }
  print_heading(paste(report_title(x), size), x$call)
  print_fields(c(
    Model = describe_model(x), report_head(x)$describe(x, digits), describe_choices(x$folds)
  ))
  print_confusion(x$confusion)
  print_coverage(x$coverage, x$level, digits)
  print_findings(report_findings(upgrade_report(x)))
  invisible(x)
}

#' @rdname print.fplm_cv
#' @export
print.fplm_validation <- print.fplm_cv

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

#' @rdname print.fplm_cv
#' @export
as.data.frame.fplm_cv <- function(x, ...) {
  data.frame(response = upgrade_report(x)$response, n = nrow(x$predictions), t(x$metrics))
}

#' @export
as.data.frame.fplm_validation <- as.data.frame.fplm_cv

report_panels <- function(report, which, sort, centre) {
  report <- upgrade_report(report)
  report$predictions <- report$predictions[is_sound(report$predictions), ]
  makers <- report_head(report)$panels
  lapply(choose_plots(which, names(makers)), function(kind) {
    if (kind == "intervals") makers[[kind]](report, sort, centre) else makers[[kind]](report)
  })
}

report_title <- function(report) {
  if (is.null(report$folds)) "Validation" else "Cross-validation"
}

describe_model <- function(report) {
  descriptions <- c(
    fplm_bayes = "fplm_bayes(), the single model of Shang (2020)",
    fplm_ensemble = "fplm_ensemble(), the ensemble", fpcr = "fpcr(), principal component regression"
  )
  unname(descriptions[report[["model"]]])
}

describe_choices <- function(folds) {
  tally <- function(choices) {
    counts <- sort(c(table(choices)), decreasing = TRUE)
    list_some(sprintf("%s (%s)", names(counts), vapply(counts, count_of, "", "fold")))
  }
  titles <- c(semimetric = "Semi-metric", n_components = "Components", member = "Heaviest")
  titles <- titles[names(titles) %in% names(folds)]
  stats::setNames(vapply(folds[names(titles)], tally, ""), titles)
}

report_findings <- function(report) {
  poor <- report$folds$fold[report$folds$converged %in% FALSE]
  sound <- is_sound(report$predictions)
  labels <- row_labels(report$predictions$row, reported_ids(report$predictions))
  far <- labels[report$predictions$far & sound]
  faulty <- labels[!sound]
  c(
    if (length(poor) > 0L) unconverged_folds(poor),
    if (length(far) > 0L) paste0("The prediction extrapolates in ", name_some("row", far), "."),
    if (length(faulty) > 0L) {
      paste0("The figures leave out ", name_some("row", faulty), ": a likely faulty scan.")
    },
    coverage_findings(report)
  )
}
