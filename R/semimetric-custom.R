# A semi-metric from the user's own function or matrix of distances.

#' Your own distance function or matrix
#'
#' A function or a matrix can be passed as `semimetric` directly. Call `semimetric_custom()` to give
#' the function further arguments.
#'
#' Distances must be finite and not negative. They need not be symmetric. They must not be learned
#' from the response: the fit cannot undo that, and would be far too confident. [semimetric_pls()]
#' is the safe way to use the response.
#'
#' @section A function:
#' It is called as `f(fdata1, fdata2, ...)`, as in fda.usc, with two sets of [curves][as_curves] on
#' the same grid. It returns a matrix with a row for each curve of the first set and a column for
#' each of the second. If the training distances are symmetric, the training curves are always the
#' first set, so a function that learns a basis from `fdata1` learns it from them. Otherwise the new
#' curves are. The function is saved in the fit, with the objects that it uses from the function
#' in which it was defined. What it uses from the workspace is not saved.
#'
#' @section A matrix:
#' It is square, with a row and a column for each sample of the data, in the same order, including
#' any that `subset` or `na.action` drop. Row `i` holds the distances from sample `i`. A larger
#' matrix is matched to the curves by its row names.
#'
#' To predict, pass `distances` to `predict()`, with a row for each new curve and a column for each
#' training curve (or for each column of the matrix). That is not needed if the row names of the new
#' curves are among those of the matrix.
#'
#' @param fun_or_matrix A function, a square numeric matrix or a [stats::dist] object.
#' @param ... Further arguments for the function.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' height_gap <- function(fdata1, fdata2, channel) {
#'   abs(outer(fdata1$data[, channel], fdata2$data[, channel], "-"))
#' }
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:3], x[4:5], semimetric_custom(height_gap, channel = 41))
#'
#' semimetric_custom(dist(x$data, method = "manhattan"))
#' @export
semimetric_custom <- function(fun_or_matrix, ...) {
  custom_semimetric(fun_or_matrix, list(...), "fun_or_matrix")
}

custom_semimetric <- function(value, arguments, arg) {
  if (!is.function(value)) {
    do.call(check_dots_empty, arguments)
    return(matrix_semimetric(value, arg))
  }
  formals <- names(formals(args(value)))
  is_constructor <- identical(environment(value), environment(semimetric_custom))
  if (length(formals) < 2L && !"..." %in% formals || is_constructor) {
    abort(
      "argument", "A function given as `", arg, "` must take two sets of curves, as in ",
      "function(fdata1, fdata2). A constructor must be called, as in semimetric_pca()."
    )
  }
  new_semimetric(
    "user_function",
    label = "custom", description = "distances from a function", euclidean = FALSE,
    fun = without_frames(value), arguments = without_frames(arguments)
  )
}

user_function_kind <- function() {
  list(
    train = function(semimetric, curves, threads, ...) {
      table <- call_user_function(semimetric, curves, curves)
      list(curves = curves, symmetric = is_symmetric(table), positions = table)
    },
    locate = function(trained, curves, threads, ...) {
      if (nrow(curves$data) == 0L) {
        matrix(0, 0L, nrow(trained$curves$data))
      } else if (trained$symmetric) {
        t(call_user_function(trained$semimetric, trained$curves, curves))
      } else {
        call_user_function(trained$semimetric, curves, trained$curves)
      }
    },
    table = function(trained, threads) {
      call_user_function(trained$semimetric, trained$curves, trained$curves)
    }
  )
}

call_user_function <- function(semimetric, first, second) {
  what <- paste("The function of the semi-metric", semimetric$label)
  # The curves stay out of the call, which a traceback would print in full.
  with_curves <- function(...) semimetric$fun(first, second, ...)
  table <- withCallingHandlers(
    do.call(with_curves, semimetric$arguments, quote = TRUE),
    error = function(error) abort("distances", what, " failed: ", conditionMessage(error))
  )
  shape <- c(nrow(first$data), nrow(second$data))
  dropped <- is.null(dim(table)) && min(shape) == 1L && length(table) == max(shape)
  if (!is.numeric(table) || !(dropped || identical(dim(table), shape))) {
    abort(
      "distances", what, " must return a numeric matrix of ", shape[1L], " by ", shape[2L],
      ", not ", describe_table(table), "."
    )
  }
  as_distance_table(table, shape, paste(what, "returned"))
}

is_symmetric <- function(table) {
  tolerance <- 1e-8 * max(table)
  for (j in seq_len(ncol(table))) {
    if (max(abs(table[, j] - table[j, ])) > tolerance) {
      return(FALSE)
    }
  }
  TRUE
}

# Returns a bare double matrix. `subject` opens the message, and `rows` are the user's row numbers.
as_distance_table <- function(table, shape, subject, rows = seq_len(shape[1L])) {
  table <- as.double(table)
  dim(table) <- shape
  # The core squares distances.
  if (length(table) > 0L && !isTRUE(min(table) >= 0 && max(table) < 1e150)) {
    faulty <- rows_with(is.na(table) | table < 0 | table >= 1e150)
    abort(
      "distances", subject, " missing, infinite or negative distances in ",
      name_some("row", rows[faulty]), "."
    )
  }
  table
}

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
  if (is.null(units) || !names_match_curves(trained, curves, units)) {
    abort(
      "distances", "The semi-metric is a distance matrix whose row names do not identify the new ",
      "curves. Pass `distances` to predict(), with a row for each new curve and a column for each ",
      "of the ", length(trained$units), " training curves."
    )
  }
  given_distances(trained, units)
}

# New curves are often numbered from 1 again, and must not be taken for the training curves.
names_match_curves <- function(trained, curves, units) {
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
