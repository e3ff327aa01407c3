samples_in_rows <- function(table, options) {
  points <- if (!is.null(table$header)) file_grid_points(table$header, table$dec)
  if (!is.null(options$columns)) {
    columns <- pick_columns(table, options$columns)
    argvals <- picked_grid(table, columns)
  } else if (is.null(table$header)) {
    columns <- which(colSums(table$text) <= nrow(table$text) / 2)
    argvals <- seq_along(columns)
  } else {
    table$header <- name_positions(table, points)
    values_at <- function(j) table$values[, j]
    columns <- find_grid_block(table$header, points, values_at, table, "column")
    argvals <- points[columns]
  }
  others <- setdiff(seq_len(ncol(table$cells)), columns)
  variables <- table_variables(table, others)
  if (!is.null(table$axis) && 1L %in% others) {
    names(variables)[1L] <- "sample"
  }
  # An unnamed first column holds the samples' names, or the row numbers that R and pandas write.
  if (identical(table$header[1L], "") && 1L %in% others) {
    names(variables)[1L] <- if ("sample" %in% names(variables)) "row" else "sample"
    variables <- if (is_counter(table$values[, 1L])) variables[-1L] else variables
  }
  list(
    data = table_numbers(table, seq_along(table$line), columns), argvals = as.double(argvals),
    names = curve_labels(xlab = table$axis), variables = variables
  )
}

# A map has its positions in unnamed columns before the grid. A single such column may instead be a
# channel that has lost its name, if its values are like the next one's.
name_positions <- function(table, points) {
  header <- table$header
  before <- seq_len(which.max(!is.na(points)) - 1L)
  if (any(!length(before) %in% 1:3, nzchar(header[before]), table$text[, before])) {
    return(header)
  }
  if (length(before) == 1L) {
    apart <- function(j) stats::median(abs(table$values[, j] - table$values[, j + 1L]))
    whole <- all(table$values[, 1L] %% 1 == 0, na.rm = TRUE)
    if (whole || length(header) < 3L || !isTRUE(apart(1L) > 5 * apart(2L))) {
      return(header)
    }
  }
  replace(header, before, c("x", "y", "z")[before])
}

picked_grid <- function(table, columns) {
  labels <- table$header[columns]
  points <- if (!is.null(labels)) file_grid_points(labels, table$dec)
  if (length(points) == 0L || anyNA(points)) {
    points <- if (!is.null(labels)) split_grid_labels(labels)$value
  }
  if (length(points) == 0L || anyNA(points)) seq_along(columns) else points
}

samples_in_columns <- function(table, options) {
  columns <- if (is.null(options$columns)) {
    grid_and_sample_columns(table)
  } else {
    pick_columns(table, options$columns)
  }
  if (length(columns) < 2L) {
    abort_file("file", table$path, "it needs a column for the grid and one for each sample.")
  }
  grid <- columns[1L]
  columns <- columns[-1L]
  table <- without_blank_ends(table, grid, columns, options)
  labels <- column_text(table, grid)
  points <- if (anyNA(table$values[, grid])) {
    file_grid_points(labels, table$dec)
  } else {
    table$values[, grid]
  }
  values_at <- function(i) table$values[i, columns]
  rows <- find_grid_block(labels, points, values_at, table, "row")
  check_single_grid(table, rows, grid, columns)
  check_one_pass(table, rows, points[rows])
  others <- setdiff(seq_along(labels), rows)
  variables <- lapply(others, function(i) {
    cells <- cell_text(table, i, columns)
    as_variable(cells, table$values[i, columns], table$text[i, columns], is_id_column(labels[i]))
  })
  names(variables) <- ifelse(nzchar(labels[others]), labels[others], paste0("V", others))
  axis <- table$header[grid]
  list(
    data = t(table_numbers(table, rows, columns)), argvals = points[rows],
    names = curve_labels(xlab = if (!is.null(axis) && is_axis_name(axis)) axis),
    variables = c(list(sample = names_of_columns(table, columns)), variables),
    place = c(table[c("sep", "dec")], list(
      lines = table$line[rows], columns = table$position[c(grid, columns)],
      header_line = table$header_line, width = ncol(table$cells)
    ))
  )
}

