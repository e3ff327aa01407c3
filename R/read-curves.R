# read_curves(), and the way from a path to the text or the reader that it needs.

#' Read curves from a file or folder
#'
#' Reads spectra or other curves from delimited text, an Excel workbook or JCAMP-DX, or from a
#' folder or archive with a file for each sample. Only `file` is usually needed. Where a file could
#' be read in two ways, the error names the argument that settles it.
#'
#' @section Formats:
#' A file is known by its content, whatever its name.
#'
#' | Format | What happens |
#' |---|---|
#' | Delimited text | Read, in any of the layouts below. |
#' | Excel (`.xlsx`, `.xls`) | Read likewise, with the readxl package. |
#' | JCAMP-DX (`.jdx`, `.dx`) | Read: see below. |
#' | UCR tables, `.ts`, ARFF | Read, for single curves of equal length: see below. |
#' | Agilent ASP | Read. |
#' | zip, tar, gzip, bzip2, xz | Read like the file or folder inside. |
#' | Bruker OPUS | Read with opusreader2: absorbance or reflectance, but not transmittance. |
#' | SPC | Read with hySpc.read.spc or hyperSpec. Shimadzu's SPC is another format. |
#' | Thermo OMNIC SPA | Read with OpenSpecy, with the unit. |
#' | ASD | Read with asdreader: the reflectance. |
#' | MATLAB | Use `R.matlab::readMat()`, then `as_curves(x, argvals)`. |
#' | Other binary formats | Export as CSV or JCAMP-DX from the instrument's software. |
#'
#' Several OPUS files give the best block that they all have. In an SPC file, spectra of zeros are
#' skipped and the others keep their numbers.
#'
#' Archives are unpacked in a temporary folder, which is then removed. A file or archive may hold
#' 2 GB when unpacked, and 200,000 files. Symbolic links in an archive are not followed.
#'
#' @section Layouts:
#' * `"rows"`: a sample in each row. The columns whose names are grid points (`850`, `X850`,
#'   `850 nm`) hold the curves, and the others go to `df`. Names such as `nir:1100` and `raman:400`
#'   make several blocks of curves. So do `nir_1100` or `nir1100`, if ten columns or more have them.
#' * `"columns"`: a sample in each column, and the grid in the first. Rows with another label, such
#'   as `fat`, go to `df`. Each sample may also have a title over two columns, for its grid and its
#'   values. A single curve without a name is named after its file.
#' * `"long"`: a row for each value, with columns for the sample, the grid point and the value.
#'   Several columns may name the sample together, as the positions in a map do. Other columns go to
#'   `df`, and must not vary within a sample. If the samples have under half of all the grid points
#'   that occur, they are [irregular curves][irregular_curves].
#'
#' Titles and settings above the table, rows of samples or types, and empty rows and columns are
#' skipped. So are, with a message, notes and a row of totals or means below it, and a second grid
#' in other units. Unnamed columns of positions before the grid, as in a map, become `x`, `y` and
#' `z` in `df`. A cell among the curves that is neither a number nor in `na` is an error.
#'
#' Where both the header and the first column could be the grid, the curves run the way in which the
#' values are smooth, with a message. Grid points that another program has renamed are restored:
#' `X.50` is -50, `x908_1` is 908.1, and `998.1` after `998` among whole numbers is a repeat.
#'
#' Repeated grid points are averaged. Where detectors overlap on different points, each is kept up
#' to the middle of the overlap, and [preprocess_splice()] removes the step that is left. Where the
#' curves hold different quantities, such as absorbance and transmittance, `df` has a column
#' `units`. Each of these comes with a message.
#'
#' @section Curves that are not samples:
#' These columns, rows, blocks and files of a folder are skipped, with a message. To keep them, give
#' `columns`, `sheet` or the files' paths.
#'
#' | Name | Skipped |
#' |---|---|
#' | `Mean`, `Average`, `Median` | Beside two or more curves that it could summarise. |
#' | `SD`, `SE`, `CV`, `Min`, `Max`, `Sum` | Beside a mean, or if it is off the samples' scale. |
#' | `Dark`, `Reference` | Beside each other, or if it is off the samples' scale. |
#' | `Std dev`, `Dark spectrum`, `White reference`, `Background` | Beside any sample. |
#' | `Sample`, `Target`, `Signal`, `Counts` | Beside one scan's `Absorbance` or the like. |
#'
#' A curve is off the scale if its mean size or its standard deviation is over three times that of
#' every sample, or under a third.
#'
#' @section Folders:
#' In a folder, or among several paths, each text file has two columns, the grid and the values.
#' Samples are named after their files, and a folder's are sorted by name, with `s2` before `s10`.
#' Where files come from subfolders, `df` has a column `folder`, and names that would be the same
#' start with it.
#'
#' Other files are skipped with a message: a laboratory's table (see [join_curves()]), an unknown
#' type, and an instrument's own files beside at least as many exports. A file that is empty, cut
#' short or otherwise unreadable is an error, unless `skip_unreadable` is `TRUE`.
#'
#' @section Time-series archives:
#' A table without names is taken for the UCR archive's if its name ends in `_TRAIN` or `_TEST`, or
#' if its first or last column alone holds a few whole numbers. That column is `class` in `df`, as
#' is the label in a `.ts` file. Series with several dimensions, unequal lengths or time stamps are
#' refused.
#'
#' @section JCAMP-DX:
#' `XYDATA` in the plain, packed, squeezed, difference and repeat encodings and `XYPOINTS` are read,
#' with their scale factors. Each block gives a curve, named by its title, and the units label the
#' axes. If blocks differ in their y units, `df` has a column `units`.
#'
#' A wrong `NPOINTS` or `FIRSTY`, a failed x or y check and a missing `##END=` are errors that name
#' the line. Repeat counts may add 10 million values to a file. Peak tables, assignments, structures
#' and `NTUPLES` are not curves: they are skipped beside a spectrum, and otherwise refused. Of the
#' arguments, only `argvals`, `encoding`, `sheet` and `interpolate` apply.
#'
#' @param file The path of a file, folder or archive, or the paths of several files.
#' @param layout How the samples are arranged: see below.
#' @param columns Names or positions of the file's columns. For `layout = "rows"`, those that hold
#'   the curves. For `"columns"`, the grid's and then the samples'. For `"long"`, those of the
#'   sample, the grid point and the value, in that order.
#' @param argvals The grid, in the file's order, if the file has none or to replace the file's.
#' @param header Whether the table starts with column names. `NULL` detects it.
#' @param skip The number of lines above the table. `NULL` detects it.
#' @param sep The field separator, or `""` for any white space. `NULL` chooses among tab,
#'   semicolon, comma, `|` and white space.
#' @param dec The decimal mark, `"."` or `","`. `NULL` detects it. If given, the other mark may
#'   separate thousands.
#' @param na The cells that mean a missing value, beside empty ones. Numbers match by value, so
#'   `-9999` also stands for `-9999.00`.
#' @param encoding The text's encoding, as for [iconv()]. `NULL` recognises UTF-8, UTF-16 and
#'   UTF-32, and reads anything else as Latin-1 (Windows-1252), with a message.
#' @param sheet The name or number of the sheet, for a workbook with several that hold numbers. For
#'   JCAMP-DX, the titles or numbers of the blocks to read.
#' @param recursive Whether to read the subfolders of a folder or archive. `NULL` reads them only if
#'   it has no scans of its own, and otherwise names them in a message.
#' @param interpolate If `TRUE`, files, blocks or pairs of columns on different grids are
#'   interpolated to the commonest of those grids, within the range that they all cover.
#' @param skip_unreadable If `TRUE`, those of several files that cannot be read, or are not on the
#'   commonest grid, are left out with a warning. With `interpolate`, a file on another grid is left
#'   out only if it is cut short or shares too little of the range.
#' @return A list of class `fplm_scans`, which can be the `data` of a model formula, stand wherever
#'   curves are taken, and be bound to others with [rbind()][join_curves]:
#' * `df`: a data frame of the other columns, with a row for each sample.
#' * `curves`: the [curves][as_curves], on an ascending grid, or irregular ones. Several blocks each
#'   have their own name instead, and the list is then like that of [join_curves()].
#'
#' If the samples have distinct names, these are the row names of both. A column of ids is text
#' unless numbers would print just as the ids were typed. With `skip_unreadable`, the attribute
#' `skipped` is a data frame of each `file` that was left out, and its `problem`.
#' @seealso [join_curves()], to add a laboratory's values.
#' @examples
#' # Part of the tecator data: see ?tecator for their source and permission note.
#' meat <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
#' head(meat$df)
#' meat$curves
#'
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Wavenumber;A;B", "4000;0,12;0,15", "3998;0,13;0,17", "3996;0,15;0,2"), file)
#' read_curves(file)$curves$data
#' unlink(file)
#' @export
read_curves <- function(file, layout = c("auto", "rows", "columns", "long"), columns = NULL,
                        argvals = NULL, header = NULL, skip = NULL, sep = NULL, dec = NULL,
                        na = c("NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null"),
                        encoding = NULL, sheet = NULL, recursive = NULL, interpolate = FALSE,
                        skip_unreadable = FALSE) {
  options <- reading_options(
    layout, columns, argvals, header, skip, sep, dec, na, encoding, sheet, recursive, interpolate,
    skip_unreadable
  )
  check_paths(file, must_exist = !skip_unreadable || length(file) == 1L)
  samples <- if (length(file) > 1L) read_sample_files(file, options) else read_path(file, options)
  if (!is.null(samples$failure)) {
    stop(samples$failure)
  }
  skipped <- samples$skipped[c("file", "problem")]
  if (NROW(skipped) > 0L) {
    reasons <- list_some(paste0("* ", skipped$file, ": ", skipped$problem), 10L, "\n")
    warn(
      "unreadable", "Skipped ", count_of(nrow(skipped), "file"), ", which the result lists as its ",
      "attribute `skipped`:\n", reasons
    )
  }
  structure(assemble_samples(samples, argvals), skipped = skipped)
}

