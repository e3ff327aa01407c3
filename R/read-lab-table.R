# A laboratory's table, which unlike a table of curves may have few numbers or none.

# A data frame, whose attribute `typed` has the same columns as text. The dots are arguments of
# read_curves().
read_lab_table <- function(path, by, ...) {
  known <- c("sheet", "sep", "dec", "na", "skip", "encoding")
  if (sum(...names() %in% known) < ...length()) {
    abort("argument", "The dots take only ", toString(backtick(known)), ", by name.")
  }
  options <- reading_options(...)
  as_of_table <- function(condition) {
    condition$message <- sub("`file`", "`table`", condition$message, fixed = TRUE)
    if (inherits(condition, "error")) stop(condition) else message(condition)
    muffle(condition)
  }
  withCallingHandlers(fplm_error = as_of_table, fplm_message = as_of_table, {
    sheet <- lab_cells(path, options)
    on.exit(free_cells(sheet))
    table <- find_lab_table(sheet, by, options)
  })
  columns <- stats::setNames(seq_along(table$columns), make.unique(column_names(table)))
  typed <- lapply(columns, function(j) {
    is_given <- cells_are(table, "text", TRUE, j) | cells_are(table, "number", TRUE, j)
    replace(column_text(table, j), !is_given, NA)
  })
  values <- Map(function(j, text, name) {
    words <- text[cells_are(table, "text", TRUE, j)]
    values <- if (is_id_column(name)) text else as_variable(table, TRUE, j, holds_ids(table, j))
    if (is.character(values) && length(words) %in% seq_len(count_cells(table, "number", TRUE, j))) {
      inform("text", "`", name, "` of `table` stays text: it has ", list_ids(unique(words)), ".")
    }
    values
  }, columns, typed, names(columns))
  structure(list2DF(values), typed = list2DF(typed))
}

lab_cells <- function(path, options) {
  format <- if (!dir.exists(path)) file_format(path) else "folder"
  if (format %in% c("xlsx", "xls")) {
    return(workbook_cells(path, format, options, needs_numbers = FALSE))
  }
  if (format != "text") {
    abort_file("file", path, "it is neither delimited text nor an Excel workbook.")
  }
  delimited_cells(read_text(path, options$encoding), path, options, lab_separator)
}

# Tabs and semicolons come first, as commas also occur in numbers and in remarks.
lab_separator <- function(lines) {
  lines <- gsub("\"[^\"]*\"", "", lines, perl = TRUE)
  counts <- vapply(c("\t", ";", "|", ","), function(sep) sum(grepl(sep, lines, fixed = TRUE)), 0L)
  c(names(which(counts > max(1, 0.6 * max(counts)))), "")[1L]
}

# As find_table() gives it.
find_lab_table <- function(sheet, by, options) {
  sheet <- sheet_rows(sheet, sheet$line > max(0L, options$skip) & !sheet$blank)
  cells <- matrix(cell_text(sheet), length(sheet$rows))
  is_number <- matrix(grepl("^[<>]?[-+ ]*[.,]?[0-9][-+0-9.,eE ]*$", cells), nrow(cells))
  top <- if (is.null(options$skip)) lab_header_row(sheet, cells, is_number, by) else 1L
  if (is.na(top) || top >= nrow(cells)) {
    abort_file("file", sheet$path, "it has no column names with rows under them. Check `sep`.")
  }
  below <- seq_len(nrow(cells)) > top
  is_units <- below & cumsum(below & !are_lab_units(cells, is_number, top)) == 0L
  table <- sheet_rows(sheet, below & !is_units)
  table <- skip_rows(
    table, which(are_lab_notes(sheet, cells, is_number, top)[below & !is_units]), "no sample's row"
  )
  if (length(table$rows) == 0L) {
    abort_file("file", sheet$path, "it has column names but no data.")
  }
  # Between commas, a field too many is more likely a decimal comma than a row's name.
  too_long <- which(survey_rows(table)$extent > sheet$fields[top])
  if (identical(sheet$sep, ",") && length(too_long) > 0L) {
    abort_row_lengths(table, too_long, sheet$fields[top])
  }
  table$header <- align_header(cells[top, ], sheet$fields[top], table)
  table <- table_columns(table, count_cells(table, "filled") > 0L | nzchar(table$header))
  table$dec <- options$dec %||% detect_decimal_mark(table, from = 1L)
  is_header <- colSums(t(matrix(cell_text(table), length(table$rows))) != table$header) == 0L
  drop_summary_rows(skip_rows(table, which(is_header), "the column names again"))
}

# The first row of words that is as wide as the table. One that names ids is preferred, and then one
# that no blank line parts from the rows below.
lab_header_row <- function(sheet, cells, is_number, by) {
  filled <- rowSums(cells != "")
  wide <- which(filled > 1L)
  names_ids <- rowSums(matrix(is_id_column(cells) | cells %in% by, nrow(cells))) > 0L
  usual <- stats::median(filled[wide[wide >= stats::median(wide)]])
  is_setting <- grepl("^#|[:=]$", cells[, 1L]) & filled < usual + (filled == 2L)
  fits <- !is_setting & filled >= max(2, usual - 1) &
    (rowSums(is_number) == 0L | names_ids & filled > 2L & filled >= usual)
  # Names stand above the numbers.
  measured <- which(rowSums(is_number) > 0L & filled >= usual & !fits & !is_setting)
  last <- measured[measured > which.max(fits)][1L]
  rows <- which(fits & seq_along(fits) < min(last, length(fits), na.rm = TRUE))
  rows <- if (length(rows) > 0L) rows else which(fits)
  is_joined <- diff(sheet$line)[rows] <= stats::median(diff(sheet$line))
  # A column of row names has no name itself.
  is_full <- filled[rows] + (cells[rows, 1L] == "" | identical(sheet$sep, "")) >= usual
  rows[order(!is_full, !names_ids[rows], !is_joined)][1L]
}

# Rows with units or types, and nothing in the place of an id.
are_lab_units <- function(cells, is_number, top) {
  is_word <- matrix(is_unit(cells) | is_type(cells) | grepl("^units?$", cells, TRUE), nrow(cells))
  ids <- c(which(is_id_column(cells[top, ])), which.max(cells[top, ] != ""))[1L]
  over_numbers <- rowSums((cells != "")[, colMeans(is_number) > 0.3, drop = FALSE]) > 0L
  rowSums(is_number) == 0L & (is_word[, ids] | cells[, ids] == "") &
    (over_numbers | rowSums(is_word) > 0L)
}

# Comments, and what follows the last row of data after a blank line or as a setting or a sentence.
are_lab_notes <- function(sheet, cells, is_number, top) {
  filled <- rowSums(cells != "")
  first <- cells[cbind(seq_along(filled), max.col(cells != "", "first"))]
  is_remark <- filled <= 2L & grepl(":( |$)", first) | filled == 1L & grepl("\\S \\S+ \\S", first)
  is_value <- is_number | cells != "" & !cells_are(sheet, "text")
  is_measured <- rowSums(is_value) > 0L & filled > 1L & !is_remark
  is_late <- seq_along(filled) > max(top, which(is_measured))
  steps <- c(1L, diff(sheet$line))
  is_apart <- cumsum(is_late & steps > stats::median(steps)) > 0L & any(is_measured[-seq_len(top)])
  is_late & (is_remark | is_apart) | is_comment(first) & !is_measured
}
