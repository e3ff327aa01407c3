# The formats of the time-series archives: UCR's tables, .ts and ARFF.

is_ucr_name <- function(path) {
  grepl("_(TRAIN|TEST)$", file_stem(path))
}

# The archive's first row starts with a class, where a header would have a name or nothing.
starts_with_whole_number <- function(sheet) {
  values <- suppressWarnings(as.double(cell_text(sheet, 1L)))
  isTRUE(values[1L] %% 1 == 0) && !is_even(values)
}

# The column of classes in a table without names, or NA. `argvals` for every column overrules it.
class_column <- function(table, options) {
  width <- ncol(table$cells)
  is_open <- all(
    is.null(table$header), is.null(options$columns), width > 3L,
    options$layout %in% c("auto", "rows"), length(options$argvals) != width
  )
  if (!is_open) {
    return(NA_integer_)
  }
  if (is_ucr_name(table$path)) {
    return(1L)
  }
  stands_out <- function(j) {
    beside <- table$values[, setdiff(spread_over(width, 20L), j)]
    holds_classes(table$values[, j]) && isTRUE(mean(beside %% 1 != 0, na.rm = TRUE) > 0.5)
  }
  found <- Filter(stands_out, c(1L, width))
  if (length(found) == 1L && !any(table$text)) found else NA_integer_
}

holds_classes <- function(values) {
  count <- length(unique(values))
  isTRUE(all(values %% 1 == 0)) && count >= 2L && count <= max(2, length(values) / 2) &&
    count < length(values)
}

samples_with_classes <- function(table, column) {
  points <- setdiff(seq_len(ncol(table$cells)), column)
  data <- table_numbers(table, seq_along(table$line), points)
  # The archive pads its shorter series at the end.
  if (mean(is.na(data[, ncol(data)])) > 0.5) {
    abort_series(table$path, "series of unequal length")
  }
  inform(
    "classes", "Took column ", table$position[column], " of `file` (", basename(table$path),
    ") for the class. If it is part of the curve, set `layout = \"rows\"` and `columns = 1:",
    max(table$position), "`."
  )
  list(
    data = data, argvals = as.double(seq_along(points)), names = curve_labels(),
    variables = list(class = table_variables(table, column)[[1L]])
  )
}

abort_series <- function(path, what) {
  abort_file("unsupported", path, "it holds ", what, ". Only single curves on one grid are read.")
}

data_marker <- function(lines) {
  grep("^\\s*@data\\s*$", lines, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)[1L]
}

is_series_file <- function(lines) {
  !is.na(data_marker(lines))
}

# Both become a table with a row of names where `@data` stood, so that errors name the right line.
read_series_file <- function(lines, path, options) {
  top <- seq_along(lines) <= data_marker(lines)
  header <- trimws(lines[top])
  body <- replace(lines, top | grepl("^\\s*[%#]", lines, perl = TRUE), "")
  if (!any(grepl("\\S", body, perl = TRUE))) {
    abort_no_table(path)
  }
  is_arff <- any(grepl("^@attribute", header, ignore.case = TRUE))
  found <- if (is_arff) arff_table(header, body, path) else ts_table(header, body, path)
  lines <- replace(found$body, sum(top), paste0("\"", found$names, "\"", collapse = ","))
  options[c("sep", "dec", "header", "skip")] <- list(",", ".", TRUE, sum(top) - 1L)
  options$na <- c(options$na, "?")
  table <- add_numbers(delimited_cells(lines, path, options), options)
  table <- c(sheet_rows(table, -1L), list(header = found$names, position = seq_along(found$names)))
  uneven <- which(table$fields != length(found$names))
  if (length(uneven) > 0L) {
    abort_series(path, paste0("series of unequal length (line ", table$line[uneven[1L]], ")"))
  }
  samples <- samples_in_rows(table, options)
  # The weka tools count attributes from 0 or from 1, and the other formats from 1.
  if (is_counter(samples$argvals)) {
    samples$argvals <- as.double(seq_along(samples$argvals))
  }
  samples
}

arff_table <- function(header, body, path) {
  pattern <- "^@attribute\\s+(?|'([^']*)'|\"([^\"]*)\"|([^\\s{]+))\\s*(.*)"
  attributes <- grep(pattern, header, ignore.case = TRUE, perl = TRUE, value = TRUE)
  field <- function(k) sub(pattern, k, attributes, ignore.case = TRUE, perl = TRUE)
  if (any(grepl("^relational", field("\\2"), ignore.case = TRUE))) {
    abort_series(path, "relational ARFF data, with several dimensions for each case")
  }
  if (any(grepl("^\\s*[{]", body, perl = TRUE))) {
    abort_series(path, "sparse ARFF data")
  }
  quoted <- "(^|,)\\s*'([^']*)'\\s*(?=,|$)"
  list(names = field("\\1"), body = gsub(quoted, "\\1\"\\2\"", body, perl = TRUE))
}

ts_table <- function(header, body, path) {
  declares <- function(tag) any(grepl(paste0("^@", tag, "\\s+true"), header, ignore.case = TRUE))
  if (declares("timestamps")) {
    abort_series(path, "series with time stamps")
  }
  label <- c("class", "target")[c(declares("classlabel"), declares("targetlabel"))]
  parts <- strsplit(body[grepl("\\S", body, perl = TRUE)], ":", fixed = TRUE)
  if (any(lengths(parts) > 1L + length(label))) {
    abort_series(path, "multivariate series, with several dimensions for each case")
  }
  n_points <- length(strsplit(parts[[1L]][1L], ",", fixed = TRUE)[[1L]])
  list(names = c(seq_len(n_points), label), body = chartr(":", ",", body))
}