reading_options <- function(layout = "auto", columns = NULL, argvals = NULL, header = NULL,
                            skip = NULL, sep = NULL, dec = NULL,
                            na = eval(formals(read_curves)$na), encoding = NULL, sheet = NULL,
                            recursive = NULL, interpolate = FALSE, skip_unreadable = FALSE) {
  if (!is.character(na) && !is.numeric(na)) {
    abort_argument("na", "a character vector, or numbers", na)
  }
  list(
    layout = check_choice(layout, c("auto", "rows", "columns", "long")),
    columns = columns, argvals = argvals, na = na, sheet = sheet,
    header = if (!is.null(header)) check_flag(header),
    skip = if (!is.null(skip)) check_count(skip),
    sep = if (!is.null(sep)) check_separator(sep),
    dec = if (!is.null(dec)) check_choice(dec, c(".", ",")),
    encoding = if (!is.null(encoding)) check_encoding(encoding),
    recursive = if (!is.null(recursive)) check_flag(recursive),
    interpolate = check_flag(interpolate), skip_unreadable = check_flag(skip_unreadable)
  )
}

# Reads what it can of a file, folder, archive or several paths, and says why not the rest. `wanted`
# lists any grids that the curves must serve. The dots are arguments of read_curves(). Returns
# * `samples`, as from read_curves(), or NULL if no file will do;
# * `skipped`, a data frame of each other `file`, its `sample` and its `problem`.
read_usable <- function(file, wanted = NULL, ...) {
  options <- c(reading_options(..., skip_unreadable = TRUE), list(wanted = wanted))
  check_paths(file, must_exist = FALSE)
  samples <- if (length(file) > 1L) {
    read_sample_files(file, options)
  } else {
    tryCatch(read_path(file, options), fplm_error = function(error) {
      if (dir.exists(file)) stop(error)
      list(skipped = skipped_files(file, file_stem(file), list(error)))
    })
  }
  found <- if (!is.null(samples$data)) assemble_samples(samples, options$argvals)
  # A folder's files have been checked one by one, but not the samples of one file.
  if (is.null(samples$skipped) && inherits(found$curves, "fplm_curves")) {
    fault <- grid_fault(found$curves$argvals, file, options)
    if (!is.null(fault)) {
      return(list(samples = NULL, skipped = skipped_files(file, row.names(found$df), list(fault))))
    }
  }
  list(samples = found, skipped = samples$skipped %||% skipped_files())
}

