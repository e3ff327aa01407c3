read_sample_files <- function(paths, options) {
  if (any(dir.exists(paths))) {
    abort("argument", "`file` must be one folder, or the paths of files.")
  }
  if (!options$layout %in% c("auto", "columns")) {
    abort_argument("layout", "\"auto\" or \"columns\" for a file for each sample", options$layout)
  }
  options$layout <- "columns"
  files <- vector("list", length(paths))
  n_curves <- length(paths)
  with_few_messages(for (i in seq_along(paths)) {
    file <- read_sample_file(paths[i], options)
    grid <- if (i == 1L) file$argvals else grid
    # Asking for memory takes as long as reading a file, so only a new total asks.
    if (i == 1L || nrow(file$data) > 1L) {
      n_curves <- n_curves + nrow(file$data) - 1
      check_size(n_curves, length(grid), "file")
    }
    file$data <- values_on_grid(file, grid, paths[i], basename(paths[1L]))
    file$argvals <- NULL
    files[[i]] <- file
  })
  list(
    data = do.call(rbind, lapply(files, `[[`, "data")), argvals = grid,
    names = shared_labels(files), variables = file_variables(files, paths)
  )
}

# What holds for one of a folder's files usually holds for thousands.
with_few_messages <- function(code, most = 3L) {
  n <- 0L
  withCallingHandlers(code, fplm_message = function(message) {
    n <<- n + 1L
    if (n > most) invokeRestart("muffleMessage")
  })
  if (n > most) {
    inform("skipped", "Left out ", count_of(n - most, "more message"), " on other files.")
  }
}

sample_extensions <- c("csv", "tsv", "txt", "dat", "asc", "dpt", "prn", "xy", "xlsx", "xls")
instrument_extensions <- c("jdx", "dx", "jcamp", "jcm", "sig", "sed")

list_sample_files <- function(folder) {
  names <- list.files(folder)
  # Excel keeps a lock file beside each open workbook.
  names <- names[!dir.exists(file.path(folder, names)) & !startsWith(names, "~$")]
  ends_in <- function(extensions) {
    pattern <- paste0("[.](", paste(extensions, collapse = "|"), ")([.](gz|bz2|xz))?$")
    grepl(pattern, names, ignore.case = TRUE)
  }
  readable <- ends_in(sample_extensions)
  exported <- file_stem(names) %in% file_stem(names[readable])
  readable <- readable | ends_in(instrument_extensions) & !exported
  if (!any(readable)) {
    # A binary format has better advice of its own.
    lapply(file.path(folder, utils::head(names, 10L)), file_format)
    abort_file(
      "file", folder, "the folder has no file that ends in ",
      toString(paste0(".", c(sample_extensions, instrument_extensions))),
      ". Give the paths of other files as `file`."
    )
  }
  if (!all(readable)) {
    reason <- "not a known type of file, or exported beside it"
    inform_skipped(folder, list_some(names[!readable]), reason)
  }
  file.path(folder, sort_naturally(names[readable]))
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

# A table must hold one curve, as its columns may be different quantities. Blocks are samples.
read_sample_file <- function(path, options) {
  file <- read_path(path, options)
  if (!is.null(file$titles)) {
    return(file)
  }
  if (nrow(file$data) != 1L) {
    abort_file(
      "ambiguous", path, "it has ", nrow(file$data), " columns beside the grid (",
      list_some(dQuote(file$variables[[1L]], FALSE)), "), but each file must hold one curve. ",
      "Choose the grid and the values with `columns`, as in `columns = c(1, 2)`."
    )
  }
  if (length(file$variables) > 1L) {
    rows <- name_some("row", dQuote(names(file$variables)[-1L], FALSE))
    inform_skipped(path, rows, "not part of the grid")
  }
  file$variables <- NULL
  file
}

# The values of `curves` on `argvals`, which is the grid of `other`.
values_on_grid <- function(curves, argvals, path, other) {
  data <- on_same_grid(curves$data, curves$argvals, argvals)
  if (is.null(data)) {
    abort_file(
      "grid", path, "its grid (", describe_grid(curves$argvals), ") differs from that of ", other,
      " (", describe_grid(argvals), "). Files on different grids must be read apart."
    )
  }
  data
}

shared_labels <- function(files) {
  units <- unlist(lapply(files, `[[`, "units"))
  curve_labels(xlab = files[[1L]]$names$xlab, ylab = shared_units(units))
}

file_variables <- function(files, paths) {
  sizes <- vapply(files, function(file) nrow(file$data), 0L)
  samples <- rep(file_stem(paths), sizes)
  several <- rep(sizes > 1L, sizes)
  samples[several] <- paste(samples, sequence(sizes), sep = "_")[several]
  collect <- function(name) {
    unlist(Map(function(file, size) c(file[[name]], NA)[seq_len(size)], files, sizes))
  }
  titles <- collect("titles")
  c(
    list(sample = samples), if (!all(is.na(titles))) list(title = titles),
    differing_units(collect("units"))
  )
}
