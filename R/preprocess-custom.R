# A preprocessing step from the user's own function.

#' Your own preprocessing step
#'
#' A step that applies your function to the curves. It is stored in the fit and replayed on new
#' curves, like the [built-in steps][preprocessing].
#'
#' The function must treat each curve on its own. One that learns from all the curves that it is
#' given, as [scale()] does, would learn again from new ones, and is refused. Learn such values
#' beforehand and pass them in `...`.
#'
#' @param fun A function of a matrix with a curve in each row, whose columns are named by the grid
#'   points. If it has an argument `argvals`, it gets the grid there too. It returns a finite matrix
#'   with the same rows. To change the grid, it names the columns by the new grid points, or returns
#'   the result of [as_curves()].
#' @param ... Further arguments for `fun`.
#' @param label The step's name in tables and plots.
#' @return A step, of class `fplm_preprocess`.
#' @examples
#' unit_area <- preprocess_custom(function(x) x / rowSums(x), label = "area")
#' plot(preprocess_curves(tecator$absorp.fdata[1:20], unit_area))
#' @export
preprocess_custom <- function(fun, ..., label = "custom") {
  if (!is.function(fun)) {
    abort_argument("fun", "a function of a matrix of curves", fun)
  }
  if (!is_string(label) || !nzchar(label)) {
    abort_argument("label", "one string", label)
  }
  one_step("custom", label, fun = without_frames(fun), arguments = without_frames(list(...)))
}

# The `argvals` of the result. A few curves must come out alone as they did among all.
learn_custom <- function(step, curves) {
  treated <- apply_custom(step, curves)
  step$argvals <- treated$argvals
  for (rows in trial_rows(nrow(curves$data))) {
    alone <- apply_custom(step, curve_rows(curves, rows))$data
    if (!isTRUE(all.equal(treated$data[rows, , drop = FALSE], alone, tolerance = 1e-7))) {
      abort_custom(
        step, "must treat each curve on its own, and alike each time, but its result for one ",
        "curve changed with the others. It gets a matrix: for a function `f` of one curve, use ",
        "function(x) t(apply(x, 1, f))."
      )
    }
  }
  step["argvals"]
}

apply_custom <- function(step, curves) {
  data <- curves$data
  if (nrow(data) == 0L) {
    return(new_curves(matrix(0, 0L, length(step$argvals)), step$argvals, curves$names))
  }
  colnames(data) <- curves$argvals
  grid <- if ("argvals" %in% names(formals(step$fun))) list(argvals = curves$argvals)
  # The curves stay out of the call, which a traceback would print in full.
  with_curves <- function(...) step$fun(data, ...)
  result <- withCallingHandlers(
    do.call(with_curves, c(step$arguments, grid), quote = TRUE),
    error = function(error) abort_custom(step, "failed: ", conditionMessage(error))
  )
  treated <- custom_curves(result, step, curves)
  if (!is.null(step$argvals) && !same_grid(treated$argvals, step$argvals)) {
    abort_custom(step, "must return the same grid for all curves.")
  }
  treated
}

custom_curves <- function(result, step, curves) {
  n <- nrow(curves$data)
  values <- if (inherits(result, "fdata")) result$data else result
  # Indexing a single curve drops its dimensions.
  values <- if (is.data.frame(values)) as.matrix(values) else if (n == 1L) rbind(values) else values
  if (!is.numeric(values) || !is.matrix(values) || nrow(values) != n) {
    abort_custom(
      step, "must return a numeric matrix with ", count_of(n, "row"), ", not ",
      describe_table(values), ".", transpose_hint(identical(ncol(values), n))
    )
  }
  if (!all(is.finite(values))) {
    abort_custom(
      step, "returned missing or infinite values in ",
      name_rows(rows_with(!is.finite(values)), rownames(curves$data)), "."
    )
  }
  grid <- custom_grid(result, values, step, curves$argvals)
  data <- matrix(as.double(values[, order(grid)]), n)
  rownames(data) <- rownames(curves$data)
  new_curves(data, sort(grid), curves$names)
}

custom_grid <- function(result, values, step, before) {
  grid <- if (inherits(result, "fdata")) {
    as.double(result$argvals)
  } else {
    # The names that the function was given stand for their exact points.
    known <- before[match(colnames(values), as.character(before))]
    if (anyNA(known)) suppressWarnings(as.double(colnames(values))) else known
  }
  if (length(grid) >= 2L && all(is.finite(grid)) && anyDuplicated(grid) == 0L) {
    return(grid)
  }
  if (ncol(values) != length(before)) {
    abort_custom(
      step, "returned ", count_of(ncol(values), "column"), " for ",
      count_of(length(before), "grid point"), ". Name two or more columns by their grid points."
    )
  }
  before
}

abort_custom <- function(step, ...) {
  abort("preprocess", "The function of the preprocessing step \"", step$label, "\" ", ...)
}
