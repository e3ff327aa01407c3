# Runs `task(index, threads)` for index 1 to `n`, and returns a list of the values. A replication
# that fails holds its error instead, and one warning names all that did.
#
# Replication i draws from the i-th L'Ecuyer stream of `seed`, so its value depends neither on `n`
# nor on where and when it runs. A `seed` of NULL is drawn from the caller's generator, which is
# otherwise left as it was. The future package's plan, if there is one, decides where tasks run.
run_replications <- function(n, task, seed, threads, progress = FALSE, checkpoint = NULL) {
  n <- check_count(n, min = 1L)
  threads <- check_count(threads, min = 1L)
  progress <- check_flag(progress)
  seed <- check_seed(seed)
  outcomes <- vector("list", n)
  if (!is.null(checkpoint)) {
    open_checkpoint(checkpoint, task, seed)
    outcomes <- lapply(seq_len(n), read_outcome, checkpoint)
  }
  seed <- draw_seed(seed)
  pending <- which(vapply(outcomes, is.null, NA))
  n_done <- n - length(pending)
  if (progress) {
    bar <- utils::txtProgressBar(max = n, initial = n_done, style = 3L, file = stderr())
    on.exit(close(bar))
  }
  record <- function(index, outcome) {
    outcomes[[index]] <<- outcome
    n_done <<- n_done + 1L
    if (!is.null(checkpoint) && !outcome$failed) write_outcome(outcome, index, checkpoint)
    if (progress) utils::setTxtProgressBar(bar, n_done)
  }

  streams <- random_streams(n, seed)
  if (has_parallel_plan()) {
    keeping_random_state(run_on_workers(pending, rep(list(task), n), streams, record))
  } else {
    for (index in pending) record(index, run_replication(task, index, streams[[index]], threads))
  }
  report_outcomes(outcomes)
  lapply(outcomes, `[[`, "value")
}

# Conditions come back as data, so that they are reported alike wherever the task ran.
run_replication <- function(task, index, stream, threads) {
  warnings <- list()
  keep_warning <- function(warning) {
    warnings[[length(warnings) + 1L]] <<- warning
    tryInvokeRestart("muffleWarning")
  }
  keeping_random_state({
    set_random_state(stream)
    tryCatch(
      {
        value <- withCallingHandlers(task(index, threads), warning = keep_warning)
        list(value = value, failed = FALSE, warnings = warnings)
      },
      error = failed_outcome
    )
  })
}

failed_outcome <- function(error) {
  list(value = error, failed = TRUE, warnings = list())
}

report_outcomes <- function(outcomes) {
  warnings <- do.call(c, lapply(outcomes, `[[`, "warnings"))
  for (distinct in warnings[!duplicated(vapply(warnings, conditionMessage, ""))]) {
    warning(distinct)
  }
  failed <- which(vapply(outcomes, `[[`, NA, "failed"))
  if (length(failed) > 0L) {
    warn(
      "replication", length(failed), " of ", count_of(length(outcomes), "replication"), " failed: ",
      list_some(failed), ". The first error was: ", conditionMessage(outcomes[[failed[1L]]]$value)
    )
  }
}
