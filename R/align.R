# How the training curves were laid out: each column's name and grid point, in the user's order.
# `given_grid` and `profile` settle the order of new columns that have no grid: see bare_grid().
# prepare_training() adds `argvals`, the sorted grid of the fit.
curve_layout <- function(parts, arg) {
  layout <- list(labels = colnames(parts$data), column_points = column_grid(parts, arg))
  layout$given_grid <- parts$given_grid
  layout$profile <- if (length(parts$data) > 0L) curve_profile(parts$data)
  layout
}

# Like curve_parts(), but curves without a grid of their own get the one of the training columns.
new_curve_parts <- function(x, layout, arg) {
  if (inherits(x, "fd") && covers(x$basis$rangeval, layout$argvals)) {
    return(curve_parts(x, arg, layout$argvals))
  }
  if (is.data.frame(x) || is.matrix(x)) {
    x <- pick_training_columns(x, layout$labels)
  }
  parts <- curve_parts(x, arg)
  if (nrow(parts$data) == 0L) {
    parts$data <- matrix(0, 0L, length(layout$argvals))
    parts$argvals <- layout$argvals
  } else if (is.null(parts$argvals)) {
    parts$argvals <- infer_new_grid(parts, layout, arg)
  }
  parts
}

# A table may hold the training columns in another order, or beside columns such as the response.
pick_training_columns <- function(x, labels) {
  given <- colnames(x)
  if (is.null(labels) || identical(given, labels) || !all(labels %in% given)) {
    return(x)
  }
  repeated <- anyDuplicated(labels) > 0L || anyDuplicated(given[given %in% labels]) > 0L
  # Further grid points are not dropped here: they call for a message, or for an error.
  more_points <- !all(is.na(parse_grid_labels(given)[!given %in% labels]))
  if (repeated || more_points) x else x[, match(labels, given), drop = FALSE]
}

infer_new_grid <- function(parts, layout, arg) {
  data <- parts$data
  if (!is.null(layout$labels) && identical(colnames(data), layout$labels)) {
    return(layout$column_points)
  }
  expected <- length(layout$column_points)
  if (has_grid(parts, arg)) {
    return(column_grid(parts, arg))
  }
  if (ncol(data) != expected && ncol(data) != max(length(layout$given_grid), expected)) {
    abort(
      "grid", "`", arg, "` has ", count_of(ncol(data), "column"), " and no grid, but the ",
      "training curves had ", expected, ".", transpose_hint(nrow(data) == expected),
      " Curves on another grid need as_curves(", arg, ", argvals = )."
    )
  }
  bare_grid(data, layout, arg)
}

# New curves on the training grid, in the form that complete_curves() returns.
align_curves <- function(parts, layout, arg) {
  curves <- curves_from_parts(parts, arg)
  grid <- layout$argvals
  if (same_grid(curves$argvals, grid)) {
    return(complete_curves(new_curves(curves$data, grid, curves$names), arg))
  }
  if (length(curves$argvals) < 2L || !nearly_covers(curves$argvals, grid)) {
    abort(
      "grid", "The grid of `", arg, "` runs from ", describe_range(curves$argvals), ", which does ",
      "not cover the training range, ", describe_range(grid), ".",
      transpose_hint(nrow(curves$data) == length(layout$column_points))
    )
  }
  check_size(nrow(curves$data), length(grid), arg)
  inform(
    "regridded", "Interpolated `", arg, "` from its grid of ", length(curves$argvals), " points (",
    describe_range(curves$argvals), ") to the training grid of ", length(grid), " points (",
    describe_range(grid), ")."
  )
  # What lies beyond the training range, missing or not, has no bearing on the result.
  check_not_infinite(curves$data, arg)
  # A grid rounded for export differs by a sliver of one step.
  slack <- 0.01 * min(diff(grid))
  first <- max(1L, which(curves$argvals <= grid[1L] + slack))
  last <- min(length(curves$argvals), which(curves$argvals >= grid[length(grid)] - slack))
  completed <- complete_curves(curves[, first:last], arg)
  data <- regrid_rows(completed$curves$data, completed$curves$argvals, grid)
  list(curves = new_curves(data, grid, curves$names), missing = completed$missing)
}

# Another instrument's grid may fall short of each end by up to half a step. The outermost step may
# be a gap, so the next one counts too.
nearly_covers <- function(argvals, grid) {
  steps <- diff(grid)
  short <- c(min(argvals) - min(grid), max(grid) - max(argvals))
  all(short <= 0.500001 * c(min(utils::head(steps, 2L)), min(utils::tail(steps, 2L))))
}
