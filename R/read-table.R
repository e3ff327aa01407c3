# Finding the table within a sheet, and taking its columns.

# The table within a sheet is found from the inside out: first its core, the rows that plainly are
# data, then where they end, and then the names above them.
#
# The result is a sheet (see new_sheet()) of the rows of data and the columns in use, with
# * `header`, the column names or NULL, their `header_line`, and the rows of `titles` above them
#   and of `units` below;
# * `axis`, the name of the header's grid if the file offered several.
find_table <- function(sheet, options) {
  sheet <- sheet_rows(sheet, sheet$line > max(0L, options$skip) & !sheet$blank)
  if (length(sheet$rows) == 0L) {
    abort_no_table(sheet$path)
  }
  sheet <- without_flag_rows(with_marked_header(sheet))
  sheet$dec <- options$dec %||% detect_decimal_mark(sheet)
  body <- find_body(sheet)
  top <- find_top(sheet, body, options)
  table <- sheet_rows(sheet, top$data)
  if (!is.null(top$header)) {
    table$header <- align_header(top$header, top$fields, table)
    table$titles <- top$titles
    table$units <- top$units
    table$header_line <- top$line
    table <- drop_further_axes(drop_repeated_headers(table))
  }
  if (length(table$rows) == 0L) {
    abort_file("file", sheet$path, "it has column names but no data. If not, set `header = FALSE`.")
  }
  used <- count_cells(table, "filled") > 0L
  used[which(table$header != "")] <- TRUE
  check_row_lengths(table, max(which(used)))
  drop_summary_rows(table_columns(table, used))
}

table_columns <- function(table, columns) {
  table$columns <- table$columns[columns]
  table$header <- table$header[columns]
  table$titles <- table$titles[columns]
  table$units <- table$units[columns]
  table
}

# write.table() gives the column of row names no name.
align_header <- function(header, n_fields, table) {
  width <- n_fields + 1L
  one_short <- length(header) == width && all(table$fields == width) && header[n_fields] != ""
  if (one_short && count_cells(table, "filled", columns = width) > 0L) {
    header <- c("", header[-length(header)])
    n_fields <- width
  }
  if (any(count_cells(table, "filled", columns = -seq_len(n_fields)) > 0L)) {
    abort_row_lengths(table, which(survey_rows(table)$extent > n_fields), n_fields)
  }
  header
}

# Exports that were pasted together repeat their header, and its grid would pass for a curve.
drop_repeated_headers <- function(table) {
  corner <- table$header[1L]
  candidates <- which(column_text(table, 1L) == corner)
  repeated <- Filter(function(i) all(cell_text(table, i) == table$header), candidates)
  different <- setdiff(candidates[cells_are(table, "text", candidates, 1L)], repeated)
  if (length(different) > 0L) {
    abort_file(
      "ambiguous", table$path, "another table, with other columns, starts in ",
      name_some("line", table$line[different]), ". Save each table in a file of its own."
    )
  }
  skip_rows(table, repeated, "the column names again")
}

# The grid may be given again in other units, and would pass for a curve.
drop_further_axes <- function(table) {
  points <- suppressWarnings(as.double(chartr(",", ".", table$header)))
  columns <- which(!is.na(points) & seq_along(points) > 1L)
  n <- length(table$rows)
  if (length(columns) < 3L || n < 2L) {
    return(table)
  }
  later <- n %/% 2L + spread_over(n - n %/% 2L, 50L)
  is_axis <- function(i) {
    values <- cell_values(table, i, columns)
    label <- paste(cell_text(table, i, seq_len(columns[1L] - 1L)), collapse = "")
    is_other_axis(values, points[columns], label) &&
      stands_out_as_grid(values, value_matrix(table, later, columns))
  }
  axes <- seq_len(sum(cumprod(vapply(seq_len(min(3L, n %/% 2L)), is_axis, NA))))
  if (length(axes) == 0L) {
    return(table)
  }
  lines <- table$line[axes]
  if (is_counter(points[columns])) {
    # Pixel numbers give way to wavelengths.
    given <- cells_are(table, "filled", 1L)
    table$header[given] <- cell_text(table, 1L)[given]
    lines[1L] <- lines[1L] - 1L
  }
  if (is_plain_axis_name(table$header[1L])) {
    table$axis <- table$header[1L]
  }
  inform_skipped(table$path, name_some("line", lines), "the grid again, in other units")
  sheet_rows(table, -axes)
}

