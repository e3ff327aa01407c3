# A day's results as a CSV file or a workbook.

check_results_file <- function(file) {
  if (is.null(file)) {
    return(NULL)
  }
  file <- check_output_file(file)
  if (!grepl("[.](csv|xlsx)$", file, ignore.case = TRUE)) {
    abort_argument("file", "a path that ends in .csv or .xlsx", file)
  }
  if (is_workbook_name(file)) {
    check_installed("openxlsx", "to write a workbook")
  }
  file
}

is_workbook_name <- function(file) {
  grepl("[.]xlsx$", file, ignore.case = TRUE)
}

write_results <- function(results, file) {
  table <- cbind(as.data.frame(results), risk = rep(attr(results, "risk"), nrow(results)))
  is_text <- vapply(table, is.character, NA)
  table[is_text] <- lapply(table[is_text], as_utf8)
  write_whole(file, function(path) {
    if (is_workbook_name(file)) write_workbook(table, path) else write_csv(table, path)
  })
}

write_workbook <- function(table, path) {
  # XML has no control characters.
  is_text <- vapply(table, is.character, NA)
  table[is_text] <- lapply(
    table[is_text], gsub, pattern = "[\001-\010\013\014\016-\037]", replacement = " "
  )
  book <- openxlsx::createWorkbook(creator = "fplmbayes")
  openxlsx::addWorksheet(book, "Results")
  openxlsx::writeData(book, 1L, table, withFilter = TRUE)
  openxlsx::freezePane(book, 1L, firstRow = TRUE)
  openxlsx::setColWidths(book, 1L, seq_along(table), "auto")
  if (!isTRUE(openxlsx::saveWorkbook(book, path, overwrite = TRUE, returnValue = TRUE))) {
    abort("file", "the workbook could not be saved")
  }
}

# In UTF-8 whatever the locale. A spreadsheet runs a cell that starts like a formula (CSV
# injection).
write_csv <- function(table, path) {
  cells <- lapply(table, function(values) {
    text <- if (is.character(values)) {
      sprintf(
        "\"%s\"", gsub("\"", "\"\"", sub("^(\\s*[-=+@]|[\t\r])", "'\\1", values), fixed = TRUE)
      )
    } else {
      sprintf("%.15g", as.double(values))
    }
    replace(text, is.na(values), "")
  })
  lines <- c(paste(names(table), collapse = ","), do.call(paste, c(unname(cells), sep = ",")))
  writeBin(charToRaw(paste0(lines, "\n", collapse = "")), path)
}
