# How a table holds its samples, and taking the curves from its rows or columns.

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
  length(table$columns) == 2L && count_cells(table, "number", columns = 1L) > 2L &&
    grid_evidence(column_text(table, 1L), table$dec) > 0L
}

layout_with_header <- function(table, options) {
  across <- grid_evidence(table$header, table$dec)
  is_long <- function() !is.na(long_grid_column(table)) || !is.null(visit_roles(table))
  if (across < evidence_levels[["monotone"]] && is_long()) {
    return("long")
  }
  first <- grid_column(table)
  down <- evidence_down(table, first)
  if (!is.null(options$columns) && down <= evidence_levels[["numbered"]]) {
    return("rows")
  }
  corner <- table$header[first]
  layout <- if (is_axis_name(corner)) {
    layout_under_axis_name(across, down, all(cells_are(table, "text", TRUE, first)))
  } else {
    layout_by_evidence(across, down, corner, is_generic_numbering(table$header))
  }
  layout <- layout %||% layout_by_variables(table, first, across, down) %||%
    layout_by_smoothness(table, first, across, down)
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

# Neighbouring points of a curve are alike, and neighbouring samples seldom are. Samples in a series
# are smooth both ways, which settles nothing.
layout_by_smoothness <- function(table, first, across, down) {
  columns <- setdiff(which(!is.na(file_grid_points(table$header, table$dec))), seq_len(first))
  if (min(across, down) == 0L || min(length(columns), length(table$rows)) < 4L) {
    return(NULL)
  }
  values <- value_matrix(table, seq_len(min(length(table$rows), 500L)), utils::head(columns, 500L))
  # Von Neumann's ratio, scaled to be 1 for values in random order.
  ratio <- function(own) mean(diff(own)^2, na.rm = TRUE) / (2 * stats::var(own, na.rm = TRUE))
  roughness <- vapply(1:2, function(way) stats::median(apply(values, way, ratio), na.rm = TRUE), 0)
  if (!isTRUE(min(roughness) < 0.15 && max(roughness) > 0.5)) {
    return(NULL)
  }
  layout <- c("rows", "columns")[which.min(roughness)]
  inform(
    "layout", "Took the ", layout, " of `file` (", basename(table$path), ") for the samples, as ",
    "the values are smooth along them. If they are not the samples, set `layout`."
  )
  layout
}

# Where numbers rise both ways, named variables beside the header's numbers show that the rows are
# samples: with samples in columns, all columns but the first are of one kind.
layout_by_variables <- function(table, first, across, down) {
  corner <- table$header[1L]
  variables <- is.na(file_grid_points(table$header, table$dec))[-1L] & nzchar(table$header[-1L])
  # An even column after row numbers, beside "S1", "S2" and so on, may be the grid instead.
  is_series <- across == evidence_levels[["numbered"]] & !is_generic_numbering(table$header) &
    mean(grepl("[[:alpha:]]", table$header)) > 0.5
  variables[first - 1L] <- !(is_series & down == evidence_levels[["even"]]) & variables[first - 1L]
  # A first column with a name of its own shows it too, if it is far shorter than the header.
  short <- nzchar(corner) & !is_axis_name(corner) &
    length(variables) > 2L * length(table$rows) + 20L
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
      count_of(length(table$columns) - 1L, "unnamed column"), " beside what looks like a grid. ",
      "Say which of them holds the curve: `columns = c(", toString(range(table$columns)), ")` ",
      "reads the last. Set `layout = \"columns\"` if each is a sample. If the samples are in ",
      "rows, set `layout = \"rows\"` and give the grid with `argvals`.", class_advice(table)
    )
  }
  "columns"
}

