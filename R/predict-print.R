#' Print and plot prediction intervals
#'
#' The result of [predict()][predict.fplm_bayes] with an interval is a data frame that remembers its
#' level. It stays so under `[` while it keeps the columns `fit`, `lwr` and `upr`.
#'
#' The plot draws each interval as a bar, with a line across it at the prediction.
#'
#' @param x A data frame of class `fplm_prediction`.
#' @param observed The true responses, one for each row, or `NA` where unknown. The plot marks those
#'   outside their intervals, and counts those inside.
#' @param sort Whether the samples are drawn in order of their predictions. Use `FALSE` for a series
#'   in time.
#' @param centre Whether to subtract each sample's prediction, which shows narrow intervals better.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, arguments of [plot.default()] for the frame, such as `main` or `ylab`.
#'   Otherwise passed to the method for data frames.
#' @return `print()` and `plot()` return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' forecast <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' forecast[1:3, ]
#' plot(forecast, observed = fat[161:215], ylab = "Fat (%)")
#' plot(forecast, observed = fat[161:215], centre = TRUE)
#' @name fplm_prediction
NULL

prediction_columns <- c("fit", "lwr", "upr")

#' @export
`[.fplm_prediction` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    is_whole <- all(prediction_columns %in% names(part))
    for (name in c("level", "interval", "response")) {
      attr(part, name) <- if (is_whole) attr(x, name)
    }
    class(part) <- c(if (is_whole) "fplm_prediction", "data.frame")
  }
  part
}

# "80% prediction intervals"
describe_intervals <- function(prediction) {
  level <- attr(prediction, "level")
  words <- c(if (!is.null(level)) percent(level), attr(prediction, "interval"), "intervals")
  paste(words, collapse = " ")
}

#' @rdname fplm_prediction
#' @export
print.fplm_prediction <- function(x, digits = 4, ...) {
  cat(count_of(nrow(x), "prediction"), " with ", describe_intervals(x), "\n", sep = "")
  if (nrow(x) > 0L) {
    print(as.data.frame(x), digits = digits, ...)
  }
  invisible(x)
}

#' @rdname fplm_prediction
#' @export
plot.fplm_prediction <- function(x, observed = NULL, sort = TRUE, centre = FALSE, ...) {
  response <- argument_name(substitute(observed))
  draw_panels(list(interval_panel(x, observed, sort, centre, response = response)), ...)
  invisible(x)
}
