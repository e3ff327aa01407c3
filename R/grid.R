curves_from_parts <- function(parts, arg, argvals = column_grid(parts, arg)) {
  data <- parts$data
  if (ncol(data) == 0L) {
    abort("curves", "`", arg, "` has no columns, so its curves have no values.")
  }
  if (all(diff(argvals) > repeat_tolerance(argvals))) {
    return(new_curves(data, argvals, parts$names))
  }
  ascending <- order(argvals)
  data <- data[, ascending, drop = FALSE]
  if (!is.null(parts$argvals)) {
    # Shuffled names such as V3, V2, V1 would later be taken for a grid.
    colnames(data) <- NULL
  }
  average_repeats(new_curves(data, argvals[ascending], parts$names), arg)
}

# The grid point of each column, in the order of the columns.
column_grid <- function(parts, arg) {
  if (!is.null(parts$argvals)) {
    return(parts$argvals)
  }
  labels <- colnames(parts$data)
  argvals <- parse_grid_labels(labels)
  if (sum(!is.na(argvals)) <= length(labels) / 2) {
    return(as.double(seq_len(ncol(parts$data))))
  }
  if (anyNA(argvals)) {
    abort(
      "grid", "Most column names of `", arg, "` are grid points, but not those of ",
      name_some("column", backtick(labels[is.na(argvals)])), ". Remove what is not part of the ",
      "curves, or give the grid with as_curves(", arg, ", argvals = )."
    )
  }
  argvals
}

check_grid <- function(argvals, data, arg) {
  if (inherits(argvals, c("Date", "POSIXct", "difftime"))) {
    argvals <- as.double(argvals)
  }
  if (!is.numeric(argvals)) {
    abort_argument(arg, "a numeric vector", argvals)
  }
  if (length(argvals) != ncol(data)) {
    abort(
      "grid", "`", arg, "` has ", count_of(length(argvals), "point"), ", but the curves have ",
      count_of(ncol(data), "column"), ".", transpose_hint(length(argvals) == nrow(data))
    )
  }
  if (!all(is.finite(argvals))) {
    abort(
      "grid", "`", arg, "` is missing or infinite at ",
      name_some("position", which(!is.finite(argvals))), "."
    )
  }
  as.double(argvals)
}

transpose_hint <- function(would_fit) {
  if (would_fit) " Each curve must be a row: transposing the matrix with t() would fit."
}

# Points closer than this differ by rounding alone.
repeat_tolerance <- function(argvals) {
  1e-10 * (max(argvals) - min(argvals))
}

average_repeats <- function(curves, arg) {
  first <- c(TRUE, diff(curves$argvals) > repeat_tolerance(curves$argvals))
  if (all(first)) {
    return(curves)
  }
  point <- cumsum(first)
  repeated <- unique(point[!first])
  data <- curves$data[, first, drop = FALSE]
  for (j in repeated) {
    values <- curves$data[, point == j, drop = FALSE]
    data[, j] <- rowMeans(values, na.rm = TRUE)
    # Inf and -Inf average to NaN, which would pass for a missing value.
    data[rowSums(is.infinite(values)) > 0L, j] <- Inf
  }
  argvals <- curves$argvals[first]
  inform(
    "repeated_grid", "Averaged the values of `", arg, "` at the repeated ",
    name_some("grid point", signif(argvals[repeated], 7L)), "."
  )
  new_curves(data, argvals, curves$names)
}

# Grids that were written to a file and read back agree only to the digits that were written.
grid_tolerance <- function(argvals) {
  if (length(argvals) > 1L) 1e-6 * (max(argvals) - min(argvals)) else 0
}

same_grid <- function(a, b) {
  length(a) == length(b) && all(abs(a - b) <= grid_tolerance(b))
}

covers <- function(outer, inner, tolerance = 0) {
  min(outer) <= min(inner) + tolerance && max(outer) >= max(inner) - tolerance
}

# Numbers the unbroken stretches of a grid from 1. A gap is a step over four times the steps on both
# sides of it, so a smoothly uneven grid or a change of resolution has none.
grid_pieces <- function(argvals) {
  call_core("grid_pieces", grid = as.double(argvals))
}

# The rows of `data`, known at the ascending points `from`, at the points `to`.
regrid_rows <- function(data, from, to) {
  step <- list(kind = "regrid", grid = as.double(from), to = as.double(to))
  `rownames<-`(call_core("preprocess", curves = data, steps = list(step)), rownames(data))
}

# `data` with its columns in the order of `to`, or NULL if `from` is another grid.
on_same_grid <- function(data, from, to) {
  if (same_grid(from, to)) {
    data
  } else if (same_grid(rev(from), to)) {
    data[, rev(seq_along(from)), drop = FALSE]
  }
}

describe_grid <- function(argvals) {
  paste(count_of(length(argvals), "point"), "from", describe_range(argvals))
}
