# Several files, each with one sample or a few, as one set of curves.

# `folders` says where each file lies within the folder that was asked for.
read_sample_files <- function(paths, options, folders = ".") {
  if (any(dir.exists(paths))) {
    abort("argument", "`file` must be one folder, or the paths of files.")
  }
  if (!options$layout %in% c("auto", "columns")) {
    abort_argument("layout", "\"auto\" or \"columns\" for a file for each sample", options$layout)
  }
  options[c("layout", "is_one_of_many")] <- list("columns", TRUE)
  files <- with_few_messages(read_each(paths, options))
  is_read <- lengths(files) > 0L
  if (!any(is_read)) {
    abort_no_table(paths[1L])
  }
  files <- files[is_read]
  grid <- shared_grid(files, paths[is_read], options$interpolate)
  units <- unlist(lapply(files, `[[`, "units"))
  list(
    data = do.call(rbind, lapply(files, values_on_grid, grid)), argvals = grid,
    names = curve_labels(xlab = files[[1L]]$names$xlab, ylab = shared_units(units)),
    variables = file_variables(files, paths[is_read], rep_len(folders, length(paths))[is_read])
  )
}

# What each file holds, or NULL for a table about the samples.
read_each <- function(paths, options) {
  bar <- progress_bar(interactive())
  on.exit(bar$close())
  files <- vector("list", length(paths))
  stems <- file_stem(paths)
  model <- NULL
  n_curves <- length(paths)
  for (i in seq_along(paths)) {
    bar$show("Reading", i / length(paths))
    file <- read_alike(paths[i], model, options)
    if (is.null(file)) {
      file <- read_sample_file(paths[i], stems[-i], options)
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

# `others` are the names of the other files. The result keeps the `notes` that reading it gave.
read_sample_file <- function(path, others, options) {
  notes <- list()
  file <- tryCatch(
    withCallingHandlers(read_one_sample(path, options), fplm_message_skipped = function(note) {
      notes <<- c(notes, list(note))
      muffle(note)
    }),
    fplm_error = identity
  )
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
    stop(file)
  }
  lapply(notes, message)
  if (!is.null(file$template)) {
    file$template[c("notes", "name", "extension")] <-
      list(notes, basename(path), substring(basename(path), nchar(file_stem(path)) + 1L))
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

# The grid that most files have. With `interpolate`, the part of it that all of them cover.
shared_grid <- function(files, paths, interpolate) {
  grids <- lapply(files, `[[`, "argvals")
  sketches <- vapply(grids, function(grid) paste(length(grid), min(grid), max(grid)), "")
  usual <- which.max(tabulate(match(sketches, sketches)))
  grid <- grids[[usual]]
  is_same <- function(own) identical(own, grid) || same_grid(own, grid) || same_grid(rev(own), grid)
  odd <- which(!vapply(grids, is_same, NA))
  if (length(odd) == 0L) {
    return(grid)
  }
  limits <- vapply(grids[odd], range, numeric(2L)) + c(-1, 1) * grid_tolerance(grid)
  shared <- grid[grid >= max(limits[1L, ]) & grid <= min(limits[2L, ])]
  can_interpolate <- length(shared) >= max(2, length(grid) / 10)
  if (!interpolate || !can_interpolate) {
    abort_file(
      "grid", paths[odd[1L]], "its grid (", describe_grid(grids[[odd[1L]]]), ") differs from that ",
      "of ", basename(paths[usual]), " (", describe_grid(grid), "). ",
      if (can_interpolate) {
        paste("Set `interpolate = TRUE` to put all the files on", describe_grid(shared))
      } else {
        "The files share too little of their range, and must be read apart"
      }, "."
    )
  }
  inform(
    "regridded", "Interpolated ", list_some(basename(paths[odd])), " to the grid of ",
    basename(paths[usual]), ". All the files cover ", describe_grid(shared), "."
  )
  shared
}

values_on_grid <- function(file, grid) {
  on_same_grid(file$data, file$argvals, grid) %||% {
    own <- curves_from_parts(file, "file")
    ascending <- sort(unique(grid))
    regrid_rows(own$data, own$argvals, ascending)[, match(grid, ascending), drop = FALSE]
  }
}

# "a" for one curve, and "a_1", "a_2" for several.
numbered_names <- function(stems, sizes) {
  names <- rep(stems, sizes)
  ifelse(rep(sizes > 1L, sizes), paste(names, sequence(sizes), sep = "_"), names)
}

file_variables <- function(files, paths, folders) {
  sizes <- vapply(files, function(file) nrow(file$data), 0L)
  stems <- file_stem(paths)
  is_shared <- stems %in% stems[duplicated(stems)] & folders != "."
  stems[is_shared] <- file.path(folders, stems)[is_shared]
  collect <- function(name) {
    unlist(Map(function(file, size) c(file[[name]], NA)[seq_len(size)], files, sizes))
  }
  samples <- numbered_names(stems, sizes)
  titles <- collect("titles")
  units <- collect("units")
  c(
    list(sample = samples), if (any(folders != ".")) list(folder = rep(folders, sizes)),
    if (!all(is.na(titles))) list(title = titles),
    differing_units(ifelse(is.na(units), collect("quantity"), units), samples)
  )
}