# Among other whole numbers, classes cannot be told from a curve's first value.
class_advice <- function(table) {
  if (length(table$columns) > 3L && isTRUE(all(column_values(table, 1L) %% 1 == 0))) {
    paste0(
      " If the first column holds classes or ids, set `layout = \"rows\"` and `columns = ",
      table$columns[2L], ":", max(table$columns), "`."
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
  if (length(named) == 0L) 1L + has_grid_after_index(table) else named_grid_column(table, named)
}

named_grid_column <- function(table, named) {
  if (named[1L] == 1L || starts_with_samples(table)) {
    return(1L)
  }
  if (length(named) > 1L) {
    return(if (is_plain_axis_name(table$header[1L]) && named[1L] == 2L) 2L else 1L)
  }
  after_row_numbers <- named == 2L && is_counter(column_values(table, 1L))
  if (after_row_numbers || is_even(column_values(table, named))) named else 1L
}

# R and pandas number the rows that they write, in a column without a name of its own.
has_grid_after_index <- function(table) {
  length(table$header) > 2L && is_index_name(table$header[1L]) &&
    is_counter(column_values(table, 1L)) && !has_text(table, 2L) &&
    stands_out_as_grid(column_values(table, 2L), t(column_values(table, 3L)))
}

starts_with_samples <- function(table) {
  has_text(table, 1L) || count_distinct(table, 1L) == 1L
}

# Samples in rows or in columns --------------------------------------------------------------------

samples_in_rows <- function(table, options) {
  points <- if (!is.null(table$header)) file_grid_points(table$header, table$dec)
  if (!is.null(options$columns)) {
    columns <- pick_columns(table, options$columns)
    argvals <- picked_grid(table, columns)
  } else if (is.null(table$header)) {
    columns <- which(count_cells(table, "text") <= length(table$rows) / 2)
    argvals <- seq_along(columns)
  } else {
    table$header <- name_positions(table, points)
    values_at <- function(j) column_values(table, j)
    columns <- find_grid_block(table$header, points, values_at, table, "column")
    argvals <- points[columns]
  }
  take_rows_layout(table, columns, argvals)
}

take_rows_layout <- function(table, columns, argvals) {
  others <- setdiff(seq_along(table$columns), columns)
  variables <- table_variables(table, others)
  if (!is.null(table$axis) && 1L %in% others) {
    names(variables)[1L] <- "sample"
  }
  # An unnamed first column holds the samples' names, or the row numbers that R and pandas write.
  if (identical(table$header[1L], "") && 1L %in% others) {
    names(variables)[1L] <- if ("sample" %in% names(variables)) "row" else "sample"
    variables <- if (is_counter(column_values(table, 1L))) variables[-1L] else variables
  }
  list(
    data = take_curves(table, TRUE, columns, variables), argvals = as.double(argvals),
    names = curve_labels(xlab = table$axis), variables = variables
  )
}

# A map has its positions in unnamed columns before the grid. A single such column may instead be a
# channel that has lost its name, if its values are like the next one's.
name_positions <- function(table, points) {
  header <- table$header
  before <- seq_len(which.max(!is.na(points)) - 1L)
  if (any(!length(before) %in% 1:3, nzchar(header[before]), has_text(table, before))) {
    return(header)
  }
  if (length(before) == 1L) {
    values <- value_matrix(table, seq_along(table$rows), seq_len(min(3L, length(header))))
    apart <- function(j) stats::median(abs(values[, j] - values[, j + 1L]))
    whole <- all(values[, 1L] %% 1 == 0, na.rm = TRUE)
    if (whole || length(header) < 3L || !isTRUE(apart(1L) > 5 * apart(2L))) {
      return(header)
    }
  }
  replace(header, before, c("x", "y", "z")[before])
}

picked_grid <- function(table, columns) {
  labels <- table$header[columns]
  readings <- if (!is.null(labels)) {
    list(file_grid_points(labels, table$dec), split_grid_labels(labels)$value)
  }
  Find(Negate(anyNA), readings) %||% seq_along(columns)
}

samples_in_columns <- function(table, options) {
  if (is.null(options$columns) && has_own_grids(table, options)) {
    return(samples_in_pairs(table, options))
  }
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
  points <- column_values(table, grid)
  if (!all(is.finite(points))) {
    points <- file_grid_points(labels, table$dec)
  }
  values_at <- function(i) cell_values(table, i, columns)
  rows <- find_grid_block(labels, points, values_at, table, "row")
  check_single_grid(table, rows, grid, columns)
  check_one_pass(table, rows, points[rows])
  others <- setdiff(seq_along(labels), rows)
  variables <- lapply(others, function(i) as_variable(table, i, columns, is_id_column(labels[i])))
  names(variables) <- ifelse(nzchar(labels[others]), labels[others], paste0("V", others))
  variables <- c(list(sample = names_of_columns(table, columns)), variables)
  axis <- table$header[grid]
  quantity <- column_quantities(table, columns)
  list(
    data = take_curves(table, rows, columns, variables, transposed = TRUE), argvals = points[rows],
    names = curve_labels(xlab = if (!is.null(axis) && is_axis_name(axis)) axis),
    variables = variables, quantity = quantity,
    place = c(table[c("sep", "dec")], list(
      lines = table$line[rows], columns = table$columns[c(grid, columns)],
      header_line = table$header_line, width = length(table$columns)
    ))
  )
}

# A detector's outer pixels may lie beyond its calibrated axis. In a first column, a blank may
# instead be a lost grid point or an unnamed variable.
without_blank_ends <- function(table, grid, columns, options) {
  is_blank <- !cells_are(table, "filled", columns = grid)
  at_ends <- cumsum(!is_blank) == 0L | rev(cumsum(rev(!is_blank))) == 0L
  is_plain <- grid > 1L || !is.null(options$columns) || length(columns) == 1L && sum(at_ends) > 1L
  skip_rows(table, if (is_plain && !all(at_ends)) which(at_ends), "no value on the grid's axis")
}

names_of_columns <- function(table, columns) {
  if (has_titled_pairs(table) && all(columns %% 2L == 0L)) {
    table$titles[columns - 1L]
  } else if (is.null(table$header) && length(columns) == 1L) {
    ""
  } else {
    column_names(table)[columns]
  }
}

column_quantities <- function(table, columns) {
  stated_quantities(table$units[columns]) %||% stated_quantities(table$header[columns])
}

# Whether each sample has a title over two columns of its own, the grid and the values.
has_titled_pairs <- function(table) {
  odd <- seq_along(table$titles) %% 2L == 1L
  length(odd) >= 4L && length(odd) %% 2L == 0L && all(nzchar(table$titles) == odd) &&
    all(table$header[odd] == table$header[1L])
}

# Whether each sample has a column for its grid, and those differ.
has_own_grids <- function(table, options) {
  grids <- seq(1L, length(table$columns), by = 2L)
  is_named_alike <- length(table$header) == 2L * length(grids) &&
    all(table$header[grids] == table$header[1L])
  differs <- function(j) !identical(column_values(table, j), column_values(table, 1L))
  (has_titled_pairs(table) || is_named_alike && options$interpolate) &&
    any(vapply(grids, differs, NA))
}

samples_in_pairs <- function(table, options) {
  if (!options$interpolate) {
    abort_file(
      "grid", table$path, "its samples have different grids. Set `interpolate = TRUE` to put them ",
      "on one, or read each apart, with its two columns as `columns`."
    )
  }
  check_no_text(table, TRUE, seq_along(table$columns))
  columns <- seq(2L, length(table$columns), by = 2L)
  scans <- lapply(columns, function(j) {
    rows <- which(is.finite(column_values(table, j - 1L)))
    list(data = t(cell_values(table, rows, j)), argvals = cell_values(table, rows, j - 1L))
  })
  names <- names_of_columns(table, columns)
  c(interpolated_scans(scans, names, table$path), list(
    names = curve_labels(xlab = table$header[1L]), variables = list(sample = names),
    quantity = column_quantities(table, columns)
  ))
}

grid_and_sample_columns <- function(table) {
  if (has_titled_pairs(table)) {
    return(c(1L, seq(2L, length(table$columns), by = 2L)))
  }
  grid <- grid_column(table)
  samples <- without_further_axes(table, grid, setdiff(data_columns(table), grid))
  is_remark <- function(j) !any(grepl("[0-9]", column_text(table, j)))
  remarks <- Filter(is_remark, samples[has_text(table, samples)])
  c(grid, skip_columns(table, samples, remarks, "no numbers"))
}

without_further_axes <- function(table, grid, columns) {
  if (length(columns) < 2L) {
    return(columns)
  }
  rows <- cells_are(table, "number", columns = grid)
  points <- cell_values(table, rows, grid)
  labels <- column_names(table)
  is_axis <- function(j) is_other_axis(cell_values(table, rows, j), points, labels[j])
  named <- is_plain_axis_name(labels[columns]) & labels[columns] != labels[grid]
  reciprocal <- are_reciprocal(cell_values(table, which.max(rows), columns), points[1L])
  axes <- Filter(is_axis, columns[which(named | reciprocal)])
  leaves_some <- length(axes) < length(columns)
  skip_columns(table, columns, if (leaves_some) axes, "the grid again, in other units")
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
      name_some("column", table$columns[columns[again]]), ". If all samples share one grid, ",
      "give its column and then theirs with `columns`."
    )
  }
}

