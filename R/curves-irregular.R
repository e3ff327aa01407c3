# Curves with points of their own: the class, and how other layouts become one.

#' Curves that were seen at times of their own
#'
#' For subjects with a few visits each, and for curves that lack an end, a band or most of their
#' points. [fplm_ensemble()] and [fplm_bayes()] take them for training and for prediction. A fit to
#' whole curves predicts from them too. See `vignette("curves-as-they-come")`.
#'
#' @section Completion:
#' Each curve is replaced by its conditional expectation given its points, as in PACE. The mean and
#' the covariance behind that come from the training curves alone, and [fplm_cv()] learns them again
#' without each fold. The times of the visits are taken to say nothing of the values.
#' * **Irregular training curves** get a mixed model of a few components in cubic splines, fitted by
#'   EM to at most 2,000 subjects. Akaike's criterion (AICc) chooses its size. If the curves have
#'   half the points of a shared grid, they keep their values, and only the gaps are filled.
#' * **Whole training curves** give their own covariance, from at most 500 samples, with a ridge
#'   that is chosen by leave-one-out. Such a fit also completes ordinary curves that have gaps
#'   inside, or under nine tenths as many grid points as it had.
#'
#' A time beyond the training range is named in a message. A model of splines takes it as the end of
#' that range if it is within 5%. Otherwise the point is left out, and a subject with no point left
#' gets `NA`.
#'
#' @section Intervals:
#' Few visits give a wider interval than many. The model predicts from several plausible completions
#' of the curve (multiple imputation), and their spread widens the interval. A classifier averages
#' their probabilities. With whole training curves, the completions vary as much as those of
#' left-out training curves that are seen at the same points. With irregular ones, the held-out
#' errors say how much of their variance goes with that spread.
#'
#' @section Limits:
#' A fit to irregular curves cannot be exported or transferred, and [fplm_identity()] takes whole
#' curves only. Its tests and confidence intervals take the completed curves as known.
#'
#' @param id The subject of each point. Or, alone, curves in one of these layouts:
#' * whatever [as_curves()] takes, such as a matrix with `NA`, the result of [read_curves()] or
#'   tf's `tfd`. `argvals` may then be its grid;
#' * fdapace's list of `Lt` and `Ly`, with any `Lid`;
#' * a data frame with the columns `id`, `arg` (or `argvals` or `time`) and `value`, or refund's
#'   `.id`, `.index` and `.value`.
#' @param argvals,value The time, or other place on the axis, and the value of each point. They may
#'   also be lists with a vector for each subject, and `id` is then optional. A point with `NA` is
#'   left out. Values at a repeated time are averaged, with a message.
#' @return An object of class `fplm_irregular`, with the subjects in the order in which they first
#'   appear. `length()` counts them, `x[i]` picks by place or by id, `c()` joins several, and
#'   `as.data.frame()` gives `id`, `argvals` and `value`. [as_curves()] gives the curves as
#'   completed among themselves, and [plot()][plot.fplm_irregular] shows them.
#' @references James, G. M., Hastie, T. J. and Sugar, C. A. (2000). Principal component models for
#'   sparse functional data. *Biometrika*, 87, 587-602.
#'
#' Yao, F., Müller, H.-G. and Wang, J.-L. (2005). Functional data analysis for sparse longitudinal
#'   data. *Journal of the American Statistical Association*, 100, 577-590.
#' @examples
#' set.seed(1)
#' early <- ChickWeight[ChickWeight$Time <= 16 & runif(578) < 0.5, ]
#' chicks <- with(early, irregular_curves(Chick, Time, weight))
#' chicks
#' plot(chicks)
#'
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y$Fat[1:160])
#' predict(fit, irregular_curves(x[161:163, 1:60]), interval = "prediction")
#' @export
irregular_curves <- function(id = NULL, argvals = NULL, value = NULL) {
  if (is.null(value)) {
    check_supplied(c(id = is.null(id)))
    return(as_irregular(id, argvals))
  }
  if (is.list(value)) {
    return(irregular_from_lists(id, argvals, value))
  }
  if (!is.atomic(id) || is.null(id) || anyNA(id)) {
    abort_argument("id", "a vector that names the subject of every point", id)
  }
  ids <- unique(id)
  collect_points(match(id, ids), argvals, value, length(ids), id_text(ids))
}

