# The top of the table whose `body` find_body() gave. Returns the sheet's rows of `data`, the
# `header` as text or NULL, its number of `fields`, the `titles` above it, and `under_settings`.
find_top <- function(sheet, body, options) {
  body <- classify_rows(sheet, body, options)
  body <- drop_annotations(sheet, body)
  rows <- body$rows
  before <- seq_along(rows$line) < which.max(rows$core)
  remark <- before & rows$n_numbers == 0L & !rows$wide & rows$fields < body$width
  names_row <- max(0L, which(before & (rows$setting | rows$wide & !rows$like_data)))
  after_text <- seq_along(before) > max(names_row, which(remark))
  top <- which.max(after_text & (rows$core | rows$wide & rows$like_data))
  if (lies_under_names(sheet, body, names_row)) {
    top <- names_row
    names_row <- names_row - 1L
  }
  rejected <- names_row > 0L && !can_name_columns(sheet, body, names_row, options)
  under_settings <- rejected && rows$n_filled[names_row] == 2L
  names_row <- if (rejected) 0L else first_row_of_names(sheet, body, names_row)
  named <- starts_with_grid(sheet, rows$index[top:length(before)], rows$index[names_row], body)

  if (!is.null(options$skip)) {
    first <- 1L
    has_header <- c(options$header, top > 1L || named)[1L]
  } else {
    first <- if (isFALSE(options$header) || named || names_row == 0L) top else names_row
    has_header <- c(options$header, named || names_row > 0L)[1L]
  }
  data <- rows$index[seq_along(before) >= first + has_header & !remark]
  header <- if (has_header) header_at(sheet, body, first)
  c(list(data = data, under_settings = under_settings), header)
}

# Adds `numeric`, the columns that mostly hold numbers, and says of each row whether it is `wide`
# enough to belong to the table, is `like_data`, or is a `setting` such as "Gain:,8".
classify_rows <- function(sheet, body, options) {
  rows <- body$rows
  first <- which.max(rows$core)
  # The lower half is free of names, and shows what the data look like.
  lower <- seq((first + length(rows$line) + 1L) %/% 2L, length(rows$line))
  lower <- lower[spread_over(length(lower), 2000L)]
  count <- function(flags) colSums(flags[rows$index[lower], , drop = FALSE])
  body$numeric <- count(!is.na(sheet$values)) >= pmax(count(sheet$text), 1L)
  if (!any(body$numeric)) {
    abort_no_table(sheet$path)
  }
  rows$wide <- rows$n_filled > stats::median(rows$n_filled[lower]) / 2 | !is.null(options$skip)
  top <- seq_len(first)
  rows$like_data <- replace(rows$core, top, is_like_data(sheet, rows$index[top], body$numeric))
  # Between the names and the data, a full row such as "fat:" is a variable.
  full <- rows$extent == body$width
  rows$setting <- rows$setting & !rows$core
  doubtful <- rows$setting & full
  rows$setting[doubtful] <- !is_column_key(rows$key[doubtful])
  unbroken <- seq_along(full) > max(0L, which(!full[top[-first]]))
  variable <- body$width > 2L & cumsum(unbroken & !rows$setting) > 0L
  rows$setting <- rows$setting & !variable
  body$rows <- rows
  body
}

# A row with a mistyped or missing value is still data, and must not be skipped as a title.
is_like_data <- function(sheet, rows, numeric) {
  n_numbers <- rowSums(!is.na(sheet$values[rows, numeric, drop = FALSE]))
  n_text <- rowSums(sheet$text[rows, numeric, drop = FALSE])
  n_filled <- rowSums(sheet$cells[rows, numeric, drop = FALSE] > 0L)
  leads_with_digit <- grepl("^[-+]?[0-9]", cell_text(sheet, rows, which.max(numeric)), perl = TRUE)
  n_filled > 2 * n_text | (n_numbers > 0L & leads_with_digit)
}