check_paths <- function(file, must_exist) {
  if (!is.character(file) || length(file) == 0L || anyNA(file)) {
    abort_argument("file", "the path of a file or folder", file)
  }
  if (must_exist && !all(file.exists(file))) {
    abort("file", "`file` does not exist: ", list_some(file[!file.exists(file)]), ".")
  }
}

abort_file <- function(kind, path, ...) {
  stop(file_error(kind, path, ...))
}

file_error <- function(kind, path, ...) {
  error <- new_condition("error", kind, "Cannot read `file` (", basename(path), "): ", ...)
  replace(error, "problem", paste0(...))
}

inform_skipped <- function(path, what, reason) {
  inform("skipped", "Skipped ", what, " of `file` (", basename(path), "): ", reason, ".")
}

# A routine of the core whose failures are the file's.
call_file_core <- function(file, routine, ...) {
  tryCatch(call_core(routine, ...), fplm_error = function(error) abort_as_file(error, file))
}

# Likewise, for a routine that survives a failed allocation. On a small file it is over too soon for
# Ctrl-C, and under a limit on memory call_core() would take longer than the work.
call_text_core <- function(file, routine, ...) {
  call <- if (file.size(file) < 2^20) ask_core else call_core
  tryCatch(call(routine, ...), fplm_error = function(error) abort_as_file(error, file))
}

