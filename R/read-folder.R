# Several files, each with one sample or a few, as one set of curves.

# Which of a folder's files are scans --------------------------------------------------------------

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
  samples <- read_sample_files(file.path(folder, names), options, names, dirname(names))
  only_samples(samples, folder, "Give the paths of the files to read what you choose")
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
  # A file that is empty or cannot be opened is a scan that failed.
  is_scan <- function(path) {
    tryCatch(file_format(path) != "text" || file.size(path) == 0, fplm_error = function(error) TRUE)
  }
  is_binary[is_binary] <- vapply(file.path(folder, names[is_binary]), is_scan, NA)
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
  if (is.null(sheet) || length(sheet$rows) < 2L) {
    return(FALSE)
  }
  known <- id_key(c(scans, stem_of(scans)))
  lists_scans <- function(j) {
    cells <- unique(column_text(sheet, j))
    found <- cells[id_key(cells) %in% known]
    # Numbered files may have the names of a grid's points, or of whole counts.
    is_telling <- any(grepl("[[:alpha:]]", found)) || any(is_id_column(utils::head(cells, 5L)))
    is_telling && length(found) >= max(2, min(length(cells) - 1L, length(unique(known)) / 2) / 2)
  }
  any(vapply(utils::head(sheet$columns, 10L), lists_scans, NA))
}

