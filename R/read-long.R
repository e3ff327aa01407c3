# The long layout: a table with a row for each value.

samples_in_long_form <- function(table, options) {
  roles <- if (is.null(options$columns)) long_roles(table) else pick_columns(table, options$columns)
  if (length(unique(roles)) != 3L || length(roles) != 3L) {
    abort_long_roles(table)
  }
  key <- attr(roles, "key") %||% roles[1L]
  points <- long_points(table, roles[2L])
  unnamed <- if (length(key) == 1L) !cells_are(table, "filled", TRUE, key) else FALSE
  lost <- unnamed | !is.finite(points)
  if (any(lost)) {
    abort_file(
      "file", table$path, "the sample or the grid point is missing or unreadable in ",
      name_some("line", table$line[lost]), "."
    )
  }
  first <- first_alike(table, key)
  unit <- cumsum(first == seq_along(first))[first]
  curves <- long_curves(table, unit, points, roles[3L], options)

  others <- setdiff(data_columns(table), roles)
  varying <- others[!constant_within(table, others, first)]
  constant <- skip_columns(table, others, varying, "not constant within a sample")
  kept <- unique(c(key, roles[1L], constant))
  c(curves, list(
    names = curve_labels(xlab = table$header[roles[2L]], ylab = table$header[roles[3L]]),
    variables = long_variables(sheet_rows(table, !duplicated(unit)), kept)
  ))
}

# The `data` and `argvals` of the values in one `column`, or the `points` of irregular curves.
long_curves <- function(table, unit, points, column, options) {
  pairs <- long_pairs(unit, points)
  if (sum(!pairs$repeated) < max(unit) * as.double(pairs$n_points) / 2) {
    unshared <- paste0(
      "samples do not share a grid: the first has ", sum(unit == 1L), " of the ", pairs$n_points,
      " points that occur."
    )
    if (isTRUE(options$is_one_of_many) || !is.null(options$argvals)) {
      abort_file("grid", table$path, "its ", unshared)
    }
    check_no_text(table, TRUE, column)
    inform(
      "irregular", "Read `file` (", basename(table$path), ") as irregular curves. Its ", unshared
    )
    points <- list(owners = unit, argvals = points, value = column_values(table, column))
    return(list(data = matrix(0, max(unit), 0L), points = points))
  }
  slots <- long_slots(table, pairs, points)
  check_size(max(unit), length(slots$argvals), "file")
  is_stray <- tabulate(unit)[unit] < length(slots$argvals) / 4
  if (any(is_stray)) {
    warn(
      "stray", "The sample in ", name_some("line", table$line[is_stray]), " of `file` (",
      basename(table$path), ") has hardly any other values. Is its name or position mistyped?"
    )
  }
  check_no_text(table, TRUE, column)
  data <- matrix(NA_real_, max(unit), length(slots$argvals))
  data[cbind(unit, slots$column)] <- column_values(table, column)
  list(data = data, argvals = slots$argvals)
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
  if (!has_text(table, column)) {
    return(column_values(table, column))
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
    filled <- cells_are(table, "filled", TRUE, j)
    distinct <- is_first(table, j) & filled
    sum(distinct) > 1L && sum(distinct) <= 0.75 * sum(filled) &&
      mean(is.na(file_grid_points(cell_text(table, distinct, j), table$dec))) < 0.5
  }
  candidates <- which(!is_id_name(names))
  for (spectral in c(TRUE, FALSE)) {
    named <- Filter(recurs, candidates[is_axis_name(names[candidates], spectral)])
    if (length(named) == 1L) {
      return(named)
    }
  }
  is_grid <- function(j) grid_evidence(cell_text(table, is_first(table, j), j), table$dec) > 1L
  candidates <- Filter(is_grid, Filter(recurs, candidates))
  if (length(candidates) == 1L) candidates else NA_integer_
}

# The columns of the sample, the grid point and the value. The attribute `key` has those that name a
# sample together.
long_roles <- function(table) {
  visits <- visit_roles(table)
  if (!is.null(visits)) {
    return(visits)
  }
  grid <- long_grid_column(table)
  if (is.na(grid)) {
    abort_long_roles(table)
  }
  others <- setdiff(data_columns(table), grid)
  n_labels <- vapply(others, count_distinct, 0L, table = table)
  # The sample's column has the most labels among those that recur along the grid.
  n_labels[n_labels > length(table$rows) / 2] <- 0L
  is_label <- is_id_name(column_names(table)[others]) | has_text(table, others)
  id <- others[order(n_labels == 0L, !is_label, -n_labels)[1L]]
  key <- id
  n_points <- count_distinct(table, grid)
  if (mean(!is_first(table, c(id, grid))) > 0.25) {
    key <- sort(union(id, others[n_labels > 0L & n_labels <= length(table$rows) / n_points]))
  }
  others <- setdiff(others, key)
  values <- others[!constant_within(table, others, first_alike(table, key))]
  structure(c(id, grid, values), key = key)
}

# The same where the times need not recur, as those of visits. Then the names must tell: one of a
# subject and one of a time, beside which only one column varies within a subject. Otherwise NULL.
visit_roles <- function(table) {
  names <- column_names(table)
  id <- which(is_id_column(names) | grepl("^(subject|patient)s?$", names, ignore.case = TRUE))
  is_time <- is_axis_name(names) | grepl("^(age|(day|week|month|year)s?)$", names, TRUE)
  time <- setdiff(which(is_time), id)
  has_roles <- all(lengths(list(id, time)) == 1L, length(names) <= 100L) &&
    sum(!is.na(parse_grid_labels(table$header))) <= 2L
  if (has_roles && !has_text(table, time) && count_distinct(table, id) > 1L) {
    others <- setdiff(data_columns(table), id)
    varying <- others[!constant_within(table, others, first_alike(table, id))]
    if (length(varying) == 2L && time %in% varying) c(id, time, setdiff(varying, time))
  }
}

abort_long_roles <- function(table) {
  abort_file(
    "ambiguous", table$path, "the long layout needs one column each for the sample, the grid ",
    "point and the value. Choose them, in that order, with `columns`, among ",
    list_some(dQuote(column_names(table), FALSE), 10L), "."
  )
}

# `first` has the first row of each row's sample.
constant_within <- function(table, columns, first) {
  is_constant <- function(alike) all(alike == alike[first])
  vapply(columns, function(j) is_constant(first_alike(table, j)), NA)
}

# For each row, which of the `n_points` its `point` is, a code for its `pair` of sample and point,
# and whether that is `repeated`.
long_pairs <- function(unit, points) {
  grid <- unique(points)
  point <- match(points, grid)
  pair <- (unit - 1) * length(grid) + point
  list(n_points = length(grid), point = point, pair = pair, repeated = duplicated(pair))
}

# The column of the curves for each row. A point that a sample repeats gets a further column, to be
# averaged like any repeated grid point.
long_slots <- function(table, pairs, points) {
  if (length(unique(pairs$point[pairs$repeated])) > pairs$n_points / 4) {
    abort_file(
      "ambiguous", table$path, "a sample has the same grid point again in ",
      name_some("line", table$line[pairs$repeated]), ". Each curve needs a name of its own: ",
      "choose the sample, grid and value with `columns`."
    )
  }
  occurrence <- integer(length(points))
  occurrence[order(pairs$pair)] <- sequence(rle(sort(pairs$pair))$lengths)
  slot <- (occurrence - 1) * pairs$n_points + pairs$point
  list(column = match(slot, unique(slot)), argvals = points[!duplicated(slot)])
}