abort_as_file <- function(error, path) {
  abort_file(sub("fplm_error_", "", class(error)[1L]), path, conditionMessage(error), ".")
}

# Every reader gives the parts of the curves (see curve_parts()) and `variables`, a list of the
# other columns.
read_path <- function(path, options) {
  if (dir.exists(path)) {
    return(read_folder(path, options))
  }
  format <- file_format(path)
  switch(format,
    zip = ,
    tar = ,
    compressed = read_archive(path, format, options),
    xlsx = ,
    xls = read_sheet(workbook_cells(path, format, options), options),
    text = read_text_file(read_text(path, options$encoding), path, options),
    read_binary(path, binary_formats[[format]])
  )
}

read_text_file <- function(text, path, options) {
  # An ENVI header lists the grid, which would pass for a curve.
  if (trimws(line_starts(text, 1L)) == "ENVI") {
    abort_file(
      "unsupported", path, "it is the header of an ENVI spectral library or image. Export the ",
      "spectra as CSV or JCAMP-DX."
    )
  } else if (is_jcamp(text)) {
    read_jcamp(text, path, options)
  } else if (!is.na(series_data_line(text))) {
    read_series_file(text, path, options)
  } else if (is_asp(text)) {
    read_asp(text, path)
  } else if (isTRUE(options$is_one_of_many)) {
    string <- whole_text(text)
    with_template(read_sheet(delimited_cells(text, path, options), options), string, path, options)
  } else {
    read_sheet(delimited_cells(text, path, options), options)
  }
}

read_sheet <- function(sheet, options) {
  force(sheet)
  on.exit(free_cells(sheet))
  if (is_ucr_name(sheet$path) && starts_with_whole_number(sheet)) {
    options$header <- options$header %||% FALSE
  }
  samples <- samples_in_table(find_table(sheet, options), options)
  if (is.null(options$columns)) {
    samples <- only_samples(samples, sheet$path, "Give `columns` to read what you choose")
  }
  if (isTRUE(options$is_one_of_many)) {
    return(samples)
  }
  # "Absorbance" names no sample.
  name <- samples$variables$sample
  if (!is.null(samples$place$lines) && identical(name == "" | is_bare_quantity(name), TRUE)) {
    samples$variables$sample <- file_stem(sheet$path)
  }
  with_units(samples)
}

