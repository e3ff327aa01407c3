# A sheet holds a file's rows:
# * `cells`, an integer matrix of positions in `store`, 0 for an empty cell. A string for each
#   number would cost far more than the number, so cell_text() makes them on demand;
# * `line`, where each row starts in the file, and `fields`, how many cells it had before padding;
# * `sep` and `path`.
# `text` holds the cells end to end, row after row, and `ends` the last byte of each.
new_sheet <- function(text, ends, fields, line, sep, path) {
  check_size(length(fields), max(fields), "file", max_curves = Inf)
  Encoding(text) <- "bytes"
  starts <- c(0L, ends[-length(ends)])
  cells <- matrix(0L, length(fields), max(fields))
  places <- sequence(fields, from = seq_along(fields), by = length(fields))
  cells[places] <- seq_along(ends) * (ends > starts)
  list(
    cells = cells, store = list(text = text, ends = ends), line = line, fields = fields, sep = sep,
    path = path
  )
}

# The text of some cells, column after column.
cell_text <- function(sheet, rows = seq_along(sheet$line), columns = TRUE) {
  stored_text(sheet$store, as.vector(sheet$cells[rows, columns]))
}

stored_text <- function(store, cells) {
  filled <- cells[cells > 0L]
  text <- character(length(cells))
  if (length(filled) > 0L) {
    starts <- store$ends[pmax(filled - 1L, 1L)] * (filled > 1L) + 1L
    text[cells > 0L] <- substring(store$text, starts, store$ends[filled])
    Encoding(text) <- "UTF-8"
  }
  text
}

column_text <- function(sheet, column) {
  cell_text(sheet, columns = column)
}

sheet_rows <- function(sheet, rows) {
  rows <- seq_along(sheet$line)[rows]
  if (length(rows) < length(sheet$line)) {
    for (name in intersect(c("cells", "values", "text"), names(sheet))) {
      sheet[[name]] <- sheet[[name]][rows, , drop = FALSE]
    }
    sheet[c("line", "fields")] <- list(sheet$line[rows], sheet$fields[rows])
  }
  sheet
}

most_cells <- 250000000L

delimited_cells <- function(lines, path, options) {
  sep <- options$sep
  # Excel's way to declare the separator.
  if (isTRUE(grepl("^\"?sep=[[:punct:]\t]\"?$", lines[1L]))) {
    sep <- c(sep, sub("^\"?sep=(.).*", "\\1", lines[1L]))[1L]
    lines[1L] <- ""
  }
  used <- which(grepl("\\S", lines, perl = TRUE) & seq_along(lines) > max(0L, options$skip))
  if (length(used) == 0L) {
    abort_no_table(path)
  }
  if (is.null(sep)) {
    sep <- detect_separator(lines[used])
  }
  text <- paste(lines[used], collapse = "\n")
  cells <- call_file_core(path, "split_cells", text = text, sep = sep, most = most_cells)
  new_sheet(cells$text, cells$ends, cells$fields, used[cells$line], sep, path)
}

abort_no_table <- function(path) {
  abort_file(
    "file", path, "it holds no table of numbers. If it should, check `sep`, `dec` and `skip`."
  )
}

check_separator <- function(sep) {
  mark <- "^(?!\")[[:punct:] \t]?$"
  if (!is_string(sep) || !grepl(mark, sep, perl = TRUE, useBytes = TRUE)) {
    abort_argument("sep", "one punctuation mark, a tab, or \"\" for white space", sep)
  }
  sep
}

# The separator that leaves the most digits in cells that are numbers.
detect_separator <- function(lines) {
  lines <- substr(lines[spread_over(length(lines), 100L)], 1L, 2000L)
  # A quoted cell is one cell, whatever it holds.
  lines <- gsub("\"[^\"]*\"", "0", lines, perl = TRUE)
  candidates <- c("\t", ";", ",", "|", "")
  digits <- vapply(candidates, function(sep) {
    fields <- strsplit(lines, if (nzchar(sep)) paste0("[", sep, "]") else "\\s+", perl = TRUE)
    fields <- unlist(fields[lengths(fields) > 1L])
    # Between commas, "5 123" is more likely the halves of two numbers.
    fields <- if (sep == ",") fields else without_group_spaces(trimws(fields))
    numbers <- grep("^\\s*[-+]?[0-9.,]+([eE][-+]?[0-9]+)?\\s*$", fields, value = TRUE, perl = TRUE)
    sum(nchar(gsub("[^0-9]", "", numbers, perl = TRUE)))
  }, 0)
  # Spaces also occur inside cells, so they must win clearly.
  candidates[which.max(digits * ifelse(nzchar(candidates), 1, 0.8))]
}