# Checks nothing. The subjects' points follow one another, in ascending order. `data` has no
# columns: it counts and names the rows, as that of other curves does.
new_irregular <- function(counts, argvals, value, ids = NULL, names = curve_labels()) {
  data <- matrix(0, length(counts), 0L, dimnames = list(ids, NULL))
  curves <- list(data = data, counts = counts, argvals = argvals, value = value, names = names)
  structure(curves, class = "fplm_irregular")
}

is_irregular <- function(x) {
  inherits(x, "fplm_irregular")
}

# The subject of each point.
point_owners <- function(x) {
  rep.int(seq_along(x$counts), x$counts)
}

as_irregular <- function(x, argvals = NULL) {
  if (is_samples(x)) {
    as_irregular(x$curves, argvals)
  } else if (is_irregular(x)) {
    x
  } else if (inherits(x, "tfd_irreg")) {
    field <- function(name) lapply(unclass(x), function(own) if (is.list(own)) own[[name]])
    irregular_from_lists(NULL, field("arg"), field("value"))
  } else if (is.list(x) && all(c("Lt", "Ly") %in% names(x))) {
    irregular_from_lists(unlist(x[["Lid"]]), x$Lt, x$Ly)
  } else if (!is.null(long_columns(x))) {
    do.call(irregular_curves, unname(as.list(x)[long_columns(x)]))
  } else {
    irregular_from_curves(x, argvals)
  }
}

long_columns <- function(x) {
  known <- list(c("id", ".id"), c("arg", "argvals", "time", ".index"), c("value", ".value"))
  columns <- if (is.data.frame(x)) unlist(lapply(known, intersect, names(x)))
  if (length(columns) == 3L) columns
}

irregular_from_curves <- function(x, argvals) {
  if (is.atomic(x) && is.null(dim(x)) && length(argvals) == length(x)) {
    abort("argument", "`value` is missing. Give the `id`, `argvals` and `value` of each point.")
  }
  curves <- as_curves(x, argvals)
  check_not_infinite(curves$data, "id")
  report_empty(points_of(curves))
}

# The values of `curves` that are not NA.
points_of <- function(curves) {
  values <- t(curves$data)
  is_seen <- !is.na(values)
  points <- new_irregular(
    as.integer(colSums(is_seen)), rep_len(curves$argvals, length(values))[is_seen],
    values[is_seen], colnames(values), curves$names
  )
  points$sample_of <- curves$sample_of
  points
}

irregular_from_lists <- function(id, argvals, value) {
  if (!is.list(argvals) || !identical(unname(lengths(argvals)), unname(lengths(value)))) {
    abort("length", "`argvals` must be a list like `value`, with a time for each of its values.")
  }
  id <- id %||% names(value) %||% names(argvals)
  if (!length(id) %in% c(0L, length(value))) {
    abort("length", "`id` has length ", length(id), ", but `value` has ", length(value), ".")
  }
  flat <- function(parts) unlist(parts, use.names = FALSE) %||% numeric()
  owners <- rep.int(seq_along(value), lengths(value))
  collect_points(owners, flat(argvals), flat(value), length(value), if (!is.null(id)) id_text(id))
}

# From points in any order, each with its place among `n` subjects as its owner.
collect_points <- function(owners, argvals, value, n, ids, names = curve_labels()) {
  argvals <- check_point_column(argvals, "argvals", owners, ids)
  value <- check_point_column(value, "value", owners, ids)
  undated <- is.na(argvals) & !is.na(value)
  if (any(undated)) {
    inform(
      "omitted", "Left out ", count_of(sum(undated), "value"), " with no time, of ",
      name_subjects(unique(owners[undated]), ids), "."
    )
  }
  kept <- which(!is.na(argvals) & !is.na(value))
  kept <- kept[order(owners[kept], argvals[kept])]
  owners <- owners[kept]
  argvals <- argvals[kept]
  value <- value[kept]
  is_first <- c(TRUE, diff(owners) != 0L | diff(argvals) != 0)[seq_along(kept)]
  if (!all(is_first)) {
    inform(
      "repeated_grid", "Averaged the values at a repeated time of ",
      name_subjects(unique(owners[!is_first]), ids), "."
    )
    value <- c(rowsum(value, cumsum(is_first))) / tabulate(cumsum(is_first))
  }
  report_empty(new_irregular(tabulate(owners[is_first], n), argvals[is_first], value, ids, names))
}