# The quantities may stand in the header, or in a column of their own.
with_units <- function(samples) {
  own <- Find(is.character, samples$variables[tolower(names(samples$variables)) %in% "units"])
  names <- rownames(samples$data) %||% samples$variables$sample %||% seq_len(nrow(samples$data))
  labels <- if (is.null(samples$place$lines)) own else names
  units <- differing_units(samples$quantity %||% stated_quantities(labels), names)
  samples$variables[names(units)] <- units
  samples
}

samples_in_table <- function(table, options) {
  column <- class_column(table, options)
  if (!is.na(column)) {
    return(samples_with_classes(table, column))
  }
  blocks <- header_blocks(table, options)
  if (!is.null(blocks)) {
    return(samples_in_blocks(table, blocks, options))
  }
  layout <- if (options$layout == "auto") detect_layout(table, options) else options$layout
  switch(layout,
    rows = samples_in_rows(table, options),
    columns = samples_in_columns(table, options),
    long = samples_in_long_form(table, options)
  )
}

assemble_samples <- function(samples, argvals = NULL) {
  if (!is.null(argvals)) {
    samples$argvals <- check_grid(argvals, samples$data, "argvals")
  }
  check_size(nrow(samples$data), ncol(samples$data), "file")
  dimnames <- sample_dimnames(samples$variables)
  # A table's curves have these names already, which saves a copy.
  if (!identical(dimnames(samples$data), dimnames)) {
    dimnames(samples$data) <- dimnames
  }
  df <- list2DF(samples$variables, nrow(samples$data))
  names(df) <- make.unique(as.character(names(samples$variables)))
  row.names(df) <- dimnames[[1L]]
  if (!is.null(samples$blocks)) {
    return(new_samples(df, split_blocks(samples)))
  }
  points <- samples$points
  curves <- if (is.null(points)) {
    file_curves(samples, "file")
  } else {
    collect_points(
      points$owners, points$argvals, points$value, nrow(df), dimnames[[1L]], samples$names
    )
  }
  structure(list(df = df, curves = curves), class = c("fplm_scans", "list"))
}

file_curves <- function(parts, arg) {
  overlap <- overlaps(parts$argvals)
  if (length(overlap$splices) > 0L) {
    at <- signif(sort(overlap$splices), 7L)
    inform(
      "overlap", "Detectors overlap in `", arg, "`. Kept each on its own side of ", toString(at),
      ", and left out ", count_of(sum(!overlap$kept), "grid point"), ". preprocess_splice(",
      deparse1(at), ") removes a step there."
    )
    parts$data <- parts$data[, overlap$kept, drop = FALSE]
    parts$argvals <- parts$argvals[overlap$kept]
  }
  curves_from_parts(parts, arg)
}

sample_dimnames <- function(variables) {
  identifies <- function(value, name) {
    words <- mean(is.na(suppressWarnings(as.double(value)))) > 0.5
    (words || is_id_name(name)) && !anyNA(value) && anyDuplicated(value) == 0L
  }
  candidates <- which(as.logical(Map(identifies, variables, names(variables))))
  if (length(candidates) > 0L) {
    best <- candidates[which.max(is_id_name(names(variables)[candidates]))]
    list(as.character(variables[[best]]), NULL)
  }
}

# Archives -----------------------------------------------------------------------------------------

# Well above real use. R's strings hold no more than 2 GB, and a fit takes 200,000 curves.
archive_limits <- list(bytes = 2^31 - 1, files = 200000L, depth = 3L)

