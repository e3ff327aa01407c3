samples_in_long_form <- function(table, options) {
  roles <- if (is.null(options$columns)) long_roles(table) else pick_columns(table, options$columns)
  if (length(unique(roles)) != 3L || length(roles) != 3L) {
    abort_long_roles(table)
  }
  ids <- joint_text(table, attr(roles, "key") %||% roles[1L])
  points <- long_points(table, roles[2L])
  lost <- !nzchar(ids) | !is.finite(points)
  if (any(lost)) {
    abort_file(
      "file", table$path, "the sample or the grid point is missing or unreadable in ",
      name_some("line", table$line[lost]), "."
    )
  }
  unit <- match(ids, unique(ids))
  slots <- long_slots(table, unit, points)
  check_size(max(unit), length(slots$argvals), "file")
  is_stray <- tabulate(unit)[unit] < length(slots$argvals) / 4
  if (any(is_stray)) {
    warn(
      "stray", "The sample in ", name_some("line", table$line[is_stray]), " of `file` (",
      basename(table$path), ") has hardly any other values. Is its name or position mistyped?"
    )
  }
  data <- matrix(NA_real_, max(unit), length(slots$argvals))
  data[cbind(unit, slots$column)] <- table_numbers(table, seq_along(unit), roles[3L])

  others <- setdiff(data_columns(table), roles)
  varying <- others[!constant_within(table, others, unit)]
  if (length(varying) > 0L) {
    inform_skipped(
      table$path, name_some("column", backtick(column_names(table)[varying])),
      "not constant within a sample"
    )
  }
  kept <- unique(c(attr(roles, "key"), roles[1L], setdiff(others, varying)))
  list(
    data = data, argvals = slots$argvals,
    names = curve_labels(xlab = table$header[roles[2L]], ylab = table$header[roles[3L]]),
    variables = long_variables(sheet_rows(table, !duplicated(unit)), kept)
  )
}

long_variables <- function(table, columns) {
  variables <- table_variables(table, columns)
  # Samples "1.1" and "1.10" are distinct only as text.
  if (anyDuplicated(variables[[1L]]) > 0L && anyDuplicated(column_text(table, columns[1L])) == 0L) {
    variables[[1L]] <- column_text(table, columns[1L])
  }
  variables
}

long_points <- function(table, column) {
  if (!any(table$text[, column])) {
    return(table$values[, column])
  }
  labels <- unique(column_text(table, column))
  file_grid_points(labels, table$dec)[match(column_text(table, column), labels)]
}

# The column in which the grid recurs for every sample, or NA.
long_grid_column <- function(table) {
  names <- column_names(table)
  if (length(names) < 3L || sum(!is.na(parse_grid_labels(table$header))) > 2L) {
    return(NA_integer_)
  }
  recurs <- function(j) {
    labels <- setdiff(column_text(table, j), "")
    length(labels) > 1L && length(labels) <= 0.75 * sum(table$cells[, j] > 0L) &&
      mean(is.na(file_grid_points(labels, table$dec))) < 0.5
  }
  candidates <- Filter(recurs, which(!is_id_name(names)))
  for (spectral in c(TRUE, FALSE)) {
    named <- candidates[is_axis_name(names[candidates], spectral)]
    if (length(named) == 1L) {
      return(named)
    }
  }
  is_grid <- function(j) grid_evidence(unique(column_text(table, j)), table$dec) > 1L
  candidates <- Filter(is_grid, candidates)
  if (length(candidates) == 1L) candidates else NA_integer_
}

# The columns of the sample, the grid point and the value. The attribute `key` has those that name a
# sample together.
long_roles <- function(table) {
  grid <- long_grid_column(table)
  if (is.na(grid)) {
    abort_long_roles(table)
  }
  others <- setdiff(data_columns(table), grid)
  n_labels <- vapply(others, function(j) length(unique(column_text(table, j))), 0L)
  # The sample's column has the most labels among those that recur along the grid.
  n_labels[n_labels > nrow(table$cells) / 2] <- 0L
  is_label <- is_id_name(column_names(table)[others]) | colSums(table$text)[others] > 0L
  id <- others[order(n_labels == 0L, !is_label, -n_labels)[1L]]
  key <- id
  n_points <- length(unique(column_text(table, grid)))
  if (mean(duplicated(joint_text(table, c(id, grid)))) > 0.25) {
    key <- sort(union(id, others[n_labels > 0L & n_labels <= nrow(table$cells) / n_points]))
  }
  others <- setdiff(others, key)
  values <- others[!constant_within(table, others, joint_text(table, key))]
  structure(c(id, grid, values), key = key)
}

joint_text <- function(table, columns) {
  do.call(paste, c(lapply(columns, column_text, sheet = table), sep = "\r"))
}

abort_long_roles <- function(table) {
  abort_file(
    "ambiguous", table$path, "the long layout needs one column each for the sample, the grid ",
    "point and the value. Choose them, in that order, with `columns`, among ",
    list_some(dQuote(column_names(table), FALSE), 10L), "."
  )
}

constant_within <- function(table, columns, unit) {
  first <- match(unit, unit)
  vapply(columns, function(j) all(column_text(table, j) == cell_text(table, first, j)), NA)
}

# The column of the curves for each row. A point that a sample repeats gets a further column, to be
# averaged like any repeated grid point.
long_slots <- function(table, unit, points) {
  grid <- unique(points)
  point <- match(points, grid)
  pair <- (unit - 1) * length(grid) + point
  repeated <- duplicated(pair)
  if (length(unique(point[repeated])) > length(grid) / 4) {
    abort_file(
      "ambiguous", table$path, "a sample has the same grid point again in ",
      name_some("line", table$line[repeated]), ". Each curve needs a name of its own: choose the ",
      "sample, grid and value with `columns`."
    )
  }
  if (sum(!repeated) < max(unit) * as.double(length(grid)) / 2) {
    abort_file(
      "grid", table$path, "its samples do not share a grid: the first has ", sum(unit == 1L),
      " of the ", length(grid), " points that occur."
    )
  }
  occurrence <- integer(length(pair))
  occurrence[order(pair)] <- sequence(rle(sort(pair))$lengths)
  slot <- (occurrence - 1) * length(grid) + point
  list(column = match(slot, unique(slot)), argvals = points[!duplicated(slot)])
}
