# A quick fit to the first 100 tecator samples, of which any argument may be replaced.
brief_fit <- function(x = tecator$absorp.fdata[1:100], y = tecator$y$Fat[1:100],
                      semimetric = "deriv2", n_components = 3, n_iter = 1000, ...) {
  fplm_bayes(
    x, y,
    semimetric = semimetric, n_components = n_components, n_iter = n_iter, burn_in = 300, seed = 1,
    ...
  )
}

# What print() shows, as one line.
printed <- function(object, ...) {
  gsub(" +", " ", paste(utils::capture.output(print(object, ...)), collapse = " "))
}

# The text that `code` draws, one string for each piece.
drawn_text <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, code, encoding = "ISOLatin1", compress = FALSE, useKerning = FALSE)
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  lines <- iconv(lines, "latin1", "UTF-8")
  gsub("\\\\(.)", "\\1", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines))
}

# The routines of base graphics that drew the last page of `code`.
drawing_calls <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  vapply(grDevices::recordPlot()[[1]], function(step) c(step[[2]][[1]]$name, "")[1], "")
}

# One ordinary curve in a hundred is reported as unlike the others.
predict_unwarned <- function(...) {
  suppressWarnings(predict(...), classes = "fplm_warning_extrapolation")
}

quiet_prediction <- function(...) {
  suppressMessages(predict_unwarned(...))
}

# For tests of something else, whose predictions may pass the ends of the training responses.
predict_any_level <- function(...) {
  withCallingHandlers(predict(...), fplm_warning_out_of_range = function(warning) {
    if (!inherits(warning, "fplm_warning_novel")) invokeRestart("muffleWarning")
  })
}
