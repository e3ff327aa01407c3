#' Pair curves with a laboratory's table
#'
#' Gives each scan the row of its sample, by id. Use it in place of `merge()`, which sorts the rows
#' and so parts them from their curves.
#'
#' An id is matched in the first of these ways that finds a row:
#' 1. As it was typed.
#' 2. Loosely: whatever its letter case, spaces, leading zeros and file extension.
#' 3. Without the number of a scan, as in `S7_2`, `S7-b`, `S7 rep2`, `S7 (2)` or `S7.0`.
#'
#' Messages say what was matched in the last two ways, and what is left over on either side. It is
#' an error if an id could mean two samples, or has two different values in one column. Rows of one
#' id that only fill each other's gaps are joined.
#'
#' Scans of one sample share its values. Unless they are given `groups`, the models, [fplm_cv()] and
#' [split_curves()] leave those scans out together.
#'
#' @param x The result of [read_curves()], or [curves][as_curves] with row names.
#' @param table A data frame with a row for each sample. Read ids such as `1.10` as text, with
#'   `colClasses` in [read.csv()].
#' @param by The name of the column of ids in `table`. `NULL` finds it, if only one fits. The scans'
#'   ids are their names, or their own column of that name. `c(title = "id")` takes them from the
#'   column `title` of `x$df`.
#' @return A list of class `fplm_samples`, which can be the `data` of a formula, or stand wherever
#'   curves are taken:
#' * `df`: the columns of `x$df` and of `table`, with a row for each scan that was matched, in the
#'   order of `x`. Where two columns have one name but differ, that of `x` gets the suffix `.scan`.
#' * `curves`: those scans' curves.
#'
#' Its attribute `unmatched` lists the ids of the `scans`, and the numbers of the `rows` of `table`,
#' that are left over. `x[i, ]` and `subset()` take rows of both parts together.
#' @examples
#' x <- tecator$absorp.fdata[1:60]
#' rownames(x$data) <- paste0("S", 1:60)
#' lab <- data.frame(id = sprintf("s%03d", 62:3), fat = tecator$y$Fat[62:3])
#' meat <- join_curves(x, lab)
#' meat
#' fplm_bayes(fat ~ curves, meat[1:50, ], semimetric = "deriv2")
#' subset(meat, fat > 30)
#' @export
join_curves <- function(x, table, by = NULL) {
  check_supplied(c(x = missing(x), table = missing(table)))
  if (!is.data.frame(table) || nrow(table) == 0L || anyDuplicated(names(table)) > 0L) {
    abort_argument("table", "a data frame with some rows, and distinct names of columns", table)
  }
  curves <- as_curves(x)
  own <- if (is_samples(x)) x$df else list2DF(nrow = nrow(curves$data))
  check_one_curve_each(curves$data, "x$curves", nrow(own), "x$df")
  check_frame_order(own, rownames(curves$data))
  table <- with_row_names_column(as.data.frame(table))
  scans <- scan_ids(own, curves, check_by(by, own, table))
  by <- unname(by) %||% find_id_column(scans, table)
  found <- match_ids(scans, table[[by]])
  kept <- which(!is.na(found$key))
  if (length(kept) == 0L) {
    abort(
      "join", "No scan has an id in `", by, "`. The scans are ", list_ids(scans, 3L),
      ", and the ids ", list_ids(found$ids, 3L), "."
    )
  }
  check_unambiguous_ids(found, by)
  df <- bind_variables(own[kept, , drop = FALSE], rows_for_scans(table, found, by), by)
  curves <- curve_rows(curves, kept)
  row.names(df) <- rownames(curves$data) <- make.unique(rownames(curves$data) %||% scans[kept])
  if (anyDuplicated(found$key[kept]) > 0L) {
    curves$sample_of <- stats::setNames(found$key[kept], row.names(df))
  }
  structure(new_samples(df, curves), unmatched = report_matches(found))
}

with_row_names_column <- function(table) {
  if (is.character(attr(table, "row.names")) && !"Row.names" %in% names(table)) {
    table$Row.names <- row.names(table)
  }
  table
}

# Returns the column of the scans' own ids, or NULL.
check_by <- function(by, own, table) {
  if (is.null(by)) {
    return(NULL)
  }
  if (!is_string(by) || !by %in% names(table)) {
    abort_argument("by", paste("one of", list_ids(names(table), 10L)), by)
  }
  if (!is.null(names(by)) && !names(by) %in% names(own)) {
    abort("argument", "`by` names the column `", names(by), "`, which `x$df` does not have.")
  }
  Find(function(name) name %in% names(own), c(names(by), by))
}

scan_ids <- function(own, curves, column) {
  named <- which(is_id_column(names(own)))
  ids <- if (is.null(column)) rownames(curves$data) else own[[column]]
  ids <- ids %||% if (length(named) > 0L) own[[named[1L]]]
  if (is.null(ids)) {
    abort(
      "join", "The curves in `x` have no names. Give them row names, or name a column of `x$df` ",
      "in `by`, as in `by = c(scan_id = \"id\")`."
    )
  }
  id_text(ids)
}

bind_variables <- function(own, theirs, by) {
  theirs[setdiff("Row.names", by)] <- NULL
  shared <- intersect(names(own), names(theirs))
  is_same <- function(name) identical(id_text(own[[name]]), id_text(theirs[[name]]))
  own[Filter(is_same, shared)] <- NULL
  differing <- names(own) %in% shared
  for (name in setdiff(names(own)[differing], by)) {
    inform("renamed", "`", name, "` is the column of `table`. That of `x` is `", name, ".scan`.")
  }
  names(own)[differing] <- paste0(names(own)[differing], ".scan")
  cbind(own, theirs)
}

# Returns what is left over.
report_matches <- function(found) {
  pairs <- function(how) {
    scans <- which(found$how == how)
    ids <- found$ids[match(found$key[scans], found$keys)]
    if (length(scans) > 0L) {
      shown <- list_some(sprintf("\"%s\" to \"%s\"", found$scans[scans], ids))
      manner <- if (how == 2L) " loosely: " else " without the number of the scan: "
      paste0("Matched ", count_of(length(scans), "scan"), manner, shown, ".")
    }
  }
  if (any(found$how > 1L, na.rm = TRUE)) {
    inform("matched", paste(c(pairs(2L), pairs(3L)), collapse = " "))
  }
  scans <- found$scans[is.na(found$key)]
  rows <- which(is.na(match(found$keys, found$key, incomparables = NA)))
  if (length(scans) > 0L) {
    inform(
      "unmatched", "Left out ", count_of(length(scans), "scan"), " with no row in `table`: ",
      list_ids(scans, 10L), "."
    )
  }
  if (length(rows) > 0L) {
    inform(
      "unmatched", "Left out ", count_of(length(rows), "row"), " of `table` with no scan: ",
      list_ids(found$ids[rows], 10L), "."
    )
  }
  list(scans = scans, rows = rows)
}