check_row_lengths <- function(table, width) {
  short <- which(table$fields < width)
  if (length(short) == 0L) {
    return(invisible())
  }
  first <- column_values(table, 1L)
  starts <- which(first == first[1L])[-1L]
  if (length(starts) > 0L && all(cells_are(table, "text", starts - 1L, 1L))) {
    abort_blocks(table, starts[1L])
  }
  abort_row_lengths(table, short, width)
}

abort_row_lengths <- function(table, rows, width) {
  abort_file(
    "ragged", table$path, "the table has ", count_of(width, "column"), ", but line ",
    table$line[rows[1L]], " has ", table$fields[rows[1L]],
    if (length(rows) > 1L) paste0(" (see also ", name_some("line", table$line[rows[-1L]]), ")"),
    ". Correct the file, or check `sep` and `skip`."
  )
}

drop_summary_rows <- function(table) {
  is_summary <- function(rows) {
    words <- "^((grand )?totals?|sum|mean|average|median|sd|st(d|dev)|min|max)[.:]?$"
    grepl(words, cell_text(table, rows, 1L), ignore.case = TRUE, perl = TRUE)
  }
  if (!is_summary(length(table$rows))) {
    return(table)
  }
  trailing <- seq_along(table$rows) > max(0L, which(!is_summary(TRUE)))
  reason <- paste0("a summary of the rows above (", list_some(cell_text(table, trailing, 1L)), ")")
  skip_rows(table, if (!all(trailing)) which(trailing), reason)
}

# The body -----------------------------------------------------------------------------------------

# Where a sheet's data are. Returns `rows`, a survey of the rows down to the end of the table with
# the comments left out; `width`, its usual number of columns; and `numbered`, whether its rows
# start with a number.
find_body <- function(sheet) {
  rows <- survey_rows(sheet)
  if (all(rows$n_numbers == 0L)) {
    abort_no_table(sheet$path)
  }
  # Samples too may have names such as "T=20".
  if (sum(rows$n_numbers[rows$setting & rows$n_numbers > 2L]) > sum(rows$n_numbers) / 2) {
    rows$setting <- rows$setting & grepl("[:=]$", rows$key)
  }
  rows$core <- has_commonest_shape(rows)
  last <- max(which(rows$core))
  body <- list(width = stats::median(rows$extent[rows$core]), numbered = !rows$worded[last])
  comment <- rows$n_numbers == 0L & (rows$fields != rows$fields[last] | rows$extent == 1L)
  comment[comment] <- is_comment(rows$key[comment])
  rows <- keep_rows(rows, !comment)
  rows$core <- rows$core & !is_stray(sheet, rows, body)
  # A blank line or a comment, unless one stands between all rows.
  steps <- c(1L, diff(rows$line))
  rows$after_break <- steps > stats::median(steps[rows$core])
  notes <- cumsum(starts_notes(rows, body)) > 0L
  if (any(notes)) {
    inform_skipped(sheet$path, name_some("line", rows$line[notes]), "text below the table")
  }
  c(body, list(rows = keep_rows(rows, !notes)))
}

# A list of columns that describe each row. `key` is its first cell that is not empty, if that is
# text, and `extent` the position of its last.
survey_rows <- function(sheet) {
  rows <- c(ask_cells("survey_rows", sheet), sheet[c("line", "fields")])
  rows$index <- seq_along(rows$line)
  # The long layout repeats each key for every point.
  keys <- unique(rows$key)
  rows$setting <- rows$key %in% keys[is_setting_key(keys)]
  rows
}

keep_rows <- function(rows, keep) {
  if (all(keep)) rows else lapply(rows, `[`, keep)
}

# Rows have one shape if their numbers start and end in the same columns. The shape with the most
# numbers is the table's, however long the settings around it are.
has_commonest_shape <- function(rows) {
  shape <- rows$first_number + as.double(max(rows$extent)) * rows$last_number
  shape <- match(shape, unique(shape))
  pair <- rows$n_filled <= 2L & rows$n_numbers == 1L & rows$worded
  pair[pair] <- !grepl("^[-+]?[0-9]", rows$key[pair], perl = TRUE)
  weight <- rows$n_numbers * ifelse(pair | rows$setting | rows$n_filled == 1L, 0.01, 1)
  shape == which.max(rowsum(weight, shape)) & rows$n_numbers > 0L
}

