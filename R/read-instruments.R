# Instruments' own files: the binary ones through other packages' readers, and Agilent's ASP.

# `format` is one of the `binary_formats`. As for JCAMP-DX, the result has `titles` and `units`.
read_binary <- function(path, format) {
  reader <- binary_reader(path, format)
  source <- with_suffix(path, format$suffix %||% "")
  on.exit(unlink(setdiff(source, path)))
  failed <- function(cause) {
    abort_file("file", path, "it looks like ", format$name, ", but reading it failed. ", cause)
  }
  parts <- tryCatch(
    curve_parts(reader(source), "file"),
    error = function(error) failed(conditionMessage(error))
  )
  if (length(parts$data) < 2L) {
    failed("It holds no spectrum.")
  }
  labels <- as.list(format$labels %||% parts$names[c("xlab", "ylab")])
  units <- setdiff(paste(as.expression(labels[[2L]]), collapse = " "), curve_labels()$ylab)
  n <- nrow(parts$data)
  list(
    data = unname(parts$data), argvals = column_grid(parts, "file"),
    names = curve_labels(xlab = labels[[1L]], ylab = labels[[2L]]),
    titles = rep(NA_character_, n), units = rep(units, n),
    variables = list(sample = numbered_names(file_stem(path), n))
  )
}

binary_reader <- function(path, format) {
  packages <- names(format$readers)
  package <- Find(is_installed, packages)
  if (!is.null(package)) {
    return(getExportedValue(package, format$readers[[package]]))
  }
  abort_file(
    "binary", path, "it is ", format$name, ", a binary format. ",
    if (length(packages) > 0L) {
      sprintf("Run install.packages(\"%s\") to read it, or export it", packages[length(packages)])
    } else {
      "Export it"
    },
    " as CSV or JCAMP-DX", if (!is.null(format$advice)) paste(", or read it with", format$advice),
    "."
  )
}

# One column: the number of points, the first and last of the grid, three settings, and the values.
is_asp <- function(lines) {
  count <- suppressWarnings(as.double(lines[1L]))
  isTRUE(count >= 2 && sum(grepl("\\S", lines, perl = TRUE)) == count + 6) &&
    !anyNA(asp_numbers(lines))
}

asp_numbers <- function(lines) {
  suppressWarnings(as.double(grep("\\S", lines, perl = TRUE, value = TRUE)))
}

read_asp <- function(lines, path) {
  numbers <- asp_numbers(lines)
  list(
    data = t(numbers[-(1:6)]), argvals = seq(numbers[2L], numbers[3L], length.out = numbers[1L]),
    names = curve_labels(xlab = "Wavenumber (1/cm)"), variables = list(sample = file_stem(path))
  )
}
