# Telling formats apart, and reading those that are not plain tables.

# What a file's first bytes show it to be: "zip", "tar", "compressed", "xlsx", "xls", "text", or
# the name of one of the `binary_formats`.
file_format <- function(path) {
  if (file.access(path, 4L) != 0L) {
    cause <- if (file.exists(path)) "there is no permission to open it." else "it does not exist."
    abort_file("file", path, cause)
  }
  start <- readBin(path, "raw", 512L)
  if (opens_with(start, "504b(0304|0506)")) {
    if (any(startsWith(zip_entries(path)$Name, "xl/workbook."))) "xlsx" else "zip"
  } else if (opens_with(start, "d0cf11e0") && holds_workbook(path)) {
    "xls"
  } else if (opens_with(start, "1f8b|425a683.314159|fd377a585a00")) {
    "compressed"
  } else if (identical(start[258:262], charToRaw("ustar")) && any(start == 0)) {
    "tar"
  } else {
    c(binary_format(start, path), "text")[1L]
  }
}

# An OLE container names its streams in UTF-16, each at the start of a record of 128 bytes.
holds_workbook <- function(path) {
  check_unpacked_size(file.size(path), path)
  bytes <- readBin(path, "raw", file.size(path))
  names <- c("Workbook", "WORKBOOK", "Book", "BOOK", "EncryptedPackage")
  names <- iconv(names, "UTF-8", "UTF-16LE", toRaw = TRUE)
  any(unlist(lapply(names, grepRaw, bytes, fixed = TRUE, all = TRUE)) %% 128L == 1L)
}

binary_format <- function(start, path) {
  # Text may start with "ASD" by chance, but has no run of zero bytes.
  binary <- length(grepRaw(raw(4L), start, fixed = TRUE)) > 0L
  fits <- function(format) {
    if (is.null(format$signature)) {
      return(grepl(format$extension, path, ignore.case = TRUE))
    }
    (binary || !isTRUE(format$short)) && opens_with(start, format$signature)
  }
  names(Filter(fits, binary_formats))
}

opens_with <- function(start, signature) {
  grepl(paste0("^(", signature, ")"), hexadecimal(start[1:20]), perl = TRUE)
}

hexadecimal <- function(bytes) {
  paste(if (is.character(bytes)) charToRaw(bytes) else bytes, collapse = "")
}

# A `signature` is a pattern for the first bytes, in hexadecimal. Text could match a `short` one.
# `readers` are named after their packages, and give what as_curves() takes. Some insist on the
# format's `suffix`. `read` makes up for what a reader leaves out. A format without readers may
# have `advice`.
binary_formats <- list(
  envi = list(name = "an ENVI spectral library", extension = "[.]sli$"),
  ole = list(
    name = "an OLE container with no Excel workbook, such as Shimadzu's SPC or JASCO's JWS",
    signature = "d0cf11e0"
  ),
  opus = list(
    name = "a Bruker OPUS file", signature = "0a0afefe",
    readers = c(opusreader2 = "read_opus"), read = function(...) read_opus_blocks(...)
  ),
  asd = list(
    name = "an ASD FieldSpec file", signature = "415344|617364|61733[1-9]", short = TRUE,
    readers = c(asdreader = "get_spectra"), labels = c("Wavelength (nm)", "Reflectance")
  ),
  matlab = list(
    name = "a MATLAB file", signature = hexadecimal("MATLAB 5.0 MAT-file"),
    advice = "R.matlab::readMat() and pass its matrix and grid to as_curves(x, argvals)"
  ),
  hdf5 = list(
    name = "a MATLAB 7.3 or other HDF5 file",
    signature = paste0("89484446|", hexadecimal("MATLAB 7.3 MAT-file")),
    advice = "the hdf5r package and pass its matrix and grid to as_curves(x, argvals)"
  ),
  spa = list(
    name = "a Thermo OMNIC file", signature = hexadecimal("Spectral Data File"), short = TRUE,
    readers = c(OpenSpecy = "read_spa"), suffix = ".spa",
    read = function(...) read_spa_with_unit(...)
  ),
  perkin_elmer = list(name = "a PerkinElmer file", signature = hexadecimal("PEPE"), short = TRUE),
  wire = list(name = "a Renishaw WiRE file", signature = hexadecimal("WDF1"), short = TRUE),
  spc = list(
    name = "a Galactic (Thermo) SPC file", signature = "..4[bcd]", short = TRUE,
    readers = c(hySpc.read.spc = "read_spc", hyperSpec = "read.spc"),
    read = function(...) read_every_spc(...)
  )
)

# Some readers go by a file's name. The `path` if it has this suffix, or else a temporary copy.
with_suffix <- function(path, suffix) {
  if (endsWith(tolower(path), suffix)) {
    return(path)
  }
  copy <- tempfile(fileext = suffix)
  file.copy(path, copy, copy.mode = FALSE)
  copy
}

# Instruments' own files: binary ones through other packages' readers, and Agilent's ASP -----------