# The positions of the labels that make up the grid. Anything that may be a mistyped grid point,
# or another variable that passes for one, is refused. `values_at()` gives a label's values.
find_grid_block <- function(labels, points, values_at, table, noun) {
  advice <- if (noun == "column") "Choose the curves with `columns`." else "Correct the file."
  refuse <- function(...) abort_file("ambiguous", table$path, ..., " ", advice)
  quoted <- function(which) {
    places <- if (noun == "row") paste0(" (line ", table$line[which], ")")
    name_some(noun, paste0(dQuote(labels[which], FALSE), places))
  }
  block <- which(!is.na(points))
  if (length(block) < 2L) {
    refuse("the names of the ", quoted(seq_along(labels)), " are not grid points.")
  }
  inside <- block[1L] - 1L + which(is.na(points[block[1L]:max(block)]))
  if (length(inside) > 0L) {
    refuse("the grid is interrupted by the ", quoted(inside), ".")
  }
  doubtful <- unlist(lapply(list(block, rev(block)), doubtful_end, labels, points, values_at))
  if (length(doubtful) > 0L) {
    refuse("it is not clear whether the curves include the ", quoted(doubtful), ".")
  }
  rest <- which(is.na(points))
  second <- rest[!is.na(parse_grid_labels(labels[rest]))]
  if (length(second) >= 10L) {
    refuse("there seem to be two sets of curves, in the ", quoted(block), " and ", quoted(second))
  }
  block
}

