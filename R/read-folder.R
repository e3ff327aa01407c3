# Which of a folder's files are scans.

# OPUS numbers its scans in the extension.
binary_extensions <- c("spc", "spa", "asd", "[0-9]+")

read_folder <- function(folder, options) {
  inside <- setdiff(list.files(folder), "__MACOSX")
  subfolders <- inside[dir.exists(file.path(folder, inside))]
  names <- setdiff(inside, subfolders)
  recursive <- options$recursive %||% !has_own_scans(folder, names, subfolders, options)
  if (recursive) {
    nested <- function(own) file.path(own, list.files(file.path(folder, own), recursive = TRUE))
    names <- c(names, unlist(lapply(subfolders, nested)))
  } else if (length(subfolders) > 0L && is.null(options$recursive)) {
    inform_skipped(
      folder, paste("the", name_some("subfolder", subfolders)), "set `recursive = TRUE` to read all"
    )
  }
  names <- sort_naturally(choose_scans(folder, names))
  read_sample_files(file.path(folder, names), options, folders = dirname(names))
}

# A laboratory's table may stand alone beside a subfolder for each class.
has_own_scans <- function(folder, names, subfolders, options) {
  paths <- file.path(folder, names[are_scans(folder, names)])
  if (length(subfolders) == 0L || length(paths) > 3L) {
    return(TRUE)
  }
  scans <- file_stem(list.files(file.path(folder, subfolders), recursive = TRUE))
  !all(vapply(paths, is_sample_table, NA, scans, options))
}

# An export stands for the instrument's own file beside it.
are_scans <- function(folder, names) {
  stems <- file.path(dirname(names), file_stem(names))
  is_export <- has_extension(names, export_extensions) & !is_lock_file(names)
  is_own <- !stems %in% stems[is_export]
  is_text <- is_export | is_own & has_extension(names, instrument_extensions)
  is_binary <- is_own & has_extension(names, binary_extensions)
  if (sum(is_binary) <= sum(is_text)) {
    return(is_text)
  }
  is_binary[is_binary] <- vapply(file.path(folder, names[is_binary]), file_format, "") != "text"
  is_text | is_binary
}

# Excel keeps one beside each open workbook.
is_lock_file <- function(names) {
  startsWith(basename(names), "~$")
}

choose_scans <- function(folder, names) {
  names <- names[!is_lock_file(names)]
  chosen <- are_scans(folder, names)
  if (!any(chosen)) {
    # A binary format has better advice of its own.
    for (path in file.path(folder, utils::head(names, 10L))) {
      format <- binary_formats[[file_format(path)]]
      if (!is.null(format)) binary_reader(path, format)
    }
    extensions <- c(export_extensions, instrument_extensions, sub("^\\[.*", "0", binary_extensions))
    abort_file(
      "file", folder, "the folder has no file that ends in ", toString(paste0(".", extensions)),
      ". Give the paths of other files as `file`."
    )
  }
  if (!all(chosen)) {
    reason <- "not a known type of file, or exported beside it"
    inform_skipped(folder, list_some(names[!chosen]), reason)
  }
  names[chosen]
}

# Whether a file is a table about the samples: one of its columns names several of the `scans`.
is_sample_table <- function(path, scans, options) {
  sheet <- tryCatch(suppressMessages(file_cells(path, options)), fplm_error = function(error) NULL)
  if (is.null(sheet) || nrow(sheet$cells) < 2L) {
    return(FALSE)
  }
  known <- id_key(c(scans, without_scan_number(scans)))
  lists_scans <- function(j) {
    cells <- unique(column_text(sheet, j))
    found <- cells[id_key(cells) %in% known]
    # Numbered files may have the names of a grid's points, or of whole counts.
    is_telling <- any(grepl("[[:alpha:]]", found)) || any(is_id_column(utils::head(cells, 5L)))
    is_telling && length(found) >= max(2, min(length(cells) - 1L, length(unique(known)) / 2) / 2)
  }
  any(vapply(seq_len(min(ncol(sheet$cells), 10L)), lists_scans, NA))
}

# NULL unless the file is a table.
file_cells <- function(path, options) {
  format <- file_format(path)
  if (format %in% c("xlsx", "xls")) {
    workbook_cells(path, format, NULL)
  } else if (format == "text") {
    delimited_cells(split_lines(read_text(path, options$encoding)), path, list())
  }
}

file_stem <- function(paths) {
  sub("[.][[:alpha:]][[:alnum:]]*([.](gz|bz2|xz))?$", "", basename(paths))
}

# "s2" before "s10", and the same in every locale.
sort_naturally <- function(names) {
  keys <- names
  runs <- gregexpr("[0-9]+", keys)
  regmatches(keys, runs) <- lapply(regmatches(keys, runs), function(digits) {
    paste0(strrep("0", pmax(20L - nchar(digits), 0L)), digits)
  })
  names[order(enc2utf8(tolower(keys)), enc2utf8(names), method = "radix")]
}
