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
  filled <- sheet$cells > 0L
  number <- !is.na(sheet$values)
  index <- seq_along(sheet$line)
  lead <- cbind(index, max.col(filled, "first"))
  worded <- sheet$text[lead]
  key <- stored_text(sheet$store, sheet$cells[lead] * worded)
  list(
    index = index, line = sheet$line, fields = sheet$fields, key = key, worded = worded,
    n_filled = rowSums(filled), extent = max.col(filled, "last"), n_numbers = rowSums(number),
    first_number = max.col(number, "first"), last_number = max.col(number, "last"),
    setting = replace(worded, worded, is_setting_key(key[worded]))
  )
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
  points <- sheet$values[cbind(rows$index, rows$first_number)]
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
