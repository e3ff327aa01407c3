# The pieces of messages and of printed output.

# "1 curve" or "1,200 curves"
count_of <- function(n, noun) {
  paste0(format(n, big.mark = ",", scientific = FALSE), " ", noun, if (n != 1L) "s")
}

describe_range <- function(values, digits = 7L) {
  paste(signif(range(values, na.rm = TRUE), digits), collapse = " to ")
}

# "3, 8, 9, 12, 15 and 4 more"
list_some <- function(items, most = 5L, separator = ", ") {
  shown <- paste(utils::head(items, most), collapse = separator)
  if (length(items) > most) paste(shown, "and", length(items) - most, "more") else shown
}

# "row 3" or "rows 3, 8"
name_some <- function(noun, items) {
  paste0(noun, if (length(items) != 1L) "s", " ", list_some(items))
}

describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && length(value) == 1L && !is.object(value)) {
    if (is.character(value)) encodeString(value, quote = "\"") else format(value)
  } else {
    paste0("an object of class ", class(value)[1L], " and length ", length(value))
  }
}

# "rows 3, 8", or with row names that differ from the positions, "rows 3 (s12), 8 (s40)"
name_rows <- function(rows, names = NULL) {
  name_some("row", row_labels(rows, names[rows]))
}

row_labels <- function(rows, names) {
  if (any(names != rows, na.rm = TRUE)) paste0(rows, " (", names, ")") else as.character(rows)
}

describe_table <- function(value) {
  if (is.matrix(value)) {
    paste("a", mode(value), "matrix of", nrow(value), "by", ncol(value))
  } else {
    describe_value(value)
  }
}

describe_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}

backtick <- function(names) {
  paste0("`", names, "`")
}

percent <- function(share) {
  paste0(signif(100 * share, 7L), "%")
}

format_number <- function(values, digits) {
  vapply(values, format, "", digits = digits)
}

describe_values <- function(values, digits) {
  toString(paste(names(values), "=", format_number(values, digits)))
}

# Columns of numbers as text with the same decimals, which give three digits of a `typical` value.
to_decimals <- function(table, typical) {
  decimals <- 2L - floor(log10(typical))
  as_text <- function(values) sprintf("%.*f", max(0L, decimals), values)
  if (!isTRUE(abs(decimals) <= 8L)) {
    as_text <- function(values) format_number(values, 6L)
  }
  table[] <- lapply(table, function(values) I(as_text(values)))
  table
}

format_p_values <- function(p_values) {
  ifelse(p_values < 1e-4, "< 0.0001", vapply(p_values, format, "", digits = 2L, scientific = FALSE))
}
