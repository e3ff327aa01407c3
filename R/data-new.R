# From new curves and covariates to datasets like the training one.

# New rows, treated as the training data were. They may be too many to copy, so these *units* wait
# until they are asked for. They say which of the given rows are `usable`, and `take(places)` gives
# a dataset of those at these places among the usable. `row_names` and `groups` are of them all.
# Units from prepare_for_each() are ready.
prepare_new <- function(blueprint, x, z = NULL, covariates = NULL) {
  if (inherits(x, "fplm_units")) {
    return(unclass(x))
  }
  if (is.null(z) && is.null(covariates) && needs_only_curves(blueprint)) {
    data <- conforming_curves(x, blueprint$layouts[[1L]])
    if (!is.null(data)) {
      return(conforming_units(data, blueprint))
    }
  }
  given <- resolve_new(blueprint, x, z, covariates)
  prepare_new_units(blueprint, given$x, given$z, given$covariates, given$frame)
}

needs_only_curves <- function(blueprint) {
  is.null(blueprint$formula) && blueprint$z_is_x && length(blueprint$coding$levels) == 0L
}

# The values of complete curves that state the training grid, or else NULL. Those are the usual
# case, and the general checks would take a third of the time of one prediction.
conforming_curves <- function(x, layout) {
  if (inherits(x, "fdata") && is.null(x$sample_of)) {
    data <- x$data
    grid <- x$argvals
  } else {
    data <- x
    is_labelled <- is.matrix(x) && !is.null(layout$labels)
    grid <- if (is_labelled && identical(dimnames(x)[[2L]], layout$labels)) layout$column_points
  }
  if (identical(grid, layout$argvals) && is_complete_matrix(data, length(grid))) data
}

is_complete_matrix <- function(data, n_points) {
  is_plain <- is.double(data) && all(names(attributes(data)) %in% c("dim", "dimnames"))
  is_plain && identical(dim(data)[-1L], n_points) && length(data) > 0L && is_all_finite(data)
}

conforming_units <- function(data, blueprint) {
  take <- function(places) {
    rows <- if (identical(places, seq_len(nrow(data)))) data else data[places, , drop = FALSE]
    blocks <- blueprint$layouts
    blocks[[1L]] <- new_curves(rows, blocks[[1L]]$argvals)
    new_dataset(blocks, matrix(0, length(places), 0L), blueprint)
  }
  list(usable = rep(TRUE, nrow(data)), row_names = dimnames(data)[[1L]], take = take)
}

# The arguments of prepare_new_units(), whatever holds them.
resolve_new <- function(blueprint, x, z, covariates) {
  if (is.null(blueprint$formula)) {
    if (is_samples(x)) {
      check_frame_order(x$df, rownames(x$curves$data))
      wanted <- names(blueprint$coding$levels)
      if (is.null(covariates) && length(wanted) > 0L && all(wanted %in% names(x$df))) {
        covariates <- x$df
      }
      x <- x$curves
    }
    return(list(x = x, z = z, covariates = covariates))
  }
  if (!is.null(z) || !is.null(covariates)) {
    abort(
      "argument", "The model was fitted with a formula, so `newdata` must hold all its variables. ",
      "`z` and `covariates` cannot be used."
    )
  }
  formula_new(blueprint, x)
}

prepare_new_units <- function(blueprint, x, z, covariates, frame = NULL) {
  row_names <- if (!is.null(frame)) given_row_names(frame)
  blocks <- new_blocks(blueprint, x, z)
  args <- stats::setNames(names(blocks), names(blocks))
  if (!inherits(x, "fplm_terms")) {
    args[blueprint$linear] <- "newdata"
  }
  parts <- Map(new_curve_parts, blocks, blueprint$layouts, args)
  n <- nrow(parts[[1L]]$data)
  for (name in names(parts)[-1L]) {
    check_one_curve_each(parts[[name]]$data, args[[name]], n, args[[1L]])
  }
  variables <- match_covariates(covariates, blueprint$coding, n)
  frame_rows <- if (length(row_names) == n) row_names
  own_names <- unit_names(c(stats::setNames(curve_names(parts), args), list(newdata = frame_rows)))
  row_names <- frame_rows %||% own_names
  check_frame_order(frame, own_names)
  check_covariate_order(if (is.null(blueprint$formula)) covariates, own_names)

  aligned <- Map(align_curves, parts, blueprint$layouts, args)
  missing <- stats::setNames(lapply(aligned, `[[`, "missing"), args)
  missing <- c(missing, lapply(variables, missing_rows))
  usable <- !seq_len(n) %in% unlist(missing)
  if (!all(usable)) {
    inform(
      "unusable", "The result is NA for ", count_of(sum(!usable), "row"), " with missing values: ",
      describe_missing(missing, row_names), "."
    )
    variables <- lapply(variables, take_rows, usable)
  }
  design <- covariate_design(variables, blueprint$coding, sum(usable))
  usable_rows <- which(usable)
  take <- function(places) {
    blocks <- lapply(aligned, function(block) block$take(usable_rows[places]))
    new_dataset(blocks, design[places, blueprint$coding$kept, drop = FALSE], blueprint)
  }
  list(usable = usable, row_names = row_names, take = take, groups = scan_groups(parts))
}

new_blocks <- function(blueprint, x, z) {
  if (blueprint$z_is_x && !is.null(z) && !inherits(z, "fplm_terms")) {
    if (!identical(z, x)) {
      abort("argument", "`z` was given, but the model was fitted without it.")
    }
    z <- NULL
  }
  if (!blueprint$z_is_x && is.null(z)) {
    abort("argument", "`z` must be given for the new samples, as the model was fitted with it.")
  }
  collect_blocks(x, z)$blocks[names(blueprint$layouts)]
}

# A dataset, as new units.
as_new_units <- function(data) {
  list(usable = rep(TRUE, count_rows(data)), take = function(places) dataset_rows(data, places))
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  replace(cumsum(units$usable), !units$usable, NA)
}

# The dataset of these usable `rows`, with theirs of the `observed` numbers or classes.
observed_dataset <- function(units, rows, observed) {
  data <- units$take(usable_places(units)[rows])
  response <- list(value = as.double(observed[rows]))
  replace(data, c("response", "levels"), list(response, levels(observed)))
}

# What `work(data, progress)` gives for the usable units, a chunk at a time: a list of vectors and
# matrices with a row for every unit, which is NA if it is unusable. Several chunks share one bar.
in_chunks <- function(units, size, progress, work) {
  rows <- which(units$usable)
  if (size >= length(rows) && all(units$usable)) {
    return(work(units$take(seq_along(rows)), progress))
  }
  chunks <- row_blocks(length(rows), size)
  is_alone <- length(chunks) == 1L
  bar <- progress_bar(progress && !is_alone)
  on.exit(bar$close())
  whole <- NULL
  for (places in chunks) {
    bar$show("Predicting", (places[1L] - 1L) / length(rows))
    part <- work(units$take(places), progress && is_alone)
    whole <- whole %||% lapply(part, take_rows, rep(NA_integer_, length(units$usable)))
    for (k in seq_along(part)) {
      columns <- (seq_len(NCOL(part[[k]])) - 1) * length(units$usable)
      whole[[k]][rows[places] + rep(columns, each = length(places))] <- part[[k]]
    }
    # R would let the spent chunks pile up, in proportion to the input.
    if (!is_alone) gc(verbose = FALSE, full = FALSE)
  }
  whole
}

# The grid of new curves ---------------------------------------------------------------------------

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
