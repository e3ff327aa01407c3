# The numbers in a block of the table, which may have gaps but no text.
table_numbers <- function(table, rows, columns) {
  text <- which(table$text[rows, columns, drop = FALSE], arr.ind = TRUE)
  if (nrow(text) > 0L) {
    cell <- text[which.min(text[, 1L]), ]
    abort_file(
      "not_a_number", table$path, "line ", table$line[rows[cell[1L]]], ", column ",
      table$position[columns[cell[2L]]], " has ",
      describe_value(cell_text(table, rows[cell[1L]], columns[cell[2L]])),
      " where a number should be",
      if (nrow(text) > 1L) paste0(", as do ", count_of(nrow(text) - 1L, "other cell")),
      ". If it marks a missing value, add it to `na`. Otherwise check `dec` and `columns`."
    )
  }
  table$values[rows, columns, drop = FALSE]
}

table_variables <- function(table, columns) {
  variables <- lapply(columns, function(j) {
    as_variable(column_text(table, j), table$values[, j], table$text[, j], holds_ids(table, j))
  })
  stats::setNames(variables, column_names(table)[columns])
}

# By its name, or as a first column that tells the rows apart only as text.
holds_ids <- function(table, column) {
  name <- c(table$header[column], "V")[1L]
  if (column > 1L || is_id_column(name) || !nzchar(name)) {
    return(is_id_column(name) || column == 1L)
  }
  anyDuplicated(column_text(table, 1L)) == 0L && anyDuplicated(table$values[, 1L]) > 0L
}

# All columns but one that only numbers the rows.
data_columns <- function(table) {
  setdiff(seq_len(ncol(table$cells)), if (is_counter(table$values[, 1L])) 1L)
}

column_names <- function(table) {
  fallback <- paste0("V", table$position)
  if (is.null(table$header)) fallback else ifelse(nzchar(table$header), table$header, fallback)
}

# The table's columns that the user's `columns` argument picks.
pick_columns <- function(table, columns) {
  if (!is.numeric(columns) && !is.character(columns) || length(columns) == 0L) {
    abort_argument("columns", "names or positions of columns", columns)
  }
  found <- match(columns, if (is.numeric(columns)) table$position else table$header)
  if (anyNA(found)) {
    abort_file(
      "argument", table$path, "`columns` asks for the ", name_some("column", columns[is.na(found)]),
      ", which it does not have."
    )
  }
  found
}
