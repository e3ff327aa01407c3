# Rows of units, types or the like under the column names say nothing that the result keeps.
drop_annotations <- function(sheet, body) {
  rows <- body$rows
  near <- abs(seq_along(rows$line) - which.max(rows$core)) <= 4L & seq_along(rows$line) > 1L
  keep <- rep(TRUE, length(near))
  for (i in which(near & rows$n_numbers == 0L & rows$n_filled > 1L)) {
    kind <- annotation_kind(sheet, body, i, above = max(which(keep[seq_len(i - 1L)])))
    keep[i] <- kind == "none"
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
  n_words <- sum(sheet$text[rows$index[row], ] & !sheet$text[max(rows$index[rows$core]), ])
  under_names <- all(
    !rows$setting[above], sum(rows$core[seq_len(above)]) <= 1L, n_words > 0L,
    n_names >= max(rows$n_filled[row], body$width - 1L)
  )
  known <- all(is_annotation(cells) | cells == "", n_words > 1L | any(is_type(cells)))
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
  if (nrow(sheet$cells) < 4L || ncol(sheet$cells) < 3L || !fits(2L, types)) {
    return(sheet)
  }
  has_flags <- fits(3L, "^(class|meta|ignore|weight|[cmiw]|\\S+=.*)?$")
  sheet_rows(sheet, -c(2L, if (has_flags) 3L))
}

# Names that each start with "#" would pass for a comment where doubled tabs part them.
with_marked_header <- function(sheet) {
  top <- seq_len(min(nrow(sheet$cells) - 1L, 50L))
  for (row in top[startsWith(cell_text(sheet, top, 1L), "#")]) {
    names <- sheet$cells[row, sheet$cells[row, ] > 0L]
    is_marked <- length(names) > 2L && sum(sheet$cells[row + 1L, ] > 0L) == length(names) &&
      any((sheet$cells[row, ] > 0L) != (sheet$cells[row + 1L, ] > 0L)) &&
      all(startsWith(stored_text(sheet$store, names), "#"))
    if (is_marked) {
      sheet$cells[row, ] <- c(names, integer(ncol(sheet$cells) - length(names)))
      sheet$fields[row] <- sheet$fields[row + 1L]
      sheet$has_marked_names <- TRUE
    }
  }
  sheet
}