# An archive reads like the one file, or else the folder, inside it.
read_archive <- function(path, format, options) {
  options$depth <- sum(options$depth, 1L)
  if (options$depth > archive_limits$depth) {
    abort_file("size", path, "it lies within more than ", archive_limits$depth, " archives.")
  }
  scratch <- tempfile("curves")
  on.exit(unlink(scratch, recursive = TRUE))
  # Messages then name the archive.
  folder <- file.path(scratch, basename(path))
  dir.create(folder, recursive = TRUE)
  unpack <- switch(format, zip = unpack_zip, tar = unpack_tar, compressed = decompress)
  unpack(path, folder)
  read_path(archive_content(folder, path), options)
}

archive_content <- function(folder, path) {
  repeat {
    inside <- file.path(folder, setdiff(list.files(folder), "__MACOSX"))
    if (length(inside) == 0L) {
      abort_file("file", path, "the archive holds no file.")
    }
    if (length(inside) > 1L || !dir.exists(inside)) {
      return(if (length(inside) > 1L) folder else inside)
    }
    folder <- inside
  }
}

check_unpacked_size <- function(bytes, path, files = 1L) {
  if (bytes > archive_limits$bytes) {
    abort_file("size", path, "it holds more than the limit of 2 GB.")
  }
  if (files > archive_limits$files) {
    abort_file(
      "size", path, "it holds more than the limit of ", count_of(archive_limits$files, "file"), "."
    )
  }
}

abort_damaged <- function(path) {
  abort_file("file", path, "the archive is damaged, cut short or encrypted.")
}

# R reports most faults of an archive as warnings.
or_damaged <- function(code, path) {
  outcome <- tryCatch(list(code), simpleError = identity, simpleWarning = identity)
  if (inherits(outcome, "condition")) abort_damaged(path) else outcome[[1L]]
}

check_entry_names <- function(names, path) {
  outside <- grepl("^([/\\\\]|[A-Za-z]:)|(^|[/\\\\])[.][.]([/\\\\]|$)", names, useBytes = TRUE)
  if (any(outside)) {
    abort_file("file", path, "its entry ", names[outside][1L], " points outside the archive.")
  }
}

# Workbooks pass through here too.
zip_entries <- function(path) {
  entries <- or_damaged(utils::unzip(path, list = TRUE, unzip = "internal"), path)
  check_unpacked_size(sum(entries$Length), path, nrow(entries))
  entries
}

# R unpacks no more than each entry declares, but does not report a wrong checksum.
unpack_zip <- function(path, folder) {
  entries <- zip_entries(path)
  check_entry_names(entries$Name, path)
  if (anyDuplicated(entries$Name) > 0L) {
    abort_file("file", path, "it holds ", entries$Name[anyDuplicated(entries$Name)], " twice.")
  }
  files <- or_damaged(utils::unzip(path, exdir = folder, unzip = "internal"), path)
  # Names in a legacy code page are no valid text.
  renamed <- ifelse(validUTF8(files), files, iconv(files, "CP437", "UTF-8"))
  for (k in which(!validUTF8(files))) {
    dir.create(dirname(renamed[k]), FALSE, recursive = TRUE)
    file.rename(files[k], renamed[k])
  }
  listed <- paste(enc2utf8(renamed), collapse = "\n")
  call_file_core(path, "check_zip", path = core_path(path), files = listed)
}

# utils::untar() would also make links, which may point anywhere, and cannot tell the sizes first.
unpack_tar <- function(path, folder) {
  contents <- call_file_core(
    path, "survey_tar", path = core_path(path), most = archive_limits$files
  )
  check_unpacked_size(contents$bytes, path, contents$files)
  call_file_core(path, "unpack_tar", path = core_path(path), folder = core_path(folder))
  if (length(contents$skipped) > 0L) {
    inform_skipped(path, list_some(contents$skipped), "a symbolic link or a device, not a file")
  }
}

core_path <- function(path) {
  enc2utf8(path.expand(path))
}

# gzfile() reads gzip, bzip2 and xz alike.
decompress <- function(path, folder) {
  declared <- gzip_size(path)
  check_unpacked_size(max(0, declared), path)
  source <- gzfile(path, "rb")
  on.exit(close(source))
  size <- copy_bytes(source, file.path(folder, basename(path)), path)
  # Joined archives declare the size of their last part alone.
  if (isTRUE(size < declared)) {
    abort_damaged(path)
  }
}

