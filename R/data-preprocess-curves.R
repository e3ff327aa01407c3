# Curves as a model sees them after preprocessing.

#' See the effect of preprocessing
#'
#' The curves as a model with these steps sees them. Use it to look, or to export. To fit, pass the
#' raw curves and `preprocess`, so that the steps are replayed on new curves.
#'
#' @param x Curves, in any form that [as_curves()] takes. A step that learns, such as `"msc"`,
#'   learns from these.
#' @param steps [Preprocessing][preprocessing]: names, results of `preprocess_*()` calls, or a list
#'   of these.
#' @param newdata Other curves to treat in place of `x`, as `predict()` would after a fit to `x`.
#' @param threads The number of threads.
#' @return The treated [curves][as_curves]. One that lacks an end or most of its values is all `NA`.
#' @examples
#' x <- tecator$absorp.fdata[1:30]
#' plot(preprocess_curves(x, list("snv", preprocess_derivative(2, window = 15))))
#' @export
preprocess_curves <- function(x, steps, newdata = NULL, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(x = missing(x), steps = missing(steps)))
  steps <- as_preprocess(steps)
  threads <- check_threads(threads)
  reference <- reference_curves(x, NULL, "The result is")
  given <- if (is.null(newdata)) {
    reference
  } else {
    query_curves(newdata, reference$layout, "The result is")
  }
  trained <- train_preprocess(steps, reference$curves, threads)
  treated <- apply_preprocess(trained, given$curves, threads)
  if (length(given$rows) < given$n) {
    treated <- curve_rows(treated, match(seq_len(given$n), given$rows))
    rownames(treated$data) <- given$names
  }
  treated$sample_of <- given_parts(newdata %||% x, "x")$sample_of
  kinds <- step_kinds(steps$steps)
  if (length(kinds) > 0L) {
    treated$names$main <- paste("After", steps$label)
  }
  if (!all(kinds %in% c("bands", "smooth", "despike"))) {
    treated$names$ylab <- if (identical(kinds, "absorbance")) "Absorbance" else "Preprocessed value"
  }
  treated
}
