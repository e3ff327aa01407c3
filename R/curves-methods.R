# Curves as a matrix of their values: arithmetic, binding, conversion and summaries.

utils::globalVariables(".Generic")

#' @rdname curves_methods
#' @export
Ops.fplm_curves <- function(e1, e2) {
  operator <- get(.Generic, baseenv())
  curves <- if (inherits(e1, "fplm_curves")) e1 else e2
  values <- if (missing(e2)) {
    operator(e1$data)
  } else {
    sides <- recycle_rows(list(operand(e1, curves, "e1"), operand(e2, curves, "e2")))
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

# A single curve on one side is repeated for each on the other.
recycle_rows <- function(sides) {
  n <- unlist(lapply(sides, nrow))
  if (length(unique(n)) < 2L) {
    return(sides)
  }
  if (all(n != 1L)) {
    abort(
      "length", "The two sides have ", n[1L], " and ", n[2L], " curves. They must have as many, ",
      "or one of them a single curve."
    )
  }
  sides[[which(n == 1L)]] <- unname(sides[[which(n == 1L)]])[rep(1L, n[n != 1L]), , drop = FALSE]
  sides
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

#' Combine, convert, summarise and compute with curves
#'
#' [Curves][as_curves] behave much like the matrix of their values, and keep their grid.
#'
#' * `rbind()` and `c()` join sets of curves on one grid. After the first, a set may be in any form
#'   that [as_curves()] takes, and needs no grid of its own if it has a value for each point.
#' * `as.matrix()` and `as.data.frame()` have a row for each curve and a column named after each
#'   grid point, so that `as_curves()` takes them back.
#' * `summary()` describes the grid and the values, and `mean()` is the mean curve.
#' * Functions such as `log10()`, `sqrt()` and `round()` work on every value, and `cumsum()` and its
#'   kin along each curve. `range()`, `max()` and their kin give plain numbers.
#' * Arithmetic takes a number, a number for each curve, a matrix of the same size, or curves on the
#'   same grid. A single curve applies to all, as in `x - mean(x)`. Comparisons give a logical
#'   matrix.
#'
#' @section With fda.usc:
#' Once fda.usc is loaded, its operators take the place of these, since R needs one method for
#' both sides of `x - fda.usc::func.mean(x)`. `fda.usc::ldata()` takes only objects whose sole
#' class is `fdata`, so convert first: `fda.usc::ldata(df, x = fda.usc::fdata(x$data, x$argvals))`.
#'
#' @param x,object Curves.
#' @param e1,e2 Curves, and curves or numbers.
#' @param ... More curves for `rbind()` and `c()`; otherwise passed on, or ignored.
#' @param row.names Names for the rows, in place of those of the curves.
#' @param na.rm Whether to leave out missing values.
#' @param deparse.level,optional Ignored.
#' @return Curves, but for the conversions, comparisons and summaries. `summary()` gives a list of
#'   class `summary.fplm_curves`:
#' * `n_curves`, `argvals` and `names`: the number of curves, their grid and their labels.
#' * `gaps`: a data frame of the grid points `from` and `to` which each gap in the grid runs.
#' * `values`: the quartiles, mean and range of all values.
#' * `n_missing` and `n_incomplete`: the numbers of missing values and of curves that have some.
#' @examples
#' x <- tecator$absorp.fdata
#' summary(rbind(x[1:3], x[10]))
#' plot(10^-x[1:20], ylab = "Transmittance")
#' range(x - mean(x))
#' as.data.frame(x[1:2, 1:3])
#' @name curves_methods
NULL

#' @rdname curves_methods
#' @export
rbind.fplm_curves <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  sets <- Filter(Negate(is.null), list(...))
  first <- Find(function(set) inherits(set, "fplm_curves"), sets)
  args <- paste0("..", seq_along(sets))
  values <- Map(values_on_grid_of, sets, list(first), args)
  check_size(sum(vapply(values, nrow, 0L)), length(first$argvals), "...")
  for (i in which(nzchar(names(sets)) & vapply(values, nrow, 0L) == 1L)) {
    rownames(values[[i]]) <- names(sets)[i]
  }
  first$sample_of <- unlist(lapply(unname(Filter(is.list, sets)), `[[`, "sample_of"))
  with_values(first, do.call(rbind, unname(values)))
}

#' @rdname curves_methods
#' @export
c.fplm_curves <- function(...) {
  rbind.fplm_curves(...)
}

values_on_grid_of <- function(x, curves, arg) {
  parts <- curve_parts(x, arg)
  if (!has_grid(parts, arg) && ncol(parts$data) == length(curves$argvals)) {
    parts$argvals <- bare_grid(parts$data, curve_layout(curve_parts(curves, arg), arg), arg)
  }
  other <- curves_from_parts(parts, arg)
  if (!same_grid(other$argvals, curves$argvals)) {
    abort(
      "grid", "The curves must share a grid, but `", arg, "` has ",
      describe_grid(other$argvals, curves$argvals), ", and the others have ",
      describe_grid(curves$argvals, other$argvals), "."
    )
  }
  other$data
}

#' @rdname curves_methods
#' @export
as.matrix.fplm_curves <- function(x, ...) {
  values <- x$data
  colnames(values) <- x$argvals
  values
}

#' @rdname curves_methods
#' @export
as.data.frame.fplm_curves <- function(x, row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  values <- as.matrix(x)
  if (!is.null(rownames(values))) {
    rownames(values) <- make.unique(rownames(values))
  }
  as.data.frame(values, row.names = row.names)
}

#' @rdname curves_methods
#' @export
mean.fplm_curves <- function(x, na.rm = FALSE, ...) { # nolint: object_name_linter.
  with_values(x, t(colMeans(x$data, na.rm = check_flag(na.rm))))
}

#' @rdname curves_methods
#' @export
summary.fplm_curves <- function(object, ...) {
  gap <- which(diff(grid_pieces(object$argvals)) > 0L)
  absent <- is.na(object$data)
  summary <- list(
    n_curves = nrow(absent), argvals = object$argvals, names = object$names,
    gaps = data.frame(from = object$argvals[gap], to = object$argvals[gap + 1L]),
    values = summary(object$data[!absent]),
    n_missing = sum(absent), n_incomplete = length(rows_with(absent))
  )
  structure(summary, class = "summary.fplm_curves")
}

#' @export
print.summary.fplm_curves <- function(x, ...) {
  cat(count_of(x$n_curves, "curve"), " on ", describe_grid(x$argvals), "\n", sep = "")
  steps <- diff(x$argvals)[!utils::head(x$argvals, -1L) %in% x$gaps$from]
  if (length(steps) > 0L) {
    cat("Steps of ", paste(unique(signif(range(steps), 4L)), collapse = " to "), "\n", sep = "")
  }
  if (nrow(x$gaps) > 0L) {
    gaps <- paste(signif(x$gaps$from, 7L), "to", signif(x$gaps$to, 7L))
    cat(count_of(length(gaps), "gap"), ": ", list_some(gaps), "\n", sep = "")
  }
  if (x$n_missing > 0L) {
    where <- count_of(x$n_incomplete, "curve")
    cat(count_of(x$n_missing, "missing value"), " in ", where, "\n", sep = "")
  }
  cat("Values:\n")
  print(x$values, ...)
  invisible(x)
}

# R refuses an operator whose sides have different methods, and fda.usc mixes its curves with the
# user's all the time.
adopt_fda_usc_operators <- function(...) {
  theirs <- asNamespace("fda.usc")
  for (generic in c("Ops", "+", "-", "*", "/", "^", "==", "!=")) {
    method <- get0(paste0(generic, ".fdata"), theirs, inherits = FALSE)
    if (!is.null(method)) {
      registerS3method(generic, "fplm_curves", method, baseenv())
    }
  }
}
