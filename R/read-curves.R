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
#' | Bruker OPUS | Read with opusreader2: the absorbance, or else the reflectance. |
#' | SPC | Read with hySpc.read.spc or hyperSpec. |
#' | Thermo OMNIC SPA | Read with OpenSpecy. |
#' | ASD | Read with asdreader: the reflectance. |
#' | MATLAB | Use `R.matlab::readMat()`, then `as_curves(x, argvals)`. |
#' | Other binary formats | Export as CSV or JCAMP-DX from the instrument's software. |
#'
#' Archives are unpacked in a temporary folder, which is then removed. A file or archive may hold
#' 2 GB when unpacked, and 200,000 files. Symbolic links in an archive are not followed.
#'
#' @section Layouts:
#' * `"rows"`: a sample in each row. The columns whose names are grid points (`850`, `X850`,
#'   `850 nm`) hold the curves, and the others go to `df`.
#' * `"columns"`: a sample in each column, and the grid in the first. Rows with another label, such
#'   as `fat`, go to `df`.
#' * `"long"`: a row for each value, with columns for the sample, the grid point and the value.
#'   Several columns may name the sample together, as the positions in a map do. Other columns go to
#'   `df`, and must not vary within a sample.
#'
#' Titles and settings above the table, rows of samples or types, and empty rows and columns are
#' skipped. So are, with a message, notes and a row of totals or means below it, and a second grid
#' in other units. Unnamed columns of positions before the grid, as in a map, become `x`, `y` and
#' `z` in `df`. A cell among the curves that is neither a number nor in `na` is an error.
#'
#' @section Folders:
#' In a folder, or among several paths, each text file has two columns, the grid and the values.
#' Samples are named after their files, and a folder's are sorted by name, with `s2` before `s10`.
#' Where files come from subfolders, `df` has a column `folder`, and names that would be the same
#' start with it. Where they hold different quantities, such as absorbance and transmittance, there
#' is a message and `df` has a column `units`.
#'
#' Other files are skipped with a message: a laboratory's table (see [join_curves()]), an unknown
#' type, and an instrument's own files beside at least as many exports.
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
#' arguments, only `argvals`, `encoding` and `sheet` apply.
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
#' @param na The cells that mean a missing value, beside empty ones.
#' @param encoding The text's encoding, as for [iconv()]. `NULL` recognises UTF-8, UTF-16 and
#'   UTF-32, and reads anything else as Latin-1 (Windows-1252), with a message.
#' @param sheet The name or number of the sheet, for a workbook with several that hold numbers. For
#'   JCAMP-DX, the titles or numbers of the blocks to read.
#' @param recursive Whether to read the subfolders of a folder or archive. `NULL` reads them only if
#'   it has no scans of its own, and otherwise names them in a message.
#' @param interpolate If `TRUE`, files on different grids are interpolated to the commonest of those
#'   grids, within the range that they all cover.
#' @return A list that can be the `data` of a model formula, or stand wherever curves are taken:
#' * `df`: a data frame of the other columns, with a row for each sample.
#' * `curves`: the [curves][as_curves], on an ascending grid.
#'
#' If the samples have distinct names, these are the row names of both. A column of ids is text
#' unless numbers would print just as the ids were typed.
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
                        encoding = NULL, sheet = NULL, recursive = NULL, interpolate = FALSE) {
  check_paths(file)
  if (!is.character(na)) {
    abort_argument("na", "a character vector", na)
  }
  options <- list(
    layout = check_choice(layout, c("auto", "rows", "columns", "long")),
    columns = columns, argvals = argvals, na = na, sheet = sheet,
    header = if (!is.null(header)) check_flag(header),
    skip = if (!is.null(skip)) check_count(skip),
    sep = if (!is.null(sep)) check_separator(sep),
    dec = if (!is.null(dec)) check_choice(dec, c(".", ",")),
    encoding = if (!is.null(encoding)) check_encoding(encoding),
    recursive = if (!is.null(recursive)) check_flag(recursive),
    interpolate = check_flag(interpolate)
  )
  samples <- if (length(file) > 1L) read_sample_files(file, options) else read_path(file, options)
  if (!is.null(argvals)) {
    samples$argvals <- check_grid(argvals, samples$data, "argvals")
  }
  assemble_samples(samples)
}

check_paths <- function(file) {
  if (!is.character(file) || length(file) == 0L || anyNA(file)) {
    abort_argument("file", "the path of a file or folder", file)
  }
  if (!all(file.exists(file))) {
    abort("file", "`file` does not exist: ", list_some(file[!file.exists(file)]), ".")
  }
}

abort_file <- function(kind, path, ...) {
  abort(kind, "Cannot read `file` (", basename(path), "): ", ...)
}

inform_skipped <- function(path, what, reason) {
  inform("skipped", "Skipped ", what, " of `file` (", basename(path), "): ", reason, ".")
}

# A routine of the core whose failures are the file's.
call_file_core <- function(file, routine, ...) {
  tryCatch(call_core(routine, ...), fplm_error = function(error) {
    abort_file(sub("fplm_error_", "", class(error)[1L]), file, conditionMessage(error), ".")
  })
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
    xls = read_sheet(workbook_cells(path, format, options$sheet), options),
    text = read_text_file(read_text(path, options$encoding), path, options),
    read_binary(path, binary_formats[[format]])
  )
}

read_text_file <- function(text, path, options) {
  lines <- split_lines(text)
  refuse_envi_header(lines, path)
  if (is_jcamp(lines)) {
    read_jcamp(lines, path, options)
  } else if (is_series_file(lines)) {
    read_series_file(lines, path, options)
  } else if (is_asp(lines)) {
    read_asp(lines, path)
  } else {
    with_template(read_sheet(delimited_cells(lines, path, options), options), text, options)
  }
}

read_sheet <- function(sheet, options) {
  if (is_ucr_name(sheet$path) && starts_with_whole_number(sheet)) {
    options$header <- options$header %||% FALSE
  }
  table <- find_table(sheet, options)
  column <- class_column(table, options)
  if (!is.na(column)) {
    return(samples_with_classes(table, column))
  }
  layout <- if (options$layout == "auto") detect_layout(table, options) else options$layout
  switch(layout,
    rows = samples_in_rows(table, options),
    columns = samples_in_columns(table, options),
    long = samples_in_long_form(table, options)
  )
}

assemble_samples <- function(samples) {
  check_size(nrow(samples$data), ncol(samples$data), "file")
  ids <- sample_names(samples$variables)
  dimnames(samples$data) <- if (!is.null(ids)) list(ids, NULL)
  df <- list2DF(samples$variables, nrow(samples$data))
  names(df) <- make.unique(as.character(names(samples$variables)))
  row.names(df) <- ids
  list(df = df, curves = curves_from_parts(samples, "file"))
}

sample_names <- function(variables) {
  identifies <- function(value, name) {
    words <- mean(is.na(suppressWarnings(as.double(value)))) > 0.5
    (words || is_id_name(name)) && !anyNA(value) && anyDuplicated(value) == 0L
  }
  candidates <- which(as.logical(Map(identifies, variables, names(variables))))
  if (length(candidates) > 0L) {
    as.character(variables[[candidates[which.max(is_id_name(names(variables)[candidates]))]]])
  }
}
