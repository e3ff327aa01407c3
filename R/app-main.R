# fplm_app(): its page, and what holds while it runs.

#' An app to calibrate and to judge the day's scans
#'
#' For those who do not write R. It opens in a browser, is served to this computer only, and needs
#' the packages shiny and bslib.
#'
#' @section Calibrate:
#' Load scans and a laboratory's table, or the example. The app shows the curves and how they were
#' paired, and fits [fplm_ensemble()] to the response that you choose. Click a point of predicted
#' against measured to see its curve, and drop it with a reason, which the report records.
#'
#' You can download the fit, its [report][fplm_report], its [ONNX file][fplm_export] and an R
#' script. The script has the very calls that the app made, so it gives the same fit from the same
#' files.
#'
#' @section Routine:
#' Load today's scans and set the limits, to see what [fplm_results()] decides for each sample.
#' Click a row to see its curves among the training curves. The table can be downloaded.
#'
#' @section Files:
#' The app reads what [read_curves()] and [join_curves()] read, up to 2 GB at a time. Select all the
#' files of a folder, or an archive of it. Uploads are deleted when the page is closed or reloaded,
#' and so is a fit that was not downloaded.
#'
#' Opening an RDS file can run code, so the app never opens one. To use a saved fit that you trust,
#' start it with `fplm_app(readRDS("fit.rds"))`.
#'
#' @param fit `NULL`, or a model for routine use: anything that [fplm_results()] takes.
#' @return A Shiny app object, which runs when it is printed or given to `shiny::runApp()`.
#' @examplesIf interactive() && requireNamespace("shiny") && requireNamespace("bslib")
#' fplm_app()
#' fplm_app(fplm_bayes(tecator$absorp.fdata, tecator$y$Fat))
#' @export
fplm_app <- function(fit = NULL) {
  if (!is.null(fit)) {
    models_of(fit)
  }
  check_installed("shiny", "for the app")
  check_installed("bslib", "for the app")
  server <- function(input, output, session) {
    calibrated <- shiny::moduleServer("calibrate", calibrate_server)
    shiny::moduleServer("routine", function(input, output, session) {
      routine_server(input, output, session, fit, calibrated)
    })
  }
  shiny::shinyApp(
    app_page(if (is.null(fit)) "Calibrate" else "Routine"), server,
    onStart = function() shiny::onStop(use_app_settings()), options = list(host = "127.0.0.1")
  )
}

app_page <- function(first) {
  asset <- function(name) system.file("app", name, package = "fplmbayes", mustWork = TRUE)
  shiny::navbarPage(
    "fplmbayes",
    shiny::tabPanel("Calibrate", calibrate_page(shiny::NS("calibrate"))),
    shiny::tabPanel("Routine", routine_page(shiny::NS("routine"))),
    selected = first, theme = bslib::bs_theme(version = 5), lang = "en",
    header = shiny::tags$head(
      shiny::includeCSS(asset("app.css")), shiny::includeScript(asset("app.js"))
    )
  )
}

# Returns a function that undoes them. In another locale than UTF-8, R would mangle users' names.
use_app_settings <- function() {
  before <- options(shiny.maxRequestSize = archive_limits$bytes)
  locale <- Sys.getlocale("LC_CTYPE")
  for (name in c("C.UTF-8", "en_US.UTF-8")) {
    if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", name))
  }
  function() {
    options(before)
    Sys.setlocale("LC_CTYPE", locale)
  }
}