# NULL unless the file is a table.
file_cells <- function(path, options) {
  format <- file_format(path)
  if (format %in% c("xlsx", "xls")) {
    workbook_cells(path, format, list())
  } else if (format == "text") {
    delimited_cells(read_text(path, options$encoding), path, list())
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

# Reading and stacking them ------------------------------------------------------------------------

# `names` and `folders` say where each file lies within the folder that was asked for. With
# `skip_unreadable` the result lists what was `skipped`, and has only a `failure` if that is all.
read_sample_files <- function(paths, options, names = paths, folders = ".") {
  if (any(dir.exists(paths))) {
    abort("argument", "`file` must be one folder, or the paths of files.")
  }
  if (!options$layout %in% c("auto", "columns")) {
    abort_argument("layout", "\"auto\" or \"columns\" for a file for each sample", options$layout)
  }
  options[c("layout", "is_one_of_many")] <- list("columns", TRUE)
  files <- with_few_messages(read_each(paths, options))
  is_scan <- lengths(files) > 0L
  if (!any(is_scan)) {
    abort_no_table(paths[1L])
  }
  folders <- rep_len(folders, length(paths))[is_scan]
  paths <- paths[is_scan]
  files <- with_shared_block(files[is_scan])
  files <- with_grid_faults(files, paths, options)
  failed <- are_errors(files)
  stems <- file_stem(paths)
  is_shared <- stems %in% stems[duplicated(stems)] & folders != "."
  stems[is_shared] <- file.path(folders, stems)[is_shared]
  skipped <- if (options$skip_unreadable) {
    skipped_files(names[is_scan][failed], stems[failed], files[failed])
  }
  if (all(failed)) {
    return(list(skipped = skipped, failure = files[[1L]]))
  }
  files <- files[!failed]
  units <- unlist(lapply(files, `[[`, "units"))
  c(interpolated_scans(files, basename(paths[!failed]), paths[!failed]), list(
    names = curve_labels(xlab = files[[1L]]$names$xlab, ylab = shared_units(units)),
    variables = file_variables(files, stems[!failed], folders[!failed]), skipped = skipped
  ))
}

are_errors <- function(files) {
  vapply(files, inherits, NA, "error")
}

skipped_files <- function(names = character(), samples = character(), errors = list()) {
  problems <- vapply(errors, function(error) error$problem %||% conditionMessage(error), "")
  data.frame(file = names, sample = samples, problem = problems)
}

# The `error` of one among `n` files, which stops the reading unless such files are skipped.
skip_or_stop <- function(error, n, options) {
  if (options$skip_unreadable) {
    return(error)
  }
  if (n > 1L) {
    error$message <- paste(error$message, "`skip_unreadable = TRUE` leaves out such files.")
  }
  stop(error)
}

# What each file holds, its error, or NULL for a table about the samples.
read_each <- function(paths, options) {
  bar <- progress_bar(interactive())
  on.exit(bar$close())
  files <- vector("list", length(paths))
  stems <- file_stem(paths)
  model <- NULL
  n_curves <- length(paths)
  for (i in seq_along(paths)) {
    bar$show("Reading", i / length(paths))
    file <- tryCatch(read_alike(paths[i], model, options), error = function(error) NULL)
    if (is.null(file)) {
      file <- read_sample_file(paths[i], stems[-i], options)
      if (inherits(file, "error")) {
        files[[i]] <- skip_or_stop(file, length(paths), options)
        next
      }
      model <- if (!is.null(file$template)) file else model
      # Asking for memory takes as long as reading a file, so only a new total asks.
      if (!is.null(file) && (i <= 2L || nrow(file$data) > 1L)) {
        n_curves <- n_curves + nrow(file$data) - 1
        check_size(n_curves, length(file$argvals), "file")
      }
    }
    files[i] <- list(file[setdiff(names(file), "template")])
  }
  files
}

# What holds for one of a folder's files usually holds for thousands.
with_few_messages <- function(code, most = 3L) {
  n <- 0L
  result <- withCallingHandlers(code, fplm_message = function(message) {
    # A file that is left out is always named.
    if (!inherits(message, "fplm_message_table")) {
      n <<- n + 1L
      if (n > most) muffle(message)
    }
  })
  if (n > most) {
    inform("skipped", "Left out ", count_of(n - most, "more message"), " on other files.")
  }
  result
}

# `others` are the names of the other files. An error is returned. A template keeps the `notes` that
# reading its file gave.
read_sample_file <- function(path, others, options) {
  read <- function() tryCatch(read_one_sample(path, options), fplm_error = identity)
  result <- collect_conditions(read(), "fplm_message_skipped")
  file <- result$value
  is_spectrum <- !inherits(file, "error") &&
    (!is.null(file$titles) || is_axis_name(file$names$xlab, spectral = TRUE))
  if (!is_spectrum && is_sample_table(path, others, options)) {
    inform(
      "table", "Skipped ", basename(path), ", which is a table about the samples and not a curve. ",
      "join_curves() pairs the curves with it."
    )
    return(NULL)
  }
  if (inherits(file, "error")) {
    return(file)
  }
  lapply(result$conditions, message)
  if (!is.null(file$template)) {
    name <- basename(path)
    file$template[c("notes", "name", "extension")] <-
      list(result$conditions, name, substring(name, nchar(file_stem(path)) + 1L))
  }
  file
}

# A table must hold one curve, as its columns may be different quantities. Blocks are samples.
read_one_sample <- function(path, options) {
  file <- read_path(path, options)
  if (!is.null(file$titles)) {
    return(file)
  }
  if (nrow(file$data) != 1L) {
    abort_file(
      "ambiguous", path, "it has ", nrow(file$data), " columns beside the grid (",
      list_some(dQuote(file$variables[[1L]], FALSE), 10L), "), but each file must hold one curve. ",
      "Give the grid's column and the curve's, by name or position, as `columns`."
    )
  }
  if (length(file$variables) > 1L) {
    rows <- name_some("row", dQuote(names(file$variables)[-1L], FALSE))
    inform_skipped(path, rows, "not part of the grid")
  }
  file$quantity <- file$quantity %||% quantity_named(file$variables[[1L]])
  file$variables <- NULL
  file
}

# "a" for one curve, and "a_1", "a_2" for several.
numbered_names <- function(stems, sizes) {
  names <- rep(stems, sizes)
  ifelse(rep(sizes > 1L, sizes), paste(names, sequence(sizes), sep = "_"), names)
}

file_variables <- function(files, stems, folders) {
  sizes <- vapply(files, function(file) nrow(file$data), 0L)
  collect <- function(name) {
    unlist(Map(function(file, size) c(file[[name]], NA)[seq_len(size)], files, sizes))
  }
  samples <- numbered_names(stems, sizes)
  suffixes <- collect("suffixes")
  samples <- ifelse(is.na(suffixes), samples, paste0(rep(stems, sizes), suffixes))
  titles <- collect("titles")
  units <- collect("units")
  c(
    list(sample = samples), if (any(folders != ".")) list(folder = rep(folders, sizes)),
    if (!all(is.na(titles))) list(title = titles),
    differing_units(ifelse(is.na(units), collect("quantity"), units), samples)
  )
}

# Templates ----------------------------------------------------------------------------------------

# A folder's layout is worked out once. Each further file is only checked against that template, and
# read in full if it differs in any way that could change its layout.

# Adds the `quantity` that the file's text, as one `string`, declares to its curve. Adds its
# `template` too, if that reads this very file rightly.
with_template <- function(samples, string, path, options) {
  place <- samples$place
  if (nrow(samples$data) != 1L || is.null(place$lines)) {
    return(samples)
  }
  template <- place[c("sep", "dec", "header_line")]
  template$is_free <- place$width == 2L && is.null(options$columns)
  cells <- template_cells(new_text(string, path), template, path, options)
  before <- c(0L, cumsum(cells$fields))[match(place$lines, cells$line)]
  template <- c(template, cells[c("shape", "names")], list(
    values = before + place$columns[2L], grid = before + place$columns[1L]
  ))
  template$points <- cells$values[template$grid]
  template$curve_name <- samples$variables[[1L]]
  template$is_whole <- all(samples$data %% 1 == 0, na.rm = TRUE)
  samples$quantity <- declared_quantity(string, samples$variables[[1L]])
  is_right <- identical(cells$values[template$values], c(samples$data)) &&
    identical(template$points, samples$argvals) && length(samples$variables) == 1L
  c(samples, if (is_right) list(template = template))
}

# All the cells of a text, with their `values` and the `names` in the template's header. The `shape`
# has the lines and fields, and whether each cell is a number, missing or text.
template_cells <- function(text, template, path, options) {
  cells <- split_cells(text, template$sep, 0L, path, options)
  on.exit(free_cells(cells))
  cells$values <- ask_core("all_values", store = cells$store, dec = template$dec)
  kinds <- is.na(cells$values) + is.nan(cells$values)
  cells$shape <- list(length(text$initials), cells$line, cells$fields, kinds)
  header <- which(cells$line == template$header_line)
  cells$names <- ask_core(
    "cell_text", store = cells$store, rows = header, columns = seq_len(sum(cells$fields[header]))
  )
  cells
}

# What read_sample_file() would give, or NULL if the file is not like the `model`.
read_alike <- function(path, model, options) {
  template <- model$template
  if (is.null(template) || !endsWith(path, template$extension) || file.access(path, 4L) != 0L) {
    return(NULL)
  }
  text <- read_text(path, options$encoding)
  string <- whole_text(text)
  cells <- template_cells(text, template, path, options)
  if (!fits_template(cells, template)) {
    return(NULL)
  }
  names <- cells$names
  for (note in template$notes) {
    note$message <- sub(template$name, basename(path), note$message, fixed = TRUE)
    message(note)
  }
  name <- if (identical(names, template$names)) template$curve_name else names[length(names)]
  list(
    data = t(cells$values[template$values]), argvals = model$argvals, names = model$names,
    quantity = declared_quantity(string, name)
  )
}

fits_template <- function(cells, template) {
  if (!identical(cells$shape, template$shape)) {
    return(FALSE)
  }
  # Only in two columns may the curve have a name of its own.
  fixed <- seq_len(max(0L, length(template$names) - template$is_free))
  # Whole numbers did not show the decimal mark.
  has_new_mark <- template$is_whole && any(cells$values[template$values] %% 1 != 0, na.rm = TRUE)
  !has_new_mark && identical(cells$values[template$grid], template$points) &&
    identical(cells$names[fixed], template$names[fixed])
}
