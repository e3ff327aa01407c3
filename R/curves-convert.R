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
  } else if (inherits(x, c("fd", "fdSmooth"))) {
    fd_parts(x, arg, argvals)
  } else if (inherits(x, "tf")) {
    tfd_parts(x, arg)
  } else if (inherits(x, "hyperSpec")) {
    hyperspec_parts(x, arg)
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
    is_foreign(x)
}

curve_matrix <- function(x, arg) {
  if (is.data.frame(x)) {
    return(data_frame_matrix(x, arg))
  }
  if (length(dim(x)) > 2L) {
    abort_surfaces(arg)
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
  if (is.null(argvals)) {
    argvals <- fd_grid(x)
  }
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

hyperspec_parts <- function(x, arg) {
  list(
    data = curve_matrix(x@data$spc, arg),
    argvals = x@wavelength,
    names = curve_labels(xlab = x@label[[".wavelength"]], ylab = x@label[["spc"]])
  )
}

abort_surfaces <- function(arg) {
  abort(
    "surfaces", "`", arg, "` holds surfaces, which are not supported: each sample must be a curve ",
    "over one variable."
  )
}