# A few rows of the table's shape, such as a list of peaks, that text parts from a table with its
# grid down the side, and that do not continue this grid.
is_stray <- function(sheet, rows, body) {
  part <- cumsum(rows$n_numbers == 0L & rows$n_filled < body$width)
  main <- which.max(tabulate(part[rows$core] + 1L)) - 1L
  other <- rows$core & part != main
  if (!any(other) || !body$numbered) {
    return(FALSE)
  }
  # The rows of the core have their first number in one column.
  points <- cell_values(sheet, rows$index, rows$first_number[which.max(rows$core)])
  grid <- points[rows$core & part == main]
  numbers_samples <- body$width > 3L && all(diff(grid) == 1)
  if (4L * sum(other) > length(grid) || !is_monotone(grid) || numbers_samples) {
    return(FALSE)
  }
  ends <- grid[c(1L, length(grid))]
  beyond <- sign(diff(ends)) * ifelse(part > main, points - ends[2L], ends[1L] - points) > 0
  other & part %in% part[which(other & !beyond)]
}

# Below the core, a row that cannot be data, even with values lost, ends the table.
starts_notes <- function(rows, body) {
  last <- max(which(rows$core))
  no_numbers <- rows$n_numbers == 0L
  few <- rows$n_filled <= max(2L, body$width / 2)
  misfit <- rows$fields < body$width | rows$extent > rows$fields[last]
  apart <- rows$after_break & (no_numbers | few | misfit & body$numbered)
  foreign <- body$numbered & (misfit | no_numbers & rows$n_filled == 1L)
  short <- no_numbers & rows$fields < rows$fields[last]
  seq_along(few) > last & (short | rows$worded & (apart | foreign | rows$setting & (few | misfit)))
}

# The header ---------------------------------------------------------------------------------------

# The top of the table whose `body` find_body() gave. Returns the sheet's rows of `data`, the
# `header` as text or NULL, its number of `fields`, and its `titles` and `units`.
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
  names_row <- if (rejected) 0L else first_row_of_names(sheet, body, names_row)
  named <- starts_with_grid(sheet, rows$index[top:length(before)], rows$index[names_row], body)

  if (!is.null(options$skip)) {
    first <- 1L
    has_header <- options$header %||% (top > 1L || named)
  } else {
    first <- if (isFALSE(options$header) || named || names_row == 0L) top else names_row
    has_header <- options$header %||% (named || names_row > 0L)
  }
  data <- rows$index[seq_along(before) >= first + has_header & !remark]
  header <- if (has_header) header_at(sheet, body, first)
  c(list(data = data), header)
}

# Adds `numeric`, the columns that mostly hold numbers, and says of each row whether it is `wide`
# enough to belong to the table, is `like_data`, or is a `setting` such as "Gain:,8".
classify_rows <- function(sheet, body, options) {
  rows <- body$rows
  first <- which.max(rows$core)
  # The lower half is free of names, and shows what the data look like.
  lower <- seq((first + length(rows$line) + 1L) %/% 2L, length(rows$line))
  lower <- lower[spread_over(length(lower), 2000L)]
  count <- function(kind) count_cells(sheet, kind, rows$index[lower])
  body$numeric <- count("number") >= pmax(count("text"), 1L)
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
  count <- function(kind) rowSums(matrix(cells_are(sheet, kind, rows, numeric), length(rows)))
  leads_with_digit <- grepl("^[-+]?[0-9]", cell_text(sheet, rows, which.max(numeric)), perl = TRUE)
  count("filled") > 2 * count("text") | (count("number") > 0L & leads_with_digit)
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
    titles = if (row > 1L) cell_text(sheet, rows$index[row - 1L]), units = body$units
  )
}

# Whether the first of `rows`, which is mostly numbers, is a header. `above` is the row of text that
# would be the header otherwise, if there is one.
starts_with_grid <- function(sheet, rows, above, body) {
  top <- rows[1L]
  first <- which(cells_are(sheet, "filled", top) | body$numeric)[1L]
  has_names <- any(cells_are(sheet, "text", top, body$numeric)) ||
    is_id_name(cell_text(sheet, top, first))
  # The first column may hold the grid or the samples' numbers, whichever way the table runs.
  columns <- setdiff(which(body$numeric & cells_are(sheet, "number", top)), first)
  values <- cell_values(sheet, top, columns)
  below <- rows[1L + spread_over(length(rows) - 1L, 50L)]
  stands_out <- function(below) stands_out_as_grid(values, value_matrix(sheet, below, columns))
  # The rows just under a grid may give it again in other units.
  again <- length(rows) > 2L && {
    label <- cell_text(sheet, rows[2L], 1L)
    is_plain_axis_name(cell_text(sheet, rows[2L], first)) ||
      is_other_axis(cell_values(sheet, rows[2L], columns), values, label)
  }
  is_grid <- stands_out(below) || again && stands_out(below[below > rows[length(rows) %/% 2L + 1L]])
  if (length(above) == 0L) {
    return(is_grid || has_names)
  }
  is_grid && (has_names || anyDuplicated(cell_text(sheet, above, columns)) > 0L)
}

