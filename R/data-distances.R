# Distances and pretreatment for curves that are in no fit.

#' Distances between curves
#'
#' The distances that the model's smoother would use, for clustering, for finding a sample's nearest
#' neighbours, or for other software.
#'
#' @param x The reference curves, in any form that [as_curves()] takes. A semi-metric that learns a
#'   basis learns it from these.
#' @param newdata Other curves, or `NULL` to compare `x` with itself. They are interpolated to the
#'   grid of `x` if theirs differs.
#' @param semimetric One [semi-metric][semimetrics].
#' @param y The response for each curve of `x`. Only [semimetric_pls()] needs it.
#' @param threads The number of threads.
#' @return A matrix with a column for each curve of `x`, and a row for each curve of `newdata`, or
#'   of `x` without it. It is `NA` for a curve that lacks an end or most of its values, and for one
#'   whose `y` is missing.
#' @examples
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:4], semimetric = "deriv2")
#'
#' # The training sample that is most like each of three new ones
#' apply(curve_distances(x[1:160], x[161:163], "deriv2"), 1, which.min)
#' @export
curve_distances <- function(x, newdata = NULL, semimetric, y = NULL,
                            threads = getOption("mc.cores", 2L)) {
  if (missing(semimetric)) {
    abort("argument", "`semimetric` must be given, as in semimetric = \"deriv2\".")
  }
  semimetrics <- check_not_learned(as_semimetrics(semimetric))
  if (length(semimetrics) > 1L) {
    abort("argument", "`semimetric` must be one semi-metric, not ", length(semimetrics), ".")
  }
  threads <- check_threads(threads)
  reference <- reference_curves(x, y)
  queries <- if (is.null(newdata)) reference else query_curves(newdata, reference$layout)
  check_size(
    queries$n, reference$n, if (is.null(newdata)) "x" else "newdata",
    max_values = 1e8, purpose = "for a table of distances", copies = 2
  )

  table <- distance_table(semimetrics[[1L]], reference, if (!is.null(newdata)) queries, threads)
  if (length(table) < as.double(queries$n) * reference$n) {
    known <- table
    table <- matrix(NA_real_, queries$n, reference$n)
    table[queries$rows, reference$rows] <- known
  }
  if (!is.null(queries$names) || !is.null(reference$names)) {
    dimnames(table) <- list(queries$names, reference$names)
  }
  table
}

# `subject` opens the message on curves that cannot be used.
reference_curves <- function(x, y, subject = "The distances are") {
  parts <- curve_parts(x, "x")
  layout <- curve_layout(parts, "x")
  completed <- complete_curves(curves_from_parts(parts, "x", layout$column_points), "x")
  layout$argvals <- completed$curves$argvals
  if (!is.null(y)) {
    y <- unname(check_response(y, "y"))
    check_one_curve_each(parts$data, "x", length(y), "y")
    completed$missing <- sort(union(completed$missing, which(is.na(y))))
  }
  reference <- usable_curves(completed, "x", subject)
  if (length(reference$rows) == 0L || length(layout$argvals) < 2L) {
    abort("curves", "`x` must have at least one complete curve, and at least two grid points.")
  }
  c(reference, list(layout = layout, y = y[reference$rows]))
}

query_curves <- function(newdata, layout, subject = "The distances are") {
  parts <- new_curve_parts(newdata, layout, "newdata")
  check_size(nrow(parts$data), length(layout$argvals), "newdata")
  aligned <- align_curves(parts, layout, "newdata")
  aligned$curves <- aligned$take(seq_len(nrow(parts$data)))
  usable_curves(aligned, "newdata", subject)
}

# The usable `curves`, and their `rows` among all `n`, which have these `names`.
usable_curves <- function(completed, arg, subject) {
  curves <- completed$curves
  all <- list(n = nrow(curves$data), names = rownames(curves$data))
  rows <- setdiff(seq_len(all$n), completed$missing)
  if (length(rows) < all$n) {
    inform(
      "unusable", subject, " NA for ", name_rows(completed$missing, all$names), " of `",
      arg, "`, where values are missing."
    )
    curves <- curve_rows(curves, rows)
  }
  c(all, list(curves = curves, rows = rows))
}

distance_table <- function(semimetric, reference, queries, threads) {
  trained <- train_semimetric(
    semimetric, reference$curves, reference$y,
    groups = seq_along(reference$rows), rows = structure(reference$rows, n_given = reference$n),
    threads = threads
  )
  located <- if (is.null(queries)) {
    trained$positions
  } else {
    locate_curves(trained, queries$curves, threads)
  }
  if (!trained$euclidean) {
    return(located)
  }
  call_core(
    "euclidean_distances",
    queries = located, training = trained$positions, threads = threads
  )
}

# Pretreated curves --------------------------------------------------------------------------------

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
  if (!all(kinds %in% c("bands", "smooth", "despike", "splice"))) {
    treated$names$ylab <- if (identical(kinds, "absorbance")) "Absorbance" else "Preprocessed value"
  }
  treated
}
