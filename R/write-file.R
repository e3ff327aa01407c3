# The files that the package writes.

check_output_file <- function(file) {
  if (!is_string(file) || !nzchar(file)) {
    abort_argument("file", "the path of one file", file)
  }
  folder <- dirname(file)
  problem <- if (dir.exists(file)) {
    "it is a folder"
  } else if (!dir.exists(folder)) {
    "its folder does not exist"
  } else if (dirname(normalizePath(file, mustWork = FALSE)) == "/dev") {
    "it is a device, which the new file would replace"
  } else if (file.exists(file) && file.access(file, 2L) != 0L) {
    "it is read-only"
  }
  if (!is.null(problem)) {
    abort_writing(file, problem)
  }
  file
}

abort_writing <- function(path, cause) {
  abort("file", "Cannot write ", dQuote(path, FALSE), ": ", sub("[.]$", "", cause), ".")
}

# `write(temporary)` makes the file under another name. Renaming is atomic, so a failure or an
# interruption leaves an existing file whole. A link keeps pointing to the new file.
write_whole <- function(path, write) {
  target <- normalizePath(path, mustWork = FALSE)
  partial <- tempfile(".partial", dirname(target))
  on.exit(unlink(partial, expand = FALSE))
  # R reports a full disk or a refused name by a warning.
  fail <- function(condition) abort_writing(path, conditionMessage(condition))
  tryCatch(
    {
      file.create(partial)
      write(partial)
      if (file.exists(target)) Sys.chmod(partial, file.mode(target), use_umask = FALSE)
      file.rename(partial, target)
    },
    simpleWarning = fail, fplm_error_file = fail
  )
  invisible(path)
}

# Valid UTF-8, whatever the text's own encoding. Bytes that are in none show as <e9>.
as_utf8 <- function(text) {
  text <- as.character(text)
  is_unmarked <- Encoding(text) %in% c("unknown", "bytes") & validUTF8(text)
  Encoding(text[is_unmarked]) <- "UTF-8"
  text <- enc2utf8(text)
  replace(text, !validUTF8(text), iconv(text[!validUTF8(text)], "UTF-8", "UTF-8", sub = "byte"))
}