# Rows of units, types and classes -----------------------------------------------------------------

# Rows of units, types or the like under the column names are no data. Quantities are kept.
drop_annotations <- function(sheet, body) {
  rows <- body$rows
  near <- abs(seq_along(rows$line) - which.max(rows$core)) <= 4L & seq_along(rows$line) > 1L
  keep <- rep(TRUE, length(near))
  for (i in which(near & rows$n_numbers == 0L & rows$n_filled > 1L)) {
    kind <- annotation_kind(sheet, body, i, above = max(which(keep[seq_len(i - 1L)])))
    keep[i] <- kind == "none"
    if (!keep[i] && any(is_bare_quantity(cell_text(sheet, rows$index[i])))) {
      body$units <- cell_text(sheet, rows$index[i])
    }
    if (kind == "repeated") {
      inform_skipped(sheet$path, name_some("line", rows$line[i]), "words under the column names")
      body$further_names <- cell_text(sheet, rows$index[i])
    }
  }
  body$rows <- keep_rows(rows, keep)
  body
}

# A row of text has "known" units or types, "repeated" words, or is "none" of these.
annotation_kind <- function(sheet, body, row, above) {
  rows <- body$rows
  cells <- cell_text(sheet, rows$index[row])
  labels <- cell_text(sheet, rows$index[above])
  # A header may leave its first columns unnamed.
  n_names <- rows$n_filled[above] + which.max(labels != "") - 1L
  words_in <- function(row) cells_are(sheet, "text", row)
  n_words <- sum(words_in(rows$index[row]) & !words_in(max(rows$index[rows$core])))
  under_names <- all(
    !rows$setting[above], sum(rows$core[seq_len(above)]) <= 1L, n_words > 0L,
    n_names >= max(rows$n_filled[row], body$width - 1L)
  )
  # Beside "nm", a quantity is no class.
  is_known <- is_unit(cells) | is_type(cells) | cells == ""
  known <- all(is_known | is_unit(cells[1L]) & is_bare_quantity(cells)) &&
    (n_words > 1L || any(is_type(cells)))
  if (!under_names) {
    "none"
  } else if (known) {
    "known"
  } else if (repeats_under(cells, labels, body) && !is_variable_row(cells, labels, sheet, body)) {
    "repeated"
  } else {
    "none"
  }
}

# Whether `cells` repeat a few words where `labels` tell the columns of numbers apart.
repeats_under <- function(cells, labels, body) {
  columns <- which(body$numeric & labels != "" & seq_along(labels) > body$numbered)
  length(columns) >= max(2L, sum(body$numeric) / 2) && all(cells[columns] != "") &&
    length(unique(cells[columns])) <= max(1L, length(columns) / 2) &&
    anyDuplicated(labels[columns]) == 0L
}

# With samples in columns, such a row holds their classes.
is_variable_row <- function(cells, labels, sheet, body) {
  body$numbered && !is_axis_name(cells[1L]) &&
    grid_evidence(labels, sheet$dec) <= evidence_levels[["numbered"]]
}

# Rows of classes may stand between the samples' names and the data.
first_row_of_names <- function(sheet, body, row) {
  rows <- body$rows
  cells <- cell_text(sheet, rows$index[row])
  above <- utils::head(rev(seq_len(max(row - 1L, 0L))), 3L)
  apart <- rows$setting[above] | rows$after_break[above + 1L] | !rows$wide[above]
  names_them <- function(i) {
    labels <- cell_text(sheet, rows$index[i])
    repeats_under(cells, labels, body) && is_variable_row(cells, labels, sheet, body)
  }
  c(Find(names_them, above[cumsum(apart) == 0L]), row)[1L]
}

# Orange puts a row of types under the names, which may be single letters, and then one of flags.
without_flag_rows <- function(sheet) {
  fits <- function(row, pattern) all(grepl(pattern, cell_text(sheet, row), perl = TRUE))
  types <- "^([cdst]|continuous|discrete|string|time)$"
  if (length(sheet$rows) < 4L || length(sheet$columns) < 3L || !fits(2L, types)) {
    return(sheet)
  }
  has_flags <- fits(3L, "^(class|meta|ignore|weight|[cmiw]|\\S+=.*)?$")
  sheet_rows(sheet, -c(2L, if (has_flags) 3L))
}

