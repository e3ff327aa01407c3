# The cells of delimited text or a workbook, and the numbers in them.

# A sheet is a view of a file's cells. They stay in the core's `store`, and become strings or
# doubles only where they are asked for. It has
# * `rows` and `columns`, the places in the store of its own;
# * for each row its `line` in the file, its number of `fields`, and whether they are all `blank`;
# * `sep`, `path`, and once it is known `dec`, the decimal mark.
new_sheet <- function(cells, sep, path) {
  check_size(length(cells$fields), max(cells$fields), "file", max_curves = Inf)
  c(cells, list(
    rows = seq_along(cells$fields), columns = seq_len(max(cells$fields)), sep = sep, path = path
  ))
}

# `TRUE` is all the rows or columns, even if there are none.
ask_cells <- function(routine, sheet, rows = TRUE, columns = TRUE, ...) {
  rows <- if (isTRUE(rows)) sheet$rows else sheet$rows[rows]
  columns <- if (isTRUE(columns)) sheet$columns else sheet$columns[columns]
  withCallingHandlers(
    ask_core(routine, store = sheet$store, rows = rows, columns = columns, dec = sheet$dec, ...),
    fplm_error = function(error) abort_as_file(error, sheet$path)
  )
}

# The text of some cells, column after column.
cell_text <- function(sheet, rows = TRUE, columns = TRUE) {
  ask_cells("cell_text", sheet, rows, columns)
}

# Likewise their numbers, with NA for any other cell.
cell_values <- function(sheet, rows = TRUE, columns = TRUE) {
  ask_cells("cell_values", sheet, rows, columns)
}

# Likewise whether they are "filled", a "number", or "text", which is neither a number nor missing.
# A "code" such as "007" or a long barcode would not survive as a number.
cells_are <- function(sheet, kind, rows = TRUE, columns = TRUE) {
  ask_cells("cells_are", sheet, rows, columns, kind = kind)
}

# How many cells of each column are "filled", a "number" or "text".
count_cells <- function(sheet, kind, rows = TRUE, columns = TRUE) {
  ask_cells("count_cells", sheet, rows, columns, kind = kind)
}

column_text <- function(sheet, column) {
  cell_text(sheet, columns = column)
}

column_values <- function(sheet, column) {
  cell_values(sheet, columns = column)
}

has_text <- function(sheet, columns = TRUE) {
  count_cells(sheet, "text", columns = columns) > 0L
}

sheet_rows <- function(sheet, rows) {
  for (name in c("rows", "line", "fields", "blank")) {
    sheet[[name]] <- sheet[[name]][rows]
  }
  sheet
}

free_cells <- function(sheet) {
  ask_core("free_cells", store = sheet$store)
}

delimited_cells <- function(text, path, options, detect = detect_separator) {
  sep <- options$sep
  skip <- max(0L, options$skip)
  # Excel's way to declare the separator.
  if (grepl("^\"?sep=[[:punct:]\t]\"?$", line_starts(text, 1L))) {
    sep <- sep %||% sub("^\"?sep=(.).*", "\\1", line_starts(text, 1L))
    skip <- max(1L, skip)
  }
  used <- which(text$initials > 0L & seq_along(text$initials) > skip)
  if (length(used) == 0L) {
    abort_no_table(path)
  }
  sep <- sep %||% detect(line_starts(text, used[spread_over(length(used), 100L)]))
  new_sheet(split_cells(text, sep, skip, path, options), sep, path)
}

# The cells take the place of the `text`, which is then empty.
split_cells <- function(text, sep, skip, path, options) {
  call_text_core(
    path, "split_cells",
    store = text$store, sep = sep, skip = skip, dec = options$dec, na = missing_cells(options),
    most = 250000000L
  )
}

missing_cells <- function(options) {
  paste(enc2utf8(as.character(options$na)), collapse = "\n")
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
workbook_cells <- function(path, format, options, needs_numbers = TRUE) {
  sheet <- options$sheet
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
  parts <- if (format == "xlsx") stats::setNames(guarded(sheet_parts(source)), all_sheets)
  # A chart on a tab of its own has no cells.
  sheets <- setdiff(sheets, all_sheets[grepl("(chart|dialog)sheets/", parts)])
  filled <- Filter(length, sapply(sheets, read, simplify = FALSE))
  contents <- Filter(has_numbers, filled)
  contents <- if (length(contents) == 0L && !needs_numbers) filled else contents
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
    cells <- with_error_values(cells, source, parts[[names(contents)]])
  }
  cells <- call_file_core(
    path, "new_cells",
    text = cells, width = nrow(cells), dec = options$dec, na = missing_cells(options)
  )
  new_sheet(cells, sep = NA, path)
}

# The tags that match a `pattern`, in the part of a workbook that has this `name`.
workbook_tags <- function(path, name, pattern) {
  entries <- zip_entries(path)
  connection <- unz(path, name, "rb")
  on.exit(close(connection))
  xml <- rawToChar(readBin(connection, "raw", entries$Length[entries$Name == name]))
  regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1L]]
}

tag_field <- function(tags, pattern) {
  sub(paste0("(?s).*?", pattern, ".*"), "\\1", tags, perl = TRUE)
}

# The name of each sheet's part.
sheet_parts <- function(path) {
  sheets <- workbook_tags(path, "xl/workbook.xml", "<(\\w+:)?sheet\\s[^>]*>")
  links <- workbook_tags(path, "xl/_rels/workbook.xml.rels", "<(\\w+:)?Relationship\\s[^>]*>")
  links <- links[match(tag_field(sheets, ":id=\"(.*?)\""), tag_field(links, "\\sId=\"(.*?)\""))]
  paste0("xl/", tag_field(links, "Target=\"(?:/?xl/)?(.*?)\""))
}

