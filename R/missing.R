# Refuses infinite values and fills gaps. Returns the curves, and the rows that are `missing`.
complete_curves <- function(curves, arg) {
  if (is_all_finite(curves$data)) {
    return(list(curves = curves, missing = integer()))
  }
  missing <- report_gaps(curves$data, function(rows) curves$data[rows, , drop = FALSE], arg)
  list(curves = fill_gaps(curves), missing = missing)
}

# Allocates nothing.
is_all_finite <- function(values) {
  !anyNA(values) && (is.integer(values) || is.finite(sum(values)))
}

# How many values each row has to be filled, or NA if it lacks an end or over half of its values.
count_gaps <- function(data) {
  absent <- is.na(data)
  counts <- unname(rowSums(absent))
  replace(counts, absent[, 1L] | absent[, ncol(data)] | counts > ncol(data) / 2, NA)
}

# Goes through `data` in blocks, and returns the rows that cannot be filled. `used(rows)` gives
# those rows as they will be used.
report_gaps <- function(data, used, arg) {
  counts <- unlist(lapply(row_blocks(nrow(data), ceiling(1e6 / ncol(data))), function(rows) {
    if (rows[1L] > 1L) gc(verbose = FALSE, full = FALSE)
    replace(count_gaps(used(rows)), rows_with(is.infinite(data[rows, , drop = FALSE])), Inf)
  }))
  check_not_infinite(stats::setNames(counts, rownames(data)), arg)
  gappy <- which(counts > 0)
  if (length(gappy) > 0L) {
    inform(
      "interpolated", "Interpolated ", count_of(sum(counts[gappy]), "missing value"), " inside `",
      arg, "`, in ", name_rows(gappy, rownames(data)), "."
    )
  }
  which(is.na(counts))
}

fill_gaps <- function(curves) {
  gappy <- which(count_gaps(curves$data) > 0)
  if (length(gappy) > 0L) {
    grid <- curves$argvals
    curves$data[] <- call_core("fill_gaps", curves = curves$data, grid = grid, rows = gappy)
  }
  curves
}

check_not_infinite <- function(values, arg) {
  infinite <- is.infinite(values)
  if (any(infinite)) {
    names <- if (is.matrix(values)) rownames(values) else names(values)
    abort(
      "infinite", "`", arg, "` is infinite in ", name_rows(rows_with(infinite), names),
      ". Correct the values, or set them to NA."
    )
  }
}

# `missing` lists the incomplete rows of each argument: "`y` in row 3; `x` in rows 5, 6".
describe_missing <- function(missing, row_names) {
  missing <- missing[lengths(missing) > 0L]
  places <- vapply(missing, name_rows, "", row_names)
  paste(backtick(names(missing)), "in", places, collapse = "; ")
}

# The record of omitted rows that stats::naresid() expects, or NULL if there are none.
apply_na_action <- function(na.action, missing, n, row_names) {
  action <- check_na_action(na.action)
  rows <- sort(unique(unlist(missing, use.names = FALSE)))
  if (length(rows) == 0L) {
    return(NULL)
  }
  where <- describe_missing(missing, row_names)
  if (length(rows) == n) {
    abort(
      "missing", "No complete rows are left, as values are missing from ", where,
      ". A curve counts as missing if it lacks an end, or more than half of its values."
    )
  }
  stand_in <- data.frame(value = replace(numeric(n), rows, NA))
  omitted <- tryCatch(attr(action(stand_in), "na.action"), error = function(error) NULL)
  if (!setequal(omitted, rows)) {
    abort(
      "missing", "Values are missing from ", where, ", and `na.action` does not omit them. ",
      "Use na.omit or na.exclude."
    )
  }
  if (!is.null(row_names)) {
    names(omitted) <- row_names[omitted]
  }
  inform(
    "omitted", "Omitted ", count_of(length(rows), "row"), " with missing values: ", where, "."
  )
  omitted
}

check_na_action <- function(na.action) {
  action <- if (is.null(na.action)) {
    stats::na.omit
  } else if (is.character(na.action) && length(na.action) == 1L && nzchar(na.action)) {
    get0(na.action, asNamespace("stats"), mode = "function")
  } else {
    na.action
  }
  if (!is.function(action)) {
    abort_argument("na.action", "a function such as na.omit or na.exclude", na.action)
  }
  action
}

missing_rows <- function(value) {
  rows_with(is.na(value))
}
