# The table within a sheet is found from the inside out: first its core, the rows that plainly are
# data, then where they end, and then the names above them.
#
# The result is a sheet of the rows of data (see new_sheet() and add_numbers()), with
# * `header`, the column names or NULL, their `header_line`, and `titles`, the row above them;
# * `position`, the place in the file of each column that is not empty;
# * `axis`, the name of the header's grid if the file offered several;
# * `under_settings`, whether a setting stands where the names would.
find_table <- function(sheet, options) {
  sheet <- sheet_rows(sheet, sheet$line > max(0L, options$skip) & rowSums(sheet$cells > 0L) > 0L)
  if (nrow(sheet$cells) == 0L) {
    abort_no_table(sheet$path)
  }
  sheet <- add_numbers(without_flag_rows(with_marked_header(sheet)), options)
  body <- find_body(sheet)
  top <- find_top(sheet, body, options)
  table <- sheet_rows(sheet, top$data)
  table$under_settings <- top$under_settings
  if (!is.null(top$header)) {
    table$header <- align_header(top$header, top$fields, table)
    table$titles <- top$titles
    table$header_line <- top$line
    table <- drop_further_axes(drop_repeated_headers(table))
  }
  if (nrow(table$cells) == 0L) {
    abort_file("file", sheet$path, "it has column names but no data. If not, set `header = FALSE`.")
  }
  used <- colSums(table$cells > 0L) > 0L
  used[which(table$header != "")] <- TRUE
  check_row_lengths(table, max(which(used)))
  table$position <- seq_along(used)
  drop_summary_rows(if (all(used)) table else table_columns(table, used))
}

table_columns <- function(table, columns) {
  for (name in c("cells", "values", "text")) {
    table[[name]] <- table[[name]][, columns, drop = FALSE]
  }
  table$header <- table$header[columns]
  table$titles <- table$titles[columns]
  table$position <- table$position[columns]
  table
}

# write.table() gives the column of row names no name.
align_header <- function(header, n_fields, table) {
  width <- n_fields + 1L
  one_short <- length(header) == width && all(table$fields == width) && header[n_fields] != ""
  if (one_short && any(table$cells[, width] > 0L)) {
    header <- c("", header[-length(header)])
    n_fields <- width
  }
  beyond <- rows_with(table$cells[, -seq_len(n_fields), drop = FALSE] > 0L)
  if (length(beyond) > 0L) {
    abort_row_lengths(table, beyond, n_fields)
  }
  header
}

# Exports that were pasted together repeat their header, and its grid would pass for a curve.
drop_repeated_headers <- function(table) {
  corner <- table$header[1L]
  candidates <- which(column_text(table, 1L) == corner)
  repeated <- Filter(function(i) all(cell_text(table, i) == table$header), candidates)
  different <- Filter(function(i) table$text[i, 1L], setdiff(candidates, repeated))
  if (length(different) > 0L) {
    abort_file(
      "ambiguous", table$path, "another table, with other columns, starts in ",
      name_some("line", table$line[different]), ". Save each table in a file of its own."
    )
  }
  if (length(repeated) == 0L) {
    return(table)
  }
  inform_skipped(table$path, name_some("line", table$line[repeated]), "the column names again")
  sheet_rows(table, -repeated)
}

# The grid may be given again in other units, and would pass for a curve.
drop_further_axes <- function(table) {
  points <- suppressWarnings(as.double(chartr(",", ".", table$header)))
  columns <- which(!is.na(points) & seq_along(points) > 1L)
  n <- nrow(table$cells)
  if (length(columns) < 3L || n < 2L) {
    return(table)
  }
  later <- table$values[n %/% 2L + spread_over(n - n %/% 2L, 50L), columns, drop = FALSE]
  is_axis <- function(i) {
    values <- table$values[i, columns]
    label <- paste(cell_text(table, i, seq_len(columns[1L] - 1L)), collapse = "")
    is_other_axis(values, points[columns], label) && stands_out_as_grid(values, later)
  }
  axes <- seq_len(sum(cumprod(vapply(seq_len(min(3L, n %/% 2L)), is_axis, NA))))
  if (length(axes) == 0L) {
    return(table)
  }
  lines <- table$line[axes]
  if (is_counter(points[columns])) {
    # Pixel numbers give way to wavelengths.
    given <- table$cells[1L, ] > 0L
    table$header[given] <- cell_text(table, 1L)[given]
    lines[1L] <- lines[1L] - 1L
  }
  if (is_plain_axis_name(table$header[1L])) {
    table$axis <- table$header[1L]
  }
  inform_skipped(table$path, name_some("line", lines), "the grid again, in other units")
  sheet_rows(table, -axes)
}

check_row_lengths <- function(table, width) {
  starts <- which(table$values[, 1L] == table$values[1L, 1L])[-1L]
  if (length(starts) > 0L && all(table$text[starts - 1L, 1L]) && any(table$fields < width)) {
    abort_blocks(table, starts[1L])
  }
  if (any(table$fields < width)) {
    abort_row_lengths(table, which(table$fields < width), width)
  }
}

abort_row_lengths <- function(table, rows, width) {
  abort_file(
    "ragged", table$path, "the table has ", count_of(width, "column"), ", but line ",
    table$line[rows[1L]], " has ", table$fields[rows[1L]],
    if (length(rows) > 1L) paste0(" (see also ", name_some("line", table$line[rows[-1L]]), ")"),
    ". Correct the file, or check `sep` and `skip`."
  )
}

drop_summary_rows <- function(table) {
  labels <- column_text(table, 1L)
  summary <- grepl(
    "^((grand )?totals?|sum|mean|average|median|sd|st(d|dev)|min|max)[.:]?$", labels,
    ignore.case = TRUE, perl = TRUE
  )
  trailing <- seq_along(summary) > max(0L, which(!summary))
  if (!any(trailing) || all(trailing)) {
    return(table)
  }
  inform_skipped(
    table$path, name_some("line", table$line[trailing]),
    paste0("a summary of the rows above (", list_some(labels[trailing]), ")")
  )
  sheet_rows(table, !trailing)
}