# readxl gives a blank for an error value such as #NUM!, so those are taken from the sheet's own
# `part`. `cells` has a column for each of the sheet's rows.
with_error_values <- function(cells, path, part) {
  errors <- workbook_tags(path, part, "(?s)<(\\w+:)?c [^>]*t=\"e\"[^>/]*>.*?</(\\w+:)?c>")
  errors <- grep(" r=\"[A-Z]+[0-9]+\"", errors, value = TRUE)
  places <- cbind(
    vapply(tag_field(errors, " r=\"([A-Z]+)"), column_number, 0),
    as.double(tag_field(errors, " r=\"[A-Z]+([0-9]+)"))
  )
  whole <- matrix("", max(nrow(cells), places[, 1L]), max(ncol(cells), places[, 2L]))
  whole[seq_len(nrow(cells)), seq_len(ncol(cells))] <- cells
  replace(whole, places, ifelse(grepl("v>#", errors), tag_field(errors, "v>(#[^<]*)"), "#N/A"))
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

# "4 000,5" and "4'000.5" without their marks of thousands.
without_group_spaces <- function(cells) {
  grouped <- grep("^[-+]?[1-9][0-9]{0,2}([ '][0-9]{3})+(?![0-9])", cells, perl = TRUE)
  replace(cells, grouped, gsub("(?<=[0-9])[ '](?=[0-9]{3})", "", cells[grouped], perl = TRUE))
}

# The first row may be a header that another program wrote, so it looks `from` the second.
detect_decimal_mark <- function(sheet, from = 2L) {
  rows <- spread_over(length(sheet$rows), 200L)
  rows <- rows[rows >= min(from, length(rows))]
  columns <- spread_over(length(sheet$columns), 500L)
  marks <- matrix(ask_cells("decimal_marks", sheet, rows, columns), length(rows))
  commonest <- which.max(tabulate(marks, 2L))
  dec <- c(".", ",")[commonest]
  marked <- marks == commonest
  used <- which(colSums(marked) > 0L)
  text_in <- function(used) without_group_spaces(cell_text(sheet, rows, columns[used]))
  # The first column of decimals usually settles it.
  settles <- function(j) !could_be_thousands(text_in(j)[marked[, j]])
  if (length(used) > 0L && is.null(Find(settles, used))) {
    check_usual_mark(sheet, dec, text_in(used), which.max(marked[, used]))
  }
  dec
}

# Semicolons go with decimal commas. A point is suspect there only beside numbers just below 1000.
check_usual_mark <- function(sheet, dec, cells, example) {
  is_usual <- if (dec == "." && identical(sheet$sep, ";")) {
    !any(grepl("^[-+]?[0-9]{3}$", cells, perl = TRUE))
  } else {
    (dec == ",") == identical(sheet$sep, ";")
  }
  if (!is_usual) {
    abort_file(
      "ambiguous", sheet$path, "the mark in \"", cells[example], "\" could separate decimals or ",
      "thousands. Give the decimal mark with `dec`."
    )
  }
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

# A column or row outside the curves: numbers if every cell is one, else text.
as_variable <- function(sheet, rows, columns, is_id) {
  values <- cell_values(sheet, rows, columns)
  text <- cells_are(sheet, "text", rows, columns)
  codes <- any(cells_are(sheet, "code", rows, columns))
  if (!any(is_id, codes, text)) {
    return(values)
  }
  cells <- cell_text(sheet, rows, columns)
  # The id "1.10" would not survive as a number.
  codes <- codes || is_id && any(text | as.character(values) != cells, na.rm = TRUE)
  numbers <- if (!codes) unusual_numbers(cells[text], values, sheet$dec)
  if (!is.null(numbers)) {
    return(replace(values, text, numbers))
  }
  if (any(text) || codes) replace(cells, is.na(values) & !text, NA) else values
}

# The numbers in the `text` beside a column's other `values`, or NULL if it is no numbers.
unusual_numbers <- function(text, values, dec) {
  if (uses_other_mark(text, values)) {
    as.double(chartr(",", ".", text))
  } else if (has_both_marks(text, dec)) {
    as.double(chartr(",", ".", gsub(paste0("[^-+0-9", dec, "]"), "", text)))
  }
}

# Laboratory values that were pasted beside the curves may have the other decimal mark. It must be
# the column's only mark, must not pass for thousands, and must not merge labels such as 1.1, 1.10.
uses_other_mark <- function(text, values) {
  all(grepl("^[-+]?[0-9]+[.,][0-9]+$", text, perl = TRUE)) && !could_be_thousands(text) &&
    all(values %% 1 == 0, na.rm = TRUE) &&
    anyDuplicated(as.double(chartr(",", ".", unique(text)))) == 0L
}

# Beside the decimal mark, as in "1,205.9", the other can only part thousands.
has_both_marks <- function(text, dec) {
  other <- chartr(".,", ",.", dec)
  grouped <- sprintf("^[-+]?[1-9][0-9]{0,2}([%s][0-9]{3})+([%s][0-9]+)?$", other, dec)
  all(grepl(grouped, text)) && any(grepl(dec, text, fixed = TRUE))
}

could_be_thousands <- function(cells) {
  all(grepl("^[-+]?[1-9][0-9]{0,2}.[0-9]{3}$", cells, perl = TRUE))
}
