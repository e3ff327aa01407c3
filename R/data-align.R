# New curves on the training grid: by their columns, by interpolation, or as points to complete.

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

# Like align_curves(), for irregular curves too. A model of those takes any curves as points.
align_block <- function(parts, layout, arg, completion) {
  if (!is_irregular(parts) && is.null(layout$completion)) {
    return(align_curves(parts, layout, arg, completion))
  }
  if (is.null(completion)) {
    abort(
      "unsupported", "`", arg, "` holds irregular curves, which only a fit of fplm_ensemble(), ",
      "fplm_bayes() or fpcr() that has its training curves can complete."
    )
  }
  if (!is_irregular(parts)) {
    check_not_infinite(parts$data, arg)
    parts <- points_of(curves_from_parts(replace(parts, "data", list(as_doubles(parts$data))), arg))
  }
  points <- usable_points(parts, completion(), arg)
  grid <- layout$argvals
  blank <- function(rows) new_curves(matrix(0, length(rows), length(grid)), grid)
  list(missing = which(points$counts == 0L), take = blank, points = function(rows) points[rows])
}

usable_points <- function(points, completion, arg) {
  grid <- completion$model$grid
  is_kept <- is_within_reach(points, completion)
  is_outside <- pmax(min(grid) - points$argvals, points$argvals - max(grid)) > grid_tolerance(grid)
  say <- function(is_so, before, after) {
    if (any(is_so)) {
      subjects <- name_subjects(unique(point_owners(points)[is_so]), rownames(points$data))
      paste0(" ", before, count_of(sum(is_so), "point"), " of ", subjects, after, ".")
    }
  }
  if (any(is_outside | !is_kept)) {
    inform(
      "outside_range", "`", arg, "` has times outside the training range, ", describe_range(grid),
      ".", say(!is_kept, "Left out ", ""), say(is_outside & is_kept, "Took ", " as at its end")
    )
  }
  keep_points(points, is_kept)
}

# Checks new curves and reports on them, without a copy of the whole. Returns the rows that are
# `missing`, and `take(rows)`, which gives rows on the training grid with their gaps filled. Where a
# `completion()` can do better than those straight lines, `points(rows)` gives what it is to use.
align_curves <- function(parts, layout, arg, completion = NULL) {
  grid <- layout$argvals
  own <- match_grid(parts, layout, arg)
  completes <- !is.null(completion) && (own$is_same || own$is_coarse)
  verb <- if (completes) "Completed" else "Interpolated"
  if (!own$is_same) {
    report_new_grid(own$given, layout, arg, verb)
  }
  missing <- if (!is_all_finite(parts$data)) {
    report_gaps(parts$data, function(rows) own$take(rows)$data, arg, verb)
  }
  gappy <- attr(missing, "gappy")
  take <- function(rows) {
    curves <- if (length(gappy) > 0L) fill_gaps(own$take(rows)) else own$take(rows)
    if (own$is_same) {
      return(curves)
    }
    check_memory(8 * length(rows) * length(grid), paste("Interpolating", backtick(arg)))
    new_curves(regrid_rows(curves$data, curves$argvals, grid), grid, curves$names)
  }
  points <- function(rows) {
    is_partial <- own$is_coarse | rows %in% gappy
    ids <- rownames(parts$data)[rows]
    points_to_complete(own$take(rows[is_partial]), is_partial, ids, completion)
  }
  needs_points <- completes && (own$is_coarse || length(gappy) > 0L)
  list(missing = missing %||% integer(), take = take, points = if (needs_points) points)
}

# The `given` grid of new curves, whether it `is_same` as the training one or `is_coarse` beside it,
# and `take(rows)`, which gives rows at those of its points that bear on the training grid.
match_grid <- function(parts, layout, arg) {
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
  given <- if (is_same) grid else with_points_of(given, grid)
  wanted <- if (is_same) seq_along(grid) else points_to_interpolate(given, layout, nrow(data), arg)
  take <- function(rows) {
    curves <- suppressMessages(ascending(rows))
    if (is_same) {
      return(new_curves(curves$data, grid, parts$names))
    }
    curves$argvals <- given
    curves[, wanted]
  }
  is_coarse <- length(wanted) < 0.9 * length(grid)
  list(given = given, is_same = is_same, is_coarse = is_coarse, take = take)
}

# The points of the `partial` curves, among whole ones, which get none and so stay as they are.
points_to_complete <- function(partial, is_partial, ids, completion) {
  points <- points_of(partial)
  points <- keep_points(points, if (any(points$counts > 0L)) is_within_reach(points, completion()))
  counts <- replace(integer(length(is_partial)), is_partial, points$counts)
  new_irregular(counts, points$argvals, points$value, ids, points$names)
}

report_new_grid <- function(given, layout, arg, verb) {
  grid <- layout$argvals
  # A transferred fit may use only part of its instrument's grid.
  if (!same_grid(given, sort(unique(layout$column_points)))) {
    inform(
      "regridded", verb, " `", arg, "` from its grid of ", describe_grid(given, grid), ", to the ",
      "training grid of ", describe_grid(grid, given), "."
    )
  }
}

# The points of the `given` grid that bear on the training grid.
points_to_interpolate <- function(given, layout, n_curves, arg) {
  grid <- layout$argvals
  if (length(given) < 2L || !nearly_covers(given, grid)) {
    abort(
      "grid", "The grid of `", arg, "` runs from ", describe_range(given), ", which does not ",
      "cover the training range, ", describe_range(grid), ".",
      transpose_hint(n_curves == length(layout$column_points)) %||%
        " To predict from part of a curve, give it as irregular_curves()."
    )
  }
  # A grid rounded for export differs by a sliver of one step.
  slack <- 0.01 * min(diff(grid))
  first <- max(1L, which(given <= grid[1L] + slack))
  first:min(length(given), which(given >= grid[length(grid)] - slack))
}
