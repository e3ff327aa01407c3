# Showing how far long work has come.

# A one-line progress bar that appears only once the work has taken `delay` seconds.
progress_bar <- function(enabled, delay = 1) {
  if (!enabled || !is.null(progress_watch$show)) {
    nothing <- function(...) NULL
    return(list(show = progress_watch$show %||% nothing, close = nothing))
  }
  started <- proc.time()[["elapsed"]]
  drawn <- ""
  draw <- function(line) {
    if (line != drawn) {
      cat("\r", formatC(line, width = -nchar(drawn)), if (!nzchar(line)) "\r", sep = "",
          file = stderr())
      drawn <<- line
    }
  }
  show <- function(label, share) {
    if (proc.time()[["elapsed"]] - started >= delay) {
      draw(sprintf("%s [%-30s] %3.0f%%", label, strrep("=", round(30 * share)), 100 * share))
    }
  }
  list(show = show, close = function() draw(""))
}

# A saved fit may be used where nobody watches.
shows_progress <- function(fit) {
  fit$options$control$progress && interactive()
}

# Progress goes to `show(label, share)` while the `code` runs. It cannot be a condition, as the core
# calls back without the caller's handlers.
with_progress_to <- function(show, code) {
  before <- progress_watch$show
  progress_watch$show <- show
  on.exit(progress_watch$show <- before)
  code
}

progress_watch <- new.env(parent = emptyenv())