# `format` is one of the `binary_formats`. As for JCAMP-DX, the result has `titles` and `units`.
read_binary <- function(path, format) {
  reader <- binary_reader(path, format)
  source <- with_suffix(path, format$suffix %||% "")
  on.exit(unlink(setdiff(source, path)))
  failed <- function(cause) {
    abort_file("file", path, "it looks like ", format$name, ", but reading it failed. ", cause)
  }
  read <- format$read %||% function(reader, source) curve_parts(reader(source), "file")
  parts <- tryCatch(read(reader, source), error = function(error) failed(conditionMessage(error)))
  names <- numbered_names(file_stem(path), nrow(parts$data))
  # Such spectra are padding. The others keep their numbers, by which they are joined.
  is_empty <- rowSums(parts$data != 0, na.rm = TRUE) == 0L
  if (length(parts$data) < 2L || all(is_empty)) {
    failed("It holds no spectrum.")
  }
  if (any(is_empty)) {
    inform_skipped(path, list_ids(names[is_empty]), "nothing but zeros")
  }
  labels <- as.list(format$labels %||% parts$names[c("xlab", "ylab")])
  units <- setdiff(paste(as.expression(labels[[2L]]), collapse = " "), curve_labels()$ylab)
  n <- sum(!is_empty)
  list(
    data = unname(parts$data[!is_empty, , drop = FALSE]), argvals = column_grid(parts, "file"),
    names = curve_labels(xlab = labels[[1L]], ylab = labels[[2L]]),
    titles = rep(NA_character_, n), units = rep(units, n), choices = parts$choices,
    suffixes = substring(names[!is_empty], nchar(file_stem(path)) + 1L),
    variables = list(sample = names[!is_empty])
  )
}

# Both readers drop spectra of zeros from the object that they make, but not from its parts.
read_every_spc <- function(reader, path) {
  argument <- intersect(c("no.object", "no_object"), names(formals(reader)))
  found <- do.call(reader, c(list(path), stats::setNames(list(TRUE), argument)))
  if (!is.matrix(found[["spc"]])) {
    stop("Its spectra each have a grid of their own. Export them as CSV or JCAMP-DX.")
  }
  labels <- curve_labels(xlab = found$labels[[".wavelength"]], ylab = found$labels[["spc"]])
  list(data = as_doubles(found$spc), argvals = found$wavelength, names = labels)
}

# The directory has entries of 16 bytes from byte 304: a key, and from its third byte a position.
# Key 2 is the spectrum's header, which has the unit at byte 12.
read_spa_with_unit <- function(reader, path) {
  parts <- curve_parts(reader(path), "file")
  bytes <- as.integer(readBin(path, "raw", file.size(path)))
  entries <- 305L + 16L * (seq_len(bytes[295L]) - 1L)
  header <- sum(bytes[entries[match(2L, bytes[entries])] + 2:5] * 256^(0:3))
  code <- bytes[header + 13]
  units <- c(`17` = "Absorbance", `16` = "%T", `11` = "%R")
  if (!is.na(code)) {
    parts$names$ylab <- if (code %in% names(units)) units[[paste(code)]] else paste("Unit", code)
  }
  parts
}

# The best block, and as `choices` all that would do.
read_opus_blocks <- function(reader, path) {
  file <- reader(path)[[1L]]
  blocks <- intersect(names(opus_blocks), names(file))
  if (length(blocks) == 0L) {
    stop(
      "It has no block of absorbance or reflectance, and opusreader2 does not read transmittance. ",
      "Convert it to absorbance in OPUS, or export it as CSV or JCAMP-DX."
    )
  }
  choices <- lapply(stats::setNames(nm = blocks), function(own) opus_parts(list(file[own]), "file"))
  c(choices[[1L]], list(choices = choices))
}

