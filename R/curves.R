#' Curves on a common grid
#'
#' `as_curves()` turns the usual containers of functional data into the one that this package
#' works with. The model functions call it for you: call it yourself to give a grid, or to look at
#' the curves before fitting.
#'
#' @section The grid:
#' The grid is `argvals` if given, else the object's own, else the numbers in the column names
#' (`850`, `X850`, `900 nm`), else 1, 2, 3, and so on. It may be uneven. It is sorted into
#' ascending order, and the values at a repeated point are averaged, with a message.
#'
#' The curves remember another order of the columns, so that a fit to them takes new values without
#' a grid in that order too. Values whose shape plainly shows that they were sorted, such as rows of
#' `x$data`, are taken as sorted. Where the shape does not tell, there is a warning.
#'
#' An `fd` object is evaluated at `argvals`, by default across the range of its basis.
#'
#' @section Binary files:
#' [read_curves()] reads OPUS, SPC, SPA and ASD files through other packages. For other choices,
#' call their readers yourself. These results convert:
#' * `hySpc.read.spc::read_spc()` or `hyperSpec::read.spc()`, for SPC;
#' * `opusreader2::read_opus()`, for Bruker OPUS: the absorbance or else the reflectance,
#'   compensated for the atmosphere if every file has that;
#' * `asdreader::get_spectra()` and `prospectr::readASD()`, for ASD;
#' * the readers of OpenSpecy.
#'
#' @param x A numeric matrix or data frame with a curve in each row, a numeric vector (one curve),
#'   the result of [read_curves()], an object of class `fdata` (fda.usc), `fd` (fda), `tfd` (tf) or
#'   `hyperSpec`, or one listed under Binary files. For the methods, the result of `as_curves()`.
#' @param argvals The grid: a number for each column of `x`, in the order of the columns.
#' @param ... Ignored.
#' @return A list of class `c("fplm_curves", "fdata")`, which fda.usc's functions accept too:
#' * `data`: a double matrix with a curve in each row.
#' * `argvals`: the grid, ascending and without repeats.
#' * `rangeval`: the range of the grid.
#' * `names`: the plot labels `main`, `xlab` and `ylab`.
#' * `given_grid`: the grid as it was given, only if it had to be sorted or had repeats.
#' * `sample_of`: each named curve's sample, only if [join_curves()] found several scans of one.
#'
#' `length()` is the number of curves, and `dim()` the numbers of curves and of grid points.
#' @seealso [curves_methods] to combine, convert and compute with curves, and [plot.fplm_curves()].
#' @examples
#' spectra <- rbind(a = c(0.31, 0.35, 0.42, 0.38), b = c(0.29, 0.36, 0.47, 0.40))
#' colnames(spectra) <- c("906 nm", "904 nm", "902 nm", "900 nm")
#' as_curves(spectra)
#'
#' x <- tecator$absorp.fdata
#' plot(x[1:20, x$argvals > 900])
#' @export
as_curves <- function(x, argvals = NULL) {
  parts <- given_parts(x, "x", argvals)
  check_copy(nrow(parts$data), ncol(parts$data), "x")
  parts$data <- as_doubles(parts$data)
  points <- column_grid(parts, "x")
  curves <- curves_from_parts(parts, "x", points)
  curves$given_grid <- if (identical(points, curves$argvals)) parts$given_grid else points
  curves$sample_of <- parts$sample_of
  curves
}

# Checks nothing: `data` is a double matrix, and `argvals` ascends without repeats.
new_curves <- function(data, argvals, names = curve_labels()) {
  curves <- list(
    data = data, argvals = argvals, rangeval = argvals[c(1L, length(argvals))], names = names
  )
  class(curves) <- c("fplm_curves", "fdata")
  curves
}

curve_labels <- function(main = NULL, xlab = NULL, ylab = NULL) {
  list(
    main = if (is.null(main)) "Curves" else main,
    xlab = if (is.null(xlab)) "t" else xlab,
    ylab = if (is.null(ylab)) "x(t)" else ylab
  )
}

curve_rows <- function(curves, rows) {
  with_values(curves, curves$data[rows, , drop = FALSE])
}

with_values <- function(curves, data) {
  result <- new_curves(data, curves$argvals, curves$names)
  result$given_grid <- curves$given_grid
  result$sample_of <- curves$sample_of
  result
}

#' @rdname as_curves
#' @param i,j The curves and the grid points to keep. `x[i]` is short for `x[i, ]`. A factor picks
#'   by name. Numbers are positions, so `x[, 400:2000]` is not 400 to 2000 nm: for that use `x[,
#'   x$argvals >= 400 & x$argvals <= 2000]`.
#' @param drop Ignored: the result is always a set of curves.
#' @export
`[.fplm_curves` <- function(x, i, j, drop = FALSE) {
  if (!missing(i)) {
    x <- curve_rows(x, resolve_index(i, nrow(x$data), rownames(x$data), "i", "curves"))
  }
  if (!missing(j)) {
    j <- sort(unique(resolve_index(j, ncol(x$data), colnames(x$data), "j", "grid points")))
    if (length(j) == 0L) {
      abort("index", "`j` must keep at least one grid point.")
    }
    given <- x$given_grid[findInterval(x$given_grid, x$argvals) %in% j]
    samples <- x$sample_of
    x <- new_curves(x$data[, j, drop = FALSE], x$argvals[j], x$names)
    x$sample_of <- samples
    x$given_grid <- if (!identical(given, x$argvals)) given
  }
  x
}

resolve_index <- function(index, size, names, arg, noun) {
  # R would take a factor's codes for positions.
  index <- if (is.factor(index)) as.character(index) else index
  positions <- stats::setNames(seq_len(size), names)[index]
  if (anyNA(positions)) {
    absent <- if (length(index) == length(positions)) index[is.na(positions)] else NA
    abort(
      "index", "`", arg, "` must pick among the ", size, " ", noun, ", which do not include ",
      list_some(unique(absent)), "."
    )
  }
  unname(positions)
}

#' @rdname as_curves
#' @export
length.fplm_curves <- function(x) {
  nrow(x$data)
}

#' @rdname as_curves
#' @export
dim.fplm_curves <- function(x) {
  dim(x$data)
}

#' @rdname as_curves
#' @export
print.fplm_curves <- function(x, ...) {
  cat(
    count_of(nrow(x$data), "curve"), " on ", count_of(ncol(x$data), "grid point"), " from ",
    describe_range(x$argvals), "\n",
    sep = ""
  )
  n_missing <- sum(is.na(x$data))
  if (n_missing < length(x$data)) {
    cat("Values from ", describe_range(x$data), "\n", sep = "")
  }
  if (n_missing > 0L) {
    cat(count_of(n_missing, "missing value"), "\n", sep = "")
  }
  invisible(x)
}
