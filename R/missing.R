# Refuses infinite values and fills gaps. Returns the curves, and as `missing` the rows that cannot
# be filled, because an end or more than half of the curve is absent.
complete_curves <- function(curves, arg) {
  data <- curves$data
  # The sum finds clean input without allocating anything.
  if (is.finite(sum(data))) {
    return(list(curves = curves, missing = integer()))
  }
  check_not_infinite(data, arg)
  absent <- is.na(data)
  n_absent <- rowSums(absent)
  missing <- absent[, 1L] | absent[, ncol(data)] | n_absent > ncol(data) / 2
  gappy <- which(n_absent > 0L & !missing)
  if (length(gappy) > 0L) {
    pattern <- vapply(gappy, function(i) paste(which(absent[i, ]), collapse = " "), "")
    for (rows in split(gappy, pattern)) {
      gap <- absent[rows[1L], ]
      data[rows, gap] <- interpolate_rows(
        data[rows, !gap, drop = FALSE], curves$argvals[!gap], curves$argvals[gap]
      )
    }
    inform(
      "interpolated", "Interpolated ", count_of(sum(n_absent[gappy]), "missing value"),
      " inside `", arg, "`, in ", name_rows(gappy, rownames(data)), "."
    )
  }
  list(curves = new_curves(data, curves$argvals, curves$names), missing = unname(which(missing)))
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
