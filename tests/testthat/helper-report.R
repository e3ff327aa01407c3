# What headless Chromium finds in the report. Each of the `responses` has its sections by title, and
# their `tables` are data frames of text.
open_report <- function(...) {
  browser <- Sys.getenv("FPLMBAYES_CHROMIUM")
  testthat::skip_if(!nzchar(browser), "set FPLMBAYES_CHROMIUM to the browser's command")
  testthat::skip_if_not_installed("jsonlite")
  folder <- normalizePath(withr::local_tempdir())
  fplm_report(..., file = file.path(folder, "page.html"))
  file.copy(testthat::test_path("tools", "read-page.html"), folder)
  flags <- c(
    "headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
    "disable-component-update", "disable-sync", "allow-file-access-from-files", "dump-dom",
    paste0("user-data-dir=", file.path(folder, "profile")),
    if (Sys.info()[["effective_user"]] == "root") "no-sandbox"
  )
  arguments <- shQuote(c(paste0("--", flags), file.path(folder, "read-page.html")))
  shown <- paste(system2(browser, arguments, TRUE, FALSE, timeout = 120), collapse = "")
  json <- utils::URLdecode(sub(".*FOUND ([^ ]*) END.*", "\\1", shown))
  page <- jsonlite::parse_json(as_utf8(json))
  page$responses <- lapply(page$responses, function(sections) {
    names(sections) <- vapply(sections, `[[`, "", "title")
    lapply(sections, function(own) list(text = own$text, tables = lapply(own$tables, cells_of)))
  })
  page
}

cells_of <- function(rows) {
  cells <- do.call(rbind, lapply(rows, unlist))
  stats::setNames(as.data.frame(cells[-1L, , drop = FALSE]), cells[1L, ])
}

# A number from the first table of a section.
figure_in <- function(section, name) {
  table <- section$tables[[1L]]
  as.double(sub("%", "", table$Value[table$Figure == name], fixed = TRUE))
}
