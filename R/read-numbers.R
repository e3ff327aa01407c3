# Adds to a sheet `dec`, the decimal mark; `values`, each cell as a number or NA; and `text`, which
# marks the cells that are neither a number nor missing.
add_numbers <- function(sheet, options) {
  sheet$dec <- if (is.null(options$dec)) detect_decimal_mark(sheet) else options$dec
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

other_mark <- function(dec) {
  if (dec == ".") "," else "."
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

# Semicolons go with decimal commas. A point is doubted there only beside numbers just below 1000.
is_usual_mark <- function(dec, sep, cells, marked) {
  if (dec == "," || !identical(sep, ";")) {
    return((dec == ",") == identical(sep, ";"))
  }
  !any(grepl("^[-+]?[0-9]{3}$", cells[, unique(col(cells)[marked])], perl = TRUE))
}

# The grid points in a header or first column, where "1,000" may stand beside "2.5".
file_grid_points <- function(labels, dec) {
  labels <- without_group_spaces(labels)
  mark <- other_mark(dec)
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