# OPUS files give the best block that all of them have. If there is none, their units say which each
# gave.
with_shared_block <- function(files) {
  opus <- which(vapply(files, function(file) !is.null(file$choices), NA))
  offered <- lapply(files[opus], function(file) names(file$choices))
  best <- vapply(offered, `[`, "", 1L)
  if (length(unique(best)) < 2L) {
    return(files)
  }
  shared <- Reduce(intersect, offered)[1L]
  if (!is.na(shared)) {
    inform("block", "Read the OPUS block `", shared, "`, the best that all the files have.")
  }
  files[opus] <- Map(function(file, own) {
    if (is.na(shared)) {
      return(replace(file, "units", own))
    }
    block <- file$choices[[shared]]
    replace(file, c("data", "argvals", "units"), list(block$data, block$argvals, block$names$ylab))
  }, files[opus], best)
  files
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
is_asp <- function(text) {
  count <- suppressWarnings(as.double(line_starts(text, 1L)))
  isTRUE(count >= 2 && sum(text$initials > 0L) == count + 6) && !anyNA(asp_numbers(text))
}

asp_numbers <- function(text) {
  suppressWarnings(as.double(text_lines(text, which(text$initials > 0L))))
}

read_asp <- function(text, path) {
  numbers <- asp_numbers(text)
  list(
    data = t(numbers[-(1:6)]), argvals = seq(numbers[2L], numbers[3L], length.out = numbers[1L]),
    names = curve_labels(xlab = "Wavenumber (1/cm)"), variables = list(sample = file_stem(path))
  )
}

# JCAMP-DX -----------------------------------------------------------------------------------------

# Other exports start lines with "##" too, so only the format's own labels count.
is_jcamp <- function(text) {
  labels <- "JCAMP[- _]?DX|XY[- _]?(DATA|POINTS)|PEAK[- _]?(TABLE|ASSIGNMENTS)|NTUPLES"
  pattern <- paste0("^\\s*##\\s*(", labels, ")\\s*=")
  lines <- line_starts(text, which(text$initials == utf8ToInt("#")))
  any(grepl(pattern, lines, ignore.case = TRUE, perl = TRUE, useBytes = TRUE))
}

# Beside what every reader gives, the result has each curve's `titles` and `units`.
read_jcamp <- function(text, path, options) {
  blocks <- call_file_core(path, "read_jcamp", store = text$store)
  blocks <- curve_blocks(choose_blocks(blocks, options$sheet), path)
  field <- function(name) vapply(blocks, `[[`, "", name)
  if (is.null(options$sheet)) {
    values <- function(i) blocks[[i]]$values
    blocks <- blocks[sample_positions(field("title"), values, path, "Choose blocks with `sheet`")]
  }
  titles <- field("title")
  titles[!nzchar(titles)] <- file_stem(path)
  stacked <- stack_blocks(blocks, titles, path, options$interpolate)
  units <- field("y_units")
  list(
    data = stacked$data, argvals = stacked$argvals, titles = titles, units = units,
    names = curve_labels(
      main = if (length(titles) == 1L) titles,
      xlab = shared_units(field("x_units")), ylab = shared_units(units)
    ),
    variables = c(
      list(sample = titles), if (!isTRUE(options$is_one_of_many)) differing_units(units, titles)
    )
  )
}

stack_blocks <- function(blocks, titles, path, interpolate) {
  check_size(length(blocks), length(blocks[[1L]]$argvals), "file")
  scans <- lapply(blocks, function(block) {
    list(data = t(replace(block$values, is.nan(block$values), NA)), argvals = block$argvals)
  })
  if (length(scans) == 1L) {
    return(scans[[1L]])
  }
  usual <- usual_grid(lapply(scans, `[[`, "argvals"))
  if (length(usual$odd) > 0L && !interpolate) {
    describe <- function(k) {
      paste0("block ", blocks[[k]]$number, " has ", describe_grid(blocks[[k]]$argvals))
    }
    abort_file(
      "grid", path, describe(usual$place), ", but ", describe(usual$odd[1L]), ". Choose blocks on ",
      "one grid, as in `sheet = ", blocks[[usual$place]]$number, "`, or set `interpolate = TRUE`."
    )
  }
  interpolated_scans(scans, titles, path)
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

# The time-series archives: UCR's tables, .ts and ARFF ---------------------------------------------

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
  width <- length(table$columns)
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
    beside <- column_values(table, setdiff(spread_over(width, 20L), j))
    holds_classes(column_values(table, j)) && isTRUE(mean(beside %% 1 != 0, na.rm = TRUE) > 0.5)
  }
  found <- Filter(stands_out, c(1L, width))
  if (length(found) == 1L && !any(has_text(table))) found else NA_integer_
}

holds_classes <- function(values) {
  count <- length(unique(values))
  isTRUE(all(values %% 1 == 0)) && count >= 2L && count <= max(2, length(values) / 2) &&
    count < length(values)
}

samples_with_classes <- function(table, column) {
  points <- setdiff(seq_along(table$columns), column)
  variables <- list(class = table_variables(table, column)[[1L]])
  data <- take_curves(table, TRUE, points, variables)
  # The archive pads its shorter series at the end.
  if (mean(is.na(data[, ncol(data)])) > 0.5) {
    abort_series(table$path, "series of unequal length")
  }
  inform(
    "classes", "Took column ", table$columns[column], " of `file` (", basename(table$path),
    ") for the class. If it is part of the curve, set `layout = \"rows\"` and `columns = 1:",
    max(table$columns), "`."
  )
  list(
    data = data, argvals = as.double(seq_along(points)), names = curve_labels(),
    variables = variables
  )
}

abort_series <- function(path, what) {
  abort_file("unsupported", path, "it holds ", what, ". Only single curves on one grid are read.")
}

series_data_line <- function(text) {
  tagged <- which(text$initials == utf8ToInt("@"))
  lines <- line_starts(text, tagged)
  tagged[grep("^\\s*@data\\s*$", lines, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)[1L]]
}

# Both become a table with a row of names where `@data` stood, so that errors name the right line.
read_series_file <- function(text, path, options) {
  lines <- text_lines(text, seq_along(text$initials))
  top <- seq_along(lines) <= series_data_line(text)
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
  sheet <- delimited_cells(new_text(paste(lines, collapse = "\n"), path), path, options)
  table <- c(sheet_rows(sheet, -1L), list(header = found$names, dec = options$dec))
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
