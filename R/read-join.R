# Pairing curves with a laboratory's table, and keeping their rows together.

#' Pair curves with a laboratory's table
#'
#' Gives each scan the row of its sample, by id. Use it in place of `merge()`, which sorts the rows
#' and so parts them from their curves.
#'
#' An id is matched in the first of these ways that finds a row:
#' 1. As it was typed.
#' 2. Loosely: whatever its letter case, spaces, leading zeros and file extension.
#' 3. Without the number of a scan, as in `S7_2`, `S7-b`, `S7 rep2`, `S7 (2)` or `S7.0`.
#' 4. Without a date and time, as in `S7_20250312_101507`, and then also without a scan's number.
#'
#' Messages say what was not matched as typed, and what is left over on either side. It is
#' an error if an id could mean two samples, or has two different texts in one column. Rows of one
#' id fill each other's gaps. Where their numbers differ they are repeated analyses, and the column
#' becomes their mean, as [lab_values()].
#'
#' Scans of one sample share its values. Unless they are given `groups`, the models, [fplm_cv()] and
#' [split_curves()] leave those scans out together.
#'
#' Several blocks, as from two instruments, are each matched in this way, and then paired by sample.
#' Replicate scans are paired in order, and recycled in the block that has fewer. A sample that
#' lacks a block has a curve of `NA` there.
#'
#' @section A table in a file:
#' Delimited text and Excel workbooks are read with any separator, decimal mark and encoding that
#' [read_curves()] knows. Titles, a row of units, notes and a last row of means are skipped, and
#' cells such as `n/a` are missing. Ids stay text. So does a column with any other text, such as
#' `<0.05`: its cells are as they were typed, for [lab_values()], and a message names it.
#'
#' @section Binding sets:
#' `rbind()` puts results of `read_curves()` and `join_curves()` one under another. They must have
#' the same blocks, on the same grids. A column of `df` that a set lacks is `NA` there. Scans with
#' one id are of one sample, whichever sets they are in, and a row name that is taken gets a suffix.
#' A message reports both.
#'
#' @param x The result of [read_curves()], or [curves][as_curves] with row names. Several blocks go
#'   in a named list of those.
#' @param table The path of a file with a row for each sample, or such a data frame, in which ids
#'   such as `1.10` must be text. A list of blocks can do without it.
#' @param by The name of the column of ids in `table`. `NULL` finds it, if only one fits, and names
#'   it unless it is plainly that. A column that only counts the rows is not trusted. The scans'
#'   ids are their names, or their own column of that name. `c(title = "id")` takes them from the
#'   column `title` of `x$df`.
#' @return A list of class `fplm_samples`, which can be the `data` of a formula, or stand wherever
#'   curves are taken:
#' * `df`: the columns of `x$df` and of `table`, with a row for each scan that was matched, in the
#'   order of `x`. Where two columns have one name but differ, that of `x` gets the suffix `.scan`.
#' * `curves`: those scans' curves. Several blocks each have their own name instead.
#'
#' Its attribute `unmatched` lists the ids of the `scans`, and the numbers of the `rows` of `table`,
#' that are left over, for each block of a list. `x[i, ]` and `subset()` take rows of all the parts
#' together.
#' @examples
#' x <- tecator$absorp.fdata[1:60]
#' rownames(x$data) <- paste0("S", 1:60)
#' lab <- data.frame(id = sprintf("s%03d", 62:3), fat = tecator$y$Fat[62:3])
#' meat <- join_curves(x, lab)
#' meat
#' fplm_bayes(fat ~ curves, meat[1:50, ], semimetric = "deriv2")
#' subset(meat, fat > 30)
#'
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Second delivery", "id;fat", ";%", "S1;22,5", "S2;n/a"), file)
#' rbind(join_curves(x[1:2], file), meat)
#' unlink(file)
#' @export
join_curves <- function(x, table, by = NULL, ...) {
  check_supplied(c(x = missing(x)))
  if (!missing(table) && is_string(table)) {
    table <- read_lab_table(table, by, ...)
  } else if (...length() > 0L) {
    abort("argument", "Further arguments apply only where `table` is the path of a file.")
  }
  is_listed <- !is.null(listed_blocks(x))
  blocks <- if (is_listed) named_blocks(x) else list(curves = x)
  if (is_listed && is.null(x[["df"]])) {
    return(join_blocks(blocks, if (!missing(table)) table, by))
  }
  check_supplied(c(table = missing(table)))
  first <- if (is_listed) list(df = x$df, curves = curves_to_join(blocks[[1L]])) else x
  found <- match_scans(first, table, by)
  row.names(found$df) <- make.unique(found$names)
  blocks[] <- c(list(found$curves), lapply(blocks[-1L], curves_to_join))
  curves <- Map(function(own, name) {
    check_one_curve_each(own$data, name, length(found$curves), "x$df")
    named_scans(curve_rows(own, found$kept), found$df, found$keys)
  }, blocks, names(blocks))
  joined <- new_samples(found$df, curves, found$unmatched, found$keys)
  structure(joined, skipped = attr(x, "skipped"))
}