check_point_column <- function(column, arg, owners, ids) {
  is_time <- inherits(column, c("Date", "POSIXct", "difftime"))
  if (!is_time && !is_numeric_or_missing(column)) {
    abort_argument(arg, "a numeric vector", column)
  }
  if (length(column) != length(owners)) {
    abort(
      "length", "`", arg, "` has length ", length(column), ", but `id` has ", length(owners), "."
    )
  }
  if (any(is.infinite(column))) {
    abort(
      "infinite", "`", arg, "` is infinite for ",
      name_subjects(unique(owners[is.infinite(column)]), ids),
      ". Correct the values, or set them to NA."
    )
  }
  as.double(column)
}

name_subjects <- function(places, ids) {
  name_some("subject", ids[places] %||% places)
}

report_empty <- function(x) {
  if (any(x$counts == 0L)) {
    subjects <- name_subjects(which(x$counts == 0L), rownames(x$data))
    inform("no_points", "There is no usable point of ", subjects, ".")
  }
  x
}

# A row that is NA is a subject without points.
irregular_rows <- function(x, rows) {
  or_zero <- function(values) replace(values, is.na(values), 0L)
  counts <- or_zero(x$counts[rows])
  points <- sequence(counts, from = or_zero(cumsum(x$counts)[rows]) - counts + 1L)
  x[c("data", "counts", "argvals", "value")] <-
    list(x$data[rows, , drop = FALSE], counts, x$argvals[points], x$value[points])
  x
}

keep_points <- function(x, is_kept) {
  x$counts <- tabulate(point_owners(x)[is_kept], length(x$counts))
  x[c("argvals", "value")] <- list(x$argvals[is_kept], x$value[is_kept])
  x
}

#' @export
`[.fplm_irregular` <- function(x, i, j, drop = FALSE) {
  if (!missing(j)) {
    abort("index", "Irregular curves have no columns. Pick their points in as.data.frame(x).")
  }
  if (missing(i)) {
    return(x)
  }
  irregular_rows(x, resolve_index(i, length(x), rownames(x$data), "i", "subjects"))
}

#' @export
length.fplm_irregular <- function(x) {
  length(x$counts)
}

#' @export
c.fplm_irregular <- function(...) {
  sets <- lapply(unname(list(...)), as_irregular)
  all_of <- function(field) unlist(lapply(sets, `[[`, field))
  ids <- rownames(do.call(rbind, lapply(sets, `[[`, "data")))
  new_irregular(all_of("counts"), all_of("argvals"), all_of("value"), ids, sets[[1L]]$names)
}

#' @export
as.data.frame.fplm_irregular <- function(x, ...) {
  ids <- rownames(x$data) %||% seq_along(x$counts)
  data.frame(id = ids[point_owners(x)], argvals = x$argvals, value = x$value)
}

#' @export
summary.fplm_irregular <- function(object, ...) {
  columns <- list(points = object$counts, argvals = object$argvals, value = object$value)
  do.call(rbind, lapply(columns, summary))
}

#' @export
format.fplm_irregular <- function(x, ...) {
  vapply(x$counts, count_of, "", "point")
}

#' @export
print.fplm_irregular <- function(x, ...) {
  cat(count_of(length(x), "irregular curve"), "\n", sep = "")
  if (length(x$value) > 0L) {
    cat(
      describe_counts(x$counts), " each, from ", describe_range(x$argvals), "\nValues from ",
      describe_range(x$value), "\n",
      sep = ""
    )
  }
  invisible(x)
}

# "2 to 7 points".
describe_counts <- function(counts) {
  paste0(if (min(counts) < max(counts)) paste(min(counts), "to "), count_of(max(counts), "point"))
}
