# A fit's versions, as its `history`.

# `errors` are those `before` and `after` the change, on its own samples.
history_entry <- function(fit, change, added = NULL, dropped = NULL, note = NULL, errors = list(),
                          time = Sys.time()) {
  data.frame(
    version = 1L, time = time, change = change, n = length(fit$y),
    added = I(list(as.character(added))), dropped = I(list(as.character(dropped))),
    error = reported_error(fit)[[1L]], before = errors$before %||% NA_real_,
    after = errors$after %||% NA_real_, note = note %||% NA_character_
  )
}

with_version <- function(history, entry) {
  rbind(history, replace(entry, "version", nrow(history) + 1L))
}

# A fit has no time, so that the same call gives the same fit.
history_of <- function(fit) {
  fit$history %||% history_entry(
    fit, if (is.null(fit$transfer)) "fit" else "transfer",
    errors = fit$transfer[c("before", "after")], time = as.POSIXct(NA)
  )
}

# Gives a transferred fit any history that the `old` one has, with a further version.
with_history_continued <- function(moved, old) {
  if (!is.null(old$history)) {
    added <- setdiff(moved$row_names, unit_ids(with_faulty_rows(old)))
    errors <- moved$transfer[c("before", "after")]
    entry <- history_entry(moved, "transfer", added, errors = errors)
    moved$history <- with_version(old$history, entry)
  }
  moved
}
