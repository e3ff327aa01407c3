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
  if (length(formals) < 2L && !"..." %in% formals || is_semimetric_constructor(value)) {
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

is_semimetric_constructor <- function(fun) {
  identical(environment(fun), environment(semimetric_custom))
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
