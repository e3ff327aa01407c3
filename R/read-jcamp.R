# Other exports start lines with "##" too, so only the format's own labels count.
is_jcamp <- function(lines) {
  labels <- "JCAMP[- _]?DX|XY[- _]?(DATA|POINTS)|PEAK[- _]?(TABLE|ASSIGNMENTS)|NTUPLES"
  pattern <- paste0("^\\s*##\\s*(", labels, ")\\s*=")
  any(grepl(pattern, lines, ignore.case = TRUE, perl = TRUE, useBytes = TRUE))
}

# Beside what every reader gives, the result has each curve's `titles` and `units`.
read_jcamp <- function(lines, path, options) {
  blocks <- call_file_core(path, "read_jcamp", text = paste(lines, collapse = "\n"))
  blocks <- curve_blocks(choose_blocks(blocks, options$sheet), path)
  field <- function(name) vapply(blocks, `[[`, "", name)
  grid <- blocks[[1L]]$argvals
  check_size(length(blocks), length(grid), "file")
  rows <- lapply(blocks, function(block) on_same_grid(t(block$values), block$argvals, grid))
  differs <- vapply(rows, is.null, NA)
  if (any(differs)) {
    describe <- function(block) {
      paste0("block ", block$number, " has ", describe_grid(block$argvals))
    }
    abort_file(
      "grid", path, describe(blocks[[1L]]), ", but ", describe(blocks[[which.max(differs)]]),
      ". Choose blocks on one grid with `sheet`, as in `sheet = ", blocks[[1L]]$number, "`."
    )
  }
  data <- do.call(rbind, rows)
  data[is.nan(data)] <- NA
  titles <- field("title")
  titles[!nzchar(titles)] <- file_stem(path)
  units <- field("y_units")
  list(
    data = data, argvals = grid, titles = titles, units = units,
    names = curve_labels(
      main = if (length(titles) == 1L) titles,
      xlab = shared_units(field("x_units")), ylab = shared_units(units)
    ),
    variables = c(
      list(sample = titles), if (!isTRUE(options$is_one_of_many)) differing_units(units, titles)
    )
  )
}

choose_blocks <- function(blocks, sheet) {
  blocks <- Map(c, blocks, number = seq_along(blocks))
  if (is.null(sheet) || length(blocks) == 0L) {
    return(blocks)
  }
  titles <- vapply(blocks, `[[`, "", "title")
  choices <- if (is.numeric(sheet)) seq_along(blocks) else titles
  if (!is.atomic(sheet) || length(sheet) == 0L || !all(sheet %in% choices)) {
    known <- list_some(dQuote(titles, FALSE))
    abort_argument("sheet", paste0("numbers up to ", length(blocks), ", or among ", known), sheet)
  }
  blocks[choices %in% sheet]
}

curve_blocks <- function(blocks, path) {
  other <- vapply(blocks, function(block) !is.null(block$holds), NA)
  holds <- paste(unique(vapply(blocks[other], `[[`, "", "holds")), collapse = " and ")
  if (length(blocks) == 0L) {
    abort_file("no_curve", path, "it is JCAMP-DX, but has no XYDATA or XYPOINTS table.")
  }
  if (all(other)) {
    abort_file(
      "no_curve", path, "it holds ", holds, ", not a curve. Export the spectrum itself, as ",
      "JCAMP-DX with XYDATA or as CSV."
    )
  }
  if (any(other)) {
    inform_skipped(path, name_some("block", vapply(blocks[other], `[[`, 0L, "number")), holds)
  }
  blocks[!other]
}
