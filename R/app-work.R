# The app calibrates by evaluating calls and keeping them, so its script is what it did.

# Work holds the `values` that its `steps` assigned, a `label` for its files, and `notes`: the
# warnings and messages of its last steps. These `steps` have paths relative to the `folder`.
with_steps <- function(work, steps, folder = NULL) {
  # The steps must work in a script, which sees only what the package exports.
  exports <- mget(getNamespaceExports("fplmbayes"), asNamespace("fplmbayes"))
  scope <- list2env(as.list(work$values), parent = list2env(exports, parent = asNamespace("stats")))
  done <- with_notes(in_folder(folder, for (step in steps) eval(step, scope)))
  list(
    values = as.list(scope), steps = c(work$steps, steps), label = work$label,
    notes = done$conditions
  )
}

with_notes <- function(code) {
  collect_conditions(code, c("warning", "message"))
}

in_folder <- function(folder, code) {
  if (!is.null(folder)) {
    before <- setwd(folder)
    on.exit(setwd(before))
  }
  code
}

assignment <- function(target, value) {
  call("<-", target, value)
}

# Without the arguments that are NULL.
call_of <- function(name, ...) {
  as.call(c(as.name(name), Filter(Negate(is.null), list(...))))
}

# Steps --------------------------------------------------------------------------------------------

example_step <- quote(
  samples <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
)

reading_step <- function(upload, options) {
  skip <- if (upload$count > 1L || upload$is_archive) list(skip_unreadable = TRUE)
  assignment(quote(samples), do.call(call_of, c("read_curves", upload$path, options, skip)))
}

joining_step <- function(upload, options) {
  arguments <- c("join_curves", quote(samples), upload$path, options)
  assignment(quote(samples), do.call(call_of, arguments, quote = TRUE))
}

# `response` and `batch` name columns of the `samples`.
fitting_steps <- function(samples, response, as_classes, batch = NULL) {
  column <- function(name) call("[[", quote(samples$df), name)
  values <- samples$df[[response]]
  conversion <- if (as_classes) {
    "factor"
  } else if (is.character(values) && is.null(suppressMessages(class_levels(values, response)))) {
    "lab_values"
  }
  blocks <- lapply(names(blocks_of_samples(samples)), as.name)
  formula <- call("~", as.name(response), Reduce(function(a, b) call("+", a, b), blocks))
  groups <- if (!is.null(batch)) column(batch)
  c(
    if (!is.null(conversion)) assignment(column(response), call(conversion, column(response))),
    assignment(
      quote(fit), call_of("fplm_ensemble", formula, quote(samples), groups = groups, seed = 1)
    )
  )
}

dropping_step <- function(ids, reason) {
  drop <- if (length(ids) > 1L) as.call(c(quote(c), ids)) else ids
  assignment(quote(fit), call("fplm_update", quote(fit), drop = drop, note = reason))
}

# By the name of the file that each writes.
saving_steps <- list(
  fit.rds = quote(saveRDS(fit, "fit.rds")),
  report.html = quote(fplm_report(fit, "report.html")),
  model.onnx = quote(fplm_export(fit, "model.onnx"))
)

# Users' text is only ever in a string or a quoted name, and each line is read back to be sure.
write_script <- function(work, path) {
  lines <- vapply(c(work$steps, saving_steps), function(step) {
    text <- paste(trimws(deparse(step, 90L), "right"), collapse = "\n")
    if (!identical(str2lang(text), step)) {
      abort("unsupported", "A name or a reason has characters that a script cannot hold: ", text)
    }
    text
  }, "")
  header <- c(
    paste0("# Repeats a calibration from fplm_app(), of fplmbayes ", package_version_text(), "."),
    "# Run it beside the files that it names. Scans in several files go in the folder `scans`.",
    "library(fplmbayes)", ""
  )
  writeLines(as_utf8(c(header, lines)), path, useBytes = TRUE)
}

# Uploads ------------------------------------------------------------------------------------------

# Shiny numbers the `files` of an input, but their names are the samples' ids. They get those back
# in a new `folder`, where the `path` leads to the only one or to all of them.
keep_upload <- function(files, session) {
  names <- sub(".*[/\\\\]", "", as_utf8(files$name))
  if (any(grepl("[.](rds|rda|rdata)$", names, ignore.case = TRUE))) {
    abort(
      "file", "The app does not open R's own data files, as they can run code. To use a saved fit ",
      "that you trust, start it with `fplm_app(readRDS(\"fit.rds\"))`."
    )
  }
  if (anyDuplicated(names) > 0L) {
    abort("file", "Two files are called ", list_ids(names[anyDuplicated(names)]), ".")
  }
  folder <- tempfile("upload")
  session$onSessionEnded(function() unlink(folder, recursive = TRUE))
  is_one <- length(names) == 1L
  inside <- if (is_one) folder else file.path(folder, "scans")
  dir.create(inside, recursive = TRUE)
  is_moved <- suppressWarnings(file.rename(files$datapath, file.path(inside, names)))
  if (!all(is_moved)) {
    abort("file", "Could not keep ", list_ids(names[!is_moved]), ". Try a simpler name.")
  }
  list(
    folder = folder, count = length(names),
    # R would take a leading tilde for the home folder, and "stdin" or "clipboard" for no file.
    path = if (is_one) sub("^(~|stdin$|clipboard)", "./\\1", names) else "scans",
    label = if (is_one) names else count_of(length(names), "file"),
    is_archive = is_one && file_format(file.path(folder, names)) %in% c("zip", "tar", "compressed")
  )
}