# Names that each start with "#" would pass for a comment where doubled tabs part them.
with_marked_header <- function(sheet) {
  top <- seq_len(min(length(sheet$rows) - 1L, 50L))
  for (row in top[startsWith(cell_text(sheet, top, 1L), "#")]) {
    named <- cells_are(sheet, "filled", row)
    below <- cells_are(sheet, "filled", row + 1L)
    is_marked <- sum(named) > 2L && sum(below) == sum(named) && any(named != below) &&
      all(startsWith(cell_text(sheet, row, named), "#"))
    if (is_marked) {
      ask_cells("close_gaps", sheet, row)
      sheet$fields[row] <- sheet$fields[row + 1L]
      sheet$has_marked_names <- TRUE
    }
  }
  sheet
}

# Rows and columns ---------------------------------------------------------------------------------

value_matrix <- function(sheet, rows, columns) {
  matrix(cell_values(sheet, rows, columns), length(rows), length(columns))
}

# The curves in a block of the table, named by their `variables`. The cells are freed as they are
# read, so that a large table is never held twice, and nothing more can be asked of it afterwards.
take_curves <- function(table, rows, columns, variables, transposed = FALSE) {
  check_no_text(table, rows, columns)
  dimnames <- sample_dimnames(variables)
  call_text_core(
    table$path, "take_values",
    store = table$store, rows = table$rows[rows], columns = table$columns[columns],
    dec = table$dec, dimnames = dimnames, transposed = transposed
  )
}

# Curves may have gaps, but no text.
check_no_text <- function(table, rows, columns) {
  counts <- count_cells(table, "text", rows, columns)
  if (all(counts == 0L)) {
    return(invisible())
  }
  columns <- columns[counts > 0L]
  firsts <- vapply(columns, function(j) which.max(cells_are(table, "text", rows, j)), 0L)
  row <- seq_along(table$rows)[rows][min(firsts)]
  column <- columns[which.min(firsts)]
  abort_file(
    "not_a_number", table$path, "line ", table$line[row], ", column ", table$columns[column],
    " has ", describe_value(cell_text(table, row, column)), " where a number should be",
    if (sum(counts) > 1L) paste0(", as do ", count_of(sum(counts) - 1L, "other cell")),
    ". If it marks a missing value, add it to `na`. Otherwise check `dec` and `columns`."
  )
}

table_variables <- function(table, columns) {
  variables <- lapply(columns, function(j) as_variable(table, TRUE, j, holds_ids(table, j)))
  stats::setNames(variables, column_names(table)[columns])
}

# By its name, or as a first column that tells the rows apart only as text.
holds_ids <- function(table, column) {
  name <- c(table$header[column], "V")[1L]
  if (column > 1L || is_id_column(name) || !nzchar(name)) {
    return(is_id_column(name) || column == 1L)
  }
  count_distinct(table, 1L) == length(table$rows) && anyDuplicated(column_values(table, 1L)) > 0L
}

# For each row, the first that has the same text in these `columns`.
first_alike <- function(table, columns) {
  ask_cells("first_alike", table, TRUE, columns)
}

# Whether each row is the first with its text.
is_first <- function(table, columns) {
  first_alike(table, columns) == seq_along(table$rows)
}

count_distinct <- function(table, column) {
  sum(is_first(table, column))
}

# All columns but one that only numbers the rows.
data_columns <- function(table) {
  setdiff(seq_along(table$columns), if (is_counter(column_values(table, 1L))) 1L)
}

column_names <- function(table) {
  fallback <- paste0("V", table$columns)
  if (is.null(table$header)) fallback else ifelse(nzchar(table$header), table$header, fallback)
}

# The `columns` but those that are `skipped`, of which a message gives the `reason`.
skip_columns <- function(table, columns, skipped, reason) {
  if (length(skipped) > 0L) {
    inform_skipped(table$path, name_some("column", backtick(column_names(table)[skipped])), reason)
  }
  setdiff(columns, skipped)
}

# The table without the rows that are `skipped`, likewise.
skip_rows <- function(table, skipped, reason) {
  if (length(skipped) == 0L) {
    return(table)
  }
  inform_skipped(table$path, name_some("line", table$line[skipped]), reason)
  sheet_rows(table, -skipped)
}

# The table's columns that the user's `columns` argument picks.
pick_columns <- function(table, columns) {
  if (!is.numeric(columns) && !is.character(columns) || length(columns) == 0L) {
    abort_argument("columns", "names or positions of columns", columns)
  }
  found <- match(columns, if (is.numeric(columns)) table$columns else table$header)
  if (anyNA(found)) {
    abort_file(
      "argument", table$path, "`columns` asks for the ", name_some("column", columns[is.na(found)]),
      ", which it does not have."
    )
  }
  found
}
