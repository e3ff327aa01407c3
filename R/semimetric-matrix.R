# A precomputed matrix of distances, as documented for semimetric_custom().
matrix_semimetric <- function(table, arg) {
  if (inherits(table, "dist")) {
    labels <- attr(table, "Labels")
    check_table_size(attr(table, "Size"), "custom", arg)
    # as.matrix() would number the rows, and those numbers could be taken for names.
    table <- unname(as.matrix(table))
    rownames(table) <- labels
  }
  if (!is.matrix(table) || !is.numeric(table) || nrow(table) != ncol(table)) {
    abort(
      "argument", "`", arg, "` must be a function, a square numeric matrix or a dist object, not ",
      describe_table(table), "."
    )
  }
  new_semimetric(
    "user_matrix",
    label = "custom",
    description = paste("given distances between", count_of(nrow(table), "sample")),
    euclidean = FALSE, table = table
  )
}

user_matrix_kind <- function() {
  list(
    train = train_user_matrix,
    locate = locate_in_user_matrix,
    table = function(trained, threads) given_distances(trained, trained$units)
  )
}

# `units` are the training curves' rows of the matrix.
train_user_matrix <- function(semimetric, curves, threads, rows, ...) {
  named <- units_by_name(semimetric, curves)
  by_name <- !is.null(named) && nrow(semimetric$table) != max(rows, attr(rows, "n_given"))
  units <- if (by_name) named else units_by_position(semimetric, rows, named)
  positions <- given_distances(list(semimetric = semimetric, units = units), units)
  list(units = units, by_name = by_name, curves = curves, positions = positions)
}

units_by_position <- function(semimetric, rows, named) {
  size <- nrow(semimetric$table)
  n_given <- attr(rows, "n_given")
  if (size < max(rows) || isTRUE(size != n_given)) {
    abort(
      "distances", "The distance matrix has ", count_of(size, "row"), ", but the data have ",
      max(rows, n_given), ". It needs a row for each sample, or row names that include those ",
      "of the curves."
    )
  }
  if (any(named != rows)) {
    warn(
      "row_order", "The distance matrix and the curves have the same row names in a different ",
      "order. Rows are paired by position, not by name."
    )
  }
  as.vector(rows)
}

# NULL unless each curve's name picks one row of the matrix.
units_by_name <- function(semimetric, curves) {
  known <- rownames(semimetric$table)
  units <- match(rownames(curves$data), known)
  if (length(units) > 0L && !anyNA(units) && anyDuplicated(known) == 0L) units
}

given_distances <- function(trained, units) {
  table <- trained$semimetric$table[units, trained$units, drop = FALSE]
  as_distance_table(table, dim(table), "The distance matrix has", units)
}

locate_in_user_matrix <- function(trained, curves, threads, distances, rows) {
  if (!is.null(distances)) {
    return(check_new_distances(trained, distances, nrow(curves$data)))
  }
  if (nrow(curves$data) == 0L) {
    return(given_distances(trained, integer()))
  }
  if (!is.null(rows) && !trained$by_name) {
    return(given_distances(trained, rows))
  }
  units <- units_by_name(trained$semimetric, curves)
  if (is.null(units) || !names_are_genuine(trained, curves, units)) {
    abort(
      "distances", "The semi-metric is a distance matrix whose row names do not identify the new ",
      "curves. Pass `distances` to predict(), with a row for each new curve and a column for each ",
      "of the ", length(trained$units), " training curves."
    )
  }
  given_distances(trained, units)
}

# New curves are often numbered from 1 again, and must not be taken for the training curves.
names_are_genuine <- function(trained, curves, units) {
  seen <- match(units, trained$units)
  isTRUE(all.equal(
    curves$data[!is.na(seen), ], trained$curves$data[seen[!is.na(seen)], ],
    check.attributes = FALSE, scale = max(abs(range(curves$data)), .Machine$double.xmin)
  ))
}

check_new_distances <- function(trained, distances, n_new) {
  if (is.data.frame(distances)) {
    distances <- as.matrix(distances)
  } else if (is.vector(distances, "numeric")) {
    distances <- t(distances)
  }
  widths <- unique(c(length(trained$units), nrow(trained$semimetric$table)))
  fits <- function(shape) length(shape) == 2L && shape[1L] == n_new && shape[2L] %in% widths
  if (!is.numeric(distances) || !fits(dim(distances))) {
    abort(
      "distances", "`distances` must be a numeric matrix with a row for each new curve (", n_new,
      ") and a column for each training curve (", paste(widths, collapse = " or "), "), not ",
      describe_table(distances), ".",
      if (fits(rev(dim(distances)))) " Transposing it with t() would fit."
    )
  }
  distances <- distances[, training_columns(trained, distances), drop = FALSE]
  as_distance_table(distances, dim(distances), "`distances` has")
}

# By name where the names are those of the matrix, so that the columns may come in any order.
training_columns <- function(trained, distances) {
  known <- rownames(trained$semimetric$table)
  named <- match(known[trained$units], colnames(distances))
  if (length(named) > 0L && !anyNA(named) && anyDuplicated(known) == 0L) {
    named
  } else if (ncol(distances) == nrow(trained$semimetric$table)) {
    trained$units
  } else {
    seq_along(trained$units)
  }
}