# At the start of `block`: a point far from the rest, a neighbour whose number continues the grid,
# or a neighbour with measurements but no proper name.
doubtful_end <- function(block, labels, points, values_at) {
  steps <- diff(points[utils::head(block, 3L)])
  if (isTRUE(abs(steps[1L]) > 100 * abs(steps[2L]) && steps[2L] != 0)) {
    return(block[1L])
  }
  neighbour <- intersect(2L * block[1L] - block[2L], seq_along(labels))
  number <- split_grid_labels(labels[neighbour])$value
  continues <- abs(number + steps[1L] - points[block[1L]]) < abs(steps[1L]) / 2
  nameless <- grepl("^(|#.*[!?]|#?n/?a|nan|-?inf(inity)?)$", labels[neighbour], ignore.case = TRUE)
  neighbour[which(continues | (nameless & any(values_at(neighbour) %% 1 != 0)))]
}

# Detectors may overlap by a few points, but scans written one under another must not be averaged.
check_one_pass <- function(table, rows, points) {
  again <- duplicated(points) & c(FALSE, diff(points) != 0)
  if (sum(again) > max(2, length(points) / 4)) {
    abort_blocks(table, rows[which.max(again)])
  }
}

abort_blocks <- function(table, row) {
  abort_file(
    "ambiguous", table$path, "it holds several spectra in blocks, one under another: the grid ",
    "starts again in line ", table$line[row], ". Save each scan in a file or column of its own."
  )
}
