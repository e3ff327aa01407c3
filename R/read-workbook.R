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
  for (cells in sheet) {
    if (any(grepl("^[-+ ]*[.,]?[0-9][0-9., ]*([eE][-+]?[0-9]+)?$", workbook_column(cells)))) {
      return(TRUE)
    }
  }
  FALSE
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
