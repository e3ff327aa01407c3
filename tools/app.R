# Usage: Rscript tools/app.R [FIT]
# Starts the app, with the fit in the RDS file FIT if there is one. It prints its address, and opens
# a browser where there is a screen.
path <- commandArgs(trailingOnly = TRUE)
has_screen <- Sys.info()[["sysname"]] != "Linux" ||
  any(nzchar(Sys.getenv(c("DISPLAY", "WAYLAND_DISPLAY"))))
app <- fplmbayes::fplm_app(if (length(path) > 0L) readRDS(path[1L]))
shiny::runApp(app, launch.browser = has_screen)