# The size that a gzip file declares in its last bytes, or NULL.
gzip_size <- function(path) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  if (opens_with(readBin(connection, "raw", 2L), "1f8b")) {
    seek(connection, max(0, file.size(path) - 4))
    declared <- sum(as.double(readBin(connection, "raw", 4L)[1:4]) * 256^(0:3))
    # Deflate packs at most 1,032 bytes into one, so a larger size is the end of a cut file.
    if (declared > 1032 * file.size(path)) abort_damaged(path) else declared
  }
}

# Returns the number of bytes.
copy_bytes <- function(source, target, path) {
  connection <- file(target, "wb")
  on.exit(close(connection))
  size <- 0
  repeat {
    chunk <- or_damaged(readBin(source, "raw", 2^18), path)
    if (length(chunk) == 0L) {
      return(size)
    }
    size <- size + length(chunk)
    check_unpacked_size(size, path)
    writeBin(chunk, connection)
  }
}

# Text and its encoding ----------------------------------------------------------------------------

# A text stays in the core's `store`, as UTF-8 with plain line ends, digits and spaces. R has only
# the `initials` of its lines: the code of the first byte that is not white space, or 0.
read_text <- function(path, encoding) {
  size <- file.size(path)
  check_unpacked_size(size, path)
  # The cells need about half as much again.
  check_memory(1.5 * size, paste0("Reading `file` (", basename(path), ")"))
  encoding <- encoding %||% unicode_encoding(readBin(path, "raw", 1000L))
  if (!is.null(encoding)) {
    string <- decode_text(readBin(path, "raw", size), path, encoding)
    return(new_text(string, path))
  }
  name <- charToRaw(enc2native(path.expand(path)))
  text <- call_text_core(path, "read_text", path = name, size = size)
  if (text$was_latin) {
    inform(
      "encoding", "`file` (", basename(path), ") is not UTF-8, and was read as Latin-1. If names ",
      "look wrong, give its `encoding`."
    )
  }
  text
}

new_text <- function(string, path) {
  call_text_core(path, "new_text", text = string)
}

whole_text <- function(text) {
  ask_core("whole_text", store = text$store)
}

# A line past the last is empty.
text_lines <- function(text, lines, width = Inf) {
  ask_core("text_lines", store = text$store, lines = lines, width = width)
}

# Enough of some lines to tell the format and the separator.
line_starts <- function(text, lines) {
  text_lines(text, lines, width = 2000)
}

# UTF-16 or UTF-32 if a file's first bytes show it, else NULL.
unicode_encoding <- function(start) {
  if (all(start > 0 & start < 0xfe)) {
    return(NULL)
  }
  marks <- c(fffe0000 = "UTF-32LE", `0000feff` = "UTF-32BE", fffe = "UTF-16LE", feff = "UTF-16BE")
  marked <- startsWith(hexadecimal(utils::head(start, 4L)), names(marks))
  if (any(marked)) {
    return(marks[marked][[1L]])
  }
  # Without a mark, UTF-16 shows in the zero byte that goes with every digit.
  zeros <- which(start == 0)
  if (length(zeros) > length(start) / 3) {
    if (mean(zeros %% 2L) < 0.5) "UTF-16LE" else "UTF-16BE"
  }
}

decode_text <- function(bytes, path, encoding) {
  text <- tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(error) NA)
  if (is.na(text) || !validUTF8(text)) {
    abort_file("encoding", path, "it is not valid ", encoding, " text. Give its `encoding`.")
  }
  text
}

check_encoding <- function(encoding) {
  known <- is_string(encoding) &&
    tryCatch(is.character(iconv("", encoding, "UTF-8")), error = function(error) FALSE)
  if (!known) {
    abort_argument("encoding", "one of the names in iconvlist()", encoding)
  }
  encoding
}