# rbind() needs the `samples` of the rows even where each has one scan.
new_samples <- function(df, blocks, unmatched = NULL, samples = NULL) {
  structure(
    c(list(df = df), blocks), class = c("fplm_samples", "list"), unmatched = unmatched,
    samples = if (!is.null(samples)) stats::setNames(samples, row.names(df))
  )
}

curves_to_join <- function(x) {
  parts_or_points(x, as_curves)
}

# Of the `curves` of `x`, those that are `kept`, with their `names`, the `keys` of their samples and
# their `df`. Also gives what is `unmatched`.
match_scans <- function(x, table, by) {
  if (!is.data.frame(table) || nrow(table) == 0L || anyDuplicated(names(table)) > 0L) {
    abort_argument("table", "a path, or a data frame with rows and distinct column names", table)
  }
  curves <- curves_to_join(x)
  own <- if (is_samples(x)) x$df else list2DF(nrow = nrow(curves$data))
  check_one_curve_each(curves$data, "x$curves", nrow(own), "x$df")
  check_frame_order(own, rownames(curves$data))
  typed <- attr(table, "typed")
  table <- with_row_names_column(as.data.frame(table))
  scans <- scan_ids(own, curves, check_by(by, own, table))
  by <- unname(by) %||% find_id_column(scans, typed %||% table, names(own))
  table[[by]] <- typed[[by]] %||% table[[by]]
  found <- match_ids(scans, table[[by]])
  kept <- which(!is.na(found$key))
  if (length(kept) == 0L) {
    check_table_separator(table)
    abort(
      "join", "No scan has an id in `", by, "`. The scans are ", list_ids(scans, 3L),
      ", and the ids ", list_ids(found$ids, 3L), "."
    )
  }
  check_unambiguous_ids(found, by)
  list(
    curves = curves, kept = kept, names = (rownames(curves$data) %||% scans)[kept],
    keys = found$key[kept],
    df = bind_variables(own[kept, , drop = FALSE], rows_for_scans(table, found, by), by),
    unmatched = report_matches(found)
  )
}

