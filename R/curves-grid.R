# The grid of a set of curves: finding, sorting and changing it.

curves_from_parts <- function(parts, arg, argvals = column_grid(parts, arg)) {
  data <- parts$data
  if (ncol(data) == 0L) {
    abort("curves", "`", arg, "` has no columns, so its curves have no values.")
  }
  if (all(diff(argvals) > repeat_tolerance(argvals))) {
    return(new_curves(data, argvals, parts$names))
  }
  if (length(overlaps(argvals)$splices) > 0L) {
    inform(
      "overlap", "The grid of `", arg, "` turns back, as where detectors overlap, and sorting it ",
      "alternates between them. Keep one detector's columns there, as read_curves() does."
    )
  }
  ascending <- order(argvals)
  data <- data[, ascending, drop = FALSE]
  if (!is.null(parts$argvals)) {
    # Shuffled names such as V3, V2, V1 would later be taken for a grid.
    colnames(data) <- NULL
  }
  average_repeats(new_curves(data, argvals[ascending], parts$names), arg)
}

# Where a grid turns back because detectors overlap: the `splices`, which are the middles of the
# overlaps, and which points are `kept` on their own side of those. Points that merely recur are
# averaged instead.
overlaps <- function(argvals) {
  direction <- if (isTRUE(stats::median(diff(argvals)) < 0)) -1 else 1
  points <- direction * argvals
  detector <- cumsum(c(1L, diff(points) < 0))
  runs <- split(points, detector)
  kept <- rep(TRUE, length(points))
  splices <- numeric()
  for (k in seq_along(runs)[-1L]) {
    if (are_interleaved(runs[[k - 1L]], runs[[k]])) {
      middle <- (max(runs[[k - 1L]]) + min(runs[[k]])) / 2
      kept[detector == k - 1L & points > middle | detector == k & points <= middle] <- FALSE
      splices <- c(splices, direction * middle)
    }
  }
  list(splices = splices, kept = kept)
}

# Columns that are only out of order have leaps within a run, or make one even grid together.
are_interleaved <- function(first, second) {
  if (sum(first < second[1L]) < 2L || sum(second > max(first)) < 2L) {
    return(FALSE)
  }
  is_steady <- function(steps) max(steps) <= 3 * stats::median(steps)
  merged <- diff(sort(c(first, second)))
  is_steady(diff(utils::tail(first, 10L))) && is_steady(diff(utils::head(second, 10L))) &&
    !all(second[second <= max(first)] %in% first) && max(merged) > 1.02 * min(merged)
}

# The grid point of each column, in the order of the columns.
column_grid <- function(parts, arg) {
  if (!is.null(parts$argvals)) {
    return(parts$argvals)
  }
  labels <- colnames(parts$data)
  argvals <- parse_grid_labels(labels)
  if (sum(!is.na(argvals)) <= length(labels) / 2) {
    return(as.double(seq_len(ncol(parts$data))))
  }
  if (anyNA(argvals)) {
    abort(
      "grid", "Most column names of `", arg, "` are grid points, but not those of ",
      name_some("column", backtick(labels[is.na(argvals)])), ". Remove what is not part of the ",
      "curves, or give the grid with as_curves(", arg, ", argvals = )."
    )
  }
  argvals
}

check_grid <- function(argvals, data, arg) {
  if (inherits(argvals, c("Date", "POSIXct", "difftime"))) {
    argvals <- as.double(argvals)
  }
  if (!is.numeric(argvals)) {
    abort_argument(arg, "a numeric vector", argvals)
  }
  if (length(argvals) != ncol(data)) {
    abort(
      "grid", "`", arg, "` has ", count_of(length(argvals), "point"), ", but the curves have ",
      count_of(ncol(data), "column"), ".", transpose_hint(length(argvals) == nrow(data))
    )
  }
  if (!all(is.finite(argvals))) {
    abort(
      "grid", "`", arg, "` is missing or infinite at ",
      name_some("position", which(!is.finite(argvals))), "."
    )
  }
  as.double(argvals)
}

transpose_hint <- function(would_fit) {
  if (would_fit) " Each curve must be a row: transposing the matrix with t() would fit."
}

# Points closer than this differ by rounding alone.
repeat_tolerance <- function(argvals) {
  1e-10 * (max(argvals) - min(argvals))
}