# A detector's outer pixels may lie beyond its calibrated axis. In a first column, a blank may
# instead be a lost grid point or an unnamed variable.
without_blank_ends <- function(table, grid, columns, options) {
  is_blank <- table$cells[, grid] == 0L
  at_ends <- cumsum(!is_blank) == 0L | rev(cumsum(rev(!is_blank))) == 0L
  is_plain <- grid > 1L || !is.null(options$columns) || length(columns) == 1L && sum(at_ends) > 1L
  if (!is_plain || !any(at_ends) || all(at_ends)) {
    return(table)
  }
  inform_skipped(table$path, name_some("line", table$line[at_ends]), "no value on the grid's axis")
  sheet_rows(table, !at_ends)
}

names_of_columns <- function(table, columns) {
  if (is.null(table$header) && table$under_settings && length(columns) == 1L) {
    file_stem(table$path)
  } else if (has_titled_pairs(table) && all(columns %% 2L == 0L)) {
    table$titles[columns - 1L]
  } else {
    column_names(table)[columns]
  }
}

# Whether each sample has a title over two columns of its own, the grid and the values.
has_titled_pairs <- function(table) {
  odd <- seq_along(table$titles) %% 2L == 1L
  length(odd) >= 4L && length(odd) %% 2L == 0L && all(nzchar(table$titles) == odd) &&
    all(table$header[odd] == table$header[1L])
}

grid_and_sample_columns <- function(table) {
  if (has_titled_pairs(table)) {
    samples <- seq(2L, ncol(table$cells), by = 2L)
    differs <- function(j) !identical(table$values[, j - 1L], table$values[, 1L])
    if (any(vapply(samples, differs, NA))) {
      abort_file(
        "grid", table$path, "its samples have different grids. Read each apart, with its two ",
        "columns as `columns`."
      )
    }
    return(c(1L, samples))
  }
  grid <- grid_column(table)
  samples <- without_further_axes(table, grid, setdiff(data_columns(table), grid))
  is_remark <- function(j) any(table$text[, j]) && !any(grepl("[0-9]", column_text(table, j)))
  remarks <- Filter(is_remark, samples)
  if (length(remarks) > 0L) {
    inform_skipped(
      table$path, name_some("column", backtick(column_names(table)[remarks])), "no numbers"
    )
  }
  c(grid, setdiff(samples, remarks))
}

without_further_axes <- function(table, grid, columns) {
  if (length(columns) < 2L) {
    return(columns)
  }
  rows <- !is.na(table$values[, grid])
  labels <- column_names(table)
  is_axis <- function(j) is_other_axis(table$values[rows, j], table$values[rows, grid], labels[j])
  named <- is_plain_axis_name(labels[columns]) & labels[columns] != labels[grid]
  axes <- Filter(is_axis, columns[named])
  if (length(axes) %in% c(0L, length(columns))) {
    return(columns)
  }
  inform_skipped(
    table$path, name_some("column", backtick(labels[axes])), "the grid again, in other units"
  )
  setdiff(columns, axes)
}

# Some instruments write the grid again before each sample.
check_single_grid <- function(table, rows, grid, columns) {
  again <- cell_text(table, rows[1L], columns) == cell_text(table, rows[1L], grid)
  is_grid <- function(j) all(cell_text(table, rows, j) == cell_text(table, rows, grid))
  again[again] <- vapply(columns[again], is_grid, NA)
  if (!is.null(table$header) && nzchar(table$header[grid])) {
    again <- again | table$header[columns] == table$header[grid]
  }
  if (any(again)) {
    abort_file(
      "ambiguous", table$path, "the grid appears again in ",
      name_some("column", table$position[columns[again]]), ". If all samples share one grid, ",
      "give its column and then theirs with `columns`."
    )
  }
}
