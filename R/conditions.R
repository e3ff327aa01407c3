# Every condition has the class `fplm_<type>_<kind>` and `fplm_<type>`, so callers can catch one
# cause or all of them.
new_condition <- function(type, kind, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste("fplm", type, kind, sep = "_"), paste0("fplm_", type), type, "condition")
  )
}

abort <- function(kind, ...) {
  stop(new_condition("error", kind, ...))
}

warn <- function(kind, ...) {
  warning(new_condition("warning", kind, ...))
}

inform <- function(kind, ...) {
  message(new_condition("message", kind, ..., "\n"))
}

muffle <- function(condition) {
  tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
}

# Reports and drops the `outcomes` that are errors, unless that leaves none.
without_failures <- function(outcomes, consequence) {
  failed <- vapply(outcomes, inherits, NA, "error")
  if (all(failed)) {
    stop(outcomes[[1L]])
  }
  for (cause in unique(vapply(outcomes[failed], conditionMessage, ""))) {
    inform("dropped", cause, " ", consequence)
  }
  outcomes[!failed]
}
