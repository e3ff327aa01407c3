# `format` is "xlsx" or "xls", by the signature: a workbook's name may give the wrong one.
workbook_cells <- function(path, format, sheet) {
  check_installed("readxl", "to read Excel workbooks")
  source <- path
  if (!endsWith(path, paste0(".", format))) {
    source <- tempfile(fileext = paste0(".", format))
    on.exit(unlink(source))
    file.copy(path, source, copy.mode = FALSE)
  }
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
  sheets <- guarded(readxl::excel_sheets(source))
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
  new_sheet(
    paste(cells, collapse = ""), cumsum(nchar(cells, "bytes")),
    fields = rep(nrow(cells), ncol(cells)), line = seq_len(ncol(cells)), sep = NA, path = path
  )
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