# The `curves` under the row names of `df`, as scans of these `samples`.
named_scans <- function(curves, df, samples) {
  rownames(curves$data) <- row.names(df)
  if (anyDuplicated(samples) > 0L) {
    curves$sample_of <- stats::setNames(samples, row.names(df))
  }
  curves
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
    check_table_separator(table)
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
      paste0("Matched ", count_of(length(scans), "scan"), " ", match_manners[how], ": ", shown, ".")
    }
  }
  if (any(found$how > 1L, na.rm = TRUE)) {
    inform("matched", paste(unlist(lapply(2:5, pairs)), collapse = " "))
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

match_manners <- c(
  "as typed", "loosely", "without the number of the scan", "without the date and time",
  "without the date, the time and the number of the scan"
)

# For each of the `scans`, the `key` that it shares with the table's ids, or NA, and `how` it was
# found, as a place among the `match_manners`. Also gives the table's `keys`.
match_ids <- function(scans, column) {
  ids <- id_text(column)
  # A column of numbers has lost the difference between 1.1 and 1.10, and between 1E2 and 100.
  key_of <- function(ids) {
    keys <- id_key(ids)
    numbers <- if (is.numeric(column)) suppressWarnings(as.double(keys)) else NA
    ifelse(is.na(rep_len(numbers, length(keys))), keys, id_text(numbers))
  }
  keys <- key_of(ids)
  keys[keys %in% ""] <- NA
  undated <- without_time_stamp(scans)
  forms <- list(scans, scans, without_scan_number(scans), undated, without_scan_number(undated))
  key <- how <- rep(NA, length(scans))
  for (manner in 2:5) {
    open <- which(is.na(how))
    own <- key_of(forms[[manner]][open])
    is_found <- !is.na(own) & own %in% keys
    key[open[is_found]] <- own[is_found]
    how[open[is_found]] <- manner
  }
  how[how %in% 2L & scans %in% ids] <- 1L
  # Ids that differ only as typing does are told apart if each has a scan of just that name.
  is_told_apart <- function(own) all(ids[keys %in% own] %in% scans) && all(how[key %in% own] == 1L)
  for (own in Filter(is_told_apart, unique(keys[duplicated(keys, NA) & !duplicated(ids)]))) {
    key[key %in% own] <- paste0("\r", scans[key %in% own])
    keys[keys %in% own] <- paste0("\r", ids[keys %in% own])
  }
  list(scans = scans, ids = ids, key = key, keys = keys, how = how, is_numeric = is.numeric(column))
}

# The name of the only column that holds the ids of the `scans`, whose own columns are `known`.
find_id_column <- function(scans, table, known) {
  matches <- lapply(Filter(is_plain_column, table), match_ids, scans = scans)
  n_samples <- length(unique(id_key(stem_of(scans))))
  count <- function(found) length(unique(stats::na.omit(found$key)))
  counts <- vapply(matches, count, 0L)
  sizes <- vapply(matches, function(found) length(unique(stats::na.omit(found$keys))), 0L)
  fits <- names(which(counts > 0L & counts >= pmax(max(counts), pmin(sizes, n_samples)) / 2))
  if (length(fits) == 0L) {
    check_table_separator(table)
    abort(
      "join", "No column of `table` holds the ids of the scans, which are ", list_ids(scans),
      ". If one has a few of them, name it with `by`."
    )
  }
  pairings <- lapply(matches[fits], function(own) match(own$key, own$keys, incomparables = NA))
  if (length(unique(pairings)) > 1L) {
    abort(
      "ambiguous", "The ", name_some("column", backtick(fits)), " of `table` could each hold the ",
      "ids of the scans. Choose one with `by`."
    )
  }
  by <- fits[which.max(is_id_column(fits))]
  if (!identical(names(table)[is_id_column(names(table))], by) && !by %in% c(known, "Row.names")) {
    report_id_column(table, by)
  }
  by
}

# Scans that are numbered in turn match any column that counts the rows.
report_id_column <- function(table, by) {
  names_rows <- function(own) {
    is_plain_column(own) && anyDuplicated(own) == 0L && any(grepl("[[:alpha:]]", id_text(own)))
  }
  is_named <- is_id_column(names(table))
  rivals <- setdiff(names(table)[is_named | vapply(table, names_rows, NA)], by)
  counts_rows <- is_counter(suppressWarnings(as.double(id_text(table[[by]])))) &&
    !is_id_column(by) && (is_index_name(by) || any(is_named))
  if (!counts_rows) {
    inform("id_column", "Matched the scans with the column `", by, "` of `table`.")
  } else if (length(rivals) == 0L) {
    warn(
      "id_column", "Matched the scans with the column `", by, "` of `table`, which only counts ",
      "its rows. If that is right, set `by = \"", by, "\"`."
    )
  } else {
    abort(
      "ambiguous", "The scans match the column `", by, "` of `table`, which only counts its rows, ",
      "and not `", rivals[1L], "` (", list_ids(table[[rivals[1L]]], 3L), "). Name the scans after ",
      "their ids, or if the counter is right, set `by = \"", by, "\"`."
    )
  }
}

# With the wrong separator, whole lines end up in the first column or in the row names.
check_table_separator <- function(table) {
  separators <- c(semicolons = ";", tabs = "\t", `vertical bars` = "|", commas = ",")
  # Beside other columns, a comma may be part of a name.
  separators <- separators[separators != "," | sum(names(table) != "Row.names") == 1L]
  for (cells in list(as.character(table[[1L]]), row.names(table))) {
    found <- Filter(function(sep) mean(grepl(sep, cells, fixed = TRUE)) > 0.8, separators)
    if (length(found) > 0L) {
      abort(
        c("separator", "join"), "`table` seems to be separated by ", names(found)[1L], ", but was ",
        "not read so: it has cells such as ", describe_value(cells[1L]), ". Give the file's path ",
        "as `table`, or read it with `sep = ", describe_value(found[[1L]]), "`."
      )
    }
  }
}

list_ids <- function(ids, most = 5L) {
  list_some(dQuote(ids, FALSE), most)
}

# No pair may rest on a guess between two readings.
check_unambiguous_ids <- function(found, by) {
  scans <- ifelse(found$how %in% 4:5, without_time_stamp(found$scans), found$scans)
  direct <- which(found$how %in% c(1L, 2L, 4L))
  spelling <- without_extension(trimws(scans[direct]))
  spellings <- lapply(split(spelling, found$key[direct]), unique)
  for (rivals in spellings[lengths(spellings) > 1L]) {
    abort(
      "ambiguous", "The scans ", list_ids(rivals), " all match one id in `", by, "`. ",
      if (found$is_numeric) {
        "That column holds numbers: read it as text, with `colClasses` in read.csv()."
      } else {
        "If they are of one sample give them one name, and otherwise give each its own row."
      }
    )
  }
  numbered <- which(found$how %in% c(3L, 5L))
  ids <- found$ids[!is.na(found$keys)]
  for (scan in numbered[id_shape(scans[numbered]) %in% id_shape(ids)]) {
    like <- ids[match(id_shape(scans[scan]), id_shape(ids))]
    abort(
      "ambiguous", "The scan \"", found$scans[scan], "\" could be of the sample \"",
      found$ids[match(found$key[scan], found$keys)], "\", or of one that has no row, as `", by,
      "` also has ids such as \"", like, "\". Give it a row of its own in `table`."
    )
  }
}

# A row for each scan that has a key. Rows of one id fill each other's gaps. Where they differ, they
# are repeated analyses.
rows_for_scans <- function(table, found, by) {
  keys <- found$key[!is.na(found$key)]
  result <- table[match(keys, found$keys), , drop = FALSE]
  repeated <- intersect(keys, found$keys[duplicated(found$keys)])
  averaged <- character()
  for (name in if (length(repeated) > 0L) setdiff(names(table), c(by, "Row.names"))) {
    values <- table[[name]]
    text <- if (is.null(dim(values))) as.character(values) else apply(values, 1L, toString)
    given <- which(found$keys %in% repeated & !is.na(text) & nzchar(trimws(text)))
    first <- given[match(found$keys[given], found$keys[given])]
    k <- which(text[given] != text[first])[1L]
    if (is.na(k)) {
      source <- given[match(keys, found$keys[given])]
      result[!is.na(source), name] <- table[source[!is.na(source)], name]
    } else if (holds_analyses(values) && !is_id_column(name)) {
      result[[name]] <- mean_of_rows(values, name, found, keys)
      averaged <- c(averaged, name)
    } else {
      abort(
        "conflict", "The id \"", found$ids[first[k]], "\" has two values of `", name, "`: ",
        text[first[k]], " in row ", first[k], " of `table`, and ", text[given[k]], " in row ",
        given[k], ". Only numbers are averaged. Keep one, or remove that column."
      )
    }
  }
  if (length(averaged) > 0L) {
    inform(
      "averaged", "Averaged ", list_some(backtick(averaged)), " over the repeated rows of ",
      list_ids(found$ids[match(repeated, found$keys)]), ", as lab_values()."
    )
  }
  result
}

holds_analyses <- function(values) {
  is_text <- is.character(values) && !any(parse_lab_text(values)$is_bad)
  is.null(dim(values)) && (is.numeric(values) || is_text)
}

# For each of the `keys`, the mean of the `values` in its rows of the table.
mean_of_rows <- function(values, name, found, keys) {
  samples <- unique(keys)
  rows <- which(found$keys %in% samples)
  ids <- dQuote(found$ids[match(samples, found$keys)], FALSE)
  means <- mean_by_sample(read_analyses(values, name)[rows], match(found$keys[rows], samples), ids)
  warn_of_disagreement(means, name, ids, "sample")
  means[match(keys, samples)]
}

#' @rdname join_curves
#' @param i The rows to keep, by position, name or a logical value for each.
#' @param j The columns of `df` to keep.
#' @param drop Ignored.
#' @param ... For a path as `table`, any of `sheet`, `sep`, `dec`, `na`, `skip` and `encoding`, as
#'   for [read_curves()]. For `rbind()`, the sets.
#' @export
`[.fplm_samples` <- function(x, i, j, drop = FALSE) {
  if (nargs() == 2L && !missing(i) && is.character(i) && all(i %in% names(x))) {
    return(unclass(x)[i])
  }
  if (!missing(i)) {
    rows <- resolve_index(i, nrow(x$df), row.names(x$df), "i", "scans")
    x$df <- x$df[rows, , drop = FALSE]
    blocks <- lapply(blocks_of_samples(x), rows_as_named, rows, row.names(x$df))
    x[names(blocks)] <- blocks
  }
  if (!missing(j)) {
    x$df <- x$df[resolve_index(j, ncol(x$df), names(x$df), "j", "columns")]
  }
  x
}

blocks_of_samples <- function(x) {
  Filter(function(own) inherits(own, c("fdata", "fplm_irregular")), unclass(x))
}

# A row that is taken twice gets a new one of the `names`, and is still a scan of the same sample.
rows_as_named <- function(curves, rows, names) {
  curves <- curve_rows(curves, rows)
  old <- rownames(curves$data)
  if (!is.null(old) && !identical(old, names)) {
    curves$sample_of <- stats::setNames(curves$sample_of[old] %||% old, names)
    rownames(curves$data) <- names
  }
  curves
}

#' @rdname join_curves
#' @param subset A condition on the columns of `df`. Rows where it is `NA` are dropped.
#' @export
subset.fplm_samples <- function(x, subset, ...) {
  keep <- eval(substitute(subset), x$df, parent.frame())
  if (!is.logical(keep) || length(keep) != nrow(x$df)) {
    abort_argument("subset", "a logical value for each scan", keep)
  }
  x[which(keep), ]
}

#' @export
print.fplm_samples <- function(x, ...) {
  blocks <- blocks_of_samples(x)
  for (name in names(blocks)) {
    cat(if (name != "curves") paste0(name, ": "))
    print(blocks[[name]])
  }
  samples <- scan_groups(blocks)
  if (!is.null(samples)) {
    cat("They are scans of ", count_of(length(unique(samples)), "sample"), "\n", sep = "")
  }
  print(utils::head(x$df), ...)
  if (nrow(x$df) > 6L) {
    cat("and ", count_of(nrow(x$df) - 6L, "more row"), "\n", sep = "")
  }
  invisible(x)
}
