# The class of curves, and how other containers become one.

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
#' If the columns had to be sorted, a fit expects new values without a grid in the original order.
#' Values whose shape shows that they are already sorted, such as rows of `x$data`, are taken as
#' they are. Where the shape does not tell, there is a warning.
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
#'   `hyperSpec`, or one listed under Binary files. [Irregular curves][irregular_curves] are
#'   completed. For the methods, the result of `as_curves()`.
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
  list(main = main %||% "Curves", xlab = xlab %||% "t", ylab = ylab %||% "x(t)")
}

curve_rows <- function(curves, rows) {
  if (is_irregular(curves)) {
    return(irregular_rows(curves, rows))
  }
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

# Like given_parts(), within the limits on size and with `data` as doubles.
curve_parts <- function(x, arg, argvals = NULL) {
  if (is.data.frame(x)) {
    check_size(nrow(x), length(x), arg)
  }
  parts <- given_parts(x, arg, argvals)
  check_size(nrow(parts$data), ncol(parts$data), arg)
  parts$data <- as_doubles(parts$data)
  parts
}

as_doubles <- function(data) {
  if (is.double(data)) data else array(as.double(data), dim(data), dimnames(data))
}

# Takes any accepted container apart, in the user's own column order. The result has a numeric
# matrix `data`, the plot labels `names`, and `argvals`, which is NULL if the object has no grid.
given_parts <- function(x, arg, argvals = NULL) {
  parts <- container_parts(x, arg, argvals)
  if (!is.null(argvals)) {
    parts$argvals <- check_grid(argvals, parts$data, "argvals")
    parts$given_grid <- NULL
  } else if (!is.null(parts$argvals)) {
    parts$argvals <- check_grid(parts$argvals, parts$data, paste0(arg, "$argvals"))
  }
  parts
}

container_parts <- function(x, arg, argvals) {
  if (inherits(x, "fdata2d")) {
    abort_surfaces(arg)
  } else if (inherits(x, "fdata")) {
    fdata_parts(x, arg)
  } else if (is_irregular(x)) {
    fdata_parts(completed_curves(x, learn_completion(x, arg)), arg)
  } else if (inherits(x, c("fd", "fdSmooth"))) {
    fd_parts(x, arg, argvals)
  } else if (inherits(x, "tf")) {
    tfd_parts(x, arg)
  } else if (inherits(x, "hyperSpec")) {
    labels <- curve_labels(xlab = x@label[[".wavelength"]], ylab = x@label[["spc"]])
    list(data = curve_matrix(x@data$spc, arg), argvals = x@wavelength, names = labels)
  } else if (is.data.frame(x) && length(x) == 1L && holds_curves(x[[1L]])) {
    given_parts(x[[1L]], arg, argvals)
  } else if (is_samples(x)) {
    given_parts(x$curves, arg, argvals)
  } else if (is_foreign(x)) {
    foreign_parts(x, arg)
  } else {
    list(data = curve_matrix(x, arg), names = curve_labels())
  }
}

holds_curves <- function(x) {
  is.matrix(x) || inherits(x, c("fdata", "fdata2d", "fd", "fdSmooth", "tf", "hyperSpec")) ||
    is_irregular(x) || is_foreign(x)
}

# Whether this is what read_curves() or join_curves() returns.
is_samples <- function(value) {
  is.list(value) && !holds_curves(value) && is.data.frame(value[["df"]]) &&
    inherits(value[["curves"]], c("fdata", "fplm_irregular"))
}

# The blocks of a plain list of several sets of curves, beside which it may have a `df`. Else NULL.
listed_blocks <- function(x) {
  is_set <- function(own) holds_curves(own) || is_samples(own) || is.data.frame(own)
  if (is.list(x) && !is_set(x)) {
    blocks <- unclass(x)[!(names(x) %||% character(length(x))) %in% "df"]
    if (length(blocks) > 0L && all(vapply(blocks, is_set, NA))) blocks
  }
}

named_blocks <- function(x) {
  blocks <- listed_blocks(x) %||% list(x = x)
  names <- names(blocks) %||% ""
  if (anyNA(names) || !all(nzchar(names)) || anyDuplicated(names) > 0L) {
    abort(
      "curves", "In a list of curves each block needs a name of its own, as in ",
      "`list(nir = a, raman = b)`."
    )
  }
  blocks
}

# Irregular curves stay as they are, and others are taken apart by `parts_of`.
parts_or_points <- function(x, parts_of, ...) {
  own <- if (is_samples(x)) x$curves else x
  if (is_irregular(own)) own else parts_of(x, ...)
}

curve_matrix <- function(x, arg) {
  if (is.data.frame(x)) {
    return(data_frame_matrix(x, arg))
  }
  if (length(dim(x)) > 2L) {
    abort_surfaces(arg)
  }
  if (length(names(listed_blocks(x))) > 1L) {
    abort(
      c("unsupported", "curves"), "`", arg, "` holds several blocks of curves, and only one can ",
      "be taken here. Give one, such as `", arg, "$", names(listed_blocks(x))[1L], "`."
    )
  }
  if (!is_numeric_or_missing(x)) {
    found <- if (is.matrix(x)) paste("a", typeof(x), "matrix") else describe_value(x)
    abort(
      "curves", "`", arg, "` must hold curves: a numeric matrix or data frame with a curve in ",
      "each row, or an fdata, fd, tfd or hyperSpec object. It is ", found, "."
    )
  }
  if (!is.matrix(x)) {
    check_size(1L, length(x), arg)
    values <- t(stats::setNames(as.double(x), names(x)))
    return(values[length(x) > 0L, , drop = FALSE])
  }
  if (all(names(attributes(x)) %in% c("dim", "dimnames"))) {
    return(x)
  }
  check_copy(nrow(x), ncol(x), arg)
  array(as.double(x), dim(x), dimnames(x))
}

data_frame_matrix <- function(x, arg) {
  check_copy(nrow(x), sum(vapply(x, NCOL, 0)), arg)
  numeric <- vapply(x, is_numeric_or_missing, NA)
  if (!all(numeric)) {
    abort(
      "curves", "`", arg, "` must hold only the curves' values, but has something other than ",
      "numbers in ", name_some("column", backtick(names(x)[!numeric])), "."
    )
  }
  values <- as.double(unlist(x, use.names = FALSE))
  if (length(values) != nrow(x) * length(x)) {
    return(curve_matrix(as.matrix(x), arg))
  }
  dim(values) <- dim(x)
  dimnames(values) <- list(given_row_names(x), names(x))
  values
}

fdata_parts <- function(x, arg) {
  if (is.list(x$argvals) && length(x$argvals) > 1L) {
    abort_surfaces(arg)
  }
  labels <- as.list(x$names)
  list(
    data = curve_matrix(x$data, arg),
    argvals = unlist(x$argvals, use.names = FALSE),
    # Code that knows nothing of the given grid may have changed the grid since.
    given_grid = if (!is.null(x$given_grid) && setequal(x$given_grid, x$argvals)) x$given_grid,
    names = curve_labels(labels[["main"]], labels[["xlab"]], labels[["ylab"]]),
    sample_of = x$sample_of
  )
}

fd_parts <- function(x, arg, argvals) {
  check_installed("fda", "to evaluate an fd object")
  if (inherits(x, "fdSmooth")) {
    x <- x$fd
  }
  if (length(dim(x$coefs)) > 2L) {
    abort("curves", "`", arg, "` holds several functions for each sample. Give one at a time.")
  }
  argvals <- argvals %||% fd_grid(x)
  if (!is.numeric(argvals) || !isTRUE(covers(x$basis$rangeval, argvals))) {
    abort(
      "grid", "`argvals` must be numbers within the range of `", arg, "`, ",
      describe_range(x$basis$rangeval), "."
    )
  }
  check_size(NCOL(x$coefs), length(argvals), arg)
  data <- t(fda::eval.fd(as.double(argvals), x))
  dimnames(data) <- list(colnames(x$coefs), NULL)
  list(data = data, argvals = argvals, names = curve_labels())
}

# An fd object keeps the names of the points it was smoothed from. They may be the grid itself,
# and otherwise tell how many points there were.
fd_grid <- function(x) {
  limits <- x$basis$rangeval
  points <- suppressWarnings(as.double(x$fdnames[[1L]]))
  if (length(points) <= x$basis$nbasis) {
    seq(limits[1L], limits[2L], length.out = max(101L, 2L * x$basis$nbasis + 1L))
  } else if (!anyNA(points) && same_grid(range(points), limits)) {
    pmin(pmax(points, limits[1L]), limits[2L])
  } else {
    seq(limits[1L], limits[2L], length.out = length(points))
  }
}

tfd_parts <- function(x, arg) {
  if (inherits(x, c("tf_mv", "tfd_mv"))) {
    abort(
      "curves", "`", arg, "` holds several functions for each sample. Give one at a time, with ",
      "tf::tf_component()."
    )
  }
  if (!inherits(x, c("tfd_reg", "tfd_irreg"))) {
    abort("curves", "`", arg, "` is stored in a basis. Evaluate it first, with tf::tfd().")
  }
  units <- unclass(x)
  regular <- inherits(x, "tfd_reg")
  observed <- which(if (regular) lengths(units) > 0L else vapply(units, is.list, NA))
  argvals <- if (regular) {
    unlist(attr(x, "arg"))
  } else {
    sort(unique(unlist(lapply(units[observed], `[[`, "arg"))))
  }
  check_size(length(units), length(argvals), arg)
  data <- matrix(NA_real_, length(units), length(argvals), dimnames = list(names(units), NULL))
  for (i in observed) {
    if (regular) {
      data[i, ] <- units[[i]]
    } else {
      data[i, match(units[[i]]$arg, argvals, 0L)] <- units[[i]]$value
    }
  }
  list(data = data, argvals = argvals, names = curve_labels())
}

abort_surfaces <- function(arg) {
  abort(
    "surfaces", "`", arg, "` holds surfaces, which are not supported: each sample must be a curve ",
    "over one variable."
  )
}

is_foreign <- function(x) {
  inherits(x, c("list_opusreader2", "opusreader2", "OpenSpecy")) || is_asd_list(x)
}

foreign_parts <- function(x, arg) {
  if (inherits(x, "OpenSpecy")) {
    data <- curve_matrix(t(as.matrix(x$spectra)), arg)
    return(list(data = data, argvals = x$wavenumber, names = curve_labels(xlab = "Wavenumber")))
  }
  if (inherits(x, c("list_opusreader2", "opusreader2"))) {
    return(opus_parts(if (inherits(x, "list_opusreader2")) unclass(x) else list(x), arg))
  }
  labels <- curve_labels(xlab = "Wavelength (nm)", ylab = "Reflectance")
  stack_spectra(lapply(x, `[[`, "reflectance"), lapply(x, `[[`, "wavelength"), labels, arg)
}

# From prospectr::readASD(out_format = "list").
is_asd_list <- function(x) {
  has_fields <- function(file) is.list(file) && all(c("reflectance", "wavelength") %in% names(file))
  is.list(x) && !is.object(x) && length(x) > 0L && all(vapply(x, has_fields, NA))
}

# The best first. The final spectrum is the one compensated for the atmosphere, where that was done.
opus_blocks <- c(
  ab = "Absorbance", ab_no_atm_comp = "Absorbance", refl = "Reflectance",
  refl_no_atm_comp = "Reflectance"
)

opus_parts <- function(files, arg) {
  shared <- Reduce(intersect, lapply(files, names), names(opus_blocks))
  if (length(files) == 0L || length(shared) == 0L) {
    abort(
      "curves", "The files in `", arg, "` share no block of absorbance or reflectance. Pass the ",
      "`data` of the block that you want to as_curves(). opusreader2 does not read transmittance: ",
      "export that as CSV or JCAMP-DX."
    )
  }
  blocks <- lapply(files, `[[`, shared[1L])
  labels <- curve_labels(xlab = "Wavenumber (1/cm)", ylab = opus_blocks[[shared[1L]]])
  stack_spectra(lapply(blocks, `[[`, "data"), lapply(blocks, `[[`, "wavenumbers"), labels, arg)
}

stack_spectra <- function(spectra, grids, labels, arg) {
  check_size(length(spectra), length(grids[[1L]]), arg)
  rows <- lapply(seq_along(spectra), function(i) {
    values <- curve_matrix(as.vector(spectra[[i]]), arg)
    grid <- check_grid(grids[[i]], values, paste0(arg, "[[", i, "]]"))
    on_same_grid(values, grid, grids[[1L]]) %||% abort(
      "grid", "Spectrum ", i, " of `", arg, "` has ", describe_grid(grid, grids[[1L]]), ", but ",
      "the first has ", describe_grid(grids[[1L]], grid), ". Convert spectra on different grids ",
      "apart."
    )
  })
  data <- do.call(rbind, rows)
  dimnames(data) <- list(names(spectra), NULL)
  list(data = data, argvals = grids[[1L]], names = labels)
}
