# The app in another R process, open in Chromium. Returns the ways to use its page. An `id` is that
# of an input or output, and anything else is a selector of Playwright's.
local_app <- function(fit = NULL, env = parent.frame()) {
  python <- Sys.getenv("FPLMBAYES_PYTHON")
  browser <- Sys.getenv("FPLMBAYES_CHROMIUM")
  testthat::skip_if(
    !nzchar(python) || !nzchar(browser), "set FPLMBAYES_PYTHON and FPLMBAYES_CHROMIUM"
  )
  lapply(c("shiny", "bslib", "callr", "jsonlite"), testthat::skip_if_not_installed)
  folder <- withr::local_tempdir(.local_envir = env)
  serve <- function(fit) {
    announce <- function(url) cat(url, "\n", sep = "")
    shiny::runApp(fplmbayes::fplm_app(fit), launch.browser = announce, quiet = TRUE)
  }
  # A process that is killed leaves its temporary files behind.
  variables <- c(callr::rcmd_safe_env(), TMPDIR = folder)
  server <- callr::r_bg(serve, list(fit), stderr = file.path(folder, "log"), env = variables)
  withr::defer(server$kill(), env)
  url <- next_line(server)
  script <- testthat::test_path("tools", "drive_page.py")
  driver <- callr::process$new(python, c(script, browser, url), stdin = "|", stdout = "|")
  withr::defer(envir = env, {
    close(driver$get_input_connection())
    driver$wait(20000L)
    driver$kill_tree()
  })
  ask <- function(...) {
    left <- charToRaw(paste0(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA), "\n"))
    while (length(left) > 0L) left <- driver$write_input(left)
    answer <- jsonlite::parse_json(next_line(driver), simplifyVector = TRUE)
    if (!is.null(answer$error)) stop(answer$error) else answer$value
  }
  act <- function(...) {
    value <- ask(...)
    ask("settle")
    invisible(value)
  }
  ask("settle")
  list(
    url = url, ask = ask, act = act, log = function() readLines(file.path(folder, "log")),
    text = function(id) ask("inner_text", paste0("#", id)),
    click = function(id) act("click", paste0("#", id)),
    upload = function(id, paths) act("set_input_files", paste0("#", id), as.list(paths)),
    download = function(id, name) {
      if (act("download", paste0("#", id), file.path(folder, name))) file.path(folder, name)
    },
    # To look at the screens, name a folder for them.
    screenshot = function(name) {
      shots <- Sys.getenv("FPLMBAYES_SCREENSHOTS")
      if (nzchar(shots)) ask("screenshot", file.path(shots, paste0(name, ".png")))
    }
  )
}

next_line <- function(process, seconds = 180) {
  deadline <- Sys.time() + seconds
  while (Sys.time() < deadline && process$is_incomplete_output()) {
    process$poll_io(200L)
    line <- process$read_output_lines(1L)
    if (length(line) > 0L) {
      return(line)
    }
  }
  stop("No answer from ", process$get_cmdline()[1L])
}
