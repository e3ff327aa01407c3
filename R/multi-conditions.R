# Like lapply(), but each kind of message or warning comes once, and says whose it is.
for_each_response <- function(items, action, ...) {
  if (length(items) == 1L) {
    return(lapply(items, action, ...))
  }
  conditions <- list()
  on.exit(report_once(conditions, names(items)))
  lapply(stats::setNames(nm = names(items)), function(name) {
    hold <- function(condition) {
      conditions[[length(conditions) + 1L]] <<- list(condition = condition, response = name)
      muffle(condition)
    }
    withCallingHandlers(
      action(items[[name]], ...),
      fplm_message = hold, fplm_warning = hold, fplm_error = function(error) {
        error$message <- attribute_to(error$message, name)
        stop(error)
      }
    )
  })
}

report_once <- function(held, responses) {
  kinds <- vapply(held, function(item) class(item$condition)[1L], "")
  for (alike in split(held, factor(kinds, unique(kinds)))) {
    texts <- vapply(alike, function(item) trimws(item$condition$message), "")
    owners <- split(vapply(alike, `[[`, "", "response"), factor(texts, unique(texts)))
    lines <- Map(function(text, own) {
      if (setequal(own, responses)) text else attribute_to(text, unique(own))
    }, names(owners), owners)
    condition <- alike[[1L]]$condition
    is_warning <- inherits(condition, "warning")
    condition$message <- paste0(paste(lines, collapse = "\n"), if (!is_warning) "\n")
    if (is_warning) warning(condition) else message(condition)
  }
}

attribute_to <- function(text, responses) {
  if (length(responses) == 1L && grepl(backtick(responses), text, fixed = TRUE)) {
    return(text)
  }
  paste0("For ", list_some(backtick(responses)), ": ", text)
}
