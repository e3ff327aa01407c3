detect_layout <- function(table, options) {
  if (is_single_curve(table)) {
    "columns"
  } else if (!is.null(table$axis)) {
    "rows"
  } else if (is.null(table$header)) {
    layout_without_header(table, options)
  } else {
    layout_with_header(table, options)
  }
}

is_single_curve <- function(table) {
  ncol(table$cells) == 2L && sum(!is.na(table$values[, 1L])) > 2L &&
    grid_evidence(column_text(table, 1L), table$dec) > 0L
}

layout_with_header <- function(table, options) {
  across <- grid_evidence(table$header, table$dec)
  if (across < evidence_levels[["monotone"]] && !is.na(long_grid_column(table))) {
    return("long")
  }
  first <- grid_column(table)
  down <- evidence_down(table, first)
  if (!is.null(options$columns) && down <= evidence_levels[["numbered"]]) {
    return("rows")
  }
  corner <- table$header[first]
  layout <- if (is_axis_name(corner)) {
    layout_under_axis_name(across, down, all(table$text[, first]))
  } else {
    layout_by_evidence(across, down, corner, is_generic_numbering(table$header))
  }
  layout <- c(layout, layout_by_variables(table, across, down))[1L]
  if (is.null(layout) || may_be_transposed(table, layout, across, down)) {
    abort_layout(table, across > 0L | down > evidence_levels[["numbered"]])
  }
  layout
}

# The positions of a map rise too, but repeat as no grid does.
evidence_down <- function(table, column) {
  labels <- column_text(table, column)
  labels <- labels[nzchar(labels)]
  if (length(unique(labels)) <= length(labels) / 2) 0L else grid_evidence(labels, table$dec)
}

# Where numbers rise both ways, named variables beside the header's numbers show that the rows are
# samples: with samples in columns, all columns but the first are of one kind.
layout_by_variables <- function(table, across, down) {
  corner <- table$header[1L]
  variables <- is.na(file_grid_points(table$header, table$dec))[-1L] & nzchar(table$header[-1L])
  # So does a first column with a name of its own, if it is far shorter than the header.
  short <- nzchar(corner) & !is_axis_name(corner) & length(variables) > 2L * nrow(table$text) + 20L
  shown <- any(variables) || (is_numbering_name(corner) | short) && across >= down
  grid_down <- down == evidence_levels[["with_units"]] | is_axis_name(corner, spectral = TRUE)
  if (shown && across > 0L && !grid_down) "rows"
}

layout_without_header <- function(table, options) {
  has_grid <- grid_evidence(column_text(table, 1L), table$dec) > evidence_levels[["numbered"]]
  if (!is.null(options$argvals) || (isFALSE(options$header) && !has_grid)) {
    return("rows")
  }
  if (!has_grid) {
    abort_file(
      "ambiguous", table$path, "line ", table$line[1L], " looks like data, not column names. If ",
      "it is the grid, set `header = TRUE`. Otherwise say whether the samples are in \"rows\" or ",
      "\"columns\" with `layout`, and give any missing grid with `argvals`.", class_advice(table)
    )
  }
  if (is.null(options$columns) || 1L != pick_columns(table, options$columns)[1L]) {
    abort_file(
      "ambiguous", table$path, "from line ", table$line[1L], " it has ",
      count_of(ncol(table$cells) - 1L, "unnamed column"), " beside what looks like a grid. Say ",
      "which of them holds the curve: `columns = c(", toString(range(table$position)), ")` reads ",
      "the last. Set `layout = \"columns\"` if each is a sample. If the samples are in rows, set ",
      "`layout = \"rows\"` and give the grid with `argvals`.", class_advice(table)
    )
  }
  "columns"
}

# Among other whole numbers, classes cannot be told from a curve's first value.
class_advice <- function(table) {
  if (ncol(table$cells) > 3L && isTRUE(all(table$values[, 1L] %% 1 == 0))) {
    paste0(
      " If the first column holds classes or ids, set `layout = \"rows\"` and `columns = ",
      table$position[2L], ":", max(table$position), "`."
    )
  }
}

# "Wavelength" in the corner usually names the first column, but may label the header instead.
layout_under_axis_name <- function(across, down, down_is_text) {
  weak <- evidence_levels[["numbered"]]
  if (down > 0L && (across <= weak || (across < down && across < evidence_levels[["even"]]))) {
    "columns"
  } else if (across > weak && (down == 0L || (down == weak && down_is_text))) {
    "rows"
  }
}

layout_by_evidence <- function(across, down, corner, generic) {
  weak <- evidence_levels[["numbered"]]
  names_samples <- is_id_name(corner)
  tie_goes_to_rows <- names_samples || (generic && across == weak)
  # A column with a name of its own, such as a concentration, may be evenly spaced too.
  could_be_grid <- !nzchar(corner) || (names_samples && !generic)
  if (across > 0L && across + tie_goes_to_rows > down) {
    "rows"
  } else if (all(could_be_grid, across <= weak, down >= evidence_levels[["even"]])) {
    "columns"
  }
}

# In a transposed table, the first column has variables such as "fat" and then the grid, under a
# header of sample numbers.
may_be_transposed <- function(table, layout, across, down) {
  layout == "rows" && across < evidence_levels[["even"]] && down > 0L &&
    is.na(file_grid_points(column_text(table, 1L), table$dec)[1L])
}

abort_layout <- function(table, has_candidates) {
  abort_file(
    "ambiguous", table$path, "it is not clear where the grid is. The column names are ",
    list_some(dQuote(table$header, FALSE)), ", and the first column holds ",
    list_some(dQuote(column_text(table, 1L), FALSE), 3L),
    ". Set `layout` to \"rows\", \"columns\" or \"long\"",
    if (!has_candidates) ", and name the curves with `columns`", "."
  )
}

# Where the grid is if the samples are in columns: first, unless another column is plainly it.
grid_column <- function(table) {
  amount <- grepl("[0-9] ?(nm|um|cm|ppm|k?hz)", table$header, ignore.case = TRUE)
  named <- which(is_axis_name(table$header, spectral = TRUE) & !amount)
  if (named[1L] %in% c(NA, 1L) || starts_with_samples(table)) {
    return(1L)
  }
  if (length(named) > 1L) {
    return(if (is_plain_axis_name(table$header[1L]) && named[1L] == 2L) 2L else 1L)
  }
  after_row_numbers <- named == 2L && is_counter(table$values[, 1L])
  if (after_row_numbers || is_even(table$values[, named])) named else 1L
}

starts_with_samples <- function(table) {
  any(table$text[, 1L]) || length(unique(column_text(table, 1L))) == 1L
}
