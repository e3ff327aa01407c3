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
