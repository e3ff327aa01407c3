# The cells of delimited text or a workbook, and the numbers in them.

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
    sep <- sep %||% sub("^\"?sep=(.).*", "\\1", lines[1L])
    lines[1L] <- ""
  }
  used <- which(grepl("\\S", lines, perl = TRUE) & seq_along(lines) > max(0L, options$skip))
  if (length(used) == 0L) {
    abort_no_table(path)
  }
  sep <- sep %||% detect_separator(lines[used])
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

# `format` is "xlsx" or "xls", by the signature: a workbook's name may give the wrong one.
workbook_cells <- function(path, format, sheet) {
  check_installed("readxl", "to read Excel workbooks")
  source <- with_suffix(path, paste0(".", format))
  on.exit(unlink(setdiff(source, path)))
  guarded <- function(expr) {
    tryCatch(expr, error = function(error) {
      abort_file("file", path, "it is not a readable Excel workbook. ", conditionMessage(error))
    })
  }
  read <- function(name) {
    guarded(readxl::read_excel(
      source, name,
      range = readxl::cell_limits(c(1L, 1L), c(NA, NA)), col_names = FALSE, col_types = "list",
      progress = FALSE, .name_repair = "minimal"
    ))
  }
  sheets <- all_sheets <- guarded(readxl::excel_sheets(source))
  if (!is.null(sheet)) {
    sheets <- if (is.numeric(sheet)) {
      sheets[check_count(sheet, 1L, length(sheets))]
    } else {
      check_choice(sheet, sheets)
    }
  }
  contents <- Filter(has_numbers, sapply(sheets, read, simplify = FALSE))
  if (length(contents) == 0L) {
    abort_no_table(path)
  }
  if (length(contents) > 1L) {
    abort_file(
      "ambiguous", path, "it has numbers in the ",
      name_some("sheet", dQuote(names(contents), FALSE)), ". Choose one with `sheet`."
    )
  }
  cells <- enc2utf8(do.call(rbind, lapply(unname(as.list(contents[[1L]])), workbook_column)))
  if (format == "xlsx" && !all(nzchar(cells))) {
    cells <- with_error_values(cells, source, match(names(contents), all_sheets))
  }
  new_sheet(
    paste(cells, collapse = ""), cumsum(nchar(cells, "bytes")),
    fields = rep(nrow(cells), ncol(cells)), line = seq_len(ncol(cells)), sep = NA, path = path
  )
}

# readxl gives a blank for an error value such as #NUM!, so those are taken from the sheet's own
# XML. `cells` has a column for each of the sheet's rows.
with_error_values <- function(cells, path, number) {
  entries <- zip_entries(path)
  part <- function(name) {
    connection <- unz(path, name, "rb")
    on.exit(close(connection))
    rawToChar(readBin(connection, "raw", entries$Length[entries$Name == name]))
  }
  tags <- function(xml, pattern) {
    regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1L]]
  }
  field <- function(tags, pattern) sub(paste0("(?s).*?", pattern, ".*"), "\\1", tags, perl = TRUE)
  id <- field(tags(part("xl/workbook.xml"), "<(\\w+:)?sheet [^>]*>")[number], ":id=\"(.*?)\"")
  links <- tags(part("xl/_rels/workbook.xml.rels"), "<(\\w+:)?Relationship [^>]*>")
  target <- field(links[field(links, " Id=\"(.*?)\"") == id], "Target=\"(?:/?xl/)?(.*?)\"")
  errors <- tags(part(paste0("xl/", target)), "(?s)<(\\w+:)?c [^>]*t=\"e\"[^>/]*>.*?</(\\w+:)?c>")
  errors <- grep(" r=\"[A-Z]+[0-9]+\"", errors, value = TRUE)
  places <- cbind(
    vapply(field(errors, " r=\"([A-Z]+)"), column_number, 0),
    as.double(field(errors, " r=\"[A-Z]+([0-9]+)"))
  )
  whole <- matrix("", max(nrow(cells), places[, 1L]), max(ncol(cells), places[, 2L]))
  whole[seq_len(nrow(cells)), seq_len(ncol(cells))] <- cells
  replace(whole, places, ifelse(grepl("v>#", errors), field(errors, "v>(#[^<]*)"), "#N/A"))
}

# "AB" is 28.
column_number <- function(name) {
  digits <- utf8ToInt(name) - 64
  sum(digits * 26^rev(seq_along(digits) - 1))
}

# A sheet of notes has none. Numbers may be stored as text.
has_numbers <- function(sheet) {
  number <- "^[-+ ]*[.,]?[0-9][0-9., ]*([eE][-+]?[0-9]+)?$"
  !is.na(Position(function(cells) any(grepl(number, workbook_column(cells))), sheet))
}

workbook_column <- function(cells) {
  text <- character(length(cells))
  numeric <- vapply(cells, is.numeric, NA)
  numbers <- as.double(unlist(cells[numeric]))
  short <- sprintf("%.15g", numbers)
  text[numeric] <- ifelse(as.double(short) == numbers, short, sprintf("%.17g", numbers))
  other <- !numeric & !is.na(cells)
  text[other] <- vapply(cells[other], as.character, "")
  text
}