average_repeats <- function(curves, arg) {
  first <- c(TRUE, diff(curves$argvals) > repeat_tolerance(curves$argvals))
  if (all(first)) {
    return(curves)
  }
  point <- cumsum(first)
  repeated <- unique(point[!first])
  data <- curves$data[, first, drop = FALSE]
  for (j in repeated) {
    values <- curves$data[, point == j, drop = FALSE]
    data[, j] <- rowMeans(values, na.rm = TRUE)
    # Inf and -Inf average to NaN, which would pass for a missing value.
    data[rowSums(is.infinite(values)) > 0L, j] <- Inf
  }
  argvals <- curves$argvals[first]
  inform(
    "repeated_grid", "Averaged the values of `", arg, "` at the repeated ",
    name_some("grid point", signif(argvals[repeated], 7L)), "."
  )
  new_curves(data, argvals, curves$names)
}

# Numbers the unbroken stretches of a grid from 1. A gap is a step over four times the steps on both
# sides of it, so a smoothly uneven grid or a change of resolution has none.
grid_pieces <- function(argvals) {
  call_core("grid_pieces", grid = as.double(argvals))
}

# The rows of `data`, known at the ascending points `from`, at the points `to`.
regrid_rows <- function(data, from, to) {
  step <- list(kind = "regrid", grid = as.double(from), to = as.double(to))
  `rownames<-`(call_core("preprocess", curves = data, steps = list(step)), rownames(data))
}

# The grid points in column names such as "850", "X850", "900 nm" or "nir_850,5". Only the commonest
# wording around the number counts, so that "batch2" beside "850 nm" gives NA.
parse_grid_labels <- function(labels) {
  plain <- suppressWarnings(as.double(labels))
  if (all(is.finite(plain)) && !any(endsWith(as.character(labels), ".1"))) {
    return(plain)
  }
  pieces <- split_grid_labels(undo_name_repair(labels))
  wording <- match(pieces$wording, pieces$wording, incomparables = NA)
  commonest <- which.max(tabulate(wording, length(labels)))
  replace(pieces$value, !wording %in% commonest, NA_real_)
}

# Each label's number, and the text around it. Both are NA for a label without a number.
split_grid_labels <- function(labels) {
  # A hyphen that follows a letter is punctuation, not a minus sign.
  number <- "((?:(?<![[:alnum:]])-)?[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?)"
  found <- regexpr(number, labels, perl = TRUE)
  end <- found + attr(found, "match.length")
  value <- as.double(chartr(",", ".", substring(labels, found, end - 1L)))
  wording <- paste0(substring(labels, 1L, found - 1L), "#", substring(labels, end))
  wording <- gsub(" ", "", wording, fixed = TRUE)
  value[is.infinite(value)] <- NA_real_
  list(value = value, wording = replace(wording, is.na(value), NA_character_))
}

# read.csv(), tibble, pandas and janitor rewrite names. Each rule looks only at the labels of its
# own form, as those of other variables may stand beside them.
undo_name_repair <- function(labels) {
  labels <- restore_decimals(labels)
  if (!any(grepl(".", labels, fixed = TRUE))) {
    return(labels)
  }
  labels <- sub("(?<=.)[.]{3}[0-9]+$", "", labels, perl = TRUE)
  restore_signs(restore_repeats(restore_exponents(labels)))
}

# "x908_1" is 908.1 if that gives a grid of steady steps, which replicates such as "S1_2" do not.
restore_decimals <- function(labels) {
  pattern <- "^([^0-9]*[0-9]+)[_p]([0-9]+[^0-9]*)$"
  marked <- grepl(pattern, labels, perl = TRUE)
  if (length(unique(sub(pattern, "\\1", labels[marked], perl = TRUE))) < 3L) {
    return(labels)
  }
  reading <- sub(pattern, "\\1.\\2", labels, perl = TRUE)
  pieces <- split_grid_labels(reading)
  steps <- diff(pieces$value[pieces$wording %in% pieces$wording[marked][1L]])
  if (isTRUE(mean(abs(steps[-1L] / steps[-length(steps)] - 1) < 0.4) > 0.9)) reading else labels
}

# A second "1000" becomes "1000.1".
restore_repeats <- function(labels) {
  stem <- sub("[.]1$", "", labels, perl = TRUE)
  copy <- stem != labels & stem %in% setdiff(labels, "0") &
    grepl("^X?[-.]?[0-9]", labels, perl = TRUE)
  # Among other fractions, or on a grid such as 1, 1.1, 2 and 10, it is a point of its own.
  fractions <- grepl("[0-9][.][0-9]", labels, perl = TRUE)
  steps <- diff(suppressWarnings(as.double(labels[!copy])))
  is_steady <- isTRUE(mean(diff(steps) == 0, na.rm = TRUE) > 0.7)
  is_plain <- !any(fractions & !copy) & (startsWith(labels, "X") | is_steady)
  ifelse(copy & (is_plain | grepl(".", sub("^X[.]", "", stem), fixed = TRUE)), stem, labels)
}

