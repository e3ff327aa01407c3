utils::globalVariables(".Generic")

#' @rdname curves_methods
#' @export
Ops.fplm_curves <- function(e1, e2) {
  operator <- get(.Generic, baseenv())
  curves <- if (inherits(e1, "fplm_curves")) e1 else e2
  values <- if (missing(e2)) {
    operator(e1$data)
  } else {
    sides <- match_rows(operand(e1, curves, "e1"), operand(e2, curves, "e2"))
    operator(sides[[1L]], sides[[2L]])
  }
  if (is.logical(values)) values else with_values(curves, values)
}

# A matrix on the grid of `curves`, or a vector that R's recycling applies curve by curve.
operand <- function(value, curves, arg) {
  if (!is.null(dim(value)) || holds_curves(value)) {
    return(values_on_grid_of(if (is.logical(value)) value + 0 else value, curves, arg))
  }
  if (!is.numeric(value) && !is.logical(value)) {
    abort_argument(arg, "curves or numbers", value)
  }
  if (!length(value) %in% c(1L, nrow(curves$data))) {
    abort(
      "length", "`", arg, "` has ", count_of(length(value), "value"), ", but there must be one, ",
      "or one for each of the ", count_of(nrow(curves$data), "curve"), ". If it is a curve, give ",
      "its grid with as_curves(", arg, ", argvals = )."
    )
  }
  as.vector(value)
}

match_rows <- function(left, right) {
  if (!is.matrix(left) || !is.matrix(right) || nrow(left) == nrow(right)) {
    return(list(left, right))
  }
  spread <- function(one, all) unname(one)[rep(1L, nrow(all)), , drop = FALSE]
  if (nrow(left) == 1L) {
    list(spread(left, right), right)
  } else if (nrow(right) == 1L) {
    list(left, spread(right, left))
  } else {
    abort(
      "length", "The two sides have ", nrow(left), " and ", nrow(right), " curves. They must have ",
      "as many, or one of them a single curve."
    )
  }
}

#' @rdname curves_methods
#' @export
Math.fplm_curves <- function(x, ...) {
  operation <- get(.Generic, baseenv())
  values <- x$data
  values[] <- if (startsWith(.Generic, "cum")) {
    t(apply(values, 1L, operation))
  } else {
    operation(values, ...)
  }
  with_values(x, values)
}

#' @rdname curves_methods
#' @export
Summary.fplm_curves <- function(..., na.rm = FALSE) { # nolint: object_name_linter.
  values <- lapply(list(...), function(x) if (inherits(x, "fdata")) x$data else x)
  do.call(.Generic, c(values, na.rm = na.rm))
}