# Adds to a sheet `dec`, the decimal mark; `values`, each cell as a number or NA; and `text`, which
# marks the cells that are neither a number nor missing.
add_numbers <- function(sheet, options) {
  sheet$dec <- options$dec %||% detect_decimal_mark(sheet)
  values <- parse_cells(sheet$store, sheet$dec, options)
  values <- c(NA, values)[sheet$cells + 1L]
  dim(values) <- dim(sheet$cells)
  sheet$text <- is.nan(values)
  values[sheet$text] <- NA
  sheet$values <- values
  sheet
}

# Each cell as a number, as NA if it is missing, or as NaN if it is other text.
parse_cells <- function(store, dec, options) {
  ask_core(
    "parse_cells",
    text = store$text, ends = store$ends, dec = dec, thousands = !is.null(options$dec),
    na = paste(c("", enc2utf8(options$na)), collapse = "\n")
  )
}

# "4 000,5" and "4'000.5" without their marks of thousands.
without_group_spaces <- function(cells) {
  grouped <- grep("^[-+]?[1-9][0-9]{0,2}([ '][0-9]{3})+(?![0-9])", cells, perl = TRUE)
  replace(cells, grouped, gsub("(?<=[0-9])[ '](?=[0-9]{3})", "", cells[grouped], perl = TRUE))
}

detect_decimal_mark <- function(sheet) {
  # The first row may be a header that another program wrote.
  rows <- spread_over(nrow(sheet$cells), 200L)
  columns <- spread_over(ncol(sheet$cells), 500L)
  cells <- cell_text(sheet, if (length(rows) > 1L) rows[-1L] else rows, columns)
  cells <- matrix(without_group_spaces(cells), ncol = length(columns))
  marked <- lapply(c("." = ".", "," = ","), function(mark) {
    grep(sprintf("^[-+]?[0-9]*[%s][0-9]+([eE][-+]?[0-9]+)?$", mark), cells, perl = TRUE)
  })
  dec <- names(which.max(lengths(marked)))
  marked <- marked[[dec]]
  doubtful <- length(marked) > 0L && could_be_thousands(cells[marked])
  if (doubtful && !is_usual_mark(dec, sheet$sep, cells, marked)) {
    abort_file(
      "ambiguous", sheet$path, "the mark in \"", cells[marked[1L]], "\" could separate decimals ",
      "or thousands. Give the decimal mark with `dec`."
    )
  }
  dec
}

# Semicolons go with decimal commas. A point is suspect there only beside numbers just below 1000.
is_usual_mark <- function(dec, sep, cells, marked) {
  if (dec == "," || !identical(sep, ";")) {
    return((dec == ",") == identical(sep, ";"))
  }
  !any(grepl("^[-+]?[0-9]{3}$", cells[, unique(col(cells)[marked])], perl = TRUE))
}

# The grid points in a header or first column, where "1,000" may stand beside "2.5".
file_grid_points <- function(labels, dec) {
  labels <- without_group_spaces(labels)
  mark <- if (dec == ".") "," else "."
  marked <- grep(sprintf("[0-9][%s][0-9]", mark), labels, perl = TRUE)
  grouped <- sprintf("^[^0-9]*[1-9][0-9]?[%s][0-9]{3}(?![0-9])", mark)
  if (all(grepl(grouped, labels[marked], perl = TRUE))) {
    labels[marked] <- sub(mark, "", labels[marked], fixed = TRUE)
  }
  parse_grid_labels(labels)
}

# A column outside the curves: numbers if every cell is one, else text.
as_variable <- function(cells, values, text, is_id = FALSE) {
  # Codes such as "007" or a long barcode would not survive as numbers, nor would the id "1.10".
  codes <- any(grepl("^(0[0-9]+|[0-9]{16,})$", cells, perl = TRUE)) ||
    is_id && any(text | as.character(values) != cells, na.rm = TRUE)
  if (!codes && uses_other_mark(cells[text], values)) {
    return(replace(values, text, as.double(chartr(",", ".", cells[text]))))
  }
  if (any(text) || codes) replace(cells, is.na(values) & !text, NA) else values
}

# Laboratory values that were pasted beside the curves may have the other decimal mark. It must be
# the column's only mark, must not pass for thousands, and must not merge labels such as 1.1, 1.10.
uses_other_mark <- function(text, values) {
  all(grepl("^[-+]?[0-9]+[.,][0-9]+$", text, perl = TRUE)) && !could_be_thousands(text) &&
    all(values %% 1 == 0, na.rm = TRUE) &&
    anyDuplicated(as.double(chartr(",", ".", unique(text)))) == 0L
}

could_be_thousands <- function(cells) {
  all(grepl("^[-+]?[1-9][0-9]{0,2}.[0-9]{3}$", cells, perl = TRUE))
}