# "-5" becomes "X.5". So may the sixth column without a name, which does not continue the grid.
restore_signs <- function(labels) {
  own <- grepl("^X[.]?[0-9]", labels, perl = TRUE)
  reading <- sub("^X", "", sub("^X[.]", "-", labels[own], perl = TRUE), perl = TRUE)
  points <- split_grid_labels(reading)$value
  steps <- diff(points)
  crossing <- steps[diff(points < 0) != 0] / stats::median(steps)
  continues <- isTRUE(any(points < 0) && all(crossing > 0 & crossing < 4)) &&
    mean(own) > 0.5 && all(diff(which(own)) == 1L)
  if (all(own) || continues) replace(labels, own, reading) else labels
}

# "X1e.05" has lost its exponent's sign. The right one leaves the grid without a leap.
restore_exponents <- function(labels) {
  pattern <- "^(X[0-9.]+e)[.]([0-9]+)$"
  if (!any(grepl(pattern, labels, perl = TRUE))) {
    return(labels)
  }
  readings <- lapply(c("\\1+\\2", "\\1-\\2"), sub, pattern = pattern, x = labels)
  leaps <- vapply(readings, function(reading) {
    sizes <- log(abs(split_grid_labels(reading)$value))
    sum(abs(diff(sizes[is.finite(sizes)])))
  }, 0)
  readings[[which.min(leaps)]]
}

# Curves are kept on an ascending grid, but the user's own matrices may run the other way. New
# values without a grid could then be in either order.

# Whether the columns have a grid. Names such as V1, V2, V3 only count them.
has_grid <- function(parts, arg) {
  argvals <- column_grid(parts, arg)
  !is.null(parts$argvals) || length(argvals) > 1L && any(argvals != seq_along(argvals))
}

# Shapes are judged from a few rows.
some_rows <- function(data) {
  as_doubles(data[spread_over(nrow(data), 200L), , drop = FALSE])
}

# About 1 if the `columns` of `data` are like the curves of the `profile`. NA without a profile.
misfit <- function(data, profile, columns = seq_len(ncol(data))) {
  if (is.null(profile)) {
    return(NA)
  }
  call_core("misfit", curves = some_rows(data)[, columns, drop = FALSE], profile = profile)
}

# The grid of the columns of `data`, which has none. They are in the order in which the training
# curves were given, unless their shape plainly shows that they were sorted since.
bare_grid <- function(data, layout, arg) {
  points <- layout$column_points
  given <- layout$given_grid
  if (is.null(given)) {
    warn_if_reversed(data, layout$profile, arg)
    return(points)
  }
  if (length(given) != length(points)) {
    return(if (ncol(data) == length(given)) given else points)
  }
  as_given <- misfit(data, layout$profile, order(given))
  as_sorted <- misfit(data, layout$profile)
  if (isTRUE(as_given > 2 * as_sorted)) {
    return(points)
  }
  if (!isTRUE(as_sorted > 2 * as_given)) {
    warn(
      "order", "`", arg, "` has no grid, and was taken to run from ", signif(given[1L], 7L), " to ",
      signif(given[length(given)], 7L), ", as the first curves were given to as_curves(). To be ",
      "sure, give its grid with as_curves(", arg, ", argvals = )."
    )
  }
  given
}

warn_if_reversed <- function(data, profile, arg) {
  reversed <- misfit(data, profile, rev(seq_len(ncol(data))))
  if (isTRUE(reversed < 4 && misfit(data, profile) > 10 * max(reversed, 0.5))) {
    warn(
      "order", "`", arg, "` has no grid, and looks like the first curves in reverse. If its ",
      "columns run the other way, give its grid with as_curves(", arg, ", argvals = )."
    )
  }
}

# How the training curves were laid out: each column's name and grid point, in the user's order.
# `given_grid` and `profile` settle the order of new columns that have no grid: see bare_grid().
# prepare_training() adds `argvals`, the sorted grid of the fit.
curve_layout <- function(parts, arg) {
  layout <- list(labels = colnames(parts$data), column_points = column_grid(parts, arg))
  layout$given_grid <- parts$given_grid
  if (length(parts$data) > 0L) {
    layout$profile <- call_core("curve_profile", curves = some_rows(parts$data))
  }
  layout
}

check_one_curve_each <- function(data, arg, n, other) {
  if (nrow(data) != n) {
    abort(
      "length", "`", arg, "` has ", count_of(nrow(data), "curve"), " of ",
      count_of(ncol(data), "point"), ", but `", other, "` has length ", n, ".",
      transpose_hint(ncol(data) == n)
    )
  }
}
