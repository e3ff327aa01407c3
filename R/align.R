# How the training curves were laid out: each column's name and grid point, in the user's order.
# `given_grid` and `profile` settle the order of new columns that have no grid: see bare_grid().
# prepare_training() adds `argvals`, the sorted grid of the fit.
curve_layout <- function(parts, arg) {
  layout <- list(labels = colnames(parts$data), column_points = column_grid(parts, arg))
  layout$given_grid <- parts$given_grid
  if (length(parts$data) > 0L) {
    layout$profile <- call_core("curve_profile", curves = some_rows(parts$data))
  }
  layout
}

# Like given_parts(), but curves without a grid of their own get the one of the training columns.
new_curve_parts <- function(x, layout, arg) {
  if (inherits(x, "fd") && covers(x$basis$rangeval, layout$argvals)) {
    return(given_parts(x, arg, layout$argvals))
  }
  if (is.data.frame(x) || is.matrix(x)) {
    x <- pick_training_columns(x, layout$labels)
  }
  parts <- given_parts(x, arg)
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

# Checks new curves and reports on them, without a copy of the whole. Returns the rows that are
# `missing`, and `take(rows)`, which gives rows on the training grid with their gaps filled.
align_curves <- function(parts, layout, arg) {
  data <- parts$data
  points <- column_grid(parts, arg)
  grid <- layout$argvals
  is_sorted <- identical(points, grid)
  ascending <- function(rows) {
    parts$data <- if (identical(rows, seq_len(nrow(data)))) data else data[rows, , drop = FALSE]
    parts$data <- as_doubles(parts$data)
    if (is_sorted) new_curves(parts$data, grid) else curves_from_parts(parts, arg, points)
  }
  given <- if (is_sorted) grid else ascending(integer())$argvals
  is_same <- is_sorted || same_grid(given, grid)
  wanted <- if (!is_same) points_to_interpolate(given, layout, nrow(data), arg)
  within_range <- function(rows) {
    curves <- suppressMessages(ascending(rows))
    if (is_same) new_curves(curves$data, grid, parts$names) else curves[, wanted]
  }
  is_clean <- is_all_finite(data)
  missing <- if (!is_clean) report_gaps(data, function(rows) within_range(rows)$data, arg)
  take <- function(rows) {
    curves <- if (is_clean) within_range(rows) else fill_gaps(within_range(rows))
    if (is_same) {
      return(curves)
    }
    check_memory(8 * length(rows) * length(grid), paste("Interpolating", backtick(arg)))
    new_curves(regrid_rows(curves$data, curves$argvals, grid), grid, curves$names)
  }
  list(missing = as.integer(missing), take = take)
}

# The points of the `given` grid that bear on the training grid.
points_to_interpolate <- function(given, layout, n_curves, arg) {
  grid <- layout$argvals
  if (length(given) < 2L || !nearly_covers(given, grid)) {
    abort(
      "grid", "The grid of `", arg, "` runs from ", describe_range(given), ", which does not ",
      "cover the training range, ", describe_range(grid), ".",
      transpose_hint(n_curves == length(layout$column_points))
    )
  }
  # A transferred fit may use only part of its instrument's grid.
  if (!same_grid(given, sort(unique(layout$column_points)))) {
    inform(
      "regridded", "Interpolated `", arg, "` from its grid of ", length(given), " points (",
      describe_range(given), ") to the training grid of ", length(grid), " points (",
      describe_range(grid), ")."
    )
  }
  # A grid rounded for export differs by a sliver of one step.
  slack <- 0.01 * min(diff(grid))
  first <- max(1L, which(given <= grid[1L] + slack))
  first:min(length(given), which(given >= grid[length(grid)] - slack))
}

# Another instrument's grid may fall short of each end by up to half a step. The outermost step may
# be a gap, so the next one counts too.
nearly_covers <- function(argvals, grid) {
  steps <- diff(grid)
  short <- c(min(argvals) - min(grid), max(grid) - max(argvals))
  all(short <= 0.500001 * c(min(utils::head(steps, 2L)), min(utils::tail(steps, 2L))))
}
