# A one-line progress bar that appears only once the work has taken `delay` seconds.
progress_bar <- function(enabled, delay = 1) {
  if (!enabled) {
    return(list(show = function(label, share) NULL, close = function() NULL))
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