# Under "Wavenumber,Absorbance", the row "#REF!,0.3" is data with a bad first cell, and no setting.
lies_under_names <- function(sheet, body, row) {
  rows <- body$rows
  above <- row - 1L
  row > 1L && all(
    rows$n_numbers[row] > 0L, !rows$setting[above:row], !rows$after_break[row + 0:1],
    rows$n_filled[above:row] == body$width, rows$n_numbers[above] == 0L, rows$core[row + 1L],
    is_plain_axis_name(rows$key[above]), is_column_key(rows$key[above]), body$numbered,
    !is_column_key(rows$key[row]), body$width == 2L
  )
}

# The last row of text above the data is a header unless it is a setting or a sentence.
can_name_columns <- function(sheet, body, row, options) {
  rows <- body$rows
  if (rows$setting[row]) {
    return(FALSE)
  }
  if (header_at(sheet, body, row)$extent > max(rows$fields[rows$core])) {
    return(rows$n_numbers[row] == 0L && !identical(sheet$sep, ""))
  }
  isTRUE(options$header) || body$width != 2L || !is_key_and_value(sheet, rows, row)
}

# Above two columns, "MINY,0.31" has the shape of a header.
is_key_and_value <- function(sheet, rows, row) {
  if (rows$n_filled[row] != 2L || is_column_key(rows$key[row])) {
    return(FALSE)
  }
  earlier <- row - 1:2
  in_list <- row > 2L && !rows$after_break[row] && all(rows$n_filled[earlier] <= 2L) &&
    all(rows$fields[earlier] >= 2L & rows$worded[earlier])
  value <- cell_text(sheet, rows$index[row], rows$extent[row])
  rows$n_numbers[row] > 0L || in_list && !is_quantity(value) && !is_quantity(rows$key[row])
}

header_at <- function(sheet, body, row) {
  rows <- body$rows
  header <- cell_text(sheet, rows$index[row])
  header <- if (isTRUE(sheet$has_marked_names)) sub("^#", "", header) else header
  fields <- rows$fields[row]
  if (identical(sheet$sep, "") && fields > body$width) {
    # White space also parts "Wavelength" from "(nm)".
    name <- cumsum(!grepl("^[(\\[].*[)\\]]$", header, perl = TRUE) | seq_along(header) == 1L)
    fields <- name[fields]
    joined <- vapply(split(header, name), paste, "", collapse = " ", USE.NAMES = FALSE)
    header <- c(joined, character(length(header) - length(joined)))
  }
  if (!is.null(body$further_names)) {
    header <- ifelse(header == "", body$further_names, header)
  }
  list(
    header = header, fields = fields, extent = max(which(header != "")), line = rows$line[row],
    titles = if (row > 1L) cell_text(sheet, rows$index[row - 1L])
  )
}

# Whether the first of `rows`, which is mostly numbers, is a header. `above` is the row of text that
# would be the header otherwise, if there is one.
starts_with_grid <- function(sheet, rows, above, body) {
  top <- rows[1L]
  first <- which(sheet$cells[top, ] > 0L | body$numeric)[1L]
  has_names <- any(sheet$text[top, body$numeric]) || is_id_name(cell_text(sheet, top, first))
  # The first column may hold the grid or the samples' numbers, whichever way the table runs.
  columns <- setdiff(which(body$numeric & !is.na(sheet$values[top, ])), first)
  below <- rows[1L + spread_over(length(rows) - 1L, 50L)]
  stands_out <- function(below) {
    stands_out_as_grid(sheet$values[top, columns], sheet$values[below, columns, drop = FALSE])
  }
  # The rows just under a grid may give it again in other units.
  again <- length(rows) > 2L && {
    label <- cell_text(sheet, rows[2L], 1L)
    is_plain_axis_name(cell_text(sheet, rows[2L], first)) ||
      is_other_axis(sheet$values[rows[2L], columns], sheet$values[top, columns], label)
  }
  is_grid <- stands_out(below) || again && stands_out(below[below > rows[length(rows) %/% 2L + 1L]])
  if (length(above) == 0L) {
    return(is_grid || has_names)
  }
  is_grid && (has_names || anyDuplicated(cell_text(sheet, above, columns)) > 0L)
}
