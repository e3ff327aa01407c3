# The door to Rust. `routine` names an entry of a ROUTINES table in src/rust/src, and the dots
# are its arguments: doubles for numbers and matrices, integers for counts.
call_core <- function(routine, ..., threads = 1L, progress = FALSE) {
  arguments <- list(...)
  threads <- admit_core_call(arguments, threads)
  bar <- progress_bar(progress)
  on.exit(bar$close())
  stopped_by <- NULL
  # An interrupt must not unwind through Rust: it is caught here and signalled again below.
  poll <- function(stage, share) {
    if (is.null(stopped_by)) {
      stopped_by <<- tryCatch(
        {
          bar$show(stage, share)
          # Windows handles no events in a sleep of 0. A short call ends before the first poll.
          Sys.sleep(0.001)
        },
        interrupt = identity,
        error = identity
      )
    }
    is.null(stopped_by)
  }
  # The core's failures come back as data, so an error here is R's failure to allocate a result.
  result <- withCallingHandlers(
    .Call(wrap__dispatch, routine, arguments, as.integer(threads), poll),
    simpleError = function(error) abort("size", "R ran out of memory: ", conditionMessage(error))
  )
  # R can also take the interrupt on its way into the tryCatch(), which ends the poll all the same.
  if (is.null(stopped_by) && identical(result$kind, "interrupted")) {
    stopped_by <- structure(list(), class = c("interrupt", "condition"))
  }
  if (!is.null(stopped_by)) {
    signal_again(stopped_by)
  }
  core_value(result)
}

# For a routine that only keeps books. It needs no threads, and must work when memory is short.
ask_core <- function(routine, ...) {
  core_value(.Call(wrap__dispatch, routine, list(...), 1L, identity))
}

core_value <- function(result) {
  if (!is.null(result$kind)) {
    abort(result$kind, result$message)
  }
  result$value
}

signal_again <- function(condition) {
  if (inherits(condition, "error")) {
    stop(condition)
  }
  signalCondition(condition)
  invokeRestart("abort")
}
